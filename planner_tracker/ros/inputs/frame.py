"""Whether the odometry's frame has moved under the planner's goal and world."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from std_srvs.srv import Trigger

from planner_tracker.motion.continuity import FrameWatch
from planner_tracker.ros.inputs.odometry import Sample
from planner_tracker.ros.node import Base
from planner_tracker.ros.surroundings import Surroundings

RESTART = 0.5
"""Seconds by which the stamps must go back to be those of another run."""
SAME_JUMP = 1.0
"""Seconds within which a jump that the tracker reports is the one that was seen here."""


class FrameInput:
    """A reset of the odometry and a vehicle that was put elsewhere look the same, so a move voids
    what was given until that comes again, or `~/confirm_frame` says that it still holds.
    """

    def __init__(
        self,
        node: Base,
        surroundings: Surroundings,
        watch: FrameWatch,
        on_move: Callable[[], None] = lambda: None,
    ) -> None:
        self._surroundings, self._watch, self._on_move = surroundings, watch, on_move
        self._trusting = node.settings["trust_jumps"]
        self._moved_at = self._stamp = -math.inf
        node.create_service(Trigger, "~/confirm_frame", self._on_confirm)

    def take(self, sample: Sample, ahead: Callable[[], np.ndarray]) -> None:
        if sample.stamp < self._stamp - RESTART:
            self._watch.reset()  # The clock went back: a simulation starts again, in its world.
            self._surroundings.forget_time()
        self._stamp = sample.stamp
        jump = self._watch.moved(sample.stamp, sample.state, ahead)
        if cause := sample.change or ("" if self._trusting else jump):
            self._void(cause, sample.stamp)
        elif jump:
            self._on_move()

    def take_jump(self, cause: str, time: float) -> None:
        """The tracker sees each sample, and so finds smaller jumps of a vehicle in motion."""
        if self._trusting:
            self._on_move()
        elif abs(time - self._moved_at) > SAME_JUMP:
            self._void(cause, time)

    def _void(self, cause: str, time: float) -> None:
        self._moved_at = time
        self._surroundings.frame_moved(cause, time)
        self._on_move()

    def _on_confirm(self, _: Any, response: Any) -> Any:
        response.success = self._surroundings.confirm_frame()
        kept = "what was given before the move counts again, at the same coordinates"
        response.message = kept if response.success else "nothing waits for this"
        return response
