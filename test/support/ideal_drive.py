"""A vehicle that follows its plan exactly, to test the planner apart from tracker and plant."""

import math
from dataclasses import dataclass, field

import numpy as np

from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.plan import ahead
from planner_tracker.planning.planner import Planner
from planner_tracker.vehicles.tyre.tracking.admission import check_plan, check_succession
from planner_tracker.vehicles.tyre.tracking.envelope import envelope_of
from planner_tracker.world import Sensor


@dataclass
class IdealDrive:
    """Steps a planner. Every plan must be one that the tracker would admit."""

    certificate: object
    scenario: object
    now: float = 0.0
    options: dict = field(default_factory=dict)

    def __post_init__(self):
        self.car, self.envelope = self.certificate.vehicle, envelope_of(self.certificate)
        options = PlannerOptions(sensing_range=self.scenario.sensing_range, **self.options)
        self.planner = Planner(self.certificate, options)
        self.planner.set_goal(self.scenario.goal)
        self.sensor = Sensor(self.scenario.world, self.scenario.sensing_range)
        self.plan, self.clock = None, None
        self.poses, self.speeds, self.states = [], [], []

    @property
    def state(self):
        if self.plan is None:
            return (*self.scenario.start, 0.0, 0.0, 0.0)
        at = self.plan.at(self.now)
        x, y, yaw = ahead(np.array(at.x_hat), self.car.l_rear).tolist()
        return x, y, math.remainder(yaw, math.tau), at.turn_rate, at.speed, 0.0

    @property
    def clearance(self):
        return self.scenario.world.clearance(self.poses, self.car.footprint).min()

    def step(self):
        state, old = self.state, self.plan
        self.planner.set_world(self.sensor.sense(*state[:2]))
        self.plan = self.planner.step(self.now, state, self.clock)
        status = self.planner.status
        if self.plan is not old:
            assert check_plan(self.plan, self.certificate, self.envelope) is None
        if old is not None and self.plan is not old:
            assert check_succession(old, self.plan, self.now) is None
            if status.state.name != "ASSUMPTION_BROKEN" and self.now < old.end:
                until = max(old.committed_until, self.now + self.planner.options.commit_time)
                assert self.plan.at(until - 1e-4) == old.at(until - 1e-4)
        self.poses.append(state[:3])
        self.speeds.append(state[4])
        self.states.append(status.state)
        self.planner.search()
        self.now += self.car.sample_time

    def run(self, seconds=120.0):
        """Until the planner has finished and the plan has ended, or for that long."""
        for _ in range(round(seconds / self.car.sample_time)):
            self.step()
            if self.planner.status.finished and self.now >= self.plan.end:
                break
        return self.planner.status
