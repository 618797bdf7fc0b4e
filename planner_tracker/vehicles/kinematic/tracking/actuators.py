"""What the commands so far say about the true speed and the true steering angle.

Neither is measured. Both follow from the spec's figures and from the commands' stamps.
"""

from __future__ import annotations

import math
from collections import deque

from planner_tracker.certificate.stopping import Brakes
from planner_tracker.specs.kinematic import KinematicVehicle


class SpeedBound:
    """An upper bound on the speed, without sign. A command is taken to raise it at once."""

    def __init__(self, car: KinematicVehicle, brakes: Brakes) -> None:
        self._brakes, self._gain = brakes, 1 + car.speed_error
        self._latency = car.delay + car.speed_dead_time
        self._stamps: deque[float] = deque()
        self._speeds: deque[float] = deque()
        """For each stamp, the bound at the time by which its command acts."""
        self._target = 0.0
        self.highest = math.inf
        """m/s from the latest stamp on, if no later command is faster."""
        self.coming = math.inf
        """m/s at the time by which a command with that stamp acts."""

    def restart(self, stamp: float, speed: float) -> None:
        """Begin anew from a bound that comes from elsewhere."""
        self._stamps, self._speeds = deque([stamp]), deque([max(speed, self._target)])
        self.highest = self.coming = self._speeds[0]

    def advance(self, stamp: float) -> None:
        stamps, speeds = self._stamps, self._speeds
        if not stamps or stamp <= stamps[-1]:
            return
        self.coming = self._brakes.slowed(speeds[-1], self._target, stamp - stamps[-1])
        stamps.append(stamp)
        speeds.append(self.coming)
        while len(stamps) > 1 and stamps[1] + self._latency <= stamp:
            stamps.popleft()
            speeds.popleft()
        self.highest = max(speeds)

    def command(self, stamp: float, speed: float) -> None:
        self.advance(stamp)
        self._target = self._gain * abs(speed)
        if self._speeds and self._target > self.coming:
            self.coming = self._speeds[-1] = self._target
            self.highest = max(self.highest, self._target)


class Wheels:
    """An interval that holds the steering angle. It starts as the whole range."""

    def __init__(self, car: KinematicVehicle) -> None:
        self._car = car
        self._servo = Brakes(car.steering_lag[1], car.steering_rate, 0.0)
        self._stamps: deque[float] = deque()
        self._angles: deque[float] = deque()
        """The commands that may act one dead time after the latest stamp."""
        self._ranges = deque([(-math.inf, -car.linkage.widest, car.linkage.widest)])
        """A stamp, and the interval one dead time after it."""

    def _after(self, low: float, high: float, seconds: float) -> tuple[float, float]:
        if not self._angles:
            return low, high
        kept = math.exp(-seconds / self._car.steering_lag[0])
        least, most, slowed = min(self._angles), max(self._angles), self._servo.slowed
        return (
            -slowed(-low, -least, seconds) if low < least else least + (low - least) * kept,
            slowed(high, most, seconds) if high > most else most + (high - most) * kept,
        )

    def advance(self, stamp: float) -> None:
        car, ranges, stamps = self._car, self._ranges, self._stamps
        before, low, high = ranges[-1]
        if stamp <= before:
            return
        if stamps and stamps[0] + car.delay <= before:  # Else an unknown command may still act.
            low, high = self._after(low, high, stamp - before)
        ranges.append((stamp, low, high))
        while len(ranges) > 1 and ranges[1][0] + car.steering_dead_time <= stamp:
            ranges.popleft()
        while len(stamps) > 1 and stamps[1] + car.delay <= stamp:
            stamps.popleft()
            self._angles.popleft()

    def command(self, stamp: float, angle: float) -> None:
        self.advance(stamp)
        self._stamps.append(self._ranges[-1][0])
        self._angles.append(angle)

    def until_next(self) -> tuple[float, float]:
        """Tangents that hold the wheels from the latest stamp until the answer to it acts."""
        _, lows, highs = zip(*self._ranges, strict=True)
        low, high = self._after(lows[-1], highs[-1], self._car.delay)
        return math.tan(min(low, *lows)), math.tan(max(high, *highs))
