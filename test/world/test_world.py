"""Distances to obstacles and grids, against brute force; the sensor; and the size limits."""

import math

import numpy as np
import pytest
import shapely

from planner_tracker.specs.tyre import Footprint
from planner_tracker.world import Disc, OccupancyGrid, Polygon, Sensor, World, footprint_corners
from planner_tracker.world import grid as grid_module

BODY = Footprint(front=1.0, rear=0.5, width=0.8)
U_SHAPE = Polygon(((0, 0), (9, 0), (9, 9), (6, 9), (6, 3), (3, 3), (3, 9), (0, 9)))


def cell_squares(grid, chosen):
    x, y, yaw = grid.origin
    rows, columns = np.nonzero(chosen)
    squares = shapely.union_all(shapely.box(columns, rows, columns + 1, rows + 1))
    cos, sin = grid.resolution * math.cos(yaw), grid.resolution * math.sin(yaw)
    return shapely.affinity.affine_transform(squares, [cos, -sin, sin, cos, x, y])


@pytest.mark.parametrize("seed", range(4))
def test_clearance_of_discs_and_polygons_is_exact(seed):
    random = np.random.default_rng(seed)
    discs = [Disc(*row) for row in random.uniform((-30, -30, 0.05), (30, 30, 6), (12, 3))]
    poses = random.uniform((-40, -40, -4), (40, 40, 4), (600, 3))
    poses[:100, :2] = random.uniform(-1, 10, (100, 2))
    bodies = shapely.polygons(footprint_corners(poses, BODY))
    each = [shapely.distance(bodies, o.core) - o.radius for o in [*discs, U_SHAPE]]
    found = World([*discs, U_SHAPE]).clearance(poses, BODY)
    assert found == pytest.approx(np.min(each, axis=0).clip(min=0), abs=1e-9)
    assert 0 < np.count_nonzero(found) < len(found)


def test_the_inside_of_a_polygon_is_solid_and_its_bay_is_free():
    inside, bay = World([U_SHAPE]).clearance([(1.5, 5, math.pi / 2), (4.5, 7, math.pi / 2)], BODY)
    assert (inside, bay) == (0, pytest.approx(1.1))
    assert World().clearance([(0, 0, 0)], BODY)[0] == math.inf


@pytest.mark.parametrize("unknown_is_free", [False, True])
def test_clearance_in_a_turned_grid_is_that_of_its_squares(unknown_is_free):
    random = np.random.default_rng(1)
    cells = random.choice([0, 100, -1], (30, 40), p=[0.96, 0.02, 0.02])
    cells[5:15, 20:32] = 100
    grid = OccupancyGrid(cells, 0.5, (3.0, -2.0, 0.7), unknown_is_free)
    blocked = cell_squares(grid, cells > 0)
    if not unknown_is_free:
        blocked = shapely.box(-99, -99, 99, 99).difference(cell_squares(grid, cells == 0))
    poses = random.uniform((-10, -5, -4), (22, 25, 4), (800, 3))
    expected = shapely.distance(shapely.polygons(footprint_corners(poses, BODY)), blocked)
    assert World((), grid).clearance(poses, BODY) == pytest.approx(expected, abs=1e-9)
    assert np.count_nonzero(expected) > 20
    drawn = grid.shape.intersection(shapely.Polygon(grid.corners))
    assert drawn.area == pytest.approx(grid.blocked.sum() * 0.25)


def test_outlines_grow_by_the_inflation():
    (ring,) = World([Disc(1, 2, 3)]).outlines(0.5)
    assert np.hypot(*(ring - (1, 2)).T) == pytest.approx(3.5)
    assert World().outlines() == []


def test_the_sensor_reveals_an_obstacle_by_its_nearest_point_and_remembers():
    near, far = Disc(10, 0, 2), Disc(30, 0, 1)
    sensor = Sensor(World([near, far]), 8.5)
    assert sensor.sense(-1, 0).obstacles == ()
    known = sensor.sense(0, 0)
    assert known.obstacles == (near,)
    assert sensor.sense(-50, 0) is known
    assert sensor.sense(21, 0).obstacles == (near, far)


def test_impossible_and_oversized_worlds_are_refused(monkeypatch):
    monkeypatch.setattr(grid_module, "MAX_EDGES", 100)
    for make, cause in [
        (lambda: Disc(0, math.nan, 1), "finite"),
        (lambda: Disc(0, 0, -1), "radius"),
        (lambda: Polygon(((0, 0), (1, 1), (1, 0), (0, 1))), "cross"),
        (lambda: Polygon(((0, 0), (1, 1), (2, 2))), "one line"),
        (lambda: World([Disc(0, 0, 1)] * 100_001), "the limit is 100,000"),
        (lambda: OccupancyGrid(np.zeros((0, 0)), 1.0), "no cells"),
        (lambda: OccupancyGrid(np.zeros((2, 2)), math.nan), "resolution"),
        (lambda: OccupancyGrid(np.broadcast_to(np.int8(0), (10_001, 10_000)), 1.0), "the limit"),
        (lambda: OccupancyGrid(100 * (np.indices((20, 20)).sum(axis=0) % 2), 1.0), "speckle"),
    ]:
        with pytest.raises(ValueError, match=cause):
            make()
