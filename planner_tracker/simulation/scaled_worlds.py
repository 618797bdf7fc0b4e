"""Seeded worlds at the scale of a kinematic certificate, each with a route by construction.

A world is laid out around a witness: straights and arcs, forwards, which one tier may drive with
a stop between each two. No planner has a say in whether a world has a route.
"""

from __future__ import annotations

import cmath
import math
from itertools import pairwise
from random import Random

import numpy as np
import shapely

from planner_tracker.certificate.kinematic import KinematicCertificate
from planner_tracker.certificate.tier import Tier
from planner_tracker.scenario import Goal, Pose, Scenario
from planner_tracker.world import Disc, Obstacle, Polygon, World, footprint_corners

KINDS = ("forest", "doors", "corridor", "trap", "limited sensing")
TURNING_ROOM = 1.7
"""Times the vehicle's own turning circle."""


class _Witness:
    """A drive from the origin along the x axis, in the forward tier that turns tightest."""

    def __init__(self, certificate: KinematicCertificate) -> None:
        self.footprint = footprint = certificate.vehicle.footprint
        self.tier = tier = _tightest(certificate)
        self.body = footprint.front + footprint.rear
        self.unit = max(self.body, tier.turning_radius)
        self.clearance = 1.5 * _room(tier) + footprint.width / 4
        self.place, self.yaw = 0j, 0.0
        self._poses = [(0.0, 0.0, 0.0)]

    def drive(self, length: float, turn: float = 0.0) -> None:
        count = math.ceil(abs(turn) / 0.1) or 1
        for _ in range(count):
            self.place += cmath.rect(length / count, self.yaw + turn / count / 2)
            self.yaw += turn / count
            self._poses.append((self.place.real, self.place.imag, self.yaw))

    def turn_to(self, yaw: float) -> None:
        self.drive(1.2 * self.tier.turning_radius * abs(yaw - self.yaw), yaw - self.yaw)

    def wander(self, random: Random, turns: int, spread: float) -> None:
        for _ in range(turns):
            self.drive(random.uniform(0.5, 2) * self.unit)
            self.turn_to(random.uniform(-spread, spread))
        self.drive(self.unit)

    def free(self, more: float = 0.0) -> shapely.Geometry:
        """All that the footprint covers, with the clearance around it."""
        corners = footprint_corners(self._poses, self.footprint)
        pairs = np.concatenate([corners[:-1], corners[1:]], axis=1)
        swept = shapely.union_all(shapely.convex_hull(shapely.linestrings(pairs)))
        return swept.buffer(self.clearance + more, quad_segs=4)


def scaled_world(seed: int, certificate: KinematicCertificate, sight: float = 0.0) -> Scenario:
    """World number `seed`. Where sensing is limited, it reaches at least `sight` metres."""
    random, witness = Random(f"world {seed}"), _Witness(certificate)
    kind = KINDS[seed % len(KINDS)]
    build = {"doors": _doors, "corridor": _corridor, "trap": _trap}.get(kind, _forest)
    world = World(build(random, witness))
    goal = _goal(certificate, witness.place, witness.yaw if random.random() < 0.5 else None)
    reach = max(1.2 * sight, 4 * witness.unit) if kind == "limited sensing" else None
    return Scenario(Pose(0.0, 0.0, 0.0), goal, world, reach, f"{kind} {seed}")


def tunnel_world(certificate: KinematicCertificate, width: float, run_up: float) -> Scenario:
    """A closed yard whose halves are joined by a tunnel, `run_up` metres ahead of the start."""
    witness = _Witness(certificate)
    body, half = witness.body, width / 2 + 2 * witness.body
    mouth = witness.footprint.front + witness.clearance + run_up
    exit_ = mouth + 3 * body
    end = exit_ + 2 * body + run_up / 2
    walls = _fence(-2 * body, -half, end + 3 * body, half, body)
    for side in (-1, 1):
        walls.append(_box(mouth, side * width / 2, exit_, side * half))
    goal = _goal(certificate, complex(end), None)
    return Scenario(Pose(0.0, 0.0, 0.0), goal, World(walls), source=f"tunnel of {width:.3f} m")


def turning_world(certificate: KinematicCertificate) -> Scenario:
    """A dead end in which to turn round: TURNING_ROOM, and what the body and its margins need."""
    car, tier = certificate.vehicle, _tightest(certificate)
    radius, footprint = TURNING_ROOM * car.turning_radius, car.footprint
    outer = math.hypot(radius + footprint.width / 2, footprint.front) + _room(tier)
    inner = math.hypot(radius + footprint.width / 2, footprint.rear) + _room(tier)
    body = footprint.front + footprint.rear
    walls = _fence(-radius - 3 * body, radius - inner, radius + outer, radius + outer, body)
    spare = max(radius - tier.turning_radius, 0.0) / 2
    start = Pose(0.0, spare, 0.0)
    goal = _goal(certificate, complex(-radius, 2 * radius - spare), math.pi)
    return Scenario(start, goal, World(walls), source="turning round")


