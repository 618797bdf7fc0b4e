"""What Nav2's three navigation actions mean here. This module imports no ROS."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner_tracker.motion.status import PlannerState
from planner_tracker.scenario import Goal

TO_POSE, THROUGH_POSES, FOLLOW_PATH = "navigate_to_pose", "navigate_through_poses", "follow_path"
ACTIONS = {
    TO_POSE: "NavigateToPose",
    THROUGH_POSES: "NavigateThroughPoses",
    FOLLOW_PATH: "FollowPath",
}
SUCCEEDED, CANCELED, ABORTED = "succeed", "canceled", "abort"
"""How a task ends, named as the methods of rclpy's goal handle."""

WRONG_FRAME, INVALID, UNSUPPORTED, NO_PROGRESS = "frame", "invalid", "unsupported", "no progress"
_CODES = {
    WRONG_FRAME: (202, 302, 102),
    INVALID: (200, 309, 103),
    UNSUPPORTED: (201, 301, 101),
    NO_PROGRESS: (105, 105, 105),
    PlannerState.START_IN_COLLISION.value: (205, 305, 106),
    PlannerState.GOAL_IN_OBSTACLE.value: (206, 306, 106),
    PlannerState.NO_ROUTE.value: (208, 308, 106),
    PlannerState.SOLVER_FAILED.value: (106, 106, 106),
    PlannerState.ASSUMPTION_BROKEN.value: (100, 100, 100),
}
"""For each of ACTIONS. Nav2's navigator passes on those of its planner and its controller."""
_UNDER_WAY = ("searching", "driving", "falling_back", "waiting_for_rest")
_SETTING_OFF = 5.0
"""Seconds: the least patience with a vehicle that may be turning its wheels."""
_STALLED = 3
"""Times the patience for which a vehicle may stand while it is planned to move."""


class Outcome(NamedTuple):
    end: str
    code: int = 0
    message: str = ""


class Task:
    """One goal of an action. It is aborted if the vehicle is held for `patience` seconds.

    A vehicle has moved once it is `stride` metres from where it was.
    """

    def __init__(self, action: str, now: float, patience: float, stride: float = 0.05) -> None:
        self.action, self.began = action, now
        self._patience, self._held_since = patience, math.inf
        self._stride, self._place = stride, (math.inf, math.inf)
        self._stood, self._stepped_at = 0.0, now

    def failure(self, cause: str, message: str) -> Outcome:
        return Outcome(ABORTED, _CODES[cause][list(ACTIONS).index(self.action)], message)

    def after_step(
        self, now: float, state: str, message: str, at: Sequence[float]
    ) -> Outcome | None:
        """Take the planner node's report on a step that had this task's goals."""
        if state == PlannerState.ARRIVED.value:
            return Outcome(SUCCEEDED)
        if state == PlannerState.NO_ROUTE.value and self.action == FOLLOW_PATH:
            message = (
                f"the path cannot be followed on from ({at[0]:.2f}, {at[1]:.2f}): it is too far "
                "away or too near an obstacle, or the vehicle cannot turn or reverse as it asks"
            )
        if state in _CODES:
            return self.failure(state, message)
        passed, self._stepped_at = max(now - self._stepped_at, 0.0), now
        if state not in _UNDER_WAY:
            return self.held(now, state, message)
        self._held_since = math.inf
        if math.dist(at[:2], self._place) > self._stride:
            self._place, self._stood = (at[0], at[1]), 0.0
        elif state != PlannerState.SEARCHING.value:
            self._stood += passed
        if self._stood <= _STALLED * max(self._patience, _SETTING_OFF):
            return None
        cause = f"the vehicle has not moved for {self._stood:.0f} s; do the commands reach it?"
        return self.failure(NO_PROGRESS, cause)

    def held(self, now: float, state: str, message: str) -> Outcome | None:
        self._held_since = min(self._held_since, now)
        if now - self._held_since < self._patience:
            return None
        in_frame = state == "input_refused" and ("in frame" in message or "transform" in message)
        return self.failure(WRONG_FRAME if in_frame else NO_PROGRESS, f"{state}: {message}")


def distance_left(at: Sequence[float], route: np.ndarray | None, goals: Sequence[Goal]) -> float:
    """Metres along the route, if there is one, and straight from goal to goal after that."""
    ends = np.reshape([(goal.x, goal.y) for goal in goals], (-1, 2))
    points = np.vstack([at[:2], *([] if route is None else [route[:, :2]]), ends])
    return float(np.hypot(*np.diff(points, axis=0).T).sum())


def passed_through(goal: Goal) -> Goal:
    """A pose on the way. As in Nav2, only the last one's heading must be met."""
    return Goal(goal.x, goal.y, goal.size)
