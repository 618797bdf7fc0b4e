"""Occupancy grids, as `nav_msgs/OccupancyGrid` and Nav2's map files describe them."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike

from planner_tracker.world.edges import EdgeIndex
from planner_tracker.world.obstacles import require_coordinates

UNKNOWN, FREE, OCCUPIED = -1, 0, 100
MAX_CELLS = 100_000_000
MAX_EDGES = 2_000_000
"""Straight pieces of the outline between free and blocked cells."""


class OccupancyGrid:
    """Square cells, each wholly free or wholly blocked. Raises ValueError for an impossible grid.

    `cells[row, column]` is -1 for unknown, or an occupancy from 0 to 100, as in the ROS message:
    row 0 is at the bottom, and `origin` (x, y, yaw) is the outer corner of cell [0, 0]. A cell is
    free if its occupancy is at most `free_up_to`. Unknown cells, and everything outside the grid,
    are blocked unless `unknown_is_free`.
    """

    def __init__(
        self,
        cells: ArrayLike,
        resolution: float,
        origin: tuple[float, float, float] = (0.0, 0.0, 0.0),
        unknown_is_free: bool = False,
        free_up_to: int = FREE,
    ) -> None:
        self.cells = np.asarray(cells, dtype=np.int8)
        if self.cells.ndim != 2 or not self.cells.size:
            raise ValueError("the map has no cells")
        if self.cells.size > MAX_CELLS:
            raise ValueError(f"the map has {self.cells.size:,} cells; the limit is {MAX_CELLS:,}")
        if not 1e-4 <= resolution <= 100:
            raise ValueError(f"the resolution must be 0.0001 to 100 m a cell, not {resolution:g}")
        require_coordinates(*origin)
        self.resolution, self.origin, self.unknown_is_free = resolution, origin, unknown_is_free
        self.blocked = self.cells > free_up_to
        if not unknown_is_free:
            self.blocked |= self.cells < 0
        cos, sin = math.cos(origin[2]), math.sin(origin[2])
        self._axes = np.array([[cos, sin], [-sin, cos]])
        self._outline = _outline(self.blocked, outside=not unknown_is_free)
        ends = self._to_world(self._outline.reshape(-1, 2)).reshape(-1, 4)
        self.index = EdgeIndex(np.column_stack([ends, np.zeros(len(ends))])) if len(ends) else None

    @property
    def corners(self) -> np.ndarray:
        """The grid's four outer corners, in metres."""
        rows, columns = self.cells.shape
        return self._to_world(np.array([[0, 0], [columns, 0], [columns, rows], [0, rows]]))

    def covers(self, points: np.ndarray) -> np.ndarray:
        """Whether each of the points (n, 2) is in blocked space."""
        row, column, within = self._cells_of(points)
        covered = np.full(len(points), not self.unknown_is_free)
        covered[within] = self.blocked[row, column]
        return covered

    def describe(self, x: float, y: float) -> str:
        """Name the blocked space that holds a point, or that is near it, for a message."""
        row, column, within = self._cells_of(np.array([[x, y]]))
        if not within[0] and not self.unknown_is_free:
            return "the unknown space outside the map"
        if within[0] and self.cells[row[0], column[0]] < 0 and not self.unknown_is_free:
            return "unknown cells of the map"
        return "blocked cells of the map"

    @cached_property
    def shape(self) -> shapely.Geometry:
        """The blocked space, for drawing; blocked space outside is shown as a rim of one cell."""
        rows, columns = self.cells.shape
        rim = shapely.box(-1, -1, columns + 1, rows + 1).exterior
        lines = [rim, *shapely.linestrings(self._outline.reshape(-1, 2, 2).astype(float))]
        faces = shapely.transform(shapely.get_parts(shapely.polygonize(lines)), self._to_world)
        inner = shapely.get_coordinates(shapely.point_on_surface(faces))
        return shapely.MultiPolygon(list(faces[self.covers(inner)]))

    def _to_world(self, points: np.ndarray) -> np.ndarray:
        return np.asarray(points * self.resolution @ self._axes + self.origin[:2])

    def _cells_of(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Row and column of the points that are within the grid, and which those are."""
        local = np.floor((points - self.origin[:2]) @ self._axes.T / self.resolution)
        within = ((local >= 0) & (local < self.cells.shape[::-1])).all(axis=1)
        column, row = local[within].astype(np.intp).T
        return row, column, within


def _outline(blocked: np.ndarray, outside: bool) -> np.ndarray:
    """The longest straight runs between free and blocked cells, as (x0, y0, x1, y1) in cells."""
    padded = np.pad(blocked, 1, constant_values=outside).view(np.int8)
    runs, count = [], 0
    for cells, order in ((padded, [1, 0, 2, 0]), (padded.T, [0, 1, 0, 2])):
        side = cells[1:] - cells[:-1]  # which side of each horizontal cell border is blocked
        changes = side[:, 1:] != side[:, :-1]
        begins = changes & (side[:, 1:] != 0)
        count += int(np.count_nonzero(begins))
        if count > MAX_EDGES:
            raise ValueError(
                f"the outline of the map's blocked cells has over {MAX_EDGES:,} straight pieces, "
                "which is the limit; remove speckle or use a coarser resolution"
            )
        line, first = np.nonzero(begins)
        last = np.nonzero(changes & (side[:, :-1] != 0))[1]
        runs.append(np.column_stack([line, first, last])[:, order])
    return np.concatenate(runs)
