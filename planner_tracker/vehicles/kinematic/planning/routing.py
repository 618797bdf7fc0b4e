"""The kinematic model's part of finding routes."""

from __future__ import annotations

import math

import numpy as np

from planner_tracker.motion.lattice import Lattice
from planner_tracker.motion.track import Track
from planner_tracker.scenario import Goal
from planner_tracker.vehicles.kinematic.planning.check import Checker
from planner_tracker.vehicles.kinematic.planning.following import HORIZON, Following
from planner_tracker.vehicles.kinematic.planning.limits import Limits
from planner_tracker.vehicles.kinematic.planning.mpc import Mpc
from planner_tracker.vehicles.kinematic.planning.one_way import surroundings_of
from planner_tracker.vehicles.kinematic.planning.route import Route
from planner_tracker.vehicles.kinematic.planning.search import Search
from planner_tracker.vehicles.kinematic.planning.start import Starts
from planner_tracker.vehicles.kinematic.planning.surroundings import Surroundings
from planner_tracker.vehicles.planning_seam import FARTHEST
from planner_tracker.world import World

_SEARCH_NODES = 1_000_000
_SURVEY_NODES = 20_000
_MOST_PIECES = 10_000


class KinematicRouting:
    """See `planning_seam.Routing`."""

    def __init__(
        self, limits: Limits, checker: Checker, starts: Starts, sample_time: float
    ) -> None:
        self._limits, self._checker, self._starts = limits, checker, starts
        self.footprint, self.sample_time = limits.footprint, sample_time
        self.turning_radius = limits.radius
        self.farthest = min(_MOST_PIECES * limits.piece, FARTHEST)
        self.largest_area = math.inf
        side = float(limits.front_half[0]) - limits.footprint.width / 2
        self.clearance = side + float(limits.needed.min()) + limits.slack
        """Metres that a route keeps beside the footprint's nose, at least."""
        ways = "goes forwards (no tier reverses), " if len(limits.directions) == 1 else ""
        self.rules = (
            f"{ways}turns no tighter than {limits.radius:.2f} m and keeps "
            f"{self.clearance:.2f} m from obstacles"
        )
        self._searches = 0
        """Seeds the next, so that one that is repeated finds another route."""
        self._fitter: Mpc | None = None
        self._last: Surroundings | None = None

    def search(
        self, goal: Goal, start: np.ndarray, window: np.ndarray, world: World
    ) -> Search | Following:
        if isinstance(goal, Track):
            self._fitter = self._fitter or Mpc(HORIZON, self._limits.options.solver)
            return Following(goal, world, self._limits, self._checker, self._fitter)
        around = self._surroundings(world, window, _SEARCH_NODES)
        self._searches += 1
        return Search(
            goal, start, around, self._limits, self._checker, self._starts, self._searches
        )

    def route(self, states: np.ndarray) -> Route:
        return Route(states, self._limits, self._surround)

    def room_to_stop(self, goal: Goal, world: World) -> str:
        heading = "" if goal.yaw is None else " at that heading"
        return f"the vehicle needs {self.clearance:.2f} m of room around it to stop{heading}"

    def _surround(self, world: World, points: np.ndarray) -> Surroundings:
        """The last surroundings if they hold these points (n, 2), and else coarse new ones."""
        if self._last is not None and self._last.world is world:
            return self._last
        room = 2 * self._limits.length + self._limits.radius
        window = np.concatenate([points.min(axis=0) - room, points.max(axis=0) + room])
        return self._surroundings(world, window, _SURVEY_NODES)

    def _surroundings(self, world: World, window: np.ndarray, nodes: int) -> Surroundings:
        spacing = max(self._limits.spacing, math.sqrt(np.prod(window[2:] - window[:2]) / nodes))
        last = self._last
        if last is None or last.world is not world or (last.lattice.window != window).any():
            self._last = last = surroundings_of(world, Lattice(window, spacing), self._limits)
        return last
