"""Checks of the certificate's assumptions on each odometry sample. They report, and never act."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from planner_tracker.motion.plan import TIME_TOLERANCE, Plan
from planner_tracker.motion.states import Fault, TrackerOptions, TrackerState
from planner_tracker.vehicles.seam import model_of
from planner_tracker.vehicles.tyre.tracking.envelope import Envelope
from planner_tracker.vehicles.tyre.tracking.error_check import ErrorCheck

LARGEST_VALUE = 1e9
"""No real pose or speed is larger, and the controller's powers of it stay finite."""

RECOVERY_RATE = 1 / 3
"""Seconds of overrun that one second of good timing forgives."""

SLOW_RATE = 0.02
SLOW_PERIODS = 5
"""Where the period counts by itself: the share by which it may be longer for good, and the periods
that odometry may fall behind beyond that. Uneven stamps and a dropped sample stay below this."""


class Monitor:
    """Watches one stream of odometry: (x, y, yaw, yaw rate, vx, vy) of the reference point."""

    def __init__(self, certificate: Any, options: TrackerOptions | None = None) -> None:
        self.options = options or TrackerOptions()
        self._certificate = certificate
        self.limits = limits = model_of(certificate).odometry_limits(self.options)
        self.age_limit = limits.period + limits.delay
        """Seconds for which the command from one sample may act, counted from its stamp."""
        self.overruns = 0
        """Samples that came after that time. Each broke an assumption of the proof."""
        self.stamp: float | None = None
        """Of the latest sample that `check_sample` took."""
        self._state: Sequence[float] = ()
        self._overdue = self._behind = 0.0

    def reset(self) -> None:
        """Forget the samples so far, as after a jump of the clock."""
        self.stamp, self._overdue, self._behind = None, 0.0, 0.0

    def check_values(self, stamp: float, state: Sequence[float], now: float) -> Fault | None:
        """Whether a sample can be used at all."""
        if not (sum(map(abs, state)) < LARGEST_VALUE and math.isfinite(stamp)):
            return Fault(TrackerState.ODOMETRY_INVALID, "the odometry is not finite")
        if stamp - now > self.limits.stale_after:
            return Fault(
                TrackerState.ODOMETRY_INVALID,
                f"the odometry is stamped {stamp - now:.3f} s in the future; "
                "check use_sim_time and the clocks",
            )
        return None

    def check_sample(
        self, stamp: float, state: Sequence[float], now: float, driving: bool = True
    ) -> Fault | None:
        """Take the next usable sample, which arrived at `now`, and check its timing and pose.

        The pose may jump unless the vehicle is `driving`.
        """
        before, earlier = self.stamp, self._state
        self.stamp, self._state = stamp, state
        interval = 0.0 if before is None else stamp - before
        fault = self._check_timing(interval, now - stamp)
        if fault is None and driving and before is not None:
            return self._check_jump(interval, earlier, state)
        return fault

    def _check_timing(self, interval: float, delay: float) -> Fault | None:
        # The old command acts until the new one is computed, so a short delay makes up for a gap.
        options, limits = self.options, self.limits
        apart = limits.limits_each and (
            self._falls_behind(interval) or delay > limits.delay + TIME_TOLERANCE
        )
        if interval + max(delay, 0.0) <= self.age_limit + TIME_TOLERANCE and not apart:
            self._overdue = max(0.0, self._overdue - RECOVERY_RATE * interval)
            return None
        self.overruns += 1
        if interval > limits.stale_after:
            return stale(interval)
        self._overdue += interval
        if self._overdue < options.overrun_time and delay <= limits.stale_after:
            return None
        self._overdue = min(self._overdue, options.overrun_time)
        late = delay - limits.delay > interval - limits.period
        allowed = f"together they may take {1e3 * self.age_limit:g} ms"
        if limits.limits_each:
            allowed = f"the spec states {1e3 * limits.period:g} and {1e3 * limits.delay:g} ms"
        return Fault(
            TrackerState.DELAY_TOO_LONG if late else TrackerState.RATE_TOO_LOW,
            f"odometry comes every {1e3 * interval:.1f} ms and {1e3 * delay:.1f} ms late; "
            + allowed,
        )

    def _falls_behind(self, interval: float) -> bool:
        period = self.limits.period
        excess, most = interval - (1 + SLOW_RATE) * period, SLOW_PERIODS * period
        self._behind = min(max(self._behind + excess, 0.0), most)
        return excess > 0 and self._behind == most

    def _check_jump(
        self, interval: float, before: Sequence[float], after: Sequence[float]
    ) -> Fault | None:
        x0, y0, yaw0, r0, vx0, vy0 = before
        x1, y1, yaw1, r1, vx1, vy1 = after
        turn = (r0 + r1) / 2 * interval
        ahead, left = (vx0 + vx1) / 2 * interval, (vy0 + vy1) / 2 * interval
        cos, sin = math.cos(yaw0 + turn / 2), math.sin(yaw0 + turn / 2)
        moved = math.hypot(x1 - x0 - ahead * cos + left * sin, y1 - y0 - ahead * sin - left * cos)
        turned = abs(math.remainder(yaw1 - yaw0 - turn, math.tau))
        limits = self.limits
        free = limits.free_curvature * max(abs(vx0), abs(vx1)) * interval
        position = limits.position_jump + limits.acceleration * interval**2 + free * abs(ahead)
        if moved > position or turned > limits.heading_jump + abs(turn) + free:
            return Fault(
                TrackerState.ODOMETRY_JUMP,
                f"the pose jumped by {moved:.3f} m and {turned:.3f} rad in {1e3 * interval:.0f} ms",
            )
        return None

    def check_error(
        self, plan: Plan, stamp: float, error: Sequence[float], level: float
    ) -> tuple[float, Fault | None]:
        """For a tyre-model certificate: see `ErrorCheck`."""
        return self._error_check(plan, stamp, error, level)

    @property
    def envelope(self) -> Envelope:
        """For a tyre-model certificate: the margins of its run-up and braking."""
        return self._error_check.envelope

    @cached_property
    def _error_check(self) -> ErrorCheck:
        return ErrorCheck(self._certificate)


def stale(silence: float) -> Fault:
    """The fault of `silence` seconds without odometry."""
    return Fault(TrackerState.ODOMETRY_STALE, f"no odometry for {silence:.2f} s")
