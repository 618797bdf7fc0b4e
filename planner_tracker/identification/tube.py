"""Whether a drift that is limited, seen through a jitter that is limited, explains a residual.

It does exactly if it does between every two samples. Running minima test all pairs in one pass.
"""

from __future__ import annotations

import math
from copy import copy

import numpy as np

_CUT = 100.0
"""More than any residual: no pair that spans an unused interval can count."""


class Tube:
    """Entry k of each array is for the interval that ends at sample k.

    `above` is the measured change less the most that the model allows, and `below` the least less
    the measured. The slip may add itself times `travel` to the change.
    """

    def __init__(
        self, above: np.ndarray, below: np.ndarray, travel: np.ndarray, used: np.ndarray
    ) -> None:
        self._sums = [np.cumsum(np.where(used, side, -_CUT)) for side in (above, below)]
        self._steps = np.where(used, travel, 0.0)
        self._travel = np.cumsum(self._steps)

    def eased(self, slip: np.ndarray | float) -> Tube:
        """With that much slip allowed for in each interval, before any other."""
        tube, allowed = copy(self), np.cumsum(slip * self._steps)
        tube._sums = [sums - allowed for sums in self._sums]
        return tube

    def weighted(self, weights: np.ndarray) -> Tube:
        """For a slip that counts so many times in each interval."""
        tube = copy(self)
        tube._steps = weights * self._steps
        tube._travel = np.cumsum(tube._steps)
        return tube

    def _worst(self, side: int, slip: float, room: np.ndarray | float) -> tuple[float, int, int]:
        drift = self._sums[side] - slip * self._travel
        starts = drift + room
        drift -= room
        excess = drift[1:]
        excess -= np.minimum.accumulate(starts)[:-1]
        last = int(excess.argmax()) + 1
        return float(excess[last - 1]), int(starts[:last].argmin()), last

    def least_slip(self, room: np.ndarray | float) -> float:
        """With each sample off by up to `room`. Infinite if it is off by more at rest."""
        slip = 0.0
        for side in (0, 1):
            # Each step takes the slip that the worst pair needs, which is Dinkelbach's method.
            while (worst := self._worst(side, slip, room))[0] > 1e-8:
                travel = self._travel[worst[2]] - self._travel[worst[1]]
                if travel < 1e-9:
                    return math.inf
                slip += worst[0] / travel
        return float(slip)

    def least_jitter(
        self, slip: float, weights: np.ndarray, room: np.ndarray | float = 0.0
    ) -> float:
        """With each sample off by up to `room`, plus the jitter times its weight."""
        jitter = 0.0
        for side in (0, 1):
            while (worst := self._worst(side, slip, room + jitter * weights))[0] > 1e-9:
                jitter += worst[0] / (weights[worst[1]] + weights[worst[2]])
        return float(jitter)

    def usage(self, slip: float, room: np.ndarray | float) -> np.ndarray:
        """For each sample, the most that is left to the jitter of a pair that ends there.

        It is a share of the pair's room: at most 1 where the log is explained.
        """
        left = []
        for sums in self._sums:
            drift = sums - slip * self._travel
            left.append(drift + room - np.minimum.accumulate(drift + room))
        return np.maximum(*left) / (2 * room)