def straight_world(certificate: KinematicCertificate) -> Scenario:
    """Nothing but a goal, far enough to reach the top speed on the way."""
    car = certificate.vehicle
    seconds = car.max_speed / car.acceleration + car.max_speed / car.braking + 4
    goal = _goal(certificate, complex(seconds * car.max_speed), None)
    return Scenario(Pose(0.0, 0.0, 0.0), goal, World(), source="open straight")


def _tightest(certificate: KinematicCertificate) -> Tier:
    return max((t for t in certificate.tiers if t.direction > 0), key=lambda tier: tier.curvature)


def _room(tier: Tier) -> float:
    """Metres that a tier needs beside the footprint, at a crawl."""
    return (tier.corridor() - tier.vehicle.footprint.width) / 2


def _goal(certificate: KinematicCertificate, place: complex, yaw: float | None) -> Goal:
    tier, width = _tightest(certificate), certificate.vehicle.footprint.width
    size = max(width, 4 * (_room(tier) + tier.stop_error))
    return Goal(place.real, place.imag, size, yaw, max(0.25, 2 * tier.heading_bound))


def _box(x0: float, y0: float, x1: float, y1: float) -> Obstacle:
    return Polygon(((x0, y0), (x1, y0), (x1, y1), (x0, y1)))


def _fence(x0: float, y0: float, x1: float, y1: float, body: float) -> list[Obstacle]:
    """Four walls, just outside a rectangle."""
    thick = body / 5
    return [
        _box(x0 - thick, y0 - thick, x1 + thick, y0),
        _box(x0 - thick, y1, x1 + thick, y1 + thick),
        _box(x0 - thick, y0, x0, y1),
        _box(x1, y0, x1 + thick, y1),
    ]


def _forest(random: Random, witness: _Witness) -> list[Obstacle]:
    """Discs and short walls, wherever the witness is not."""
    witness.wander(random, 3, 1.2)
    free, body = witness.free(), witness.body
    x0, y0, x1, y1 = free.buffer(2 * witness.unit).bounds
    obstacles: list[Obstacle] = []
    for _ in range(round(random.uniform(0.15, 0.4) * (x1 - x0) * (y1 - y0) / body / witness.unit)):
        x, y = random.uniform(x0, x1), random.uniform(y0, y1)
        obstacle: Obstacle = Disc(x, y, random.uniform(0.05, 0.5) * body)
        if random.random() < 0.25:
            arm = cmath.rect(random.uniform(0.5, 2) * body, random.uniform(0, math.tau))
            obstacle = Polygon.wall((x, y), (x + arm.real, y + arm.imag), body / 8)
        if free.distance(obstacle.core) > obstacle.radius:
            obstacles.append(obstacle)
    return obstacles


def _doors(random: Random, witness: _Witness) -> list[Obstacle]:
    """A fenced yard, split by two walls with one door each."""
    body, unit, doors = witness.body, witness.unit, []
    for _ in range(2):
        witness.drive(unit)
        witness.turn_to(random.choice((-1, 1)) * random.uniform(0.4, 1.1))
        witness.drive(random.uniform(0, 1.5) * unit)
        witness.turn_to(0.0)
        witness.drive(1.5 * body + witness.clearance)
        doors.append(witness.place)
    witness.drive(2 * unit)
    x0, y0, x1, y1 = witness.free(unit).bounds
    obstacles = _fence(x0, y0, x1, y1, body)
    for door in doors:
        half = witness.footprint.width / 2 + witness.clearance + random.random() ** 2 * body / 2
        for side, end in ((-1, y0), (1, y1)):
            obstacles.append(_box(door.real, door.imag + side * half, door.real + body / 5, end))
    return obstacles


def _corridor(random: Random, witness: _Witness) -> list[Obstacle]:
    """Walls on both sides of a winding way."""
    witness.wander(random, 4, 1.5)
    thick = witness.body / 8
    free = witness.free(thick + random.uniform(0, 0.5) * witness.footprint.width)
    rings = shapely.get_rings(free.simplify(thick / 2))
    return [Polygon.wall(*ends, thick) for ring in rings for ends in pairwise(ring.coords)]


def _trap(random: Random, witness: _Witness) -> list[Obstacle]:
    """A U between the start and the goal, open towards the start."""
    side, unit, thick = random.choice((-1, 1)), witness.unit, witness.body / 8
    across, corners = random.uniform(0.5, 1.5) * unit + witness.clearance, []
    for way in (side, -side):
        witness.turn_to(way * 1.1)
        witness.drive(across)
        witness.turn_to(0.0)
        corners.append(witness.place)
        witness.drive(random.uniform(1.5, 3) * unit)
        corners.append(witness.place)
    mouth, back, free = corners[0].real, corners[1].real, witness.free()
    half = abs(corners[0].imag)
    while shapely.box(mouth, -half, back, half).intersects(free):
        half *= 0.95
    return [
        _box(mouth, -half, back, thick - half),
        _box(mouth, half - thick, back, half),
        _box(back - thick, -half, back, half),
    ]
