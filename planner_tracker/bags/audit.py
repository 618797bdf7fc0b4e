"""Did a recorded drive keep the bound and the certificate's assumptions?"""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from planner_tracker import messages
from planner_tracker.bags import context
from planner_tracker.bags.causes import OdometryCauses
from planner_tracker.bags.judge import Judge
from planner_tracker.bags.playback import LOOK_AHEAD
from planner_tracker.bags.reader import BagReader
from planner_tracker.bags.records import decode
from planner_tracker.bags.scans import ScanAudit
from planner_tracker.bags.verdict import Audit, conclude
from planner_tracker.certificate import require_verified
from planner_tracker.errors import InputError
from planner_tracker.messages import COMMAND, DIAGNOSTICS, ODOMETRY, PLAN, TYPES, Actuation
from planner_tracker.motion.status import PlannerState
from planner_tracker.record.trace import STATES, Drive
from planner_tracker.scenario import Goal

MAX_SOLVE_TIMES = 20_000


@dataclass(frozen=True)
class AuditOptions:
    """Where the bag's names and frames differ from the defaults."""

    namespace: str | None = None
    """The vehicle's. By default, the only one that has a plan."""
    odometry: str = ODOMETRY
    """The topic, in that namespace unless it starts with a slash."""
    centre_of_mass: Sequence[float] | None = None
    """Metres ahead and left in the odometry's child frame. By default, what the tracker used."""
    rear_axle: Sequence[float] | None = None
    """The same for a certificate of the kinematic model."""


def audit_bag(certificate: Any, path: str | Path, options: AuditOptions | None = None) -> Audit:
    """Check every message of a bag, in memory that hardly grows with its length.

    Raises InputError for what is no bag, or lacks the odometry, the plan or the commands, and
    Refusal for a certificate that `verify` refuses.
    """
    require_verified(certificate)
    with BagReader(path) as bag:
        try:
            reading = _Reading(certificate, bag, options or AuditOptions())
        except InputError as error:
            raise InputError("\n".join([str(error), *bag.warnings])) from None
        reading.read()
        return conclude(reading.judge, bag.warnings, str(path), reading.causes.cause())


