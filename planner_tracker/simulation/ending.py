"""When a simulated drive is over."""

import math

from planner_tracker.motion.states import HALT_PATIENCE
from planner_tracker.record.trace import REST_SPEED

LINGER = 0.3
"""Seconds of standing that the record shows after the last plan has ended."""


class Ending:
    """Call `reached` with every sample of the plant."""

    def __init__(self) -> None:
        self._finished_since = self._halted_since = math.inf

    def reached(self, t: float, speed: float, finished: bool, halted: bool) -> bool:
        """`finished` is of the planner and its last plan, and `halted` of the tracker."""
        standing = abs(speed) <= REST_SPEED / 5
        self._finished_since = min(self._finished_since, t) if standing and finished else math.inf
        self._halted_since = min(self._halted_since, t) if standing and halted else math.inf
        return t - self._finished_since >= LINGER or t - self._halted_since >= HALT_PATIENCE
