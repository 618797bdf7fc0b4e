"""The figures that a log's noise makes likely, though no single stretch of it may need as much.

A slip or a lag that changes often seldom shows its extreme, but it still adds variance.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from planner_tracker.identification.cost import usual_tangent
from planner_tracker.identification.evidence import half_range
from planner_tracker.identification.noise import Cause, Noise
from planner_tracker.identification.nominal import HOLD, ServoFit, Windows
from planner_tracker.identification.samples import Samples
from planner_tracker.specs.kinematic import GROWTHS, KinematicVehicle

_CREST = math.sqrt(3)
"""The extreme over the standard deviation, if all sizes are equally likely."""
_BRIEF = 0.3
"""Seconds. At the top speed, a slip that lasts no longer may hide in the jitter."""
_DOUBT, _SURE = 1.5, 3.0
"""Standard errors that are taken off a slip; and off a lag, or a growth that is to count at all.
Behind much jitter, these estimates are mostly chance."""
_FLEETING = 1.15
"""The yaw's jitter that looks like sideways slip, over the part of it that surely lasts."""
_SLIPS = ("sideways_slip", "steering_slip")
_CLEARLY = 1.4
"""Times what an error of the odometry could add in a turn. Less does not count as growth."""


class Likely(NamedTuple):
    """Extremes, named as a vehicle's are."""

    sideways_slip: float = 0.0
    steering_slip: float = 0.0
    askew: float = 0.0
    """Radians of the yaw's jitter that last, and so look like sideways slip."""
    sideways_growth: float = 0.0
    steering_growth: float = 0.0
    lag: float = 0.0
    """Seconds by which the steering's lag may vary. The dead time has no such figure, since a servo
    that is not of the first order looks like a dead time that varies."""

    @classmethod
    def of(cls, servo: ServoFit, resting: Samples, car: KinematicVehicle) -> Likely:
        """`resting` may hold more rests than the samples that the servo was fitted to."""
        turning, across = servo.noise, _across(servo.samples, servo.tangent)
        seen, lock = half_range(resting.yaw, resting.resting), math.tan(car.max_steering)
        askew = min(_CREST * turning.deviation("yaw", least_span=2), seen)
        sideways = _less(_CREST * across.least("slip", _DOUBT), _FLEETING * askew)
        slips = sideways, _CREST * turning.least("slip", _DOUBT)
        # In a turn, the jitter along the path shows across it,
        swung = across.deviation("place") / car.wheelbase
        outward = _less(across.least("turn", _DOUBT), swung)
        outward *= across.least("turn", _SURE) > _CLEARLY * swung
        # and an error of the distance shows as one of the curvature.
        pace, misread = turning.deviation("pace"), servo.distance_error()
        wider = _less(turning.least("pace", _DOUBT), misread) / (1 + lock**2)
        wider *= pace > _CLEARLY * misread
        # The noise's parts add as squares. A growth is the chord of that, up to full lock.
        first, second = (
            (math.hypot(slip, _CREST * part * lock) - slip) / lock
            for slip, part in zip(slips, (outward, wider), strict=True)
        )
        return cls(*slips, askew, first, second, _CREST * turning.least("lag", _SURE))

    def floors(self, car: KinematicVehicle) -> tuple[float, float]:
        """For both slips at the top speed, as far as they can have hidden in the car's jitter."""
        metres, tangent = _BRIEF * max(car.max_speed, car.reverse_speed), usual_tangent(car)
        sideways, steering = car.slips(tangent)
        sideways += self.askew + 2 * car.position_jitter / metres
        steering += 2 * car.yaw_jitter * car.wheelbase / metres
        return (
            min(self.sideways_slip + self.sideways_growth * tangent, sideways),
            min(self.steering_slip + self.steering_growth * tangent, steering),
        )

    def raised(
        self, car: KinematicVehicle, share: float, bare: KinematicVehicle | None = None
    ) -> KinematicVehicle:
        """With at least that share of each floor, and of each slip that grows at full lock.

        `bare` is the car before its margin, if it has one.
        """
        usual, lock = usual_tangent(car), math.tan(car.max_steering)
        figures: dict[str, float] = {}
        for name, grown, floor in zip(
            _SLIPS, GROWTHS.values(), self.floors(bare or car), strict=True
        ):
            slip, growth = getattr(car, name), getattr(car, grown)
            if likely := share * getattr(self, grown):
                growth = max(growth, likely - max(slip - share * getattr(self, name), 0.0) / lock)
            figures |= {name: max(slip, share * floor - growth * usual), grown: growth}
        return car.changed(**figures)


def _less(size: float, part: float) -> float:
    return math.sqrt(max(size**2 - part**2, 0.0))


def _across(samples: Samples, tangent: np.ndarray) -> Noise:
    """The noise of the motion to a side. What steering and speed foretell shows in the bands."""
    windows, speed = Windows(samples, samples.gentle, fine=True), samples.speed
    bend = tangent * samples.travel
    steady = [bend * speed**power * way for power in range(3) for way in (1, np.sign(speed))]
    terms = np.transpose([windows.sums(term) for term in (*steady, np.diff(tangent, prepend=0.0))])
    left = windows.sums(samples.across)
    left = left - terms @ np.linalg.lstsq(terms, left, rcond=None)[0]
    causes = {
        "place": Cause(np.ones(len(windows)), returns=True),
        "turn": Cause(terms[:, 1], spans=HOLD),
        "slip": Cause(windows.sums(samples.travel), spans=HOLD),
    }
    return Noise(left, windows.places, causes)
