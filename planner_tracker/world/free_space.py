"""The ground that scans have shown to be free of standing obstacles, and that still counts so."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely

from planner_tracker.world.doubts import Doubts, without_discs
from planner_tracker.world.view import View, areas_of

_MOST_CORNERS = 4000


def shrunk(shape: shapely.Geometry, metres: float) -> shapely.Geometry:
    """By at least so much: a round join is drawn with chords, and GEOS may drop 1% of detail."""
    return shapely.buffer(shape, -1.02 * metres / math.cos(3 * math.pi / 32), quad_segs=4)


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
        self.owed, self._doubts = 0.0, Doubts()

    def refute(self, view: View) -> None:
        """Take back what is only assumed to be free wherever a return may have come from."""
        hits, errors = view.hits, view.error_at(view.hits)
        near = shapely.dwithin(self._kept, shapely.points(hits.real, hits.imag), errors)
        self._kept = self._doubts.take(self._kept, hits[near], errors[near], view.scan.source)
        self.region = self._kept

    def travel(self, metres: float, place: complex) -> None:
        """The vehicle has driven so far, and is at that place."""
        self.owed += self._drift * metres
        corners = shapely.get_num_coordinates(self.region)
        if self.owed > 3 * self._tolerance or corners > _MOST_CORNERS / 2:
            self.region = self._paid(self.region, place)
            if self._doubts:
                self._doubts.narrow(self._paid(self._doubts.ground, place), self.owed)
            self.owed = 0.0
        self._kept = self.region

    def _paid(self, ground: shapely.Geometry, place: complex) -> shapely.Geometry:
        """Less what is owed, and what is too far away."""
        corners = shapely.get_num_coordinates(ground)
        radius = self._radius * min(1.0, _MOST_CORNERS / max(corners, 1))
        near = shapely.Point(place.real, place.imag).buffer(radius, quad_segs=4)
        near = areas_of(shapely.intersection(ground, near))
        rounding = self._tolerance / 3
        return shrunk(shapely.simplify(near, rounding), self.owed + rounding)

    def see(self, views: Sequence[tuple[View, float]], keep: bool = True) -> None:
        """Take the latest view of each scanner, with its error. A return takes free ground back.

        Without `keep`, the views count only until the next, so that waiting uses no memory.
        """
        for view, _ in views:
            self._kept = self._doubts.give_back(self._kept, view)
        for view, _ in views:
            intruders = self._intruders(self._kept, view, self.owed)
            self._kept = self._doubts.take(self._kept, *intruders, view.scan.source)
        self.region = self._kept
        for view, error in views:
            seen = shrunk(view.polygon, error)
            for other, _ in views:  # One scanner may look over what another sees.
                if other is not view:
                    seen = without_discs(seen, *self._intruders(seen, other, 0.0))
            self.region = areas_of(shapely.union(self.region, seen))
        if keep:
            self._kept = self.region

    def _intruders(
        self, ground: shapely.Geometry, view: View, slack: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """A few discs that hold all returns from deeper inside than their error and `slack`."""
        shapely.prepare(ground)
        hits = view.hits[shapely.contains_xy(ground, view.hits.real, view.hits.imag)]
        if len(hits):
            edge, points = ground.boundary, shapely.points(hits.real, hits.imag)
            shapely.prepare(edge)
            hits = hits[~shapely.dwithin(edge, points, view.error_at(hits) + slack)]
        size = float(view.error_at(hits).max(initial=0)) + 3 * self._tolerance
        hits = hits[np.unique(np.round(hits / size), return_index=True)[1]]
        return hits, np.full(len(hits), (1 + math.sqrt(2)) * size)
