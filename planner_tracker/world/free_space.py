"""The ground that scans have shown to be free of standing obstacles, and that still counts so."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely

from planner_tracker.world.view import View, areas_of

_MOST_CORNERS = 4000


def shrunk(shape: shapely.Geometry, metres: float) -> shapely.Geometry:
    """By at least so much: a round join is drawn with chords, and GEOS may drop 1% of detail."""
    return shapely.buffer(shape, -1.02 * metres / math.cos(3 * math.pi / 32), quad_segs=4)


def unrefuted(ground: shapely.Geometry, view: View) -> shapely.Geometry:
    """What is left of ground that is only assumed to be free, once a view has been heard."""
    points, errors = shapely.points(view.hits.real, view.hits.imag), view.error_at(view.hits)
    near = shapely.dwithin(ground, points, errors)
    blots = shapely.buffer(points[near], errors[near] / math.cos(math.pi / 8), quad_segs=2)
    return areas_of(shapely.difference(ground, shapely.union_all(blots))) if near.any() else ground


class FreeSpace:
    """No covered obstacle is farther than `owed` inside `region`.

    The region shrinks by `drift` for each metre driven, in steps of thrice `tolerance`, and
    ends `radius` from the vehicle. `first` is assumed to be free.
    """

    def __init__(
        self, first: shapely.Geometry, drift: float, radius: float, tolerance: float
    ) -> None:
        self._drift, self._radius, self._tolerance = drift, radius, tolerance
        self.region = self._kept = first
        self.owed = 0.0

    def travel(self, metres: float, place: complex) -> None:
        """The vehicle has driven so far, and is at that place."""
        self.owed += self._drift * metres
        corners = shapely.get_num_coordinates(self.region)
        if self.owed > 3 * self._tolerance or corners > _MOST_CORNERS / 2:
            radius = self._radius * min(1.0, _MOST_CORNERS / max(corners, 1))
            near = shapely.Point(place.real, place.imag).buffer(radius, quad_segs=4)
            near = areas_of(shapely.intersection(self.region, near))
            rounding = self._tolerance / 3
            self.region = shrunk(shapely.simplify(near, rounding), self.owed + rounding)
            self.owed = 0.0
        self._kept = self.region

    def see(self, views: Sequence[tuple[View, float]], keep: bool = True) -> None:
        """Take the latest view of each scanner, with its error. A return takes free ground back.

        Without `keep`, the views count only until the next, so that waiting uses no memory.
        """
        for view, _ in views:
            self._kept = self._without_returns(self._kept, view, self.owed)
        self.region = self._kept
        for view, error in views:
            seen = shrunk(view.polygon, error)
            for other, _ in views:  # One scanner may look over what another sees.
                seen = seen if other is view else self._without_returns(seen, other, 0.0)
            self.region = areas_of(shapely.union(self.region, seen))
        if keep:
            self._kept = self.region

    def _without_returns(
        self, ground: shapely.Geometry, view: View, slack: float
    ) -> shapely.Geometry:
        """Less the places of those that are deeper inside than their error and `slack`."""
        shapely.prepare(ground)
        hits = view.hits[shapely.contains_xy(ground, view.hits.real, view.hits.imag)]
        if len(hits):
            edge, points = ground.boundary, shapely.points(hits.real, hits.imag)
            shapely.prepare(edge)
            hits = hits[~shapely.dwithin(edge, points, view.error_at(hits) + slack)]
        if not len(hits):
            return ground
        size = float(view.error_at(hits).max()) + 3 * self._tolerance
        cells = np.unique(np.round(hits / size)) * size
        blots = shapely.multipoints(np.column_stack([cells.real, cells.imag]))
        blots = shapely.buffer(blots, 1.5 * size, cap_style="square")
        return areas_of(shapely.difference(ground, blots))
