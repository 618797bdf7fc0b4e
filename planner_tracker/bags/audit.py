"""Did a recorded drive keep the bound and the certificate's assumptions?"""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from planner_tracker import messages
from planner_tracker.bags import context
from planner_tracker.bags.findings import EPISODE_GAP, Finding
from planner_tracker.bags.judge import Judge
from planner_tracker.bags.reader import BagReader
from planner_tracker.bags.records import decode
from planner_tracker.certificate import Certificate
from planner_tracker.errors import InputError
from planner_tracker.messages import COMMAND, DIAGNOSTICS, ODOMETRY, PLAN, TYPES, Actuation
from planner_tracker.motion.states import TrackerState
from planner_tracker.motion.status import PlannerState
from planner_tracker.record.trace import STATES, Drive, Event
from planner_tracker.report.content import time_origin
from planner_tracker.scenario import Goal

LOOK_AHEAD = 2000
"""Messages that are read ahead, to find the command that answers an odometry sample."""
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


@dataclass(frozen=True)
class Audit:
    """The result. `passed` needs some certified driving, and no finding."""

    drive: Drive
    passed: bool
    verdict: str
    findings: list[Finding]
    warnings: list[str]
    """What is wrong with the bag, rather than with the drive."""


def audit_bag(
    certificate: Certificate, path: str | Path, options: AuditOptions | None = None
) -> Audit:
    """Check every message of a bag, in memory that hardly grows with its length.

    Raises InputError for what is no bag, or lacks the odometry, the plan or the commands.
    """
    with BagReader(path) as bag:
        try:
            reading = _Reading(certificate, bag, options or AuditOptions())
        except InputError as error:
            raise InputError("\n".join([str(error), *bag.warnings])) from None
        reading.read()
        return _conclude(reading.judge, bag.warnings, str(path))


class _Reading:
    """One pass through a bag, which hands each message to the judge or to the drive's record."""

    def __init__(self, certificate: Certificate, bag: BagReader, options: AuditOptions) -> None:
        self.judge = Judge(Drive(certificate, source="audit", estimated=True))
        self._bag, self._drive = bag, self.judge.drive
        plan = bag.find(PLAN, TYPES[PLAN], options.namespace)
        self._namespace = namespace = plan.removesuffix(PLAN)
        self._roles = {
            plan: PLAN,
            bag.find(options.odometry, TYPES[ODOMETRY], namespace): ODOMETRY,
            bag.find(COMMAND, TYPES[COMMAND], namespace): COMMAND,
            **dict.fromkeys(context.optional_topic(bag, DIAGNOSTICS, namespace), DIAGNOSTICS),
        }
        offset = options.centre_of_mass or context.recorded_centre_of_mass(bag, namespace)
        if offset is None:
            self._drive.notes.append(
                "The bag has no diagnostics of the tracker, so the odometry is taken to be that "
                "of the centre of mass; --centre-of-mass says otherwise."
            )
        self._offset = offset or (0.0, 0.0)
        self._frame = ""
        self._solves, self._solve_stride = 0, 1
        self._answers: dict[float, list[Actuation]] = {}
        """Commands by stamp. A stamp comes again after the clock has jumped back."""
        self._answered = self._sampled = math.nan

    def read(self) -> None:
        ahead: deque[tuple[str, Any]] = deque()
        unreadable: Counter[str] = Counter()
        for record in self._bag.messages(self._roles):
            role = self._roles[record.topic.name]
            try:
                ahead.append((role, self._convert(role, decode(record))))
            except ValueError:
                unreadable[record.topic.name] += 1
            if len(ahead) > LOOK_AHEAD:
                self._hand_over(*ahead.popleft())
        for entry in ahead:
            self._hand_over(*entry)
        self.judge.finish()
        for topic, count in unreadable.items():
            self._bag.warnings.append(f"{count} messages on {topic} cannot be read.")
        try:
            self._drive.world = context.recorded_world(self._bag, self._namespace, self._frame)
        except ValueError as error:
            self._drive.notes.append(f"The bag's map and obstacles are left out: {error}.")

    def _convert(self, role: str, message: Any) -> Any:
        if role == ODOMETRY:
            self._frame = message.header.frame_id
            return messages.read_odometry(message, self._offset)
        if role != COMMAND:
            return message
        command = messages.read_command(message)
        if not 0 <= command.state < len(STATES):
            raise ValueError("no state of the tracker")
        if command.answers_odometry and command.stamp != self._answered:
            self._answered = command.stamp
            self._answers.setdefault(command.stamp, []).append(command)
            if len(self._answers) > 2 * LOOK_AHEAD:
                del self._answers[next(iter(self._answers))]
        return command

    def _hand_over(self, role: str, content: Any) -> None:
        if role == ODOMETRY:
            stamp, state = content
            if stamp != self._sampled:
                self._sampled, answers = stamp, self._answers.get(stamp)
                self.judge.take_sample(stamp, state, answers.pop(0) if answers else None)
        elif role == COMMAND:
            self.judge.take_command(content)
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
        if self.judge.samples:
            drive.add_state(t, node, status.state, status.message, fault=False)
        if node == "planner" and status.state == PlannerState.ASSUMPTION_BROKEN.value:
            self.judge.findings.add(t, status.state, f"the planner reports: {status.message}")
        if goal := context.numbers(status, "goal", 3):
            with suppress(ValueError):
                drive.goal = Goal(*goal)
        if solve := context.numbers(status, "solve_time", 1):
            self._solves += 1
            if self._solves % self._solve_stride == 0:
                drive.solve_times.append((t, solve[0]))
            if len(drive.solve_times) > MAX_SOLVE_TIMES:
                drive.solve_times, self._solve_stride = (
                    drive.solve_times[::2],
                    2 * self._solve_stride,
                )


