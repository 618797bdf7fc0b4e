"""Say whether and when a recorded drive broke the bound or an assumption."""

from __future__ import annotations

import argparse
import math
import sys
from pathlib import Path

from planner_tracker.commands.simulate import add_result_arguments
from planner_tracker.errors import InputError

MAX_PRINTED = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("certificate", metavar="CERT", type=Path)
    parser.add_argument(
        "bag", metavar="BAG", type=Path, help="a rosbag2 folder, or one .mcap or .db3 file"
    )
    add_result_arguments(parser)
    parser.add_argument("--namespace", help="the vehicle to audit, if the bag has several")
    parser.add_argument(
        "--odometry", default="odom", metavar="TOPIC", help="the tracker's odometry (default odom)"
    )
    for flag, model in (("--rear-axle", "kinematic"), ("--centre-of-mass", "tyre")):
        parser.add_argument(
            flag,
            nargs=2,
            type=float,
            metavar=("AHEAD", "LEFT"),
            help=f"for the {model} model: metres in the odometry's child frame "
            "(default: what the tracker's diagnostics say)",
        )


def run(args: argparse.Namespace) -> int:
    from planner_tracker.bags.audit import AuditOptions, audit_bag
    from planner_tracker.certificate import load_for_driving
    from planner_tracker.report import write_report
    from planner_tracker.report.results import describe, prepare_folder, write_results

    for flag, offset in (
        ("--rear-axle", args.rear_axle),
        ("--centre-of-mass", args.centre_of_mass),
    ):
        if not all(map(math.isfinite, offset or ())):
            raise InputError(f"{flag}: must be two finite numbers of metres")
    certificate = load_for_driving(args.certificate, args.allow_approximate)
    options = AuditOptions(args.namespace, args.odometry, args.centre_of_mass, args.rear_axle)
    prepare_folder(args.output)
    audit = audit_bag(certificate, args.bag, options)
    summary = write_results(audit.drive, args.output)
    if not args.no_report:
        write_report(audit.drive, args.output)

    for note in audit.drive.notes:
        if note in audit.warnings:
            print(f"warning: {note}", file=sys.stderr, flush=True)
        else:
            print(f"note: {note}")
    print(*describe(summary), sep="\n")
    for finding in audit.findings[:MAX_PRINTED]:
        repeats = f" ({finding.count} times, until {finding.until:.3f} s)" * (finding.count > 1)
        print(f"{finding.t:.3f} s: {finding.name}: {finding.message}{repeats}")
    if len(audit.findings) > MAX_PRINTED:
        print(f"and {len(audit.findings) - MAX_PRINTED} more findings in summary.json")
    print(f"results are in {args.output}", audit.verdict, sep="\n")
    return 0 if audit.passed else 1
