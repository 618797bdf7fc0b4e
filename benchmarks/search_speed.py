"""CPU time from a new goal until the vehicle may move, on the public maps, in planning steps.

Each search begins with a new planner, so nothing is left over from an earlier one. The unit is the
median step of `planning_speed.py` for hunter_se, in this run.

With `pip install fastsim-navigation`, its
Hybrid A* in C++ is timed on the same pairs of poses, with the same footprint and radius.
"""

import argparse
import importlib.util
import time
from collections.abc import Iterator

import numpy as np
from planning_speed import path_steps
from public_worlds import SHARED, goal_at, nav2_map, outings, poses_on, vehicle

from planner_tracker.motion.status import PlannerState
from planner_tracker.planning.planner import Planner
from planner_tracker.reading.files import shipped
from planner_tracker.scenario import Goal, Pose, load_scenario
from planner_tracker.world import OccupancyGrid, World, footprint_corners


def time_to_start(name: str, world: World, start: Pose, goal: Goal) -> tuple[float, bool]:
    """Seconds of steps and search until a plan is published or given up, and which it was."""
    planner, now = Planner(vehicle(name)), 0.0
    planner.set_world(world)
    began = time.process_time()
    planner.set_goal(goal)
    while not planner.status.finished and planner.status.state is not PlannerState.DRIVING:
        planner.step(now, (*start, 0.0, 0.0, 0.0))
        planner.search()
        now += 0.1
    return time.process_time() - began, not planner.status.failed


def hybrid_a_star(name: str, world: World, start: Pose, goal: Goal) -> tuple[float, bool]:
    import fastsim_navigation as peer

    certificate, grid = vehicle(name), world.grid
    request, config = peer.PlanRequest(), peer.PlannerConfig()
    request.start, request.goal = peer.Pose2D(*start), peer.Pose2D(goal.x, goal.y, goal.yaw)
    corners = footprint_corners((0, 0, 0), certificate.vehicle.footprint)[0]
    request.footprint = peer.PolygonFootprint([peer.Point2D(x, y) for x, y in corners])
    config.minimum_turning_radius = min(tier.turning_radius for tier in certificate.tiers)
    config.allow_reverse, config.allow_in_place_rotation = True, False
    config.position_tolerance, config.yaw_tolerance = goal.size / 2, goal.yaw_tolerance
    config.max_planning_time_seconds = 20.0
    cells = 254 * grid.blocked.astype(np.uint8)
    began = time.process_time()
    planner = peer.HybridAStar(peer.Costmap(cells, grid.resolution, *grid.origin[:2]))
    found = len(planner.plan(request, config).path_array) > 0
    return time.process_time() - began, found


def trips(
    count: int, places: list[tuple[str, str, World]]
) -> Iterator[tuple[str, World, Pose, Goal]]:
    for number in range(count):
        name, _, world = places[number % len(places)]
        start, end = poses_on(world, vehicle(name), number, 2)
        yield name, world, start, goal_at(end, vehicle(name))


def larger_depot() -> World:
    """Ten depots without their outer walls, as one hall."""
    grid = nav2_map("nav2/depot").grid
    cells = grid.cells.copy()
    cells[:12] = cells[-12:] = cells[:, :12] = cells[:, -12:] = 0
    return World((), OccupancyGrid(np.tile(cells, (5, 2)), grid.resolution))


def report(what: str, results: list[tuple[float, bool]], step: float) -> np.ndarray:
    seconds, found = np.array(results).T
    median, p99 = figures = np.percentile(seconds, [50, 99])
    print(
        f"{what}: {found.sum():.0f} of {len(found)} found; median {median:.2f} s "
        f"({median / step:.0f} steps), p99 {p99:.2f} s ({p99 / step:.0f} steps)",
        flush=True,
    )
    return figures / step


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200, help="pairs of poses")
    count = parser.parse_args().count
    if not SHARED.is_dir():
        print(f"skipped, since {SHARED} is absent")
        return 0
    yard = load_scenario(shipped("scenarios/yard.yaml"))
    stepping, steps, ours = path_steps("hunter_se", yard), [], []
    for trip in trips(count, outings()):
        steps += [next(stepping)[0] / 1e3]
        ours.append(time_to_start(*trip))
    step = float(np.median(steps))
    print(f"a planning step takes {1e3 * step:.1f} ms")
    median, p99 = report("the shared maps", ours, step)
    if importlib.util.find_spec("fastsim_navigation"):
        report("Hybrid A*", [hybrid_a_star(*trip) for trip in trips(count // 4, outings())], step)
    medians = []
    for what, world in (("the depot", nav2_map("nav2/depot")), ("ten depots", larger_depot())):
        places = [(name, what, world) for name in ("hunter_se", "limo")]
        medians.append(
            report(what, [time_to_start(*t) for t in trips(count // 10, places)], step)[0]
        )
    print(f"ten times the area takes {medians[1] / medians[0]:.1f} times as long")
    return int(median > 100 or p99 > 1000 or medians[1] > 10 * medians[0])


if __name__ == "__main__":
    raise SystemExit(main())
