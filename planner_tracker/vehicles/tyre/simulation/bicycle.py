"""The paper's dynamic bicycle model, from rest upwards."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from planner_tracker.specs.tyre import Vehicle

State = tuple[float, float, float, float, float, float]
"""x, y (m, centre of mass), yaw (rad), yaw rate (rad/s), vx, vy (m/s, body frame)."""

CREEP_FRACTION = 0.1
"""Of the least certified speed: above it, the model is exactly the paper's."""

STEP_FRACTION = 0.4
"""The longest Runge-Kutta step, as a fraction of the fastest time constant."""
LONGEST_STEP = 0.0051


class Disturbance(NamedTuple):
    """What acts on the vehicle besides its inputs."""

    yaw_acceleration: float = 0.0
    longitudinal_acceleration: float = 0.0
    lateral_acceleration: float = 0.0
    steering_offset: float = 0.0


class Factors(NamedTuple):
    """The vehicle's true parameters over those of its spec."""

    stiffness_front: float = 1.0
    stiffness_rear: float = 1.0
    mass: float = 1.0
    inertia: float = 1.0


@dataclass(frozen=True)
class Actuator:
    """Steering whose rate is clip((command - angle) / lag, ±rate). Zero means no such limit."""

    lag: float = 0.0
    rate: float = 0.0

    def angle_after(self, angle: float, command: float, duration: float) -> float:
        """The exact angle after holding `command` for `duration` seconds."""
        gap = command - angle
        if self.rate and abs(gap) > self.rate * self.lag:
            saturated = (abs(gap) - self.rate * self.lag) / self.rate
            if duration <= saturated:
                return angle + math.copysign(self.rate * duration, gap)
            gap, duration = math.copysign(self.rate * self.lag, gap), duration - saturated
        return command - gap * math.exp(-duration / self.lag) if self.lag else command


class Bicycle:
    """Integrates the model under held inputs.

    The tyres' time constants shrink with speed, so the step does too. The paper's slip angles
    divide by vx; below the creep speed they divide by that speed instead, so that the car
    rolls as its wheels point and feels no tyre force at rest. A negative acceleration is a brake:
    it stops and holds the car, and never reverses it.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        state: Sequence[float],
        actuator: Actuator,
        factors: Factors = Factors(),  # noqa: B008 - immutable
        steering: float = 0.0,
    ) -> None:
        x, y, yaw, yaw_rate, vx, vy = map(float, state)
        self.state: State = (x, y, yaw, yaw_rate, vx, vy)
        self.steering = steering
        """The angle of the actuator in radians, without the steering offset."""
        self._actuator = actuator
        self._creep = CREEP_FRACTION * vehicle.min_speed
        mass, inertia = vehicle.mass * factors.mass, vehicle.yaw_inertia * factors.inertia
        front = vehicle.stiffness_front * factors.stiffness_front
        rear = vehicle.stiffness_rear * factors.stiffness_rear
        lf, lr = vehicle.l_front, vehicle.l_rear
        self._parameters = (mass, inertia, front, rear, lf, lr)
        # The larger eigenvalue of the tyres' damping matrix, times the speed.
        sway, turn = (front + rear) / mass, (front * lf**2 + rear * lr**2) / inertia
        coupling = (front * lf - rear * lr) ** 2 / (mass * inertia)
        self._stiffness = (sway + turn) / 2 + math.sqrt((sway - turn) ** 2 / 4 + coupling)

    def shove(self, yaw_rate: float, vx: float, vy: float) -> None:
        """Add to the velocities at once."""
        x, y, yaw, r, u, v = self.state
        self.state = (x, y, yaw, r + yaw_rate, max(0.0, u + vx), v + vy)

    def advance(
        self, duration: float, steering: float, acceleration: float, disturbance: Disturbance
    ) -> None:
        """Move on by `duration` seconds."""
        push = acceleration + disturbance.longitudinal_acceleration
        while duration > 1e-12:
            vx = self.state[4]
            if vx <= 0.0 and (acceleration <= 0.0 or push <= 0.0):
                self.state = (*self.state[:3], 0.0, 0.0, 0.0)
                self.steering = self._actuator.angle_after(self.steering, steering, duration)
                return
            longest = min(LONGEST_STEP, STEP_FRACTION * max(vx, self._creep) / self._stiffness)
            step = duration / math.ceil(duration / longest)
            self._step(step, steering, push, disturbance)
            duration -= step

    def _step(self, h: float, command: float, push: float, disturbance: Disturbance) -> None:
        """One classical Runge-Kutta step, on plain floats because this is the inner loop."""
        mass, inertia, front, rear, lf, lr = self._parameters
        twist, _, sideways, offset = disturbance
        creep, after = self._creep, self._actuator.angle_after
        middle, end = after(self.steering, command, h / 2), after(self.steering, command, h)
        stages = (
            (after(self.steering, command, 0.0), h / 6, h / 2),
            (middle, h / 3, h / 2),
            (middle, h / 3, h),
            (end, h / 6, 0.0),
        )
        x1, y1, yaw1, r1, vx1, vy1 = _, _, yaw0, r0, vx0, vy0 = self.state
        yaw, r, vx, vy = yaw0, r0, vx0, vy0
        for angle, weight, reach in stages:
            speed = vx if vx > creep else creep
            force_front = front * (vx * (angle + offset) - vy - lf * r) / speed
            force_rear = rear * (lr * r - vy) / speed
            d_r = (lf * force_front - lr * force_rear) / inertia + twist
            d_vx = r * vy + push
            d_vy = (force_front + force_rear) / mass - r * vx + sideways
            cos, sin = math.cos(yaw), math.sin(yaw)
            x1 += weight * (vx * cos - vy * sin)
            y1 += weight * (vx * sin + vy * cos)
            yaw1 += weight * r
            r1 += weight * d_r
            vx1 += weight * d_vx
            vy1 += weight * d_vy
            yaw, r = yaw0 + reach * r, r0 + reach * d_r
            vx, vy = vx0 + reach * d_vx, vy0 + reach * d_vy
        self.state = (x1, y1, yaw1, r1, max(vx1, 0.0), vy1)
        self.steering = end
