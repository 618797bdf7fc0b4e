"""Faults of a bag's odometry that would otherwise show only through their effects."""

from __future__ import annotations

import math
from typing import Any

from planner_tracker.messages import Actuation, NodeStatus, odometry, seconds
from planner_tracker.motion.continuity import OdometryErrors
from planner_tracker.motion.states import TrackerState


class OdometryCauses:
    """Takes a bag's messages, and names what kept its vehicle from driving."""

    def __init__(self, errors: OdometryErrors) -> None:
        self._twist = odometry.TwistCheck(errors)
        self.count = 0
        self._stamp = self._clock = math.nan
        self._all_zero = self._never_answered = True
        self._problem = self._reported = ""

    def take_odometry(self, message: Any) -> str:
        """What is wrong with this sample, or ""."""
        self.count += 1
        self._stamp = seconds(message.header.stamp)
        self._all_zero &= not self._stamp
        self._problem = odometry.check_orientation(message) or self._twist.check(message)
        return self._problem

    def take_command(self, command: Actuation) -> None:
        self._clock = command.stamp + command.delay
        self._never_answered &= (
            not command.answers_odometry or command.delay > odometry.ANOTHER_CLOCK
        )

    def take_status(self, status: NodeStatus) -> None:
        if status.state == TrackerState.ODOMETRY_INVALID.value:
            self._reported = f"the tracker reports: {status.message}"

    def cause(self) -> str:
        """For a bag with no driving."""
        if self._all_zero and self.count > 1:
            return odometry.ZERO_STAMPS
        clock = ""
        if self._never_answered and math.isfinite(self._clock):
            clock = odometry.check_clock(
                self._stamp, self._clock, self._clock < odometry.SYSTEM_TIME
            )
        return self._problem or clock or self._reported
