"""What a log needs of each figure, given the others. Fit, held-out check and audit share this.

The dead times of a vehicle count here from the commands' times in the log, and its `delay` is by
how much they may vary.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from planner_tracker.identification.response import Pace
from planner_tracker.identification.samples import Samples
from planner_tracker.identification.tube import Tube
from planner_tracker.specs.kinematic import GROWTHS, KinematicVehicle

SIZES = (
    *("odometry.position", "odometry.yaw", "odometry.speed"),
    *("slip.sideways", "slip.steering", "speed_loop.error"),
)
"""The figures that are sizes of an error. The others are times and rates."""
ANY_SLIP = 0.25
"""Far more than any vehicle slips. What this much cannot explain is surely jitter."""


class Steering:
    """The band of the wheels' angle, and the yaw against it.

    A fit may know that the wheels turn at no more than `fastest` rad/s. The proof needs no such
    limit, but a narrower band hides less slip.
    """

    def __init__(self, samples: Samples, car: KinematicVehicle, fastest: float = math.inf) -> None:
        grid, linkage = samples.grid, car.linkage
        gain, rate = linkage.gain, car.steering_rate / linkage.gain
        quick = Pace(car.steering_lag[0], fastest / gain, fastest / gain)
        paces = quick, Pace(car.steering_lag[1], rate, rate)
        times = car.steering_dead_time, car.steering_dead_time + car.delay
        low, high = (
            gain * grid.means(grid.extreme(side, samples.steering_command, times, paces, start))
            + linkage.offset
            for side, start in ((-1, -linkage.right), (1, linkage.left))
        )
        self.low, self.high = low.clip(-1.5, linkage.left), high.clip(linkage.right, 1.5)
        least, most = (np.tan(angle) / car.wheelbase for angle in (self.low, self.high))
        self.curvature = (least + most) / 2
        # With jitter, the measured step may have either sign, and its size is no distance.
        left, either = samples.turn - samples.along * self.curvature, (most - least) / 2
        bends = np.abs(np.diff(self.curvature, prepend=0.0))
        either = either * samples.travel + samples.blur * bends
        either += np.abs(self.curvature) * samples.smear
        lever = (1 + (self.curvature * car.wheelbase) ** 2) / car.wheelbase
        self.tangent = np.maximum(most, -least) * car.wheelbase
        self.bare = Tube(left - either, -left - either, samples.travel * lever, samples.gentle)
        self.tube = self.bare.eased(car.steering_growth * self.tangent)
        """`bare`, less what the slip's growth explains."""
        self._samples = samples

    def room(self, position: float) -> np.ndarray:
        """Radians by which a sample seems turned, since its place along a curve is in doubt."""
        return np.abs(self.curvature) * position * self._samples.reach

    def least_jitter(self, position: float, slip: float = ANY_SLIP) -> float:
        samples = self._samples
        seen = self.tube.least_jitter(slip, np.ones(len(samples.t)), self.room(position))
        return max(seen, half_range(samples.yaw, samples.resting))


class Speed:
    """The band of the speed, and the measured speed and distance against it."""

    def __init__(self, samples: Samples, car: KinematicVehicle) -> None:
        grid, command = samples.grid, samples.speed_command
        paces = Pace(car.speed_lag[0]), Pace(car.speed_lag[1], car.acceleration, car.braking)
        # The tracker takes a speed command to act at once, or else as late as it may.
        times = 0.0, car.speed_dead_time + car.delay
        start = 1.5 * float(np.abs(samples.speed).max())
        low, high = (
            grid.extreme(side, command, times, paces, start, car.speed_error) for side in (-1, 1)
        )
        self.low, self.high = grid.at_samples(low), grid.at_samples(high)
        self.beyond = np.maximum(samples.speed - self.high, self.low - samples.speed)
        self.jitter = float(self.beyond[samples.obeying].max(initial=0.0))
        # The proof needs only that the vehicle goes no farther than the band allows.
        back, ahead = (grid.means(edge) * samples.span for edge in (low, high))
        sides = samples.along - ahead.clip(min=0), back.clip(max=0) - samples.along
        above, below = (side - samples.smear for side in sides)
        self._tube = Tube(above, below, samples.travel, samples.obeying)
        rolling = np.maximum(self.high, -self.low) * car.speed_lag[1]
        self.still = samples.resting & (rolling < 2e-4 * car.wheelbase)
        self._samples = samples

    def position_jitter(self) -> float:
        """The least with which the poses get no farther than the band allows."""
        return self._tube.least_jitter(0.0, self._samples.reach)


