"""The tyre model's part of finding routes: forwards only, at the least certified speed."""

from __future__ import annotations

import math

import numpy as np

from planner_tracker.motion.field import MAX_NODES, Field
from planner_tracker.motion.lattice import Work
from planner_tracker.scenario import Goal
from planner_tracker.vehicles.planning_seam import FARTHEST
from planner_tracker.vehicles.tyre.planning.manoeuvres import Manoeuvres
from planner_tracker.vehicles.tyre.planning.route import Route
from planner_tracker.vehicles.tyre.planning.search import Search, farthest
from planner_tracker.world import World


class FieldSearch:
    """A search with the field that guides it. See `planning_seam.Search`."""

    def __init__(self, search: Search, field: Field, world: World) -> None:
        self._search, self._field, self._world = search, field, world
        self.expanded, self.left_window, self.reaches_border = 0, False, False
        self.finding = ""

    def prepare(self) -> Work[bool]:
        has_room = yield from self._search.prepare(self._field, self._world)
        self.reaches_border = self._field.reaches_border
        return has_room

    def is_cut_off(self, root: np.ndarray) -> bool:
        return self._search.is_cut_off(self._field, root)

    def run(self, root: np.ndarray, limit: int) -> Work[np.ndarray | None]:
        states = yield from self._search.run(self._field, root, limit)
        self.expanded, self.left_window = self._search.expanded, self._search.left_window
        self.finding = self._search.finding
        return states


class TyreRouting:
    """See `planning_seam.Routing`."""

    def __init__(self, moves: Manoeuvres) -> None:
        self._moves = moves
        self.footprint, self.sample_time = moves.car.footprint, moves.car.sample_time
        self.turning_radius, self.farthest = moves.turning_radius, min(farthest(moves), FARTHEST)
        self.largest_area = MAX_NODES * self.footprint.width**2
        self._room = moves.stop_margin + moves.slack
        self.rules = (
            f"goes forwards, turns no tighter than {moves.turning_radius:.1f} m and keeps "
            f"{self._room:.2f} m from obstacles ({moves.inflation.passing + moves.slack:.2f} m "
            f"for up to {moves.longest_pinch:.1f} m of the way)"
        )

    def search(
        self, goal: Goal, start: np.ndarray, window: np.ndarray, world: World
    ) -> FieldSearch:
        spacing = math.sqrt(np.prod(window[2:] - window[:2]) / MAX_NODES)
        spacing = max(self.footprint.width / 4, spacing)
        return FieldSearch(Search(self._moves, goal, spacing), Field(window, spacing), world)

    def route(self, states: np.ndarray) -> Route:
        return Route(states, self._moves)

    def room_to_stop(self, goal: Goal, world: World) -> str:
        return f"the vehicle stops only with {self._room:.2f} m of room all around"
