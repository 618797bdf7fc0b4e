"""Where scans have found obstacles. Routes avoid these places; no guarantee rests on them."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from planner_tracker.world.view import View

MOST_RETURNS = 20_000
"""Beyond this, those farthest from the vehicle are forgotten."""
_FLEETING = 0.65
"""Seconds without a repeat after which a return that does not count yet is forgotten."""
_LOOKS = 6
"""Scans of each scanner, at most, that are taken in within the time that a return must last."""
_RECALLED = 4
"""Views, one from each of the last seconds. A return where they saw none must last that long."""


class Returns:
    """One point, x + iy, for each square cell with a return, until its scanner sees through it.

    A point counts once it has been seen for `lasting` seconds, which one that moves is not.
    """

    def __init__(self, cell: float, lasting: float, farthest: float) -> None:
        self.cell, self._lasting, self._farthest = cell, lasting, farthest
        self._keys, self._points = np.empty(0, np.int64), np.empty(0, complex)
        self._due, self._seen, self._counts = np.empty(0), np.empty(0), np.empty(0, bool)
        self._owners = np.empty(0, np.intp)
        self._scanners: dict[str, tuple[int, float]] = {}
        """The number of each, and its latest stamp that was taken in."""
        self._earlier: deque[View] = deque(maxlen=_RECALLED)

    def __len__(self) -> int:
        return len(self._points)

    @property
    def points(self) -> np.ndarray:
        return np.asarray(self._points[self._counts])

    def see(self, view: View) -> tuple[np.ndarray, int]:
        """Returns the points that count from now on, and how many count no longer."""
        now, source = view.scan.stamp, view.scan.source
        owner, before = self._scanners.get(source, (len(self._scanners), -math.inf))
        if 0 <= now - before < self._lasting / _LOOKS:
            return np.empty(0, complex), 0
        self._scanners[source] = owner, now
        fleeting = now > self._seen + max(_FLEETING, 1.5 * min(now - before, 2.0))
        gone = (view.sees_through(self._points) | (~self._counts & fleeting)) & (
            self._owners == owner
        )
        dropped = int((gone & self._counts).sum())
        self._keep(~gone)
        hits = view.hits[np.abs(view.hits - view.origin) < self._farthest]
        keys, first = np.unique(cell_keys(hits, self.cell), return_index=True)
        places = np.searchsorted(self._keys, keys)
        new = (np.append(self._keys, 0)[places] != keys) | (places == len(self._keys))
        points, count = hits[first[new]], int(new.sum())
        self._keys, self._points = np.append(self._keys, keys[new]), np.append(self._points, points)
        self._due = np.append(self._due, now + self._waits(points, view))
        self._seen = np.append(self._seen, np.full(count, now))
        self._counts = np.append(self._counts, np.zeros(count, bool))
        self._owners = np.append(self._owners, np.full(count, owner))
        self._keep(np.argsort(self._keys, kind="stable"))
        seen = np.searchsorted(self._keys, keys)
        self._seen[seen] = now
        lasted = seen[~self._counts[seen] & (now >= self._due[seen])]
        self._counts[lasted] = True
        found = self._points[lasted]
        if len(self) > MOST_RETURNS:
            away = np.abs(self._points - view.origin)
            self._keep(away < np.partition(away, MOST_RETURNS)[MOST_RETURNS])
        return found, dropped

    def _waits(self, points: np.ndarray, view: View) -> np.ndarray:
        """Seconds for which each new return must last."""
        waits, earlier = np.full(len(points), self._lasting), self._earlier
        if self._lasting:
            for old in earlier:
                waits[old.sees_through(points)] = _RECALLED
            if not earlier or view.scan.stamp >= earlier[-1].scan.stamp + 1:
                earlier.append(view)
        return waits

    def _keep(self, which: np.ndarray) -> None:
        self._keys, self._points = self._keys[which], self._points[which]
        self._due, self._seen = self._due[which], self._seen[which]
        self._counts, self._owners = self._counts[which], self._owners[which]


def cell_keys(points: np.ndarray, cell: float) -> np.ndarray:
    """A number for the square cell that holds each point."""
    column, row = (np.floor(axis / cell).astype(np.int64) for axis in (points.real, points.imag))
    return np.asarray((column << 32) + row)
