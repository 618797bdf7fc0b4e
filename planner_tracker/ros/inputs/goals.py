"""The `goal_pose` topic, and how far the planner has come with its goals."""

from __future__ import annotations

import math
from typing import Any

from planner_tracker import messages
from planner_tracker.planning.planner import Planner
from planner_tracker.ros.inputs import Report
from planner_tracker.ros.interfaces import RELIABLE
from planner_tracker.ros.node import Base
from planner_tracker.ros.surroundings import Goals, Surroundings
from planner_tracker.scenario import Goal


class GoalInput:
    """A pose becomes a square, with a heading if the parameters and the vehicle's model say so."""

    def __init__(self, node: Base, surroundings: Surroundings, planner: Planner) -> None:
        settings = node.settings
        self._logger, self._surroundings, self._planner = node.get_logger(), surroundings, planner
        self._goals: Goals = ()
        self._reached = 0
        """How many of them came before those that the planner has."""
        self._size = settings["goal_size"] or planner.default_goal_size
        self._uses_heading = settings["use_goal_heading"] and planner.uses_heading
        self._tolerance = settings["goal_yaw_tolerance"]
        self._inlet = node.listen(messages.GOAL, self._take, RELIABLE)

    def _take(self, message: Any) -> None:
        stamp = messages.seconds(message.header.stamp)
        self._surroundings.set_goal(lambda: self._read(message), message.header.frame_id, stamp)

    def _read(self, message: Any) -> Goal:
        at, yaw = message.pose.position, messages.read_yaw(message.pose.orientation)
        q = message.pose.orientation
        if not (self._uses_heading and (q.x or q.y or q.z or q.w)):
            return Goal(at.x, at.y, self._size)
        return Goal(at.x, at.y, self._size, yaw, min(self._tolerance, math.pi))

    def obstruction(self) -> Report | None:
        self._inlet.look()
        cause = self._inlet.mismatch
        return (messages.ERROR, "input_refused", cause) if cause else None

    def hold(self) -> None:
        """Stop the vehicle, and remember the goals that it has rested in."""
        if self._planner.goals:
            self._reached = min(self._reached + self._planner.goals_reached, len(self._goals) - 1)
            self._planner.set_goals(())

    def pursue(self, goals: Goals) -> None:
        """Begin with the first of new goals, and go on with the same ones after `hold`."""
        if goals is not self._goals:
            self._goals, self._reached = goals, 0
            self._planner.set_goals(goals)
            for warning in self._planner.warnings:
                self._logger.warning(warning)
        elif goals and not self._planner.goals:
            self._planner.set_goals(goals[self._reached :])

    def values(self) -> dict[str, object]:
        """For the diagnostics."""
        goal = self._planner.goal
        if goal is None:
            return {}
        values: dict[str, object] = {
            "goal": f"{goal.x!r} {goal.y!r} {goal.size!r}",
            "goals": len(self._goals),
            "goals_reached": self._reached + self._planner.goals_reached,
        }
        if goal.yaw is not None and self._planner.uses_heading:
            values["goal_yaw"] = f"{goal.yaw!r} {goal.yaw_tolerance!r}"
        return values
