"""Discs and polygons, and the limits on how many a world may hold."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

MAX_OBSTACLES = 100_000
MAX_VERTICES = 1_000_000
"""Of all polygons together."""
MAX_COORDINATE = 1e7
"""Metres from the origin: enough for UTM, and a float still resolves nanometres."""
MAX_RADIUS = 1e4


def require_coordinates(*values: float) -> None:
    """Raise ValueError unless every value is a finite coordinate within the limit."""
    if not all(abs(value) <= MAX_COORDINATE for value in values):
        raise ValueError(f"coordinates must be finite and within ±{MAX_COORDINATE:g} m")


@dataclass(frozen=True)
class Disc:
    """A round obstacle, in metres. Raises ValueError for an impossible one."""

    x: float
    y: float
    radius: float

    def __post_init__(self) -> None:
        require_coordinates(self.x, self.y)
        if not 0 < self.radius <= MAX_RADIUS:
            raise ValueError(f"the radius must be above 0 and at most {MAX_RADIUS:g} m")

    @cached_property
    def core(self) -> shapely.Geometry:
        """The obstacle is all that lies within `radius` of this."""
        return shapely.Point(self.x, self.y)

    @cached_property
    def edges(self) -> np.ndarray:
        """One row of (x0, y0, x1, y1, radius)."""
        return np.array([[self.x, self.y, self.x, self.y, self.radius]], dtype=float)

    def __str__(self) -> str:
        return f"the disc of radius {self.radius:.3g} m at ({self.x:.2f}, {self.y:.2f})"


@dataclass(frozen=True)
class Polygon:
    """A filled polygon, convex or not, in metres. Raises ValueError if its edges cross."""

    vertices: tuple[tuple[float, float], ...]

    def __post_init__(self) -> None:
        vertices = tuple((float(x), float(y)) for x, y in self.vertices)
        if len(vertices) > 1 and vertices[0] == vertices[-1]:
            vertices = vertices[:-1]
        object.__setattr__(self, "vertices", vertices)
        require_coordinates(*(value for vertex in vertices for value in vertex))
        if len(set(vertices)) < 3:
            raise ValueError("a polygon needs at least three different corners")
        if self.core.convex_hull.area == 0:
            raise ValueError("its corners lie on one line; give a wall some thickness")
        if not self.core.is_valid:
            raise ValueError(
                f"its edges cross or touch ({shapely.is_valid_reason(self.core)}); "
                "list the corners in order around the outline"
            )

    @classmethod
    def wall(cls, start: tuple[float, float], end: tuple[float, float], width: float) -> Polygon:
        """The rectangle of that width whose centre line runs from `start` to `end`."""
        (x0, y0), (x1, y1) = start, end
        scale = width / 2 / math.dist(start, end)
        dx, dy = (y0 - y1) * scale, (x1 - x0) * scale
        return cls(((x0 - dx, y0 - dy), (x1 - dx, y1 - dy), (x1 + dx, y1 + dy), (x0 + dx, y0 + dy)))

    @property
    def radius(self) -> float:
        """Zero: a polygon is its own core."""
        return 0.0

    @cached_property
    def core(self) -> shapely.Geometry:
        """The filled polygon."""
        return shapely.Polygon(self.vertices)

    @cached_property
    def edges(self) -> np.ndarray:
        """A row of (x0, y0, x1, y1, 0) for each edge."""
        corners = np.array(self.vertices)
        return np.column_stack([corners, np.roll(corners, -1, axis=0), np.zeros(len(corners))])

    def __str__(self) -> str:
        x, y = self.vertices[0]
        return f"the polygon with a corner at ({x:.2f}, {y:.2f})"


Obstacle = Disc | Polygon
