"""What the planner learns of its tracker on `/diagnostics`."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from planner_tracker import messages
from planner_tracker.motion.states import TrackerState
from planner_tracker.ros.node import HEARTBEAT, Base


class TrackerInput:
    """Calls `on_jump` with the cause and the time when the tracker halts for a jump of the pose,
    and `on_interruption` after a time in which no tracker was driving the plan.
    """

    def __init__(
        self, node: Base, on_jump: Callable[[str, float], None], on_interruption: Callable[[], None]
    ) -> None:
        self._node, self._on_jump, self._on_interruption = node, on_jump, on_interruption
        self.status: messages.NodeStatus | None = None
        self.halted, self._heard_at = False, math.inf
        node.subscribe(messages.DIAGNOSTICS, self._take)

    @property
    def is_silent(self) -> bool:
        return time.monotonic() - self._heard_at > 8 * HEARTBEAT

    def _take(self, message: Any) -> None:
        status = self._node.peers(message).get("tracker")
        if status is None:
            return
        before, self.status, self._heard_at = self.status, status, time.monotonic()
        self.halted = status.values.get("halted") == "True"
        if before is None:
            return
        if status.state == TrackerState.ODOMETRY_JUMP.value != before.state:
            self._on_jump(status.message, messages.seconds(message.header.stamp))
        if (
            before.values.get("instance") != status.values.get("instance")
            or before.values.get("has_plan") != "True"
            or before.state == TrackerState.WAITING_FOR_ODOMETRY.value
        ):
            self._on_interruption()
