"""The planner's settings."""

from __future__ import annotations

from dataclasses import dataclass

from planner_tracker.errors import InputError

SOLVERS = ("fatrop", "ipopt")
MAX_HORIZON = 200
MAX_COST = 1000
COSTS = {
    "reverse_cost": (1, "Metres forwards that one in reverse is worth"),
    "direction_change_cost": (0, "Turning radii of driving that a change of direction is worth"),
    "stop_cost": (0, "Turning radii of driving that a stop to turn the wheels is worth"),
}
"""The least value of each of the route search's costs, and its meaning."""


@dataclass(frozen=True)
class PlannerOptions:
    """Settings that no guarantee depends on, apart from `sensing_range`."""

    solver: str = "fatrop"
    horizon: int = 30
    """Planner steps that the MPC looks ahead."""
    pinch_horizon: int = 80
    """Steps that it looks ahead to carry a plan through a place too narrow to stop in."""
    commit_time: float = 0.2
    """Least seconds ahead that a successor leaves unchanged: room for solver and transport."""
    sensing_range: float | None = None
    """Metres from the centre of mass within which every obstacle is known; None for all."""
    search_limit: int = 150_000
    """Poses that one route search may expand before it gives up."""
    reverse_cost: float = 1.2
    """Metres forwards, at the same speed, that one metre in reverse is worth."""
    direction_change_cost: float = 1.6
    """Turning radii of driving that it is worth to avoid a change of direction."""
    stop_cost: float = 1.0
    """Turning radii of driving that it is worth to avoid a stop to turn the wheels."""

    @property
    def longest_horizon(self) -> int:
        """The most certified steps that a plan adds to what is committed."""
        return max(self.horizon, self.pinch_horizon)

    def __post_init__(self) -> None:
        if self.solver not in SOLVERS:
            raise InputError(f"solver: must be one of {', '.join(SOLVERS)}, not {self.solver!r}")
        if not 10 <= self.horizon <= MAX_HORIZON:
            raise InputError(f"horizon: must be 10 to {MAX_HORIZON} steps, not {self.horizon}")
        if not 0 <= self.pinch_horizon <= MAX_HORIZON:
            raise InputError(f"pinch_horizon: must be 0 to {MAX_HORIZON}, not {self.pinch_horizon}")
        if not 0.01 <= self.commit_time <= 2:
            raise InputError(f"commit_time: must be 0.01 to 2 s, not {self.commit_time:g}")
        if self.sensing_range is not None and not self.sensing_range > 0:
            raise InputError(f"sensing_range: must be positive, not {self.sensing_range:g}")
        if not 1 <= self.search_limit <= 2_000_000:
            raise InputError(f"search_limit: must be 1 to 2,000,000, not {self.search_limit}")
        for name, (least, _) in COSTS.items():
            if not least <= getattr(self, name) <= MAX_COST:
                raise InputError(f"{name}: must be {least} to 1,000, not {getattr(self, name):g}")
