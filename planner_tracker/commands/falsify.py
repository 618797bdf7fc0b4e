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
    from planner_tracker.vehicles.tyre.simulation.falsify import Findings

_TITLES = {
    "position": "position error (m)",
    "heading": "heading error (rad)",
    "level": "level",
    "steering": "steering (rad)",
    "acceleration": "acceleration (m/s²)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("certificate", metavar="CERT", type=Path)
    parser.add_argument("--trials", type=int, default=300, help="drives to try (default 300)")
    add_effect_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from planner_tracker.certificate import load_certificate
    from planner_tracker.motion.effects import KINDS, Effects
    from planner_tracker.vehicles.tyre.simulation.falsify import falsify

    if args.trials < 2:
        raise InputError(f"trials: must be at least 2, not {args.trials}")
    effects = Effects("worst", args.scale, tuple(args.only or KINDS), args.seed)
    certificate = load_certificate(args.certificate)
    certificate.check_consistent()
    print(f"driving {args.trials} trials; --trials sets how many", file=sys.stderr, flush=True)
    if not certificate.exact:
        print("note: the drives use the exact dynamics, which this certificate does not cover")
    if not certificate.has_vehicle:
        return _run_general(certificate, args)
    findings = falsify(certificate, effects, args.trials)
    print(
        f"{certificate.name}: {args.trials} trials, a sample every {1e3 * findings.period:g} ms "
        f"with up to {1e3 * findings.delay:g} ms of delay, effects at {args.scale:g} times the spec"
    )
    return _tell(findings)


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


def _tell(findings: Findings) -> int:
    print(f"{'':20}{'limit':>8}{'worst from E₀':>19}{'from the boundary':>21}")
    for claim, title in _TITLES.items():
        pair = (findings.from_initial_set[claim], findings.from_boundary[claim])
        cells = "".join(f"{one.value:13.4f} {one.value / one.limit:6.0%}" for one in pair)
        print(f"{title:20}{pair[0].limit:8.4f}{cells}")
    sys.stdout.flush()
    for found in findings.escapes:
        print(
            f"escape: {_TITLES[found.claim]} reached {found.value:.4f}, above {found.limit:.4f}, "
            f"{found.time:.2f} s after a start "
            f"{'on the boundary' if found.trial.on_boundary else 'in E₀'} at "
            f"{found.first_input[1]:.2f} m/s and {found.first_input[0]:.3f} rad/s",
            file=sys.stderr,
        )
    if findings.escapes:
        return 1
    inner, outer = findings.from_initial_set["position"], findings.from_boundary["position"]
    print(
        f"no escape found; the worst case used {inner.value / inner.limit:.0%} of the bound "
        f"from E₀, and {outer.value / outer.limit:.0%} from the funnel's boundary"
    )
    return 0
