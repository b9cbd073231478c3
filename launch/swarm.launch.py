"""A whole scenario: the simulator, the coordinator, a node per robot and, if wanted, RViz."""

from shadow_localization.files.scenario import load_scenario
from shadow_localization.ros.launching import (
    description,
    flag,
    loopback_actions,
    node_actions,
    rviz_action,
)
from shadow_localization.ros.swarm_plan import swarm_nodes

ARGUMENTS = [
    ("scenario", "corridor", "A packaged scenario's name, or a file"),
    ("processes", "auto", "each (one per robot), a number of shared ones, or auto"),
    ("rviz", "false", "Start RViz with the swarm's view"),
    ("simulator", "true", "false when the ranges come from elsewhere, such as a bag"),
    ("use_sim_time", "false", "Follow /clock"),
    ("loopback", "true", "Keep DDS on this machine; false uses the environment's settings"),
]


def actions(context):
    arguments = context.launch_configurations
    use_sim_time = flag(arguments, "use_sim_time")
    scenario = load_scenario(arguments["scenario"])
    nodes = swarm_nodes(
        scenario,
        processes=arguments["processes"],
        simulator=flag(arguments, "simulator"),
        use_sim_time=use_sim_time,
    )
    return [
        *(loopback_actions() if flag(arguments, "loopback") else []),
        *node_actions(nodes),
        *([rviz_action(scenario, use_sim_time)] if flag(arguments, "rviz") else []),
    ]


def generate_launch_description():
    return description(ARGUMENTS, actions)
