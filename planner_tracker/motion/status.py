"""What the planner is doing, by name."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum


class PlannerState(Enum):
    """The named states; docs/planning.md says what the vehicle does in each."""

    IDLE = "idle"
    WAITING_FOR_REST = "waiting_for_rest"
    SEARCHING = "searching"
    DRIVING = "driving"
    FALLING_BACK = "falling_back"
    ARRIVED = "arrived"
    START_IN_COLLISION = "start_in_collision"
    GOAL_IN_OBSTACLE = "goal_in_obstacle"
    NO_ROUTE = "no_route"
    SOLVER_FAILED = "solver_failed"
    ASSUMPTION_BROKEN = "assumption_broken"
    WAITING_FOR_SCAN = "waiting_for_scan"
    WAITING_FOR_ROOM = "waiting_for_room"
    SCANS_LOST = "scans_lost"


FAILURES = frozenset(
    {
        PlannerState.START_IN_COLLISION,
        PlannerState.GOAL_IN_OBSTACLE,
        PlannerState.NO_ROUTE,
        PlannerState.SOLVER_FAILED,
        PlannerState.ASSUMPTION_BROKEN,
        PlannerState.SCANS_LOST,
    }
)


@dataclass(frozen=True)
class Status:
    """A state, and a sentence that says why and where."""

    state: PlannerState
    message: str

    @property
    def failed(self) -> bool:
        """Whether the planner has given up on this goal; the plan then runs into its stop."""
        return self.state in FAILURES

    @property
    def finished(self) -> bool:
        """Whether nothing more will happen, once the plan has ended, without new input."""
        return self.failed or self.state is PlannerState.ARRIVED
