"""How fast the error can grow at the start of a leg, under one law."""

from __future__ import annotations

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
    def of(cls, car: KinematicVehicle, law: Law) -> Departure:
        (position, yaw), along = jitter(car), law.controller["along_jitter"]
        curvature, heading = law.limits["curvature"], law.bound["heading"]
        slip = law.slips(car)[0]
        bend, askew = curvature * law.bound["position"], heading * (heading / 2 + slip)
        stray = law.bound["blind_curvature"] + curvature * (bend + askew) / (1 - bend)
        stretch = (1 + bend) / (1 - askew)
        return cls(position, yaw + curvature * along, along, slip, stray, stretch)

    def errors(self, distance: float) -> tuple[float, float]:
        """The largest offset and heading error up to `distance` metres of path after that pose."""
        driven = (max(distance, 0.0) + self.along) * self.stretch
        turned = self.stray * driven
        return self.offset + (self.slip + self.heading + turned / 2) * driven, self.heading + turned
