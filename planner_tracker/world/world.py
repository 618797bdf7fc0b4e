"""A set of obstacles and a map, with exact distances to them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import ArrayLike

from planner_tracker.world.edges import EdgeIndex
from planner_tracker.world.grid import OccupancyGrid
from planner_tracker.world.obstacles import MAX_OBSTACLES, MAX_VERTICES, Obstacle, Polygon

if TYPE_CHECKING:
    from planner_tracker.specs.tyre import Footprint


def footprint_corners(poses: ArrayLike, footprint: Footprint) -> np.ndarray:
    """Corners (n, 4, 2), counter-clockwise from the front left, for centre-of-mass poses (n, 3)."""
    x, y, yaw = np.asarray(poses, dtype=float).reshape(-1, 3).T[:, :, None]
    along = np.array([footprint.front, -footprint.rear, -footprint.rear, footprint.front])
    across = footprint.width / 2 * np.array([1.0, 1.0, -1.0, -1.0])
    cos, sin = np.cos(yaw), np.sin(yaw)
    return np.stack([x + cos * along - sin * across, y + sin * along + cos * across], axis=-1)


class World:
    """Immutable obstacles and an optional grid. Raises ValueError beyond the size limits."""

    padding = 0.0
    """Metres of its edges' radii that are common to them all."""
    tolerance = 0.0
    """Metres by which it may come nearer to a route than that asked, before the route is void."""
    shifts = False
    """Whether a correction of its frame has just moved it, which breaks no assumption."""
    unseen: Mapping[int, World | None] = MappingProxyType({})
    """For a direction of travel that no lidar watches: its own world, or None if it is barred."""

    def __init__(
        self, obstacles: Iterable[Obstacle] = (), grid: OccupancyGrid | None = None
    ) -> None:
        self.obstacles, self.grid = tuple(obstacles), grid
        if len(self.obstacles) > MAX_OBSTACLES:
            raise ValueError(f"{len(self.obstacles):,} obstacles; the limit is {MAX_OBSTACLES:,}")
        polygons = [obstacle for obstacle in self.obstacles if isinstance(obstacle, Polygon)]
        vertices = sum(len(polygon.vertices) for polygon in polygons)
        if vertices > MAX_VERTICES:
            raise ValueError(f"{vertices:,} polygon corners; the limit is {MAX_VERTICES:,}")
        self._filled = shapely.STRtree([polygon.core for polygon in polygons]) if polygons else None
        self._indexes = [grid.index] if grid and grid.index else []
        if self.obstacles:
            self._indexes.append(EdgeIndex(np.concatenate([o.edges for o in self.obstacles])))

    @property
    def bounds(self) -> tuple[float, float, float, float] | None:
        """(x0, y0, x1, y1) around every outline, or None if there is none."""
        if not self._indexes:
            return None
        each = np.array([index.bounds for index in self._indexes])
        x0, y0, x1, y1 = each[:, :2].min(axis=0).tolist() + each[:, 2:].max(axis=0).tolist()
        return x0, y0, x1, y1

    def clearance(self, poses: ArrayLike, footprint: Footprint) -> np.ndarray:
        """Exact metres from the footprint at each centre-of-mass pose (n, 3) to any obstacle.

        Zero means contact or overlap, and infinity an empty world.
        """
        corners = footprint_corners(poses, footprint)
        if not np.isfinite(corners).all():
            raise ValueError("the poses must be finite")
        shapes = shapely.polygons(corners)
        result = np.full(len(shapes), np.inf)
        for first in range(0, len(shapes), 512):  # in blocks, to bound the memory for pairs
            left, reach = np.arange(first, min(first + 512, len(shapes))), footprint.width
            while len(left):
                result[left] = self.distances(shapes[left], np.full(len(left), reach))
                left = left[result[left] > reach] if self._indexes else left[:0]
                reach *= 2
        return result

    def distances(self, shapes: np.ndarray, reach: np.ndarray) -> np.ndarray:
        """From each convex shapely shape to the nearest obstacle, and zero if they overlap.

        The result is exact where it is at most that shape's `reach`, and above `reach` elsewhere.
        """
        nearest = np.full(len(shapes), np.inf)
        for index in self._indexes:
            nearest = np.minimum(nearest, index.distances(shapes, reach))
        if self._filled is not None or self.grid is not None:
            # A shape that meets no outline is wholly inside an obstacle or wholly outside.
            nearest[self.covers(shapely.centroid(shapes))] = 0.0
        return np.maximum(nearest, 0.0)

    def edges_near(self, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each edge near one of the boxes (n, 4): that box, and (x0, y0, x1, y1, radius)."""
        owners, edges = [np.empty(0, dtype=np.intp)], [np.empty((0, 5))]
        for index in self._indexes:
            box, edge = index.near(boxes)
            owners.append(box)
            edges.append(index.edges[edge])
        return np.concatenate(owners), np.concatenate(edges)

    def describe_nearest(self, shape: shapely.Geometry) -> str:
        """Name the obstacle nearest to a shape, for a message."""
        found = []
        if self.obstacles:
            apart = shapely.distance(shape, [obstacle.core for obstacle in self.obstacles])
            apart -= [obstacle.radius for obstacle in self.obstacles]
            found.append((float(apart.min()), str(self.obstacles[int(apart.argmin())])))
        if self.grid is not None:
            apart = World((), self.grid).distances(np.array([shape]), np.array([10.0]))
            found.append((float(apart[0]), self.grid.describe(*shape.centroid.coords[0])))
        return min(found)[1] if found else "nothing"

    def shape(self, inflation: float = 0.0) -> shapely.Geometry:
        """All obstacles, grown by `inflation` metres, as one (multi)polygon for drawing."""
        parts = [o.core.buffer(o.radius + inflation, quad_segs=12) for o in self.obstacles]
        if self.grid is not None:
            parts.extend(shapely.buffer(shapely.get_parts(self.grid.shape), inflation, quad_segs=3))
        return shapely.union_all(parts)

    def outlines(self, inflation: float = 0.0) -> list[np.ndarray]:
        """Closed rings (n, 2) of `shape`: outer ones counter-clockwise, and holes clockwise."""
        parts = [part for part in shapely.get_parts(self.shape(inflation)) if not part.is_empty]
        oriented = [shapely.geometry.polygon.orient(part) for part in parts]
        return [np.array(ring.coords) for p in oriented for ring in (p.exterior, *p.interiors)]

    def covers(self, points: np.ndarray) -> np.ndarray:
        """Whether each shapely point is inside a polygon or in blocked space of the grid."""
        covered = np.zeros(len(points), dtype=bool)
        if self.grid is not None:
            covered |= self.grid.covers(shapely.get_coordinates(points))
        if self._filled is not None:
            covered[self._filled.query(points, predicate="intersects")[0]] = True
        return covered
