"""Holds the samples of a drive to the bound and the outline of the tier in force."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from planner_tracker.certificate.kinematic import KinematicCertificate
from planner_tracker.certificate.tier import Tier
from planner_tracker.motion.path import Path
from planner_tracker.motion.plan import TIME_TOLERANCE, Phase
from planner_tracker.motion.states import Command, TrackerState
from planner_tracker.vehicles.kinematic.foot import Foot
from planner_tracker.vehicles.record_seam import AGAINST, NO_PLAN, Columns, Cover, Limit
from planner_tracker.world.world import footprint_corners

REST_SPEED = 0.01
"""m/s below which a sample is at rest, besides the odometry's error."""
BLIND_STOP = Phase.BRAKING
_UNDER_A_LAW = (TrackerState.TRACKING, TrackerState.BRAKING)
ROUNDING = 1e-6
"""Metres."""


class KinematicGauge:
    """`record_seam.Gauge` describes each member. `cover` names what backs the bounds.

    While the tracker is blind, or its latest sample is too old, the claim is only that the
    footprint stays within the tier's margin of its outline.
    """

    columns: tuple[str, ...] = ("speed_command", "tier", "leg", "progress", "margin", "narrow")
    uses_heading = True
    level_limit = 1.0

    def __init__(self, certificate: KinematicCertificate, estimated: bool, cover: str) -> None:
        self._car = car = certificate.vehicle
        self.tiers: Sequence[Tier] = certificate.tiers
        margin = "derived margin" if cover == "proof" else cover  # `verify` does not check it.
        self.phases: dict[int, Cover] = {
            Phase.CERTIFIED: Cover("certified", "certified", cover),
            BLIND_STOP: Cover("blind_stop", "stop without odometry", margin),
        }
        self.limits = {"margin": Limit("margin", "Margin around the outline", "m")}
        self.entries: list[tuple[float, float]] = []
        self.rest_speed = REST_SPEED + (car.speed_jitter if estimated else 0.0)
        self.top_speed = max(abs(tier.speed) for tier in self.tiers)
        self._slack = math.sqrt(2) * car.position_jitter * estimated, car.yaw_jitter * estimated
        self._misplaced = math.sqrt(2) * car.map_position + car.body_radius * car.map_yaw
        self._near = max(2 * tier.position_bound + tier.lead_in for tier in self.tiers)
        self._foot: Foot | None = None
        self._leg = -1
        self._blind_margin, self._blind = 0.0, False

    @property
    def rim(self) -> float:
        return min(tier.corridor() for tier in self.tiers) / 2

    def measure(
        self,
        t: float,
        state: Sequence[float],
        wheel_angle: float | None,
        plan: Path | None,
        tracker_state: TrackerState,
        command: Command | None,
    ) -> tuple[int, tuple[float, ...]]:
        nan, car = math.nan, self._car
        if plan is None or not plan.pieces or command is None or command.tier < 0:
            self._foot = None
            asked = nan if command is None else command.speed
            return NO_PLAN, (*(nan,) * len(AGAINST), asked, -1, -1, nan, nan, nan)
        place, tier, foot = complex(state[0], state[1]), self.tiers[command.tier], self._foot
        if foot is None or plan.leg != self._leg:
            foot = self._foot = Foot(plan, place, state[2], self._near)
            self._leg, self._blind = plan.leg, False
        off = foot.move(plan, place)
        margin = tier.margin(foot.piece.speeds[tier.index] or tier.crawl)
        # A vehicle stands where its blind stop has left it, until a law moves it again.
        stands = not command.speed and command.state not in _UNDER_A_LAW
        self._blind = command.blind or (self._blind and stands)
        blind = self._blind or t - command.stamp > car.period + car.delay + TIME_TOLERANCE
        # The stop was reserved where the odometry ended, whatever the pieces after that allow.
        margin = self._blind_margin = max(margin, self._blind_margin) if blind else margin
        position = tier.position_bound + self._slack[0]
        heading = tier.heading_bound + self._heading_slack(tier)
        if blind:
            position = (
                max(position, _room_at_axle(tier) + self._slack[0]) + margin - self._misplaced
            )
            heading = nan
        return BLIND_STOP if blind else Phase.CERTIFIED, (
            *(foot.point.real, foot.point.imag, foot.yaw),
            *(command.speed * foot.curvature, command.speed),
            *(off.real, off.imag, math.remainder(state[2] - foot.yaw, math.tau), nan, nan, nan),
            *(abs(off), nan, position, heading),
            *(command.speed, tier.index, plan.leg, foot.distance, margin),
            max(foot.piece.end, ROUNDING) if 0 < plan.narrow >= foot.piece.end else 0.0,
        )

    def outside(self, column: Columns) -> np.ndarray:
        too_far = column("position_error") > column("position_limit")
        turned = np.abs(column("e3")) > column("heading_limit")
        return too_far | turned | (self.overhang(column) > self.allowance(column) + ROUNDING)

    def overhang(self, column: Columns) -> np.ndarray:
        """Metres by which the footprint is outside the tier's outline; negative inside."""
        kinds = np.column_stack([column("tier"), column("narrow")])
        errors = np.column_stack([column("e1"), column("e2"), column("e3")])
        result = np.full(len(kinds), math.nan)
        for index, narrow in np.unique(kinds[kinds[:, 0] >= 0], axis=0).tolist():
            tier, rows = self.tiers[int(index)], (kinds == (index, narrow)).all(axis=1)
            outline = tier.outline_after(narrow) if narrow else tier.outline
            corners = footprint_corners(errors[rows], self._car.footprint)
            slack = self._slack[0] + self._car.body_radius * self._heading_slack(tier)
            result[rows] = _beyond(outline, corners).max(axis=1) - slack
        return result

    def allowance(self, column: Columns) -> np.ndarray:
        """Metres of `overhang` that the margin holds for a blind stop; else none."""
        return np.where(column("phase") == BLIND_STOP, column("margin") - self._misplaced, 0.0)

    def summary(self, column: Columns) -> dict[str, Any]:
        t, speed, indexes = column("t"), column("vx"), column("tier")
        spans, errors = np.diff(t, append=t[-1:]), column("position_error")
        seeing = column("phase") == Phase.CERTIFIED
        tiers = []
        for tier in self.tiers:
            if (rows := (indexes == tier.index) & seeing).any():
                tiers.append(
                    {
                        "index": tier.index,
                        "name": tier.name,
                        "duration": float(spans[rows].sum()),
                        "distance": float(np.abs(speed * spans)[rows].sum()),
                        "max_position_error": float(errors[rows].max()),
                        "position_bound": tier.position_bound,
                        "position_limit": tier.position_bound + self._slack[0],
                        "max_heading_error": float(np.abs(column("e3")[rows]).max()),
                        "heading_limit": tier.heading_bound + self._heading_slack(tier),
                    }
                )
        directions = np.sign(speed[np.abs(speed) > self.rest_speed])
        return {
            "tiers": tiers,
            "top_speed": float(np.abs(speed).max(initial=0.0)),
            "direction_changes": int(np.count_nonzero(np.diff(directions))),
        }

    def lines(
        self, plan: Path, time: float, pose: Sequence[float]
    ) -> tuple[np.ndarray, np.ndarray]:
        if not plan.pieces:
            return np.empty((0, 2)), np.empty((0, 2))
        place = complex(pose[0], pose[1])
        foot = Foot(plan, place, pose[2], self._near)
        foot.move(plan, place)
        ahead = np.linspace(min(foot.distance, plan.stop), plan.stop, 24)
        return plan.points(ahead)[:, :2], plan.points(np.array([plan.stop, plan.length]))[:, :2]

    def _heading_slack(self, tier: Tier) -> float:
        position, yaw = self._slack
        return yaw + position * tier.curvature * tier.progress


def _room_at_axle(tier: Tier) -> float:
    """Metres by which the outline lets the rear axle's middle be to a side."""
    front, rear = tier.vehicle.footprint.front, tier.vehicle.footprint.rear
    return (tier.front_bound * rear + tier.rear_bound * front) / (front + rear)


def _beyond(polygon: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The signed distance of points (..., 2) from a convex, counter-clockwise polygon."""
    edges = np.roll(polygon, -1, axis=0) - polygon
    lengths = np.hypot(*edges.T)
    real = lengths > 1e-12
    along = edges[real] / lengths[real, None]
    relative = points[..., None, :] - polygon[real]
    outward = relative[..., 0] * along[:, 1] - relative[..., 1] * along[:, 0]
    forward = (relative * along).sum(axis=-1)
    past = forward - np.clip(forward, 0, lengths[real])
    depth = outward.max(axis=-1)
    return np.where(depth > 0, np.hypot(outward, past).min(axis=-1), depth)
