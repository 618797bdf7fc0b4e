"""Drives by lidar alone, with worst effects. docs/lidar.md has the results.

The public worlds are read from ../shared, or from the folder in PLANNER_TRACKER_SHARED.
"""

import argparse
import gc
import resource
import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from public_worlds import SHARED, barn, cases, nav2_map, vehicle

from offline_synthesis import KinematicSpec, synthesize
from planner_tracker import Driver
from planner_tracker.motion.effects import Effects
from planner_tracker.scenario import Goal, Pose, Scenario
from planner_tracker.simulation.busy_worlds import busy_world
from planner_tracker.simulation.closed_loop import Simulation, SimulationOptions
from planner_tracker.simulation.lidar import SimulatedLidar
from planner_tracker.world import Disc, World
from planner_tracker.world.scans import Lidar


def forward_lidar(certificate: Any) -> Lidar:
    """270° and 1,080 beams, near the nose."""
    return Lidar(x=0.8 * certificate.vehicle.footprint.front, field_of_view=4.712, period=0.1)


def tally(certificate: Any, scenarios: Iterable[Scenario], first: int = 0, **options: Any) -> None:
    """Drive each, with a running count."""
    arrived = contacts = escapes = 0
    for count, scenario in enumerate(scenarios, 1):
        effects = Effects("worst", seed=first + count)
        settings = SimulationOptions(effects, record_period=0.02, **options)
        simulation = Simulation(certificate, scenario, settings)
        summary = simulation.run().summary()
        arrived += summary["reached_goal"]
        contacts += summary["collided"]
        escapes += not summary["within_bound"]
        why = "" if summary["reached_goal"] else simulation.planner.status.message
        print(
            f"{scenario.source}: {summary['distance']:.1f} m in {summary['duration']:.0f} s, "
            f"clearance {summary['min_clearance']:.3f} m | of {count}: {arrived} arrive, "
            f"{contacts} touch something, {escapes} leave the bound | {why}",
            flush=True,
        )


def clutter(args: argparse.Namespace) -> None:
    limo, paths = vehicle("limo"), cases(SHARED / "worlds" / "barn")
    tally(limo, (replace(barn(path), lidar=forward_lidar(limo)) for path in paths))


def _depot() -> Scenario:
    world = nav2_map("nav2/depot")
    assert world.grid is not None
    x, y = world.grid.corners.min(axis=0).tolist()
    return Scenario(Pose(x + 2, y + 7.5, 0), Goal(x + 28, y + 7.5, 1.0), world, source="depot")


def depot(args: argparse.Namespace) -> None:
    hunter = vehicle("hunter_se")
    tally(hunter, [replace(_depot(), lidar=forward_lidar(hunter), map_known=False)])


def moving(args: argparse.Namespace) -> None:
    limo = vehicle("limo")
    worlds = (busy_world(limo, seed) for seed in range(args.first, args.first + args.worlds))
    tally(limo, (replace(world, obstacle_speed=args.stated) for world in worlds), args.first)


def drift(args: argparse.Namespace) -> None:
    """Through the depot by its map, with and without a lidar."""
    hunter = synthesize(
        KinematicSpec(replace(vehicle("hunter_se").vehicle, map_position=0.05, map_yaw=0.01))
    )
    seeing = replace(_depot(), lidar=forward_lidar(hunter), source="depot, with a lidar")
    tally(hunter, [_depot(), _depot(), _depot(), seeing], drift=0.01)


def cost(args: argparse.Namespace) -> None:
    """CPU time of taking in a scan, against all the rest of a planning step."""
    limo = vehicle("limo")
    crowded = replace(barn(cases(SHARED / "worlds" / "barn")[-1]), lidar=forward_lidar(limo))
    for scenario in (crowded, busy_world(limo, 0)):
        simulation = Simulation(limo, scenario, SimulationOptions(Effects("random"), max_time=30))
        planner: Any = simulation.planner
        looks, steps = _timed(planner.sight, "look"), _timed(planner, "step")
        simulation.run()
        scan, rest = np.mean(looks), np.mean(steps) - np.mean(looks)
        print(
            f"{scenario.source}: scan {1e3 * scan:.2f} ms, step {1e3 * rest:.2f} ms, "
            f"ratio {scan / rest:.2f}"
        )


def _timed(owner: Any, name: str) -> list[float]:
    seconds, call = [], getattr(owner, name)

    def timing(*arguments: Any) -> Any:
        began = time.process_time()
        result = call(*arguments)
        seconds.append(time.process_time() - began)
        return result

    setattr(owner, name, timing)
    return seconds


def memory(args: argparse.Namespace) -> None:
    """An hour down an avenue of posts, so that the vehicle never sees a place twice."""
    limo, random = vehicle("limo"), np.random.default_rng(0)
    places = zip(np.arange(2, 4000, 1.0), random.uniform(1, 2, 3998), strict=True)
    posts = World(Disc(x, y * (-1) ** round(x), 0.25) for x, y in places)
    goals = tuple(Goal(x, 0, 1.5) for x in range(30, 4000, 30))
    lidar = replace(forward_lidar(limo), period=0.2, range=6)
    scenario = Scenario(Pose(0, 0, 0), goals[-1], posts, earlier_goals=goals[:-1], lidar=lidar)
    driver, scanner = Driver(limo, scenario), SimulatedLidar(scenario)
    plant, peaks = driver.tracker.model.plant(scenario.start), []
    for step in range(round(60 * args.minutes / plant.period) + 1):
        plant.advance(t := step * plant.period)
        x, y, yaw, _, speed, _ = plant.measure()
        if swept := scanner.follow(t, plant.state):
            driver.scan(*swept)
        command = driver.step(t, x, y, yaw, speed)
        plant.apply(command.steering, command.speed, t)
        if step and step % round(360 / plant.period) == 0:
            gc.collect()
            peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
            ratio = peaks[-1] / peaks[0]
            print(
                f"{t / 60:.0f} min, {x:.0f} m: {peaks[-1]:.0f} MiB, ratio {ratio:.3f}", flush=True
            )


def main() -> None:
    runs = {run.__name__: run for run in (clutter, depot, moving, drift, cost, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", choices=runs)
    parser.add_argument("--worlds", type=int, default=1000, help="with moving discs")
    parser.add_argument("--first", type=int, default=1000, help="the seed of the first of those")
    parser.add_argument("--stated", type=float, default=1.0, help="obstacle_speed; truly it is 1")
    parser.add_argument("--minutes", type=int, default=60, help="of driving, for `memory`")
    args = parser.parse_args()
    for name in args.runs:
        runs[name](args)


if __name__ == "__main__":
    main()