class Track:
    """The poses against the measured yaw and the measured speed. No command enters."""

    def __init__(self, samples: Samples, any_slip: float = ANY_SLIP, any_speed: float = 0.0):
        self._samples, self._any_slip = samples, any_slip
        self._any_speed = any_speed + any_slip * float(np.abs(samples.speed).max())
        across, smear = samples.across, samples.smear
        either = smear + samples.askew * samples.travel
        self.sideways = Tube(across - either, -across - either, samples.travel, samples.gentle)
        # The rule of the trapezium is off by less than this within an interval.
        rough = samples.span * np.abs(np.diff(samples.speed, prepend=0.0)) / 4 + smear
        left = samples.along - samples.driven
        self.forwards = Tube(left - rough, -left - rough, samples.span, samples.obeying)

    @cached_property
    def _in_motion(self) -> float:
        samples = self._samples
        sideways = self.sideways.least_jitter(self._any_slip, samples.reach)
        return max(sideways, self.forwards.least_jitter(self._any_speed, samples.reach))

    def position_jitter(self, still: np.ndarray) -> float:
        """The least that any slip leaves."""
        samples = self._samples
        return max(self._in_motion, half_range(samples.x, still), half_range(samples.y, still))

    def sideways_slip(self, position: float, grown: np.ndarray | float = 0.0) -> float:
        """Beyond `grown`, which the slip's growth allows in each interval."""
        return self.sideways.eased(grown).least_slip(position * self._samples.reach)

    def speed_jitter(self, position: float, still: np.ndarray) -> float:
        at_rest = float(np.abs(self._samples.speed[still]).max(initial=0.0))
        return max(at_rest, self.forwards.least_slip(position * self._samples.reach))


def speed_fits(samples: Samples, car: KinematicVehicle) -> bool:
    speed = Speed(samples, car)
    return (
        speed.jitter <= car.speed_jitter + 1e-9 and speed.position_jitter() <= car.position_jitter
    )


def steering_fits(samples: Samples, car: KinematicVehicle) -> bool:
    steering = Steering(samples, car)
    room = car.yaw_jitter + steering.room(car.position_jitter)
    return steering.tube.least_slip(room) <= car.steering_slip


def needs(samples: Samples, car: KinematicVehicle, fastest: float = math.inf) -> dict[str, float]:
    """For each of SIZES and each growth, the least that explains the samples, given the rest.

    A jitter that no slip can explain is charged to the jitter alone, and not again to the slip.
    """
    any_slip = max(ANY_SLIP, 2 * car.slips()[1], 2 * (car.slips()[0] + car.yaw_jitter))
    track, speed = Track(samples, any_slip, car.speed_jitter), Speed(samples, car)
    steering = Steering(samples, car, fastest)
    position = track.position_jitter(speed.still)
    placed = max(position, car.position_jitter) + 1e-9
    yaw = steering.least_jitter(placed, any_slip)
    measured = track.speed_jitter(placed, speed.still)
    loop, unit = replace(car, position_jitter=placed), car.speed_error or 0.01
    loop = replace(loop, speed_jitter=max(measured, car.speed_jitter))
    error = unit * least_share(lambda x: speed_fits(samples, replace(loop, speed_error=x * unit)))
    room = max(yaw, car.yaw_jitter) + 1e-9 + steering.room(placed)
    sideways = track.sideways_slip(placed, car.sideways_growth * steering.tangent)
    values = (position, yaw, max(measured, speed.jitter), sideways, steering.tube.least_slip(room))
    found = dict(zip(SIZES, (*values, error), strict=True))
    for (key, field), tube, slip, allowed in zip(
        GROWTHS.items(),
        (track.sideways, steering.bare),
        (car.sideways_slip, car.steering_slip),
        (placed * samples.reach, room),
        strict=True,
    ):
        if getattr(car, field):
            found[key] = tube.eased(slip).weighted(steering.tangent).least_slip(allowed)
    return found


def least_share(explains: Callable[[float], bool], least: float = 0.0) -> float:
    """Of a stated figure, to a sixteenth of the range tried. Infinite if 4 is not enough."""
    low, high = (least, 1.0) if explains(1.0) else (1.0, 4.0)
    if high > 1 and not explains(high):
        return math.inf
    if high == 1 and explains(low):
        return low
    for _ in range(4):
        middle = (low + high) / 2
        low, high = (low, middle) if explains(middle) else (middle, high)
    return high


def half_range(values: np.ndarray, still: np.ndarray) -> float:
    """The largest within any one rest."""
    if not still.any():
        return 0.0
    starts = np.flatnonzero(np.diff(np.flatnonzero(still), prepend=-2) > 1)
    kept = values[still]
    return float((np.maximum.reduceat(kept, starts) - np.minimum.reduceat(kept, starts)).max() / 2)
