"""Check recorded plans, odometry and commands against a certificate, one message at a time.

The checks are the tracker's own, with two differences: timing is held to the certificate with no
grace, and a fault does not end the checking.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

from planner_tracker.bags.findings import MAX_EPISODES, Findings
from planner_tracker.bags.thinning import Row, Thinning
from planner_tracker.messages import Actuation
from planner_tracker.motion.plan import Phase, Plan, Reference
from planner_tracker.motion.states import Fault, TrackerOptions, TrackerState
from planner_tracker.record.trace import STATES, Drive
from planner_tracker.tracking.monitor import Monitor
from planner_tracker.vehicles.tyre.tracking import admission
from planner_tracker.vehicles.tyre.tracking.low_speed import low_speed_law

COMMAND_TOLERANCE = 1e-6
"""Radians and m/s², for another computer's rounding."""

_DRIVING = (TrackerState.RUN_UP, TrackerState.TRACKING, TrackerState.BRAKING)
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
        self._certificate, self._car = drive.certificate, drive.certificate.vehicle
        unsure = self._car.uncertainty
        self._bounds = (
            drive.certificate.position_bound + math.sqrt(2) * unsure.position,
            drive.certificate.heading_bound + unsure.yaw,
        )
        self._odometry = Monitor(drive.certificate, TrackerOptions(overrun_time=1e9))
        self._timing = Monitor(drive.certificate, TrackerOptions(overrun_time=0))
        self._silence = max(self._timing.options.stale_after, self._timing.age_limit)
        self._waiting: deque[Plan] = deque(maxlen=100)
        self._plan: Plan | None = None
        self._shown_plan: Plan | None = None
        self._latest_command: Actuation | None = None
        self._answer = Actuation(0.0, 0.0, 0.0, 0.0, math.nan, False, 0)

    def take_plan(self, plan: Plan) -> None:
        """A plan takes over at the first later sample that it describes."""
        self._waiting.append(plan)

    def take_command(self, command: Actuation) -> None:
        """Check a command's size, and for how long the one before it acted."""
        before, self._latest_command = self._latest_command, command
        state, car, timing = STATES[command.state], self._car, self._timing
        if not (
            abs(command.steering) <= car.max_steering + COMMAND_TOLERANCE
            and abs(command.acceleration) <= car.max_acceleration + COMMAND_TOLERANCE
        ):
            asked = _inputs(command.steering, command.acceleration)
            limits = _inputs(car.max_steering, car.max_acceleration)
            self._find(command.stamp, "input_limit", f"the command is {asked}; limits: {limits}")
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
        if state not in (*_DRIVING, TrackerState.AT_REST):
            self.driving &= command.answers_odometry
            if len(self.halts) < MAX_EPISODES:
                self.halts.append((command.stamp + self.offset, state))

    def take_sample(self, stamp: float, state: Sequence[float], answer: Actuation | None) -> None:
        """Check one odometry sample, and the command that answers it if the bag has that."""
        if not self._usable(stamp, state):
            return
        before = self._odometry.stamp
        fault = self._odometry.check_sample(stamp, state, stamp, self.driving)
        if fault and self.driving and before is not None:
            jumped = fault.state is TrackerState.ODOMETRY_JUMP
            self._report(stamp if jumped else before + self._timing.age_limit, fault)
        self._take_up_plans(stamp, before)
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
        plan = self._plan if following and self._plan and stamp >= self._plan.start else None
        errors = self._check_against(plan, stamp, state, answer) if plan else ()
        self.driving = bool(errors) and not claimed.halted
        self.samples += 1
        shown = self._shown_plan if plan else None
        row = Row(stamp + self.offset, state, last.steering, last.acceleration, shown, claimed)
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
        self._report(stamp, admission.refusal(stamp, cause))

    def _unanswered_for(self, stamp: float) -> float:
        return stamp - self._latest_command.stamp if self._latest_command else 0.0

    def _usable(self, stamp: float, state: Sequence[float]) -> bool:
        """As in the tracker, a sample that is no newer than the last one is ignored."""
        latest = self._odometry.stamp
        if fault := self._odometry.check_values(stamp, state, stamp):
            if self.driving:
                self._report(stamp, fault)
            return False
        if latest is not None and stamp < latest - self._silence:
            jump = f"the clock jumped back by {latest - stamp:.3f} s"
            if self.driving:
                self._report(latest, Fault(TrackerState.CLOCK_JUMP, jump))
            self.offset += latest - stamp + self._timing.age_limit
            self._odometry.reset()
            self._plan, self.driving = None, False
            return True
        return latest is None or stamp > latest

    def _take_up_plans(self, stamp: float, before: float | None) -> None:
        due = [index for index, plan in enumerate(self._waiting) if plan.start <= stamp]
        for _ in range(due[-1] + 1 if due else 0):
            plan = self._waiting.popleft()
            if plan.start > stamp:
                continue  # replaced before it began
            old = self._plan if self.driving else None
            fault = None
            if old is not None and before is not None:
                if plan.start > before:
                    plan = admission.with_lead_in(old, plan, before)
                fault = admission.check_succession(old, plan, before)
            fault = admission.check_plan(plan, self._certificate, self.drive.envelope) or fault
            self._plan = None if fault else plan
            if fault:
                self._report(stamp, fault)
            else:
                self._shown_plan = _delayed(plan, self.offset)
                self.drive.add_plan(stamp + self.offset, self._shown_plan)

    def _check_against(
        self, plan: Plan, stamp: float, state: Sequence[float], answer: Actuation | None
    ) -> tuple[float, ...]:
        """The position error, the heading error and the level; nothing while the plan rests."""
        reference, certificate = plan.at(stamp), self._certificate
        claims_driving = answer is not None and STATES[answer.state] in _DRIVING
        self.unchecked -= claims_driving
        if reference.phase == Phase.REST:
            if claims_driving:
                self._find(stamp, "wrong_command", "the tracker drives while the plan rests")
            return ()
        error = certificate.error(state, reference.x_hat, reference.u_hat).tolist()
        certified = reference.phase == Phase.CERTIFIED
        level = math.nan
        if certified:
            level = certificate.level(reference.elapsed, error, reference.x_hat, reference.u_hat)
        if fault := self._odometry.check_error(plan, stamp, error, level)[1]:
            self._report(stamp, fault)
        distance, turned = math.hypot(error[0], error[1]), abs(error[2])
        if certified:
            self.certified_samples += 1
            position, heading = self._bounds
            if distance > position or turned > heading:
                off = f"{distance:.3f} m and {turned:.3f} rad off the plan"
                bound = f"the bounds are {position:.3f} m and {heading:.3f} rad"
                self._find(stamp, "left_bound", f"{off}; {bound}")
        if answer is not None and not STATES[answer.state].halted:
            self._check_command(reference, error, answer)
        return distance, turned, level

    def _check_command(self, reference: Reference, error: list[float], answer: Actuation) -> None:
        car = self._car
        if reference.phase == Phase.CERTIFIED:
            # Unclipped: the proof is about κ itself, which it shows to be within the limits.
            law = "κ"
            steering, acceleration = self._certificate.control(
                reference.elapsed, error, reference.x_hat, reference.u_hat
            ).tolist()
        else:
            law = "the low-speed law"
            steering, acceleration = low_speed_law(car, self.drive.envelope, reference, error)
            steering = max(-car.max_steering, min(car.max_steering, steering))
            acceleration = max(-car.max_acceleration, min(car.max_acceleration, acceleration))
        if not math.dist((steering, acceleration), answer[2:4]) <= COMMAND_TOLERANCE:
            beyond = abs(steering) > car.max_steering or abs(acceleration) > car.max_acceleration
            self._find(
                answer.stamp,
                "input_limit" if beyond else "wrong_command",
                f"the command is {_inputs(answer.steering, answer.acceleration)}, "
                f"but {law} gives {_inputs(steering, acceleration)}",
            )

    def _report(self, stamp: float, fault: Fault) -> None:
        self._find(stamp, fault.state.value, fault.message)

    def _find(self, stamp: float, name: str, message: str) -> None:
        self.findings.add(stamp + self.offset, name, message)


def _inputs(steering: float, acceleration: float) -> str:
    return f"{steering:.6g} rad and {acceleration:.6g} m/s²"


def _delayed(plan: Plan, seconds: float) -> Plan:
    if not seconds:
        return plan
    segments = tuple(segment._replace(start=segment.start + seconds) for segment in plan.segments)
    return Plan(segments, plan.digest, plan.committed_until + seconds)
