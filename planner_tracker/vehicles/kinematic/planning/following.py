"""In place of a search: the route that keeps nearest to given points, as far as it is clear."""

from __future__ import annotations

import math

import numpy as np

from planner_tracker.motion.lattice import Work
from planner_tracker.motion.track import Track
from planner_tracker.vehicles.kinematic.planning.check import Checker
from planner_tracker.vehicles.kinematic.planning.limits import SHARE, Limits
from planner_tracker.vehicles.kinematic.planning.mpc import Mpc, Window
from planner_tracker.vehicles.kinematic.planning.route import (
    CURVATURE,
    DIRECTION,
    LENGTH,
    clothoids_of,
    pieces_of,
    roll_out,
)
from planner_tracker.world import World

HORIZON = 24
_NEAR, _SMOOTH = 300.0, 300.0
"""Weights of the squared distance from the points and of the squared sharpness, in pieces."""
_STRAY = 2.0
"""Turning radii from the points beyond which a route no longer follows them."""
_SIDES = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])


class Following:
    """See `planning_seam.Search`. The MPC fits one window of clothoids after the other."""

    expanded, left_window, reaches_border, finding = 0, False, False, ""

    def __init__(
        self, track: Track, world: World, limits: Limits, checker: Checker, mpc: Mpc
    ) -> None:
        self._world, self._limits, self._checker, self._mpc = world, limits, checker, mpc
        via = np.array(track.via) @ (1, 1j)
        lengths = np.append(0, np.cumsum(np.abs(np.diff(via))))
        self._places = np.linspace(0, lengths[-1], 2 + int(8 * lengths[-1] / limits.piece))
        self._points = np.interp(self._places, lengths, via)

    def prepare(self) -> Work[bool]:
        yield 0.0
        return True

    def is_cut_off(self, root: np.ndarray) -> bool:
        return False

    def run(self, root: np.ndarray, limit: int) -> Work[np.ndarray | None]:
        limits, end = self._limits, self._places[-1]
        apart = np.abs(self._points - complex(*root[:2]))
        if apart.min() > _STRAY * limits.radius:
            self.finding = f"the path is {apart.min():.1f} m away"
            return None
        place = self._nearest(root, self._places[np.argmax(apart < apart.min() + limits.piece)])
        bearing = np.angle(self._at(place + limits.piece) - self._at(place - limits.piece))
        direction = 1 if math.cos(bearing - root[2]) > -0.3 else -1
        if direction not in limits.directions or root[DIRECTION] == -direction:
            return None
        rests, parts = not root[DIRECTION], [root[None]]
        while end - place > (limits.piece if len(parts) > 1 else limits.shortest_leg):
            is_last = end - place <= HORIZON * limits.piece
            states = self._fit(parts[-1][-1], place, direction, rests)
            yield 10.0
            if states is None:
                break
            states = states if is_last else states[: HORIZON // 2 + 1]
            clear = self._clear(states, direction)
            parts.append(states[0 if rests else 1 : clear + 1])
            if is_last or clear < len(states) - 1:
                return self._ended(np.concatenate(parts[1:]), blocked=clear < len(states) - 1)
            rests, place = False, self._nearest(states[-1], place + HORIZON / 4 * limits.piece)
        return self._ended(np.concatenate(parts[1:]), blocked=False) if len(parts) > 1 else None

    def _ended(self, states: np.ndarray, blocked: bool) -> np.ndarray | None:
        """With room for the stop before what blocks it; None if too little is left to drive."""
        lengths = np.cumsum(states[:, LENGTH])
        kept = lengths <= lengths.max(initial=0) - blocked * self._limits.pad
        return states[kept] if (lengths[kept] > self._limits.shortest_leg).any() else None

    def _at(self, places: np.ndarray | float) -> np.ndarray:
        return np.asarray(np.interp(places, self._places, self._points))

    def _nearest(self, state: np.ndarray, least: float) -> float:
        """The place along the points, not far beyond `least`, since they may cross themselves."""
        first, last = np.searchsorted(self._places, least + np.array([0, 12]) * self._limits.piece)
        first = min(first, len(self._places) - 1)
        apart = np.abs(self._points[first : last + 1] - complex(*state[:2]))
        return float(self._places[first + apart.argmin()])

    def _fit(
        self, start: np.ndarray, place: float, direction: int, rests: bool
    ) -> np.ndarray | None:
        """States from `start` on, within the limits of the most agile tier."""
        limits, unit, end = self._limits, self._limits.piece, self._places[-1]
        tier = np.argmax((limits.direction == direction) * limits.curvature * limits.sharpness**0.5)
        bend, sharpness = SHARE * limits.curvature[tier], SHARE * limits.sharpness[tier]
        count = min(max(math.ceil((end - place) / unit), 3), HORIZON)
        places = np.linspace(place, min(end, place + HORIZON * unit), count + 1)
        wanted = (self._at(places) - complex(*start[:2])) / unit
        yaw = np.angle(direction * (self._at(places + unit) - self._at(places - unit)))
        points = np.column_stack([wanted.real, wanted.imag, yaw, np.zeros(count + 1)])
        points[0] = 0, 0, start[2], start[CURVATURE] * unit
        points[:, 2] = np.unwrap(points[:, 2])
        # Four half planes through each point make their penalty its squared distance.
        planes = np.zeros((count, 4, 4))
        planes[..., :2], planes[..., 3] = _SIDES, -points[1:, :2] @ _SIDES.T
        free = rests and limits.car.steers_at_rest
        solution = self._mpc.solve(
            Window(
                points,
                np.diff(places) / unit,
                direction,
                free,
                np.full(count + 1, bend * unit),
                np.full(count, sharpness * unit**2),
                planes,
                np.ones(count),
                (10 * _NEAR * (places[-1] == end), 0.0, 0.0),
                (_SMOOTH, 0.0, _NEAR, 0.0),
            )
        )
        if solution is None:
            return None
        states, lengths = np.zeros((count + 1, 6)), np.clip(solution[2], 1e-3, 1.6) * unit
        first = np.append(start[:3], solution[0] / unit if free else start[CURVATURE])
        states[:, :4] = roll_out(first, solution[1] / unit**2, lengths, direction)
        states[1:, LENGTH], states[:, DIRECTION] = lengths, direction
        return states

    def _clear(self, states: np.ndarray, direction: int) -> int:
        """How many pieces keep near and have a tier that fits. Each is checked when published."""
        limits, moves = self._limits, clothoids_of(states)
        room = self._checker.room(pieces_of(states), direction, self._world)
        allowed = limits.allowed(moves.sign, moves.bend, moves.sharpness)
        ends = states[1:, :1] + 1j * states[1:, 1:2]
        near = np.abs(ends - self._points).min(axis=1) <= _STRAY * limits.radius
        fits = (allowed & (room > limits.margins)).any(axis=1)
        return int(np.argmin(np.append(near & fits, False)))
