"""The planner: from rest to rest, and never without a checked plan that ends in a stop."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from planner_tracker.certificate.loading import AnyCertificate
from planner_tracker.certificate.trust import require_verified
from planner_tracker.errors import InputError
from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.status import PlannerState, Status
from planner_tracker.planning.navigator import Navigator
from planner_tracker.scenario import Goal, Pose
from planner_tracker.vehicles.planning_seam import LATE, SOLVER_FAILED, Clock, Motions
from planner_tracker.vehicles.seam import model_of
from planner_tracker.world import World
from planner_tracker.world.scans import Lidar

_ATTEMPTS = 30
"""Steps in a row that may fail to leave from rest before the planner gives up."""
_SEARCH_WHILE_DRIVING = 2.5
"""Seconds for which the vehicle drives on along an abandoned route before it stops to search."""


class Planner:
    """Call `step` every Ts and publish its plan, then call `search`. Times are in seconds.

    Raises InputError if the options' sensing range is shorter than the guarantee needs.
    """

    def __init__(self, certificate: AnyCertificate, options: PlannerOptions | None = None) -> None:
        require_verified(certificate)
        self.options = options = options or PlannerOptions()
        self._model = model_of(certificate)
        self._motions: Motions = self._model.motions(options)
        motions, self._name = self._motions, certificate.vehicle.name
        self.inflation = motions.inflation
        """Metres by which the proved bounds grow the footprint, at least."""
        self.route_clearance = motions.route_clearance
        """Metres that a route keeps around the footprint, except in short narrow places."""
        self.required_sensing_range = motions.required_sensing_range
        self.default_goal_size = motions.default_goal_size
        """Metres: the side of a goal that comes without one, as RViz sends it."""
        self.uses_heading = motions.uses_heading
        """Whether a goal's heading counts."""
        if (options.sensing_range or math.inf) < self.required_sensing_range:
            raise InputError(
                f"sensing_range: {options.sensing_range:g} m is too short; {self._name} needs "
                f"{self.required_sensing_range:g} m to stop within what it has seen"
            )
        self.mpc = motions.mpc
        self._navigator = Navigator(motions.routing, options.search_limit)
        self.goals: tuple[Goal, ...] = ()
        self.goals_reached = 0
        """How many of `goals` the vehicle has rested in."""
        self.world = World()
        self._roomier: World | None = None
        self._aimed: Goal | None = None
        self.lifetime = math.inf
        """Seconds after which a plan expires."""
        self.step_time = 0.0
        """Wall seconds that the last step took, check included."""
        self.reset()

    @property
    def goal(self) -> Goal | None:
        """The one that the vehicle is driving to, or has ended in."""
        return self.goals[min(self.goals_reached, len(self.goals) - 1)] if self.goals else None

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the goals ask that this vehicle will not do."""
        if self.uses_heading or all(goal.yaw is None for goal in self.goals):
            return ()
        return (f"a goal's yaw is ignored: the model of {self._name} stops at any heading",)

    @property
    def solve_time(self) -> float | None:
        """Wall seconds of the last step's solve, or None if it needed none."""
        return self._motions.solve_time

    @property
    def route(self) -> np.ndarray | None:
        """Rear-axle poses (n, 3) of the route ahead, if there is one."""
        route = self._navigator.route
        return None if route is None else route.remaining

    @property
    def finished_at(self) -> float:
        """The time from which the drive is over, without new input; infinite until it is known."""
        return self._motions.rest_at() if self.status.finished else math.inf

    def input_at(self, now: float) -> tuple[float, float]:
        """û at the time of the last step: the turn rate and signed speed that the plan asks."""
        return self._motions.input_at(now)

    def set_goal(self, goal: Goal | None) -> None:
        """Drive to this goal, also from mid-drive; None stops. Sending one again retries it."""
        self.set_goals(() if goal is None else (goal,))

    def set_goals(self, goals: Iterable[Goal]) -> None:
        """Rest in each of these, in order. Sending them again retries the one that failed."""
        goals = tuple(goals)
        if goals != self.goals or self.status.finished:
            if goals != self.goals or not self.status.failed:
                self.goals, self.goals_reached = goals, 0
            self._begin()

    def move_goals(self, goals: Iterable[Goal]) -> None:
        """The same goals, where a correction of their frame has put them."""
        self.goals = tuple(goals)
        goal, aimed, route = self.goal, self._aimed, self._navigator.route
        if goal is None or aimed is None or goal == aimed or self._outcome is not None:
            return
        self._motions.aim(goal)
        # From afar a small shift matters little, and the frame will have moved again by then.
        allowed = max(goal.size / 4, route.length / 10) if route else goal.size / 8
        turned = abs(math.remainder((goal.yaw or 0.0) - (aimed.yaw or 0.0), math.tau))
        if math.hypot(goal.x - aimed.x, goal.y - aimed.y) > allowed or (
            route is None and turned > goal.yaw_tolerance / 2
        ):
            self._aimed = goal
            self._navigator.aim(goal)

    def set_world(self, world: World, hoped: World | None = None) -> None:
        """Replace all known obstacles. The next step checks the plan against them.

        Routes are sought in `hoped`, if that is given, which should leave them more room.
        """
        self._roomier = hoped
        if world is not self.world:
            self.world, self._shortest, self._restarts = world, math.inf, 0

    def locate(self, stamp: float, state: Sequence[float]) -> None:
        """Take every odometry sample, also between steps. Only scans are placed by them."""

    def frame_moved(self) -> None:
        """Forget what was learnt in the odometry's old frame."""

    def assumptions(self, lidar: Lidar | None) -> tuple[str, ...]:
        """What safety rests on if this lidar is the vehicle's eyes."""
        return ()

    def reset(self) -> None:
        """Forget the plan, and plan again from rest at the measured pose; goal and world stay."""
        self._motions.reset()
        self._navigator.route = self._navigator.departure = None
        self._now, self._under_way = -math.inf, False
        self._begin()

    def search(self, seconds: float | None = None) -> None:
        """Search for a route for that much wall time, or else do a fixed, repeatable amount."""
        if self._outcome is None:
            self._navigator.work(seconds)

    def step(self, now: float, state: Iterable[float], clock: Clock | None = None) -> Any:
        """The model's plan to publish, given the measured (x, y, yaw, yaw rate, vx, vy).

        If `clock` shows that the solve has used up half the commit time, its result is dropped.
        Whenever there is nothing better, the previous plan is returned.
        """
        began = time.perf_counter()
        if now < self._now - 1e-3:
            self.reset()
        motions = self._motions
        self._now, motions.solve_time = now, None
        x, y, yaw, _, speed, _ = self._model.state_of(state)
        if math.isfinite(x + y + yaw + speed):
            pose, self._navigator.world = Pose(x, y, yaw), self._hoped()
            if motions.observe(now, pose, speed):
                self.status = self._drive(now, pose, clock)
            else:
                self.status = self._rest(pose, speed, clock)
            self.step_time = time.perf_counter() - began
            if self.lifetime < math.inf:
                return self._model.expiring(motions.current(now), now, now + self.lifetime)
        elif self.lifetime < math.inf:
            return self._model.expiring(motions.current(now), now, -math.inf)
        return motions.current(now)

    def _hoped(self) -> World:
        """The world in which routes are sought. Plans are checked against `world`."""
        return self._roomier or self.world

    def _begin(self) -> None:
        self._aimed = self.goal
        self._navigator.aim(self.goal)
        self._motions.aim(self.goal)
        self._outcome: Status | None = None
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

    def _drive(self, now: float, pose: Pose, clock: Clock | None) -> Status:
        motions, navigator = self._motions, self._navigator
        if broken := motions.guard(self.world):
            if not self.world.shifts:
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
        if motions.is_settled(route):
            return Status(PlannerState.DRIVING, f"stopping in {self.goal}")
        if route is None or not motions.can_extend():
            navigator.route = None
            motions.stop_soon(self.world)
            if self.goal is None or navigator.failure is not None:
                return self._without_route(pose)
            return Status(PlannerState.WAITING_FOR_REST, "stopping, to plan again from rest")

        cause = motions.extend(route, self.world, clock)
        navigator.speed = motions.speed
        if cause:
            return Status(PlannerState.FALLING_BACK, f"{cause}; the previous plan goes on")
        if route.abandoned:
            return self._waiting()
        return Status(PlannerState.DRIVING, f"driving to {self.goal}")

    def _rest(self, pose: Pose, speed: float, clock: Clock | None) -> Status:
        motions, navigator = self._motions, self._navigator
        if self._under_way:
            self._under_way, navigator.route = False, motions.resume(navigator.route)
        navigator.departure = None
        if self._outcome is not None or self.goal is None:
            return self._outcome or self._waiting()
        if not motions.is_still():
            navigator.route = None
            return Status(PlannerState.WAITING_FOR_REST, f"the vehicle moves at {speed:.2f} m/s")
        if motions.is_in_goal():
            return self._arrive()

        departure = motions.departure(self._hoped())
        if isinstance(departure, Status):
            navigator.route = None
            return departure
        navigator.departure = departure
        if navigator.route is not None and navigator.route.abandoned:
            navigator.route = None
        route = navigator.route
        if route is None or not motions.is_ready():
            return self._without_route(pose)
        length = route.length
        if length >= self._shortest and self._restarts >= motions.restarts:
            cause = f"it has stopped {motions.restarts} times without getting nearer"
            return self._give_up(PlannerState.NO_ROUTE, pose, f"{cause}; is the goal too small?")

        cause = motions.depart(route, self.world, clock)
        if not cause:
            self._restarts = 0 if length < self._shortest else self._restarts + 1
            self._shortest = min(self._shortest, length)
            self._failures, self._under_way, navigator.departure = 0, True, None
            return Status(PlannerState.DRIVING, f"driving to {self.goal}")
        if route.abandoned:
            navigator.route = None  # Or the next search would branch off it, and not start here.
        self._failures += 1
        if self._failures < _ATTEMPTS:
            return Status(PlannerState.FALLING_BACK, f"{cause}; the vehicle stays")
        unsolved = cause in (SOLVER_FAILED, LATE)
        state = PlannerState.SOLVER_FAILED if unsolved else PlannerState.NO_ROUTE
        return self._give_up(state, pose, f"{_ATTEMPTS} times in a row, {cause}")

    def _arrive(self) -> Status:
        self.goals_reached = min(self.goals_reached + 1, len(self.goals))
        if self.goals_reached < len(self.goals):
            self._begin()
            return self.status
        self._outcome = Status(PlannerState.ARRIVED, f"at rest in {self.goal}")
        return self._outcome

    def _give_up(self, state: PlannerState, pose: Pose, cause: str) -> Status:
        message = (
            f"the vehicle stays at ({pose.x:.1f}, {pose.y:.1f}), short of {self.goal}: {cause}"
        )
        self._outcome = Status(state, message)
        return self._outcome
