"""A route: legs of short clothoids, which the MPC reshapes until they are published."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from planner_tracker.motion.lattice import Work
from planner_tracker.motion.path import Piece, advance
from planner_tracker.vehicles.kinematic.planning.limits import Limits
from planner_tracker.vehicles.kinematic.planning.surroundings import Surroundings
from planner_tracker.vehicles.kinematic.planning.sweeps import Clothoids, sweep
from planner_tracker.world import World

CURVATURE, LENGTH, DIRECTION = 3, 4, 5
"""A state is x, y, yaw and curvature, then the length and direction of the piece that ends there.
One of no length begins a leg, with the wheels turned. One of no direction is the vehicle at rest.
"""


def states_along(
    start: np.ndarray, sharpness: float, length: float, direction: int, limits: Limits, short: bool
) -> np.ndarray:
    """The states of one clothoid, after one of no length. `short` asks for three pieces or more."""
    count = max(math.ceil(length / limits.piece), 3 if short else 1)
    states = np.empty((count + 1, 6))
    states[:, :4] = roll_out(
        start, np.full(count, sharpness), np.full(count, length / count), direction
    )
    states[:, LENGTH], states[0, LENGTH], states[:, DIRECTION] = length / count, 0, direction
    return states


def roll_out(
    start: np.ndarray, sharpness: np.ndarray, lengths: np.ndarray, direction: int
) -> np.ndarray:
    """The points (n + 1, 4) from `start` along n clothoids."""
    points = np.tile(start[:4], (len(lengths) + 1, 1))
    points[1:, 3] += np.cumsum(sharpness * lengths)
    points[1:, 2] += direction * np.cumsum((points[1:, 3] + points[:-1, 3]) / 2 * lengths)
    chords = advance(points[:-1] * (0, 0, 1, 1), sharpness, lengths, direction)[:, :2]
    points[1:, :2] += np.cumsum(chords, axis=0)
    return points


def clothoids_of(states: np.ndarray) -> Clothoids:
    """Those from each state to the next. Where a leg begins, it is one of next to no length."""
    length, starts = states[1:, LENGTH], states[:-1, :4].copy()
    starts[length == 0] = states[1:, :4][length == 0]
    length = np.maximum(length, 1e-9)
    return Clothoids(starts, (states[1:, 3] - starts[:, 3]) / length, length, states[1:, DIRECTION])


def pieces_of(states: np.ndarray) -> list[Piece]:
    """The pieces between the states of one leg."""
    starts, sharpness, length, _ = clothoids_of(states)
    table = np.column_stack([np.cumsum(length) - length, length, starts, sharpness])
    return [Piece(*row) for row in table.tolist()]


class Route:
    """See `planning_seam.Route`. `progress` is the state at which the published path ends."""

    def __init__(
        self,
        states: np.ndarray,
        limits: Limits,
        surround: Callable[[World, np.ndarray], Surroundings],
    ) -> None:
        self.states, self._limits, self._surround = states, limits, surround
        self.progress, self.abandoned = 0, False
        self.world: World | None = None
        self.around: Surroundings | None = None

    @property
    def remaining(self) -> np.ndarray:
        return self.states[self.progress :, :3]

    @property
    def length(self) -> float:
        return float(self.states[self.progress + 1 :, LENGTH].sum())

    def leg_end(self, index: int, most: int) -> int:
        """The last state of the leg that goes on from `index`, or the one `most` pieces on."""
        lengths = self.states[index + 1 : index + 1 + most, LENGTH]
        return index + int(np.argmin(np.append(lengths, 0) > 0))

    def stops_at(self, index: int) -> bool:
        return self.leg_end(index, 1) == index

    def abandon(self) -> None:
        """Only the present leg is of further use."""
        self.abandoned = True
        self.states = self.states[: self.leg_end(self.progress, len(self.states)) + 1]

    def lead_in(self, speed: float, seconds: float) -> tuple[int, np.ndarray]:
        index = self.leg_end(self.progress, math.ceil(speed * seconds / self._limits.piece))
        root = self.states[index].copy()
        if index == self.progress and self.stops_at(index):
            root[DIRECTION] = 0
        return index, root

    def survey(self, world: World) -> Work[None]:
        limits, fresh = self._limits, self.world is None
        around = self._surround(world, self.states[self.progress :, :2])
        yield from around.prepare()
        before, self.world, self.around = self.around, world, around
        if fresh or before is None or len(self.states) < self.progress + 2:
            return
        moves = clothoids_of(self.states[self.progress :])
        needed = limits.least_room(limits.allowed(moves.sign, moves.bend, moves.sharpness))
        free, _ = sweep(around, limits, moves, needed - world.tolerance)
        for piece in np.flatnonzero(free < moves.length).tolist():
            one = Clothoids(*(column[[piece]] for column in moves))
            rooms = [
                sweep(a, limits, one, needed[[piece]] - limits.length)[1] for a in (around, before)
            ]
            if rooms[0] < rooms[1] - limits.slack / 10:
                spare = math.ceil(2 * limits.length / limits.piece)
                self.states = self.states[: self.progress + max(piece - spare, 0) + 1]
                self.abandon()
                break
        yield 0.5 + len(free) / 100
