"""The kinematic model's part of the planner: legs from rest to rest, which follow a route."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import shapely

from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.path import Path, Point
from planner_tracker.motion.status import Status
from planner_tracker.motion.track import Track
from planner_tracker.scenario import Goal, Pose
from planner_tracker.vehicles.kinematic.planning.check import Checker
from planner_tracker.vehicles.kinematic.planning.leg import Leg, Rating
from planner_tracker.vehicles.kinematic.planning.limits import Limits
from planner_tracker.vehicles.kinematic.planning.mpc import Mpc
from planner_tracker.vehicles.kinematic.planning.rest import RestWatch
from planner_tracker.vehicles.kinematic.planning.route import CURVATURE, DIRECTION, LENGTH, Route
from planner_tracker.vehicles.kinematic.planning.routing import KinematicRouting
from planner_tracker.vehicles.kinematic.planning.shaping import Shaper
from planner_tracker.vehicles.kinematic.planning.start import Start, Starts
from planner_tracker.vehicles.planning_seam import SOLVER_FAILED, Clock, Routing
from planner_tracker.world import World

_SPARE_TIME = 0.5
"""Seconds of driving that are published beyond what the tracker needs, for steps that are late."""
_MOST_PIECES = 6
"""That one step adds, unless the top speed needs more."""


class KinematicMotions:
    """See `planning_seam.Motions`."""

    uses_heading = True
    restarts = 6

    def __init__(self, certificate: Any, options: PlannerOptions) -> None:
        self._options, self._digest = options, certificate.digest
        self._limits = limits = Limits(certificate.tiers, options)
        self._checker = checker = Checker(certificate.tiers)
        self._rating = Rating(limits, checker)
        self._starts = Starts(certificate, self._rating)
        routing = KinematicRouting(limits, checker, self._starts, certificate.sample_time)
        self.routing: Routing = routing
        self.mpc = Mpc(options.horizon, options.solver)
        self._shaper = Shaper(self.mpc, limits)
        self._watch = RestWatch(certificate, limits, options.commit_time)
        self._period = certificate.sample_time
        self._most = max(
            _MOST_PIECES, math.ceil(2 * limits.speed.max() * self._period / limits.piece)
        )
        self.inflation, self.route_clearance = limits.bound, routing.clearance
        self._seen_around = checker.radius + max(t.margin(abs(t.speed)) for t in limits.tiers)
        self._seen_around += limits.overrun + limits.speed.max() * self._period + 0.2 * limits.piece
        self.required_sensing_range = self._seen_around + 4 * limits.piece
        self.default_goal_size = max(limits.footprint.width, 4 * (limits.bound + limits.stop_error))
        self.solve_time: float | None = None
        self.speed, self._number = 0.0, 0
        self._now, self._pose = -math.inf, Pose(0.0, 0.0, 0.0)
        self._goal: Goal | None = None
        self.reset()

    def reset(self) -> None:
        self._leg: Leg | None = None
        self._ended: Leg | None = None
        self._route: Route | None = None
        self._shaped: tuple[Route, int] | None = None
        self._standing: Path | None = None
        self._watch.reset()

    def aim(self, goal: Goal | None) -> None:
        self._goal = goal

    def current(self, now: float) -> Path:
        if self._leg is not None:
            return self._leg.path
        self._standing = self._standing or Path((), self._digest, now, self._number)
        return self._standing

    def input_at(self, now: float) -> tuple[float, float]:
        leg = self._leg
        if leg is None or not leg.path.pieces:
            return 0.0, 0.0
        path, car = leg.path, self._limits.car
        speed = max(path.pieces[path.index_at(leg.place)].speeds)
        speed = min(speed, math.sqrt(2 * car.braking * max(path.stop - leg.place, 0)))
        return path.direction * speed * path.at(leg.place).curvature, path.direction * speed

    def rest_at(self) -> float:
        return self._now if self._leg is None else math.inf

    def observe(self, now: float, pose: Pose, speed: float) -> bool:
        leg, elapsed = self._leg, min(now - self._now, 1.0)
        self._now, self._pose, self.speed, self._shaper.solve_time = now, pose, abs(speed), None
        self.solve_time = None
        if leg is not None and leg.path.pieces:
            leg.locate(pose, abs(speed) * elapsed)
            if self._watch.is_over(now, leg):
                leg.halt(now)
        self._watch.observe(now, pose, speed, idle=leg is None or not leg.path.pieces)
        if (
            leg is not None
            and self._watch.is_ready
            and (self._watch.is_sure or self.is_in_goal() or self._starts.has_room(pose, leg.world))
        ):
            self._leg, self._ended = None, leg
        return self._leg is not None

    def guard(self, world: World) -> str | None:
        leg = self._leg
        assert leg is not None
        where = f"({self._pose.x:.2f}, {self._pose.y:.2f})"
        if leg.path.pieces and abs(leg.offset) > self._watch.farthest_off:
            leg.halt(self._now)
            return f"the vehicle at {where} is {abs(leg.offset):.2f} m off its path"
        blocked = leg.guard(world, 0.0 if self._watch.is_slow else self.speed, self._now)
        if blocked is None:
            return None
        obstacle = world.describe_nearest(shapely.Point(blocked.x, blocked.y))
        return f"{obstacle} appeared within the stopping distance of the vehicle at {where}"

    def is_settled(self, route: Route | None) -> bool:
        leg = self._leg
        if leg is None or route is None or route.abandoned or not leg.complete:
            return False
        return route is self._route and route.progress == len(route.states) - 1

    def can_extend(self) -> bool:
        return self._leg is not None and (self._leg.complete or not self._leg.closed)

    def extend(self, route: Route, world: World, clock: Clock | None) -> str:
        leg = self._leg
        assert leg is not None
        if route is not self._route and not self._take_over(route):
            leg.stop_soon(self._now)
            return "the new route begins behind the path's end"
        if leg.complete or leg.closed:
            return ""
        # Solving and publishing take turns, unless the vehicle is too fast for that.
        missing = leg.ahead(self._options.commit_time + _SPARE_TIME) - leg.path.length
        solved: bool | None = True
        if self._shaped != (route, route.progress) and not (
            route.abandoned or route.stops_at(route.progress)
        ):
            solved = self._reshape(route, np.array(leg.end), from_rest=False)
            self._shaped = route, route.progress
            missing -= 0.5 * _SPARE_TIME * self.speed + self._limits.piece / 2
        if missing > 0 and (cause := self._grow(leg, route, world)):
            leg.stop_soon(self._now)
            return cause
        return "" if solved is not None else f"{SOLVER_FAILED}, so the route is driven as it is"

    def excuse_delay(self) -> None:
        self._watch.excuse_delay()

    def stop_soon(self, world: World) -> None:
        if self._leg is not None:
            self._leg.stop_soon(self._now)

    def resume(self, route: Route | None) -> Route | None:
        leg = self._ended
        if route is None or route.abandoned or leg is None or not leg.complete:
            return None
        if route is not self._route and not self._take_over(route):
            return None
        there = math.dist(self._pose[:2], route.states[route.progress, :2])
        return route if there < self._watch.farthest_off and route.length else None

    def is_still(self) -> bool:
        return self._watch.is_slow

    def is_in_goal(self) -> bool:
        """Whether the true pose is, whatever the jitter; a very small goal counts by half."""
        goal, car = self._goal, self._limits.car
        if goal is None or not self._watch.is_ready:
            return False
        size = max(goal.size - 2 * car.position_jitter, goal.size / 2)
        tolerance = max(goal.yaw_tolerance - car.yaw_jitter, goal.yaw_tolerance / 2)
        return Goal(goal.x, goal.y, size, goal.yaw, tolerance).contains(*self._watch.anchor)

    def departure(self, world: World) -> np.ndarray | Status:
        watch = self._watch
        starts = self._starts.find(watch, world)
        return starts if isinstance(starts, Status) else np.array([*watch.anchor, 0.0, 0.0, 0.0])

    def is_ready(self) -> bool:
        return self._watch.is_ready

    def depart(self, route: Route, world: World, clock: Clock | None) -> str:
        """From the measured pose if the route can be reshaped to fit, else as it was planned."""
        rest, anchor = route.progress, np.array(self._watch.anchor)
        planned = route.states[rest + 1, :3].copy()
        anchor[2] += math.tau * round((planned[2] - anchor[2]) / math.tau)
        way = int(route.states[rest + 1, DIRECTION])
        found = [start for start in self._starts.at(self._watch.anchor) if start.direction == way]
        window = slice(rest, rest + self.mpc.horizon + 2)
        before, route.progress = route.states[window].copy(), rest + 1
        if self._reshape(route, anchor, from_rest=True) and not self._begin(
            route, world, Start(Pose(*anchor), way, 0, self._limits.lead_in)
        ):
            return ""
        route.states[window], route.progress = before, rest + 1
        start = Start(
            Pose(*planned), way, 0, self._starts.lead_in(planned.tolist(), way, self._watch.samples)
        )
        if not rest and found and found[0].straight and tuple(planned) == found[0].pose:
            start = found[0]
        if cause := self._begin(route, world, start):
            route.progress, route.abandoned = rest, True
            self._starts.forget()
        return cause

    def _begin(self, route: Route, world: World, start: Start) -> str:
        watch, narrow = self._watch, start.straight * (1 + 1e-9)
        empty = Path((), self._digest, self._now, self._number + 1, start.direction, narrow=narrow)
        point = Point(*np.append(start.pose, route.states[route.progress, CURVATURE]).tolist())
        commit_time, tier = self._options.commit_time, start.tiers.bit_length() - 1
        leg = Leg(self._rating, empty, point, commit_time, start.behind, tier)
        if cause := self._grow(leg, route, world):
            return cause
        if not leg.path.pieces:
            return "the first piece is beyond the sensing range"
        through = point[:2] == watch.anchor[:2]
        if not self._starts.admitted(leg.path, [watch.anchor] if through else watch.samples):
            return "the vehicle is too far from the route's next leg"
        self._leg, self._route, self._standing = leg, route, None
        self._number += 1
        watch.reset()
        return ""

    def _reshape(self, route: Route, start: np.ndarray, from_rest: bool) -> bool | None:
        if isinstance(self._goal, Track):
            return False  # Its route is as near to the given points as it can be.
        any_yaw = self._goal is not None and self._goal.yaw is None
        any_yaw &= len(self._limits.directions) == 2
        taken = self._shaper.reshape(route, start, from_rest, any_yaw)
        self.solve_time = self._shaper.solve_time
        return taken

    def _grow(self, leg: Leg, route: Route, world: World) -> str:
        """Publish the route's next pieces, as far as they are needed and within sensing range."""
        first = route.progress
        states = route.states[first + 1 : route.leg_end(first, self._most) + 1]
        missing = leg.ahead(self._options.commit_time + _SPARE_TIME) - leg.path.length
        count = 1 + np.searchsorted(np.cumsum(states[:, LENGTH]), missing + self._limits.piece)
        states = states[:count]
        if self._options.sensing_range is not None:
            away = np.hypot(states[:, 0] - self._pose.x, states[:, 1] - self._pose.y)
            seen = away + self._seen_around < self._options.sensing_range
            states = states[np.logical_and.accumulate(seen)]
        stops = route.stops_at(first + len(states))
        if not len(states) and not stops:
            return ""
        steps = [(curvature, length) for curvature, length in states[:, 3:5].tolist()]
        cause = leg.grow(steps, stops, world, self._now)
        if not cause:
            route.progress += len(states)
        return cause

    def _take_over(self, route: Route) -> bool:
        """Go on along a route that branches off the last one, if it holds the path's end."""
        assert self._route is not None
        same = (route.states == self._route.states[self._route.progress]).all(axis=1)
        if same.any():
            route.progress, self._route = int(same.argmax()), route
        return bool(same.any())
