"""The tyre model's part of the planner: a run-up, certified arcs and a stop, all on the clock."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import shapely

from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.plan import TIME_TOLERANCE, Plan, Segment
from planner_tracker.motion.status import PlannerState, Status
from planner_tracker.scenario import Goal, Pose
from planner_tracker.vehicles.planning_seam import LATE, SOLVER_FAILED, Clock, Routing
from planner_tracker.vehicles.tyre.planning.check import Checker, Sensed, Violation
from planner_tracker.vehicles.tyre.planning.follower import Follower, Proposal
from planner_tracker.vehicles.tyre.planning.leaving import room_to_leave
from planner_tracker.vehicles.tyre.planning.manoeuvres import Manoeuvres
from planner_tracker.vehicles.tyre.planning.margins import Inflation
from planner_tracker.vehicles.tyre.planning.mpc import Mpc
from planner_tracker.vehicles.tyre.planning.route import Route
from planner_tracker.vehicles.tyre.planning.routing import TyreRouting
from planner_tracker.vehicles.tyre.planning.schedule import Schedule
from planner_tracker.vehicles.tyre.planning.search import goal_tolerance
from planner_tracker.world import World, footprint_corners

if TYPE_CHECKING:
    from planner_tracker.certificate import Certificate


class TyreMotions:
    """See `planning_seam.Motions`."""

    uses_heading = False
    restarts = 3

    def __init__(self, certificate: Certificate, options: PlannerOptions) -> None:
        self._options = options
        self._car = car = certificate.vehicle
        self._moves = moves = Manoeuvres(Inflation(certificate), options)
        self.routing: Routing = TyreRouting(moves)
        self.inflation = moves.inflation.certified
        self.route_clearance = moves.stop_margin + moves.slack
        self.required_sensing_range = moves.required_sensing_range
        self.default_goal_size = max(
            car.footprint.front + car.footprint.rear, 4 * moves.inflation.stop_error
        )
        self.mpc = Mpc(car, (options.horizon, options.longest_horizon), options.solver)
        self._checker = Checker(moves.inflation)
        self._follower = Follower(moves, self._checker, self.mpc, options)
        self._schedule = Schedule(moves, self._checker, certificate.digest, options.commit_time)
        self.speed = car.min_speed
        self.solve_time: float | None = None
        self._now, self._pose, self._measured_speed = -math.inf, Pose(0.0, 0.0, 0.0), 0.0
        self._run_up: list[Segment] = []
        self.aim(None)
        self.reset()

    def reset(self) -> None:
        self._schedule.plan, self._still_since = None, math.inf

    def aim(self, goal: Goal | None) -> None:
        self._goal, self._settled = goal, False

    def current(self, now: float) -> Plan:
        return self._schedule.plan or Plan.at_rest(now, (0.0, 0.0, 0.0), self._schedule.digest)

    def input_at(self, now: float) -> tuple[float, float]:
        return self.current(now).at(now + TIME_TOLERANCE).u_hat

    def rest_at(self) -> float:
        return self.current(0.0).end

    def observe(self, now: float, pose: Pose, speed: float) -> bool:
        self._now, self._pose, self._measured_speed, self.solve_time = now, pose, speed, None
        plan = self._schedule.plan
        if plan is not None and now < plan.end:
            self._still_since = math.inf
            return True
        self._standing = self._schedule.stand(now, pose)
        return False

    def guard(self, world: World) -> str | None:
        before = self._schedule.plan
        broken = self._schedule.guard(self._now, self._pose, world)
        self._settled &= self._schedule.plan is before
        return broken

    def is_settled(self, route: Route | None) -> bool:
        self._settled &= route is not None and not route.abandoned
        return self._settled

    def can_extend(self) -> bool:
        return self._schedule.branch_point(self._now) is not None

    def extend(self, route: Route, world: World, clock: Clock | None) -> str:
        plan, index = self._schedule.plan, self._schedule.branch_point(self._now)
        assert plan is not None and index is not None
        committed, steps = plan.segments[index], len(plan.segments) - index - 2
        self.speed = committed.speed
        proposal = self._propose(committed, route, world, steps, clock, committed.end)
        if proposal.tail:
            self._schedule.extend(self._now, index, proposal)
        return proposal.cause

    def excuse_delay(self) -> None:
        """A plan in time is never held."""

    def stop_soon(self, world: World) -> None:
        self._schedule.stop_soon(self._now, world)

    def resume(self, route: Route | None) -> None:
        self._settled = False

    def is_still(self) -> bool:
        car = self._car
        still = abs(self._measured_speed) <= 0.02 * car.min_speed + 2 * car.uncertainty.velocity
        self._still_since = min(self._still_since, self._now) if still else math.inf
        return still

    def is_in_goal(self) -> bool:
        return self._goal is not None and self._goal.contains(self._pose.x, self._pose.y)

    def departure(self, world: World) -> np.ndarray | Status:
        self._run_up = self._moves.departure(self._standing)
        violation = self._checker.check_clearance(self._run_up, world)
        if violation is not None:
            return self._cannot_start(world, violation)
        end = self._run_up[-1].final()
        return np.array([*end.x_hat, *end.u_hat])

    def is_ready(self) -> bool:
        return self._standing.end >= self._still_since + self._moves.envelope.standstill_time

    def depart(self, route: Route, world: World, clock: Clock | None) -> str:
        standing, run_up = self._standing, self._run_up
        self._follower.forget()
        proposal = self._propose(run_up[-1], route, world, 1, clock, standing.end)
        if not proposal.tail:
            if proposal.cause in (SOLVER_FAILED, LATE):
                return proposal.cause
            lacking = room_to_leave(self._moves, world, np.array(run_up[-1].final().x_hat))[1]
            cause = proposal.cause or "the route ends within the run-up"
            return f"{cause}; {lacking}" if lacking else cause
        if violation := self._checker.check_motion(standing, [*run_up, *proposal.tail]):
            return f"the solution failed the check: {violation.cause}"
        self._schedule.depart(self._now, [standing, *run_up], proposal, world)
        return ""

    def _propose(
        self,
        committed: Segment,
        route: Route,
        world: World,
        fewest: int,
        clock: Clock | None,
        first_change: float,
    ) -> Proposal:
        car, options, goal, sensed = self._car, self._options, self._goal, None
        assert goal is not None
        if options.sensing_range is not None:  # the obstacle list may be a step old
            radius = options.sensing_range - car.max_speed * car.sample_time
            sensed = Sensed(self._pose.x, self._pose.y, radius)
        self._follower.solve_time = None
        proposal = self._follower.propose(committed, route, world, sensed, fewest)
        self.solve_time = self._follower.solve_time
        if clock is not None and proposal.tail and clock() > first_change - options.commit_time / 2:
            return Proposal([], LATE)
        if proposal.ends_route and not route.abandoned:
            x, y, yaw = proposal.tail[-1].final().x_hat
            dx = x + car.l_rear * math.cos(yaw) - goal.x
            dy = y + car.l_rear * math.sin(yaw) - goal.y
            self._settled = max(abs(dx), abs(dy)) <= goal_tolerance(goal, self._moves)
        return proposal

    def _cannot_start(self, world: World, violation: Violation) -> Status:
        pose, run_up = self._pose, self._run_up
        where = f"({pose.x:.2f}, {pose.y:.2f})"
        body = shapely.Polygon(footprint_corners(pose, self._car.footprint)[0])
        margin = self._moves.inflation.run_up
        room = float(world.distances(np.array([body]), np.array([margin]))[0])
        if room <= margin:
            how = f"is within its margin of {margin:.2f} m of" if room else "overlaps"
            message = f"the vehicle at {where} {how} {world.describe_nearest(body)}"
            missing = f": {margin - room:.3f} m of room is missing" if room else ""
            return Status(PlannerState.START_IN_COLLISION, message + missing)
        length = math.dist(run_up[0].after(0).x_hat, run_up[-1].final().x_hat)
        return Status(
            PlannerState.NO_ROUTE,
            f"no route from {where}: starting takes a straight run-up of {length:.1f} m, and "
            f"{world.describe_nearest(violation.place or body)} is in its way",
        )
