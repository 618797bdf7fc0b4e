"""How far the footprint must stay from obstacles in each phase of a plan."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from planner_tracker.motion.plan import Phase, Segment
from planner_tracker.vehicles.tyre.tracking.envelope import envelope_of
from planner_tracker.vehicles.tyre.tracking.halts import halts_of

if TYPE_CHECKING:
    from planner_tracker.certificate import Certificate

_LEVELS = 8


class Inflation:
    """Metres by which the planned footprint is grown, so that it holds the real one.

    With the centre of mass within p of its plan and the heading within h, a point of the body at
    distance r from the centre of mass is within p + 2 r sin(h / 2) of its planned place.
    A halt can begin anywhere, so every margin of a plan also holds the body in one.
    """

    def __init__(self, certificate: Certificate) -> None:
        self.car = car = certificate.vehicle
        self.envelope = envelope = envelope_of(certificate)
        footprint = car.footprint
        self.body_radius = math.hypot(max(footprint.front, footprint.rear), footprint.width / 2)
        self.certified = self._grown(certificate.position_bound, certificate.heading_bound)
        """What the proved bounds alone ask."""
        halts = halts_of(envelope)
        self.passing = max(self.certified, halts.passing(car.min_speed))
        """For a certified arc at the least speed."""
        self.run_up = max(self._grown(*envelope.run_up), halts.run_up)
        speeds = np.linspace(car.min_speed, car.max_speed, _LEVELS + 1).tolist()
        self._arcs = [max(self.certified, halts.passing(speed)) for speed in speeds]
        table = [
            [
                envelope.braking_margins(speed, turn_rate)
                for turn_rate in np.linspace(0, car.max_turn_rate, _LEVELS + 1).tolist()
            ]
            for speed in speeds
        ]
        self._braking = [
            [max(self._grown(*margins), halts.ending(speed)) for margins in row]
            for speed, row in zip(speeds, table, strict=True)
        ]
        self.stop_error = table[0][-1].position
        """Metres by which a stop from the least speed may miss its planned place."""

    def braking(self, speed: float, turn_rate: float) -> float:
        """For a stop that begins at this input, rounded up to a table: the margins are monotone."""
        car = self.car
        row = math.ceil(_LEVELS * (speed - car.min_speed) / (car.max_speed - car.min_speed))
        column = math.ceil(_LEVELS * abs(turn_rate) / car.max_turn_rate)
        return self._braking[min(max(row, 0), _LEVELS)][min(column, _LEVELS)]

    def arc(self, speed: float) -> float:
        """For a certified arc at this speed."""
        car = self.car
        place = _LEVELS * (speed - car.min_speed) / (car.max_speed - car.min_speed)
        row = min(max(int(place), 0), _LEVELS - 1)
        low, high = self._arcs[row : row + 2]
        return low + max(place - row, 0.0) * (high - low)

    def of(self, segment: Segment) -> float:
        """For one segment of a plan. At rest, that of the run-up which may follow."""
        if segment.phase == Phase.CERTIFIED:
            return self.arc(segment.speed)
        if segment.phase == Phase.BRAKING:
            return self.braking(segment.speed, segment.turn_rate)
        return self.run_up

    def _grown(self, position: float, heading: float) -> float:
        return position + 2 * self.body_radius * math.sin(min(heading, math.pi) / 2)
