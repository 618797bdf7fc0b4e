"""A tracker and a plant on a given plan, for the tests of both."""

import math

import numpy as np

from planner_tracker.motion.effects import Effects
from planner_tracker.record.trace import Drive
from planner_tracker.tracking.tracker import Tracker
from planner_tracker.vehicles.tyre.simulation.manoeuvres import plan_of, state_at, stepped
from planner_tracker.vehicles.tyre.simulation.plant import Plant

CARS = ["paper_car", "paper_car_sampled", "paper_car_robust", "f1tenth", "f1tenth_robust"]


def left_turn(certificate, steps=30, **keywords):
    """From rest, ever faster and tighter, and then to rest."""
    car = certificate.vehicle
    inputs = [(0.0, car.min_speed)]
    while len(inputs) < steps:
        inputs.append(stepped(car, inputs[-1], 0.5, 0.5))
    return plan_of(certificate, inputs, from_rest=True, **keywords)


class Rig:
    """The plant starts on the plan, or `error` away from it."""

    def __init__(self, certificate, plan, effects=None, options=None, error=None, factors=None):
        self.certificate, self.plan, self.t = certificate, plan, plan.start
        error = np.zeros(len(certificate.error_bounds)) if error is None else error
        state, steering = state_at(certificate, plan.at(plan.start), error)
        effects = effects or Effects("none")
        self.plant = Plant(certificate, state, plan.start, effects, factors, steering)
        self.plant.plan = plan
        self.tracker = Tracker(certificate, options)
        self.tracker.set_plan(plan, plan.start)
        self.drive = Drive(certificate)
        self.commands, self.odometry = [], []

    def run(self, seconds, sensor=None, period=None, delay=0.0, clock=0.0):
        """`sensor` alters each estimate, or drops it with None. `clock` shifts the tracker's."""
        period, start = period or self.plant.period, self.t
        for step in range(round(seconds / period)):
            t = start + step * period
            self.plant.advance(t)
            estimate = self.plant.measure()
            estimate = sensor(estimate) if sensor else estimate
            stamp = t + clock
            command = self.tracker.tick(stamp + delay)
            if estimate is not None:
                command = self.tracker.update(stamp, estimate, stamp + delay)
                self.odometry.append((stamp, estimate))
            if command:
                self.commands.append(command)
                self.plant.apply(command.steering, command.acceleration, t)
            plant = self.plant
            inputs = (plant.steering_command, plant.acceleration)
            self.drive.add_sample(
                t, plant.state, *inputs, self.plan, self.tracker.state, plant.wheel_angle
            )
            self.t = t + period
        return self

    def finish(self, **keywords):
        return self.run(self.plan.end + 0.5 - self.t, **keywords)

    @property
    def states(self):
        """The tracker's states so far, without repeats."""
        names = [command.state.value for command in self.commands]
        return [name for n, name in enumerate(names) if not n or name != names[n - 1]]

    def distance_from_path(self):
        """Of the centre of mass now, from the nearest point of the plan's path."""
        path = self.plan.poses(0.002, offset=self.certificate.vehicle.l_rear)
        return min(math.dist(self.plant.state[:2], pose[:2]) for pose in path)
