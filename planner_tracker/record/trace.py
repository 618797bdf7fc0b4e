"""The record of a drive, which `simulate`, `run` and `audit` fill and the report reads."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from planner_tracker.certificate import Vector
from planner_tracker.certificate.trust import objection
from planner_tracker.motion.plan import Phase
from planner_tracker.motion.states import Command, TrackerState
from planner_tracker.record.scans import ScanRecord
from planner_tracker.vehicles.plant_seam import Plant
from planner_tracker.vehicles.record_seam import AGAINST, NO_PLAN
from planner_tracker.vehicles.seam import model_of
from planner_tracker.vehicles.tyre.tracking.envelope import Envelope, envelope_of
from planner_tracker.world.moving import clearance_from

if TYPE_CHECKING:
    from planner_tracker.scenario import Goal
    from planner_tracker.world import World

COLUMNS = (
    *("t", "x", "y", "yaw", "yaw_rate", "vx", "vy", "steering", "acceleration"),
    *("steering_command", "phase", "tracker_state"),
    *AGAINST,
)
"""Of each sample. A model may add its own; `Drive.columns` has them all."""

PHASE_NAMES = {NO_PLAN: "no_plan", **{int(phase): phase.name.lower() for phase in Phase}}
STATES = tuple(TrackerState)
"""The `tracker_state` column indexes this."""
REST_SPEED = 0.05
"""m/s below which a vehicle of any model may count as at rest."""
MAX_EVENTS = 10_000


class Event(NamedTuple):
    """Something that happened at time `t`. A `fault` is a broken assumption or a failure."""

    t: float
    source: str
    name: str
    message: str
    fault: bool = False


class Drive:
    """Samples, events and plans of one drive. Times are seconds on the drive's own clock.

    With `estimated`, the states are a real vehicle's odometry, not a simulation's truth, and
    every limit allows for the estimate's error.
    """

    def __init__(
        self,
        certificate: Any,
        world: World | None = None,
        goal: Goal | None = None,
        source: str = "simulate",
        estimated: bool = False,
    ) -> None:
        self.certificate, self.world, self.goal = certificate, world, goal
        self.source, self.estimated = source, estimated
        self.earlier_goals: tuple[Goal, ...] = ()
        """To rest in, in order, before `goal`."""
        self.model = model_of(certificate)
        self.cover = _cover(certificate)
        """What backs the bound: "proof" only if `verify` accepts the certificate."""
        self.gauge = self.model.gauge(estimated, self.cover)
        self.columns = (*COLUMNS, *self.gauge.columns)
        self.phase_names = PHASE_NAMES | {n: one.name for n, one in self.gauge.phases.items()}
        self.level_limit = self.gauge.level_limit
        self.events: list[Event] = []
        self.plans: list[tuple[float, Any]] = []
        """Plans with the time of each, thinned to at most about a thousand."""
        self.solve_times: list[tuple[float, float]] = []
        """(t, seconds) of each solve."""
        self.sightings: dict[int, float] = {}
        """When each obstacle, by its index in `world.obstacles`, became known, if not at once."""
        self.scans = ScanRecord()
        self.notes: list[str] = []
        """Sentences that a reader of the results should see."""
        self.details: dict[str, Any] = {}
        """More keys for summary.json."""
        self.entries = self.gauge.entries
        """E₀'s level and the funnel's level at each start of a certified phase."""
        self._values = array("d")
        self._clearance = np.empty(0)
        self._known: World | None = None
        self._unseen = {id(one): n for n, one in enumerate(world.obstacles if world else ())}
        self._plan_gap = 0.0
        self._latest: dict[str, str] = {}

    @property
    def envelope(self) -> Envelope:
        """For a tyre-model certificate: the margins of its run-up and braking."""
        return envelope_of(self.certificate)

    def __len__(self) -> int:
        return len(self._values) // len(self.columns)

    def __getitem__(self, column: str) -> Vector:
        """A copy of one of `columns`, or `clearance`: metres from the footprint to any obstacle."""
        if column != "clearance":
            return np.array(self._values[self.columns.index(column) :: len(self.columns)])
        if self.world is None:
            return np.full(len(self), math.nan)
        if len(self._clearance) != len(self):
            poses = np.column_stack([self["x"], self["y"], self["yaw"]])
            self._clearance = self.world.clearance(poses, self.model.footprint)
            if self.scans.moving:
                apart, resting = self._from_moving()
                self._clearance = np.minimum(self._clearance, np.where(resting, np.inf, apart))
        return self._clearance

    def _from_moving(self) -> tuple[Vector, np.ndarray]:
        """Metres to the nearest moving disc, and whether the vehicle rests, which excuses it."""
        poses = np.column_stack([self["x"], self["y"], self["yaw"]])
        apart = clearance_from(self.scans.moving, self["t"], poses, self.model.footprint)
        return apart, np.abs(self["vx"]) <= self.scans.contact_speed

    def add_sample(
        self,
        t: float,
        state: Sequence[float],
        steering: float,
        acceleration: float,
        plan: Any,
        tracker_state: TrackerState,
        wheel_angle: float | None = None,
        command: Command | None = None,
        frame_error: Sequence[float] = (),
    ) -> None:
        """Record a finite state, the commands that act on it, and its error against `plan`.

        `plan` is the tracker's `course`, and `command` its latest, stamped on the clock of `t`.
        `wheel_angle` is the true steering angle, where that is known. The state is in the map,
        and `frame_error` beyond its (x, y, yaw) in the frame that the plan is followed in.
        """
        own = state
        if any(frame_error):
            own = (*(state[axis] - frame_error[axis] for axis in range(3)), *state[3:])
        phase, against = self.gauge.measure(t, own, wheel_angle, plan, tracker_state, command)
        angle = steering if wheel_angle is None else wheel_angle
        row = (t, *state, angle, acceleration, steering, phase, STATES.index(tracker_state))
        self._values.extend((*row, *against))

    def add_plant(
        self, t: float, plant: Plant, plan: Any, state: TrackerState, command: Command | None
    ) -> None:
        """`add_sample` for a simulated vehicle."""
        inputs = (plant.steering_command, plant.acceleration)
        self.add_sample(
            t, plant.state, *inputs, plan, state, plant.wheel_angle, command, plant.frame_error
        )

    def add_plan(self, t: float, plan: Any) -> None:
        """Keep a plan for the replay. Long drives keep fewer, and always the last."""
        if len(self.plans) > 1 and self.plans[-1][0] - self.plans[-2][0] < self._plan_gap:
            self.plans.pop()
        self.plans.append((t, plan))
        if len(self.plans) > 1000:
            self.plans = self.plans[::2]
            self._plan_gap = (t - self.plans[0][0]) / len(self.plans)

    def add_sightings(self, t: float, known: World) -> None:
        """Note which of the world's obstacles a sensor has revealed since the last call."""
        if known is not self._known:
            for obstacle in known.obstacles:
                index = self._unseen.pop(id(obstacle), None)
                if index is not None and self._known is not None:
                    self.sightings[index] = t
            self._known = known

    def add_state(self, t: float, source: str, name: str, message: str, fault: bool) -> None:
        """Record an event if the named state of `source`, such as "tracker", has changed."""
        if self._latest.get(source) != name and len(self.events) < MAX_EVENTS:
            self._latest[source] = name
            self.events.append(Event(t, source, name, message, fault))

    def summary(self) -> dict[str, Any]:
        """The content of summary.json; docs/simulation.md explains each key. None is unknown."""
        certificate, t, phase = self.certificate, self["t"], self["phase"]
        position, heading, level = self["position_error"], np.abs(self["e3"]), self["level"]
        gauge = self.gauge
        outside = gauge.outside(self.__getitem__)
        claimed = np.isin(phase, [n for n, one in gauge.phases.items() if not one.envelope])
        certified = phase == Phase.CERTIFIED
        spans = np.diff(t, append=t[-1:])
        phases = {
            cover.name: {
                "covered_by": cover.covered_by,
                "duration": float(spans[phase == which].sum()),
                "max_position_error": _largest(position[phase == which]),
                "position_limit": _largest(self["position_limit"][phase == which]),
                "max_heading_error": _largest(heading[phase == which]),
                "heading_limit": _largest(self["heading_limit"][phase == which]),
            }
            for which, cover in gauge.phases.items()
        }
        clearance = self["clearance"]
        collided = None if self.world is None else bool((clearance <= 0).any())
        escapes = t[claimed & (outside | (level > self.level_limit))]
        solves = np.array([seconds for _, seconds in self.solve_times])
        lowest, reached = _largest(-clearance), self._goals_reached()
        return {
            "source": self.source,
            "certificate": certificate.name,
            "model": self.model.name,
            "reached_goal": None if self.goal is None else reached > len(self.earlier_goals),
            "goals_reached": reached,
            "collided": collided,
            "min_clearance": None if lowest is None else -lowest,
            **self._of_the_lidar(),
            "max_position_error": _largest(position[certified]) or 0.0,
            "position_bound": certificate.position_bound,
            "within_bound": not (outside & claimed).any(),
            "within_funnel": not (level > self.level_limit).any(),
            "within_envelope": not (outside & ~claimed).any(),
            "first_escape": float(escapes[0]) if len(escapes) else None,
            "max_level": _largest(level),
            "errors_are_of": "estimate" if self.estimated else "true state",
            "phases": phases,
            **gauge.summary(self.__getitem__),
            "entries": [{"initial_set_level": e0, "level": v} for e0, v in self.entries],
            "duration": float(spans.sum()),
            "distance": float(np.hypot(np.diff(self["x"]), np.diff(self["y"])).sum()),
            "solve_time": {
                name: float(np.percentile(solves, rank)) if len(solves) else None
                for name, rank in (("median", 50), ("p99", 99), ("max", 100))
            },
            "covers": certificate.covers,
            "events": [event._asdict() for event in self.events],
            "notes": self.notes,
            **self.details,
        }

    def _of_the_lidar(self) -> dict[str, Any]:
        figures: dict[str, Any] = {"scans": self.scans.count} if self.scans.count else {}
        if self.scans.moving:
            apart, resting = self._from_moving()
            figures["touched_at_rest"] = bool((resting & (apart <= 0)).any())
        return figures

    def _goals_reached(self) -> int:
        """How many the vehicle rested in, in order. It must end the drive in the last."""
        if self.goal is None or not len(self):
            return 0
        resting = np.hypot(self["vx"], self["vy"]) <= self.gauge.rest_speed
        poses = np.column_stack([self["x"], self["y"], self["yaw"]])
        poses = poses[resting, : 3 if self.gauge.uses_heading else 2]
        count, earlier = 0, self.earlier_goals
        for pose in poses.tolist() if earlier else ():
            while count < len(earlier) and earlier[count].contains(*pose):
                count += 1
        return count + bool(
            count == len(earlier) and resting[-1] and self.goal.contains(*poses[-1])
        )


def _cover(certificate: Any) -> str:
    if objection(certificate):
        return "a certificate that verify refuses (not proved)"
    return "proof" if certificate.exact else "approximation (not proved)"


def _largest(values: Vector) -> float | None:
    finite = values[np.isfinite(values)]
    return float(finite.max()) if len(finite) else None
