"""What a scan is taken to show free is free, against exact geometry."""

import math

import numpy as np
import pytest
import shapely
import shapely.affinity

from planner_tracker.simulation.lidar import cast
from planner_tracker.world import Disc, Polygon, World
from planner_tracker.world.free_space import FreeSpace, shrunk
from planner_tracker.world.overlay import Overlay
from planner_tracker.world.returns import MOST_RETURNS, Returns
from planner_tracker.world.scans import Scan
from planner_tracker.world.view import Vantage, View

THINNEST, RANGE_ERROR, YAW_ERROR, POSITION_ERROR = 0.1, 0.02, 0.01, 0.01


def clutter(random, count=40):
    """Discs and turned squares, many of them just as thin as is covered."""
    obstacles = []
    for place in random.uniform(0.6, 4, count) * np.exp(1j * random.uniform(0, math.tau, count)):
        size = THINNEST * random.choice([1, 1, 3])
        corners = place + size / 2**0.5 * np.exp(
            1j * (random.uniform(0, 2) + np.arange(4) * np.pi / 2)
        )
        square = Polygon(tuple(zip(corners.real, corners.imag, strict=True)))
        obstacles.append(
            square if random.random() < 0.5 else Disc(place.real, place.imag, size / 2)
        )
    return World(obstacles)


def view_of(world, random, beams=360, span=math.tau, origin=0j, lost=0.0, stamp=0.0):
    """With each error at its full size."""
    angles = np.linspace(-span / 2, span / 2, beams)
    true = origin + POSITION_ERROR * np.exp(1j * random.uniform(0, math.tau))
    ranges = cast(world, np.full(beams, true), angles + random.choice([-1, 1]) * YAW_ERROR, 6)
    ranges[random.random(beams) < lost] = math.nan
    order = slice(None, None, random.choice([-1, 1]))
    angles, ranges = angles[order], ranges[order] + RANGE_ERROR
    scan = Scan(stamp, ranges, angles[0], angles[1] - angles[0], 6)
    vantage = Vantage(origin, angles, POSITION_ERROR, YAW_ERROR)
    return View(scan, ranges, vantage, RANGE_ERROR, THINNEST, 5, 0.005)


@pytest.mark.parametrize("seed", range(12))
def test_no_obstacle_reaches_into_what_a_scan_shows_free(seed):
    random = np.random.default_rng(seed)
    world, beams, span = clutter(random), (90, 360, 1080)[seed % 3], (math.tau, 4.7)[seed % 2]
    view = view_of(world, random, beams, span, lost=0.2 * (seed > 5))
    free = shrunk(view.polygon, view.error)
    assert free.area > 0.5 and not free.intersects(world.shape())


def test_the_simulated_beams_end_where_exact_geometry_says():
    random = np.random.default_rng(1)
    world, angles = clutter(random), np.linspace(2, 2 + math.tau, 200)
    origins = np.linspace(0, 0.3 + 0.1j, 200)
    ends = origins + 6 * np.exp(1j * angles)
    beams = shapely.linestrings(np.stack([origins, ends], 1).view(float).reshape(-1, 2, 2))
    exact = shapely.union_all([o.core.buffer(o.radius, quad_segs=200) for o in world.obstacles])
    met = shapely.distance(shapely.get_point(beams, 0), shapely.intersection(beams, exact))
    assert cast(world, origins, angles, 6) == pytest.approx(
        np.nan_to_num(met, nan=np.inf), abs=1e-3
    )


def test_free_ground_shrinks_with_the_drift_and_a_new_obstacle_takes_it_back():
    random, wall = np.random.default_rng(0), Polygon.wall((2, -9), (2, 9), 0.2)
    free, view = FreeSpace(shapely.Polygon(), 0.02, 10, 0.005), view_of(World([wall]), random)
    free.see([(view, view.error)])
    for _ in range(50):
        free.travel(0.1, 0j)
    assert 0.1 <= free.region.distance(wall.core) + free.owed < 0.3
    assert free.region.contains(shapely.Point(-1, 0))
    view = view_of(World([wall, Disc(-1.1, 0, 0.1)]), random)
    free.see([(view, view.error)])
    assert not free.region.contains(shapely.Point(-1.01, 0))


def test_returns_are_forgotten_once_seen_through_and_are_bounded():
    random, returns = np.random.default_rng(0), Returns(0.04, 0.0, 10)
    assert len(returns.see(view_of(World([Disc(2, 0, 0.3)]), random))[0]) > 5
    returns.see(view_of(World([Disc(1, 0, 0.3)]), random))
    assert (returns.points.real > 1.6).any(), "one that is hidden stays"
    returns.see(view_of(World(), random))
    assert not len(returns)
    for x in range(0, 800, 10):
        returns.see(
            view_of(World([Disc(x + 3, 0, 2.5), Disc(x - 3, 0, 2.5)]), random, 4000, origin=x)
        )
    assert 5000 < len(returns) <= MOST_RETURNS


def test_an_overlay_measures_as_the_moved_and_widened_world_does():
    random = np.random.default_rng(2)
    base, beside = clutter(random, 15), World([Disc(1, 1, 0.2)])
    overlay = Overlay(base, (0.7, -0.4, 0.9), 0.05, np.array([[-1, 0, -1, 1, 0.1]]), "", beside)
    moved = shapely.affinity.rotate(base.shape(0.05), 0.9, (0, 0), use_radians=True)
    more = [beside.shape(), shapely.LineString([(-1, 0), (-1, 1)]).buffer(0.1)]
    exact = shapely.union_all([shapely.affinity.translate(moved, 0.7, -0.4), *more])
    points = shapely.points(random.uniform(-4, 4, (300, 2)))
    assert overlay.distances(points, np.full(300, 9.0)) == pytest.approx(
        shapely.distance(points, exact), abs=3e-3
    )