class _Reading:
    """One pass through a bag, which hands each message to the judge or to the drive's record."""

    def __init__(self, certificate: Any, bag: BagReader, options: AuditOptions) -> None:
        self.judge = Judge(Drive(certificate, source="audit", estimated=True))
        self._bag, self._drive = bag, self.judge.drive
        self.causes = OdometryCauses(self.judge.model.odometry_errors)
        plan = bag.find(PLAN, TYPES[PLAN], options.namespace)
        self._namespace = namespace = plan.removesuffix(PLAN)
        odometry = bag.find(options.odometry, TYPES[ODOMETRY], namespace)
        bag.require_messages(odometry)
        self._roles = {
            plan: PLAN,
            odometry: ODOMETRY,
            bag.find(COMMAND, TYPES[COMMAND], namespace): COMMAND,
            **dict.fromkeys(context.optional_topic(bag, DIAGNOSTICS, namespace), DIAGNOSTICS),
        }
        self._scans = ScanAudit(bag, namespace, self._drive, self.judge.findings.add)
        self._roles.update(dict.fromkeys(self._scans.topics, messages.SCAN))
        self._offset = self._reference_offset(options)
        self._frame = ""
        self._solves, self._solve_stride = 0, 1
        self._answers: dict[float, list[Actuation]] = {}
        """Commands by stamp. A stamp comes again after the clock has jumped back."""
        self._answered = self._sampled = math.nan

    def _reference_offset(self, options: AuditOptions) -> Sequence[float]:
        point = self.judge.model.reference_point
        given = {"centre of mass": options.centre_of_mass, "rear axle": options.rear_axle}
        flag, offset = f"--{point.replace(' ', '-')}", given.pop(point)
        if any(given.values()):
            raise InputError(
                f"this certificate is about the {point}; say where that is with {flag}"
            )
        offset = offset or context.recorded_centre_of_mass(self._bag, self._namespace, point)
        if offset is None:
            self._drive.notes.append(
                "The bag has no diagnostics of the tracker, so the odometry is taken to be that "
                f"of the {point}; {flag} says otherwise."
            )
        return offset or (0.0, 0.0)

    def read(self) -> None:
        ahead: deque[tuple[str, Any]] = deque()
        unreadable: Counter[str] = Counter()
        seen: set[str] = set()
        for record in self._bag.messages(self._roles):
            role = self._roles[record.topic.name]
            seen.add(record.topic.name)
            try:
                message = decode(record)
                if role == messages.SCAN:
                    message = self._scans.read(record.topic.name, message)
                ahead.append((role, self._convert(role, message)))
            except ValueError:
                unreadable[record.topic.name] += 1
            if len(ahead) > LOOK_AHEAD:
                self._hand_over(*ahead.popleft())
        for entry in ahead:
            self._hand_over(*entry)
        self.judge.finish()
        for topic, role in self._roles.items():
            if role in (PLAN, COMMAND) and topic not in seen:
                self._bag.warnings.append(f"{topic} is in the bag, but has no message.")
        for topic, count in unreadable.items():
            self._bag.warnings.append(f"{count} messages on {topic} cannot be read.")
        try:
            self._drive.world = context.recorded_world(self._bag, self._namespace, self._frame)
        except ValueError as error:
            self._drive.notes.append(f"The bag's map and obstacles are left out: {error}.")

    def _convert(self, role: str, message: Any) -> Any:
        if role == ODOMETRY:
            self._frame = message.header.frame_id
            return *messages.read_odometry(message, self._offset), self.causes.take_odometry(
                message
            )
        if role != COMMAND:
            return message
        command = messages.read_command(message)
        if not 0 <= command.state < len(STATES):
            raise ValueError("no state of the tracker")
        self.causes.take_command(command)
        if command.answers_odometry and command.stamp != self._answered:
            self._answered = command.stamp
            self._answers.setdefault(command.stamp, []).append(command)
            if len(self._answers) > 2 * LOOK_AHEAD:
                del self._answers[next(iter(self._answers))]
        return command

    def _hand_over(self, role: str, content: Any) -> None:
        if role == ODOMETRY:
            stamp, state, problem = content
            if stamp != self._sampled:
                self._sampled, answers = stamp, self._answers.get(stamp)
                self.judge.take_sample(stamp, state, answers.pop(0) if answers else None, problem)
                self._scans.take_sample(stamp, state[4])
        elif role == messages.SCAN:
            self._scans.take_scan(content, self.judge.offset)
        elif role == COMMAND:
            self.judge.take_command(content)
            self._scans.take_command(content, self.judge.offset)
        elif role == PLAN:
            try:
                self.judge.take_plan(messages.read_plan(content))
            except ValueError as error:
                self.judge.refuse_plan(str(error))
        else:
            t = messages.seconds(content.header.stamp) + self.judge.offset
            for node, status in context.statuses(content, self._namespace):
                self._take_status(t, node, status)

    def _take_status(self, t: float, node: str, status: messages.NodeStatus) -> None:
        drive = self._drive
        self.causes.take_status(status)
        if self.judge.samples:
            drive.add_state(t, node, status.state, status.message, fault=False)
        if node == "planner" and status.state == PlannerState.ASSUMPTION_BROKEN.value:
            self.judge.findings.add(t, status.state, f"the planner reports: {status.message}")
        if goal := context.numbers(status, "goal", 3):
            with suppress(ValueError):
                drive.goal = Goal(*goal, *context.numbers(status, "goal_yaw", 2) or ())
        if solve := context.numbers(status, "solve_time", 1):
            self._solves += 1
            if self._solves % self._solve_stride == 0:
                drive.solve_times.append((t, solve[0]))
            if len(drive.solve_times) > MAX_SOLVE_TIMES:
                drive.solve_times, self._solve_stride = (
                    drive.solve_times[::2],
                    2 * self._solve_stride,
                )
