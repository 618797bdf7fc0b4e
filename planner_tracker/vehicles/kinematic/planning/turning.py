"""The cost of reaching a pose in the open, by two arcs with a straight or a third arc between.

These are the paths of Reeds and Shepp that have three segments, priced with reverse and cusps.
"""

from __future__ import annotations

import math

import numpy as np

_FIRST = np.array([1, 1, 1, 1, -1, -1, -1, -1], dtype="f4")[:, None]
_LAST = np.array([1, 1, -1, -1, 1, 1, -1, -1], dtype="f4")[:, None]
"""The side to which each arc turns."""
_WAY = np.array([1, -1] * 4, dtype="f4")[:, None]
_ALIKE = [0, 1, 6, 7]


def turning_cost(
    poses: np.ndarray,
    sign: np.ndarray,
    target: np.ndarray,
    prices: tuple[float, float],
    arc_price: float,
    cusp: float,
) -> np.ndarray:
    """From poses (n, 3) that move ahead or behind by `sign`. All lengths are in turning radii.

    `prices` are those of a straight ahead and behind, and an arc costs `arc_price` times as much.
    """
    x, y, yaw = (poses - (target[0], target[1], 0)).T.astype("f4")
    end = np.float32(target[2])
    dx = _FIRST * np.sin(yaw) - _LAST * np.sin(end) - x
    dy = _LAST * np.cos(end) - _FIRST * np.cos(yaw) - y
    squared, bearing = dx * dx + dy * dy, np.arctan2(dy, dx)
    crossing = squared - (_LAST - _FIRST) ** 2
    straight = np.sqrt(np.maximum(crossing, 0))
    heading = bearing - np.arctan2(_LAST - _FIRST, _WAY * straight)
    straight[crossing < 0] = np.inf

    side = _FIRST[_ALIKE]
    opening = _WAY[_ALIKE] * np.arccos(np.minimum(np.sqrt(squared[_ALIKE]) / 4, 1))
    into = bearing[_ALIKE] + opening + side * np.float32(math.pi / 2)
    out_of = into + np.float32(math.pi) - 2 * opening

    def arcs(turn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        share = turn / np.float32(math.tau)
        share -= np.floor(share)
        whole = math.tau * arc_price
        return whole * prices[0] * share, whole * prices[1] * (1 - share)

    ahead, behind = arcs(side * (into - out_of))
    too_far = np.where(squared[_ALIKE] > 16, np.inf, 0).astype("f4")
    middle = (
        np.vstack([np.where(_WAY > 0, prices[0] * straight, np.inf), ahead + too_far]),
        np.vstack([np.where(_WAY < 0, prices[1] * straight, np.inf), behind + too_far]),
    )
    first = arcs(np.vstack([_FIRST * (heading - yaw), side * (into - yaw)]))
    last = arcs(np.vstack([_LAST * (end - heading), side * (end - out_of)]))
    ahead, behind = (cusp * (sign < 0)).astype("f4"), (cusp * (sign > 0)).astype("f4")
    for forth, back in (first, middle, last):
        ahead, behind = ahead + forth, behind + back
        ahead, behind = np.minimum(ahead, behind + cusp), np.minimum(behind, ahead + cusp)
    return np.asarray(np.minimum(ahead, behind).min(axis=0))
