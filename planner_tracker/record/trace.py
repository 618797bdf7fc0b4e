"""The record of a drive, which `simulate`, `run` and `audit` fill and the report reads."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from planner_tracker.certificate import Certificate, Vector
from planner_tracker.motion.plan import Phase, Plan
from planner_tracker.motion.states import TrackerState
from planner_tracker.vehicles.tyre.tracking.envelope import envelope_of

if TYPE_CHECKING:
    from planner_tracker.scenario import Goal
    from planner_tracker.world import World

COLUMNS = (
    *("t", "x", "y", "yaw", "yaw_rate", "vx", "vy", "steering", "acceleration"),
    *("steering_command", "phase", "tracker_state"),
    *("plan_x", "plan_y", "plan_yaw", "plan_turn_rate", "plan_speed"),
    *("e1", "e2", "e3", "e4", "e5", "e6", "position_error", "level"),
    *("position_limit", "heading_limit"),
)
"""Of each sample. `plan_x` and `plan_y` are where the centre of mass should be."""

NO_PLAN = -1
"""In the `phase` column while the tracker follows no plan; the plan's columns are then NaN."""
PHASE_NAMES = {NO_PLAN: "no_plan", **{int(phase): phase.name.lower() for phase in Phase}}
STATES = tuple(TrackerState)
"""The `tracker_state` column indexes this."""
REST_SPEED = 0.05
"""m/s below which a drive has ended at rest, besides the estimate's error."""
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
        certificate: Certificate,
        world: World | None = None,
        goal: Goal | None = None,
        source: str = "simulate",
        estimated: bool = False,
    ) -> None:
        self.certificate, self.world, self.goal = certificate, world, goal
        self.source, self.estimated = source, estimated
        self.envelope = envelope_of(certificate)
        self.level_limit = certificate.measured_level_limit if estimated else 1.0
        self.events: list[Event] = []
        self.plans: list[tuple[float, Plan]] = []
        """Plans with the time of each, thinned to at most about a thousand."""
        self.solve_times: list[tuple[float, float]] = []
        """(t, seconds) of each solve."""
        self.sightings: dict[int, float] = {}
        """When each obstacle, by its index in `world.obstacles`, became known, if not at once."""
        self.notes: list[str] = []
        """Sentences that a reader of the results should see."""
        self.details: dict[str, Any] = {}
        """More keys for summary.json."""
        self.entries: list[tuple[float, float]] = []
        """E₀'s level and the funnel's level at each start of a certified phase."""
        self._values = array("d")
        self._clearance = np.empty(0)
        self._followed: Plan | None = None
        self._known: World | None = None
        self._unseen = {id(one): n for n, one in enumerate(world.obstacles if world else ())}
        self._phase = NO_PLAN
        self._plan_gap = 0.0
        self._latest: dict[str, str] = {}
        unsure = certificate.vehicle.uncertainty
        self._slack = (math.sqrt(2) * unsure.position, unsure.yaw) if estimated else (0.0, 0.0)

    def __len__(self) -> int:
        return len(self._values) // len(COLUMNS)

    def __getitem__(self, column: str) -> Vector:
        """A copy of one of COLUMNS, or `clearance`: metres from the footprint to any obstacle."""
        if column != "clearance":
            return np.array(self._values[COLUMNS.index(column) :: len(COLUMNS)])
        if self.world is None:
            return np.full(len(self), math.nan)
        if len(self._clearance) != len(self):
            poses = np.column_stack([self["x"], self["y"], self["yaw"]])
            self._clearance = self.world.clearance(poses, self.certificate.vehicle.footprint)
        return self._clearance

    def add_sample(
        self,
        t: float,
        state: Sequence[float],
        steering: float,
        acceleration: float,
        plan: Plan | None,
        tracker_state: TrackerState,
        wheel_angle: float | None = None,
    ) -> None:
        """Record a finite state, the commands that act on it, and its error against `plan`.

        `plan` is the one that the tracker follows, so None while it is halted. `wheel_angle` is
        the true steering angle, where that is known.
        """
        escaped = tracker_state in (TrackerState.LEFT_FUNNEL, TrackerState.LEFT_ENVELOPE)
        # The sample at which the tracker gives a plan up is still measured against that plan.
        plan = self._followed if plan is None and escaped else plan
        self._followed = None if escaped else plan
        phase = NO_PLAN
        against: tuple[float, ...] = (math.nan,) * 15
        if plan is not None and t >= plan.start:
            certificate, at = self.certificate, plan.at(t)
            whole = state if wheel_angle is None else (*state, wheel_angle)
            error = certificate.error(whole[: len(certificate.error_bounds)], at.x_hat, at.u_hat)
            phase, level = at.phase, math.nan
            if phase == Phase.CERTIFIED:
                level = certificate.level(at.elapsed, error, at.x_hat, at.u_hat)
                if self._phase == Phase.RUN_UP:
                    self.entries.append((self._entry_level(error, at.u_hat), level))
            e, reach = error[:6].tolist(), certificate.vehicle.l_rear
            against = (
                *(at.x + reach * math.cos(at.yaw), at.y + reach * math.sin(at.yaw), at.yaw),
                *(*at.u_hat, *e, math.hypot(e[0], e[1]), level),
                *((math.nan,) * 2 if phase == Phase.REST else self._limits(plan, t)),
            )
        self._phase = phase
        angle = steering if wheel_angle is None else wheel_angle
        row = (t, *state, angle, acceleration, steering, phase, STATES.index(tracker_state))
        self._values.extend((*row, *against))

    def _limits(self, plan: Plan, t: float) -> tuple[float, float]:
        position, heading = self.envelope.margins_at(plan, t)
        return position + self._slack[0], heading + self._slack[1]

    def _entry_level(self, error: Vector, u_hat: tuple[float, float]) -> float:
        """E₀'s level of the error against the run-up's last input, before the planner's step."""
        car = self.certificate.vehicle
        turn_rate, speed = u_hat
        step = (0.0, 0.0, 0.0, turn_rate, speed - car.min_speed, car.l_rear * turn_rate)
        return self.certificate.initial_level(error[:6] + step)

    def add_plan(self, t: float, plan: Plan) -> None:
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
        outside = (position > self["position_limit"]) | (heading > self["heading_limit"])
        certified = phase == Phase.CERTIFIED
        spans = np.diff(t, append=t[-1:])
        cover = "proof" if certificate.exact else "approximation (not proved)"
        phases = {
            PHASE_NAMES[which]: {
                "covered_by": cover if which == Phase.CERTIFIED else "envelope (not proved)",
                "duration": float(spans[phase == which].sum()),
                "max_position_error": _largest(position[phase == which]),
                "position_limit": _largest(self["position_limit"][phase == which]),
                "max_heading_error": _largest(heading[phase == which]),
                "heading_limit": _largest(self["heading_limit"][phase == which]),
            }
            for which in (Phase.RUN_UP, Phase.CERTIFIED, Phase.BRAKING)
        }
        clearance = self["clearance"]
        collided = None if self.world is None else bool((clearance <= 0).any())
        escapes = t[certified & (outside | (level > self.level_limit))]
        solves = np.array([seconds for _, seconds in self.solve_times])
        lowest = _largest(-clearance)
        return {
            "source": self.source,
            "certificate": certificate.name,
            "reached_goal": self._reached_goal(),
            "collided": collided,
            "min_clearance": None if lowest is None else -lowest,
            "max_position_error": _largest(position[certified]) or 0.0,
            "position_bound": certificate.position_bound,
            "within_bound": not (outside & certified).any(),
            "within_funnel": not (level > self.level_limit).any(),
            "within_envelope": not (outside & ~certified).any(),
            "first_escape": float(escapes[0]) if len(escapes) else None,
            "max_level": _largest(level),
            "errors_are_of": "estimate" if self.estimated else "true state",
            "phases": phases,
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

    def _reached_goal(self) -> bool | None:
        if self.goal is None:
            return None
        if not len(self):
            return False
        _, x, y, _, _, vx, vy = self._values[-len(COLUMNS) :][:7]
        slack = 2 * self.certificate.vehicle.uncertainty.velocity if self.estimated else 0.0
        return self.goal.contains(x, y) and math.hypot(vx, vy) <= REST_SPEED + slack


def _largest(values: Vector) -> float | None:
    finite = values[np.isfinite(values)]
    return float(finite.max()) if len(finite) else None
