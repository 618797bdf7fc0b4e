"""Someone else's path, as goals that are to be reached along given points."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from planner_tracker.scenario import Goal
from planner_tracker.world.obstacles import require_coordinates

MAX_POINTS = 200_000
_CUSP = 0.75 * np.pi
"""Radians between two steps, beyond which a path changes direction."""


@dataclass(frozen=True)
class Track(Goal):
    """A goal at the end of `via`, whose points are followed one way, forwards or in reverse."""

    via: tuple[tuple[float, float], ...] = field(default=(), repr=False)

    def __str__(self) -> str:
        return f"the path's end at ({self.x:.2f}, {self.y:.2f})"


def tracks_along(points: np.ndarray, size: float) -> tuple[Track, ...]:
    """One for each stretch between cusps of points (n, 2). Raises ValueError.

    A stretch that ends where it began is halved, since the vehicle would be there already.
    """
    if not 0 < len(points) <= MAX_POINTS:
        raise ValueError(f"it needs 1 to {MAX_POINTS:,} poses, and has {len(points):,}")
    require_coordinates(*np.abs(points).max(axis=0).tolist())
    kept = [0]
    for index, place in enumerate(places := (points @ (1, 1j)).tolist()):
        if abs(place - places[kept[-1]]) > size / 100:
            kept.append(index)
    points = points[kept]
    steps = np.diff(points, axis=0) @ (1, 1j)
    cusps = 1 + np.flatnonzero(np.abs(np.angle(steps[1:] / steps[:-1])) > _CUSP)
    stretches = []
    for first, last in pairwise([0, *cusps.tolist(), len(points) - 1]):
        away = np.hypot(*(points[first : last + 1] - points[last]).T)
        turn = first + int(away.argmax())
        closed = away[0] < size < away.max() / 2
        stretches += [(first, turn), (turn, last)] if closed else [(first, last)]
    parts = (tuple(map(tuple, points[first : last + 1].tolist())) for first, last in stretches)
    return tuple(Track(via[-1][0], via[-1][1], size, via=via) for via in parts)
