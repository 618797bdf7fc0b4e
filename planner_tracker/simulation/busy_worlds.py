"""Seeded halls with blind corners, and discs that cross them and never give way."""

from __future__ import annotations

import math
from random import Random
from typing import Any

import shapely

from planner_tracker.scenario import Goal, Pose, Scenario
from planner_tracker.world import Polygon, World
from planner_tracker.world.moving import MovingDisc
from planner_tracker.world.scans import Lidar

MOST_DISCS = 10
_RADIUS = 0.25


def busy_world(certificate: Any, seed: int, obstacle_speed: float = 1.0) -> Scenario:
    """A walled hall with two walls that jut in from opposite sides, and up to two pillars.

    The goal is behind both. Gaps leave the room that passive safety needs at that speed. Half the
    discs go at the full speed, and the first two pass close behind the walls' ends.
    """
    random, footprint = Random(seed), certificate.vehicle.footprint
    gap = 2.8 * obstacle_speed + 4 * footprint.width
    length, width = 3.6 * gap, gap * random.uniform(1.6, 2.0)
    side, corners = random.choice((-1, 1)), []
    rim = [(0, -width / 2), (length, -width / 2), (length, width / 2), (0, width / 2)]
    walls = [Polygon.wall(rim[k - 1], rim[k], 0.2) for k in range(4)]
    for share in (1 / 3, 2 / 3):
        x, side = length * share + random.uniform(-0.08, 0.08) * gap, -side
        corners.append((x, side * (gap * random.uniform(1.0, 1.15) - width / 2)))
        walls.append(Polygon.wall((x, side * width / 2), corners[-1], random.uniform(0.2, 0.5)))
    for _ in range(random.randint(0, 2)):
        x, y = random.uniform(0.1, 0.9) * length, random.choice((-1, 1)) * (width / 2 - 0.3)
        if not any(abs(x - cx) < gap / 2 for cx, _ in corners):
            walls.append(Polygon.wall((x - 0.2, y), (x + 0.2, y), 0.4))
    start = Pose(0.55 * gap, -side * random.uniform(0, 0.2) * gap, random.uniform(-0.8, 0.8))
    goal = Goal(length - 0.55 * gap, side * random.uniform(0, 0.2) * gap, 3 * footprint.width)
    solid = shapely.union_all([wall.core for wall in walls])
    discs: list[MovingDisc] = []
    count = random.randint(1, MOST_DISCS)
    while len(discs) < count:
        points = [(random.uniform(0, length), random.uniform(-0.5, 0.5) * width) for _ in "ab"]
        if len(discs) < len(corners):
            x = corners[len(discs)][0] + random.uniform(0.5, 1.0)
            points = [(x, (width / 2 - 0.5) * random.uniform(0.3, 1) * end) for end in (1, -1)]
            random.shuffle(points)
        line = shapely.LineString(points)
        clear = line.distance(solid) > _RADIUS and math.dist(points[0], start[:2]) > gap / 2
        if clear and line.length > gap:
            speed = obstacle_speed * random.choice((1.0, random.uniform(0.3, 1.0)))
            discs.append(MovingDisc(_RADIUS, speed, tuple(points)))
    lidar = Lidar(x=(footprint.front - footprint.rear) / 2, period=0.1)
    return Scenario(
        start,
        goal,
        World(walls),
        source=f"busy world {seed}",
        lidar=lidar,
        moving=tuple(discs),
        obstacle_speed=obstacle_speed,
    )
