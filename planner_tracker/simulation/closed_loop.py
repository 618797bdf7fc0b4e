"""Planner, tracker and plant in one process, on simulated time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from typing import cast

from planner_tracker.certificate.loading import AnyCertificate
from planner_tracker.driver import planner_for, replan
from planner_tracker.errors import InputError
from planner_tracker.motion.effects import Effects
from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.states import Command, TrackerOptions
from planner_tracker.planning.following import MapFollower, inverse
from planner_tracker.planning.seeing import SeeingPlanner
from planner_tracker.record.scans import ScanRecord
from planner_tracker.record.trace import Drive
from planner_tracker.scenario import Scenario
from planner_tracker.simulation.drift import DriftingPlant
from planner_tracker.simulation.ending import Ending
from planner_tracker.simulation.lidar import SimulatedLidar
from planner_tracker.tracking.tracker import Tracker
from planner_tracker.vehicles.plant_seam import Plant
from planner_tracker.world import Sensor
from planner_tracker.world.scans import Lidar

RECORD_PERIOD = 0.01
MAX_TIME = 7200.0
MISHAPS = (
    "planner_dies_at",
    "stop_at",
    "resume_at",
    "odometry_lost_at",
    "odometry_lost_for",
    "scans_lost_at",
)
"""The options that time an interruption."""


@dataclass(frozen=True)
class SimulationOptions:
    """The same options, certificate and scenario give the same drive."""

    effects: Effects = field(default_factory=Effects)
    planner: PlannerOptions = field(default_factory=PlannerOptions)
    tracker: TrackerOptions = field(default_factory=TrackerOptions)
    max_time: float = 600.0
    """Simulated seconds after which the drive is given up."""
    planner_dies_at: float = math.inf
    """From this time on, the planner does nothing."""
    stop_at: float = math.inf
    resume_at: float = math.inf
    """When a user asks the tracker to stop, and to drive on."""
    odometry_lost_at: float = math.inf
    odometry_lost_for: float = math.inf
    """No sample is delivered from that time on, for so many seconds."""
    record_period: float = RECORD_PERIOD
    scans_lost_at: float = math.inf
    """No scan is delivered from that time on."""
    drift: float | None = None
    """The share of its distance by which the odometry drifts. The map's frame is then followed."""

    def __post_init__(self) -> None:
        if not 0 < self.max_time <= MAX_TIME:
            raise InputError(f"max-time: must be above 0 and at most {MAX_TIME:g} s")
        for name in MISHAPS:
            if not getattr(self, name) >= 0:
                raise InputError(f"{name.replace('_', '-')}: must be 0 or more seconds")
        if not 0 <= (self.drift or 0) <= 0.2:
            raise InputError("drift: must be from 0 to 0.2")
        if not 1e-3 <= self.record_period <= 0.02:
            raise InputError("record-period: must be from 0.001 to 0.02 s")


