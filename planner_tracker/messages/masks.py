"""Nav2's costmap updates and keep-out masks. Readers raise ValueError."""

from __future__ import annotations

from typing import Any

import numpy as np

from planner_tracker.messages.world import Placement, read_grid
from planner_tracker.world import Polygon
from planner_tracker.world.grid import OCCUPIED
from planner_tracker.world.obstacles import MAX_OBSTACLES


def apply_update(grid: Any, update: Any) -> bool:
    """Write a map_msgs/OccupancyGridUpdate into an rclpy OccupancyGrid. True if that changes."""
    info, (x, y, width, height) = grid.info, (update.x, update.y, update.width, update.height)
    if not (0 <= x <= info.width - width and 0 <= y <= info.height - height):
        raise ValueError(f"an update at cell ({x}, {y}) of {width} by {height} lies outside it")
    if len(update.data) != width * height or len(grid.data) != info.width * info.height:
        raise ValueError(f"an update of {width} by {height} cells has {len(update.data)} values")
    cells = np.frombuffer(grid.data, dtype=np.int8).reshape(info.height, info.width)
    part, new = cells[y : y + height, x : x + width], np.reshape(update.data, (height, width))
    changed = bool((part != new).any())
    part[:] = new
    return changed


def read_keep_out(message: Any) -> tuple[Polygon, ...]:
    """Rectangles that cover a mask's fully occupied cells, in the frame of its header."""
    grid = read_grid(message, unknown_is_free=True, free_up_to=OCCUPIED - 1)
    place, size = Placement(*grid.origin), grid.resolution
    edges = np.diff(np.pad(grid.blocked, ((0, 1), (1, 1))).astype(np.int8), axis=1)
    rectangles: list[Polygon] = []
    began: dict[tuple[int, int], int] = {}
    """The row in which each run of cells began that goes on in this row."""
    for row, changes in enumerate(edges):
        runs = {(left, right) for left, right in np.flatnonzero(changes).reshape(-1, 2).tolist()}
        for left, right in sorted(began.keys() - runs):
            first = began.pop((left, right))
            corners = ((left, first), (right, first), (right, row), (left, row))
            rectangles.append(Polygon(tuple(place.point(x * size, y * size) for x, y in corners)))
        began.update(dict.fromkeys(runs - began.keys(), row))
        if len(rectangles) > MAX_OBSTACLES:
            raise ValueError(f"it is too ragged: it takes over {MAX_OBSTACLES:,} rectangles")
    return tuple(rectangles)
