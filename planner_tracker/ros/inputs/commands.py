"""What the plant hears of the tracker: its commands, and the plans that they belong to."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

from planner_tracker import messages
from planner_tracker.motion.states import Command, TrackerState


class Orders:
    """The tracker's latest command and its course, on a clock that starts at `epoch`."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self.epoch = 0.0
        self.command: Command | None = None
        self.course: Any = None
        """The plan that the command's bound refers to."""
        self.answered = -math.inf
        """The stamp of the last sample that got an answer."""
        self._plans: deque[Any] = deque(maxlen=100)
        """The newest first."""

    @property
    def state(self) -> TrackerState:
        return self.command.state if self.command else TrackerState.WAITING_FOR_ODOMETRY

    @property
    def following(self) -> bool:
        """Whether the tracker has a plan, if only one that rests."""
        waiting = (TrackerState.WAITING_FOR_PLAN, TrackerState.WAITING_FOR_ODOMETRY)
        return not self.state.halted and self.state not in waiting

    def take_plan(self, message: Any) -> Any:
        """The plan, or None for one that cannot be used; the tracker says what is wrong with it."""
        try:
            plan = messages.shifted(messages.read_plan(message), -self.epoch)
        except ValueError:
            return None
        if not isinstance(plan, self._model.plan_type):
            return None
        self._plans.appendleft(plan)
        return plan

    def take_command(self, message: Any, now: float) -> Command | None:
        """The command, unless it is an old one. Raises ValueError for one that is unusable."""
        sent = messages.read_command(message)
        command = sent.to_command()._replace(stamp=sent.stamp - self.epoch)
        if not math.isfinite(sum(self._model.inputs(command))):
            raise ValueError(f"it does not hold the inputs of the {self._model.name} model")
        if sent.answers_odometry:
            # Answers from before this plant started, and second answers, are not new commands.
            if not self.answered < command.stamp <= now:
                return None
            self.answered = command.stamp
        elif self.answered == -math.inf or command.state is TrackerState.WAITING_FOR_ODOMETRY:
            return None
        self.command = command
        self.course = self._course_of(sent)
        return command

    def _course_of(self, sent: messages.Actuation) -> Any:
        if sent.plan_stamp is None:
            return self._plans[0] if self._plans and self.following else None
        latest = sent.plan_stamp - self.epoch
        paths = (*self._plans, *filter(None, [self.course]))
        return next(
            (p for p in paths if p.leg == sent.leg and p.pieces and p.stamp <= latest), None
        )