class Simulation:
    """One drive. Its parts are attributes, which may be replaced before `run`."""

    def __init__(
        self,
        certificate: AnyCertificate,
        scenario: Scenario,
        options: SimulationOptions | None = None,
    ) -> None:
        self.scenario = scenario
        self.options = options = options or SimulationOptions()
        self.tracker = Tracker(certificate, options.tracker)
        self.plant = self.tracker.model.plant(scenario.start, effects=options.effects)
        self.planner = planner_for(certificate, scenario, options.planner)
        self.planner.set_goals(scenario.goals)
        self.sensor = Sensor(scenario.known_world, scenario.sensing_range)
        self.drive = drive = Drive(certificate, scenario.world, scenario.goal)
        drive.earlier_goals = scenario.earlier_goals
        drive.notes += [*scenario.warnings, *self.planner.warnings]
        drive.notes += [*self.tracker.notes, *self.plant.notes]
        drive.details.update(scenario=scenario.source, effects=asdict(options.effects))
        self.lidar = SimulatedLidar(scenario, options.effects) if scenario.lidar else None
        if scenario.lidar:
            drive.scans = ScanRecord(scenario.moving, scenario.lidar.trust.contact_speed)
            drive.notes += self.planner.assumptions(scenario.lidar)
        elif options.scans_lost_at < math.inf:
            raise InputError(f"scans-lost-at: {scenario.source} has no `lidar`")
        self.follower = self._localiser = None
        model = self.tracker.model
        if options.drift is not None or (scenario.lidar and any(self.plant.frame_error)):
            self.follower = MapFollower(certificate, (scenario.lidar or Lidar()).trust)
            errors = model.localisation(0.0)[:2]
            self._localiser = DriftingPlant(self.plant, options.drift or 0, errors, options.effects)
            self.plant = cast(Plant, self._localiser)
        self._finished_at = math.inf
        self._clock = -math.inf
        """The latest time that the tracker was told. It runs ahead by the longest delay."""
        self._lost = False
        requests = ((options.stop_at, "stop"), (options.resume_at, "resume"))
        self._requests = sorted(request for request in requests if request[0] < math.inf)

    def run(self, on_step: Callable[[float], None] | None = None) -> Drive:
        """Drive until nothing more will happen. `on_step(t)` is called after each planner step."""
        plant, tracker, drive, options = self.plant, self.tracker, self.drive, self.options
        self.planner.set_goals(self.scenario.goals)
        periods = [plant.period, drive.certificate.sample_time, options.record_period]
        periods.append(tracker.model.watchdog_period)
        lost_from = options.odometry_lost_at
        lost_until = lost_from + options.odometry_lost_for
        counts, ending = [0, 0, 0, 0], Ending()
        due = [0.0, 0.0, 0.0, 0.0 if lost_from < math.inf else math.inf]
        estimate: Sequence[float] = plant.state
        while True:
            t = min(due)
            sample, step, record, watch = happening = [time == t for time in due]
            for which, now in enumerate(happening):
                if now:
                    # Rounded products, not sums, so that instants which should coincide do.
                    counts[which] += 1
                    due[which] = round(counts[which] * periods[which], 9)
            plant.advance(t)
            while self._requests and self._requests[0][0] <= t:
                getattr(tracker, self._requests.pop(0)[1])()
            if sample:
                estimate, self._lost = plant.measure(), lost_from <= t < lost_until
                self._sense(t, estimate)
            if self._lost:
                if watch and t >= self._clock:
                    self._obey(t, tracker.tick(t))
            elif sample:
                self._obey(t, tracker.update(t, estimate, self._arrival(t)))
            # As between nodes, a sample is answered before the plan that is made from it comes.
            if step:
                self._plan(t, estimate)
                if on_step:
                    on_step(t)
            if record:
                drive.add_plant(t, plant, tracker.course, tracker.state, tracker.command)
                awaited = bool(self._requests) or (self._lost and lost_until < math.inf)
                stuck = (tracker.state.halted or self._lost) and not awaited
                if ending.reached(t, plant.state[4], t >= self._finished_at, stuck):
                    return drive
                if t >= options.max_time:
                    drive.add_state(t, "simulation", "out_of_time", f"gave up after {t:g} s", True)
                    return drive

    def _sense(self, t: float, estimate: Sequence[float]) -> None:
        planner, lidar = self.planner, self.lidar
        if lidar is None or not isinstance(planner, SeeingPlanner):
            return
        if not self._lost:
            planner.locate(t, self.tracker.model.state_of(estimate))
        if (swept := lidar.follow(t, self.plant.state)) and t < self.options.scans_lost_at:
            scan = lidar.lidar.scan(*swept)
            planner.sight.take(scan)
            self.drive.scans.add(scan)

    def _arrival(self, t: float) -> float:
        """The monitor is told of the longest delay that the plant may add."""
        self._clock = t + self.plant.sizes.delay
        return self._clock

    def _obey(self, t: float, command: Command | None) -> None:
        tracker, state = self.tracker, self.tracker.state
        if command is not None:
            self.plant.apply(*tracker.model.inputs(command), t)
            self.plant.plan = tracker.course
        self.drive.add_state(t, "tracker", state.value, tracker.message, state.halted)

    def _plan(self, t: float, estimate: Sequence[float]) -> None:
        planner, tracker, drive = self.planner, self.tracker, self.drive
        if t >= self.options.planner_dies_at:
            drive.add_state(t, "planner", "dead", "the planner was ended on purpose", True)
            over = tracker.model.has_run_out(tracker.plan, tracker.state, t)
            self._finished_at = min(self._finished_at, t) if over else math.inf
            return
        if self._lost:
            return
        known = self.sensor.sense(*self.plant.state[:2])
        drive.add_sightings(t, known)
        if (follower := self.follower) and self._localiser:
            follower.follow(inverse(self._localiser.localise()), *estimate[:2])
            follower.serve(planner, known)
            planner.move_goals(map(follower.goal, self.scenario.goals))
        else:
            planner.set_world(known)
        plan = replan(planner, tracker, t, estimate, self._arrival(t))
        if follower:
            follower.review(planner, t)
        if not tracker.state.halted:
            status = planner.status
            drive.add_plan(t, plan)
            drive.add_state(t, "planner", status.state.value, status.message, status.failed)
        self._finished_at = planner.finished_at
        if planner.solve_time is not None:
            drive.solve_times.append((t, planner.solve_time))


def simulate(
    certificate: AnyCertificate, scenario: Scenario, options: SimulationOptions | None = None
) -> Drive:
    """Drive a scenario and return its record."""
    return Simulation(certificate, scenario, options).run()
