"""A world as it lies in another frame, widened, and with further obstacles. It copies nothing."""

from __future__ import annotations

from cmath import rect
from collections.abc import Callable, Sequence

import numpy as np
import shapely

from planner_tracker.world.edges import EdgeIndex
from planner_tracker.world.world import World

_GROW = np.array([-1.0, -1.0, 1.0, 1.0])


class Overlay(World):
    """`base`, with its origin at `frame` (x, y, yaw) and `widening` metres around its obstacles.

    `edges` are further rows of (x0, y0, x1, y1, radius), which messages call `name`. Those, and
    the world `beside`, are neither moved nor widened.
    """

    def __init__(
        self,
        base: World,
        frame: Sequence[float] = (0.0, 0.0, 0.0),
        widening: float = 0.0,
        edges: np.ndarray | None = None,
        name: str = "",
        beside: World | None = None,
    ) -> None:
        super().__init__()
        self._base, self._widening, self._name = base, widening, name
        self._shift, self._turn = complex(frame[0], frame[1]), rect(1, frame[2])
        self._moved, self._beside = any(frame), beside or World()
        self._more = EdgeIndex(edges) if edges is not None and len(edges) else None
        self._indexes = [*base._indexes, *self._beside._indexes, *filter(None, [self._more])]
        self.grid = None if self._moved else base.grid
        self.padding = base.padding + widening

    @property
    def bounds(self) -> tuple[float, float, float, float] | None:
        boxes = [self._more.bounds] if self._more else []
        boxes += [np.array(box) for box in filter(None, [self._beside.bounds])]
        if (own := self._base.bounds) is not None:
            boxes.append(self._around(np.array([own]), self._outward)[0])
        if not boxes:
            return None
        x0, y0, x1, y1 = (np.max(np.array(boxes) * _GROW, axis=0) * _GROW).tolist()
        return x0, y0, x1, y1

    def distances(self, shapes: np.ndarray, reach: np.ndarray) -> np.ndarray:
        nearest = self._base.distances(self._inside(shapes), reach + self._widening)
        nearest = np.minimum(nearest - self._widening, self._beside.distances(shapes, reach))
        if self._more:
            nearest = np.minimum(nearest, self._more.distances(shapes, reach))
        return np.asarray(np.maximum(nearest, 0.0))

    def edges_near(self, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        owners, edges = self._base.edges_near(self._around(boxes, self._inward))
        ends = self._outward(edges[:, :4].reshape(-1, 2)).reshape(-1, 4)
        edges = np.column_stack([ends, edges[:, 4] + self._widening])
        box, more = self._beside.edges_near(boxes)
        owners, edges = np.append(owners, box), np.vstack([edges, more])
        if self._more:
            box, edge = self._more.near(boxes)
            owners, edges = np.append(owners, box), np.vstack([edges, self._more.edges[edge]])
        return owners, edges

    def covers(self, points: np.ndarray) -> np.ndarray:
        return np.asarray(self._base.covers(self._inside(points)) | self._beside.covers(points))

    def describe_nearest(self, shape: shapely.Geometry) -> str:
        shapes, far = np.array([shape]), np.array([100.0])
        inside = self._inside(shapes)
        own = self._base.distances(inside, far)[0] - self._widening
        beside = self._beside.distances(shapes, far)[0]
        if self._more and self._more.distances(shapes, far)[0] < min(own, beside):
            return self._name
        if beside < own:
            return self._beside.describe_nearest(shape)
        return self._base.describe_nearest(inside[0])

    def shape(self, inflation: float = 0.0) -> shapely.Geometry:
        parts = [shapely.transform(self._base.shape(inflation + self._widening), self._outward)]
        parts.append(self._beside.shape(inflation))
        if self._more:
            edges = self._more.edges
            lines = shapely.linestrings(edges[:, :4].reshape(-1, 2, 2))
            parts.extend(shapely.buffer(lines, edges[:, 4] + inflation, quad_segs=3))
        return shapely.union_all(parts)

    def _inside(self, shapes: np.ndarray) -> np.ndarray:
        return np.asarray(shapely.transform(shapes, self._inward)) if self._moved else shapes

    def _inward(self, points: np.ndarray) -> np.ndarray:
        moved = (points @ (1, 1j) - self._shift) / self._turn
        return np.column_stack([moved.real, moved.imag])

    def _outward(self, points: np.ndarray) -> np.ndarray:
        moved = points @ (1, 1j) * self._turn + self._shift
        return np.column_stack([moved.real, moved.imag])

    def _around(self, boxes: np.ndarray, move: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Boxes that hold these, once they are moved and widened."""
        corners = move(boxes[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 2)).reshape(-1, 4, 2)
        return np.hstack([corners.min(axis=1), corners.max(axis=1)]) + self._widening * _GROW
