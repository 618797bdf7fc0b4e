"""Check recorded plans, odometry and commands against a certificate, one message at a time.

The checks are the tracker's own, with two differences: timing is held to the certificate with no
grace, and a fault does not end the checking.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from planner_tracker.bags.findings import MAX_EPISODES, Findings
from planner_tracker.bags.thinning import Row, Thinning
from planner_tracker.messages import Actuation, shifted
from planner_tracker.messages.odometry import WORLD_TWIST
from planner_tracker.messages.plans import ANOTHER_MODEL
from planner_tracker.motion.states import Fault, TrackerOptions, TrackerState
from planner_tracker.record.trace import STATES, Drive
from planner_tracker.tracking.monitor import Monitor
from planner_tracker.vehicles.audit_seam import COMMAND_TOLERANCE as COMMAND_TOLERANCE
from planner_tracker.vehicles.audit_seam import Sample
from planner_tracker.vehicles.seam import model_of

_DRIVING = (TrackerState.RUN_UP, TrackerState.TRACKING, TrackerState.BRAKING)
_STANDING = (TrackerState.AT_REST, TrackerState.TURNING_WHEELS)
_LEFT = (TrackerState.LEFT_FUNNEL, TrackerState.LEFT_ENVELOPE)
_STILL = (0.0,) * 6


class Judge:
    """Fills `drive` and `findings`. Call `finish` after the last message.

    Each topic's messages must come in order, but the topics need not be in step with each other.
    """

    def __init__(self, drive: Drive) -> None:
        self.drive, self.findings, self.rows = drive, Findings(), Thinning(drive)
        self.halts: list[tuple[float, TrackerState]] = []
        """When the tracker left a plan that it was driving, and in what state."""
        self.samples = self.certified_samples = self.driving_commands = 0
        self.unchecked = 0
        """Driving commands that could not be checked, for want of their odometry or a plan."""
        self.worst_age = 0.0
        """Seconds: the oldest that the sample behind the latest command became while driving."""
        self.offset = 0.0
        """Seconds added to the bag's times, so that they keep rising when its clock jumps back."""
        self.driving = False
        """Whether the tracker was driving a plan at the latest sample."""
        self.model = model_of(drive.certificate)
        self.examiner = self.model.examiner(self._find)
        self._odometry = Monitor(drive.certificate, TrackerOptions(overrun_time=1e9))
        self._timing = Monitor(drive.certificate, TrackerOptions(overrun_time=0))
        self._silence = max(self._timing.limits.stale_after, self._timing.age_limit)
        self._shown: tuple[Any, Any] = (None, None)
        """A plan, and its copy on the record's clock."""
        self._latest_command: Actuation | None = None
        self._answer = Actuation(0.0, 0.0, 0.0, 0.0, math.nan, False, 0)
        self._twist_named = False

    def take_plan(self, plan: Any) -> None:
        if isinstance(plan, self.model.plan_type):
            self.examiner.take_plan(plan)
        else:
            self._report(self._odometry.stamp or 0.0, ANOTHER_MODEL)

    def take_command(self, command: Actuation) -> None:
        """Check a command's size, and for how long the one before it acted."""
        state, timing = STATES[command.state], self._timing
        if self.model.commands_speed == (command.speed is not None):
            self.examiner.check_size(command.to_command())
        if state in _DRIVING and not command.answers_odometry:
            return  # It bridges an overdue sample, and must not pass for a timely answer.
        before, self._latest_command = self._latest_command, command
        if before is not None and command.stamp == before.stamp and command.state == before.state:
            return
        if state in _DRIVING:
            self.driving_commands += 1
            self.unchecked += 1  # until its sample is checked
        sent = command.stamp + command.delay
        fault = timing.check_sample(command.stamp, _STILL, sent, driving=False)
        if before is None or STATES[before.state] not in _DRIVING:
            return
        self.worst_age = max(self.worst_age, sent - before.stamp)
        if fault:
            self._report(before.stamp + timing.age_limit, fault)
        if state not in (*_DRIVING, *_STANDING):
            self.driving &= command.answers_odometry
            if len(self.halts) < MAX_EPISODES:
                self.halts.append((command.stamp + self.offset, state))

    def take_sample(
        self, stamp: float, state: Sequence[float], answer: Actuation | None, problem: str = ""
    ) -> None:
        """Check one odometry sample, and the command that answers it if the bag has that.

        `problem` is what the sample's message shows to be wrong.
        """
        state = self.model.state_of(state)
        if problem == WORLD_TWIST and not self._twist_named:
            self._twist_named = True
            self._report(stamp, Fault(TrackerState.ODOMETRY_INVALID, problem))
        if not self._usable(stamp, state, problem):
            return
        before = self._odometry.stamp
        fault = self._odometry.check_sample(stamp, state, stamp, self.driving)
        if fault and self.driving and before is not None:
            jumped = fault.state is TrackerState.ODOMETRY_JUMP
            self._report(stamp if jumped else before + self._timing.age_limit, fault)
        for plan in self.examiner.take_up_plans(stamp, before, self.driving):
            self.drive.add_plan(stamp + self.offset, self._show(plan))
        self._answer = last = answer or self._answer
        claimed = STATES[last.state]
        if answer is None:
            following = self.driving
            if following and self._unanswered_for(stamp) > self._silence:
                self._find(last.stamp + self._timing.age_limit, "no_command", "the commands end")
        else:
            # The sample that made the tracker halt is the last that is held against the plan.
            following = not claimed.halted and claimed is not TrackerState.WAITING_FOR_PLAN
            following |= self.driving and claimed in _LEFT
        command = last.to_command()
        sample = Sample(stamp, state, command, answer is not None, following, last.plan_stamp)
        plan, errors, certified, checked = self.examiner.examine(sample)
        self.unchecked -= checked and answer is not None and claimed in _DRIVING
        self.certified_samples += certified
        self.driving = bool(errors) and not claimed.halted
        self.samples += 1
        command = command._replace(stamp=command.stamp + self.offset)
        inputs, shown = (last.steering, last.acceleration), self._show(plan)
        row = Row(stamp + self.offset, state, *inputs, shown, claimed, None, command)
        self.rows.add(row, errors)

    def finish(self) -> None:
        self.rows.finish()
        command, stamp = self._latest_command, self._odometry.stamp
        if self.driving and command and stamp is not None and command.stamp > stamp + self._silence:
            name = TrackerState.ODOMETRY_STALE.value
            self._find(stamp + self._timing.age_limit, name, "the bag's odometry ends in mid-drive")

    def refuse_plan(self, cause: str) -> None:
        """Report a message that is no plan."""
        stamp = self._odometry.stamp or 0.0
        self._report(stamp, Fault(TrackerState.PLAN_REFUSED, f"the plan is refused: {cause}"))

    def _unanswered_for(self, stamp: float) -> float:
        return stamp - self._latest_command.stamp if self._latest_command else 0.0

    def _usable(self, stamp: float, state: Sequence[float], problem: str) -> bool:
        """As in the tracker, a sample that is no newer than the last one is ignored."""
        latest = self._odometry.stamp
        if fault := self._odometry.check_values(stamp, state, stamp):
            if self.driving:
                self._report(stamp, fault._replace(message=problem or fault.message))
            return False
        if latest is not None and stamp < latest - self._silence:
            jump = f"the clock jumped back by {latest - stamp:.3f} s"
            if self.driving:
                self._report(latest, Fault(TrackerState.CLOCK_JUMP, jump))
            self.offset += latest - stamp + self._timing.age_limit
            self._odometry.reset()
            self.examiner.forget_plans()
            self.driving = False
            return True
        return latest is None or stamp > latest

    def _show(self, plan: Any) -> Any:
        if plan is not self._shown[0]:
            self._shown = (plan, plan and shifted(plan, self.offset))
        return self._shown[1]

    def _report(self, stamp: float, fault: Fault) -> None:
        self._find(stamp, fault.state.value, fault.message)

    def _find(self, stamp: float, name: str, message: str) -> None:
        self.findings.add(stamp + self.offset, name, message)
