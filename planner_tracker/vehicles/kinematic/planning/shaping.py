"""Lets the MPC reshape the next pieces of a route: smoother, shorter, and further from obstacles.

A window begins where the published path ends, and rejoins the route. A solution replaces it only if
it still seems to fit, so the route stays drivable whatever the solver returns.
"""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np

from planner_tracker.vehicles.kinematic.planning.limits import Limits
from planner_tracker.vehicles.kinematic.planning.mpc import PLANES, Mpc, Window
from planner_tracker.vehicles.kinematic.planning.route import (
    DIRECTION,
    LENGTH,
    Route,
    clothoids_of,
    roll_out,
)
from planner_tracker.vehicles.kinematic.planning.surroundings import Surroundings

_SAMPLES = np.array([1, 2, 3, 4]) / 4
_INSIDE = 0.999
"""Of each limit, so that rounding does not cross it."""
_STEERING, _TURNING, _CROWDING = 3.0, 0.3, 1.5
"""What a metre costs beyond its length: at a brisk sharpness, at the least radius, with no room."""


class Survey(NamedTuple):
    room: np.ndarray
    """(n,): the least on each piece."""
    planes: np.ndarray
    """(n, PLANES, 4): the room of each quarter of the body, linear in the pose at a piece's end."""
    spare: np.ndarray
    """(n, tiers): room beyond what each tier needs; minus infinity where its limits forbid it."""

    @property
    def worst(self) -> float:
        """The least room to spare, given that each two neighbours must share a tier."""
        spare = self.spare if len(self.spare) == 1 else np.minimum(self.spare[1:], self.spare[:-1])
        return float(spare.max(axis=1).min())


