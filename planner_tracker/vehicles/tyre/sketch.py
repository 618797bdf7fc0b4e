"""Where a plan in time goes, and the ground that its margins reserve."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from planner_tracker.certificate import Certificate
from planner_tracker.motion.plan import Phase, Plan
from planner_tracker.vehicles.sketch import Sketch
from planner_tracker.vehicles.tyre.planning.margins import Inflation
from planner_tracker.world import footprint_corners

STEP = 0.1
"""Seconds between poses."""


class TyreSketcher:
    def __init__(self, source: Certificate | Inflation) -> None:
        self._inflation = source if isinstance(source, Inflation) else Inflation(source)
        car = self._inflation.car
        self.footprint, self.reference_offset = car.footprint, car.l_rear
        self.clearance = self._inflation.certified + car.footprint.width / 2

    def poses(self, plan: Plan, now: float, state: Sequence[float]) -> np.ndarray:
        return plan.poses(STEP, now, self.reference_offset)

    def sketch(self, plan: Plan, now: float, state: Sequence[float]) -> Sketch:
        poses = self.poses(plan, now, state)
        times = np.linspace(min(max(now, plan.start), plan.end), plan.end, len(poses))
        segments = [plan.segments[plan.index_at(time)] for time in times.tolist()]
        bodies = shapely.polygons(footprint_corners(poses, self.footprint))
        grown = [self._inflation.of(segment) for segment in segments]
        stopping = np.array([segment.phase == Phase.BRAKING for segment in segments])
        stopping[-1] = True
        return Sketch(poses, shapely.buffer(bodies, grown, quad_segs=2), poses[stopping])
