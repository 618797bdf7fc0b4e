"""How far and how long the kinematic model goes before it rests."""

from __future__ import annotations

import math
from typing import NamedTuple

from planner_tracker.specs.kinematic import KinematicVehicle

WATCHDOG_GRACE = 0.05
"""Seconds beyond period plus delay after which the odometry counts as lost."""
WATCHDOG_PERIOD = 0.02
"""The most seconds between two looks of the watchdog."""


class Brakes(NamedTuple):
    """The speed loop at its worst."""

    lag: float
    """Seconds."""
    deceleration: float
    """m/s²."""
    reaction: float
    """Seconds from a sample's stamp until a zero speed acts, also if no other sample comes."""

    @classmethod
    def of(cls, car: KinematicVehicle) -> Brakes:
        noticed = car.period + car.delay + WATCHDOG_GRACE + WATCHDOG_PERIOD
        return cls(car.speed_lag[1], car.braking, noticed + car.delay + car.speed_dead_time)

    def slowed(self, speed: float, target: float, seconds: float) -> float:
        """The highest speed after the loop has aimed at no more than `target` for so long."""
        excess, knee = speed - target, self.deceleration * self.lag
        if excess <= 0:
            return target
        clipped = max(excess - knee, 0.0) / self.deceleration
        if seconds <= clipped:
            return speed - self.deceleration * seconds
        return target + min(excess, knee) * math.exp((clipped - seconds) / self.lag)

    def time_to(self, speed: float, final: float) -> float:
        """Seconds under a zero command until the speed is at most `final`."""
        knee = max(self.deceleration * self.lag, final)
        decay = math.log(max(min(speed, knee) / final, 1.0))
        return max(speed - knee, 0.0) / self.deceleration + self.lag * decay

    def run_out(self, speed: float) -> float:
        """Metres from when a zero command acts. Its slope is the larger of lag and v/braking."""
        knee = self.deceleration * self.lag
        if speed <= knee:
            return speed * self.lag
        return (speed * speed + knee * knee) / (2 * self.deceleration)

    def distance(self, speed: float) -> float:
        """Metres from the last sample that was answered with a speed, if none exceeds `speed`."""
        return speed * self.reaction + self.run_out(speed)
