"""Whether a drive kept to each figure of its spec, and how near it came.

A figure's need is the mildest value that explains the drive while the others are as stated. So
it is a lower bound on the truth, and a vehicle within its spec is never accused.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planner_tracker.identification import evidence
from planner_tracker.identification.response import BREAK, STEP
from planner_tracker.identification.samples import Samples, prepare
from planner_tracker.identification.timing import Timing
from planner_tracker.specs.kinematic import FIELDS, GROWTHS, KinematicVehicle

CHUNK = 240.0
"""Seconds that are held in memory, and judged together."""
TOLERANCE = 1.02
"""For the steps in which the model is integrated."""
_LEAST_SAMPLES = 20
_RATES = ("steering.rate", "limits.acceleration", "limits.braking")
_SERVO = ("steering.lag", "steering.dead_time", "steering.rate")
_LOOP = ("speed_loop.lag", "speed_loop.dead_time", "limits.acceleration", "limits.braking")
_SLACK = {"odometry.position": 3e-4, "odometry.yaw": 2e-4, "odometry.speed": 2e-3}
"""And so much, for what still rolls at rest. That of the position is in wheelbases."""


class Use(NamedTuple):
    """Of one figure. For a lag, that is its longest."""

    key: str
    stated: float
    needed: float | None
    """None if the drive is unexplained, and no value of this figure alone would explain it."""
    share: float | None
    """How near the drive came: 1 is the stated figure. A rate of which it needs none has 0."""
    kept: bool

    @property
    def sentence(self) -> str:
        if self.share == 0:
            return f"{self.key} is kept: the drive needs none of {self.stated:g}"
        if self.needed is None:
            return f"{self.key} is unknown: no value of it alone explains the drive"
        verdict = "kept" if self.kept else "NOT kept"
        share = "" if self.share is None else f" ({self.share:.0%})"
        needs = f"needs {self.needed:.3g} where the spec has {self.stated:g}{share}"
        return f"{self.key} is {verdict}: the drive {needs}"


class FigureWatch:
    """Give it each sample and each command, in order, and then ask for `uses`."""

    def __init__(self, car: KinematicVehicle) -> None:
        self._car = car
        self._samples, self._commands = array("d"), array("d")
        self._needs: dict[str, list[float]] = {}
        self._trusted_from = -math.inf

    def take_command(self, stamp: float, steering: float, speed: float) -> None:
        if math.isfinite(stamp + steering + speed):
            self._commands.extend((stamp, steering, speed))

    def take_sample(self, stamp: float, state: Sequence[float], answered: bool) -> None:
        """`state` is (x, y, yaw, speed). After a command that the bag lacks, all begins anew."""
        samples = self._samples
        if samples and not samples[-5] < stamp <= samples[0] + CHUNK:
            self._trusted_from = min(self._trusted_from, stamp)
            self._judge(stamp)
        if not answered:
            self._trusted_from = stamp + BREAK + self._car.period
        if stamp >= self._trusted_from and math.isfinite(stamp + sum(state)):
            self._samples.extend((stamp, *state))

    def uses(self, age: float) -> list[Use]:
        """Empty if the vehicle never moved. `age` is the oldest that an acting sample became."""
        self._judge(math.inf)
        uses = [_use(self._car, key, np.array(values)) for key, values in self._needs.items()]
        if uses:
            limit, key = self._car.period + self._car.delay, "odometry.period + odometry.delay"
            uses.append(Use(key, round(limit, 9), age, age / limit, age <= limit + 1e-6))
        return uses

    def _judge(self, next_stamp: float) -> None:
        car, rows = self._car, np.reshape(self._samples, (-1, 5))
        commands = np.reshape(self._commands, (-1, 3))
        self._samples = array("d")
        self._commands = array("d", commands[np.abs(commands[:, 0] - next_stamp) < BREAK].ravel())
        if len(rows) < _LEAST_SAMPLES or not len(commands):
            return
        start, longest = rows[0, 0], car.period + car.delay + 1e-6
        rows, commands = rows - (start, 0, 0, 0, 0), commands - (start, 0, 0)
        commands[:, 0] = np.maximum.accumulate(commands[:, 0])
        if np.median(np.diff(rows[:, 0])) > longest:
            return
        timing = Timing(rows, commands, car.period, longest, 0.0, True, ())
        samples = prepare(timing, False, car)[0]
        if samples.moving.any():
            travel = samples.travel + car.speed_jitter * samples.span
            blur = math.sqrt(2) * car.position_jitter
            for key, value in _needs(replace(samples, travel=travel, blur=blur), car).items():
                self._needs.setdefault(key, []).append(value)


def _use(car: KinematicVehicle, key: str, needs: np.ndarray) -> Use:
    stated, rate = _value(car, key), key in _RATES
    needed = float((np.fmin if rate else np.fmax).reduce(needs))
    kept = not (needed < stated if rate else needed > _allowed(car, key))
    if kept and np.isnan(needs).any():
        return Use(key, stated, None, None, True)
    share = stated / needed if rate else needed / stated if stated else None if needed else 0.0
    share = min(share, 1.0) if kept and share else share
    if math.isinf(needed):
        return Use(key, stated, None, share if rate else None, kept)
    return Use(key, stated, needed, share, kept)


def _value(car: KinematicVehicle, key: str) -> float:
    value = getattr(car, FIELDS[key])
    return float(value[1] if isinstance(value, tuple) else value)


def _allowed(car: KinematicVehicle, key: str) -> float:
    if key in GROWTHS:
        return TOLERANCE * _value(car, key)
    if key not in evidence.SIZES:
        return _value(car, key)
    slack = _SLACK.get(key, 2e-4) * (car.wheelbase if key == "odometry.position" else 1)
    return TOLERANCE * _value(car, key) + slack


def _lenient(car: KinematicVehicle) -> KinematicVehicle:
    """In the terms of `evidence`, with room for a step at each end of the dead times."""
    return replace(
        car,
        steering_dead_time=car.steering_dead_time - STEP,
        speed_dead_time=car.speed_dead_time - STEP,
        delay=car.delay + 2 * STEP,
    )


def _needs(samples: Samples, stated: KinematicVehicle) -> dict[str, float]:
    """NaN stands for a figure that cannot explain the drive alone."""
    sizes = (*evidence.SIZES, *GROWTHS)
    car = stated.changed(**{FIELDS[key]: _allowed(stated, key) for key in sizes})
    # The lever of the steering's slip grows with the slip itself.
    upright = 1 - math.tan(car.max_steering) * car.slips()[1]
    car = replace(
        car,
        steering_slip=car.steering_slip / upright,
        steering_growth=car.steering_growth / upright,
    )
    found = evidence.needs(replace(samples, askew=car.yaw_jitter), _lenient(car))
    for key in found.keys() & {"slip.steering", "slip.steering_growth"}:
        found[key] *= upright
    car = replace(
        car,
        position_jitter=max(car.position_jitter, found["odometry.position"] + 1e-9),
        yaw_jitter=max(car.yaw_jitter, found["odometry.yaw"] + 1e-9),
    )
    if math.isinf(found["speed_loop.error"]):
        found["speed_loop.error"] = math.nan
    for keys, fits in ((_SERVO, evidence.steering_fits), (_LOOP, evidence.speed_fits)):
        for key in keys:
            found[key] = _least(key, samples, car, fits)
    return found


def _least(
    key: str,
    samples: Samples,
    car: KinematicVehicle,
    fits: Callable[[Samples, KinematicVehicle], bool],
) -> float:
    stated = _value(car, key)

    def at(share: float) -> float:
        if key in _RATES:
            return stated / share if share else math.inf
        return stated * share if share <= 1 else stated + (share - 1) * max(stated, 0.05)

    def explains(share: float) -> bool:
        value: float | tuple[float, float] = at(share)
        if key == "steering.dead_time" and share > 1:  # More must never explain less.
            return fits(samples, _lenient(replace(car, delay=car.delay + at(share) - stated)))
        if key.endswith(".lag"):
            value = (min(getattr(car, FIELDS[key])[0], at(share)), at(share))
        return fits(samples, _lenient(car.changed(**{FIELDS[key]: value})))

    share = evidence.least_share(explains, 0.05 if key.endswith(".lag") else 0.0)
    return at(share) if math.isfinite(share) else math.nan
