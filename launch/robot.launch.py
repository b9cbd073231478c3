"""One real robot: its sensor's driver and its `shadow_robot`.

`base:=true` adds what a swarm needs once: the coordinator, and the nodes of radios that have
no computer. It works with or without `robot:=`.
"""

from shadow_localization.files.scenario import load_scenario
from shadow_localization.ros.launching import description, flag, node_actions, rviz_action
from shadow_localization.ros.swarm_plan import hardware_nodes

ARGUMENTS = [
    ("scenario", None, "The swarm's scenario file"),
    ("robot", "", "This robot's id"),
    ("base", "false", "Also start the coordinator and the radios that have no computer"),
    ("settings_file", "", "Settings written by `calibrate`, replacing the scenario's radio"),
    ("tf", "shared", "Where map -> odom goes: shared (/tf), namespaced (/ID/tf) or none"),
    ("use_sim_time", "false", "Follow /clock"),
    ("rviz", "false", "Start RViz with the swarm's view"),
]


def actions(context):
    arguments = context.launch_configurations
    use_sim_time = flag(arguments, "use_sim_time")
    scenario = load_scenario(arguments["scenario"])
    nodes = hardware_nodes(
        scenario,
        arguments["robot"],
        base=flag(arguments, "base"),
        use_sim_time=use_sim_time,
        settings_file=arguments["settings_file"],
        tf=arguments["tf"],
    )
    view = [rviz_action(scenario, use_sim_time)] if flag(arguments, "rviz") else []
    return [*node_actions(nodes), *view]


def generate_launch_description():
    return description(ARGUMENTS, actions)
