"""An index of obstacle outlines, so that a query costs what is near and not what exists."""

from __future__ import annotations

import numpy as np
import shapely


class EdgeIndex:
    """Rows of (x0, y0, x1, y1, radius): each is all that lies within `radius` of a line segment."""

    def __init__(self, edges: np.ndarray) -> None:
        self.edges = edges
        starts, ends, radii = edges[:, :2], edges[:, 2:4], edges[:, 4:]
        low, high = np.minimum(starts, ends) - radii, np.maximum(starts, ends) + radii
        self._lines = shapely.linestrings(edges[:, :4].reshape(-1, 2, 2))
        # The tree reads only envelopes. A disc's is that of a diagonal of its bounding square.
        envelopes = self._lines.copy()
        discs = radii[:, 0] > 0
        envelopes[discs] = shapely.linestrings(np.stack([low[discs], high[discs]], axis=1))
        points = (starts == ends).all(axis=1)
        self._lines[points] = shapely.points(starts[points])
        self._tree = shapely.STRtree(envelopes)
        self.bounds = np.concatenate([low.min(axis=0), high.max(axis=0)])

    def near(self, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Index pairs (box, edge), with every edge that meets a box of (x0, y0, x1, y1)."""
        box, edge = self._tree.query(shapely.linestrings(boxes.reshape(-1, 2, 2)))
        return box, edge

    def distances(self, shapes: np.ndarray, reach: np.ndarray) -> np.ndarray:
        """From each shape to the nearest edge: exact where it is below `reach`, else no less."""
        grown = shapely.bounds(shapes) + reach[:, None] * (-1.0, -1.0, 1.0, 1.0)
        shape, edge = self.near(grown)
        nearest = np.full(len(shapes), np.inf)
        if len(shape):
            apart = shapely.distance(shapes[shape], self._lines[edge]) - self.edges[edge, 4]
            np.minimum.at(nearest, shape, apart)
        return nearest
