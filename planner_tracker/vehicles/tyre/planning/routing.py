"""The tyre model's part of finding routes: forwards only, at the least certified speed."""

from __future__ import annotations

import numpy as np

from planner_tracker.scenario import Goal
from planner_tracker.vehicles.tyre.planning.manoeuvres import Manoeuvres
from planner_tracker.vehicles.tyre.planning.route import Route
from planner_tracker.vehicles.tyre.planning.search import Search, farthest
from planner_tracker.world import World


class TyreRouting:
    """See `planning_seam.Routing`."""

    def __init__(self, moves: Manoeuvres) -> None:
        self._moves = moves
        self.footprint, self.sample_time = moves.car.footprint, moves.car.sample_time
        self.turning_radius, self.farthest = moves.turning_radius, farthest(moves)
        self._room = moves.stop_margin + moves.slack
        self.rules = (
            f"goes forwards, turns no tighter than {moves.turning_radius:.1f} m and keeps "
            f"{self._room:.2f} m from obstacles ({moves.inflation.certified + moves.slack:.2f} m "
            f"for up to {moves.longest_pinch:.1f} m of the way)"
        )

    def search(self, goal: Goal, spacing: float) -> Search:
        return Search(self._moves, goal, spacing)

    def route(self, states: np.ndarray) -> Route:
        return Route(states, self._moves)

    def room_to_stop(self, goal: Goal, world: World) -> str:
        return f"the vehicle stops only with {self._room:.2f} m of room all around"
