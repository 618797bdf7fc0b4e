"""A scenario: where the vehicle starts, where it is to go, and what is in the way."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from planner_tracker.reading.documents import read_yaml
from planner_tracker.reading.fields import Fields
from planner_tracker.world import Disc, Obstacle, Polygon, World
from planner_tracker.world.lidar_keys import LIDAR_KEYS, read_lidar_keys
from planner_tracker.world.map_file import load_map
from planner_tracker.world.moving import MovingDisc
from planner_tracker.world.obstacles import (
    MAX_COORDINATE,
    MAX_OBSTACLES,
    MAX_RADIUS,
    require_coordinates,
)
from planner_tracker.world.scans import Lidar

MAX_SCENARIO_BYTES = 8 * 2**20
MAX_GOALS = 10_000
YAW_TOLERANCE = 0.25
"""Radians, for a goal that has a heading and states no tolerance."""


class Pose(NamedTuple):
    """Metres, and radians counter-clockwise from the x axis, of the model's reference point.

    That is the centre of mass for the tyre model, and the rear axle's middle for the kinematic.
    """

    x: float
    y: float
    yaw: float


@dataclass(frozen=True)
class Goal:
    """An axis-aligned square in which the model's reference point is to come to rest.

    Raises ValueError for an impossible one.
    """

    x: float
    y: float
    size: float
    """The side, in metres."""
    yaw: float | None = None
    """The heading to rest at, in radians; None for any."""
    yaw_tolerance: float = YAW_TOLERANCE

    def __post_init__(self) -> None:
        require_coordinates(self.x, self.y)
        if not 0 < self.size <= MAX_COORDINATE:
            raise ValueError(f"the goal's size must be positive and finite, not {self.size:g}")
        if not math.isfinite(self.yaw or 0.0):
            raise ValueError("the goal's yaw must be finite")
        if not 0 < self.yaw_tolerance <= math.pi:
            raise ValueError(
                f"the yaw tolerance must be above 0 and at most π, not {self.yaw_tolerance:g}"
            )

    def contains(self, x: float, y: float, yaw: float | None = None) -> bool:
        """Whether the point is in the square, and a given `yaw` is within the tolerance."""
        turned = 0.0 if yaw is None or self.yaw is None else yaw - self.yaw
        if not abs((turned + math.pi) % math.tau - math.pi) <= self.yaw_tolerance:
            return False
        return bool(max(abs(x - self.x), abs(y - self.y)) <= self.size / 2)

    def __str__(self) -> str:
        return f"the goal at ({self.x:.2f}, {self.y:.2f})"


@dataclass(frozen=True)
class Scenario:
    """The vehicle starts at rest."""

    start: Pose
    goal: Goal
    """The last one, in which the drive ends."""
    world: World
    sensing_range: float | None = None
    """Metres within which obstacles become known; None if all are known from the start."""
    source: str = "scenario"
    """The file, for messages."""
    warnings: tuple[str, ...] = ()
    """What is legal in the files but probably not meant; commands show these."""
    earlier_goals: tuple[Goal, ...] = ()
    """To rest in, in order, before `goal`."""
    lidar: Lidar | None = None
    """If there is one, the obstacles are known only through it."""
    moving: tuple[MovingDisc, ...] = ()
    obstacle_speed: float = 0.0
    """m/s: the most that anything, seen or unseen, is assumed to move."""
    map_known: bool = True
    """Whether a vehicle with a lidar is given the map, too."""

    @property
    def known_world(self) -> World:
        """What the planner may be told without a lidar's help."""
        if self.lidar is None:
            return self.world
        return World((), self.world.grid if self.map_known else None)

    @property
    def goals(self) -> tuple[Goal, ...]:
        """All goals, in order."""
        return (*self.earlier_goals, self.goal)


def load_scenario(path: str | Path) -> Scenario:
    """Read a scenario and its map. Raises InputError, naming the file, the key and the cause."""
    path = Path(path)
    fields = read_yaml(path, MAX_SCENARIO_BYTES)
    keys = ("start", "goal", "goals", "obstacles", "map", "unknown_is_free", "sensing_range")
    fields.only(*keys, *LIDAR_KEYS)
    start = fields.section("start").only("x", "y", "yaw")
    pose = Pose(*_position(start), start.angle("yaw"))
    *earlier, goal = _goals(fields)
    sensing_range = fields.number("sensing_range", None, positive=True)

    entries = fields.sections("obstacles", optional=True)
    if len(entries) > MAX_OBSTACLES:
        raise fields.error("obstacles", f"has {len(entries):,}; the limit is {MAX_OBSTACLES:,}")
    obstacles = [_obstacle(entry) for entry in entries]

    grid = None
    warnings: tuple[str, ...] = ()
    unknown_is_free = fields.flag("unknown_is_free", False)
    if "map" in fields:
        map_path = path.parent / fields.text("map")
        if not map_path.is_file():
            raise fields.error("map", f"{map_path} is no file; the path is relative to this one")
        if map_path.suffix.lower() in (".pgm", ".png", ".bmp"):
            raise fields.error("map", "names an image; name the map's YAML file instead")
        grid, warnings = load_map(map_path, unknown_is_free)
    try:
        world = World(obstacles, grid)
    except ValueError as error:
        raise fields.error("obstacles", str(error)) from None
    seeing, cautions = read_lidar_keys(fields)
    warnings += cautions
    return Scenario(pose, goal, world, sensing_range, str(path), warnings, tuple(earlier), **seeing)


def _goals(fields: Fields) -> list[Goal]:
    if "goals" not in fields:
        return [_goal(fields.section("goal"))]
    if "goal" in fields:
        raise fields.error("goals", "stands instead of `goal`; give one of the two")
    entries = fields.sections("goals")
    if not 1 <= len(entries) <= MAX_GOALS:
        raise fields.error("goals", f"needs 1 to {MAX_GOALS:,} goals, and has {len(entries):,}")
    return [_goal(entry) for entry in entries]


def _goal(fields: Fields) -> Goal:
    fields.only("x", "y", "size", "yaw", "yaw_tolerance")
    x, y = _position(fields)
    size = fields.number("size", positive=True, maximum=MAX_COORDINATE)
    if "yaw" not in fields:
        if "yaw_tolerance" in fields:
            raise fields.error("yaw_tolerance", "needs a `yaw`")
        return Goal(x, y, size)
    tolerance = fields.angle("yaw_tolerance", YAW_TOLERANCE, limit=3.15, positive=True)
    return Goal(x, y, size, fields.angle("yaw"), min(tolerance, math.pi))


def _position(fields: Fields) -> tuple[float, float]:
    x, y = (fields.number(key, minimum=-MAX_COORDINATE, maximum=MAX_COORDINATE) for key in "xy")
    return x, y


def _obstacle(fields: Fields) -> Obstacle:
    fields.only("x", "y", "radius", "polygon")
    if "polygon" not in fields:
        return Disc(*_position(fields), fields.number("radius", positive=True, maximum=MAX_RADIUS))
    for key in ("x", "y", "radius"):
        if key in fields:
            raise fields.error(key, "belongs to a disc; an obstacle is a disc or a polygon")
    corners = []
    for number, corner in enumerate(fields.items("polygon")):
        key = f"polygon[{number}]"
        x, y = (fields.to_number(key, value) for value in fields.to_list(key, corner, 2))
        corners.append((x, y))
    try:
        return Polygon(tuple(corners))
    except ValueError as error:
        raise fields.error("polygon", str(error)) from None
