"""What an audit concludes from its findings, and what it could not see."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass

from planner_tracker.bags.findings import EPISODE_GAP, Finding
from planner_tracker.bags.judge import Judge
from planner_tracker.messages.odometry import WORLD_TWIST
from planner_tracker.motion.states import TrackerState
from planner_tracker.record.trace import Drive, Event
from planner_tracker.report.content import time_origin


@dataclass(frozen=True)
class Audit:
    """The result. `passed` needs some certified driving, and no finding."""

    drive: Drive
    passed: bool
    verdict: str
    findings: list[Finding]
    warnings: list[str]
    """What is wrong with the bag, rather than with the drive."""


def conclude(judge: Judge, warnings: list[str], bag: str, cause: str) -> Audit:
    """Give the verdict, and put it into the drive's record for the summary and the report.

    `cause` is what may have kept the vehicle from driving.
    """
    drive = judge.drive
    for t, state in judge.halts:
        if state is TrackerState.STOP_REQUESTED:
            drive.notes.append(f"The tracker stopped on request at t = {t:.3f} s.")
            continue
        told = (e for e in drive.events if e.name == state.value and abs(e.t - t) <= EPISODE_GAP)
        cause = next((event.message for event in told), "its cause is not in the bag")
        judge.findings.confirm(t, state.value, f"the tracker left its plan: {cause}")
    figures = judge.examiner.figures(judge.worst_age)
    if beyond := [use.key for use in figures[:-1] if not use.kept]:  # The last is the timing.
        named = f"the vehicle did not keep to its spec; it needs more of {' or '.join(beyond)}"
        judge.findings.add(float(drive["t"][-1]), "outside_spec", named)
    findings = judge.findings.in_order()
    drive.events += [Event(f.t, "audit", f.name, f.message, fault=True) for f in findings]
    drive.events.sort(key=lambda event: event.t)
    drive.notes[:0] = warnings
    drive.notes += [f"{use.sentence}." for use in figures]
    drive.notes += _caveats(judge)
    passed = judge.certified_samples > 0 and not findings
    verdict = _verdict(judge, findings, whole=not warnings)
    if cause and not judge.certified_samples and cause not in verdict:
        verdict += f" The likely cause: {cause}."
    drive.details.update(
        bag=bag,
        passed=passed,
        verdict=verdict,
        findings=[asdict(finding) for finding in findings],
        figures=[use._asdict() for use in figures],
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
    if judge.examiner.exception:
        verdict += f", except that {judge.examiner.exception}"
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
    if first.message != WORLD_TWIST and any(one.message == WORLD_TWIST for one in findings):
        text += f" The likely cause: {WORLD_TWIST}."
    for name, what in (("left_bound", "its bound"), ("left_funnel", "the funnel")):
        if name in escapes:
            later = escapes[name] is not first
            return f"{text} The error left {what} {at(escapes[name])}." if later else text
    if judge.certified_samples:
        return f"{text} The estimated error kept its bound while the tracker followed the plan."
    return text


def _caveats(judge: Judge) -> list[str]:
    """What this audit cannot know, or did not check."""
    allowed = math.sqrt(2) * judge.model.odometry_errors.position
    notes = [
        "A bag holds estimates, not the truth. "
        + (
            f"The limits here allow for their stated errors ({allowed:.3f} m in position). "
            if any(judge.model.odometry_errors)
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
