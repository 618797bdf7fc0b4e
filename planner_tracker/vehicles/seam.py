"""The one place that knows which vehicle models there are. All else asks `model_of`."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, Protocol

from planner_tracker.specs.kinematic import KinematicVehicle
from planner_tracker.specs.tyre import Footprint, Vehicle
from planner_tracker.vehicles.plant_seam import Plant

if TYPE_CHECKING:
    from planner_tracker.motion.continuity import OdometryErrors
    from planner_tracker.motion.effects import Effects
    from planner_tracker.motion.options import PlannerOptions
    from planner_tracker.motion.states import Command, TrackerOptions, TrackerState
    from planner_tracker.vehicles.audit_seam import Examiner, Find
    from planner_tracker.vehicles.planning_seam import Motions
    from planner_tracker.vehicles.record_seam import Gauge
    from planner_tracker.vehicles.sight_seam import Gate
    from planner_tracker.vehicles.sketch import Sketcher
    from planner_tracker.vehicles.tracking_seam import Control, OdometryLimits

_MODELS = {
    Vehicle: ("planner_tracker.vehicles.tyre.model", "TyreModel"),
    KinematicVehicle: ("planner_tracker.vehicles.kinematic.model", "KinematicModel"),
}


class Model(Protocol):
    """A certificate's vehicle, as the code that both models share sees it.

    A state is (x, y, yaw, yaw rate, vx, vy) of the reference point, in SI units.
    """

    name: str
    """As a spec's `model` gives it."""
    reference_offset: float
    """Metres by which the reference point is ahead of the rear axle's middle."""
    reference_point: str
    """Its name: "centre of mass" or "rear axle"."""
    footprint: Footprint
    """Around the reference point."""
    odometry_errors: OdometryErrors
    plan_type: type
    """Of what its planner publishes."""
    commands_speed: bool
    """Whether the proof is about a command's `speed`, and not about its `acceleration`."""
    watchdog_period: float
    """The most seconds between two calls of the tracker's `tick`."""

    def state_of(self, values: Iterable[float]) -> tuple[float, ...]:
        """The state that the model reads from a sample; what it ignores is 0.

        A model that needs no more also takes (x, y, yaw, speed). Raises InputError otherwise.
        """

    def odometry_limits(self, options: TrackerOptions) -> OdometryLimits: ...

    def control(self, options: TrackerOptions) -> Control:
        """A new control law, for one tracker."""

    def motions(self, options: PlannerOptions) -> Motions:
        """The model's part of a new planner."""

    def gate(self, obstacle_speed: float, contact_speed: float) -> Gate:
        """What keeps its plans in space that scans show free. Raises InputError if it has none."""

    def localisation(self, seconds: float) -> tuple[float, float, float]:
        """Its error in metres on each axis and in radians, and the metres from the vehicle within
        which a plan ends that expires in so many seconds. Raises InputError if none can expire."""

    def expiring(self, plan: Any, now: float, until: float) -> Any:
        """The plan, to be driven no later than `until`. Only after `localisation` has answered."""

    def outgoing(self, command: Command) -> Command:
        """The control's command as the vehicle must get it."""

    def inputs(self, command: Command) -> tuple[float, float]:
        """The steering, and the speed or the acceleration: what the vehicle must obey."""

    def brake(self, steering: float) -> tuple[float, float]:
        """The inputs with which a vehicle stops itself when no command comes."""

    def examiner(self, find: Find) -> Examiner:
        """What audits one recorded drive."""

    def sketcher(self) -> Sketcher:
        """What tells where a plan goes from here, and the room that it keeps."""

    def has_run_out(self, plan: Any, state: TrackerState, time: float) -> bool:
        """Whether a tracker in this state will move no more on this plan."""

    def gauge(self, estimated: bool, cover: str) -> Gauge:
        """A new judge of one drive. `cover` is the word for what backs the certificate's bound.

        With `estimated`, the states are odometry, and each limit allows for its error.
        """

    def plant(
        self, start: Sequence[float], time: float = 0.0, effects: Effects | None = None
    ) -> Plant:
        """A simulated vehicle at rest, with its reference point at `start`: (x, y, yaw)."""

    def worst_case(
        self, effects: Effects, trials: int, new_tracker: Callable[[Any], Any]
    ) -> tuple[list[str], list[str]]:
        """Search for an escape: the lines of a report, and a sentence for each one found.

        `new_tracker` makes a tracker from a certificate.
        """


def model_of(certificate: Any) -> Model:
    """The model of a vehicle's certificate. Raises InputError for that of another system."""
    module, name = _MODELS[type(certificate.vehicle)]
    return getattr(importlib.import_module(module), name)(certificate)
