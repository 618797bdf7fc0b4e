"""The speed on a path in one tier: what is safe, and a smooth profile below that."""

from __future__ import annotations

import math
from bisect import bisect_right

from planner_tracker.certificate.tier import Tier
from planner_tracker.motion.path import Path

_SLACK = 0.9
"""The share of a distance within which the profile could stop."""
_GAIN = 2.0
"""On the speed by which the vehicle may be above the profile."""


class Governor:
    """Speeds are as commanded, without sign. Only `allows` bears on safety."""

    def __init__(self, tier: Tier, path: Path) -> None:
        self.tier, self.path = tier, path
        self._starts, self._speeds = [-math.inf], [0.0]
        """Stretches of one highest speed. It is 0 before the path and after it."""
        for start, speed in (
            *((p.start, p.speeds[tier.index]) for p in path.pieces),
            (path.length, 0),
        ):
            if speed != self._speeds[-1]:
                self._starts.append(start)
                self._speeds.append(speed)
        car, brakes = tier.vehicle, tier.brakes
        self._gain = 1 + car.speed_error
        self._late = brakes.reaction + car.period + car.delay + car.speed_dead_time
        coasting = sum(car.speed_lag) / 2 + (car.period + car.delay) / 2 + car.speed_dead_time
        self.last = path.stop - tier.crawl * coasting
        """Metres along the leg from which a zero command is expected to end at the stop."""

    def allows(self, behind: float, distance: float, speed: float) -> bool:
        """Whether every piece from `behind` to the end of a stop from `distance` allows `speed`."""
        first = bisect_right(self._starts, behind) - 1
        beyond = bisect_right(self._starts, distance + self.tier.reach(speed))
        return min(self._speeds[first : max(beyond, first + 1)]) >= max(speed * (1 - 1e-12), 1e-9)

    def _approach(self, room: float) -> tuple[float, float]:
        """The speed that leaves a stop in hand with so much room, and its fall in a second."""
        tier, brakes, late = self.tier, self.tier.brakes, self._late
        room = _SLACK * (room - 2 * tier.along_jitter) / tier.progress
        if room <= 0:
            return 0.0, 0.0
        braking, knee = brakes.deceleration, brakes.deceleration * brakes.lag
        speed = room / (late + brakes.lag)
        if speed > knee:
            speed = math.sqrt((braking * late) ** 2 + 2 * braking * room - knee**2) - braking * late
        fall = speed / (late + max(speed, knee) / braking)
        return speed / self._gain, _SLACK * fall / self._gain

    def speed(
        self, behind: float, distance: float, present: float = 0.0, latest: float = 0.0
    ) -> float:
        """The profile's command, for a vehicle that slows from `latest` to `present` meanwhile."""
        fastest = max(present, latest)
        tier, starts, speeds = self.tier, self._starts, self._speeds
        index = bisect_right(starts, behind)
        command = speeds[index - 1]
        if command > tier.crawl:
            room = self.path.stop + 2 * tier.along_jitter - distance
            command = min(command, self._towards(room, tier.crawl, present, fastest))
        horizon = distance + 3 * tier.reach(max(command, present))
        while index < len(starts) and starts[index] < horizon:
            if speeds[index] < max(command, fastest):
                room = starts[index] - distance
                command = min(command, self._towards(room, speeds[index], present, fastest))
            index += 1
        return command

    def _towards(self, room: float, limit: float, present: float, fastest: float) -> float:
        speed, fall = self._approach(room)
        command = min(speed, speed - self.tier.brakes.lag * fall + _GAIN * (speed - present))
        if not limit:
            return max(command, 0.0) if speed > self.tier.crawl / 2 else 0.0
        # Under a command of the limit itself, the bound on the speed would never get down to it.
        return max(command, limit if fastest <= limit * (1 + 1e-12) else 0.7 * limit)
