"""What the planner and its navigator ask of a vehicle model.

`Motions` holds the published plan and knows how it may change. `Routing` searches for the routes
that plans follow. Poses are those of the model's reference point, unless they are a route's.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from planner_tracker.motion.lattice import Work
from planner_tracker.motion.status import Status
from planner_tracker.scenario import Goal, Pose
from planner_tracker.specs.tyre import Footprint
from planner_tracker.world import World

Clock = Callable[[], float]
FARTHEST = 10_000.0
"""Metres beyond which no search is begun. Single precision still resolves a millimetre there."""
SOLVER_FAILED = "the solver failed"
LATE = "the solver was late"


class Route(Protocol):
    """A way to the goal. Each row of `states` begins with the rear axle's x, y and yaw."""

    states: np.ndarray
    progress: int
    """The last state that the plan is committed to."""
    abandoned: bool
    """Whether it no longer leads to the goal, and serves only until there is another."""
    world: World | None
    """The one last surveyed."""

    @property
    def remaining(self) -> np.ndarray:
        """The poses (n, 3) that are still ahead."""

    @property
    def length(self) -> float:
        """Metres that are still ahead."""

    def abandon(self) -> None: ...

    def lead_in(self, speed: float, seconds: float) -> tuple[int, np.ndarray]:
        """The index of a state about that long ahead, and the root for a search from there."""

    def survey(self, world: World) -> Work[None]:
        """Adapt to this world. If it has newly blocked the way, end before there, abandoned."""


class Search(Protocol):
    """Searches for routes to one goal, in one window of one world."""

    expanded: int
    left_window: bool
    """Whether a move was dropped only because the window ends there."""
    finding: str
    """What stood in the way of a run that gave no route, if that is plain."""
    reaches_border: bool
    """Whether the goal's part of free space may go on outside the window."""

    def prepare(self) -> Work[bool]:
        """Survey the window. False if there is no room to stop in the goal."""

    def is_cut_off(self, root: np.ndarray) -> bool:
        """Whether not even a disc as wide as the vehicle gets from there to the goal."""

    def run(self, root: np.ndarray, limit: int) -> Work[np.ndarray | None]:
        """A route's states after `root`, or None if `limit` poses gave none."""


class Routing(Protocol):
    """The model's part of finding routes."""

    footprint: Footprint
    sample_time: float
    turning_radius: float
    """Metres: the least that a route may have."""
    farthest: float
    """Metres to the farthest goal that a search can reach."""
    largest_area: float
    """Square metres of the largest window."""
    rules: str
    """What a route must do, to end the sentence "found none that ..."."""

    def search(self, goal: Goal, start: np.ndarray, window: np.ndarray, world: World) -> Search:
        """`start` begins with the rear axle's pose, and `window` is (x0, y0, x1, y1)."""

    def route(self, states: np.ndarray) -> Route: ...

    def room_to_stop(self, goal: Goal, world: World) -> str:
        """Say what room the vehicle needs in a goal that has too little."""


class Motions(Protocol):
    """The model's part of the planner. Each step begins with `observe`."""

    routing: Routing
    mpc: Any
    """Has `solve`, which gives None if it fails."""
    inflation: float
    """Metres by which the proved bounds grow the footprint, at least."""
    route_clearance: float
    """Metres that a route keeps around the footprint, except in short narrow places."""
    required_sensing_range: float
    default_goal_size: float
    uses_heading: bool
    """Whether a goal's heading counts."""
    restarts: int
    """Stops that may bring the goal no nearer before the planner gives up."""
    solve_time: float | None
    """Wall seconds of this step's solve, if it had one."""

    @property
    def speed(self) -> float:
        """m/s, without sign, that the vehicle is expected to have at the end of its commitment."""

    def reset(self) -> None:
        """Forget the plan."""

    def aim(self, goal: Goal | None) -> None:
        """Take this goal from the next step on."""

    def current(self, now: float) -> Any:
        """The plan to publish: one that stands still, if there is none yet."""

    def input_at(self, now: float) -> tuple[float, float]:
        """û: the turn rate and the signed speed that the plan asks."""

    def rest_at(self) -> float:
        """The time from which the vehicle rests by this plan; infinite while that is unknown."""

    def observe(self, now: float, pose: Pose, speed: float) -> bool:
        """Take a measurement, and say whether the plan is still being driven."""

    def guard(self, world: World) -> str | None:
        """Keep the plan clear of new obstacles. If an assumption broke, brake and say which."""

    def is_settled(self, route: Any) -> bool:
        """Whether the plan ends in the goal already, by this route (or None)."""

    def can_extend(self) -> bool:
        """Whether the plan may still change before its stop."""

    def extend(self, route: Any, world: World, clock: Clock | None) -> str:
        """Carry the plan on along the route. Returns the cause if that fails, else nothing."""

    def excuse_delay(self) -> None:
        """The vehicle is being held on purpose, so its standing does not end the plan."""

    def stop_soon(self, world: World) -> None:
        """Come to rest as soon as the rules allow."""

    def resume(self, route: Any) -> Route | None:
        """What is left of the route (or None) for a vehicle that has just come to rest."""

    def is_still(self) -> bool:
        """Whether the measurements show the vehicle at rest."""

    def is_in_goal(self) -> bool: ...

    def departure(self, world: World) -> np.ndarray | Status:
        """The root for a search from this rest, or why no motion can begin here."""

    def is_ready(self) -> bool:
        """Whether the vehicle has rested long enough to depart."""

    def depart(self, route: Any, world: World, clock: Clock | None) -> str:
        """Leave along the route, after `departure`. Returns the cause if that fails."""
