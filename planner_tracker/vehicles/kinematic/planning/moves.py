"""The moves that the route search tries from a node.

They are drawn at random, so that repeated tries at a narrow place differ. Each is made for the
limits of one tier, and others may fit it too.
"""

from __future__ import annotations

import numpy as np

from planner_tracker.vehicles.kinematic.planning.limits import SHARE, Limits

MOVES = 7
_ON, _BRISK, _GENTLE, _STRAIGHT, _GUIDED = np.s_[:1], np.s_[1:3], np.s_[3:5], 5, np.s_[6:]
"""Hold the curvature; steer either way briskly, or gently; unwind; steer as the guide leads."""
_CALM = (0, 0.5, 0.5, 1.2, 1.2, 0.7, 0.7)
"""The higher, the more often a move steers no faster than its tier can at full speed."""
_MOST_TURN = 1.2


def draw_moves(
    limits: Limits,
    random: np.random.Generator,
    usable: np.ndarray,
    held: np.ndarray,
    rests: np.ndarray,
    turns_wheels: bool,
    aside: np.ndarray,
    open_space: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first curvature, the sharpness and the length (n, MOVES) of each move.

    `usable` (n, tiers) are the tiers that each node may go on in. The rest are columns (n, 1): its
    curvature, whether it rests, the turn that the guide asks, and the metres to an obstacle.
    `turns_wheels` lets a move from rest begin with any curvature.
    """
    for_tier, for_sharpness, for_length, for_choice = random.random((4, len(held), MOVES))
    tier = _tiers(limits, usable, held, rests, for_tier, for_choice)
    limit = np.maximum(SHARE * limits.curvature[tier], np.abs(held))
    sharpest = SHARE * limits.sharpness[tier]
    sharpness = np.minimum(limits.rate[tier] / limits.speed[tier] * SHARE, sharpest)
    sharpness *= (sharpest / sharpness) ** np.clip(2 * for_sharpness - _CALM, 0, 1)

    longest = np.clip(2 * open_space, 3 * limits.piece, 30 * limits.piece)
    length = limits.piece * (longest / limits.piece) ** for_length
    length[:, _BRISK] = limits.piece * (1 + 2 * for_length[:, _BRISK])

    aim = np.zeros_like(limit)
    aim[:, _ON] = np.where(rests, 0, held)
    aim[:, _BRISK] = (1, -1) * limit[:, _BRISK]
    aim[:, _GENTLE] = (1, -1) * limit[:, _GENTLE]
    aim[:, _GENTLE] *= np.where(rests, np.sqrt(for_sharpness[:, _GENTLE]), 1)
    aim[:, _GUIDED] = aside / np.maximum(length[:, _GUIDED], limits.radius)
    aim = np.clip(aim, -limit, limit)

    first = np.where(rests, aim * turns_wheels, held)
    unwinding = np.abs(first[:, _STRAIGHT]) / sharpness[:, _STRAIGHT]
    length[:, _STRAIGHT] = np.maximum(length[:, _STRAIGHT], unwinding)
    length = np.minimum(length, _MOST_TURN / (np.maximum(np.abs(first), np.abs(aim) / 2) + 1e-9))
    return first, np.clip((aim - first) / length, -sharpness, sharpness), length


def _tiers(
    limits: Limits,
    usable: np.ndarray,
    held: np.ndarray,
    rests: np.ndarray,
    for_tier: np.ndarray,
    for_choice: np.ndarray,
) -> np.ndarray:
    """Any usable tier, but mostly the tightest or the quickest to steer where that is the aim."""

    def best(merit: np.ndarray) -> np.ndarray:
        return np.asarray((usable * merit).argmax(axis=1)[:, None])

    ranks = usable.cumsum(axis=1)
    tier = (for_tier[:, :, None] * ranks[:, None, -1:] >= ranks[:, None]).sum(axis=2)
    tier = np.minimum(tier, len(limits.tiers) - 1)
    agile = best(limits.sharpness * (np.abs(held) < 0.9 * limits.curvature))
    tier[:, _BRISK] = np.where(rests | (for_choice[:, _BRISK] < 0.2), best(limits.curvature), agile)
    last = np.s_[:, _STRAIGHT:]
    tier[last] = np.where(for_choice[last] < 0.5, best(limits.sharpness), tier[last])
    return np.asarray(tier)
