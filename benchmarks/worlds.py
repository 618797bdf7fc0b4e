"""Seeded worlds in closed loop, beside the paper's plain MPC; and the narrowest gap of each."""

import argparse
from collections import Counter, defaultdict
from collections.abc import Callable

from plain_mpc import PlainMpc, drive_plain

from planner_tracker import load_certificate
from planner_tracker.certificate import Certificate
from planner_tracker.reading.files import shipped
from planner_tracker.scenario import Scenario
from planner_tracker.simulation.closed_loop import SimulationOptions, simulate
from planner_tracker.simulation.random_worlds import KINDS, SEALED, gap_world, random_world

TARGET = 0.98
PLAIN_SECONDS = 90.0
"""Over twice the longest drive of our own planner."""


def drive_ours(certificate: Certificate, scenario: Scenario) -> Counter[str]:
    """Planner, tracker and plant, from rest to rest."""
    summary = simulate(certificate, scenario, SimulationOptions(max_time=200)).summary()
    kept = summary["within_bound"] and summary["within_funnel"] and summary["within_envelope"]
    if not summary["reached_goal"]:
        print(f"  {scenario.source}: {summary['events'][-1]['message']}", flush=True)
    return Counter(
        reached=int(summary["reached_goal"]), collided=int(summary["collided"]), escaped=1 - kept
    )


def drive_baseline(mpc: PlainMpc, scenario: Scenario) -> Counter[str]:
    """The plain MPC, with its plan taken for the vehicle's path."""
    result = drive_plain(mpc, scenario, PLAIN_SECONDS)
    clean = result.outcome == "reached" and not result.touched
    counts = {f"plain {result.outcome}": 1, "plain clean": clean, "plain touched": result.touched}
    return Counter({key: int(count) for key, count in counts.items()})


def narrowest(passes: Callable[[Scenario], bool], offset: float) -> str:
    """The last width that is passed, in steps of 0.05 m down from 3.5 m."""
    width = 3.5
    while passes(gap_world(width, offset)):
        width -= 0.05
    return f"{width + 0.05:.2f} m" if width < 3.5 else "over 3.5 m"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--certificate", default=shipped("certificates/paper_car.json"))
    parser.add_argument("--worlds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", choices=("ours", "plain"), help="leave the other planner out")
    args = parser.parse_args()
    certificate = load_certificate(args.certificate)
    mpc = PlainMpc(certificate.vehicle, pieces=12, walls=True, tuned=True)
    drivers: list[tuple[str, Callable[[Scenario], Counter[str]], str]] = []
    columns = ["worlds"]
    if args.only != "plain":
        drivers.append(("ours", lambda scenario: drive_ours(certificate, scenario), "reached"))
        columns += ["reached", "collided", "escaped"]
    if args.only != "ours":
        drivers.append(("plain", lambda scenario: drive_baseline(mpc, scenario), "plain reached"))
        columns += [f"plain {c}" for c in ("reached", "clean", "touched", "infeasible", "stuck")]

    table: dict[str, Counter[str]] = defaultdict(Counter)
    for seed in range(args.first_seed, args.first_seed + args.worlds):
        world = random_world(seed, certificate.vehicle)
        counts = sum((drive(world.scenario) for _, drive, _ in drivers), Counter(worlds=1))
        for row in (world.kind, "with a route") if world.has_route else (world.kind,):
            table[row] += counts
    print(f"\n{'':16}" + "".join(f"{column:>{len(column) + 2}}" for column in columns))
    for row in (*KINDS, "with a route", SEALED):
        print(f"{row:16}" + "".join(f"{table[row][c]:>{len(c) + 2}}" for c in columns))

    print("\nNarrowest gap, straight ahead and 4 m to the side")
    for name, drive, key in drivers:
        widths = [narrowest(lambda s: bool(drive(s)[key]), side) for side in (0, 4)]  # noqa: B023
        print(f"{name}: {', '.join(widths)}")
    if args.only == "plain":
        return 0
    routed, every = table["with a route"], table["with a route"] + table[SEALED]
    safe = not every["collided"] and not every["escaped"]
    return 0 if safe and routed["reached"] >= TARGET * routed["worlds"] else 1


if __name__ == "__main__":
    raise SystemExit(main())
