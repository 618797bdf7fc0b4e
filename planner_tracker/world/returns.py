"""Where scans have found obstacles. Routes avoid these places; no guarantee rests on them."""

from __future__ import annotations

import numpy as np

from planner_tracker.world.view import View

MOST_RETURNS = 20_000
"""Beyond this, those farthest from the vehicle are forgotten."""
_FLEETING = 3.0
"""Seconds after which a return that never lasted is forgotten."""


class Returns:
    """One point, x + iy, for each square cell with a return, until a scan sees through it.

    A point counts once it has been seen for `lasting` seconds, which one that moves is not.
    """

    def __init__(self, cell: float, lasting: float, farthest: float) -> None:
        self.cell, self._lasting, self._farthest = cell, lasting, farthest
        self._keys, self._points = np.empty(0, np.int64), np.empty(0, complex)
        self._since, self._counts = np.empty(0), np.empty(0, bool)

    def __len__(self) -> int:
        return len(self._points)

    @property
    def points(self) -> np.ndarray:
        return np.asarray(self._points[self._counts])

    def see(self, view: View) -> tuple[np.ndarray, int]:
        """Returns the points that count from now on, and how many count no longer."""
        now = view.scan.stamp
        gone = view.sees_through(self._points) | (~self._counts & (now > self._since + _FLEETING))
        dropped = int((gone & self._counts).sum())
        self._keep(~gone)
        hits = view.hits[np.abs(view.hits - view.origin) < self._farthest]
        keys, first = np.unique(cell_keys(hits, self.cell), return_index=True)
        places = np.searchsorted(self._keys, keys)
        new = np.append(self._keys, 0)[places] != keys
        new |= places == len(self._keys)
        self._keys = np.insert(self._keys, places[new], keys[new])
        self._points = np.insert(self._points, places[new], hits[first[new]])
        self._since = np.insert(self._since, places[new], now)
        self._counts = np.insert(self._counts, places[new], False)
        seen = np.searchsorted(self._keys, keys)
        lasted = seen[~self._counts[seen] & (now >= self._since[seen] + self._lasting)]
        self._counts[lasted] = True
        found = self._points[lasted]
        if len(self) > MOST_RETURNS:
            away = np.abs(self._points - view.origin)
            self._keep(away < np.partition(away, MOST_RETURNS)[MOST_RETURNS])
        return found, dropped

    def _keep(self, which: np.ndarray) -> None:
        self._keys, self._points = self._keys[which], self._points[which]
        self._since, self._counts = self._since[which], self._counts[which]


def cell_keys(points: np.ndarray, cell: float) -> np.ndarray:
    """A number for the square cell that holds each point."""
    column, row = (np.floor(axis / cell).astype(np.int64) for axis in (points.real, points.imag))
    return np.asarray((column << 32) + row)
