"""How much of the room that a plan keeps around itself the body has used."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import KDTree

from planner_tracker.certificate import Vector
from planner_tracker.motion.plan import Phase, Plan, ahead
from planner_tracker.vehicles.tyre.planning.margins import Inflation
from planner_tracker.world import footprint_corners

_POSES_IN_A_MARGIN = 8


def room_used(inflation: Inflation, plan: Plan, times: Vector, poses: Vector) -> Vector:
    """For each true pose of the centre of mass, a share of the margin.

    At 1 or less, the body lies within the margin of one pose that the plan's check has cleared:
    that of the same time, or the nearest.
    """
    car = inflation.car
    moving = [segment for segment in plan.segments if segment.phase != Phase.REST]
    path, margins = [], []
    for segment in moving:
        margin = inflation.of(segment)
        length = max(segment.speed, segment.final().speed) * segment.duration
        count = 2 + math.ceil(min(_POSES_IN_A_MARGIN * length / margin, 2000))
        path += [segment.after(t).x_hat for t in np.linspace(0, segment.duration, count).tolist()]
        margins += [margin] * count
    real = footprint_corners(poses, car.footprint)

    def corners(rear_axle: list[tuple[float, float, float]]) -> Vector:
        return footprint_corners(ahead(np.array(rear_axle), car.l_rear), car.footprint)

    def apart(planned: Vector) -> Vector:
        return np.asarray(np.linalg.norm(real - planned, axis=2).max(axis=1))

    cleared = corners(path)
    nearest = KDTree(cleared.reshape(-1, 8)).query(real.reshape(-1, 8))[1]
    moments = np.clip(times, moving[0].start, moving[-1].end - 1e-9).tolist()
    on_time = apart(corners([plan.at(t).x_hat for t in moments]))
    on_time /= [inflation.of(plan.segments[plan.index_at(t)]) for t in moments]
    return np.minimum(on_time, apart(cleared[nearest]) / np.array(margins)[nearest])
