"""Drive a scenario in one process: no ROS, repeatable, faster than real time."""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from planner_tracker.motion.options import COSTS, PlannerOptions

if TYPE_CHECKING:
    from planner_tracker.simulation.closed_loop import SimulationOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_drive_arguments(parser)
    for flag, name, meaning in (
        ("--planner-dies-at", "TIME", "end the planner at TIME seconds"),
        ("--stop-at", "TIME", "ask the tracker to stop at TIME seconds"),
        ("--resume-at", "TIME", "let it drive on at TIME seconds"),
        ("--odometry-lost-at", "TIME", "deliver no odometry from TIME seconds on"),
        ("--odometry-lost-for", "SECONDS", "deliver it again after SECONDS (default never)"),
        ("--scans-lost-at", "TIME", "deliver no scan of the lidar from TIME seconds on"),
    ):
        parser.add_argument(flag, type=float, default=math.inf, metavar=name, help=meaning)
    parser.add_argument(
        "--drift",
        type=float,
        metavar="SHARE",
        help="let the odometry drift by this share of the distance, and follow the map's frame",
    )
    parser.add_argument(
        "--animation", action="store_true", help="also write drive.gif, a film of the drive"
    )


def add_drive_arguments(parser: argparse.ArgumentParser) -> None:
    """The arguments that `run` shares."""
    parser.add_argument("certificate", metavar="CERT", type=Path)
    parser.add_argument("scenario", metavar="SCENARIO", type=Path)
    add_result_arguments(parser)
    parser.add_argument(
        "--effects",
        default="random",
        metavar="MODE",
        help="how the plant produces the effects that the certificate covers: "
        "none, random (default) or worst",
    )
    add_effect_arguments(parser)
    parser.add_argument(
        "--plant",
        default="bicycle",
        metavar="MODEL",
        help="bicycle (default), commonroad for the tyre model, or mujoco for the kinematic one",
    )
    parser.add_argument(
        "--shove",
        nargs=2,
        type=float,
        metavar=("TIME", "SPEED"),
        help="add SPEED m/s to the left at TIME seconds",
    )
    parser.add_argument("--solver", default="fatrop", help="fatrop (default) or ipopt")
    for name, (_, meaning) in COSTS.items():
        default, flag = getattr(PlannerOptions, name), "--" + name.replace("_", "-")
        parser.add_argument(
            flag, type=float, default=default, help=f"{meaning.lower()} ({default:g})"
        )
    parser.add_argument(
        "--max-time",
        type=float,
        default=600.0,
        metavar="SECONDS",
        help="simulated time after which to give up (default 600)",
    )


def add_result_arguments(parser: argparse.ArgumentParser) -> None:
    """The options that `run` and `audit` share."""
    parser.add_argument(
        "-o", "--output", metavar="DIR", type=Path, required=True, help="folder for the results"
    )
    parser.add_argument(
        "--no-report", action="store_true", help="write only trace.csv and summary.json"
    )
    parser.add_argument(
        "--allow-approximate",
        action="store_true",
        help="accept a certificate that holds only for approximated dynamics",
    )


def add_effect_arguments(parser: argparse.ArgumentParser) -> None:
    """The options that `falsify` shares."""
    parser.add_argument(
        "--scale",
        type=float,
        default=1.0,
        help="multiply the plant's effects; above 1 it is outside the spec",
    )
    parser.add_argument(
        "--only",
        action="append",
        metavar="KIND",
        help="produce only this effect: disturbance, parameters, estimate, sampling or steering; "
        "may be repeated",
    )
    parser.add_argument("--seed", type=int, default=0, help="of every random choice (default 0)")


def read_options(args: argparse.Namespace) -> SimulationOptions:
    """The options among the parsed arguments. Raises InputError for an impossible one."""
    from planner_tracker.motion.effects import KINDS, Effects, Shove
    from planner_tracker.simulation.closed_loop import MISHAPS, SimulationOptions

    return SimulationOptions(
        effects=Effects(
            mode=args.effects,
            scale=args.scale,
            kinds=tuple(args.only or KINDS),
            seed=args.seed,
            shove=Shove(*args.shove) if args.shove else None,
            model=args.plant,
        ),
        planner=PlannerOptions(
            args.solver, **{name: getattr(args, name) for name in COSTS if hasattr(args, name)}
        ),
        max_time=args.max_time,
        drift=getattr(args, "drift", None),
        **{name: getattr(args, name) for name in MISHAPS if hasattr(args, name)},
    )


def run(args: argparse.Namespace) -> int:
    from planner_tracker.certificate import load_for_driving
    from planner_tracker.report.results import conclude, prepare_folder
    from planner_tracker.scenario import load_scenario
    from planner_tracker.simulation.closed_loop import Simulation

    options = read_options(args)
    certificate = load_for_driving(args.certificate, args.allow_approximate)
    simulation = Simulation(certificate, load_scenario(args.scenario), options)
    prepare_folder(args.output)
    return conclude(simulation.run(), args.output, not args.no_report, args.animation)
