"""Simulated time that follows the wall clock, but waits for the nodes that depend on it."""

from __future__ import annotations

import time
from collections.abc import Callable

from planner_tracker import messages
from planner_tracker.ros.interfaces import make
from planner_tracker.ros.node import Base

REPEAT_PERIOD = 0.1
"""Seconds of wall time after which a sample that nobody answered is sent again."""
MAX_CATCH_UP = 0.1
"""Seconds of wall time that are made up for after a wait."""


class Pacer:
    """For a node that owns `/clock`, and has the parameters `real_time_factor` and `patience`."""

    def __init__(self, node: Base, publish_clock: bool = True) -> None:
        self._node = node
        self._clock = node.publisher(messages.CLOCK) if publish_clock else None
        self._due = time.monotonic()

    def tell(self, now: float) -> None:
        """Publish the simulated time."""
        if self._clock is not None:
            stamp = messages.time_message(make, now)
            self._clock.publish(make(messages.TYPES[messages.CLOCK], clock=stamp))

    def pace(self, simulated: float) -> None:
        """Serve callbacks for as long as `simulated` seconds should take."""
        factor = self._node.settings["real_time_factor"]
        self._due = max(self._due, time.monotonic() - MAX_CATCH_UP)
        if factor:
            self._due += simulated / factor
        self.wait(lambda: False, self._due - time.monotonic())

    def wait(
        self, done: Callable[[], bool], patience: float, repeat: Callable[[], None] | None = None
    ) -> bool:
        """Serve callbacks until `done()`, for at most `patience` seconds of wall time.

        `repeat` sends again what may have been lost: `/clock` and odometry are best effort, and
        nothing reaches a node that has not been discovered yet.
        """
        node, start = self._node, time.monotonic()
        repeat_at = start + REPEAT_PERIOD
        while not done():
            now = time.monotonic()
            if node.stopping or now >= start + patience:
                return False
            if now >= repeat_at:
                repeat_at = now + REPEAT_PERIOD
                if repeat is not None:
                    repeat()
            node.executor.spin_once(timeout_sec=min(start + patience, repeat_at) - now)
        return True
