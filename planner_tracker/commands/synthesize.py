"""Find a tracking controller and prove a bound on its error, from a YAML spec."""

import argparse
import itertools
import sys
import time
from dataclasses import replace
from pathlib import Path

from planner_tracker.certificate import Certificate, KinematicCertificate
from planner_tracker.certificate.trust import remember_verified
from planner_tracker.errors import InputError, Refusal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", metavar="SPEC", type=Path, help="a vehicle or a general system")
    parser.add_argument("-o", "--output", metavar="CERT", type=Path, required=True)
    parser.add_argument("--solver", choices=("auto", "mosek", "clarabel", "scs"))
    parser.add_argument(
        "--shrink", action="store_true", help="accept smaller sets for the planner, if need be"
    )
    parser.add_argument("--plot", metavar="PNG", type=Path, help="also draw the proved sets")
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")


def run(args: argparse.Namespace) -> int:
    began = time.monotonic()
    from offline_synthesis import Spec, load_spec

    spec = load_spec(args.spec)
    for warning in spec.warnings:
        print(f"warning: {warning}", file=sys.stderr, flush=True)
    for path in filter(None, (args.output, args.plot)):
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name a file")
        if path.exists() and path.samefile(args.spec):
            raise InputError(f"{path}: is the spec itself; name a new file")
    if isinstance(spec, Spec):
        solver, shrink = args.solver or spec.options.solver, args.shrink or spec.options.shrink
        spec = replace(spec, options=replace(spec.options, solver=solver, shrink=shrink))

    def progress(line: str) -> None:
        if not args.quiet:
            print(f"[{time.monotonic() - began:5.1f} s] {line}", file=sys.stderr, flush=True)

    from offline_synthesis.synthesis import SmallerSets, synthesize

    try:
        certificate = synthesize(spec, progress)
    except SmallerSets as refusal:
        kept = _free_name(args.output)
        refusal.offer.save(kept)
        raise Refusal(f"{refusal}\nThe verified certificate for them is in {kept}") from None
    certificate.save(args.output)
    remember_verified(certificate)
    print(certificate.report())
    for line in certificate.data["given_up"]:
        print(f"given up: {line}")
    used = certificate.data.get("solver")
    print(f"wrote {args.output}" + (f" (solver: {used})" if used else ""))
    if args.plot and isinstance(certificate, Certificate):
        from offline_synthesis.plot import plot_funnel

        plot_funnel(certificate, args.plot)
    elif args.plot and isinstance(certificate, KinematicCertificate):
        from offline_synthesis.kinematic.plot import plot_tiers

        plot_tiers(certificate, args.plot)
    return 0


def _free_name(output: Path) -> Path:
    """Where an offer goes: beside the output, and over no other file."""
    labels = itertools.chain(["offer"], (f"offer{n}" for n in itertools.count(2)))
    names = (output.with_name(f"{output.stem}.{label}.json") for label in labels)
    return next(name for name in names if not name.exists())
