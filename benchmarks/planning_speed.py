"""Time of a whole planning step, beside the plain Opti and IPOPT baseline in the same run.

Steps are interleaved, so that load on the machine slows all alike. Only steps that solve are
counted; the others take next to no time. The vehicle follows each plan exactly.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
import shapely
from plain_mpc import PlainMpc

from planner_tracker import load_certificate
from planner_tracker.certificate import Certificate
from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.plan import ahead
from planner_tracker.planning.planner import Planner
from planner_tracker.reading.files import shipped
from planner_tracker.scenario import Goal, Pose, Scenario, load_scenario
from planner_tracker.simulation.closed_loop import Simulation, SimulationOptions
from planner_tracker.world import Disc, Sensor, World

T = TypeVar("T")
Times = tuple[float, float]
"""Milliseconds of this process's CPU time, and of wall time."""


def timed(function: Callable[..., T], *arguments: object) -> tuple[T, Times]:
    cpu, wall = time.process_time(), time.perf_counter()
    result = function(*arguments)
    return result, (1e3 * (time.process_time() - cpu), 1e3 * (time.perf_counter() - wall))


def our_steps(certificate: Certificate, scenario: Scenario, solver: str) -> Iterator[Times]:
    """Drive the scenario again and again. A step is everything up to the checked plan."""
    car = certificate.vehicle
    planner = Planner(certificate, PlannerOptions(solver, sensing_range=scenario.sensing_range))
    planner.set_goal(scenario.goal)
    while True:
        planner.reset()
        sensor = Sensor(scenario.world, scenario.sensing_range)
        now, state = 0.0, (*scenario.start, 0.0, 0.0, 0.0)
        while not planner.status.finished:
            planner.set_world(sensor.sense(*state[:2]))
            plan, times = timed(planner.step, now, state)
            if planner.solve_time is not None:
                yield times
            planner.search()
            now += car.sample_time
            at = plan.at(now)
            state = (*ahead(np.array(at.x_hat), car.l_rear), at.turn_rate, at.speed, 0.0)
        if planner.status.failed:
            raise SystemExit(planner.status.message)


def path_steps(name: str, scenario: Scenario) -> Iterator[Times]:
    """The same for the kinematic model, in closed loop: the steps that solve or publish."""
    certificate = load_certificate(shipped(f"certificates/{name}.json"))
    simulation = Simulation(certificate, scenario, SimulationOptions(record_period=0.02))
    planner, step, plans, measured = simulation.planner, simulation.planner.step, [None], []

    def timed_step(*arguments: object) -> object:
        plan, times = timed(step, *arguments)
        if planner.solve_time is not None or plan is not plans[0]:
            measured.append(times)
        plans[0] = plan
        return plan

    planner.step = timed_step
    simulation.run()
    yield from measured
    yield from path_steps(name, scenario)


def plain_steps(certificate: Certificate, scenario: Scenario) -> Iterator[Times]:
    """The same for the baseline, whose guess is the current state. Only its solve counts."""
    car, goal = certificate.vehicle, scenario.goal
    edges = np.concatenate([disc.edges for disc in scenario.world.obstacles])
    mpc = PlainMpc(car, len(edges), walls=False, tuned=False)
    mpc.solve(np.array(scenario.start), np.array([0.0, car.min_speed]), (goal.x, goal.y), edges)
    while True:
        pose, held = np.array(scenario.start), np.array([0.0, car.min_speed])
        while not goal.contains(*pose[:2]):
            chosen, times = timed(mpc.solve, pose, held, (goal.x, goal.y), edges)
            if chosen is None:
                raise SystemExit("the baseline found no plan")
            yield times
            pose, held = mpc.advance(pose, chosen), chosen


def posts(count: int, sensing_range: float | None = None) -> Scenario:
    """Posts on the same 90 m by 50 m whatever their number, clear of a winding lane 6 m wide."""
    random, x = np.random.default_rng(0), np.linspace(-5, 75, 81)
    lane = shapely.LineString(np.column_stack([x, 5 - 5 * np.cos(x.clip(0) / 70 * 2 * np.pi)]))
    points = random.uniform((-10, -20), (80, 30), (2 * count, 2))
    points = points[shapely.distance(lane, shapely.points(points)) > 3.2][:count]
    world = World(Disc(x, y, 0.2) for x, y in points.tolist())
    return Scenario(Pose(0.0, 0.0, 0.0), Goal(70.0, 0.0, 5.0), world, sensing_range)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--certificate", default=shipped("certificates/paper_car.json"))
    parser.add_argument("--steps", type=int, default=1000)
    args = parser.parse_args()
    certificate = load_certificate(args.certificate)
    paper = load_scenario(shipped("scenarios/paper.yaml"))
    drives = {
        "baseline, paper": plain_steps(certificate, paper),
        "fatrop, paper": our_steps(certificate, paper, "fatrop"),
        "ipopt, paper": our_steps(certificate, paper, "ipopt"),
        "fatrop, 100 posts": our_steps(certificate, posts(100), "fatrop"),
        "fatrop, 1,000 posts": our_steps(certificate, posts(1000), "fatrop"),
        "fatrop, 1,000 sensed": our_steps(certificate, posts(1000, 20.0), "fatrop"),
        "hunter_se, yard": path_steps("hunter_se", load_scenario(shipped("scenarios/yard.yaml"))),
        "gem_e2, 1,000 posts": path_steps("gem_e2", posts(1000)),
    }
    samples = np.array([[next(steps) for steps in drives.values()] for _ in range(args.steps)])
    median, p99 = np.percentile(samples, [50, 99], axis=0)
    print(
        f"{'milliseconds':22}{'CPU median':>12}{'CPU p99':>10}{'wall median':>13}{'wall p99':>10}"
    )
    for name, middle, high in zip(drives, median, p99, strict=True):
        print(f"{name:22}{middle[0]:12.1f}{high[0]:10.1f}{middle[1]:13.1f}{high[1]:10.1f}")
    quarter = 250 * certificate.sample_time
    worst = p99[[1, 3, 4, 5]].max(axis=0)
    rows = [
        ("speed-up at the median (at least 4)", ratio := median[0] / median[1], ratio >= 4),
        ("speed-up at p99 (at least 4)", ratio := p99[0] / p99[1], ratio >= 4),
        ("p99 from 100 to 1,000 obstacles (at most 2)", ratio := p99[4] / p99[3], ratio <= 2),
        ("Fatrop's worst p99 over Ts/4 (under 1)", ratio := worst / quarter, ratio < 1),
        (
            "kinematic over tyre model, median (at most 1.5)",
            ratio := median[6:].max(axis=0) / median[1],
            ratio <= 1.5,
        ),
    ]
    for name, (cpu, wall), _ in rows:
        print(f"{name}: {cpu:.2f} by CPU time, {wall:.2f} by wall time")
    return 0 if all(met[0] for _, _, met in rows) else 1


if __name__ == "__main__":
    raise SystemExit(main())
