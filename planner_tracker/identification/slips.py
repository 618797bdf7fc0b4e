"""The two slips: what a log needs, what its noise makes likely, and how they grow in turns."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from planner_tracker.identification.cost import usual_tangent
from planner_tracker.identification.evidence import half_range
from planner_tracker.identification.noise import Cause, Noise
from planner_tracker.identification.nominal import HOLD, Windows
from planner_tracker.identification.samples import Samples
from planner_tracker.identification.tube import Tube
from planner_tracker.specs.kinematic import KinematicVehicle

LEAST = 5e-4
"""No log shows less slip, since its steps are not infinitely fine."""
_CREST = math.sqrt(3)
"""The extreme over the standard deviation, if all sizes are equally likely."""
_BRIEF = 0.3
"""Seconds. At the top speed, a slip that lasts no longer may hide in the jitter."""
_SHARES = (0.25, 0.4, 0.55, 0.7, 0.85, 1.0, 1.2, 1.5, 2.0, 3.0)
_CLEARLY = 0.8
_STRAIGHT = 10.0
"""Seconds of nearly straight driving, without which a log cannot show that it slips less there."""


class Likely(NamedTuple):
    """Extremes as the noise suggests them, though no single stretch may need as much."""

    sideways: float = 0.0
    steering: float = 0.0
    askew: float = 0.0
    """Radians of the yaw's jitter that last, and so look like sideways slip."""

    @classmethod
    def of(cls, samples: Samples, turning: Noise, resting: Samples) -> Likely:
        """`turning` is the noise of the servo's fit to `samples`. `resting` may hold more rests."""
        windows = Windows(samples, samples.gentle, fine=True)
        causes = {
            "place": Cause(np.ones(len(windows)), returns=True),
            "turn": Cause(windows.sums(samples.turn), spans=(1, 5)),
            "slip": Cause(windows.sums(samples.travel), spans=HOLD),
        }
        across = Noise(windows.sums(samples.across), windows.places, causes).deviation("slip")
        seen = half_range(resting.yaw, resting.resting)
        askew = min(_CREST * turning.deviation("yaw", least_span=2), seen)
        sideways = math.sqrt(max((_CREST * across) ** 2 - askew**2, 0.0))
        return cls(sideways, _CREST * turning.deviation("slip"), askew)

    def floors(self, car: KinematicVehicle) -> tuple[float, float]:
        """For both slips at the top speed, as far as they can have hidden in the car's jitter."""
        metres = _BRIEF * max(car.max_speed, car.reverse_speed)
        sideways, steering = car.slips(usual_tangent(car))
        return (
            min(self.sideways, sideways + self.askew + 2 * car.position_jitter / metres),
            min(self.steering, steering + 2 * car.yaw_jitter * car.wheelbase / metres),
        )


def raised(car: KinematicVehicle, floors: tuple[float, float], share: float) -> KinematicVehicle:
    """With at least that share of each floor at the top speed."""
    tangent, (sideways, steering) = usual_tangent(car), floors
    return car.changed(
        sideways_slip=max(car.sideways_slip, share * sideways - car.sideways_growth * tangent),
        steering_slip=max(car.steering_slip, share * steering - car.steering_growth * tangent),
    )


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
