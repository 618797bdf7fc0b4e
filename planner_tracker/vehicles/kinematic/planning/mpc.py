"""The MPC's optimisation problem: a chain of clothoids, solved by Fatrop or IPOPT.

A stage's state is the rear axle's pose and the curvature, and its control is a clothoid's sharpness
and length. So the curvature is continuous, its limits are plain bounds, and the problem has the
banded form that Fatrop exploits. Obstacles are penalties, so there is always a solution; whether it
is safe is for the check to say. Lengths count in usual pieces, so one program serves all vehicles.
"""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import casadi
import numpy as np

from planner_tracker.motion.solvers import nlp_solver

PLANES = 4
SHORTEST, LONGEST = 0.5, 1.5
"""The shares of its length to which one solve may change a piece."""
_TOLERANCE = 1e-2
_STATE, _CONTROL = 4, 2
_PARAMETERS = 9 + 4 * PLANES
_GAUSS = (0.5 - 3**0.5 / 6, 0.5 + 3**0.5 / 6)


class Window(NamedTuple):
    """n pieces to reshape. The first point is at the origin."""

    points: np.ndarray
    """(n + 1, 4): x, y, yaw and curvature."""
    lengths: np.ndarray
    direction: int
    from_rest: bool
    """Whether the first curvature is free."""
    curvature: np.ndarray
    """(n + 1,): the limit at each point."""
    sharpness: np.ndarray
    """(n,): the limit on each piece."""
    planes: np.ndarray
    """(n, PLANES, 4): a x + b y + c yaw + d is the room to spare at the end of each piece."""
    wanted: np.ndarray
    """(n,): room to spare that is worth having."""
    end_weights: tuple[float, float, float]
    """Of the squared misses of the last point's position, yaw and curvature."""
    weights: tuple[float, float, float, float]
    """Of the squares of sharpness, curvature, missing room, and the missing share of `wanted`."""


class Mpc:
    def __init__(self, horizon: int, solver: str) -> None:
        self.horizon = horizon
        problem = _program(horizon)
        zeros = casadi.DM.zeros(problem["g"].numel())
        # Fatrop carries state from call to call, so a shared one would make drives differ.
        self._solver = nlp_solver(problem, [True] * zeros.numel(), solver, _TOLERANCE)
        self._constraints = {"lbg": zeros, "ubg": zeros}

    def solve(self, window: Window) -> tuple[float, np.ndarray, np.ndarray] | None:
        """The first curvature, and each piece's sharpness and length; None if the solver fails."""
        count, points, lengths = len(window.lengths), window.points, window.lengths
        guess = np.zeros((self.horizon + 1, _STATE + _CONTROL))
        guess[:, :_STATE], guess[:, 5] = points[-1], 1.0
        guess[: count + 1, :_STATE], guess[:count, 4] = points, np.diff(points[:, 3]) / lengths
        high = np.full_like(guess, np.inf)
        high[: count + 1, 3], high[:count, 4], high[:, 5] = window.curvature, window.sharpness, 2.0
        if not window.from_rest:
            high[0, 3] = np.inf
        low = -high
        low[:, 5], high[:count, 5] = SHORTEST, np.maximum(np.minimum(LONGEST, LONGEST / lengths), 1)
        stages = np.zeros((self.horizon, _PARAMETERS))
        stages[:, 1], stages[:, 12::4] = 1.0, 1e3
        stages[:count, 0], stages[:count, 1], stages[:count, 2:6] = (
            lengths,
            window.wanted,
            points[1:],
        )
        stages[count - 1, 6:9] = window.end_weights
        stages[:count, 9:] = window.planes.reshape(count, -1)
        head = [*points[0], window.direction, window.from_rest, *window.weights]
        parameters = np.concatenate([head, stages.ravel()])
        if not np.isfinite(parameters.sum() + guess.sum()):
            return None  # the solvers are not safe with NaN
        x0, lbx, ubx = (table.ravel()[:-_CONTROL].tolist() for table in (guess, low, high))
        try:  # CasADi converts lists faster than arrays
            result = self._solver(
                x0=x0, p=parameters.tolist(), lbx=lbx, ubx=ubx, **self._constraints
            )
        except RuntimeError:
            return None
        solution = np.array(result["x"].nonzeros() + [0.0] * _CONTROL).reshape(guess.shape)
        if not np.isfinite(solution).all():
            return None
        return float(solution[0, 3]), solution[:count, 4], solution[:count, 5] * lengths


@cache
def _program(horizon: int) -> dict[str, casadi.SX]:
    """The problem, in the stage order that Fatrop needs. A stage of no length is not used."""
    head, stages = casadi.SX.sym("head", 10), casadi.SX.sym("stages", _PARAMETERS, horizon)
    direction, from_rest, steering, turning, touching, crowding = casadi.vertsplit(head[4:])
    states = [casadi.SX.sym(f"state{k}", _STATE) for k in range(horizon + 1)]
    variables, constraints = [], []
    # The first curvature is held by a penalty, since Fatrop needs constraints of full rank.
    cost = (1e6 * (1 - from_rest) + 1e-3) * (states[0][3] - head[3]) ** 2
    for k in range(horizon):
        control, end = casadi.SX.sym(f"control{k}", _CONTROL), states[k + 1]
        variables += [states[k], control]
        usual, wanted, miss = stages[0, k], stages[1, k], end - stages[2:6, k]
        length = usual * control[1]
        constraints.append(end - _advance(states[k], control[0], length, direction))
        if k == 0:
            constraints.append(states[0][:3] - head[:3])
        spare = casadi.reshape(stages[9:, k], 4, PLANES).T @ casadi.vertcat(end[:3], 1)
        cost += length + (usual + 0.01) * (steering * control[0] ** 2 + (control[1] - 1) ** 2)
        cost += usual * (turning * end[3] ** 2 + 0.02 * casadi.sumsqr(miss[:2]))
        cost += touching * casadi.sumsqr(casadi.fmin(spare, 0))
        cost += crowding * usual * casadi.sumsqr(casadi.fmax(1 - spare / wanted, 0))
        cost += casadi.dot(stages[[6, 6, 7, 8], k], miss**2)
    return {
        "x": casadi.vertcat(*variables, states[-1]),
        "p": casadi.vertcat(head, casadi.vec(stages)),
        "f": casadi.cse(cost),
        "g": casadi.cse(casadi.vertcat(*constraints)),
    }


def _advance(state: Any, sharpness: Any, length: Any, direction: Any) -> Any:
    """By Gauss's rule of two points, which errs by millionths of a piece."""
    moved = direction * length
    turn, curl = state[3] * moved, sharpness * length * moved / 2
    angles = [state[2] + (turn + curl * node) * node for node in _GAUSS]
    return casadi.vertcat(
        state[0] + moved * sum(map(casadi.cos, angles)) / 2,
        state[1] + moved * sum(map(casadi.sin, angles)) / 2,
        state[2] + turn + curl,
        state[3] + sharpness * length,
    )
