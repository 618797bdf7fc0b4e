"""Drives of the kinematic model with worst effects: parking, clutter, chains and open worlds.

The public worlds are read from ../shared, or from the folder in PLANNER_TRACKER_SHARED.
"""

import argparse
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from public_worlds import SHARED, barn, cases, goal_at, outings, poses_on, tpcap, vehicle

from planner_tracker.motion.effects import Effects
from planner_tracker.scenario import Goal, Pose, Scenario
from planner_tracker.simulation.closed_loop import Simulation, SimulationOptions
from planner_tracker.world import World

FLEET = ("limo", "f1tenth_car", "hunter_se", "gem_e2", "autoware_sample", "parking_car")
Verdicts = Iterator[tuple[str, bool]]


class Outcome(NamedTuple):
    arrived: bool
    """In every goal, with no contact and inside the bound."""
    safe: bool
    goals: int
    distance: float
    duration: float
    """Seconds from the first sample until the planner has reported the end."""
    top_speed: float
    cusps: int


def drive(name: str, scenario: Scenario, seed: int = 0, quiet: bool = False) -> Outcome:
    options = SimulationOptions(Effects(mode="worst", seed=seed), max_time=3000, record_period=0.02)
    simulation = Simulation(vehicle(name), scenario, options)
    record = simulation.run()
    summary, speed = record.summary(), record["vx"]
    safe = not summary["collided"] and summary["within_bound"]
    outcome = Outcome(
        summary["reached_goal"] and safe,
        safe,
        summary["goals_reached"],
        summary["distance"],
        summary["duration"],
        float(np.abs(speed).max()),
        int(np.count_nonzero(np.diff(np.sign(speed[np.abs(speed) > 0.01])))),
    )
    if not quiet or not outcome.arrived:
        print(
            f"  {name} in {scenario.source}: {outcome.distance:.1f} m, {outcome.duration:.0f} s, "
            f"{outcome.cusps} cusps, clearance {summary['min_clearance'] or math.inf:.3f} m",
            "" if outcome.arrived else f"NOT SOLVED: {simulation.planner.status.message}",
            "" if safe else "UNSAFE",
            flush=True,
        )
    return outcome


def solved(what: str, outcomes: list[Outcome], share: float) -> tuple[str, bool]:
    count, unsafe = sum(o.arrived for o in outcomes), sum(not o.safe for o in outcomes)
    met = count >= share * len(outcomes) - 1e-9 and not unsafe
    return f"{what}: {count} of {len(outcomes)}, {unsafe} unsafe", met


def parking(count: int | None, seed: int) -> Verdicts:
    files = cases(SHARED / "worlds/tpcap")[:count]
    yield solved("TPCAP", [drive("parking_car", tpcap(file), seed) for file in files], 0.9)


def clutter(count: int | None, seed: int) -> Verdicts:
    files = cases(SHARED / "worlds/barn")
    worlds = [barn(file) for file in files[:: len(files) // (count or len(files))]]
    for name, share in (("limo", 1.0), ("f1tenth_car", 16 / 30)):
        outcomes = [drive(name, world, seed) for world in worlds]
        yield solved(f"BARN, {name}", outcomes, share)
        speed = np.mean([o.distance / o.duration for o in outcomes if o.arrived])
        speed /= vehicle(name).vehicle.max_speed
        yield f"  it averages {speed:.0%} of its top speed", name != "limo" or speed >= 0.5


def chains(count: int | None, seed: int) -> Verdicts:
    outcomes, places = [], outings()
    for number in range(seed, seed + (count or 100)):
        name, where, world = places[number % len(places)]
        start, *poses = poses_on(world, vehicle(name), number, 11)
        *earlier, last = (goal_at(pose, vehicle(name)) for pose in poses)
        source = f"{where}, chain {number}"
        scenario = Scenario(start, last, world, source=source, earlier_goals=tuple(earlier))
        outcomes.append(drive(name, scenario, number))
    yield solved("chains of ten goals", outcomes, 1.0)


def lengths(count: int | None, seed: int) -> Verdicts:
    """Goals up to 6 radii away on each axis. The radius is the least that any tier allows."""
    import rsplan

    ratios, outcomes = [], []
    for number in range(seed, seed + (count or 120)):
        name, random = FLEET[number % len(FLEET)], np.random.default_rng(number)
        certificate = vehicle(name)
        radius = min(tier.turning_radius for tier in certificate.tiers)
        pose = Pose(*(radius * random.uniform(-6, 6, 2)).tolist(), random.uniform(-np.pi, np.pi))
        goal = Goal(pose.x, pose.y, certificate.vehicle.footprint.width / 2, pose.yaw, 0.15)
        scenario = Scenario(Pose(0.0, 0.0, 0.0), goal, World(), source=f"open world {number}")
        outcomes.append(drive(name, scenario, number, quiet=True))
        shortest = rsplan.path((0, 0, 0), pose, radius, 0.0, radius, 0.0).total_length
        ratios.append((outcomes[-1].distance - 2 * certificate.vehicle.wheelbase) / shortest)
    yield solved("open worlds", outcomes, 1.0)
    share, (median, most) = np.mean(np.array(ratios) <= 1.3), np.percentile(ratios, [50, 90])
    text = f"  less two wheelbases, over Reeds-Shepp: median {median:.2f}, p90 {most:.2f}"
    yield f"{text}; {share:.0%} at most 1.3", bool(share >= 0.9)


SETS = {"tpcap": parking, "barn": clutter, "chains": chains, "lengths": lengths}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", help=f"of {', '.join(SETS)}; by default all")
    parser.add_argument("--count", type=int, help="drives of each set, for a quick look")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if unknown := set(args.sets) - set(SETS):
        parser.error(f"no such set: {', '.join(sorted(unknown))}")
    all_met = True
    for name in args.sets or SETS:
        if name in ("tpcap", "barn", "chains") and not SHARED.is_dir():
            print(f"{name}: skipped, since {SHARED} is absent")
            continue
        for text, met in SETS[name](args.count, args.seed):
            print(text, "" if met else "(MISSED)", flush=True)
            all_met &= met
    return 0 if all_met else 1


if __name__ == "__main__":
    raise SystemExit(main())
