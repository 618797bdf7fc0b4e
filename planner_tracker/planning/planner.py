"""The planner: from rest to rest, and never without a checked plan that ends in a stop."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np
import shapely

from planner_tracker.errors import InputError
from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.plan import Plan, Segment
from planner_tracker.motion.status import PlannerState, Status
from planner_tracker.planning.navigator import Navigator
from planner_tracker.scenario import Goal, Pose
from planner_tracker.vehicles.tyre.planning.check import Checker, Sensed, Violation
from planner_tracker.vehicles.tyre.planning.follower import SOLVER_FAILED, Follower, Proposal
from planner_tracker.vehicles.tyre.planning.manoeuvres import Manoeuvres
from planner_tracker.vehicles.tyre.planning.margins import Inflation
from planner_tracker.vehicles.tyre.planning.mpc import Mpc
from planner_tracker.vehicles.tyre.planning.schedule import Schedule
from planner_tracker.vehicles.tyre.planning.search import goal_tolerance
from planner_tracker.world import World, footprint_corners

if TYPE_CHECKING:
    from planner_tracker.certificate import Certificate

_LATE = "the solver was late"
_ATTEMPTS = 30
"""Steps in a row that may fail to leave from rest before the planner gives up."""
_RESTARTS = 3
"""Unplanned stops that may bring the goal no nearer before the planner gives up."""
_SEARCH_WHILE_DRIVING = 2.5
"""Seconds for which the vehicle drives on along an abandoned route before it stops to search."""


class Planner:
    """Call `step` every Ts and publish its plan, then call `search`. Times are in seconds.

    Raises InputError if the options' sensing range is shorter than the guarantee needs.
    """

    def __init__(self, certificate: Certificate, options: PlannerOptions | None = None) -> None:
        self.options = options = options or PlannerOptions()
        self._car = car = certificate.vehicle
        self._moves = moves = Manoeuvres(Inflation(certificate), options)
        self.inflation = moves.inflation.certified
        """Metres by which the footprint is grown in the certified speed range."""
        self.route_clearance = moves.stop_margin + moves.slack
        """Metres that a route keeps around the footprint, except in short narrow places."""
        self.required_sensing_range = moves.required_sensing_range
        self.default_goal_size = max(
            car.footprint.front + car.footprint.rear, 4 * moves.inflation.stop_error
        )
        """Metres: the side of a goal that comes without one, as RViz sends it."""
        if (options.sensing_range or math.inf) < self.required_sensing_range:
            raise InputError(
                f"sensing_range: {options.sensing_range:g} m is too short; {car.name} needs "
                f"{self.required_sensing_range:g} m to stop within what it has seen"
            )
        self.mpc = Mpc(car, (options.horizon, options.longest_horizon), options.solver)
        self._checker = Checker(moves.inflation)
        self._follower = Follower(moves, self._checker, self.mpc, options)
        self._navigator = Navigator(moves, options.search_limit)
        self._schedule = Schedule(moves, self._checker, certificate.digest, options.commit_time)
        self.goal: Goal | None = None
        self.world = World()
        self.step_time = 0.0
        """Wall seconds that the last step took, check included."""
        self.reset()

    @property
    def solve_time(self) -> float | None:
        """Wall seconds of the last step's solve, or None if it needed none."""
        return self._follower.solve_time

    @property
    def route(self) -> np.ndarray | None:
        """Rear-axle poses (n, 3) of the route ahead, if there is one."""
        route = self._navigator.route
        return None if route is None else route.remaining

    def set_goal(self, goal: Goal | None) -> None:
        """Drive to this goal, also from mid-drive; None stops. Sending one again retries it."""
        if goal != self.goal or self.status.finished:
            self.goal = goal
            self._begin()

    def set_world(self, world: World) -> None:
        """Replace all known obstacles. The next step checks the plan against them."""
        if world is not self.world:
            self.world, self._shortest, self._restarts = world, math.inf, 0

    def reset(self) -> None:
        """Forget the plan, and plan again from rest at the measured pose; goal and world stay."""
        self._schedule.plan = self._navigator.route = self._navigator.departure = None
        self._now, self._still_since, self._under_way = -math.inf, math.inf, False
        self._begin()

    def search(self, seconds: float | None = None) -> None:
        """Search for a route for that much wall time, or else do a fixed, repeatable amount."""
        if self._outcome is None:
            self._navigator.work(seconds)

    def step(
        self, now: float, state: Iterable[float], clock: Callable[[], float] | None = None
    ) -> Plan:
        """The plan to publish, given the measured (x, y, yaw, yaw rate, vx, vy).

        If `clock` shows that the solve has used up half the commit time, its result is dropped.
        Whenever there is nothing better, the previous plan is returned.
        """
        began = time.perf_counter()
        if now < self._now - 1e-3:
            self.reset()
        self._now, self._follower.solve_time = now, None
        x, y, yaw, _, speed, _ = map(float, state)
        schedule, pose = self._schedule, Pose(x, y, yaw)
        if not math.isfinite(x + y + yaw + speed):
            return schedule.plan or Plan.at_rest(now, (0.0, 0.0, 0.0), schedule.digest)
        self._navigator.world = self.world
        if schedule.plan is not None and now < schedule.plan.end:
            self._still_since = math.inf
            status = self._drive(now, pose, clock)
        else:
            status = self._rest(now, pose, speed, clock)
        self.status = status
        self.step_time = time.perf_counter() - began
        assert schedule.plan is not None
        return schedule.plan

    def _begin(self) -> None:
        self._navigator.aim(self.goal)
        self._outcome: Status | None = None
        self._settled = False  # whether the plan already ends in the goal
        self._failures, self._restarts, self._shortest = 0, 0, math.inf
        self._abandoned_at = math.inf
        self.status = self._waiting()

    def _waiting(self) -> Status:
        if self.goal is None:
            return Status(PlannerState.IDLE, "waiting for a goal")
        return Status(PlannerState.SEARCHING, f"searching for a route to {self.goal}")

    def _without_route(self, pose: Pose) -> Status:
        failure = self._navigator.failure
        if failure is None:
            return self._waiting()
        where = f"the vehicle is at ({pose.x:.1f}, {pose.y:.1f})"
        return Status(failure.state, f"{failure.message}; {where}")

    def _drive(self, now: float, pose: Pose, clock: Callable[[], float] | None) -> Status:
        schedule, navigator = self._schedule, self._navigator
        before = schedule.plan
        if broken := schedule.guard(now, pose, self.world):
            self._outcome = self._outcome or Status(PlannerState.ASSUMPTION_BROKEN, broken)
            navigator.route = None
        if self._outcome is not None:
            return self._outcome
        route = navigator.route
        if route is None or not route.abandoned:
            self._abandoned_at = math.inf
        else:
            self._abandoned_at = min(self._abandoned_at, now)
            if now - self._abandoned_at > _SEARCH_WHILE_DRIVING:
                route = navigator.route = None
        self._settled &= schedule.plan is before and route is not None and not route.abandoned
        if self._settled:
            return Status(PlannerState.DRIVING, f"stopping in {self.goal}")
        index = schedule.branch_point(now)
        if route is None or index is None:
            navigator.route = None
            schedule.stop_soon(now, self.world)
            if self.goal is None or navigator.failure is not None:
                return self._without_route(pose)
            return Status(PlannerState.WAITING_FOR_REST, "stopping, to plan again from rest")

        assert schedule.plan is not None
        committed = schedule.plan.segments[index]
        navigator.speed = committed.speed
        steps = len(schedule.plan.segments) - index - 2
        proposal = self._propose(committed, pose, steps, clock)
        if proposal.tail:
            schedule.extend(now, index, proposal)
        if proposal.cause:
            return Status(PlannerState.FALLING_BACK, f"{proposal.cause}; the previous plan goes on")
        if route.abandoned:
            return self._waiting()
        return Status(PlannerState.DRIVING, f"driving to {self.goal}")

    def _rest(
        self, now: float, pose: Pose, speed: float, clock: Callable[[], float] | None
    ) -> Status:
        schedule, navigator, car = self._schedule, self._navigator, self._car
        standing = schedule.stand(now, pose)
        if self._under_way:
            self._under_way, self._settled, navigator.route = False, False, None
        navigator.departure = None
        if self._outcome is not None or self.goal is None:
            return self._outcome or self._waiting()
        if abs(speed) > 0.02 * car.min_speed + 2 * car.uncertainty.velocity:
            self._still_since, navigator.route = math.inf, None
            return Status(PlannerState.WAITING_FOR_REST, f"the vehicle moves at {speed:.2f} m/s")
        self._still_since = min(self._still_since, now)
        if self.goal.contains(pose.x, pose.y):
            self._outcome = Status(PlannerState.ARRIVED, f"at rest in {self.goal}")
            return self._outcome

        run_up = self._moves.run_up(standing)
        violation = self._checker.check_clearance(run_up, self.world)
        if violation is not None:
            navigator.route = None
            return self._cannot_start(pose, run_up, violation)
        end = run_up[-1].final()
        navigator.departure = np.array([*end.x_hat, *end.u_hat])
        if navigator.route is not None and navigator.route.abandoned:
            navigator.route = None
        route = navigator.route
        if route is None or standing.end < self._still_since + self._moves.envelope.standstill_time:
            return self._without_route(pose)
        if len(route.states) >= self._shortest and self._restarts >= _RESTARTS:
            cause = (
                f"it has stopped {_RESTARTS} times without getting nearer; is the goal too small?"
            )
            return self._give_up(PlannerState.NO_ROUTE, pose, cause)

        self._follower.forget()
        proposal = self._propose(run_up[-1], pose, 1, clock)
        if proposal.tail and not self._checker.check_motion(standing, [*run_up, *proposal.tail]):
            schedule.depart(now, [standing, *run_up], proposal, self.world)
            self._restarts = 0 if len(route.states) < self._shortest else self._restarts + 1
            self._shortest = min(self._shortest, len(route.states))
            self._failures, self._under_way, navigator.departure = 0, True, None
            return Status(PlannerState.DRIVING, f"driving to {self.goal}")
        self._failures += 1
        if self._failures < _ATTEMPTS:
            return Status(PlannerState.FALLING_BACK, f"{proposal.cause}; the vehicle stays")
        unsolved = proposal.cause in (SOLVER_FAILED, _LATE)
        state = PlannerState.SOLVER_FAILED if unsolved else PlannerState.NO_ROUTE
        return self._give_up(state, pose, f"{_ATTEMPTS} times in a row, {proposal.cause}")

    def _propose(
        self, committed: Segment, pose: Pose, fewest: int, clock: Callable[[], float] | None
    ) -> Proposal:
        route, car, sensed = self._navigator.route, self._car, None
        assert route is not None and self.goal is not None
        if self.options.sensing_range is not None:  # the obstacle list may be a step old
            radius = self.options.sensing_range - car.max_speed * car.sample_time
            sensed = Sensed(pose.x, pose.y, radius)
        proposal = self._follower.propose(committed, route, self.world, sensed, fewest)
        if clock is not None and proposal.tail:
            resting = self._navigator.departure is not None
            first_change = self._now + self.options.commit_time if resting else committed.end
            if clock() > first_change - self.options.commit_time / 2:
                return Proposal([], _LATE)
        if proposal.ends_route and not route.abandoned:
            x, y, yaw = proposal.tail[-1].final().x_hat
            dx = x + car.l_rear * math.cos(yaw) - self.goal.x
            dy = y + car.l_rear * math.sin(yaw) - self.goal.y
            self._settled = max(abs(dx), abs(dy)) <= goal_tolerance(self.goal, self._moves)
        return proposal

    def _cannot_start(self, pose: Pose, run_up: list[Segment], violation: Violation) -> Status:
        car, world, where = self._car, self.world, f"({pose.x:.2f}, {pose.y:.2f})"
        body = shapely.Polygon(footprint_corners(pose, car.footprint)[0])
        margin = self._moves.inflation.run_up
        room = float(world.distances(np.array([body]), np.array([margin]))[0])
        if room <= margin:
            how = f"is within its margin of {margin:.2f} m of" if room else "overlaps"
            message = f"the vehicle at {where} {how} {world.describe_nearest(body)}"
            return Status(PlannerState.START_IN_COLLISION, message)
        length = math.dist(run_up[0].after(0).x_hat, run_up[-1].final().x_hat)
        return Status(
            PlannerState.NO_ROUTE,
            f"no route from {where}: starting takes a straight run-up of {length:.1f} m, and "
            f"{world.describe_nearest(violation.place or body)} is in its way",
        )

    def _give_up(self, state: PlannerState, pose: Pose, cause: str) -> Status:
        message = (
            f"the vehicle stays at ({pose.x:.1f}, {pose.y:.1f}), short of {self.goal}: {cause}"
        )
        self._outcome = Status(state, message)
        return self._outcome
