"""Drive a scenario with planner, tracker and plant as three ROS 2 processes."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from planner_tracker.commands import simulate
from planner_tracker.errors import InputError, Refusal
from planner_tracker.motion.options import COSTS

NAMESPACE = "simulation"
PATIENCE = 120.0
"""Seconds of wall time that the plant waits for a node. One that exits is noticed at once."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    simulate.add_drive_arguments(parser)
    parser.add_argument("--record", metavar="BAG", type=Path, help="new folder for a rosbag2")
    parser.add_argument(
        "--storage", choices=("mcap", "sqlite3"), default="mcap", help="of the bag (default mcap)"
    )
    pace = parser.add_mutually_exclusive_group()
    pace.add_argument(
        "--real-time-factor",
        type=float,
        default=1.0,
        metavar="FACTOR",
        help="the fastest pace against the wall clock (default 1); 0 for as fast as possible",
    )
    pace.add_argument(
        "--wall-clock",
        action="store_true",
        help="never wait for a node, as on a robot: this computer's delays then count",
    )
    parser.add_argument(
        "--domain",
        type=int,
        metavar="ID",
        help="the ROS_DOMAIN_ID, to watch the drive (default: one that is not in use)",
    )
    parser.add_argument("--verbose", action="store_true", help="show each node's changes of state")


def node_parameters(args: argparse.Namespace) -> dict[str, Any]:
    """The parameters of all three nodes. Raises InputError for a bad option."""
    options = simulate.read_options(args)
    effects, shove = options.effects, options.effects.shove
    return {
        "use_sim_time": not args.wall_clock,
        "certificate": args.certificate,
        "allow_approximate": args.allow_approximate,
        "scenario": args.scenario,
        **{name: getattr(options.planner, name) for name in ("solver", *COSTS)},
        "trust_jumps": True,  # The plant's frame stays put, also with its noise scaled up.
        "repeatable": not args.wall_clock,
        "effects": effects.mode,
        "scale": effects.scale,
        "only": list(effects.kinds),
        "seed": effects.seed,
        "plant": effects.model,
        **({"shove_time": shove.time, "shove_speed": shove.lateral} if shove else {}),
        "real_time_factor": args.real_time_factor,
        "patience": PATIENCE,
        "start_patience": PATIENCE,
        "until_done": True,
        "time_limit": options.max_time,
        "output": str(args.output),
        "report": not args.no_report,
        "record": str(args.record or ""),
        "storage": args.storage,
    }


def run(args: argparse.Namespace) -> int:
    from contextlib import nullcontext

    from planner_tracker.certificate import load_for_driving
    from planner_tracker.report.results import prepare_folder
    from planner_tracker.ros import require_ros
    from planner_tracker.ros.processes import Processes, private_domain
    from planner_tracker.scenario import load_scenario

    # Bad input gets one message from here, not one from each node.
    parameters = node_parameters(args)
    if not 0 <= args.real_time_factor <= 1000:
        raise InputError(f"real-time-factor: must be 0 to 1000, not {args.real_time_factor:g}")
    if not 0 <= (args.domain or 0) <= 232:
        raise InputError(f"domain: must be 0 to 232, not {args.domain}")
    load_for_driving(args.certificate, args.allow_approximate)
    load_scenario(args.scenario)
    if args.record is not None and args.record.exists():
        raise InputError(f"{args.record}: exists already, and a bag is never overwritten")
    require_ros()
    prepare_folder(args.output)

    logging = ["--log-level", "info" if args.verbose else "fatal"]
    reserved = private_domain() if args.domain is None else nullcontext(args.domain)
    with reserved as domain, Processes(NAMESPACE, domain) as processes:
        roles = {
            processes.start(role, parameters, logging): role
            for role in ("tracker", "planner", "plant")
        }
        first = processes.wait_for_any()
    role, status = roles[first], first.returncode
    if status == 2 or (role == "plant" and status in (0, 1)):
        return status
    how = f"was ended by signal {-status}" if status < 0 else f"exited with status {status}"
    raise Refusal(f"failed: the {role} node {how} before the drive was over")
