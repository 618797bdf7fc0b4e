"""Someone else's path is followed closely, and only as far as that is safe."""

import numpy as np
import pytest
import shapely
from path_drives import make_path, shipped

from planner_tracker.motion.speed_limit import limited
from planner_tracker.motion.track import tracks_along
from planner_tracker.scenario import Pose, Scenario
from planner_tracker.simulation.closed_loop import SimulationOptions, simulate
from planner_tracker.world import Disc, World

CAR = shipped("hunter_se")
ALONG = np.linspace(0, 1, 200)


def follow(points, obstacles=(), start=(0, 0, 0), car=CAR):
    """The summary, the poses driven, and the most metres by which they are off the points."""
    *earlier, last = tracks_along(points, car.vehicle.footprint.width)
    scenario = Scenario(Pose(*start), last, World(obstacles), earlier_goals=tuple(earlier))
    drive = simulate(car, scenario, SimulationOptions(record_period=0.02))
    places = np.column_stack([drive["x"], drive["y"]])
    off = shapely.distance(shapely.points(places[::10]), shapely.LineString(points)).max()
    return drive.summary(), places, off


def test_a_wave_on_a_grid_is_followed_and_not_cut_short():
    wave = np.column_stack([9 * ALONG, 0.4 * (1 - np.cos(2 * np.pi * ALONG))])
    summary, _, off = follow(np.round(wave / 0.05) * 0.05)
    assert summary["reached_goal"] and summary["within_bound"] and off < 0.12


def test_a_cusp_is_driven_in_reverse_up_to_an_obstacle_and_no_further():
    there_and_back = np.concatenate([2 * ALONG, 2 - 7 * ALONG])[:, None] * (1, 0)
    summary, places, off = follow(there_and_back, [Disc(-5, 0, 2)])
    assert summary["goals_reached"] == 1 and summary["min_clearance"] > 0 and off < 0.1
    assert places[:, 0].max() > 1.8 and -3 < places[-1, 0] < -1.3


def test_a_loop_is_halved_and_an_unusable_path_is_refused():
    turn = np.exp(2j * np.pi * ALONG)
    halves = tracks_along(3 * np.column_stack([turn.real, turn.imag]), 0.5)
    assert [round(half.x) for half in halves] == [-3, 3]
    for points, cause in (([], "needs 1 to"), ([(0, 0), (np.nan, 1)], "finite")):
        with pytest.raises(ValueError, match=cause):
            tracks_along(np.array(points), 0.5)


def test_a_speed_limit_lowers_each_tier_but_not_below_its_crawl():
    forwards = [tier for tier in CAR.tiers if tier.direction > 0]
    path = make_path(CAR, [(3, 0, forwards)])
    for limit in (0.4, 0.001):
        for piece in limited(path, CAR.tiers, limit).pieces:
            expected = [max(min(t.speed, limit), t.crawl) * (t in forwards) for t in CAR.tiers]
            assert list(piece.speeds) == expected


def test_a_path_that_is_far_away_is_not_sought():
    summary, places, _ = follow(np.column_stack([10 + 10 * ALONG, np.full(200, 5)]))
    assert not summary["reached_goal"] and np.abs(places).max() < 0.05
