"""One MPC step along a route: solve, turn the solution into segments, and find it a safe stop."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from planner_tracker.motion.half_planes import half_planes
from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.plan import Segment
from planner_tracker.vehicles.planning_seam import SOLVER_FAILED
from planner_tracker.vehicles.tyre.planning.check import Checker, Sensed
from planner_tracker.vehicles.tyre.planning.manoeuvres import Manoeuvres
from planner_tracker.vehicles.tyre.planning.mpc import Mpc
from planner_tracker.vehicles.tyre.planning.route import Route
from planner_tracker.world import World


class Proposal(NamedTuple):
    """Checked segments that end in a stop, or none and the cause."""

    tail: list[Segment]
    cause: str = ""
    ends_route: bool = False
    sensed: Sensed | None = None
    """The disc that they were checked to stay in."""


class Follower:
    """Proposes how a plan goes on after its last committed segment."""

    def __init__(self, moves: Manoeuvres, checker: Checker, mpc: Mpc, options: PlannerOptions):
        self._moves, self._checker, self._mpc, self._options = moves, checker, mpc, options
        self.solve_time: float | None = None
        self._solved = np.empty((0, 5))
        self._solved_at = 0.0
        self._solved_for: Route | None = None

    def propose(
        self, committed: Segment, route: Route, world: World, sensed: Sensed | None, fewest: int
    ) -> Proposal:
        """If the stop does not fit after the last step, fewer steps are tried, down to `fewest`."""
        moves, end = self._moves, committed.final()
        start = np.array([*end.x_hat, *end.u_hat])
        ahead = route.look_ahead(start, self._options.horizon, self._options.longest_horizon)
        references = ahead.references
        if not len(references):
            return Proposal([])
        origin = np.array([end.x, end.y, math.tau * round(end.yaw / math.tau), 0.0, 0.0])
        guess = self._guess(committed.end, route, references)
        planes = half_planes(world, moves.car, guess[:, :3], ahead.margins, origin[:3])
        began = time.perf_counter()
        solved = self._mpc.solve(start - origin, references - origin, guess - origin, planes)
        self.solve_time = time.perf_counter() - began
        if solved is None:
            return Proposal([], SOLVER_FAILED)

        arcs = moves.arcs(committed, solved[:, 3:].tolist())
        count = len(arcs) if sensed is None else self._within(arcs, sensed)
        count = int(np.flatnonzero(ahead.stoppable[:count]).max(initial=-1)) + 1 or count
        fewest, cause = max(1, min(fewest, count)), "no step fits within the sensing range"
        for _ in range(4):
            if count < fewest:
                break
            tail = [*arcs[:count], moves.stop(arcs[count - 1])]
            violation = self._checker.check(committed, tail, world, sensed)
            if violation is None:
                self._solved, self._solved_at = solved + origin, committed.end
                self._solved_for = route
                return Proposal(tail, "", ahead.ends_route and count == len(arcs), sensed)
            cause = f"the solution failed the check: {violation.cause}"
            count = (min(count - 1, violation.index) + fewest) // 2 if count > fewest else 0
        return Proposal([], cause)

    def forget(self) -> None:
        """Take no warm start from earlier solves."""
        self._solved, self._solved_for = np.empty((0, 5)), None

    def _guess(self, now: float, route: Route, references: np.ndarray) -> np.ndarray:
        """What is left of the last accepted solution, and then the references."""
        shift = max(0, round((now - self._solved_at) / self._moves.car.sample_time))
        kept = self._solved[shift:][: len(references) if route is self._solved_for else 4]
        return np.concatenate([kept, references[len(kept) :]])[: len(references)]

    def _within(self, arcs: list[Segment], sensed: Sensed) -> int:
        """How many arcs, with a stop after them, surely stay in sensed space."""
        moves, car = self._moves, self._moves.car
        outside = math.hypot(1, car.l_rear / moves.turning_radius)
        for count, arc in enumerate(arcs):
            x = arc.x + car.l_rear * math.cos(arc.yaw) - sensed.x
            y = arc.y + car.l_rear * math.sin(arc.yaw) - sensed.y
            travel = outside * (arc.speed * arc.duration + moves.stop_length(arc.speed))
            margin = max(moves.stop_margin, moves.inflation.of(moves.stop(arc))) + moves.slack
            if math.hypot(x, y) + travel + moves.inflation.body_radius + margin > sensed.radius:
                return count
        return len(arcs)
