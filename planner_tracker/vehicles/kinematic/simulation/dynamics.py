"""The kinematic model's equations, on plain floats."""

from __future__ import annotations

import math
from typing import NamedTuple

MAX_STEP = 0.02
"""Seconds."""
STANDING = 1e-9
"""m/s below which a vehicle that is told to stand does."""


class Conditions(NamedTuple):
    """The model's uncertain figures at one instant. A limit may be infinite."""

    sideways_slip: float  # β
    steering_slip: float  # γ, rad
    speed_error: float  # ε
    steering_lag: float  # s
    speed_lag: float
    steering_rate: float  # rad/s
    acceleration: float  # m/s²
    braking: float


def approach(value: float, target: float, lag: float, rate: float, time: float) -> float:
    """The exact solution of a first-order lag whose rate is clipped."""
    gap, knee = target - value, rate * lag
    if abs(gap) > knee:
        ramp = (abs(gap) - knee) / rate
        if time <= ramp:
            return value + math.copysign(rate * time, gap)
        gap, time = math.copysign(knee, gap), time - ramp
    return target - gap * math.exp(-time / lag)


def speed_after(speed: float, target: float, conditions: Conditions, time: float) -> float:
    """The speed loop. On its way through zero, the limit changes from braking to acceleration."""
    lag, braking = conditions.speed_lag, conditions.braking
    if speed * (target - speed) >= 0:
        return approach(speed, target, lag, conditions.acceleration, time)
    slower = approach(speed, target, lag, braking, time)
    if slower * speed >= 0:
        return slower
    gap, left, knee = abs(target - speed), abs(target), braking * lag
    bend = min(gap, max(knee, left))
    to_rest = (gap - bend) / braking + lag * math.log(bend / left)
    return approach(0.0, target, lag, conditions.acceleration, time - to_rest)


class Body:
    """The pose of the rear axle's middle, its signed speed, and the wheels' angle."""

    __slots__ = ("speed", "steering", "wheelbase", "x", "y", "yaw")

    def __init__(self, wheelbase: float, x: float, y: float, yaw: float, steering: float) -> None:
        self.wheelbase, self.x, self.y, self.yaw = wheelbase, x, y, yaw
        self.speed, self.steering = 0.0, steering

    def advance(self, time: float, steering: float, speed: float, conditions: Conditions) -> None:
        """Hold both commands for `time` seconds.

        Speed and steering are exact. The pose is their integral, by Simpson's rule.
        """
        slip, offset, error, lag, speed_lag, rate, _, _ = conditions
        if not speed and abs(self.speed) < STANDING:
            self.speed, self.steering = 0.0, approach(self.steering, steering, lag, rate, time)
            return
        steps = math.ceil(time / max(min(MAX_STEP, lag, speed_lag), MAX_STEP / 10) - 1e-6) or 1
        step, target, wheelbase = time / steps, (1 + error) * speed, self.wheelbase
        half, cos, sin, tan = step / 2, math.cos, math.sin, math.tan
        for _ in range(steps):
            v0, d0, yaw0 = self.speed, self.steering, self.yaw
            v1 = speed_after(v0, target, conditions, half)
            v2 = speed_after(v1, target, conditions, half)
            d1 = approach(d0, steering, lag, rate, half)
            d2 = approach(d1, steering, lag, rate, half)
            r0, r1, r2 = v0 * tan(d0 + offset), v1 * tan(d1 + offset), v2 * tan(d2 + offset)
            yaw1 = yaw0 + step * (5 * r0 + 8 * r1 - r2) / (24 * wheelbase)
            yaw2 = yaw0 + step * (r0 + 4 * r1 + r2) / (6 * wheelbase)
            dx = step / 6 * (v0 * cos(yaw0) + 4 * v1 * cos(yaw1) + v2 * cos(yaw2))
            dy = step / 6 * (v0 * sin(yaw0) + 4 * v1 * sin(yaw1) + v2 * sin(yaw2))
            self.x += dx - slip * dy
            self.y += dy + slip * dx
            self.yaw, self.speed, self.steering = yaw2, v2, d2
