"""The tyre model behind the seam."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NoReturn

from planner_tracker.certificate import Certificate
from planner_tracker.errors import InputError
from planner_tracker.motion.continuity import OdometryErrors
from planner_tracker.motion.effects import Effects
from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.plan import Plan
from planner_tracker.motion.states import Command, TrackerOptions, TrackerState
from planner_tracker.vehicles.audit_seam import Examiner, Find
from planner_tracker.vehicles.planning_seam import Motions
from planner_tracker.vehicles.plant_seam import Plant
from planner_tracker.vehicles.record_seam import Gauge
from planner_tracker.vehicles.sketch import Sketcher
from planner_tracker.vehicles.tracking_seam import Control, OdometryLimits
from planner_tracker.vehicles.tyre.gauge import TyreGauge
from planner_tracker.vehicles.tyre.tracking.control import TyreControl
from planner_tracker.vehicles.tyre.tracking.envelope import WATCHDOG_PERIOD, envelope_of


class TyreModel:
    """Its reference point is the centre of mass."""

    name = "tyre"
    reference_point = "centre of mass"
    plan_type: type = Plan
    commands_speed = False
    watchdog_period = WATCHDOG_PERIOD

    def __init__(self, certificate: Certificate) -> None:
        self._certificate, self._car = certificate, certificate.vehicle
        self.reference_offset, self.footprint = self._car.l_rear, self._car.footprint
        unsure = self._car.uncertainty
        self.odometry_errors = OdometryErrors(unsure.position, unsure.yaw, unsure.velocity)

    def state_of(self, values: Iterable[float]) -> tuple[float, ...]:
        state = tuple(map(float, values))
        if len(state) != 6:
            raise InputError(
                f"{self._certificate.name} is of the tyre model, whose odometry has six numbers: "
                f"x, y, yaw, yaw rate, speed and lateral speed; found {len(state)}"
            )
        return state

    def odometry_limits(self, options: TrackerOptions) -> OdometryLimits:
        certificate, unsure = self._certificate, self._car.uncertainty
        envelope = envelope_of(certificate)
        return OdometryLimits(
            envelope.period,
            envelope.delay,
            options.stale_after,
            counts_from_stamp=False,
            position_jump=certificate.position_bound + 2 * math.sqrt(2) * unsure.position,
            heading_jump=certificate.heading_bound + 2 * unsure.yaw,
            acceleration=self._car.max_acceleration,
        )

    def control(self, options: TrackerOptions) -> Control:
        return TyreControl(self._certificate, options)

    def motions(self, options: PlannerOptions) -> Motions:
        from planner_tracker.vehicles.tyre.planning.motions import TyreMotions

        return TyreMotions(self._certificate, options)

    def gate(self, obstacle_speed: float, contact_speed: float) -> NoReturn:
        raise InputError(
            "lidar: needs a certificate of `model: kinematic`; a plan of the tyre model cannot be "
            "slowed to what has been seen, so use `sensing_range` with it"
        )

    def localisation(self, seconds: float) -> NoReturn:
        raise InputError("following a map's frame needs a certificate of `model: kinematic`")

    def expiring(self, plan: Any, now: float, until: float) -> NoReturn:
        self.localisation(until - now)

    def outgoing(self, command: Command) -> Command:
        return command

    def inputs(self, command: Command) -> tuple[float, float]:
        return command.steering, command.acceleration

    def brake(self, steering: float) -> tuple[float, float]:
        return steering, -self._car.max_acceleration

    def examiner(self, find: Find) -> Examiner:
        from planner_tracker.vehicles.tyre.audit import TyreExaminer

        return TyreExaminer(self._certificate, find)

    def sketcher(self) -> Sketcher:
        from planner_tracker.vehicles.tyre.sketch import TyreSketcher

        return TyreSketcher(self._certificate)

    def has_run_out(self, plan: Plan | None, state: TrackerState, time: float) -> bool:
        return plan is None or time >= plan.end

    def gauge(self, estimated: bool, cover: str) -> Gauge:
        return TyreGauge(self._certificate, estimated, cover)

    def plant(
        self, start: Sequence[float], time: float = 0.0, effects: Effects | None = None
    ) -> Plant:
        from planner_tracker.vehicles.tyre.simulation.plant import Plant as TyrePlant

        return TyrePlant(self._certificate, start, time, effects)

    def worst_case(
        self, effects: Effects, trials: int, new_tracker: Callable[[Any], Any]
    ) -> tuple[list[str], list[str]]:
        from planner_tracker.vehicles.tyre.simulation.worst_case import worst_case

        return worst_case(self._certificate, effects, trials)
