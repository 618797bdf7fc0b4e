"""Discs that move through a scenario."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from planner_tracker.specs.tyre import Footprint

MAX_MOVING = 1000


@dataclass(frozen=True)
class MovingDisc:
    """It leaves its first point at time 0, goes through the others and back, and never yields."""

    radius: float
    speed: float
    path: tuple[tuple[float, float], ...]

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        points = np.array(self.path, dtype=float) @ (1, 1j)
        return np.append(0, np.cumsum(np.abs(np.diff(points)))), points

    def at(self, times: ArrayLike) -> np.ndarray:
        """Its centre at each time, as x + iy."""
        along, points = self._table
        length = max(along[-1], 1e-12)
        gone = length - np.abs(np.asarray(times) * self.speed % (2 * length) - length)
        return np.asarray(np.interp(gone, along, points))


def clearance_from(
    discs: Sequence[MovingDisc], times: np.ndarray, poses: np.ndarray, footprint: Footprint
) -> np.ndarray:
    """Metres from the footprint at each time and pose (n, 3) to the nearest; 0 in contact."""
    nearest, turn = np.full(len(times), np.inf), np.exp(-1j * poses[:, 2])
    for disc in discs:
        centre = (disc.at(times) - poses[:, 0] - 1j * poses[:, 1]) * turn
        nearest = np.minimum(nearest, outside(centre, footprint) - disc.radius)
    return np.maximum(nearest, 0.0)


def outside(points: np.ndarray, footprint: Footprint) -> np.ndarray:
    """Metres from a footprint to points, x + iy in its frame; 0 inside."""
    beyond = np.maximum(points.real - footprint.front, -footprint.rear - points.real)
    beside = np.abs(points.imag) - footprint.width / 2
    return np.asarray(np.hypot(np.maximum(beyond, 0), np.maximum(beside, 0)))
