"""`simulate`: writes what a scenario's robots would measure, as the other commands read it."""

import argparse
from pathlib import Path

from shadow_localization.cli.output import say
from shadow_localization.core.errors import InputError
from shadow_localization.files.scenario import load_scenario, scenario_names
from shadow_localization.sim.recording import record


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Example: shadow-localization simulate deploy -o log"
    parser.add_argument("scenario", help=f"a file, or one of: {', '.join(scenario_names())}")
    parser.add_argument("-o", "--output", metavar="DIR", required=True, help="folder to write to")
    parser.add_argument("--seed", type=int, metavar="N", help="default: the scenario's")


def run(args: argparse.Namespace) -> int:
    scenario = load_scenario(args.scenario)
    if args.seed is not None:
        if args.seed < 0:
            raise InputError(f"--seed must be 0 or more, not {args.seed}")
        scenario = scenario.simulated_with(seed=args.seed)
    names = record(scenario, Path(args.output))
    say(f"Wrote {scenario.simulation.duration:g} s to {args.output}: {', '.join(names)}")
    return 0
