"""The MPC's optimisation problem: exact Dubins arcs within Û and ΔÛ, solved by Fatrop or IPOPT.

The state of a stage is the rear axle's pose and the input last held, and its control is the step
in that input, so that Û and ΔÛ are plain bounds and the problem has the banded form that Fatrop
exploits. Every stage has the same few obstacle constraints, whatever the world holds.
"""

from __future__ import annotations

from collections.abc import Iterable

import casadi
import numpy as np

from planner_tracker.motion.half_planes import PER_STAGE
from planner_tracker.motion.solvers import nlp_solver
from planner_tracker.specs.tyre import Vehicle

_STATE, _CONTROL = 5, 2


class Mpc:
    """Follows reference states (x, y, yaw, turn rate, speed), over one of a few horizons."""

    def __init__(self, car: Vehicle, horizons: Iterable[int], solver: str) -> None:
        self._programs = [_Program(car, horizon, solver) for horizon in sorted(set(horizons))]

    def solve(
        self, start: np.ndarray, references: np.ndarray, guess: np.ndarray, half_planes: np.ndarray
    ) -> np.ndarray | None:
        """The states (n, 5) after each of n steps from `start`, or None if the solver fails.

        `references` and `guess` are (n, 5), with n at most the longest horizon. A row (a, b, c, d)
        of `half_planes` (n, PER_STAGE, 4) demands a x + b y + c yaw + d >= 0 of that stage's pose.
        Positions and yaw should be small numbers: the caller shifts the origin to the start.
        """
        program = next(p for p in self._programs if p.horizon >= len(references))
        return program.solve(start, references, guess, half_planes)


class _Program:
    """The solver for one horizon. Stages that are not needed get no cost and no obstacles."""

    def __init__(self, car: Vehicle, horizon: int, solver: str) -> None:
        self.horizon = horizon
        self._steps = np.array([car.max_turn_rate_step, car.max_speed_step])
        problem, equality = _problem(car, horizon)
        self._solver = nlp_solver(problem, equality, solver)

        low = np.tile([-np.inf] * 3 + [-car.max_turn_rate, car.min_speed, -1, -1], (horizon + 1, 1))
        high = np.tile([np.inf] * 3 + [car.max_turn_rate, car.max_speed, 1, 1], (horizon + 1, 1))
        low[0, :_STATE], high[0, :_STATE] = -np.inf, np.inf
        self._bounds = {
            "lbx": casadi.DM(low.ravel()[:-_CONTROL]),
            "ubx": casadi.DM(high.ravel()[:-_CONTROL]),
            "lbg": casadi.DM.zeros(len(equality)),
            "ubg": casadi.DM(np.where(equality, 0.0, np.inf)),
        }

    def solve(
        self, start: np.ndarray, references: np.ndarray, guess: np.ndarray, half_planes: np.ndarray
    ) -> np.ndarray | None:
        count = len(references)
        stages = np.zeros((self.horizon, 1 + _STATE + 4 * PER_STAGE))
        stages[:count, 0] = 1.0
        stages[:count, 1 : 1 + _STATE] = references
        stages[:count, 1 + _STATE :] = half_planes.reshape(count, -1)
        stages[count:, 1 + _STATE + 3 :: 4] = 1.0
        parameters = np.concatenate([start, stages.ravel()])
        initial = np.zeros((self.horizon + 1, _STATE + _CONTROL))
        states = initial[:, :_STATE]
        states[0], states[1 : count + 1], states[count + 1 :] = start, guess, guess[-1]
        initial[:-1, _STATE:] = np.clip(np.diff(states[:, 3:], axis=0) / self._steps, -1, 1)
        if not np.isfinite(parameters.sum() + initial.sum()):
            return None  # the solvers are not safe with NaN
        try:  # CasADi converts lists faster than arrays
            result = self._solver(
                x0=initial.ravel()[:-_CONTROL].tolist(), p=parameters.tolist(), **self._bounds
            )
        except RuntimeError:
            return None
        solution = np.array(result["x"].nonzeros() + [0.0] * _CONTROL).reshape(initial.shape)
        solved = solution[1 : count + 1, :_STATE]
        return solved if self._solver.stats()["success"] and np.isfinite(solved).all() else None


def _problem(car: Vehicle, horizon: int) -> tuple[dict[str, casadi.SX], list[bool]]:
    """The program, in the stage order that Fatrop needs, and which constraints are equalities."""
    start = casadi.SX.sym("start", _STATE)
    stages = casadi.SX.sym("stages", 1 + _STATE + 4 * PER_STAGE, horizon)
    states = [casadi.SX.sym(f"state{k}", _STATE) for k in range(horizon + 1)]
    width, length = car.footprint.width, car.footprint.front + car.footprint.rear
    # Errors that each cost 1: across and along the route, in heading, turn rate and speed.
    scales = [0.15 * width, 0.6 * width, 0.3 * width / length, 2 * car.max_turn_rate]
    scales.append(0.3 * (car.max_speed - car.min_speed))
    variables, constraints, equality, cost = [], [], [], 0
    for k, state in enumerate(states):
        variables.append(state)
        if k < horizon:
            control = casadi.SX.sym(f"control{k}", _CONTROL)
            variables.append(control)
            cost += 0.5 * control[0] ** 2 + 0.05 * control[1] ** 2
            constraints.append(states[k + 1] - _advance(car, state, control))
            equality += [True] * _STATE
        if k == 0:
            constraints.append(state - start)
            equality += [True] * _STATE
            continue
        active, reference = stages[0, k - 1], stages[1 : 1 + _STATE, k - 1]
        error, cos, sin = state - reference, casadi.cos(reference[2]), casadi.sin(reference[2])
        across, along = cos * error[1] - sin * error[0], cos * error[0] + sin * error[1]
        cost += active * casadi.sumsqr(casadi.vertcat(across, along, error[2:]) / casadi.DM(scales))
        planes = casadi.reshape(stages[1 + _STATE :, k - 1], 4, PER_STAGE).T
        constraints.append(planes @ casadi.vertcat(state[:3], 1))
        equality += [False] * PER_STAGE
    problem = {
        "x": casadi.vertcat(*variables),
        "p": casadi.vertcat(start, casadi.vec(stages)),
        "f": cost,
        "g": casadi.vertcat(*constraints),
    }
    return problem, equality


def _advance(car: Vehicle, state: casadi.SX, control: casadi.SX) -> casadi.SX:
    """The closed-form arc. sin(h)/h is its series, which has no 0/0 and errs by h⁸/9!."""
    turn_rate = state[3] + car.max_turn_rate_step * control[0]
    speed = state[4] + car.max_speed_step * control[1]
    half = turn_rate * car.sample_time / 2
    chord = speed * car.sample_time * (1 - half**2 / 6 * (1 - half**2 / 20 * (1 - half**2 / 42)))
    return casadi.vertcat(
        state[0] + chord * casadi.cos(state[2] + half),
        state[1] + chord * casadi.sin(state[2] + half),
        state[2] + 2 * half,
        turn_rate,
        speed,
    )
