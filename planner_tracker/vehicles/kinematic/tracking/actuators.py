"""What the commands so far say about the true speed and the true steering angle.

Neither is measured. Both follow from the spec's figures and from the commands' stamps.
"""

from __future__ import annotations

import math
from collections import deque

from planner_tracker.certificate.stopping import Brakes
from planner_tracker.specs.kinematic import KinematicVehicle


class _InFlight:
    """The commands that may act one dead time after the latest stamp: each takes 0 to `delay`."""

    def __init__(self, delay: float) -> None:
        self._delay = delay
        self._stamps: deque[float] = deque()
        self.values: deque[float] = deque()
        self.stamp = -math.inf

    @property
    def is_complete(self) -> bool:
        """Whether no command from before the first of these can still act."""
        return bool(self._stamps) and self._stamps[0] + self._delay <= self.stamp

    def advance(self, stamp: float) -> None:
        self.stamp, stamps = stamp, self._stamps
        while len(stamps) > 1 and stamps[1] + self._delay <= stamp:
            stamps.popleft()
            self.values.popleft()

    def add(self, value: float) -> None:
        self._stamps.append(self.stamp)
        self.values.append(value)


class SpeedBound:
    """An upper bound on the speed, without sign. A command is taken to raise it at once."""

    def __init__(self, car: KinematicVehicle, brakes: Brakes) -> None:
        self._car, self._brakes, self._targets = car, brakes, _InFlight(car.delay)
        self._stamps: deque[float] = deque()
        self._speeds: deque[float] = deque()
        """For each stamp, the bound one dead time after it."""
        self.highest = math.inf
        """m/s from the latest stamp on, if no later command is faster."""

    @property
    def latest(self) -> float:
        """The bound when a command for the latest stamp can first act."""
        return self._speeds[-1]

    @property
    def coming(self) -> float:
        """About what the bound will be when the next command acts. Nothing safe rests on it."""
        targets = self._targets.values
        return self._brakes.slowed(self._speeds[-1], targets[-1] if targets else 0, self._car.delay)

    def restart(self, speed: float) -> None:
        """Begin anew from a bound at the latest stamp that comes from elsewhere."""
        self.highest = max(speed, self.highest if self._speeds else 0, *self._targets.values)
        self._stamps, self._speeds = deque([self._targets.stamp]), deque([self.highest])

    def advance(self, stamp: float) -> None:
        targets, stamps, speeds = self._targets, self._stamps, self._speeds
        if stamp <= targets.stamp:
            return
        if speeds:
            target = max(targets.values, default=0.0)
            speeds.append(self._brakes.slowed(speeds[-1], target, stamp - targets.stamp))
            stamps.append(stamp)
            while len(stamps) > 1 and stamps[1] + self._car.speed_dead_time <= stamp:
                stamps.popleft()
                speeds.popleft()
            self.highest = max(speeds)
        targets.advance(stamp)

    def command(self, stamp: float, speed: float) -> None:
        self.advance(stamp)
        target = (1 + self._car.speed_error) * abs(speed)
        self._targets.add(target)
        if self._speeds:
            self._speeds[-1] = max(self._speeds[-1], target)
            self.highest = max(self.highest, target)


class Wheels:
    """An interval that holds the steering angle. It starts as the whole range."""

    def __init__(self, car: KinematicVehicle) -> None:
        self._car, self._angles = car, _InFlight(car.delay)
        self._servo = Brakes(car.steering_lag[1], car.steering_rate, 0.0)
        self._ranges = deque([(-math.inf, -car.linkage.widest, car.linkage.widest)])
        """A stamp, and the interval one dead time after it."""

    def _after(self, low: float, high: float, seconds: float) -> tuple[float, float]:
        if not self._angles.is_complete:
            return low, high
        kept, angles = math.exp(-seconds / self._car.steering_lag[0]), self._angles.values
        least, most, slowed = min(angles), max(angles), self._servo.slowed
        return (
            -slowed(-low, -least, seconds) if low < least else least + (low - least) * kept,
            slowed(high, most, seconds) if high > most else most + (high - most) * kept,
        )

    def advance(self, stamp: float) -> None:
        ranges = self._ranges
        before, low, high = ranges[-1]
        if stamp <= before:
            return
        ranges.append((stamp, *self._after(low, high, stamp - before)))
        while len(ranges) > 1 and ranges[1][0] + self._car.steering_dead_time <= stamp:
            ranges.popleft()
        self._angles.advance(stamp)

    def command(self, stamp: float, angle: float) -> None:
        self.advance(stamp)
        self._angles.add(angle)

    def until_next(self) -> tuple[float, float]:
        """Tangents that hold the wheels from the latest stamp until the answer to it acts."""
        _, lows, highs = zip(*self._ranges, strict=True)
        low, high = self._after(lows[-1], highs[-1], self._car.delay)
        return math.tan(min(low, *lows)), math.tan(max(high, *highs))