def _conclude(judge: Judge, warnings: list[str], bag: str) -> Audit:
    """Give the verdict, and put it into the drive's record for the summary and the report."""
    drive = judge.drive
    for t, state in judge.halts:
        if state is TrackerState.STOP_REQUESTED:
            drive.notes.append(f"The tracker stopped on request at t = {t:.3f} s.")
            continue
        told = (e for e in drive.events if e.name == state.value and abs(e.t - t) <= EPISODE_GAP)
        cause = next((event.message for event in told), "its cause is not in the bag")
        judge.findings.confirm(t, state.value, f"the tracker left its plan: {cause}")
    findings = judge.findings.in_order()
    drive.events += [Event(f.t, "audit", f.name, f.message, fault=True) for f in findings]
    drive.events.sort(key=lambda event: event.t)
    drive.notes[:0] = warnings
    drive.notes += _caveats(judge)
    passed = judge.certified_samples > 0 and not findings
    verdict = _verdict(judge, findings, whole=not warnings)
    drive.details.update(
        bag=bag,
        passed=passed,
        verdict=verdict,
        findings=[asdict(finding) for finding in findings],
        warnings=warnings,
        samples=judge.samples,
        certified_samples=judge.certified_samples,
        unchecked_commands=judge.unchecked,
        max_sample_age=judge.worst_age,
    )
    return Audit(drive, passed, verdict, findings, warnings)


def _verdict(judge: Judge, findings: list[Finding], whole: bool) -> str:
    if findings:
        return _breach(judge, findings)
    part = "the bag" if whole else "what can be read of the bag"
    if not judge.certified_samples:
        return f"There is no certified driving in {part}, so it shows nothing about the bound."
    verdict = f"The estimated error kept its bound in {part}, and no assumption is seen to break"
    if not judge.drive.certificate.vehicle.uncertainty.period:
        verdict += ", except that this certificate's proof needs continuous control"
    if judge.unchecked > 0.05 * judge.driving_commands:
        verdict += (
            f". But {judge.unchecked / judge.driving_commands:.0%} of the driving is unchecked"
        )
    return f"{verdict}."


def _breach(judge: Judge, findings: list[Finding]) -> str:
    """What broke first, and what became of the bound."""
    first, origin = findings[0], time_origin(float(judge.drive["t"][:1].sum()))

    def at(finding: Finding) -> str:
        shown = f" ({finding.t - origin:.3f} s in the report)" if origin else ""
        return f"at t = {finding.t:.3f} s{shown}"

    escapes = {finding.name: finding for finding in reversed(findings)}
    text = f"The guarantee broke {at(first)}: {first.name}: {first.message}."
    for name, what in (("left_bound", "its bound"), ("left_funnel", "the funnel")):
        if name in escapes:
            later = escapes[name] is not first
            return f"{text} The error left {what} {at(escapes[name])}." if later else text
    if judge.certified_samples:
        return f"{text} The estimated error kept its bound while the tracker followed the plan."
    return text


def _caveats(judge: Judge) -> list[str]:
    """What this audit cannot know, or did not check."""
    allowed = math.sqrt(2) * judge.drive.certificate.vehicle.uncertainty.position
    notes = [
        "A bag holds estimates, not the truth. "
        + (
            f"The limits here allow for their stated errors ({allowed:.3f} m in position). "
            if judge.drive.level_limit > 1
            else "This certificate takes them to be exact. "
        )
        + "Their real error, the disturbances, and any delay after a command was sent are unseen."
    ]
    if judge.unchecked > 0:
        notes.append(f"{judge.unchecked} commands lack their odometry or a valid plan in the bag.")
    if judge.driving:
        notes.append("The bag ends in mid-drive.")
    if judge.offset:
        notes.append("The clock jumped back. Times after a jump are shifted, to keep rising.")
    if judge.samples > len(judge.drive):
        notes.append(
            f"All {judge.samples:,} samples were checked. The trace and the report keep "
            f"{len(judge.drive):,}, with the largest errors among them."
        )
    return notes
