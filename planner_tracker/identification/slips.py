"""The two slips: what a log needs of each, and how that grows in turns."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from planner_tracker.identification.cost import usual_tangent
from planner_tracker.identification.samples import Samples
from planner_tracker.identification.tube import Tube
from planner_tracker.specs.kinematic import KinematicVehicle

LEAST = 5e-4
"""No log shows less slip, since its steps are not infinitely fine."""
_SHARES = (0.25, 0.4, 0.55, 0.7, 0.85, 1.0, 1.2, 1.5, 2.0, 3.0)
_CLEARLY = 0.8
_STRAIGHT = 10.0
"""Seconds of nearly straight driving, without which a log cannot show that it slips less there."""


class Slip(NamedTuple):
    """One slip's residual, with no growth taken off, and what the jitter allows it."""

    tube: Tube
    room: np.ndarray
    tangent: np.ndarray
    """Of the wheels, in each interval."""

    def least(self, growth: float) -> float:
        return max(self.tube.eased(growth * self.tangent).least_slip(self.room), LEAST)

    def growth(self, samples: Samples, car: KinematicVehicle, floor: float) -> float:
        """That which leaves the least slip at the top speed; 0 unless that is clearly less."""
        plain, lock, usual = self.least(0.0), math.tan(car.max_steering), usual_tangent(car)
        straight = samples.gentle & samples.moving & (self.tangent < usual)
        if math.isinf(plain) or samples.seconds(straight) < _STRAIGHT:
            return 0.0

        def cost(growth: float) -> float:
            return max(self.least(growth) + growth * usual, floor)

        best = min((share * plain / lock for share in _SHARES), key=cost)
        return best if cost(best) < _CLEARLY * max(plain, floor) else 0.0
