"""The pieces that plans are built from: a run-up, certified arcs and a stop."""

from __future__ import annotations

import math
from collections.abc import Iterable

from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.plan import Phase, Segment
from planner_tracker.vehicles.tyre.planning.margins import Inflation

_INSIDE = 1 - 1e-9
"""Share of a step limit that is used, so that rounding cannot carry a difference past it."""


class Manoeuvres:
    """Builds segments for one vehicle, and knows the room that they take."""

    def __init__(self, inflation: Inflation, options: PlannerOptions) -> None:
        self.inflation = inflation
        self.car, self.envelope = inflation.car, inflation.envelope
        self.envelope.require_entry()
        car = self.car
        self.turning_radius = car.turning_radius
        self.slack = 0.03 * car.footprint.width
        """Metres that routes keep beyond the margins, as room for the MPC's own errors."""
        self.stop_margin = max(
            inflation.passing, inflation.braking(car.min_speed, car.max_turn_rate)
        )
        """Metres of clearance with which the vehicle, at its least speed, may stop anywhere."""
        inside = min(car.footprint.width / 2, car.footprint.front, car.footprint.rear)
        self.least_room = inside + min(inflation.passing, inflation.run_up)
        """Metres that any plan at all keeps between the centre of mass and every obstacle."""
        self.required_sensing_range = math.ceil(10 * self._sensing_range(options.commit_time)) / 10
        self.cruise_speed = self._cruise_speed(options.sensing_range or math.inf)
        """m/s at which the vehicle can still slow down and turn round within what it sees."""
        reach = 0.85 * options.longest_horizon * car.sample_time * car.min_speed
        reach -= self.stop_length(car.min_speed) + options.commit_time * car.min_speed
        spare = (options.sensing_range or math.inf) - self.required_sensing_range
        self.longest_pinch = max(0.0, min(reach, spare))
        """Metres that a route may go on with less than `stop_margin`: one plan must span them."""

    def run_up(self, rest: Segment) -> list[Segment]:
        """From the end of a resting segment, straight to the least speed, and settled there."""
        speed, rate = self.car.min_speed, self.envelope.run_up_acceleration
        gain = Segment(Phase.RUN_UP, rest.end, speed / rate, *rest.final().x_hat, 0.0, 0.0, rate)
        settling = self.envelope.settling_time
        return [gain, Segment(Phase.RUN_UP, gain.end, settling, *gain.final().x_hat, speed)]

    def departure(self, rest: Segment) -> list[Segment]:
        """The run-up, and a certified step that keeps its input, so that κ does not jump there."""
        segments = self.run_up(rest)
        return [*segments, *self.arcs(segments[-1], [(0.0, self.car.min_speed)])]

    def arcs(self, before: Segment, inputs: Iterable[Iterable[float]]) -> list[Segment]:
        """A certified segment for each (turn rate, speed), moved into Û and ΔÛ if just outside."""
        car, segments = self.car, []
        turn_step, speed_step = _INSIDE * car.max_turn_rate_step, _INSIDE * car.max_speed_step
        for turn_rate, speed in inputs:
            turn_rate = max(turn_rate, before.turn_rate - turn_step, -car.max_turn_rate)
            turn_rate = min(turn_rate, before.turn_rate + turn_step, car.max_turn_rate)
            speed = max(speed, before.speed - speed_step, car.min_speed)
            speed = min(speed, before.speed + speed_step, car.max_speed)
            pose = before.final().x_hat
            before = Segment(Phase.CERTIFIED, before.end, car.sample_time, *pose, speed, turn_rate)
            segments.append(before)
        return segments

    def stop(self, before: Segment) -> Segment:
        """Braking to rest on the same curvature."""
        end = before.final()
        rate = self.envelope.braking_deceleration
        return Segment(
            Phase.BRAKING, before.end, end.speed / rate, *end.x_hat, end.speed, end.turn_rate, -rate
        )

    def stop_length(self, speed: float) -> float:
        """Metres that a stop takes."""
        return speed**2 / (2 * self.envelope.braking_deceleration)

    def _cruise_speed(self, sensing_range: float) -> float:
        """Safety needs only room to stop; but a vehicle that stops in a dead end stays there."""
        car = self.car
        turning = 2 * self.turning_radius + 2 * self.inflation.body_radius + car.min_speed
        slowing = 2 * car.max_speed_step / car.sample_time * max(0.0, sensing_range - turning)
        return min(car.max_speed, math.sqrt(car.min_speed**2 + slowing))

    def _sensing_range(self, commit_time: float) -> float:
        """The least range, from the centre of mass, in which a whole plan always fits.

        That is what is committed (a run-up, or `commit_time` and up to a step at top speed), two
        more steps, the stop and the inflated body; and one step for the age of the obstacle list.
        """
        car, step = self.car, self.car.max_speed * self.car.sample_time
        run_up = self.departure(Segment(Phase.REST, 0.0, 0.0, 0.0, 0.0, 0.0))[-1].final().x
        starting = run_up + self.stop_length(car.min_speed + 2 * car.max_speed_step)
        cruising = car.max_speed * commit_time + step + self.stop_length(car.max_speed)
        margin = max(self.stop_margin, self.inflation.braking(car.max_speed, car.max_turn_rate))
        # In a turn the centre of mass travels further than the rear axle does.
        outside = (1 + (car.l_rear / self.turning_radius) ** 2) ** 0.5
        travel = outside * (max(starting, cruising) + 2 * step) + step
        return travel + self.inflation.body_radius + 2 * margin
