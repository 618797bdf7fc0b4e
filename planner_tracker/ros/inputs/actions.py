"""Nav2's actions on the planner node, where `nav2_msgs` is installed."""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.task import Future

from planner_tracker import messages
from planner_tracker.motion.track import tracks_along
from planner_tracker.planning.planner import Planner
from planner_tracker.ros import tasks
from planner_tracker.ros.inputs import Report
from planner_tracker.ros.inputs.goals import goal_of
from planner_tracker.ros.interfaces import installed, make, message_class
from planner_tracker.ros.node import Base
from planner_tracker.ros.surroundings import Goals, Surroundings
from planner_tracker.ros.tasks import ACTIONS, FOLLOW_PATH, TO_POSE, Outcome, Task

_FAREWELL = 0.3
"""Seconds that a last result is given to reach its client."""


class ActionInput:
    """One task runs at a time, and any new goal pre-empts it. No goal outlives its task.

    An action that another node serves, as Nav2's own navigator does, is left to that one.
    """

    def __init__(
        self, node: Base, surroundings: Surroundings, planner: Planner, follows_paths: bool
    ) -> None:
        self._node, self._surroundings, self._planner = node, surroundings, planner
        self._follows_paths = follows_paths
        self._kinds = {
            name: message_class(kind)
            for name in node.settings["actions"]
            if installed(kind := f"nav2_msgs/action/{ACTIONS.get(name)}")
        }
        self._servers: dict[str, Any] = {}
        self._running: tuple[Task, Any, Future] | None = None
        self._results: dict[int, Future] = {}
        self._given: object = None
        self._offer()

    def _offer(self) -> None:
        for name, kind in self._kinds.items():
            ours = name in self._servers
            others = len(self._node.get_publishers_info_by_topic(f"{name}/_action/status")) > ours
            if ours and others and not self._results:
                self._servers.pop(name).destroy()
                self._node.get_logger().info(f"{name} is left to the other node that serves it")
            elif not (ours or others):
                self._servers[name] = ActionServer(
                    self._node,
                    kind,
                    name,
                    execute_callback=self._execute,
                    goal_callback=self._on_request,
                    handle_accepted_callback=partial(self._on_accepted, name),
                    cancel_callback=self._on_cancel,
                )

    def _on_request(self, _: Any) -> Any:
        takes = self._node.is_active and not self._node.stopping
        return GoalResponse.ACCEPT if takes else GoalResponse.REJECT

    def _on_accepted(self, name: str, handle: Any) -> None:
        self.end(Outcome(tasks.ABORTED, 0, "pre-empted by a new goal"))
        patience, result = self._node.settings["action_patience"], Future()
        task = Task(name, self._node.now(), patience, self._planner.default_goal_size / 8)
        self._running, self._results[id(handle)] = (task, handle, result), result
        handle.execute()
        if refusal := self._take(task, handle.request):
            self._surroundings.clear_goals()
            self.end(refusal)

    async def _execute(self, handle: Any) -> Any:
        result = await self._results[id(handle)]
        del self._results[id(handle)]
        return result

    def _take(self, task: Task, request: Any) -> Outcome | None:
        settings, planner = self._node.settings, self._planner
        try:
            if task.action != FOLLOW_PATH:
                poses = [request.pose] if task.action == TO_POSE else request.poses
                if not poses:
                    return task.failure(tasks.INVALID, "there are no poses")
                header, frames = poses[0].header, {pose.header.frame_id for pose in poses}
                if len(frames) > 1:
                    return task.failure(tasks.WRONG_FRAME, "the poses must share one frame")
                goals: Goals = tuple(goal_of(pose.pose, settings, planner) for pose in poses)
                goals = (*map(tasks.passed_through, goals[:-1]), goals[-1])
            elif self._follows_paths:
                header, poses = request.path.header, request.path.poses
                points = np.array([(one.pose.position.x, one.pose.position.y) for one in poses])
                goals = tracks_along(points, settings["goal_size"] or planner.default_goal_size)
            else:
                return task.failure(tasks.UNSUPPORTED, "only the kinematic model follows paths")
        except ValueError as error:
            return task.failure(tasks.INVALID, f"the request is refused: {error}")
        self._surroundings.set_goals(lambda: goals, header.frame_id, messages.seconds(header.stamp))
        self._given = self._surroundings.given_goals
        return None

    def _on_cancel(self, handle: Any) -> Any:
        if self._running is not None and self._running[1] is handle:
            self._withdraw()
        return CancelResponse.ACCEPT

    def _withdraw(self) -> None:
        if self._surroundings.given_goals is self._given:
            self._surroundings.clear_goals()

    def end(self, outcome: Outcome | None) -> None:
        """End the task that runs, if there is an outcome."""
        if outcome is None or self._running is None:
            return
        (task, handle, result), self._running = self._running, None
        if handle.is_cancel_requested:
            outcome = Outcome(tasks.CANCELED)
        self._withdraw()
        getattr(handle, outcome.end)()
        answer = self._kinds[task.action].Result()
        # Humble's results have neither field.
        for name, value in (("error_code", outcome.code), ("error_msg", outcome.message)):
            if hasattr(answer, name):
                setattr(answer, name, value)
        result.set_result(answer)
        self._node.executor.wake()

    def close(self) -> None:
        """Give the client of a running task its result before the node goes."""
        self.end(Outcome(tasks.ABORTED, 0, "the planner is shutting down"))
        if self._results:
            deadline = time.monotonic() + _FAREWELL
            while (left := deadline - time.monotonic()) > 0:
                self._node.executor.spin_once(timeout_sec=left)

    def _task(self) -> Task | None:
        """The one that runs, unless it has been cancelled or another goal has come."""
        if self._running is not None and self._surroundings.given_goals is not self._given:
            self.end(Outcome(tasks.ABORTED, 0, "pre-empted by a new goal"))
        return self._running[0] if self._running else None

    def beat(self, now: float, report: Report, stepping: bool) -> None:
        """Call on wall time, since no step comes without odometry or a tracker."""
        if (task := self._task()) and not stepping:
            self.end(task.held(now, *report[1:]))
        self._offer()

    def step(self, now: float, report: Report, state: Sequence[float], frame: str) -> None:
        if task := self._task():
            self.end(task.after_step(now, *report[1:], state))
        if self._running is not None:
            task, handle, _ = self._running
            handle.publish_feedback(self._feedback(task, now, state, frame))

    def _feedback(self, task: Task, now: float, state: Sequence[float], frame: str) -> Any:
        planner, feedback = self._planner, self._kinds[task.action].Feedback()
        goals, speed = planner.goals[planner.goals_reached :], float(abs(state[4]))
        distance = tasks.distance_left(state, planner.route, goals)
        if task.action == FOLLOW_PATH:
            feedback.distance_to_goal, feedback.speed = distance, speed
            return feedback
        feedback.current_pose.header = messages.header(make, now, frame)
        feedback.current_pose.pose = messages.pose_message(make, *state[:3])
        feedback.navigation_time = messages.time_message(make, now - task.began, "Duration")
        seconds = distance / speed if speed > 0.05 else 0.0
        feedback.estimated_time_remaining = messages.time_message(make, seconds, "Duration")
        feedback.distance_remaining = distance
        if task.action != TO_POSE:
            feedback.number_of_poses_remaining = min(len(goals), 2**15 - 1)
        return feedback
