"""Whether the true state is in a law's proved set, as far as the odometry and the commands show.

The entry test asks nothing of the past. So it serves at a start, at a change of tier in motion,
on a changed path and after a gap in the odometry. docs/proof-kinematic.md shows why it suffices.
"""

from __future__ import annotations

import math

from planner_tracker.certificate.law import Law, jitter
from planner_tracker.specs.kinematic import KinematicVehicle
from planner_tracker.vehicles.kinematic.tracking.steering import Aim, Fix


class ProvedSet:
    """That of one law."""

    def __init__(self, car: KinematicVehicle, law: Law) -> None:
        self.law, self._car = law, car
        self._position, self._yaw = jitter(car)
        curvature, heading = law.limits["curvature"], law.bound["heading"]
        misread = self._yaw + curvature * law.controller["along_jitter"]
        self._limit = 1 + math.sqrt(self._level((-self._position, self._position), (misread,), 0.0))
        bend = curvature * law.bound["position"]
        sideways, turning = law.slips(car)
        self._uneven = (bend + heading * (heading / 2 + sideways)) / (1 - bend)
        self._slip = sideways + heading**3 / 6
        self._by_heading = law.controller["heading"] + curvature * heading / (1 - bend)
        play, lock = math.tan(turning), math.tan(car.linkage.widest)
        self._play = play / (1 - play * lock)

    def _level(
        self, offsets: tuple[float, ...], headings: tuple[float, ...], z: float, memory: float = 0.0
    ) -> float:
        return max(self.law.level(y, psi, z, memory) for y in offsets for psi in headings)

    def check(self, fix: Fix) -> tuple[float, float]:
        """The measured level, and the share of its limit that is left.

        The limit allows for the jitter: with less than 0 left, the true state is outside too.
        """
        level = self.law.level(fix.offset, fix.heading, 0.0)
        away = fix.away / (self.law.bound["position"] + self._position)
        return level, 1 - max(math.sqrt(level) / self._limit, away)

    def admits(self, fix: Fix, aim: Aim, wheels: tuple[float, float], speed: float) -> bool:
        """Whether the law may take over with the command of `aim`.

        Until that acts, the wheels' tangent is within `wheels` and the speed is at most `speed`.
        """
        car, figures, limits = self._car, self.law.controller, self.law.limits
        low, high = wheels
        behind = max(high - aim.command, aim.command - low)
        if behind > figures["handover"]:
            return False
        if max(high - aim.forward, aim.forward - low) > figures["spare"]:
            return False
        if fix.away > abs(fix.offset) + 1e-6:
            return False
        window = car.delay + car.steering_dead_time
        driven, along, curvature = speed * window, figures["along_jitter"], fix.point.curvature
        bend = limits["sharpness"] * (along + figures["progress"] * driven)
        tightest = min(abs(curvature) + bend, limits["curvature"])
        unsure = self._play * (1 + max(-low, high) ** 2) / car.wheelbase
        unsure += bend + tightest * self._uneven
        right = min(low / car.wheelbase - curvature - unsure, 0.0)
        left = max(high / car.wheelbase - curvature + unsure, 0.0)
        misread = self._yaw + tightest * along
        headings = fix.heading - misread + right * driven, fix.heading + misread + left * driven
        down, up = min(headings[0] - self._slip, 0.0), max(headings[1] + self._slip, 0.0)
        offsets = (
            fix.offset - self._position + down * driven,
            fix.offset + self._position + up * driven,
        )
        change = figures["offset"] * max(-down, up) + self._by_heading * max(-right, left)
        change *= car.wheelbase * speed
        age = car.period + window
        memory = age * window * (age - window / 2) * change**2
        return self._level(offsets, headings, behind + change * window, memory) <= 1

    def will_admit(self, fix: Fix, aim: Aim) -> bool:
        """Whether a vehicle at rest will pass, once its wheels have followed that command."""
        settled = self.law.controller["settled"] * (1 - 1e-9)
        return self.admits(fix, aim, (aim.command - settled, aim.command + settled), 0.0)
