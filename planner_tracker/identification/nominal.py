"""The one servo and the one speed loop that fit a log best. The bounds are built around them."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from planner_tracker.identification.noise import Cause, Noise
from planner_tracker.identification.response import Grid, Pace, delayed
from planner_tracker.identification.samples import NO_STOPS, Samples, Stops, smooth
from planner_tracker.identification.search import BestFit, Unknown, Whiten
from planner_tracker.specs.kinematic import KinematicVehicle

WINDOW = 0.2
"""Seconds over which the turning is compared, so that jitter does not drown it."""
_FINE = 0.1
_BLEND = 80.0
"""The metres over which the poses' distance is averaged, for each metre of their jitter."""
HOLD = (6,)
"""Fine windows for which a slip is taken to hold."""
_PACE_SPAN = 5
LEAST_LAG = 0.004
"""Seconds. A shorter lag does not show within a step."""
MOST_RATE = 15.0
_MEMORY = 2.0
_DEAD_TIME = Unknown(0.0, 1.0, 0.002)
_LAG = Unknown(LEAST_LAG, 2.5, 0.003)
_GAIN = Unknown(-3.0, 3.0, 1e-3)
_SERVO = (_LAG, _DEAD_TIME, _GAIN, Unknown(-0.4, 0.4, 1e-3), Unknown(-4.0, 4.0, 0.05))
"""The last two are the offset and the logarithm of the rate."""


class Loop(NamedTuple):
    """A best fit, in seconds, with how far it may be off."""

    lag: float
    dead_time: float
    gain: float
    gain_doubt: float
    dead_time_doubt: float
    response_doubt: float
    """Of the lag and the dead time together, which a log shows far better than either."""
    explained: float
    """The share of the measured signal's variance."""

    @classmethod
    def of(cls, fit: BestFit, measured: np.ndarray) -> Loop:
        explained = 1 - fit.squares / (float(np.square(measured - measured.mean()).sum()) + 1e-18)
        doubts = fit.doubt(0, 0, 1), fit.doubt(0, 1), fit.doubt(1, 1)
        lag, dead_time, gain = fit.values[:3].tolist()
        return cls(lag, dead_time, gain, *doubts, explained)


class Windows:
    """Sums over short runs of samples, which follow one another."""

    def __init__(self, samples: Samples, used: np.ndarray, fine: bool = False) -> None:
        """`fine` ones are for a model of the noise: shorter, and also at rest."""
        self._size = max(round((_FINE if fine else WINDOW) / samples.usual_span), 1)
        self._count = len(used) // self._size
        self._whole = self._rows(used).all(axis=1) & (self._rows(samples.moving).any(axis=1) | fine)
        self.places = np.flatnonzero(self._whole)

    def _rows(self, values: np.ndarray) -> np.ndarray:
        return values[: self._count * self._size].reshape(self._count, self._size)

    def __len__(self) -> int:
        return int(self._whole.sum())

    def sums(self, values: np.ndarray) -> np.ndarray:
        return self._rows(values).sum(axis=1)[self._whole]

    def means(self, values: np.ndarray) -> np.ndarray:
        return self.sums(values) / self._size


def _steady_steps(samples: Samples, commanded: np.ndarray) -> np.ndarray:
    """The metres of each interval: as commanded in the short run, and by the poses in the long.

    Jitter in the distance would make the wheels seem to turn less than they do.
    """
    t, span = samples.t, samples.span
    known = samples.obeying & samples.speed_known
    left = np.where(known, samples.along - span * commanded, 0.0)
    rough = np.cumsum(left - span * smooth(t, left, 0.5))
    rough -= smooth(t, rough * span, 1.0)
    pace = np.abs(samples.speed[samples.moving]).mean()
    seconds = min(_BLEND * rough[known].std() / pace, 3.0)
    if seconds < 2 * samples.usual_span:
        return samples.along
    return samples.along - left + known * span * smooth(t, left, seconds)


