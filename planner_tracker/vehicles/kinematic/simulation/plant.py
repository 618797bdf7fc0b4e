"""A simulated vehicle of the kinematic model, with its effects."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from random import Random
from typing import Any

from planner_tracker.errors import InputError
from planner_tracker.motion.effects import Effects
from planner_tracker.specs.kinematic import KinematicVehicle
from planner_tracker.vehicles.kinematic.simulation.adversary import (
    Adversary,
    RandomEffects,
    Shares,
    WorstEffects,
    sizes_of,
)
from planner_tracker.vehicles.kinematic.simulation.dynamics import (
    Body,
    Conditions,
    approach,
    speed_after,
)

SHOVE_TIME = 0.2
"""Seconds for which a shove lasts, since this model has no sideways momentum."""


class KinematicPlant:
    """Every `period` seconds: `advance` to that time, `measure`, and `apply` the answer.

    `start` is the rear axle's (x, y, yaw) in the map, at rest. `body` moves in the vehicle's own
    frame, which the odometry reports; `state` is in the map, and differs by `frame_error`.
    """

    def __init__(
        self,
        car: KinematicVehicle,
        start: Sequence[float],
        time: float = 0.0,
        effects: Effects | None = None,
        steering: float = 0.0,
    ) -> None:
        self.effects = effects = effects or Effects()
        if effects.model != "bicycle":
            raise InputError(
                f"plant: {effects.model} takes an acceleration, and {car.name} commands a speed"
            )
        self.sizes = sizes = sizes_of(car, effects)
        self.period, self.time = sizes.period, time
        self.plan: Any = None
        """Unused: no mode of this plant needs to know the path."""
        self.steering_command, self.speed_command = steering, 0.0
        """The inputs that act now."""
        self._linkage = car.linkage
        self._aim = self._linkage.wheels(steering)
        random, worst = Random(effects.seed), effects.mode == "worst"
        drawn = [random.choice((-1, 1)) if worst else random.uniform(-1, 1) for _ in range(3)]
        limits = (sizes.map_position, sizes.map_position, sizes.map_yaw)
        dx, dy, dyaw = (share * limit for share, limit in zip(drawn, limits, strict=True))
        self.frame_error = (dx, dy, dyaw)
        self.body = Body(car.wheelbase, start[0] - dx, start[1] - dy, start[2] - dyaw, steering)
        self.adversary: Adversary = (
            WorstEffects(random) if worst else RandomEffects(random, self.period)
        )
        """A search may put its own here."""
        self._shares = Shares()
        self._steerings: deque[tuple[float, float]] = deque()
        self._speeds: deque[tuple[float, float]] = deque()
        self._arrival, self._sent = -math.inf, (steering, 0.0)
        self._shove_at = time + effects.shove.time if effects.shove else math.inf
        self._conditions = self._conditions_for(0.0)

    @property
    def state(self) -> tuple[float, ...]:
        """The true (x, y, yaw, yaw rate, vx, vy) in the map."""
        body, (dx, dy, dyaw), now = self.body, self.frame_error, self._conditions
        speed = body.speed
        yaw_rate = speed * math.tan(body.steering + now.steering_slip) / body.wheelbase
        return body.x + dx, body.y + dy, body.yaw + dyaw, yaw_rate, speed, speed * now.sideways_slip

    @property
    def wheel_angle(self) -> float:
        """Radians, without the slip."""
        return self.body.steering

    @property
    def acceleration(self) -> float:
        """m/s² by which the signed speed changes now."""
        now, speed, moment = self._conditions, self.body.speed, 1e-6
        target = (1 + now.speed_error) * self.speed_command
        return (speed_after(speed, target, now, moment) - speed) / moment

    @property
    def notes(self) -> list[str]:
        """Sentences on where this plant is outside what the certificate proves."""
        return self.effects.notes

    def measure(self) -> tuple[float, ...]:
        """The odometry's sample now. This also renews the effects."""
        self._shares = shares = self.adversary.shares(self)
        body, sizes = self.body, self.sizes
        speed = body.speed + shares.speed * sizes.speed_jitter
        return (
            body.x + shares.x * sizes.position_jitter,
            body.y + shares.y * sizes.position_jitter,
            body.yaw + shares.yaw * sizes.yaw_jitter,
            speed * math.tan(body.steering) / body.wheelbase,
            speed,
            0.0,
        )

    def apply(self, steering: float, speed: float, stamp: float | None = None) -> float:
        """Take the answer to the sample at `stamp`, and return the time at which it arrives.

        The delay counts from the stamp, and each dead time from the arrival. Inputs are clipped to
        the vehicle's limits, and ones that are not finite are dropped.
        """
        sizes, now = self.sizes, self.time
        if not math.isfinite(steering + speed):
            return now
        steering = max(self._linkage.right, min(self._linkage.left, steering))
        if not (speed or sizes.steers_at_rest):
            steering = 0.0
        speed = max(-sizes.reverse_speed, min(sizes.max_speed, speed))
        delay = sizes.delay * self.adversary.delay(
            steering - self._sent[0], abs(speed) - self._sent[1]
        )
        arrival = max(now, self._arrival, (now if stamp is None else min(stamp, now)) + delay)
        self._arrival, self._sent = arrival, (steering, abs(speed))
        self._steerings.append((arrival + sizes.steering_dead_time, steering))
        self._speeds.append((arrival + sizes.speed_dead_time, speed))
        self.advance(now)
        return arrival

    def advance(self, time: float) -> None:
        """Move on to `time`, with each command taking effect at its own instant."""
        steerings, speeds = self._steerings, self._speeds
        while True:
            soon = self.time + 1e-9
            while steerings and steerings[0][0] <= soon:
                self.steering_command = steerings.popleft()[1]
                self._aim = self._linkage.wheels(self.steering_command)
            while speeds and speeds[0][0] <= soon:
                self.speed_command = speeds.popleft()[1]
            if time <= self.time:
                return
            until = min(steerings[0][0] if steerings else time, speeds[0][0] if speeds else time)
            if until > time - 1e-9:
                until = time
            self._conditions = now = self._conditions_for(until - self.time)
            self.body.advance(until - self.time, self._aim, self.speed_command, now)
            if until > self._shove_at:
                self._shove(
                    min(until, self._shove_at + SHOVE_TIME) - max(self.time, self._shove_at)
                )
            self.time = until

    def _conditions_for(self, seconds: float) -> Conditions:
        sizes, shares, adversary = self.sizes, self._shares, self.adversary
        angle = self.body.steering
        lag = _within(sizes.steering_lag, adversary.steering_lag(self._aim - angle))
        # The slip is that of the least angle on the wheels' way, so it never exceeds the spec's.
        low, high = sorted((angle, approach(angle, self._aim, lag, sizes.steering_rate, seconds)))
        sideways, turning = sizes.slips(math.tan(max(low, -high, 0.0)))
        return Conditions(
            shares.sideways_slip * sideways,
            shares.steering_slip * turning,
            shares.speed_error * sizes.speed_error,
            lag,
            _within(sizes.speed_lag, shares.speed_lag),
            sizes.steering_rate,
            math.inf if adversary.eager else sizes.acceleration,
            sizes.braking,
        )

    def _shove(self, seconds: float) -> None:
        body, shove = self.body, self.effects.shove
        if shove and seconds > 0:
            cos, sin = math.cos(body.yaw), math.sin(body.yaw)
            body.x += seconds * (shove.longitudinal * cos - shove.lateral * sin)
            body.y += seconds * (shove.longitudinal * sin + shove.lateral * cos)
            body.yaw += seconds * shove.yaw_rate


def _within(interval: tuple[float, float], share: float) -> float:
    low, high = interval
    return low + (high - low) * (share + 1) / 2
