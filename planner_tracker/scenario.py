"""A scenario: where the vehicle starts, where it is to go, and what is in the way."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from planner_tracker.reading.documents import read_yaml
from planner_tracker.reading.fields import Fields
from planner_tracker.world import Disc, Obstacle, Polygon, World
from planner_tracker.world.map_file import load_map
from planner_tracker.world.obstacles import (
    MAX_COORDINATE,
    MAX_OBSTACLES,
    MAX_RADIUS,
    require_coordinates,
)

MAX_SCENARIO_BYTES = 8 * 2**20


class Pose(NamedTuple):
    """Of the centre of mass: metres, and radians counter-clockwise from the x axis."""

    x: float
    y: float
    yaw: float


@dataclass(frozen=True)
class Goal:
    """An axis-aligned square in which the centre of mass is to come to rest, at any heading.

    Raises ValueError for an impossible one.
    """

    x: float
    y: float
    size: float
    """The side, in metres."""

    def __post_init__(self) -> None:
        require_coordinates(self.x, self.y)
        if not 0 < self.size <= MAX_COORDINATE:
            raise ValueError(f"the goal's size must be positive and finite, not {self.size:g}")

    def contains(self, x: float, y: float) -> bool:
        """Whether the point is in the square."""
        return bool(max(abs(x - self.x), abs(y - self.y)) <= self.size / 2)

    def __str__(self) -> str:
        return f"the goal at ({self.x:.2f}, {self.y:.2f})"


@dataclass(frozen=True)
class Scenario:
    """The vehicle starts at rest."""

    start: Pose
    goal: Goal
    world: World
    sensing_range: float | None = None
    """Metres within which obstacles become known; None if all are known from the start."""
    source: str = "scenario"
    """The file, for messages."""
    warnings: tuple[str, ...] = ()
    """What is legal in the files but probably not meant; commands show these."""


def load_scenario(path: str | Path) -> Scenario:
    """Read a scenario and its map. Raises InputError, naming the file, the key and the cause."""
    path = Path(path)
    fields = read_yaml(path, MAX_SCENARIO_BYTES)
    fields.only("start", "goal", "obstacles", "map", "unknown_is_free", "sensing_range")
    start, goal = fields.section("start"), fields.section("goal")
    start.only("x", "y", "yaw")
    if "yaw" in goal:
        raise goal.error("yaw", "a goal has none: the vehicle stops in it at any heading")
    goal.only("x", "y", "size")
    pose = Pose(*_position(start), start.angle("yaw"))
    square = Goal(*_position(goal), goal.number("size", positive=True, maximum=MAX_COORDINATE))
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
    return Scenario(pose, square, world, sensing_range, str(path), warnings)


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