class ServoFit:
    """From the steering commands to the yaw. The distance driven is measured, not modelled."""

    def __init__(self, samples: Samples, car: KinematicVehicle, speed: SpeedFit) -> None:
        self.samples, self._car, self.speed = samples, car, speed
        self._windows = Windows(samples, samples.gentle & samples.steering_known, fine=True)
        self._steps = _steady_steps(samples, speed.means(samples))
        self._turns = self._windows.sums(samples.turn)
        self._responses: dict[tuple[float, ...], np.ndarray] = {}
        starts = (
            (lag, dead_time, 1.0, 0.0, math.log(rate))
            for (lag, dead_time), rate in itertools.product(
                ((0.04, 0.02), (0.12, 0.03), (0.25, 0.2)), (0.15, 0.4, 1.0, 2.5)
            )
        )
        self._fit = fit = BestFit(self._residuals, _SERVO, starts, 1, self._weigh)
        self.loop = Loop.of(fit, self._turns)
        self.offset, self.offset_doubt = float(fit.values[3]), fit.doubt(0, 0, 0, 1)
        self.rate = math.exp(fit.values[4])
        self.shown_rate = math.exp(fit.least_shown(4, 0.04))
        """Both are of the command, in rad/s. The log does not show that it can be any higher."""
        self.tangent = self._tangents(fit.values)
        """Of the wheels, in each interval."""

    def distance_error(self) -> float:
        """At least the distance's relative error in turns: it holds the measured speed's too."""
        samples, run = self.samples, np.ones(_PACE_SPAN)
        apart, whole = (
            np.linalg.norm(np.convolve(self._windows.sums(self.tangent * metres), run))
            for metres in (samples.driven - self._steps, samples.travel)
        )
        return float(apart / (whole + 1e-12))

    def _weigh(self, values: np.ndarray) -> Whiten:
        samples, windows, wheelbase = self.samples, self._windows, self._car.wheelbase
        tangent = self._tangents(values)
        lever = samples.travel * (1 + tangent**2) / wheelbase
        swing = np.diff(tangent, prepend=0.0) * samples.travel / samples.usual_span / wheelbase
        step = 0.3 * values[0] + _LAG.step
        slower = self._residuals(values + step * np.eye(len(values))[0]) - self._residuals(values)
        causes = {
            "yaw": Cause(np.ones(len(windows)), returns=True),
            "place": Cause(windows.means(tangent) / wheelbase, True, (4,)),
            "pace": Cause(windows.sums(tangent * samples.travel) / wheelbase, spans=(_PACE_SPAN,)),
            "slip": Cause(windows.sums(lever), spans=HOLD),
            # A late command shifts the whole turn of the wheels, which is long under a rate limit.
            "timing": Cause(windows.sums(swing), spans=(2, 12)),
            "lag": Cause(slower / step, spans=(4,)),
        }
        self.noise = Noise(self._residuals(values), windows.places, causes)
        return self.noise.whitened

    def _residuals(self, values: np.ndarray) -> np.ndarray:
        turns = self._steps * self._tangents(values) / self._car.wheelbase
        return self._turns - self._windows.sums(turns)

    def _tangents(self, values: np.ndarray) -> np.ndarray:
        lag, dead_time, gain, offset, log_rate, *stops = values.tolist()
        samples, rate = self.samples, math.exp(log_rate)
        if (key := (lag, rate, *(stops or NO_STOPS))) not in self._responses:
            command = samples.steering_command.likely
            self._responses[key] = samples.grid.response(command, Pace(lag, rate, rate), key[2:])
        wheels = gain * samples.grid.means(delayed(self._responses[key], dead_time)) + offset
        return np.tan(wheels.clip(-1.5, 1.5))

    def stops(self) -> Stops:
        """The commands, right and left, beyond which the wheels clearly turn no farther."""
        samples, (lag, dead_time, gain, offset, log_rate) = self.samples, self._fit.values
        told = samples.steering_command.likely.at(samples.t[samples.gentle & samples.moving])
        right, left = min(told.min(), -0.05), max(told.max(), 0.05)
        if not 0 < gain < 1.05:
            return NO_STOPS
        sides = Unknown(right, 0.3 * right, 0.005), Unknown(0.3 * left, left, 0.005)
        starts = [
            (lag, dead_time, gain / share, offset, log_rate + math.log(share), a * right, b * left)
            for share in (0.9, 0.7)
            for a, b in ((share, share), (share, 0.9), (0.9, share))
        ]
        fit = BestFit(self._residuals, (*_SERVO, *sides), starts, 1)
        if fit.squares > 0.6 * self._fit.squares:
            return NO_STOPS
        least, most = fit.values[5:].tolist()
        return (
            least if least > 0.95 * right else NO_STOPS[0],
            most if most < 0.95 * left else NO_STOPS[1],
        )


class SpeedFit:
    """From the speed commands to the measured speed."""

    def __init__(self, samples: Samples, car: KinematicVehicle) -> None:
        self._samples = samples
        stride = max(round(0.05 / samples.usual_span), 1)
        self._used = np.flatnonzero(samples.obeying & samples.speed_known)[::stride]
        self._responses: dict[tuple[Grid, Pace], np.ndarray] = {}
        limit = Unknown(math.log(0.01), math.log(100), 0.05)
        unknowns = (_LAG, _DEAD_TIME, _GAIN, limit, limit)
        starts = (
            (lag, 0.03, 1.0, math.log(more * car.acceleration), math.log(more * car.braking))
            for lag, more in itertools.product((0.08, 0.25, 0.7), (0.4, 1.0, 2.5))
        )
        memory = round(_MEMORY / (stride * samples.usual_span))
        fit = BestFit(self._residuals, unknowns, starts, memory)
        self.loop = Loop.of(fit, samples.speed[self._used])
        self.acceleration, self.braking = (
            stated if fit.allows(index, math.log(stated)) else math.exp(fit.values[index])
            for index, stated in ((3, car.acceleration), (4, car.braking))
        )
        """As stated, unless the log speaks against that."""
        self.shown_braking = math.exp(fit.least_shown(4, 0.04))
        self._values = fit.values

    def means(self, samples: Samples) -> np.ndarray:
        """The best fit's speed in each interval of any part of the log."""
        return samples.grid.means(self._speeds(samples, self._values))

    def _residuals(self, values: np.ndarray) -> np.ndarray:
        samples = self._samples
        return (samples.speed - samples.grid.at_samples(self._speeds(samples, values)))[self._used]

    def _speeds(self, samples: Samples, values: np.ndarray) -> np.ndarray:
        lag, dead_time, gain, *limits = values.tolist()
        grid, pace = samples.grid, Pace(lag, *map(math.exp, limits))
        if (grid, pace) not in self._responses:
            self._responses[grid, pace] = grid.response(samples.speed_command.likely, pace)
        return gain * delayed(self._responses[grid, pace], dead_time)
