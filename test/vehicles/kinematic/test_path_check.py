"""The independent check of paths, against brute force."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from path_drives import make_path, shipped

from planner_tracker.motion.path import Piece
from planner_tracker.vehicles.kinematic.planning.check import Checker
from planner_tracker.world import Disc, Polygon, World


def densely(piece, direction, outline, world):
    points = np.array([piece.after(s, direction) for s in np.linspace(0, piece.length, 150)])
    corners = (points[:, :2] @ (1, 1j))[:, None] + np.exp(1j * points[:, 2:3]) * (outline @ (1, 1j))
    shapes = shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))
    return world.distances(shapes, np.full(len(shapes), 100.0)).min()


@pytest.mark.parametrize("name", ["limo", "parking_car"])
def test_the_room_is_never_overstated_and_seldom_much_understated(name):
    certificate, random = shipped(name), np.random.default_rng(0)
    checker, car, measured = Checker(certificate.tiers), certificate.vehicle, 0
    for _ in range(80):
        tier = certificate.tiers[random.integers(len(certificate.tiers))]
        length = random.uniform(0.05, 0.45) * car.turning_radius
        first, last = random.uniform(-1, 1, 2) / car.turning_radius
        piece = Piece(0.0, length, 0.0, 0.0, 0.0, first, (last - first) / length)
        x, y = (
            car.body_radius * random.uniform((-0.6, 0.3), (1.4, 0.9)) * (1, random.choice([-1, 1]))
        )
        spike = Polygon(((x, y), (x + car.wheelbase, 3 * y), (x - car.wheelbase, 3 * y)))
        world = World([spike if random.random() < 0.5 else Disc(x, y, 0.02 * car.wheelbase)])
        room = checker.room([piece], tier.direction, world)[0, tier.index]
        truth = densely(piece, tier.direction, tier.outline, world)
        assert room <= truth
        if 0 < truth < tier.margin(abs(tier.speed)):
            measured += 1
            assert room > truth - 0.03 * car.footprint.width
    assert measured > 3


def test_each_broken_promise_is_named():
    certificate = shipped("hunter_se")
    tier, backwards, checker = (
        certificate.tiers[0],
        certificate.tiers[-1],
        Checker(certificate.tiers),
    )
    path = make_path(certificate, [(3.0, 0.0, [tier])])

    def cause(world=None, **changes):
        pieces = (*path.pieces[:-1], path.pieces[-1]._replace(**changes))
        violation = checker.vet(replace(path, pieces=pieces), world or World())
        return violation.cause if violation else ""

    def only(offered, speed):
        return tuple(speed * (other is offered) for other in certificate.tiers)

    assert not cause()
    assert "jumps" in cause(y=1e-5) and "jumps" in cause(curvature=1e-5)
    assert "too fast" in cause(speeds=only(tier, 1.01 * tier.speed))
    assert "too fast" in cause(sharpness=1.01 * tier.curvature_rate / tier.speed)
    assert "wrong way" in cause(speeds=only(backwards, 0.1))
    assert "each tier" in cause(speeds=(1.0,))
    bent = make_path(certificate, [(1.0, 0.0, [tier])], curvature=1.01 * tier.curvature)
    assert "tightly" in checker.vet(bent, World()).cause
    edge = tier.outline[:, 1].max() + tier.margin(tier.speed)
    assert "too near" in cause(World([Disc(1.5, edge + 0.099, 0.1)]))
    assert not cause(World([Disc(1.5, edge + 0.101, 0.1)]))
    assert "too near" in cause(World([Disc(0, 0, 50)]))


def test_a_narrow_start_has_smaller_outlines_and_one_tier():
    certificate = shipped("hunter_se")
    tier, checker = certificate.tiers[0], Checker(certificate.tiers)
    path = make_path(certificate, [(0.01, 0.0, [tier])])
    slow = tuple(tier.crawl * (other is tier) for other in certificate.tiers)
    path = replace(path, pieces=tuple(piece._replace(speeds=slow) for piece in path.pieces))
    world = World([Disc(0.0, tier.outline[:, 1].max() + 0.05, 0.1)])
    assert checker.vet(path, world)
    assert not checker.vet(replace(path, narrow=1.0), world)
    several = make_path(certificate, [(0.01, 0.0, certificate.tiers[:2])])
    assert "several tiers" in checker.vet(replace(several, narrow=1.0), World()).cause
