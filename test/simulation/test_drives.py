"""Planner, tracker and plant together: a sample of the seeded worlds, a gap, and real maps."""

from pathlib import Path

import numpy as np
import pytest

from planner_tracker.motion.plan import ahead
from planner_tracker.reading.files import shipped
from planner_tracker.scenario import Goal, Pose, Scenario, load_scenario
from planner_tracker.simulation.closed_loop import simulate
from planner_tracker.simulation.random_worlds import gap_world, random_world
from planner_tracker.world import Polygon, World
from planner_tracker.world.map_file import load_map

MAPS = Path(__file__).resolve().parents[3] / "shared" / "maps"


def drive_safely(certificate, scenario):
    summary = simulate(certificate, scenario).summary()
    assert summary["min_clearance"] > 0
    assert summary["within_bound"] and summary["within_funnel"] and summary["within_envelope"]
    return summary


@pytest.mark.parametrize("seed", range(20))
def test_a_worlds_witness_is_drivable_and_clear(certificate, seed):
    car = certificate("paper_car").vehicle
    world = random_world(seed, car)
    assert world.has_route == (seed != 15)
    if world.has_route:
        poses, turn_rates = ahead(world.witness[:, :3], car.l_rear), world.witness[:, 3]
        assert np.abs(turn_rates).max() <= car.max_turn_rate
        assert np.abs(np.diff(turn_rates)).max() <= car.max_turn_rate_step
        assert world.scenario.world.clearance(poses, car.footprint).min() >= 0.6 - 1e-9
        assert world.scenario.goal.contains(*poses[-1, :2])


@pytest.mark.parametrize("seed", range(10, 20))
def test_seeded_worlds(certificate, seed):
    world = random_world(seed, certificate("paper_car").vehicle)
    assert drive_safely(certificate("paper_car"), world.scenario)["reached_goal"] == world.has_route


@pytest.mark.parametrize("offset", [0.0, 4.0])
def test_the_reference_car_passes_a_gap_of_three_metres(certificate, offset):
    summary = drive_safely(certificate("paper_car"), gap_world(3.0, offset))
    assert summary["reached_goal"]
    assert summary["min_clearance"] <= 0.6


@pytest.mark.parametrize(
    ("name", "scenario"),
    [("paper_car_robust", "paper"), ("f1tenth", "workshop"), ("f1tenth_robust", "workshop")],
)
def test_shipped_scenarios(certificate, name, scenario):
    scenario = load_scenario(shipped(f"scenarios/{scenario}.yaml"))
    assert drive_safely(certificate(name), scenario)["reached_goal"]


# On the two tracks, a barrier between start and goal makes the car drive a whole lap.
PUBLIC = {
    "nav2/depot": ((2, 2, 0), (28.5, 13.5), [], 28),
    "f1tenth/berlin": ((2, 0, -0.3), (-2, -0.5), [((0.5, -2.2), (0.5, 2.6))], 50),
    "f1tenth/skirk": ((1, 0, 0), (-3, -0.5), [((0, -1.8), (0, 1.5))], 20),
}


@pytest.mark.skipif(not MAPS.is_dir(), reason="the public maps in ../shared/maps are absent")
@pytest.mark.parametrize("name", ["f1tenth", "f1tenth_robust"])
@pytest.mark.parametrize("place", PUBLIC)
def test_the_f1tenth_car_drives_public_maps(certificate, name, place):
    start, goal, barriers, distance = PUBLIC[place]
    grid, _ = load_map(MAPS / f"{place}.yaml")
    world = World([Polygon.wall(*ends, 0.1) for ends in barriers], grid)
    summary = drive_safely(certificate(name), Scenario(Pose(*start), Goal(*goal, 1.0), world))
    assert summary["reached_goal"]
    assert summary["distance"] > distance
