"""The kinematic model behind the seam."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from planner_tracker.certificate.kinematic import KinematicCertificate
from planner_tracker.certificate.stopping import WATCHDOG_GRACE, WATCHDOG_PERIOD
from planner_tracker.errors import InputError
from planner_tracker.motion.continuity import OdometryErrors
from planner_tracker.motion.effects import Effects
from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.path import Path
from planner_tracker.motion.states import Command, TrackerOptions, TrackerState
from planner_tracker.vehicles.audit_seam import Examiner, Find
from planner_tracker.vehicles.planning_seam import Motions
from planner_tracker.vehicles.plant_seam import Plant
from planner_tracker.vehicles.record_seam import Gauge
from planner_tracker.vehicles.sight_seam import Gate
from planner_tracker.vehicles.sketch import Sketcher
from planner_tracker.vehicles.tracking_seam import Control, OdometryLimits


class KinematicModel:
    """Its reference point is the rear axle's middle. It reads no yaw rate or lateral speed."""

    name = "kinematic"
    reference_point = "rear axle"
    plan_type: type = Path
    commands_speed = True
    watchdog_period = WATCHDOG_PERIOD
    reference_offset = 0.0

    def __init__(self, certificate: KinematicCertificate) -> None:
        self._certificate, self._car = certificate, certificate.vehicle
        self.footprint = self._car.footprint
        car = self._car
        self.odometry_errors = OdometryErrors(car.position_jitter, car.yaw_jitter, car.speed_jitter)

    def state_of(self, values: Iterable[float]) -> tuple[float, ...]:
        state = tuple(map(float, values))
        if len(state) not in (4, 6):
            raise InputError(f"odometry is x, y, yaw and speed; found {len(state)} numbers")
        return state[0], state[1], state[2], 0.0, state[3 if len(state) == 4 else 4], 0.0

    def odometry_limits(self, options: TrackerOptions) -> OdometryLimits:
        """The stopping distance is proved for one watchdog time, so no option changes that."""
        car, tiers = self._car, self._certificate.tiers
        return OdometryLimits(
            car.period,
            car.delay,
            car.period + car.delay + WATCHDOG_GRACE,
            counts_from_stamp=True,
            position_jump=min(tier.position_bound for tier in tiers)
            + 2 * math.sqrt(2) * car.position_jitter
            + (car.speed_jitter + car.slips()[0] * car.max_speed) * (car.period + car.delay),
            heading_jump=min(tier.heading_bound for tier in tiers) + 2 * car.yaw_jitter,
            acceleration=max(car.acceleration, car.braking),
            free_curvature=math.tan(car.max_steering + car.slips()[1]) / car.wheelbase,
            limits_each=True,
        )

    def control(self, options: TrackerOptions) -> Control:
        from planner_tracker.vehicles.kinematic.tracking.control import KinematicControl

        return KinematicControl(self._certificate, options)

    def motions(self, options: PlannerOptions) -> Motions:
        from planner_tracker.vehicles.kinematic.planning.motions import KinematicMotions

        return KinematicMotions(self._certificate, options)

    def gate(self, obstacle_speed: float, contact_speed: float) -> Gate:
        from planner_tracker.vehicles.kinematic.planning.gate import KinematicGate

        return KinematicGate(self._certificate, obstacle_speed, contact_speed)

    def localisation(self, seconds: float) -> tuple[float, float, float]:
        car, tiers = self._car, self._certificate.tiers
        ahead = max(
            t.reach(abs(t.speed)) + (1 + car.speed_error) * abs(t.speed) * seconds for t in tiers
        )
        return car.map_position, car.map_yaw, ahead + car.body_radius

    def expiring(self, plan: Path, now: float, until: float) -> Path:
        return replace(plan, stamp=now, expires=min(plan.expires, until)) if plan.pieces else plan

    def outgoing(self, command: Command) -> Command:
        """The law speaks of the wheels, so the steering's gain and offset are undone here."""
        linkage = self._car.uneven
        return command._replace(steering=linkage.command(command.steering)) if linkage else command

    def inputs(self, command: Command) -> tuple[float, float]:
        return command.steering, command.speed

    def brake(self, steering: float) -> tuple[float, float]:
        return steering, 0.0

    def examiner(self, find: Find) -> Examiner:
        from planner_tracker.vehicles.kinematic.audit import KinematicExaminer

        return KinematicExaminer(self._certificate, find)

    def sketcher(self) -> Sketcher:
        from planner_tracker.vehicles.kinematic.sketch import KinematicSketcher

        return KinematicSketcher(self._certificate)

    def has_run_out(self, plan: Path | None, state: TrackerState, time: float) -> bool:
        return plan is None or state in (TrackerState.AT_REST, TrackerState.WAITING_FOR_PLAN)

    def gauge(self, estimated: bool, cover: str) -> Gauge:
        from planner_tracker.vehicles.kinematic.gauge import KinematicGauge

        return KinematicGauge(self._certificate, estimated, cover)

    def plant(
        self, start: Sequence[float], time: float = 0.0, effects: Effects | None = None
    ) -> Plant:
        from planner_tracker.vehicles.kinematic.simulation.plants import plant_for

        return plant_for(self._car, start, time, effects)

    def worst_case(
        self, effects: Effects, trials: int, new_tracker: Callable[[Any], Any]
    ) -> tuple[list[str], list[str]]:
        from planner_tracker.vehicles.kinematic.simulation.falsify import worst_case

        return worst_case(self._certificate, effects, trials, new_tracker)
