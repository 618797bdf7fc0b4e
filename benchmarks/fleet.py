"""The shipped kinematic vehicles with worst effects: seeded worlds, turning round, top speed."""

import argparse
import time
from collections import Counter
from pathlib import Path

from planner_tracker import load_certificate
from planner_tracker.certificate import KinematicCertificate
from planner_tracker.motion.effects import Effects
from planner_tracker.planning.planner import Planner
from planner_tracker.reading.files import shipped
from planner_tracker.record.trace import Drive
from planner_tracker.record.verdict import failures
from planner_tracker.scenario import Goal, Pose, Scenario
from planner_tracker.simulation.closed_loop import SimulationOptions, simulate
from planner_tracker.simulation.scaled_worlds import scaled_world, straight_world, turning_world
from planner_tracker.world import World
from planner_tracker.world.map_file import load_map

FLEET = ("limo", "f1tenth_car", "hunter_se", "gem_e2", "autoware_sample", "parking_car")
TOP_SPEED = 0.95
DEPOT = (Pose(2.0, 2.5, 0.0), Goal(28.0, 13.0, 1.0))
"""From one corner of Nav2's depot map to the opposite one."""


def drive(certificate: KinematicCertificate, scenario: Scenario, seed: int = 0) -> Drive:
    options = SimulationOptions(Effects("worst", seed=seed), record_period=0.02)
    return simulate(certificate, scenario, options)


def judged(record: Drive) -> dict:
    """The summary. A failure is printed with its cause."""
    summary = record.summary()
    if reasons := failures(summary):
        faults = [event.message for event in record.events if event.fault]
        cause = f" ({faults[-1]})" if faults else ""
        print(f"  {summary['certificate']}, {summary['scenario']}: {'; '.join(reasons)}{cause}")
    return summary


def try_vehicle(name: str, seeds: range) -> tuple[str, bool]:
    """A row of the table, and whether every target is met."""
    certificate = load_certificate(shipped(f"certificates/{name}.json"))
    car, sight = certificate.vehicle, Planner(certificate).required_sensing_range
    worlds = [judged(drive(certificate, scaled_world(n, certificate, sight), n)) for n in seeds]
    counts: Counter[str] = Counter()
    for one in worlds:
        counts.update(
            arrived=one["reached_goal"], contacts=one["collided"], escapes=not one["within_bound"]
        )
    tiers = [tier for one in worlds for tier in one["tiers"]]
    used = max((t["max_position_error"] / t["position_bound"] for t in tiers), default=0.0)
    pace = sum(one["distance"] for one in worlds) / sum(one["duration"] for one in worlds)

    turn = judged(drive(certificate, turning_world(certificate)))
    swept = not failures(turn) and not turn["direction_changes"]
    straight = drive(certificate, straight_world(certificate))
    # The speed loop's error would flatter the true speed.
    top = min(judged(straight)["top_speed"], straight["speed_command"].max()) / car.max_speed
    row = (
        f"{name:16}{counts['arrived']:>4} of {len(seeds):<3}{counts['contacts']:>9}"
        f"{counts['escapes']:>9}{used:>12.0%}{pace / car.max_speed:>12.0%}"
        f"{'yes' if swept else 'no':>11}{top:>11.0%}"
    )
    return row, swept and top >= TOP_SPEED and not any(map(failures, worlds))


def cross_depot(path: Path) -> bool:
    certificate = load_certificate(shipped("certificates/hunter_se.json"))
    grid, _ = load_map(path, False)
    summary = judged(drive(certificate, Scenario(*DEPOT, World((), grid), source="depot")))
    print(
        f"hunter_se in the depot: {summary['distance']:.1f} m in {summary['duration']:.1f} s, "
        f"with a least clearance of {summary['min_clearance']:.2f} m"
    )
    return not failures(summary)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vehicles", nargs="*", default=FLEET)
    parser.add_argument("--worlds", type=int, default=20, help="for each vehicle")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--depot", type=Path, metavar="YAML", help="Nav2's depot map")
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.worlds)
    print(
        f"{'':16}{'arrived':>10} {'contacts':>9}{'escapes':>9}{'bound used':>12}"
        f"{'mean speed':>12}{'one sweep':>11}{'top speed':>11}"
    )
    met = True
    for name in args.vehicles:
        row, passed = try_vehicle(name, seeds)
        print(row, flush=True)
        met &= passed
    if args.depot:
        met &= cross_depot(args.depot)
    print(f"CPU time: {time.process_time():.0f} s")
    return int(not met)


if __name__ == "__main__":
    raise SystemExit(main())
