"""Whether a path may count on the small errors of a start from a measured pose."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

from planner_tracker.motion.path import Path
from planner_tracker.vehicles.kinematic.tracking.admission import SEAM

_KEPT = 3000


class Anchors:
    """The poses that were measured during the present rest."""

    def __init__(self) -> None:
        self._poses: deque[Sequence[float]] = deque(maxlen=_KEPT)

    def observe(self, state: Sequence[float], at_rest: bool) -> None:
        if at_rest:
            self._poses.append(state)
        else:
            self._poses.clear()

    def permit(self, path: Path, behind: float) -> bool:
        """Whether a law may take over a vehicle that is at least `behind` metres along the leg."""
        if not path.narrow or behind >= path.narrow:
            return True
        x, y, yaw, _ = path.at(0.0)
        return any(
            abs(pose[0] - x) + abs(pose[1] - y) <= SEAM
            and abs(math.remainder(pose[2] - yaw, math.tau)) <= SEAM
            for pose in reversed(self._poses)
        )
