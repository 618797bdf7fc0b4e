"""How fast the error can grow at the start of a leg, whichever tiers the tracker takes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from planner_tracker.certificate.law import Law, jitter
from planner_tracker.specs.kinematic import KinematicVehicle


class Departure(NamedTuple):
    """For a leg through a pose that was measured at rest."""

    offset: float
    heading: float
    along: float
    """The errors at the start, in metres and radians."""
    slip: float
    stray: float
    """The most radians that the heading error gains in a metre of driving."""
    stretch: float
    """The most metres of driving that a metre of path takes."""

    @classmethod
    def of(cls, car: KinematicVehicle, laws: Iterable[Law]) -> Departure:
        (position, yaw), rows = jitter(car), []
        for law in laws:
            curvature, heading = law.limits["curvature"], law.bound["heading"]
            along, bend = law.controller["along_jitter"], curvature * law.bound["position"]
            askew = heading * (heading / 2 + car.sideways_slip)
            stray = law.bound["blind_curvature"] + curvature * (bend + askew) / (1 - bend)
            rows.append((yaw + curvature * along, along, stray, (1 + bend) / (1 - askew)))
        first, along, stray, stretch = map(max, zip(*rows, strict=True))
        return cls(position, first, along, car.sideways_slip, stray, stretch)

    def errors(self, distance: float) -> tuple[float, float]:
        """The largest offset and heading error up to `distance` metres of path after that pose."""
        driven = (max(distance, 0.0) + self.along) * self.stretch
        turned = self.stray * driven
        return self.offset + (self.slip + self.heading + turned / 2) * driven, self.heading + turned
