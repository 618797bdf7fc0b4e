"""Maps and obstacles in standard ROS messages, and in other frames, without importing ROS.

The conventions are those of `messages`: readers raise ValueError, and builders take `make`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from planner_tracker.messages import (
    MAP,
    OBSTACLES,
    TYPES,
    Make,
    header,
    pose_message,
    read_yaw,
    time_message,
)
from planner_tracker.motion.track import Track
from planner_tracker.scenario import Goal
from planner_tracker.world import Disc, Obstacle, OccupancyGrid, Polygon
from planner_tracker.world.grid import FREE, OCCUPIED, UNKNOWN

# Of visualization_msgs/Marker.
CUBE, SPHERE, CYLINDER, LINE_STRIP, LINE_LIST, TEXT = 1, 2, 3, 4, 5, 9
ADD, DELETE, DELETE_ALL = 0, 2, 3

MAX_TILT = 0.02
"""Radians by which a map, an obstacle or a frame may lean and still count as level."""


class Placement(NamedTuple):
    """Where one frame lies in another, in the plane."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0

    @classmethod
    def read(cls, position: Any, orientation: Any) -> Placement:
        """From a pose or a transform. A quaternion of zeros means no rotation, as in RViz."""
        q = orientation
        if not (q.x or q.y or q.z or q.w):
            return cls(position.x, position.y, 0.0)
        tilt = 2 * math.atan2(math.hypot(q.x, q.y), math.hypot(q.z, q.w))
        if not tilt <= MAX_TILT:
            raise ValueError(f"it is tilted by {tilt:.3f} rad, and the planner works in a plane")
        return cls(position.x, position.y, read_yaw(q))

    def point(self, x: float, y: float) -> tuple[float, float]:
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return self.x + cos * x - sin * y, self.y + sin * x + cos * y

    def goal(self, goal: Goal) -> Goal:
        """The centre and the heading move; the square stays aligned with the axes."""
        x, y = self.point(goal.x, goal.y)
        if isinstance(goal, Track) and any(self):
            goal = replace(goal, via=tuple(self.point(*point) for point in goal.via))
        return replace(goal, x=x, y=y, yaw=None if goal.yaw is None else goal.yaw + self.yaw)

    def obstacle(self, obstacle: Obstacle) -> Obstacle:
        if not any(self):
            return obstacle
        if isinstance(obstacle, Disc):
            return Disc(*self.point(obstacle.x, obstacle.y), obstacle.radius)
        return Polygon(tuple(self.point(x, y) for x, y in obstacle.vertices))

    def grid(self, grid: OccupancyGrid) -> OccupancyGrid:
        if not any(self):
            return grid
        x, y, yaw = grid.origin
        origin = (*self.point(x, y), yaw + self.yaw)
        return OccupancyGrid(_trinary(grid), grid.resolution, origin, grid.unknown_is_free)


def _trinary(grid: OccupancyGrid) -> np.ndarray:
    """The cells as free, occupied or unknown, so that no threshold is needed to read them."""
    cells = np.where(grid.blocked, np.int8(OCCUPIED), np.int8(FREE))
    cells[grid.cells < 0] = UNKNOWN
    return cells


def read_grid(message: Any, unknown_is_free: bool = False, free_up_to: int = FREE) -> OccupancyGrid:
    """A nav_msgs/OccupancyGrid, in the frame of its header."""
    info, cells = message.info, np.asarray(message.data, dtype=np.int8)
    if cells.size != info.height * info.width:
        raise ValueError(f"it is {info.width} by {info.height} cells, but has {cells.size} values")
    # The field is a float32: 0.05 must not arrive as 0.050000000745.
    resolution = float(str(np.float32(info.resolution)))
    origin = Placement.read(info.origin.position, info.origin.orientation)
    rows = cells.reshape(info.height, info.width)
    return OccupancyGrid(rows, resolution, origin, unknown_is_free, free_up_to)


