"""The paper's MPC, written plainly with CasADi's Opti and IPOPT: the baseline of the benchmarks.

Euler steps, a point vehicle, obstacles grown by 1.44 m and checked at the samples, and a cost on
the distance to the goal. It cannot start or stop, so it begins at the least speed and counts as
arrived when it enters the goal, even on its last plan after a solve has failed. The paper has only
discs; here a wall is a chain of line segments, and the nearest few pieces enter each solve.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import casadi
import numpy as np

from planner_tracker.scenario import Scenario
from planner_tracker.specs.tyre import Vehicle
from planner_tracker.world import Sensor, World

MARGIN = 1.44
HORIZON = 30


class PlainMpc:
    """`tuned` adds a warm start and `expand`, which changes the time taken and not the problem."""

    def __init__(self, car: Vehicle, pieces: int, walls: bool, tuned: bool) -> None:
        self.car, self.pieces, self.tuned = car, pieces, tuned
        self.opti = opti = casadi.Opti()
        self.x, self.u = x, u = opti.variable(3, HORIZON + 1), opti.variable(2, HORIZON)
        self.start, self.held, self.goal = opti.parameter(3), opti.parameter(2), opti.parameter(2)
        self.edges = opti.parameter(pieces, 5)
        step = casadi.horzcat(u[:, 0] - self.held, u[:, 1:] - u[:, :-1])
        flow = casadi.vertcat(
            u[1, :] * casadi.cos(x[2, :-1]), u[1, :] * casadi.sin(x[2, :-1]), u[0, :]
        )
        opti.subject_to(x[:, 0] == self.start)
        opti.subject_to(x[:, 1:] == x[:, :-1] + car.sample_time * flow)
        opti.subject_to(opti.bounded(-car.max_turn_rate, u[0, :], car.max_turn_rate))
        opti.subject_to(opti.bounded(car.min_speed, u[1, :], car.max_speed))
        opti.subject_to(opti.bounded(-car.max_turn_rate_step, step[0, :], car.max_turn_rate_step))
        opti.subject_to(opti.bounded(-car.max_speed_step, step[1, :], car.max_speed_step))
        for number in range(pieces):
            x0, y0, x1, y1, radius = casadi.horzsplit(self.edges[number, :])
            dx, dy = x[0, 1:] - x0, x[1, 1:] - y0
            if walls:
                ex, ey = x1 - x0, y1 - y0
                share = (dx * ex + dy * ey) / (ex**2 + ey**2 + 1e-12)
                share = casadi.fmin(casadi.fmax(share, 0), 1)
                dx, dy = dx - share * ex, dy - share * ey
            opti.subject_to(dx**2 + dy**2 >= (radius + MARGIN) ** 2)
        away = x[:2, :] - casadi.repmat(self.goal, 1, HORIZON + 1)
        opti.minimize(
            0.01 * casadi.sumsqr(away) + 0.1 * casadi.sumsqr(away[:, -1]) + casadi.sumsqr(u[0, :])
        )
        quiet = {"print_level": 0, "sb": "yes", "max_iter": 200}
        opti.solver("ipopt", {"print_time": False, "expand": tuned}, quiet)
        self.previous: tuple[np.ndarray, np.ndarray] | None = None

    def solve(
        self, pose: np.ndarray, held: np.ndarray, goal: tuple[float, float], edges: np.ndarray
    ) -> np.ndarray | None:
        """The next input, or None if the solver finds no feasible plan."""
        opti = self.opti
        opti.set_value(self.start, pose)
        opti.set_value(self.held, held)
        opti.set_value(self.goal, goal)
        opti.set_value(self.edges, edges)
        guess = np.tile(pose[:, None], HORIZON + 1), np.tile(held[:, None], HORIZON)
        for variable, value in zip((self.x, self.u), self.previous or guess, strict=True):
            opti.set_initial(variable, value)
        try:
            solution = opti.solve()
        except RuntimeError:
            return None
        x, u = solution.value(self.x), solution.value(self.u)
        if self.tuned:
            self.previous = np.c_[x[:, 1:], x[:, -1]], np.c_[u[:, 1:], u[:, -1]]
        return np.asarray(u[:, 0])

    def advance(self, pose: np.ndarray, held: np.ndarray) -> np.ndarray:
        """The pose one Euler step later."""
        flow = [held[1] * math.cos(pose[2]), held[1] * math.sin(pose[2]), held[0]]
        return pose + self.car.sample_time * np.array(flow)

    def nearest_edges(self, world: World, pose: np.ndarray) -> np.ndarray:
        """The outline pieces nearest to the next few metres of the last plan."""
        reach = self.car.max_speed * self.car.sample_time * HORIZON + MARGIN
        _, edges = world.edges_near(np.array([[*(pose[:2] - reach), *(pose[:2] + reach)]]))
        path = self.previous[0][:2, ::3].T if self.previous else pose[None, :2]
        along, offset = edges[:, 2:4] - edges[:, :2], path[:, None] - edges[:, :2]
        share = np.clip((offset * along).sum(-1) / ((along**2).sum(-1) + 1e-12), 0, 1)
        apart = np.linalg.norm(offset - share[..., None] * along, axis=-1) - edges[:, 4]
        # Each point of the path names its nearest piece first, then its second nearest, and so on.
        ranked = dict.fromkeys(np.argsort(apart, axis=1)[:, : self.pieces].T.ravel().tolist())
        far = np.tile([pose[0] + 100, pose[1], pose[0] + 100, pose[1], 0], (self.pieces, 1))
        return np.concatenate([edges[list(ranked)], far])[: self.pieces]


@dataclass(frozen=True)
class PlainResult:
    """How a drive ended, with perfect tracking."""

    outcome: str
    """`reached`, `infeasible` if a solve failed, or `stuck` if it ran out of time."""
    touched: bool
    """Whether the real footprint, centred on the planned point, touched an obstacle."""


def drive_plain(mpc: PlainMpc, scenario: Scenario, seconds: float) -> PlainResult:
    """Run the MPC until it enters the goal, becomes infeasible or has driven that long."""
    car, goal = mpc.car, scenario.goal
    sensor = Sensor(scenario.world, scenario.sensing_range)
    poses, held, outcome = [np.array(scenario.start)], np.array([0.0, car.min_speed]), "stuck"
    straight = poses[0][:, None] + np.outer(
        mpc.advance(poses[0], held) - poses[0], np.arange(HORIZON + 1)
    )
    mpc.previous = straight, np.tile(held[:, None], HORIZON)
    for _ in range(round(seconds / car.sample_time)):
        pose = poses[-1]
        edges = mpc.nearest_edges(sensor.sense(*pose[:2]), pose)
        chosen = mpc.solve(pose, held, (goal.x, goal.y), edges)
        if chosen is None:
            outcome = "infeasible"
            for later in mpc.previous[0].T[1:]:  # the benefit of the doubt: finish the last plan
                poses.append(later)
                if goal.contains(*later[:2]):
                    outcome = "reached"
                    break
            break
        held = chosen
        poses.append(mpc.advance(pose, held))
        if goal.contains(*poses[-1][:2]):
            outcome = "reached"
            break
    return PlainResult(outcome, bool(scenario.world.clearance(poses, car.footprint).min() <= 0))