class Shaper:
    def __init__(self, mpc: Mpc, limits: Limits) -> None:
        self._mpc, self._limits = mpc, limits
        self._agility = limits.curvature * np.sqrt(limits.sharpness)
        self.solve_time: float | None = None

    def reshape(
        self, route: Route, start: np.ndarray, from_rest: bool, any_yaw: bool
    ) -> bool | None:
        """Try to improve the pieces after `route.progress`, now beginning at the point `start`.

        `any_yaw` frees the heading at the route's end. Returns whether the route took the solution,
        or None if the solver failed.
        """
        limits, first, around = self._limits, route.progress, route.around
        last = route.leg_end(first, self._mpc.horizon)
        assert around is not None
        states, stops = route.states[first : last + 1].copy(), route.stops_at(last)
        before = self._survey(states, around, from_rest, stops)
        any_yaw &= last == len(route.states) - 1
        began = time.perf_counter()
        solution = self._mpc.solve(self._window(states, start, before, from_rest, stops, any_yaw))
        self.solve_time = (self.solve_time or 0.0) + time.perf_counter() - began
        if solution is None:
            return None
        unit, end = limits.piece, states[-1].copy()
        held = states[0, 3] if from_rest else start[3]
        start = np.append(
            start[:3], solution[0] / unit if from_rest and limits.car.steers_at_rest else held
        )
        lengths = np.clip(solution[2] * unit, 1e-3 * unit, 1.6 * unit)
        states[:, :4] = roll_out(start, solution[1] / unit**2, lengths, int(end[DIRECTION]))
        states[1:, LENGTH] = lengths
        miss = np.abs(states[-1, :4] - end[:4])
        miss *= (1, 1, limits.length * (not any_yaw), limits.length * limits.radius * (not stops))
        if miss.max() > (2 * limits.bound if from_rest else limits.slack):
            return False
        if (
            self._survey(states, around, from_rest, stops).worst
            < min(before.worst, limits.slack / 2) - 1e-4
        ):
            return False
        route.states[first:last] = states[:-1]
        route.states[last, LENGTH] = lengths[-1]
        # The end keeps its place, so that small misses do not add up. The next solve closes them.
        if stops:
            route.states[last, 3] = states[-1, 3]
        if any_yaw:
            route.states[last, 2] = states[-1, 2]
        return True

    def _window(
        self,
        states: np.ndarray,
        start: np.ndarray,
        survey: Survey,
        from_rest: bool,
        stops: bool,
        any_yaw: bool,
    ) -> Window:
        """The problem in units of a piece. Each piece keeps to the most agile tier that fits it."""
        limits, unit = self._limits, self._limits.piece
        spare = np.pad(survey.spare, ((1, 1), (0, 0)), mode="edge")
        around = np.minimum(np.minimum(spare[2:], spare[:-2]), survey.spare)
        fits = np.minimum(survey.spare, 0) / limits.slack + (around >= 0) + (survey.spare >= 0)
        tier = (fits + self._agility / self._agility.max() / 2).argmax(axis=1)
        curvature = np.pad(limits.curvature[tier], 1, mode="edge")
        curvature = np.minimum(curvature[1:], curvature[:-1])
        points = states[:, :4].copy()
        points[0, : len(start)] = start
        origin = np.array([*points[0, :3], 0]) * (1, 1, 0, 0)
        points = (points - origin) * (1 / unit, 1 / unit, 1, unit)
        planes = survey.planes.copy()
        planes[..., 3] -= (limits.needed[tier] + 1.5 * limits.slack)[:, None]
        planes[..., 2:] /= unit
        planes[..., 3] -= (planes[..., :3] * points[1:, None, :3]).sum(axis=2)
        stiff, radius = (unit / limits.slack) ** 2, limits.radius / unit
        on_yaw = 10 * stiff * (limits.length / unit) ** 2
        ample = limits.ample[limits.direction == states[-1, DIRECTION]].max()
        brisk = (limits.rate / limits.speed).max() * unit**2
        return Window(
            points,
            states[1:, LENGTH] / unit,
            int(states[-1, DIRECTION]),
            from_rest and limits.car.steers_at_rest,
            _INSIDE * curvature * unit,
            _INSIDE * limits.sharpness[tier] * unit**2,
            planes,
            np.maximum(ample - limits.needed[tier], 2 * limits.bound) / unit,
            (10 * stiff, on_yaw * (not any_yaw), on_yaw * radius**2 * (not stops)),
            (_STEERING / brisk**2, _TURNING * radius**2, stiff, _CROWDING),
        )

    def _survey(
        self, states: np.ndarray, around: Surroundings, from_rest: bool, stops: bool
    ) -> Survey:
        limits, moves, count = self._limits, clothoids_of(states), len(states) - 1
        piece = np.append(np.arange(count).repeat(len(_SAMPLES)), (0, count - 1))
        ends = (-limits.lead_in * from_rest, moves.length[-1] + stops * limits.pad)
        along = np.append(np.outer(moves.length, _SAMPLES), ends)
        x, y, yaw = moves.poses(piece, along)
        room, planes = np.full(count, around.enough), np.zeros((count * PLANES, 4))
        planes[:, 3] = 2 * around.enough
        if (near := around.contacts(x, y, yaw, states[-1, DIRECTION])) is not None:
            np.minimum.at(room, piece[near.poses], near.room.min(axis=0))
            # A sample counts for the nearer end of its piece.
            stage = np.maximum(piece - (along < 0.4 * moves.length[piece]), 0)[near.poses]
            slots = (PLANES * stage + 2 * (near.ahead < limits.middle) + (near.left < 0)).ravel()
            np.minimum.at(planes[:, 3], slots, near.room.ravel().astype(float))
            best = np.flatnonzero(near.room.ravel() == planes[slots, 3])
            ahead, left, beyond, beside = (values.take(best) for values in near[2:])
            deepest = np.minimum(np.maximum(beyond, beside), 0) - 1e-6
            away = np.maximum(beyond - deepest, 0) * np.sign(limits.middle - ahead)
            away = away - 1j * np.maximum(beside - deepest, 0) * np.sign(left)
            pose, slots = near.poses[best % len(near.poses)], slots[best]
            heading, ends = np.exp(1j * yaw[pose]), states[1:][slots // PLANES]
            normal = away / (np.abs(away) + 1e-12) * heading
            arm = x[pose] - ends[:, 0] + 1j * (y[pose] - ends[:, 1]) + (ahead + 1j * left) * heading
            planes[slots, :3] = np.column_stack(
                [normal.real, normal.imag, (normal / (1j * arm)).real * np.abs(arm) ** 2]
            )
        allowed = limits.allowed(moves.sign, moves.bend, moves.sharpness)
        spare = np.where(allowed, room[:, None] - limits.needed, -1e6)
        return Survey(room, planes.reshape(count, PLANES, 4), spare)
