"""The check that every plan passes before it is published.

It takes nothing from the optimiser or the route search on trust, and shares no code with them: it
reads only the segments, the vehicle's limits, the margins and the obstacles.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from planner_tracker.motion.plan import TIME_TOLERANCE, Phase, Segment, ahead
from planner_tracker.vehicles.tyre.planning.margins import Inflation
from planner_tracker.world import World, footprint_corners

_POSE_TOLERANCE = 1e-6
_SPEED_TOLERANCE = 1e-9
_ROUNDING = 1e-5
"""Metres added to every margin, for floating point and the tolerances above."""
_MAX_TURN = 0.05
"""Radians of an arc that one convex hull covers; less is tighter, and any value is sound."""

_FOLLOWERS = {
    Phase.REST: (Phase.REST, Phase.RUN_UP),
    Phase.RUN_UP: (Phase.RUN_UP, Phase.CERTIFIED, Phase.BRAKING),
    Phase.CERTIFIED: (Phase.CERTIFIED, Phase.BRAKING),
    Phase.BRAKING: (Phase.REST,),
}


@dataclass(frozen=True)
class Violation:
    """Why segments were rejected, and the first that is at fault."""

    cause: str
    index: int
    place: shapely.Geometry | None = None
    """For too little clearance, the area that the footprint sweeps there."""


@dataclass(frozen=True)
class Sensed:
    """The disc in which every obstacle is known."""

    x: float
    y: float
    radius: float


class Checker:
    """Checks segments against one certificate's limits and margins."""

    def __init__(self, inflation: Inflation) -> None:
        self._inflation = inflation
        self._car, self._envelope = inflation.car, inflation.envelope
        self._axle_radius = inflation.body_radius + self._car.l_rear

    def check(
        self,
        committed: Segment,
        tail: Sequence[Segment],
        world: World,
        sensed: Sensed | None = None,
    ) -> Violation | None:
        """Whether `tail` may follow the last `committed` segment, and ends in a safe stop."""
        return self.check_motion(committed, tail) or self.check_clearance(tail, world, sensed)

    def check_motion(self, committed: Segment, tail: Sequence[Segment]) -> Violation | None:
        """Continuity, the order of phases, the input limits, the envelope, and the final stop."""
        before = committed
        for index, segment in enumerate(tail):
            if not math.isfinite(sum(segment)) or segment.duration < 0:
                return Violation("a number is not finite, or a duration is negative", index)
            cause = self._join(before, segment) or self._limits(before, segment)
            if cause:
                return Violation(cause, index)
            before = segment
        if before.phase not in (Phase.BRAKING, Phase.REST):
            return Violation("the plan does not end in a stop", len(tail) - 1)
        return None

    def check_clearance(
        self, segments: Sequence[Segment], world: World, sensed: Sensed | None = None
    ) -> Violation | None:
        """Whether the inflated footprint is clear, and in sensed space, at every instant.

        Each arc is cut into pieces. Over a piece that turns by θ, every point of the body moves on
        a circular arc of some length s, so it stays within s θ / 8 of its chord. That chord lies in
        the convex hull of the footprints at the piece's two ends. So it is enough that this hull is
        further from every obstacle than the margin plus s θ / 8.
        """
        poses, needs, owners = [], [], []
        for index, segment in enumerate(segments):
            if segment.phase == Phase.REST:
                continue
            duration, margin = segment.duration, self._inflation.of(segment) + _ROUNDING
            length = (segment.speed + segment.acceleration * duration / 2) * duration
            turn = abs(segment.turn_rate / segment.speed) * length if segment.speed else 0.0
            pieces = int(turn / _MAX_TURN) + 1
            bulge = (length + turn * self._axle_radius) * turn / (8 * pieces**2)
            start = (segment.x, segment.y, segment.yaw)
            for piece in range(1, pieces + 1):
                time = duration if piece == pieces else _time_to(segment, length * piece / pieces)
                end = segment.after(time).x_hat
                poses += [start, end]
                needs.append(margin + bulge)
                owners.append(index)
                start = end
        if not owners:
            return None
        centres, need = ahead(np.array(poses), self._car.l_rear), np.array(needs)
        corners = footprint_corners(centres, self._car.footprint).reshape(-1, 8, 2)
        hulls = shapely.convex_hull(shapely.linestrings(corners))
        close = np.flatnonzero(~(world.distances(hulls, need) > need))
        if len(close):
            return Violation("too near an obstacle", owners[close[0]], hulls[close[0]])
        if sensed is not None:
            reach = np.hypot(corners[..., 0] - sensed.x, corners[..., 1] - sensed.y).max(axis=1)
            beyond = np.flatnonzero(~(reach + need <= sensed.radius))
            if len(beyond):
                return Violation("beyond the sensing range", owners[beyond[0]])
        return None

    def _join(self, before: Segment, segment: Segment) -> str | None:
        if segment.phase not in _FOLLOWERS[before.phase]:
            return f"{segment.phase.name} cannot follow {before.phase.name}"
        if abs(segment.start - before.end) > TIME_TOLERANCE:
            return "a jump in time"
        end = before.final()
        apart = max(abs(segment.x - end.x), abs(segment.y - end.y), abs(segment.yaw - end.yaw))
        if segment.phase != Phase.REST and apart > _POSE_TOLERANCE:
            return "a jump in pose"
        change = max(abs(segment.speed - end.speed), abs(segment.turn_rate - end.turn_rate))
        if segment.phase != Phase.CERTIFIED and change > _SPEED_TOLERANCE:
            return "a jump in speed or turn rate outside the certified range"
        return None

    def _limits(self, before: Segment, segment: Segment) -> str | None:
        car, envelope = self._car, self._envelope
        final_speed = segment.speed + segment.acceleration * segment.duration
        if segment.phase == Phase.CERTIFIED:  # these comparisons allow no tolerance
            if segment.duration != car.sample_time or segment.acceleration != 0:
                return "a certified segment must hold its input for exactly Ts"
            if abs(segment.turn_rate) > car.max_turn_rate:
                return "the turn rate is outside Û"
            if not car.min_speed <= segment.speed <= car.max_speed:
                return "the speed is outside Û"
            if abs(segment.turn_rate - before.turn_rate) > car.max_turn_rate_step:
                return "the step in turn rate is outside ΔÛ"
            if abs(segment.speed - before.speed) > car.max_speed_step:
                return "the step in speed is outside ΔÛ"
            if before.phase == Phase.RUN_UP and (
                before.acceleration != 0
                or before.duration < envelope.settling_time
                or before.speed != car.min_speed
            ):
                return "the run-up has not settled at the least speed"
        elif segment.phase == Phase.RUN_UP:
            if segment.turn_rate != 0 or final_speed > car.min_speed + _SPEED_TOLERANCE:
                return "a run-up must be straight, and end at the least speed"
            if not 0 <= segment.acceleration <= envelope.run_up_acceleration:
                return "the run-up's acceleration is outside the envelope"
        elif segment.phase == Phase.BRAKING:
            if segment.acceleration != -envelope.braking_deceleration:
                return "the deceleration is not the envelope's"
            if abs(final_speed) > _SPEED_TOLERANCE:
                return "braking must end at rest"
        elif segment.acceleration != 0:
            return "a resting segment moves"
        return None


def _time_to(segment: Segment, length: float) -> float:
    """Seconds until the segment has covered `length` metres."""
    reached = math.sqrt(max(0.0, segment.speed**2 + 2 * segment.acceleration * length))
    return 2 * length / (segment.speed + reached)
