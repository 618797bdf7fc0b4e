"""Whether any leg can begin at a pose, and if not, how much room is missing and where."""

from __future__ import annotations

import numpy as np
import shapely

from planner_tracker.motion.status import PlannerState, Status
from planner_tracker.scenario import Pose
from planner_tracker.vehicles.kinematic.planning.limits import Limits
from planner_tracker.world import World, footprint_corners


def why_stuck(pose: Pose, world: World, limits: Limits) -> Status | None:
    body = shapely.polygons(footprint_corners(pose, limits.footprint))
    if world.distances(body, np.zeros(1))[0] > 0:
        return None
    message = (
        f"the vehicle at ({pose.x:.2f}, {pose.y:.2f}) overlaps {world.describe_nearest(body[0])}"
    )
    return Status(PlannerState.START_IN_COLLISION, message)
