"""A log in blocks: which are held out, and which are worth the time of a search."""

from __future__ import annotations

import numpy as np

from planner_tracker.identification.response import Command
from planner_tracker.identification.samples import Samples

_BLOCK = 7.0
"""Seconds of motion. Every third such block is held out."""
_SPEED_SHARE = 0.3
"""Of a lively part, chosen for the speed's commands."""


class Blocks:
    """Each method takes flags for the samples that it may use, and gives flags for a part of them.

    That part is about so many seconds long, or all of them but the long rests.
    """

    def __init__(self, samples: Samples) -> None:
        self._samples, t = samples, samples.t
        length = min(_BLOCK, samples.seconds(samples.moving) / 4)
        self._blocks = (np.cumsum(samples.span * samples.moving) / length).astype(int)
        self.held_out = self._blocks % 3 == 1
        awake = np.cumsum(~samples.resting)
        self._active = np.interp(t + 3, t, awake) > np.interp(t - 3, t, awake)

    def pacing(self, allowed: np.ndarray, seconds: float) -> np.ndarray:
        """Where the speed's command changes most."""
        samples = self._samples
        used = allowed & samples.obeying & samples.speed_known
        return self._changing(samples.speed_command, used, allowed, seconds)

    def lively(self, allowed: np.ndarray, seconds: float) -> np.ndarray:
        """Where both commands change most."""
        samples, chosen = self._samples, self.pacing(allowed, _SPEED_SHARE * seconds)
        left, seconds = allowed & ~chosen, seconds - samples.seconds(chosen)
        used = left & samples.gentle & samples.steering_known & samples.moving
        return chosen | self._changing(samples.steering_command, used, left, seconds)

    def worst(self, residual: np.ndarray, seconds: float) -> np.ndarray:
        """Where the residual peaks, and the seconds before, in which a peak builds up."""
        t, scores = self._samples.t, np.zeros(self._blocks[-1] + 1)
        for blocks in (self._blocks, self._blocks[t.searchsorted(t - 2)]):
            np.maximum.at(scores, blocks, residual)
        return self._best(self._blocks, scores, self._samples.linked, seconds)

    def _changing(
        self, command: Command, used: np.ndarray, allowed: np.ndarray, seconds: float
    ) -> np.ndarray:
        t = self._samples.t
        runs = (self._blocks + 1) // 3  # Each needs its own run-in, so take long ones.
        changes = np.square(command.likely.at(t) - command.likely.at(t - 0.3)) * used
        return self._best(runs, np.bincount(runs, changes), allowed, seconds)

    def _best(
        self, blocks: np.ndarray, scores: np.ndarray, allowed: np.ndarray, seconds: float
    ) -> np.ndarray:
        active, order = allowed & self._active, np.argsort(-scores, kind="stable")
        lengths = np.bincount(blocks, self._samples.span * active)[order]
        return active & np.isin(blocks, order[np.cumsum(lengths) - lengths < seconds])
