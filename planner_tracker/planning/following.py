"""Keeps a map and its goals in the odometry's frame, as the two frames drift and jump apart.

Plans stay in the odometry's frame, so no jump reaches the tracker. Only obstacles and goals move.
"""

from __future__ import annotations

import math
from cmath import rect
from collections.abc import Sequence
from dataclasses import replace

from planner_tracker.certificate.loading import AnyCertificate
from planner_tracker.motion.status import PlannerState, Status
from planner_tracker.planning.planner import Planner
from planner_tracker.scenario import Goal
from planner_tracker.vehicles.seam import model_of
from planner_tracker.world import World
from planner_tracker.world.overlay import Overlay
from planner_tracker.world.scans import ScanTrust

LIFETIME = 0.5
"""Seconds for which a plan may be driven on one placement of the map."""
Frame = tuple[float, float, float]
_PATIENCE = 10.0
_OF_THE_MAP = (
    PlannerState.START_IN_COLLISION,
    PlannerState.GOAL_IN_OBSTACLE,
    PlannerState.NO_ROUTE,
)


def inverse(frame: Sequence[float]) -> Frame:
    """Where the outer frame lies in one that has its origin at (x, y, yaw)."""
    origin = -complex(frame[0], frame[1]) * rect(1, -frame[2])
    return origin.real, origin.imag, -frame[2]


class MapFollower:
    """The drift is as `trust` states it. Raises InputError if the model's plans cannot expire."""

    def __init__(self, certificate: AnyCertificate, trust: ScanTrust | None = None) -> None:
        model, trust = model_of(certificate), trust or ScanTrust()
        position, yaw, self._lever = model.localisation(LIFETIME)
        self._error = math.sqrt(2) * position + yaw * self._lever
        self._square = position
        self._tolerance = max(model.footprint.width / 20, position / 4)
        drift = (trust.drift + trust.yaw_drift * self._lever) * self._lever
        self.widening = self._tolerance + yaw * self._lever + drift
        """Metres around the map's obstacles, beyond the margin that the certificate has."""
        self._frame: Frame | None = None
        self._share, self._failing_since, self._narrowed_at = 1.0, math.inf, -math.inf
        self._placed: tuple[tuple[World, World | None], World, World] | None = None

    def follow(self, frame: Sequence[float], x: float, y: float) -> None:
        """`frame` is the map's origin, and (x, y) the vehicle, in the odometry's frame."""
        if self._frame is not None:
            turn = math.remainder(frame[2] - self._frame[2], math.tau)
            here = complex(x, y)
            there = complex(*frame[:2]) + (here - complex(*self._frame[:2])) * rect(1, turn)
            if abs(there - here) + abs(turn) * self._lever <= self._tolerance:
                return
        self._frame, self._placed = (frame[0], frame[1], frame[2]), None

    def serve(self, planner: Planner, mapped: World, beside: World | None = None) -> None:
        """Give the planner its worlds, before a step."""
        planner.lifetime = LIFETIME
        planner.set_world(*self._worlds(mapped, beside))

    def review(self, planner: Planner, now: float) -> None:
        """After a step. Where routes find no room for jumps, they go without; and a failure is
        not final before the frame has had time to move again."""
        status, planner.world.shifts = planner.status, False
        if not status.failed:
            if status.state is PlannerState.DRIVING:
                self._failing_since = math.inf
            if self._share < 1 and planner.route is None and now > self._narrowed_at + _PATIENCE:
                self._share, self._placed = 1.0, None
            return
        self._failing_since = min(self._failing_since, now)
        if status.state not in _OF_THE_MAP or now > self._failing_since + _PATIENCE:
            return
        if self._share:
            self._share, self._placed, self._narrowed_at = self._share - 0.5, None, now
            planner.set_goals(planner.goals)
        planner.status = Status(PlannerState.WAITING_FOR_ROOM, status.message)

    def _worlds(self, mapped: World, beside: World | None) -> tuple[World, World]:
        """The world that plans must keep clear of, and one for routes with room for jumps.

        `beside` holds further obstacles, which are in the odometry's frame.
        """
        assert self._frame is not None
        if self._placed is None or self._placed[0] != (mapped, beside):
            sure = Overlay(mapped, self._frame, self.widening, beside=beside)
            room = self._share * (2 * self._error + self._tolerance)
            hoped = Overlay(mapped, self._frame, self.widening + room, beside=beside)
            hoped.tolerance, sure.shifts = room, self._placed is None
            self._placed = (mapped, beside), sure, hoped
        return self._placed[1:]

    def in_map(self, x: float, y: float) -> tuple[float, float]:
        """A point of the odometry's frame."""
        assert self._frame is not None
        point = (complex(x, y) - complex(*self._frame[:2])) * rect(1, -self._frame[2])
        return point.real, point.imag

    def goal(self, goal: Goal) -> Goal:
        """A square that lies in the true goal, though at least a third as large."""
        assert self._frame is not None
        x, y, yaw = self._frame
        centre = complex(x, y) + complex(goal.x, goal.y) * rect(1, yaw)
        size = goal.size - 2 * (self._square + self._tolerance)
        size = max(size / (abs(math.cos(yaw)) + abs(math.sin(yaw))), goal.size / 3)
        heading = None if goal.yaw is None else goal.yaw + yaw
        return replace(goal, x=centre.real, y=centre.imag, size=size, yaw=heading)
