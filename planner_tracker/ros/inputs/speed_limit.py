"""Nav2's `speed_limit` topic, where `nav2_msgs` is installed."""

from __future__ import annotations

import math
from typing import Any

from planner_tracker import messages
from planner_tracker.motion.path import Path
from planner_tracker.motion.speed_limit import limited
from planner_tracker.ros.inputs import Report
from planner_tracker.ros.node import Base


class SpeedLimitInput:
    """A path is slowed down. A plan in time cannot be, so there a limit holds the vehicle."""

    def __init__(self, node: Base, certificate: Any, plan_type: type) -> None:
        self._certificate, self._can_slow = certificate, plan_type is Path
        self.limit = math.inf
        """m/s."""
        self._inlet = node.listen(messages.SPEED_LIMIT, self._take)

    def _take(self, message: Any) -> None:
        unit = self._certificate.vehicle.max_speed / 100 if message.percentage else 1.0
        self.limit = message.speed_limit * unit or math.inf

    def obstruction(self) -> Report | None:
        self._inlet.look()
        top, cause = self._certificate.vehicle.max_speed, self._inlet.mismatch
        if not self.limit > 0:
            cause = f"the speed limit is {self.limit:g} m/s; for none, send 0"
        elif self.limit < top and not self._can_slow:
            cause = f"the speed limit is {self.limit:g} m/s, and this model's plans reach {top:g}"
        return (messages.ERROR, "input_refused", cause) if cause else None

    def applied(self, plan: Any) -> Any:
        if self._can_slow and 0 < self.limit < math.inf:
            return limited(plan, self._certificate.tiers, self.limit)
        return plan

    def applied_to_input(self, turn_rate: float, speed: float) -> tuple[float, float]:
        share = self.limit / abs(speed) if self._can_slow and 0 < self.limit < abs(speed) else 1.0
        return share * turn_rate, share * speed
