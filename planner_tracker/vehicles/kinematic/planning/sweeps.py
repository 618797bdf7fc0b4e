"""How far each of many clothoids can be driven, and at what price."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from planner_tracker.vehicles.kinematic.planning.limits import Limits
from planner_tracker.vehicles.kinematic.planning.surroundings import Surroundings

_GAUSS = ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18))
_QUARTERS = np.linspace(0, 1, 5)


class Clothoids(NamedTuple):
    starts: np.ndarray
    """(n, 4): x, y, yaw and curvature."""
    sharpness: np.ndarray
    length: np.ndarray
    sign: np.ndarray
    """1 where it leads ahead of the vehicle, and −1 where it leads behind."""

    @property
    def bend(self) -> np.ndarray:
        """The largest curvature on each."""
        first = self.starts[:, 3]
        return np.asarray(np.maximum(np.abs(first), np.abs(first + self.sharpness * self.length)))

    def poses(
        self, which: np.ndarray, along: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """x, y and yaw after `along` metres of the clothoids `which`, to single precision."""
        x, y, yaw, curvature = self.starts.T.take(which, axis=1)
        moved = self.sign[which] * along
        turn, curl = curvature * moved, self.sharpness[which] * along * moved / 2
        for node, weight in _GAUSS:
            angle, step = (yaw + (turn + curl * node) * node).astype("f4"), weight * moved
            x += step * np.cos(angle)
            y += step * np.sin(angle)
        return x, y, yaw + turn + curl


def sweep(
    around: Surroundings,
    limits: Limits,
    moves: Clothoids,
    needed: np.ndarray,
    pad: float = 0.0,
    time: int = 1,
) -> tuple[np.ndarray, np.ndarray]:
    """The metres of each move that keep the `needed` room, and the least room on them.

    Each move must keep it for `pad` metres more, and is driven against its sign if `time` is −1.
    Samples are half a body apart, and are made
    denser only where a corner could swing past an obstacle between two of them.
    """
    total, bend = moves.length + pad, moves.bend
    gaps = np.ceil(total * np.maximum(2 / limits.length, bend / 0.4)).astype(np.intp)
    move = np.repeat(np.arange(len(total)), gaps + 1)
    firsts = np.cumsum(gaps + 1) - gaps - 1
    along = (np.arange(len(move)) - firsts[move]) * (total / gaps)[move]
    room = around.room(*moves.poses(move, along), time * moves.sign[move])
    least = np.minimum.reduceat(room, firsts)
    blocked = np.where(room[firsts] < needed, 0.0, np.inf)
    pairs = np.flatnonzero(move[1:] == move[:-1])
    move, start, end = move[pairs], along[pairs], along[pairs + 1]
    before, after = room[pairs] - needed[move], room[pairs + 1] - needed[move]
    swing = bend * limits.car.body_radius
    for level in range(4):
        hit = after < 0
        np.minimum.at(blocked, move[hit], end[hit])
        open_ = (start < blocked[move]) & (before >= 0)
        notch = (end - start) * swing[move]
        doubt = (before + after < notch) & (notch > 2 * limits.slack)
        doubt = np.flatnonzero(open_ & (doubt | (hit & (level < 1))))
        last = hit & open_
        if level < 3:
            last[doubt] = False
        share = before[last] / (before[last] - after[last])
        np.minimum.at(blocked, move[last], start[last] + share * (end[last] - start[last]))
        if level == 3 or not len(doubt):
            break
        move = move[doubt]
        along = start[doubt, None] + (end - start)[doubt, None] * _QUARTERS
        inner = np.repeat(move, 3)
        room = around.room(*moves.poses(inner, along[:, 1:4].ravel()), time * moves.sign[inner])
        np.minimum.at(least, inner, room)
        spare = np.column_stack(
            [before[doubt], (room - needed[inner]).reshape(-1, 3), after[doubt]]
        )
        move, start, end = np.repeat(move, 4), along[:, :4].ravel(), along[:, 1:].ravel()
        before, after = spare[:, :4].ravel(), spare[:, 1:].ravel()
    return np.minimum(blocked - pad, moves.length), np.maximum(least, needed)
