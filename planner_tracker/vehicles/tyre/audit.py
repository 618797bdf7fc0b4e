"""Holds recorded plans, samples and commands to the funnel, the envelope and their laws."""

from __future__ import annotations

import math
from collections import deque

from planner_tracker.certificate import Certificate
from planner_tracker.motion.plan import Phase, Plan, Reference
from planner_tracker.motion.states import Command, Fault, TrackerState
from planner_tracker.vehicles.audit_seam import COMMAND_TOLERANCE, Examined, Find, Sample
from planner_tracker.vehicles.tyre.tracking import admission
from planner_tracker.vehicles.tyre.tracking.error_check import ErrorCheck
from planner_tracker.vehicles.tyre.tracking.low_speed import laws

_DRIVING = (TrackerState.RUN_UP, TrackerState.TRACKING, TrackerState.BRAKING)


class TyreExaminer:
    """`audit_seam.Examiner` describes each member."""

    def __init__(self, certificate: Certificate, find: Find) -> None:
        self._certificate, self._car, self._find = certificate, certificate.vehicle, find
        self._check_error = ErrorCheck(certificate)
        self._envelope = self._check_error.envelope
        unsure = self._car.uncertainty
        self._bounds = (
            certificate.position_bound + math.sqrt(2) * unsure.position,
            certificate.heading_bound + unsure.yaw,
        )
        self.exception = (
            "" if unsure.period else "this certificate's proof needs continuous control"
        )
        self._waiting: deque[Plan] = deque(maxlen=100)
        self._plan: Plan | None = None

    def take_plan(self, plan: Plan) -> None:
        """A plan takes over at the first later sample that it describes."""
        self._waiting.append(plan)

    def take_up_plans(self, stamp: float, before: float | None, driving: bool) -> list[Plan]:
        taken = []
        due = [index for index, plan in enumerate(self._waiting) if plan.start <= stamp]
        for _ in range(due[-1] + 1 if due else 0):
            plan = self._waiting.popleft()
            if plan.start > stamp:
                continue  # replaced before it began
            old = self._plan if driving else None
            fault = None
            if old is not None and before is not None:
                if plan.start > before:
                    plan = admission.with_lead_in(old, plan, before)
                fault = admission.check_succession(old, plan, before)
            fault = admission.check_plan(plan, self._certificate, self._envelope) or fault
            self._plan = None if fault else plan
            if fault:
                self._report(stamp, fault)
            else:
                taken.append(plan)
        return taken

    def forget_plans(self) -> None:
        self._plan = None

    def check_size(self, command: Command) -> None:
        car = self._car
        if not (
            abs(command.steering) <= car.max_steering + COMMAND_TOLERANCE
            and abs(command.acceleration) <= car.max_acceleration + COMMAND_TOLERANCE
        ):
            asked = _inputs(command.steering, command.acceleration)
            limits = _inputs(car.max_steering, car.max_acceleration)
            self._find(command.stamp, "input_limit", f"the command is {asked}; limits: {limits}")

    def figures(self, age: float) -> list:
        return []

    def examine(self, sample: Sample) -> Examined:
        stamp, state, answer, answered = sample[:4]
        plan, certificate = self._plan, self._certificate
        if not sample.following or plan is None or stamp < plan.start:
            return Examined()
        reference = plan.at(stamp)
        if reference.phase == Phase.REST:
            if answered and answer.state in _DRIVING:
                self._find(stamp, "wrong_command", "the tracker drives while the plan rests")
            return Examined(plan, checked=True)
        error = certificate.error(state, reference.x_hat, reference.u_hat).tolist()
        certified = reference.phase == Phase.CERTIFIED
        level = math.nan
        if certified:
            level = certificate.level(reference.elapsed, error, reference.x_hat, reference.u_hat)
        if fault := self._check_error(plan, stamp, error, level)[1]:
            self._report(stamp, fault)
        distance, turned = math.hypot(error[0], error[1]), abs(error[2])
        if certified:
            position, heading = self._bounds
            if distance > position or turned > heading:
                off = f"{distance:.3f} m and {turned:.3f} rad off the plan"
                bound = f"the bounds are {position:.3f} m and {heading:.3f} rad"
                self._find(stamp, "left_bound", f"{off}; {bound}")
        if answered and not answer.state.halted:
            self._check_command(reference, error, answer)
        return Examined(plan, (distance, turned, level), certified, checked=True)

    def _check_command(self, reference: Reference, error: list[float], answer: Command) -> None:
        car = self._car
        if reference.phase == Phase.CERTIFIED:
            # Unclipped: the proof is about κ itself, which it shows to be within the limits.
            law = "κ"
            steering, acceleration = self._certificate.control(
                reference.elapsed, error, reference.x_hat, reference.u_hat
            ).tolist()
        else:
            law = "the low-speed law"
            angle, push = car.max_steering, car.max_acceleration
            allowed = [
                (max(-angle, min(angle, one)), max(-push, min(push, other)))
                for one, other in laws(self._certificate, reference, error)
            ]
            fitting = (one for one in allowed if math.dist(one, answer[1:3]) <= COMMAND_TOLERANCE)
            steering, acceleration = next(fitting, allowed[0])
        if not math.dist((steering, acceleration), answer[1:3]) <= COMMAND_TOLERANCE:
            beyond = abs(steering) > car.max_steering or abs(acceleration) > car.max_acceleration
            self._find(
                answer.stamp,
                "input_limit" if beyond else "wrong_command",
                f"the command is {_inputs(answer.steering, answer.acceleration)}, "
                f"but {law} gives {_inputs(steering, acceleration)}",
            )

    def _report(self, stamp: float, fault: Fault) -> None:
        self._find(stamp, fault.state.value, fault.message)


def _inputs(steering: float, acceleration: float) -> str:
    return f"{steering:.6g} rad and {acceleration:.6g} m/s²"
