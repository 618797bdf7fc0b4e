"""The estimates that the route search is built from, each against a slow reference."""

import math

import numpy as np
import pytest
from path_drives import shipped
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from planner_tracker.motion.lattice import Lattice
from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.path import Piece, advance
from planner_tracker.vehicles.kinematic.planning import shots
from planner_tracker.vehicles.kinematic.planning.check import Checker
from planner_tracker.vehicles.kinematic.planning.limits import Limits
from planner_tracker.vehicles.kinematic.planning.surroundings import Surroundings
from planner_tracker.vehicles.kinematic.planning.sweeps import Clothoids, sweep
from planner_tracker.vehicles.kinematic.planning.turning import turning_cost
from planner_tracker.world import Disc, Polygon, World


def test_the_lattice_finds_the_costs_that_scipy_does():
    lattice, random = Lattice(np.array([0.0, 0.0, 3.0, 2.0]), 0.1), np.random.default_rng(0)
    prices = random.choice([1, 2, 9, np.inf], (lattice.rows, lattice.columns)).astype("f4")
    cost, source = np.full(prices.size, np.inf, "f4"), int(lattice.nodes(np.array(1.5 + 1j)))
    cost[source], prices.flat[source] = 0, 1
    list(lattice.spread(prices, cost))
    places = lattice.places(np.arange(prices.size))
    apart = np.abs(places[:, None] - places)
    start, end = np.nonzero((apart > 0) & (apart < 0.15) & np.isfinite(prices.ravel()))
    graph = coo_matrix((apart[start, end] * prices.flat[end], (start, end)), apart.shape)
    assert cost == pytest.approx(dijkstra(graph, indices=source), rel=1e-5)


def test_a_shot_ends_where_it_should_and_keeps_the_curvatures_given():
    random, count = np.random.default_rng(0), 200
    starts, sign = random.uniform(-0.5, 0.5, (count, 4)), random.choice([-1.0, 1.0], count)
    ends = advance(starts, random.uniform(-0.1, 0.1, count), random.uniform(1, 2, count), sign)
    ends += random.uniform(-0.1, 0.1, ends.shape)
    free = random.random((count, 2)) < 0.3
    knots, length = shots.join(starts, ends, sign, free)
    assert np.isfinite(length).all()
    thirds = shots.thirds(starts, knots, length, sign)
    reached = advance(*thirds)[2::3]
    assert reached[:, :3] == pytest.approx(ends[:, :3], abs=1e-4)
    assert reached[~free[:, 1], 3] == pytest.approx(ends[~free[:, 1], 3])
    assert knots[~free[:, 0], 0] == pytest.approx(starts[~free[:, 0], 3])


@pytest.mark.parametrize(
    ("pose", "cost"),
    [
        ((-3, 0, 0), 3),
        ((3, 0, 0), 5 + 2 * 3),
        ((-2, -2, math.pi / 2), math.pi / 2 + math.sqrt(2)),
    ],
)
def test_the_cost_of_turning_has_the_known_answers(pose, cost):
    """Reversing three radii costs less than a loop only if that is dear."""
    poses, ahead = np.array([pose], float) + 1e-4, np.ones(1)
    found = turning_cost(poses, ahead, np.zeros(3), (1.0, 2.0), 1.0, 5.0)[0]
    assert found == pytest.approx(min(cost, 3 + math.tau), abs=0.05)


@pytest.mark.parametrize("name", ["f1tenth_car", "parking_car"])
def test_a_sweep_ends_about_where_the_check_finds_an_obstacle(name):
    tiers, random = shipped(name).tiers, np.random.default_rng(1)
    limits, checker = Limits(tiers, PlannerOptions()), Checker(tiers)
    size, count = 4 * limits.length, 120
    posts = [Disc(*at, 0.03 * size) for at in random.uniform(-size, size, (6, 2))]
    spikes = random.uniform(-size, size, (6, 1, 2)) + random.uniform(0, size / 4, (6, 3, 2))
    world = World(posts + [Polygon(tuple(map(tuple, corners))) for corners in spikes])
    lattice = Lattice(np.array([-2.0, -2, 2, 2]) * size, limits.spacing)
    around = Surroundings(world, lattice, limits)
    list(around.prepare())
    starts = random.uniform(-1, 1, (4 * count, 4)) * (size, size, math.pi, 1 / limits.radius)
    starts = starts[world.clearance(starts[:, :3], limits.footprint) > limits.length / 4][:count]
    ones, tier = np.ones(count), int(np.where(limits.direction > 0, limits.needed, 9).argmin())
    moves = Clothoids(starts, 0 * ones, limits.radius * ones, ones)
    free, _ = sweep(around, limits, moves, (limits.needed[tier] + limits.slack) * ones)
    pieces = [Piece(0, length, *start, 0) for length, start in zip(free, starts, strict=True)]
    room = checker.room(pieces, 1, world)[:, tier]
    cut = free < limits.radius
    assert cut.sum() > 5
    assert np.mean(room > limits.margins[tier]) > 0.95
    assert np.median(room[cut]) < limits.needed[tier] + 2 * limits.slack
