"""Seeded worlds for benchmarks and tests, in which a route exists, or does not, by construction.

Each world is laid out around a witness: a drive at the least speed that obeys the vehicle's
limits on the turn rate and its steps. No planner has a say in whether a world has a route.
Distances suit a road car, and grow with its turning radius.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from planner_tracker.motion.plan import Phase, Segment, ahead
from planner_tracker.scenario import Goal, Pose, Scenario
from planner_tracker.specs.tyre import Vehicle
from planner_tracker.world import Disc, Obstacle, OccupancyGrid, Polygon, World, footprint_corners

KINDS = ("forest", "trap", "gaps", "corridor", "limited sensing")
SEALED = "sealed"
"""The kind of every twentieth world, which has no route."""

_GOAL_SIZE = 5.0
_WALL = 0.5
_RUN_UP = 8.0


@dataclass(frozen=True)
class RandomWorld:
    """A scenario, and the evidence for its route."""

    seed: int
    kind: str
    scenario: Scenario
    witness: np.ndarray | None
    """Rows of rear-axle (x, y, yaw) and the turn rate held from there, one per planner step."""

    @property
    def has_route(self) -> bool:
        """Whether the vehicle can reach the goal."""
        return self.witness is not None


class _Witness:
    """A drive from the origin along the x axis, written as straights and turns."""

    def __init__(self, vehicle: Vehicle) -> None:
        self.vehicle = vehicle
        self.radius = vehicle.min_speed / vehicle.max_turn_rate
        self.rows = [(-vehicle.l_rear, 0.0, 0.0, 0.0)]
        self.straight(_RUN_UP)

    @property
    def end(self) -> tuple[float, float]:
        """Where the centre of mass is now."""
        x, y, _ = ahead(np.array(self.rows[-1][:3]), self.vehicle.l_rear).tolist()
        return x, y

    def straight(self, length: float) -> None:
        self._drive([0.0] * math.ceil(length / self.vehicle.min_speed / self.vehicle.sample_time))

    def turn(self, angle: float, share: float = 0.85) -> None:
        """Turn by `angle`, with at most that share of the limits."""
        car, rates, steps = self.vehicle, np.zeros(0), 0
        while rates.sum() * car.sample_time < abs(angle):
            steps += 1
            ramp = np.minimum(np.arange(1, steps + 1), np.arange(steps, 0, -1))
            rates = share * np.minimum(ramp * car.max_turn_rate_step, car.max_turn_rate)
        self._drive([*(rates * angle / (rates.sum() * car.sample_time)).tolist(), 0.0])

    def change_lane(self, angle: float, length: float) -> None:
        self.turn(angle)
        self.straight(length)
        self.turn(-angle)

    def wander(self, random: np.random.Generator, turns: int, spread: float) -> None:
        """Random bends, with the heading never further than `spread` from the x axis."""
        for _ in range(turns):
            self.turn(random.uniform(-spread, spread) - self.rows[-1][2], random.uniform(0.6, 0.9))
            self.straight(random.uniform(3, 10))

    def swept(self) -> shapely.Geometry:
        """All that the footprint covers."""
        poses = ahead(np.array(self.rows)[:, :3], self.vehicle.l_rear)
        corners = footprint_corners(poses, self.vehicle.footprint)
        pairs = np.concatenate([corners[:-1], corners[1:]], axis=1)
        return shapely.union_all(shapely.convex_hull(shapely.linestrings(pairs)))

    def _drive(self, turn_rates: list[float]) -> None:
        car = self.vehicle
        for rate in turn_rates:
            x, y, yaw, _ = self.rows.pop()
            arc = Segment(Phase.CERTIFIED, 0.0, car.sample_time, x, y, yaw, car.min_speed, rate)
            self.rows += [(x, y, yaw, rate), (*arc.final().x_hat, 0.0)]


def random_world(seed: int, vehicle: Vehicle, clearance: float = 0.6) -> RandomWorld:
    """World number `seed`, whose witness keeps its footprint `clearance` metres from everything."""
    random = np.random.default_rng(seed)
    witness, grid, sensing_range = _Witness(vehicle), None, None
    kind = SEALED if seed % 20 == (seed // 20) % 5 + 15 else KINDS[seed % len(KINDS)]
    obstacles: list[Obstacle]
    if kind == "forest":
        obstacles = _forest(random, witness, clearance, random.uniform(0.008, 0.03))
    elif kind == "trap":
        inside = random.random() < 0.3
        obstacles = _trap_around(random, witness) if inside else _trap_ahead(random, witness, 20)
    elif kind == "gaps":
        obstacles = _gaps(random, witness, clearance, sealed=False)
    elif kind == "corridor":
        obstacles, grid = _corridor(random, witness, clearance)
    elif kind == SEALED:
        obstacles = _gaps(random, witness, clearance, sealed=True)
    else:
        sensing_range = random.uniform(3, 5) * max(5.0, witness.radius)
        if random.random() < 0.6:
            obstacles = _forest(random, witness, clearance, random.uniform(0.005, 0.015))
        else:
            obstacles = _trap_ahead(random, witness, 0.6 * sensing_range)
    goal, world = Goal(*witness.end, _GOAL_SIZE), World(obstacles, grid)
    scenario = Scenario(Pose(0.0, 0.0, 0.0), goal, world, sensing_range, f"world {seed}")
    return RandomWorld(seed, kind, scenario, None if kind == SEALED else np.array(witness.rows))


def gap_world(width: float, offset: float = 0.0) -> Scenario:
    """A closed yard, split by a wall 1 m thick with one gap, `offset` metres left of the start."""
    obstacles = _fence(-8, -15, 52, 15) + _wall_with_gaps(25, -15, 15, [(offset, width)], 1.0)
    return Scenario(Pose(0.0, 0.0, 0.0), Goal(42.0, 0.0, _GOAL_SIZE), World(obstacles))


def _forest(
    random: np.random.Generator, witness: _Witness, clearance: float, density: float
) -> list[Obstacle]:
    """Discs and L-shaped walls, `density` to the square metre, wherever the witness is not."""
    witness.wander(random, 3, 1.0)
    swept = witness.swept()
    low, high = np.array(swept.bounds[:2]) - 15, np.array(swept.bounds[2:]) + 15
    obstacles: list[Obstacle] = []
    for x, y in random.uniform(low, high, (round(density * np.prod(high - low)), 2)).tolist():
        obstacle: Obstacle = Disc(x, y, random.uniform(0.2, 1.8))
        if random.random() < 0.2:
            a, b, angle = random.uniform((1.5, 1.5, 0), (4, 4, 2 * math.pi))
            outline = np.array([0, a, a + 0.5j, 0.5 + 0.5j, 0.5 + b * 1j, b * 1j])
            corners = outline * np.exp(1j * angle) + complex(x, y)
            obstacle = Polygon(tuple((corner.real, corner.imag) for corner in corners))
        if swept.distance(obstacle.core) - obstacle.radius >= clearance:
            obstacles.append(obstacle)
    return obstacles


def _u_shape(mouth: float, back: float, right: float, left: float) -> list[Obstacle]:
    """Three separate walls, open towards -x, so that a sensor finds them one by one."""
    return [
        Polygon.wall((mouth, right), (back, right), _WALL),
        Polygon.wall((mouth, left), (back, left), _WALL),
        Polygon.wall((back, right - _WALL / 2), (back, left + _WALL / 2), _WALL),
    ]


def _trap_ahead(random: np.random.Generator, witness: _Witness, deepest: float) -> list[Obstacle]:
    """A U between the start and the goal, open towards the start."""
    side, across = random.choice([-1, 1]), random.uniform(4, 9)
    witness.change_lane(side * 1.0, across)
    mouth, lane = witness.end
    witness.straight(random.uniform(6, deepest))
    back = witness.end[0]
    witness.change_lane(-side * 1.0, across)
    witness.straight(3)
    half = abs(lane) - 3.5
    return _u_shape(mouth, back, *sorted([side * half, -side * random.uniform(0.6, 1.2) * half]))


def _trap_around(random: np.random.Generator, witness: _Witness) -> list[Obstacle]:
    """A U around the start, with the goal behind its back wall: the way out leads away."""
    side = random.choice([-1, 1])
    witness.turn(side * math.pi)
    back = witness.swept().bounds[2] + random.uniform(1.5, 5)
    wall = witness.end[1] + side * random.uniform(3.5, 5)
    witness.straight(random.uniform(8, 14))
    mouth = witness.end[0] + 2
    witness.turn(-side * math.pi)
    witness.straight(back - witness.end[0])
    witness.turn(-side * math.pi / 2)
    witness.straight(random.uniform(5, 12))
    return _u_shape(mouth, back, *sorted([wall, -side * random.uniform(3, 6)]))


def _fence(x0: float, y0: float, x1: float, y1: float) -> list[Obstacle]:
    return [*_u_shape(x0, x1, y0, y1), Polygon.wall((x0, y0), (x0, y1), _WALL)]


def _wall_with_gaps(
    x: float, low: float, high: float, gaps: list[tuple[float, float]], thickness: float
) -> list[Obstacle]:
    """A wall along y, with an opening at each (centre, width)."""
    ends = [low, *(y + side * width / 2 for y, width in sorted(gaps) for side in (-1, 1)), high]
    pairs = zip(ends[::2], ends[1::2], strict=True)
    return [Polygon.wall((x, y0), (x, y1), thickness) for y0, y1 in pairs]


def _gaps(
    random: np.random.Generator, witness: _Witness, clearance: float, sealed: bool
) -> list[Obstacle]:
    """A fenced yard, split by two walls that each have a gap and a decoy narrower than the car."""
    width, doors = witness.vehicle.footprint.width, []
    for _ in range(2):
        witness.change_lane(random.choice([-1, 1]) * random.uniform(0.3, 0.9), random.uniform(0, 5))
        witness.straight(4)
        doors.append(witness.end)
        witness.straight(5)
    witness.change_lane(random.uniform(-0.6, 0.6), 1)
    x0, y0, x1, y1 = np.add(witness.swept().bounds, (-4, -10, 6, 10)).tolist()
    obstacles = _fence(x0, y0, x1, y1)
    for number, (x, y) in enumerate(doors):
        gap = width + 2 * clearance + 3 * random.random() ** 2
        decoy = (y + random.choice([-1, 1]) * random.uniform(5.5, 8), 0.9 * width)
        door = (y, 0.95 * width if sealed and number else gap)
        obstacles += _wall_with_gaps(x, y0, y1, [door, decoy], random.uniform(0.3, 1.5))
    return obstacles


def _corridor(
    random: np.random.Generator, witness: _Witness, clearance: float
) -> tuple[list[Obstacle], OccupancyGrid | None]:
    """A winding corridor with blind branches, as walls or as an occupancy grid."""
    witness.wander(random, 4, 1.5)
    cell = 0.2
    free = witness.swept().buffer(clearance + cell + random.uniform(0, 2), quad_segs=4)
    for x, y, yaw, _ in random.choice(witness.rows[len(witness.rows) // 4 :], 2):
        heading, length = yaw + random.uniform(-1.2, 1.2), random.uniform(8, 16)
        tip = (x + length * math.cos(heading), y + length * math.sin(heading))
        free = free.union(shapely.LineString([(x, y), tip]).buffer(2.2, cap_style="flat"))
    if random.random() < 0.5:
        x0, y0, x1, y1 = np.add(free.bounds, (-1, -1, 1, 1)).tolist()
        x, y = np.meshgrid(np.arange(x0, x1, cell) + cell / 2, np.arange(y0, y1, cell) + cell / 2)
        cells = np.where(shapely.contains_xy(free, x, y), 0, 100)
        return [], OccupancyGrid(cells, cell, (x0, y0, 0.0))
    walls: list[Obstacle] = []
    for ring in shapely.get_rings(free.buffer(_WALL / 2).simplify(cell / 2)):
        corners = list(ring.coords)
        walls += [Polygon.wall(*ends, _WALL) for ends in pairwise(corners)]
    return walls, None
