"""What is wrong with a stream of nav_msgs/Odometry, by name. Each check gives "" if nothing is."""

from __future__ import annotations

import cmath
import math
from typing import Any

from planner_tracker.messages import read_odometry, seconds
from planner_tracker.motion.continuity import OdometryErrors

ANOTHER_CLOCK = 30.0
"""Seconds between a stamp and the clock that no transport explains."""
SYSTEM_TIME = 1e9
"""Seconds. A later time is a date, and an earlier one counts from a start."""

ZERO_QUATERNION = "the odometry's orientation is a zero quaternion; for no rotation, set w to 1"
ZERO_STAMPS = "the odometry's stamps are zero; set header.stamp to the time of measurement"
WORLD_TWIST = (
    "the odometry's twist is in the world frame: it fits the poses only if it is not turned by "
    "the yaw. Publish it in child_frame_id, with x forwards"
)


def check_orientation(message: Any) -> str:
    q = message.pose.pose.orientation
    return "" if q.x or q.y or q.z or q.w else ZERO_QUATERNION


def check_clock(stamp: float, now: float, simulated: bool) -> str:
    """Whether a stamp is of the clock that reads `now`, which is `/clock` if `simulated`."""
    if abs(stamp - now) <= ANOTHER_CLOCK:
        return ""
    if not stamp:
        return ZERO_STAMPS
    apart = f"the odometry is stamped {stamp:.1f} s, and the clock reads {now:.1f} s"
    if not simulated and stamp < SYSTEM_TIME <= now:
        return f"{apart}: the stamps are simulated time, but use_sim_time is off"
    if simulated and now < SYSTEM_TIME <= stamp:
        return f"{apart}: the stamps are the system's time, but use_sim_time is on"
    return f"{apart}: set use_sim_time for a bag, and synchronise the clocks of two computers"


class StampCheck:
    """Finds stamps of another clock, and stamps that stand still for `patience` seconds."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._stamp = self._since = math.nan

    def check(self, stamp: float, now: float, simulated: bool) -> str:
        if stamp != self._stamp or now < self._since:
            self._stamp, self._since = stamp, now
        elif now - self._since > self._patience:
            return f"the odometry's stamps stand still at {stamp:.3f} s" if stamp else ZERO_STAMPS
        if simulated and stamp < min(now, ANOTHER_CLOCK):
            return ""  # A simulation starts again, and its odometry has overtaken its clock.
        return check_clock(stamp, now, simulated)


class TwistCheck:
    """Finds a twist in the world frame, by adding up each reading of it against the poses.

    A stream within its stated errors is never accused. The finding stands until `reset`.
    """

    MEMORY = 1.0
    """Seconds: the time constant with which the sums forget."""

    def __init__(self, errors: OdometryErrors) -> None:
        self._errors = errors
        self.reset()

    def reset(self) -> None:
        self._found = False
        self._last: tuple[float, complex, complex, complex] | None = None
        self._sums = [0j] * 6

    def check(self, message: Any) -> str:
        stamp, (x, y, yaw, _, vx, vy) = read_odometry(message)
        if self._found or not math.isfinite(x + y + yaw + vx + vy):
            return WORLD_TWIST * self._found
        place, heading, twist = complex(x, y), cmath.rect(1, yaw), complex(vx, vy)
        last, self._last = self._last, (stamp, place, twist * heading, twist)
        if last is None or not 0 < (interval := stamp - last[0]) < self.MEMORY / 4:
            self._sums = [0j] * 6
            return ""
        step, kept = place - last[1], 1 - interval / self.MEMORY
        terms = (
            step - (last[2] + twist * heading) * interval / 2,
            step - (last[3] + twist) * interval / 2,
            abs(vy) * interval,
            abs((twist / heading).imag) * interval,
            abs(twist) * interval,
            interval,
        )
        self._sums = [kept * total + term for total, term in zip(self._sums, terms, strict=True)]
        as_body, as_world, slip, world_slip, travel, time = map(abs, self._sums)
        errors = self._errors
        noise = math.sqrt(2) * (2 * errors.position + errors.speed * time)
        unexplained = as_body > 0.002 + noise + (errors.yaw + 0.02) * travel
        # Along the world's x axis, a sideslip that is not reported also fits the wrong reading.
        no_slip = slip > 3 * world_slip or as_body > travel / 2
        self._found = unexplained and no_slip and as_world < as_body / 3
        return WORLD_TWIST * self._found


def check_message(message: Any, stamps: StampCheck, now: float, simulated: bool) -> str:
    """What shows in a message without any motion."""
    cause = stamps.check(seconds(message.header.stamp), now, simulated)
    return cause or check_orientation(message)
