"""Holds the samples of a drive to the tyre model's funnel and envelope."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from planner_tracker.certificate import Certificate, Vector
from planner_tracker.motion.plan import Phase, Plan, ahead
from planner_tracker.motion.states import Command, TrackerState
from planner_tracker.vehicles.record_seam import AGAINST, NO_PLAN, Columns, Cover, Limit
from planner_tracker.vehicles.tyre.tracking.envelope import envelope_of

if TYPE_CHECKING:
    from planner_tracker.certificate.tier import Tier

REST_SPEED = 0.05
"""m/s below which a drive has ended at rest, besides the estimate's error."""


class TyreGauge:
    """`record_seam.Gauge` describes each member. `cover` names what backs the certified phase."""

    columns: tuple[str, ...] = ()
    tiers: Sequence[Tier] = ()
    uses_heading = False

    def __init__(self, certificate: Certificate, estimated: bool, cover: str) -> None:
        self._certificate, self._envelope = certificate, envelope_of(certificate)
        car, unsure = certificate.vehicle, certificate.vehicle.uncertainty
        self.phases: dict[int, Cover] = {
            Phase.RUN_UP: Cover("run_up", "run-up", "envelope (not proved)", envelope=True),
            Phase.CERTIFIED: Cover("certified", "certified", cover),
            Phase.BRAKING: Cover("braking", "braking", "envelope (not proved)", envelope=True),
        }
        self.level_limit = certificate.measured_level_limit if estimated else 1.0
        self.limits = {
            "level": Limit("level", "Funnel level", "", self.level_limit),
            "acceleration": Limit(
                "acceleration", "Acceleration command", "m/s²", car.max_acceleration, signed=True
            ),
        }
        self.entries: list[tuple[float, float]] = []
        self.rest_speed = REST_SPEED + (2 * unsure.velocity if estimated else 0.0)
        self.top_speed = car.max_speed
        self._slack = (math.sqrt(2) * unsure.position, unsure.yaw) if estimated else (0.0, 0.0)
        self._followed: Plan | None = None
        self._phase = NO_PLAN

    @property
    def rim(self) -> float:
        from planner_tracker.vehicles.tyre.planning.margins import Inflation

        width = self._certificate.vehicle.footprint.width
        return Inflation(self._certificate).certified + width / 2

    def measure(
        self,
        t: float,
        state: Sequence[float],
        wheel_angle: float | None,
        plan: Plan | None,
        tracker_state: TrackerState,
        command: Command | None,
    ) -> tuple[int, tuple[float, ...]]:
        escaped = tracker_state in (TrackerState.LEFT_FUNNEL, TrackerState.LEFT_ENVELOPE)
        # The sample at which the tracker gives a plan up is still measured against that plan.
        plan = self._followed if plan is None and escaped else plan
        self._followed = None if escaped else plan
        before, self._phase = self._phase, NO_PLAN
        # Without odometry the proof has ended, and only the plan's room for a halt is claimed.
        if plan is None or t < plan.start or (command is not None and command.blind):
            return NO_PLAN, (math.nan,) * len(AGAINST)
        certificate, at = self._certificate, plan.at(t)
        whole = state if wheel_angle is None else (*state, wheel_angle)
        error = certificate.error(whole[: len(certificate.error_bounds)], at.x_hat, at.u_hat)
        self._phase, level = at.phase, math.nan
        if at.phase == Phase.CERTIFIED:
            level = certificate.level(at.elapsed, error, at.x_hat, at.u_hat)
            if before == Phase.RUN_UP:
                self.entries.append((self._entry_level(error, at.u_hat), level))
        e, reach = error[:6].tolist(), certificate.vehicle.l_rear
        return at.phase, (
            *(at.x + reach * math.cos(at.yaw), at.y + reach * math.sin(at.yaw), at.yaw),
            *(*at.u_hat, *e, math.hypot(e[0], e[1]), level),
            *((math.nan,) * 2 if at.phase == Phase.REST else self._limits(plan, t)),
        )

    def outside(self, column: Columns) -> np.ndarray:
        too_far = column("position_error") > column("position_limit")
        return too_far | (np.abs(column("e3")) > column("heading_limit"))

    def summary(self, column: Columns) -> dict[str, Any]:
        return {}

    def lines(
        self, plan: Plan, time: float, pose: Sequence[float]
    ) -> tuple[np.ndarray, np.ndarray]:
        def line(start: float, end: float, count: int) -> np.ndarray:
            instants = np.linspace(start, end, count).tolist() if end > start else []
            poses = np.reshape([plan.at(instant).x_hat for instant in instants], (-1, 3))
            return ahead(poses, self._certificate.vehicle.l_rear)[:, :2]

        moving = [s.end for s in plan.segments if s.phase in (Phase.RUN_UP, Phase.CERTIFIED)]
        brakes = max([time, *moving])
        return line(time, brakes, 14), line(brakes, plan.end, 5)

    def _limits(self, plan: Plan, t: float) -> tuple[float, float]:
        position, heading = self._envelope.margins_at(plan, t)
        return position + self._slack[0], heading + self._slack[1]

    def _entry_level(self, error: Vector, u_hat: tuple[float, float]) -> float:
        """E₀'s level of the error against the run-up's last input, before the planner's step."""
        car = self._certificate.vehicle
        turn_rate, speed = u_hat
        step = (0.0, 0.0, 0.0, turn_rate, speed - car.min_speed, car.l_rear * turn_rate)
        return self._certificate.initial_level(error[:6] + step)
