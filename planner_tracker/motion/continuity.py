"""Whether the odometry's frame still lies where it did, so that coordinates in it still hold."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

LEAST_JUMP = (0.02, 0.02)
"""Metres and radians that are put down to noise, beyond what the spec states."""
GAP = 0.3
"""Seconds between two samples, beyond which their speeds say little about the way between."""
_STAMP_ERROR = 0.03
"""Seconds by which a pose may be older than its stamp."""


class OdometryErrors(NamedTuple):
    """The most that the spec allows: metres on each axis, radians, and m/s."""

    position: float = 0.0
    yaw: float = 0.0
    speed: float = 0.0


class FrameWatch:
    """Finds a pose that the vehicle cannot have driven to. It needs no more than a sample a step.

    `turning_radius` is the vehicle's least, and `stray` how far it may be from a plan, in metres.
    """

    def __init__(self, errors: OdometryErrors, turning_radius: float, stray: float) -> None:
        self._errors, self._radius, self._stray = errors, turning_radius, stray
        self._last: tuple[float, Sequence[float]] | None = None

    @classmethod
    def of(cls, certificate: Any, errors: OdometryErrors) -> FrameWatch:
        """For the vehicle of a certificate."""
        car = certificate.vehicle
        stray = car.footprint.width / 2 + 2 * certificate.position_bound
        return cls(errors, car.wheelbase / math.tan(car.max_steering), stray)

    def reset(self) -> None:
        """Forget the last sample, as when a simulation starts again."""
        self._last = None

    def moved(
        self, stamp: float, state: Sequence[float], ahead: Callable[[], np.ndarray] | None = None
    ) -> str:
        """Take (x, y, yaw, yaw rate, vx, vy), and say how the frame moved; "" if it did not.

        `ahead` gives the poses (n, 3), closely spaced, that the vehicle was still to drive at the
        last sample. After a gap in the odometry, it may be found at any of them.
        """
        last, self._last = self._last, (stamp, state)
        if last is None:
            return ""
        interval, before, errors = max(stamp - last[0], 0.0), last[1], self._errors
        distance, turned = math.dist(before[:2], state[:2]), float(_angle(state[2] - before[2]))
        speed = max(math.hypot(*before[4:6]), math.hypot(*state[4:6])) + errors.speed
        time = min(interval, GAP) + _STAMP_ERROR
        travel = 1.5 * speed * time
        turn = max(travel / self._radius, 1.5 * max(abs(before[3]), abs(state[3])) * time)
        position = LEAST_JUMP[0] + 2 * math.sqrt(2) * errors.position
        yaw = LEAST_JUMP[1] + 2 * errors.yaw
        if distance <= position + travel and turned <= yaw + turn:
            return ""
        if interval > GAP and ahead is not None and len(poses := ahead()) > 1:
            near = np.hypot(*(poses[:, :2] - state[:2]).T) <= position + self._stray
            if (near & (_angle(poses[:, 2] - state[2]) <= yaw + math.pi / 6)).any():
                return ""
        return f"the pose jumped by {distance:.3f} m and {turned:.3f} rad in {interval:.2f} s"


def _angle(turn: float | np.ndarray) -> float | np.ndarray:
    return abs((turn + math.pi) % math.tau - math.pi)
