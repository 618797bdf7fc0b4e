"""Keeps a route to the goal up to date, in slices of work between the planner's steps."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator

import numpy as np
import shapely

from planner_tracker.motion.lattice import Work
from planner_tracker.motion.status import PlannerState, Status
from planner_tracker.motion.track import Track
from planner_tracker.scenario import Goal
from planner_tracker.vehicles.planning_seam import Route, Routing, Search
from planner_tracker.vehicles.tyre.planning.manoeuvres import Manoeuvres
from planner_tracker.vehicles.tyre.planning.routing import TyreRouting
from planner_tracker.world import World

_IDLE = math.inf
"""Yielded in place of a cost when there is nothing to do, which ends the slice."""
_LEAD = 0.3
"""Seconds ahead on the old route at which a new one first tries to branch off."""


class Navigator:
    """The planner sets `world`, `speed` and `departure`, and reads `route` and `failure`."""

    def __init__(self, moves: Routing | Manoeuvres, search_limit: int) -> None:
        """The tyre model's `Manoeuvres` still serve in place of its routing."""
        self._routing: Routing = TyreRouting(moves) if isinstance(moves, Manoeuvres) else moves
        self.search_limit = search_limit
        self.world = World()
        self.speed = 0.0
        self.departure: np.ndarray | None = None
        """While the vehicle rests: the root of a search from there."""
        self.route: Route | None = None
        self.failure: Status | None = None
        self._job: Iterator[float] = iter(())

    def aim(self, goal: Goal | None) -> None:
        """Start anew. The old route serves, abandoned, until there is another."""
        self.failure = None
        if goal is None:
            self.route = None
        elif self.route is not None:
            self.route.abandon()
        self._job = iter(()) if goal is None else self._serve(goal)

    def work(self, seconds: float | None) -> None:
        """Work for that much wall time, or else a fixed amount that takes about 0.4 Ts."""
        deadline = time.perf_counter() + (math.inf if seconds is None else seconds)
        budget = 400 * self._routing.sample_time if seconds is None else math.inf
        for cost in self._job:
            budget -= cost
            if cost == _IDLE or budget <= 0 or time.perf_counter() >= deadline:
                return

    def _serve(self, goal: Goal) -> Work[None]:
        retried = False
        while True:
            route, world, departure = self.route, self.world, self.departure
            if route is not None and not route.abandoned:
                if route.world is world:
                    yield _IDLE
                else:
                    yield from route.survey(world)
                continue
            failure = yield from self._find(goal, world)
            if failure is None:
                retried = False
                continue
            self.route = None
            if departure is not None or failure.state is PlannerState.GOAL_IN_OBSTACLE:
                self.failure = failure
                if retried:  # Or a world that changes during every search would hide all failures.
                    yield _IDLE
                retried = self.world is not world
                while self.world is world and (departure is None or self._still_at(departure)):
                    yield _IDLE
                self.failure = None

    def _find(self, goal: Goal, world: World) -> Work[Status | None]:
        """Set `route`, or say why not. Neither happens if the vehicle has moved on meanwhile."""
        old, departure = self.route, self.departure
        if old is None and departure is None:
            yield _IDLE
            return None
        if not isinstance(goal, Track) and self._is_covered(goal, world, count=11):
            obstacle = world.describe_nearest(shapely.Point(goal.x, goal.y))
            return Status(PlannerState.GOAL_IN_OBSTACLE, f"{goal} is inside {obstacle}")
        start = old.remaining[0] if old is not None else departure
        assert start is not None
        routing, distance = self._routing, math.dist(start[:2], (goal.x, goal.y))
        if distance > routing.farthest:
            return Status(
                PlannerState.NO_ROUTE,
                f"no route to {goal}: it is too far, {distance / 1e3:.3g} km away, and one search "
                f"reaches {routing.farthest / 1e3:.2g} km; give goals along the way",
            )
        cause = f"it is too far: the search covers {routing.largest_area / 1e6:.2g} km² at most"
        for window in self._windows(goal, world, start):
            if np.prod(window[2:] - window[:2]) > routing.largest_area:
                break
            search = routing.search(goal, start, window, world)
            if not (yield from search.prepare()):
                return Status(PlannerState.GOAL_IN_OBSTACLE, self._too_near(goal, world))
            if search.is_cut_off(start):
                if not search.reaches_border and self._is_covered(goal, world, count=1):
                    return Status(PlannerState.GOAL_IN_OBSTACLE, self._too_near(goal, world))
                cause = "obstacles close off every way that is as wide as the vehicle"
                if search.reaches_border:
                    continue
                break
            states = yield from self._search(search, old, departure)
            if self.route is not old or (old is None and not self._still_at(departure)):
                return None
            if states is not None:
                route = routing.route(states)
                yield from route.survey(world)
                if self.route is old:
                    self.route = route
                return None
            cause = (
                f"the search tried {search.expanded:,} poses and found none that {routing.rules}"
            )
            cause += f"; {search.finding}" if search.finding else ""
            if old is not None or not search.left_window:
                break
        return Status(PlannerState.NO_ROUTE, f"no route to {goal}: {cause}")

    def _search(
        self, search: Search, old: Route | None, departure: np.ndarray | None
    ) -> Work[np.ndarray | None]:
        """Search from the departure, or from ever further along the old route as that is driven."""
        lead = _LEAD
        while True:
            index, root = (0, departure) if old is None else old.lead_in(self.speed, lead)
            assert root is not None
            job = search.run(root, self.search_limit)
            try:
                while old is None or old.progress <= index:
                    if self.route is not old or (old is None and not self._still_at(root)):
                        return None
                    yield next(job)
            except StopIteration as finished:
                if finished.value is None:
                    return None
                before = root[None] if old is None else old.states[old.progress : index + 1]
                return np.concatenate([before, finished.value])
            lead *= 2

    def _windows(self, goal: Goal, world: World, start: np.ndarray) -> Iterator[np.ndarray]:
        """Ever larger rectangles around start and goal, until one holds every obstacle."""
        footprint = self._routing.footprint
        room = 2.5 * self._routing.turning_radius + footprint.front + footprint.rear
        ends = np.array([start[:2], (goal.x, goal.y)])
        sides = np.array([-1.0, -1.0, 1.0, 1.0])
        around = np.concatenate([ends.min(axis=0), ends.max(axis=0)])
        whole = np.maximum(around * sides, np.array(world.bounds or around) * sides) + room
        if world.grid is not None and not world.grid.unknown_is_free:
            corners = world.grid.corners
            whole = np.concatenate([-corners.min(axis=0), corners.max(axis=0)]) + footprint.width
        padding = room + 0.3 * math.dist(*ends)
        while True:
            window = np.minimum(around * sides + padding, whole)
            yield window * sides
            if (window == whole).all():
                return
            padding *= 3

    @staticmethod
    def _is_covered(goal: Goal, world: World, count: int) -> bool:
        """Whether all of `count` by `count` points over the goal are in obstacles."""
        x, y = goal.size * ((np.indices((count, count)) + 0.5) / count - 0.5)
        points = shapely.points(goal.x + x.ravel(), goal.y + y.ravel())
        return not world.distances(points, np.zeros(len(points))).any()

    def _too_near(self, goal: Goal, world: World) -> str:
        obstacle = world.describe_nearest(shapely.Point(goal.x, goal.y))
        return f"{goal} is in or too near {obstacle}: {self._routing.room_to_stop(goal, world)}"

    def _still_at(self, departure: np.ndarray | None) -> bool:
        """Whether the vehicle rests where it did, but for noise in its odometry."""
        if departure is None or self.departure is None:
            return False
        moved = math.dist(departure[:2], self.departure[:2])
        turned = abs(math.remainder(departure[2] - self.departure[2], math.tau))
        return bool(moved < self._routing.footprint.width / 3 and turned < 0.1)
