"""Planner, tracker and plant in one process, on simulated time."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace

from planner_tracker.certificate import Certificate
from planner_tracker.errors import InputError
from planner_tracker.motion.effects import Effects
from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.states import TrackerOptions
from planner_tracker.planning.planner import Planner
from planner_tracker.record.trace import Drive
from planner_tracker.scenario import Scenario
from planner_tracker.simulation.ending import Ending
from planner_tracker.tracking.tracker import Tracker
from planner_tracker.vehicles.tyre.simulation.plant import Plant
from planner_tracker.world import Sensor

RECORD_PERIOD = 0.01
MAX_TIME = 7200.0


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

    def __post_init__(self) -> None:
        if not 0 < self.max_time <= MAX_TIME:
            raise InputError(f"max-time: must be above 0 and at most {MAX_TIME:g} s")
        if not self.planner_dies_at >= 0:
            raise InputError("planner-dies-at: must be 0 or more seconds")


class Simulation:
    """One drive. Its parts are attributes, which may be replaced before `run`."""

    def __init__(
        self, certificate: Certificate, scenario: Scenario, options: SimulationOptions | None = None
    ) -> None:
        self.scenario = scenario
        self.options = options = options or SimulationOptions()
        try:
            self.planner = Planner(
                certificate, replace(options.planner, sensing_range=scenario.sensing_range)
            )
        except InputError as error:
            raise InputError(f"{scenario.source}: {error}") from None
        self.tracker = Tracker(certificate, options.tracker)
        self.plant = Plant(certificate, scenario.start, effects=options.effects)
        self.sensor = Sensor(scenario.world, scenario.sensing_range)
        self.drive = Drive(certificate, scenario.world, scenario.goal)
        self.drive.notes += [*scenario.warnings, *self.tracker.notes, *self.plant.notes]
        self.drive.details.update(scenario=scenario.source, effects=asdict(options.effects))
        self._finished_at = math.inf

    def run(self, on_step: Callable[[float], None] | None = None) -> Drive:
        """Drive until nothing more will happen. `on_step(t)` is called after each planner step."""
        plant, tracker, drive = self.plant, self.tracker, self.drive
        self.planner.set_goal(self.scenario.goal)
        periods = (plant.period, drive.certificate.sample_time, RECORD_PERIOD)
        counts, ending, estimate = [0, 0, 0], Ending(), tuple(plant.state)
        while True:
            # Rounded products, not sums, so that instants which should coincide do.
            due = [round(count * period, 9) for count, period in zip(counts, periods, strict=True)]
            t = min(due)
            sample, step, record = happening = [time == t for time in due]
            counts = [count + now for count, now in zip(counts, happening, strict=True)]
            plant.advance(t)
            if sample:
                estimate = plant.measure()
            if step:
                self._plan(t, estimate)
                if on_step:
                    on_step(t)
            if sample:
                # The monitor is told of the longest delay that the plant may add.
                command = tracker.update(t, estimate, t + plant.sizes.delay)
                plant.apply(command.steering, command.acceleration, t)
                plant.plan, state = tracker.plan, tracker.state
                drive.add_state(t, "tracker", state.value, tracker.message, state.halted)
            if record:
                inputs = (plant.steering_command, plant.acceleration)
                drive.add_sample(
                    t, plant.state, *inputs, tracker.plan, tracker.state, plant.wheel_angle
                )
                if ending.reached(t, plant.state[4], t >= self._finished_at, tracker.state.halted):
                    return drive
                if t >= self.options.max_time:
                    drive.add_state(t, "simulation", "out_of_time", f"gave up after {t:g} s", True)
                    return drive

    def _plan(self, t: float, estimate: tuple[float, ...]) -> None:
        planner, tracker, drive = self.planner, self.tracker, self.drive
        if t >= self.options.planner_dies_at:
            drive.add_state(t, "planner", "dead", "the planner was ended on purpose", True)
            self._finished_at = tracker.plan.end if tracker.plan else t
            return
        known = self.sensor.sense(*self.plant.state[:2])
        drive.add_sightings(t, known)
        planner.set_world(known)
        if tracker.state.halted:
            planner.reset()
        plan = planner.step(t, estimate)
        tracker.set_plan(plan, t + self.plant.sizes.delay)
        if not tracker.state.halted:
            planner.search()
            status = planner.status
            drive.add_plan(t, plan)
            drive.add_state(t, "planner", status.state.value, status.message, status.failed)
        self._finished_at = plan.end if planner.status.finished else math.inf
        if planner.solve_time is not None:
            drive.solve_times.append((t, planner.solve_time))


def simulate(
    certificate: Certificate, scenario: Scenario, options: SimulationOptions | None = None
) -> Drive:
    """Drive a scenario and return its record."""
    return Simulation(certificate, scenario, options).run()
