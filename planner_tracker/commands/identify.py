"""Measure a vehicle's lags, slip and jitter from a logged drive, and write them as a spec."""

from __future__ import annotations

import argparse
import math
from pathlib import Path

from planner_tracker.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", metavar="SPEC", type=Path, help="its geometry and its limits")
    parser.add_argument(
        "bag", metavar="BAG", type=Path, help="a rosbag2 folder, a .mcap or .db3 file, or a .csv"
    )
    parser.add_argument("-o", "--output", metavar="NEW_SPEC", type=Path, required=True)
    parser.add_argument(
        "--page", metavar="HTML", type=Path, help="for the plots (default: NEW_SPEC as .html)"
    )
    parser.add_argument("--odometry", metavar="TOPIC", help="if several topics fit")
    parser.add_argument("--commands", metavar="TOPIC", help="likewise")
    add_rear_axle(parser)
    parser.add_argument(
        "--margin",
        type=float,
        default=0.2,
        metavar="SHARE",
        help="by which the figures exceed what the log needs (default 0.2)",
    )
    parser.add_argument(
        "--reaction",
        type=float,
        default=0.005,
        metavar="SECONDS",
        help="that the tracker will need to answer a sample (default 0.005)",
    )
    parser.add_argument(
        "--keep-limits", action="store_true", help="do not cut limits that the log did not reach"
    )


def add_rear_axle(parser: argparse.ArgumentParser) -> None:
    """The option that `calibrate` shares."""
    parser.add_argument(
        "--rear-axle",
        nargs=2,
        type=_metres,
        metavar=("AHEAD", "LEFT"),
        help="its middle, in metres in the odometry's child frame (default: that frame's origin)",
    )


def _metres(text: str) -> float:
    try:
        if abs(value := float(text)) <= 50:
            return value
    except ValueError:
        value = math.nan
    raise argparse.ArgumentTypeError(f"expected up to 50 metres, found {text!r}")


def run(args: argparse.Namespace) -> int:
    from planner_tracker.identification import table
    from planner_tracker.identification.fit import FitOptions, identify
    from planner_tracker.identification.geometry import load_geometry
    from planner_tracker.identification.page import page
    from planner_tracker.identification.wording import figures, spec_text, summary
    from planner_tracker.reading.files import write_atomically

    options = FitOptions(args.margin, args.reaction, args.keep_limits)
    _check_output(args.output, args.spec, args.bag)
    plots = args.page or args.output.with_suffix(".html")
    _check_output(plots, args.spec, args.bag)
    if plots.resolve() == args.output.resolve():
        raise InputError(f"{plots}: cannot hold both the spec and the page; end NEW_SPEC in .yaml")
    car = load_geometry(args.spec)[0]
    if args.bag.suffix.lower() in table.SUFFIXES and not args.bag.is_dir():
        if args.odometry or args.commands:
            raise InputError(f"{args.bag}: a CSV file has no topics to choose from")
        log = table.read_table(args.bag, args.rear_axle or (0.0, 0.0))
    else:
        from planner_tracker.bags.drive_log import read_log

        log = read_log(args.bag, args.odometry, args.commands, args.rear_axle)
    result = identify(car, log, options)
    write_atomically(args.output, spec_text(result))
    write_atomically(plots, page(result).encode(errors="replace"))
    for key, value, _ in figures(result):
        if not key.startswith("localisation"):
            print(f"  {key:<28} {value}")
    print(*summary(result), sep="\n")
    print(f"wrote {args.output} and {plots}")
    return 0


def _check_output(path: Path, spec: Path, bag: Path) -> None:
    """Neither input is ever overwritten: not through a link, and not in part."""
    folder = bag if bag.is_dir() else bag.parent
    parts = [*folder.glob("*.mcap*"), *folder.glob("*.db3*"), folder / "metadata.yaml"]
    if path.is_dir() or not path.name:
        raise InputError(f"{path}: is a folder; name a new file")
    if path.exists() and any(one.exists() and path.samefile(one) for one in (spec, bag, *parts)):
        raise InputError(f"{path}: is an input, which is never overwritten; name a new file")
