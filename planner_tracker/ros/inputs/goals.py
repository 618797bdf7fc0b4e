"""The `goal_pose` topic, and how far the planner has come with its goals."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from planner_tracker import messages
from planner_tracker.planning.planner import Planner
from planner_tracker.ros.inputs import Report
from planner_tracker.ros.node import Base
from planner_tracker.ros.surroundings import Goals, Surroundings
from planner_tracker.scenario import Goal


def goal_of(pose: Any, settings: Mapping[str, Any], planner: Planner) -> Goal:
    """A square, with a heading if the pose has one, and the parameters and the model take it."""
    at, q = pose.position, pose.orientation
    size = settings["goal_size"] or planner.default_goal_size
    if not (settings["use_goal_heading"] and planner.uses_heading and any((q.x, q.y, q.z, q.w))):
        return Goal(at.x, at.y, size)
    tolerance = min(settings["goal_yaw_tolerance"], math.pi)
    return Goal(at.x, at.y, size, messages.read_yaw(q), tolerance)


class GoalInput:
    def __init__(self, node: Base, surroundings: Surroundings, planner: Planner) -> None:
        self._settings, self._surroundings, self._planner = node.settings, surroundings, planner
        self._node = node
        self._inlet = node.listen(messages.GOAL, self._take)

    def _take(self, message: Any) -> None:
        if self._is_nav2s():
            self._node.get_logger().info("a goal on `goal_pose` is left to bt_navigator")
            return
        if not self._node.is_active:
            self._node.get_logger().warning("a goal is ignored, since this node is not active")
            return
        self._surroundings.set_goal(
            lambda: goal_of(message.pose, self._settings, self._planner),
            message.header.frame_id,
            messages.seconds(message.header.stamp),
        )

    def _is_nav2s(self) -> bool:
        """Nav2's navigator hears the same topic, and the vehicle must not get the goal twice."""
        listeners = self._node.get_subscriptions_info_by_topic(messages.GOAL)
        return any(info.node_name == "bt_navigator" for info in listeners)

    def obstruction(self) -> Report | None:
        self._inlet.look()
        cause = self._inlet.mismatch
        return (messages.ERROR, "input_refused", cause) if cause else None


class Progress:
    """Gives the planner its goals, and keeps its place among them while the vehicle is held."""

    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self._goals: Goals = ()
        self._reached = 0
        """How many of them came before those that the planner has."""
        self.arrived = False
        """Set this once the arrival at the last goal has been reported."""

    def hold(self) -> None:
        if self._planner.goals:
            self._reached = min(self._reached + self._planner.goals_reached, len(self._goals) - 1)
            self._planner.set_goals(())

    def interrupt(self) -> None:
        """The tracker has halted. A vehicle that is then moved must not return to a past goal."""
        if self.arrived:
            self.hold()
        self._planner.reset()

    def restart(self) -> None:
        """The clock went back, as when a simulation starts again: the last goal counts anew."""
        self.arrived = False
        self._planner.reset()

    def pursue(self, goals: Goals) -> tuple[str, ...]:
        """Go on with the same goals, or begin new ones and return the warnings about them."""
        if goals is not self._goals:
            self._goals, self._reached, self.arrived = goals, 0, False
            self._planner.set_goals(goals)
            return self._planner.warnings
        if goals and not (self._planner.goals or self.arrived):
            self._planner.set_goals(goals[self._reached :])
        return ()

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
