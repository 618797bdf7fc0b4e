"""Search for the worst case of a certificate, and report how near it comes to the bound."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from planner_tracker.commands.simulate import add_effect_arguments
from planner_tracker.errors import InputError

if TYPE_CHECKING:
    from planner_tracker.certificate import Certificate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("certificate", metavar="CERT", type=Path)
    parser.add_argument("--trials", type=int, default=300, help="drives to try (default 300)")
    add_effect_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from planner_tracker.certificate import Certificate, load_certificate
    from planner_tracker.certificate.trust import objection
    from planner_tracker.motion.effects import KINDS, Effects
    from planner_tracker.tracking.tracker import Tracker
    from planner_tracker.vehicles.seam import model_of

    if args.trials < 2:
        raise InputError(f"trials: must be at least 2, not {args.trials}")
    effects = Effects("worst", args.scale, tuple(args.only or KINDS), args.seed)
    certificate = load_certificate(args.certificate)
    certificate.check_consistent()
    if refused := objection(certificate):
        print(f"not proved: {refused}", file=sys.stderr)
    print(f"driving {args.trials} trials; --trials sets how many", file=sys.stderr, flush=True)
    if not certificate.exact:
        print("note: the drives use the exact dynamics, which this certificate does not cover")
    if isinstance(certificate, Certificate) and not certificate.has_vehicle:
        return _run_general(certificate, args) or int(bool(refused))
    lines, escapes = model_of(certificate).worst_case(effects, args.trials, Tracker)
    print("\n".join(lines), flush=True)
    for escape in escapes:
        print(f"escape: {escape}", file=sys.stderr)
    return 1 if escapes or refused else 0


def _run_general(certificate: Certificate, args: argparse.Namespace) -> int:
    """A system that is no car gets random drives, with no search."""
    from offline_synthesis.rollout import falsify_system

    if args.only:
        raise InputError(f"{args.certificate}: --only applies to a vehicle's certificate alone")
    shares = falsify_system(certificate, args.trials, args.seed, args.scale)
    print(f"{certificate.name}: {args.trials} random drives from level 0.98; share of each limit:")
    for claim, share in shares.items():
        print(f"  {claim:10}{share:8.1%}")
    escapes = [claim for claim, share in shares.items() if not share <= 1]
    print(f"escape: {', '.join(escapes)}" if escapes else "no escape found")
    return 1 if escapes else 0