def grid_message(make: Make, time: float, grid: OccupancyGrid, frame: str = "odom") -> Any:
    height, width = grid.cells.shape
    info = make(
        "nav_msgs/msg/MapMetaData",
        map_load_time=time_message(make, time),
        resolution=float(grid.resolution),
        width=width,
        height=height,
        origin=pose_message(make, *grid.origin),
    )
    data = _trinary(grid).ravel().tolist()
    return make(TYPES[MAP], header=header(make, time, frame), info=info, data=data)


def read_obstacle(marker: Any) -> Obstacle:
    """The ground that one marker covers, in the frame of its header."""
    place = Placement.read(marker.pose.position, marker.pose.orientation)
    length, width = marker.scale.x, marker.scale.y
    if marker.type == LINE_STRIP:
        return place.obstacle(Polygon(tuple((point.x, point.y) for point in marker.points)))
    if marker.type not in (CUBE, SPHERE, CYLINDER):
        raise ValueError(f"its type is {marker.type}; use CYLINDER, SPHERE, CUBE or LINE_STRIP")
    if not (length > 0 and width > 0):
        raise ValueError("its scale.x and scale.y must be positive")
    if marker.type == CUBE:
        return place.obstacle(Polygon.wall((-length / 2, 0.0), (length / 2, 0.0), width))
    return Disc(place.x, place.y, max(length, width) / 2)


def read_obstacles(message: Any) -> list[Obstacle]:
    """The obstacles that one MarkerArray adds."""
    return [read_obstacle(marker) for marker in message.markers if marker.action == ADD]


def apply_markers(
    known: dict[tuple[str, int], Any], message: Any, read: Callable[[Any], Any]
) -> None:
    """Change what is known by namespace and id, as RViz does for a MarkerArray.

    An action that RViz does not know adds its marker, since to drop it would hide an obstacle.
    """
    for entry in message.markers:
        if entry.action == DELETE_ALL:
            for key in [key for key in known if entry.ns in ("", key[0])]:
                del known[key]
        elif entry.action == DELETE:
            known.pop((entry.ns, entry.id), None)
        else:
            known[entry.ns, entry.id] = read(entry)


def marker(
    make: Make,
    frame: str,
    name: str,
    kind: int,
    colour: Sequence[float],
    scale: Sequence[float],
    points: Iterable[Sequence[float]] = (),
    at: Sequence[float] = (0.0, 0.0),
    **fields: Any,
) -> Any:
    """A Marker. Unlike the other builders, this leaves the unused fields to rclpy's defaults."""
    return make(
        "visualization_msgs/msg/Marker",
        header=header(make, 0.0, frame),  # Time zero: RViz uses the latest transform.
        ns=name,
        type=kind,
        pose=pose_message(make, at[0], at[1], 0.0),
        scale=make("geometry_msgs/msg/Vector3", **dict(zip("xyz", map(float, scale), strict=True))),
        color=make("std_msgs/msg/ColorRGBA", **dict(zip("rgba", map(float, colour), strict=True))),
        points=[make("geometry_msgs/msg/Point", x=float(x), y=float(y)) for x, y in points],
        **fields,
    )


def obstacles_message(make: Make, obstacles: Iterable[Obstacle], frame: str = "odom") -> Any:
    """The MarkerArray from which `read_obstacles` gives these obstacles."""
    markers = []
    for number, obstacle in enumerate(obstacles):
        shape: dict[str, Any]
        if isinstance(obstacle, Disc):
            size = 2 * obstacle.radius
            shape = {"kind": CYLINDER, "scale": (size, size, 1), "at": (obstacle.x, obstacle.y)}
        else:
            ring = (*obstacle.vertices, obstacle.vertices[0])
            shape = {"kind": LINE_STRIP, "scale": (0.05, 0, 0), "points": ring}
        markers.append(marker(make, frame, "scenario", colour=(1, 0.5, 0, 1), id=number, **shape))
    return make(TYPES[OBSTACLES], markers=markers)
