"""Holds recorded samples and commands to the law and the bounds of the tier that they name.

Each check needs only one sample, so a bag may begin in mid-drive or lack messages. The entry test,
which needs every earlier command, is left to a replay.
"""

from __future__ import annotations

import math
from collections import deque
from typing import Any

from planner_tracker.certificate.tier import Tier
from planner_tracker.identification.watch import FigureWatch, Use
from planner_tracker.motion.path import Path
from planner_tracker.motion.states import Command, TrackerState
from planner_tracker.vehicles.audit_seam import COMMAND_TOLERANCE, Examined, Find, Sample
from planner_tracker.vehicles.kinematic.tracking import admission
from planner_tracker.vehicles.kinematic.tracking.entry import ProvedSet
from planner_tracker.vehicles.kinematic.tracking.governor import Governor
from planner_tracker.vehicles.kinematic.tracking.steering import Fix, aim, locate


class KinematicExaminer:
    """`audit_seam.Examiner` describes each member."""

    exception = ""

    def __init__(self, certificate: Any, find: Find) -> None:
        self._certificate, self._car, self._find = certificate, certificate.vehicle, find
        self._sets = {name: ProvedSet(self._car, law) for name, law in certificate.laws.items()}
        self._waiting: deque[Path] = deque(maxlen=100)
        self._paths: deque[Path] = deque(maxlen=100)
        """The latest that are sound and have pieces, the newest first."""
        self._stamps: deque[float] = deque(maxlen=100)
        self._path: Path | None = None
        self._distance = 0.0
        self._before: Command | None = None
        self._watch = FigureWatch(self._car)

    def take_plan(self, plan: Path) -> None:
        self._waiting.append(plan)

    def take_up_plans(self, stamp: float, before: float | None, driving: bool) -> list[Path]:
        taken = []
        while self._waiting:
            path = self._waiting.popleft()
            if fault := admission.check_path(path, self._certificate):
                self._find(stamp, fault.state.value, fault.message)
                continue
            taken.append(path)
            self._stamps.append(path.stamp)
            if path.pieces:
                self._paths.appendleft(path)
        return taken

    def forget_plans(self) -> None:
        self._paths.clear()
        self._stamps.clear()
        self._path = None

    def check_size(self, command: Command) -> None:
        self._watch.take_command(command.stamp, command.steering, command.speed)
        car, slack = self._car, COMMAND_TOLERANCE
        right, left = (car.linkage.command(side * car.max_steering) for side in (-1, 1))
        if not (
            right - slack <= command.steering <= left + slack
            and -car.reverse_speed - slack <= command.speed <= car.max_speed + slack
        ):
            limits = f"{right:g} to {left:g} rad, {-car.reverse_speed:g} to {car.max_speed:g} m/s"
            asked = f"{command.steering:.6g} rad and {command.speed:.6g} m/s"
            self._find(command.stamp, "input_limit", f"the command is {asked}; limits: {limits}")
        has_law = 0 <= command.tier < len(self._certificate.tiers) and not command.blind
        if command.speed and not (has_law and command.state is TrackerState.TRACKING):
            moving = f"{command.speed:.6g} m/s is commanded outside any tier's law"
            self._find(command.stamp, "wrong_command", moving)

    def figures(self, age: float) -> list[Use]:
        return self._watch.uses(age)

    def examine(self, sample: Sample) -> Examined:
        self._watch.take_sample(sample.stamp, (*sample.state[:3], sample.state[4]), sample.answered)
        command, tiers, before = sample.command, self._certificate.tiers, self._before
        self._before = command
        paths = self._paths_of(sample)
        if not (paths and 0 <= command.tier < len(tiers)) or not (
            sample.answered or sample.following
        ):
            self._path = None
            return Examined()
        path, tier = paths[0], tiers[command.tier]
        if self._path is None or self._path.leg != path.leg:
            self._distance = path.starts[0]
        x, y, yaw = sample.state[:3]
        fix = locate(path, x, y, yaw, self._distance)
        self._path, self._distance = path, fix.distance
        if command.blind or not (sample.answered or command.speed):
            return Examined(path, checked=True)
        if command.state in (TrackerState.AT_REST, TrackerState.WAITING_FOR_PLAN):
            return Examined(path, checked=True)
        level = self._check_error(sample.stamp, fix, tier)
        known = sample.plan_stamp in self._stamps
        if sample.answered and known and command.state is TrackerState.TRACKING:
            self._check_speed(command, paths, fix, tier)
            if command.speed and sample.stamp > max(one.expires for one in paths) + 1e-6:
                late = f"{command.speed:.6g} m/s is commanded on a path that has expired"
                self._find(command.stamp, "wrong_command", late)
            held = before is not None and before.state is TrackerState.TURNING_WHEELS
            held = held and before is not None and before.steering == command.steering
            centred = not (command.speed or self._car.steers_at_rest)
            if not (held or centred):
                self._check_steering(command, paths, sample, tier)
        return Examined(path, (fix.away, abs(fix.heading), level), True, known)

    def _paths_of(self, sample: Sample) -> list[Path]:
        """Those that the tracker may have been following. It keeps one that a successor leaves."""
        latest = math.inf if sample.plan_stamp is None else sample.plan_stamp
        known = (*self._paths, *filter(None, [self._path]))
        paths = [p for p in known if p.leg == sample.command.leg and p.stamp <= latest]
        if self._path is None or len(paths) < 2 or paths[0] is self._path:
            return paths
        reach = max(tier.lead_in for tier in self._certificate.tiers)
        ends = (self._distance, self._distance + reach)
        kept = self._path.leg == paths[0].leg and not admission.continues(
            self._path, paths[0], *ends
        )
        return [self._path, *paths] if kept and not sample.command.speed else paths

    def _check_error(self, stamp: float, fix: Fix, tier: Tier) -> float:
        level, margin = self._sets[tier.law].check(fix)
        jitter = math.sqrt(2) * self._car.position_jitter
        position = tier.position_bound + jitter
        heading = tier.heading_bound + self._car.yaw_jitter + tier.curvature * tier.along_jitter
        off = f"{fix.away:.3f} m and {abs(fix.heading):.3f} rad off the path"
        if margin < 0:
            self._find(stamp, "left_funnel", f"{off}, outside the proved set of '{tier.name}'")
        if fix.away > position or abs(fix.heading) > heading:
            bounds = f"the bounds of '{tier.name}' are {position:.3f} m and {heading:.3f} rad"
            self._find(stamp, "left_bound", f"{off}; {bounds}")
        return level

    def _check_speed(self, command: Command, paths: list[Path], fix: Fix, tier: Tier) -> None:
        speed = tier.direction * command.speed
        governors = (Governor(tier, path) for path in paths)
        if speed and not (
            speed > 0 and any(one.allows(fix.distance, fix.distance, speed) for one in governors)
        ):
            self._find(
                command.stamp,
                "wrong_command",
                f"{command.speed:.6g} m/s is commanded at {fix.distance:.3f} m of the path, "
                f"which does not allow '{tier.name}' that speed up to the end of a stop",
            )

    def _check_steering(
        self, command: Command, paths: list[Path], sample: Sample, tier: Tier
    ) -> None:
        car, law, (x, y, yaw) = self._car, self._sets[tier.law].law, sample.state[:3]
        angles = []
        for path in paths:
            wanted = aim(law, car.wheelbase, path, locate(path, x, y, yaw, self._distance))
            wheels = max(-car.max_steering, min(math.atan(wanted.command), car.max_steering))
            angles.append(car.linkage.command(wheels))
            if abs(angles[-1] - command.steering) <= COMMAND_TOLERANCE:
                return
        gives = f"the law of '{tier.name}' gives {angles[0]:.6g} rad"
        self._find(
            command.stamp,
            "wrong_command",
            f"the steering is {command.steering:.6g} rad, but {gives}",
        )
