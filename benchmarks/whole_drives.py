"""Seeded specs of both vehicle models, each certificate driven from rest to rest with worst
effects, through gaps that barely fit, with stops, killed planners and lost odometry."""

import argparse
import importlib
from pathlib import Path

HALVES = {"tyre": "tyre_drives", "kinematic": "kinematic_drives"}
"""Each module's `run(seeds, kept)` prints its table, and returns 1 after a contact or an escape."""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", choices=HALVES, help="default: both")
    parser.add_argument("--first", type=int, default=0, help="seed")
    parser.add_argument("--count", type=int, default=60, help="specs of each model")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="of certificates, between runs")
    args = parser.parse_args()
    seeds = range(args.first, args.first + args.count)
    names = [HALVES[args.model]] if args.model else HALVES.values()
    return max([importlib.import_module(name).run(seeds, args.keep) for name in names])


if __name__ == "__main__":
    raise SystemExit(main())
