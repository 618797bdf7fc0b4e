"""Returns from ground that counted as free. Whatever sent them may leave again."""

from __future__ import annotations

import math

import numpy as np
import shapely

from planner_tracker.world.view import View, areas_of


def without_discs(
    ground: shapely.Geometry, points: np.ndarray, radii: np.ndarray
) -> shapely.Geometry:
    if not len(points):
        return ground
    centres = shapely.points(points.real, points.imag)
    discs = shapely.buffer(centres, radii / math.cos(math.pi / 8), quad_segs=2)
    return areas_of(shapely.difference(ground, shapely.union_all(discs)))


class Doubts:
    """The disc around such a return may reach where no scanner looks, as under the vehicle, and
    no scan could show that part free again. So it is given back once the return has gone.
    """

    def __init__(self) -> None:
        self.ground = shapely.Polygon()
        """What was free before the returns came."""
        self._points, self._radii = np.empty(0, complex), np.empty(0)
        self._sources = np.empty(0, str)

    def __len__(self) -> int:
        return len(self._points)

    def take(
        self, ground: shapely.Geometry, points: np.ndarray, radii: np.ndarray, source: str
    ) -> shapely.Geometry:
        """The ground without the discs around these returns."""
        if len(points):
            self.ground = areas_of(shapely.union(self.ground, ground))
            self._points = np.append(self._points, points)
            self._radii = np.append(self._radii, radii)
            self._sources = np.append(self._sources, [source] * len(points))
        return without_discs(ground, points, radii)

    def give_back(self, ground: shapely.Geometry, view: View) -> shapely.Geometry:
        """The ground with the discs of those returns that their own scanner now sees through."""
        if not len(self):
            return ground
        gone = (self._sources == view.scan.source) & view.sees_through(self._points)
        if not gone.any():
            return ground
        cleared = without_discs(self.ground, self._points[~gone], self._radii[~gone])
        self._keep(~gone)
        return areas_of(shapely.union(ground, cleared))

    def narrow(self, ground: shapely.Geometry, metres: float) -> None:
        """Only this is left of `ground`, and each return may be misplaced by so much more."""
        self.ground, self._radii = ground, self._radii + metres
        centres = shapely.points(self._points.real, self._points.imag)
        self._keep(shapely.dwithin(ground, centres, self._radii))

    def _keep(self, which: np.ndarray) -> None:
        self._points, self._radii = self._points[which], self._radii[which]
        self._sources = self._sources[which]
        if not len(self):
            self.ground = shapely.Polygon()
