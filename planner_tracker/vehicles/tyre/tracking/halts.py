"""How far the body can get from a plan's path in any stop, wherever that begins.

A stop is planned, or the tracker's own. Either can lose the odometry at any moment. The last
command then acts until the next is overdue; from there the tracker steers by dead reckoning, and
brakes once the odometry is stale. Errors here are those from the nearest point of the path.
"""

from __future__ import annotations

import itertools
import math
from functools import lru_cache

import numpy as np

from planner_tracker.certificate import Vector
from planner_tracker.vehicles.tyre.tracking.envelope import BRIDGED, WATCHDOG_PERIOD, Envelope
from planner_tracker.vehicles.tyre.tracking.reach import SIZE, STATES, Reach, funnel_roots, gain_of

SAFETY_FACTOR = 1.1
"""On the worst case of the linearised dynamics, for what they leave out."""
_BRANCHES = 3
"""Moments of a stop with odometry at which it is lost."""


class Halts:
    """Metres around the planned footprint that hold the body in every stop."""

    def __init__(self, envelope: Envelope) -> None:
        self._envelope, self._car = envelope, envelope.certificate.vehicle
        car, run_up = self._car, envelope.entry
        count = 1 + min(4, math.ceil(2 * math.log(car.max_speed / car.min_speed)))
        self._speeds = np.linspace(car.min_speed, car.max_speed, count)
        self._passing, self._ending = np.maximum.accumulate(
            [self._from_funnel(speed) for speed in self._speeds.tolist()]
        ).T
        self._beyond = 0.0  # for halts in a run-up that end after it
        self.run_up = self.passing(car.min_speed)
        """Along a run-up, whose errors can lie outside the funnel."""
        for distance, speed, reach in run_up.outside:
            stops = _Stops(envelope, speed, 0.0, 0.0)
            stops.halt(reach, envelope.run_up_acceleration)
            self.run_up = max(self.run_up, stops.margin())
            if distance + self._length(stops.top_speed) > run_up.length:
                self._beyond = max(self._beyond, stops.margin())

    def passing(self, speed: float) -> float:
        """Along a certified arc of this speed, for every stop that ends there or passes it."""
        own = np.interp(self._before(speed), self._speeds, self._passing)
        return max(float(own), self._beyond)

    def ending(self, speed: float) -> float:
        """Along a planned stop from this speed. It holds what any stop runs past its end."""
        own = np.interp(speed, self._speeds, self._ending)
        return max(float(own), self.passing(speed))

    def _length(self, speed: float) -> float:
        """Metres from a loss of odometry to rest, about."""
        return speed * BRIDGED + speed**2 / (2 * self._envelope.emergency_deceleration)

    def _before(self, speed: float) -> float:
        """The highest speed that a plan can have had one stop's length before this one."""
        car, earlier = self._car, speed
        slowing = car.max_speed_step / car.sample_time
        for _ in range(4):
            earlier = min(car.max_speed, math.sqrt(speed**2 + 2 * slowing * self._length(earlier)))
        return earlier

    def _from_funnel(self, speed: float) -> tuple[float, float]:
        envelope, car, certificate = self._envelope, self._car, self._envelope.certificate
        u_hat = (car.max_turn_rate, speed)
        curvature = car.max_turn_rate / speed
        change = (car.max_turn_rate_step + curvature * car.max_speed_step) / speed
        bias, gain = gain_of(certificate, u_hat)
        bias[0] -= car.steering_per_curvature(speed) * curvature
        slack = np.abs(bias) + np.abs(gain) @ Reach(envelope.entry.dynamics).noise
        slack[0] += car.wheelbase * change

        def start(times: tuple[float, ...]) -> Reach:
            roots = funnel_roots(certificate, times, [(0.0, speed), u_hat])
            reach = Reach(envelope.entry.dynamics, roots)
            size = reach.dynamics.size
            queued = np.tile(np.eye(2), (size - STATES) // 2)
            matrix = np.eye(size)
            matrix[STATES:, :STATES] = queued.T @ gain
            matrix[(1, 2), 0] = matrix[(5, 3), 4] = -curvature * np.array((car.l_rear, 1))
            reach.transform(matrix)
            reach.add(np.pad(slack[:, None] * queued, ((0, 0), (STATES, 0))))
            return reach

        stops = _Stops(envelope, speed, curvature, change)
        stops.halt(start(certificate.storage.times), 0.0)
        passing = stops.margin()
        stops.steer(start((car.sample_time,)), planned=True)
        return passing, stops.margin(past_the_end=True)


class _Stops:
    """Follows sets of errors to rest from one speed, and keeps the worst that they reach."""

    def __init__(self, envelope: Envelope, speed: float, curvature: float, change: float) -> None:
        """The path's curvature is at most `curvature`, and steps by at most `change`."""
        self._envelope, self._car = envelope, envelope.certificate.vehicle
        self._speed, self._curvature = speed, curvature
        self._sharpness = change / (speed * self._car.sample_time)
        self._step = envelope.entry.dynamics.step
        self._delay = self._car.uncertainty.delay
        self._rows = np.eye(SIZE)[[1, 1, 2, 0, 4]]
        self._rows[:2, 2] = self._car.footprint.front, -self._car.footprint.rear
        self._across = self._turned = self._overrun = 0.0
        self.top_speed = speed

    def margin(self, past_the_end: bool = False) -> float:
        """Metres by which a corner of the body can miss its place at some pose of the plan."""
        body, overrun = self._car.footprint, self._overrun * past_the_end
        turned = self._turned + self._curvature * overrun
        along = overrun + body.width / 2 * turned
        across = self._across + self._curvature * overrun * max(body.front, body.rear)
        return SAFETY_FACTOR * math.hypot(along, across)

    def halt(self, reach: Reach, gaining: float) -> None:
        """The tracker's own stops, from a plan that is `gaining` m/s²."""
        self._lose_odometry(reach, self._speed, 0.0, gaining)
        if self._envelope.trusts_yaw:  # Otherwise it steers every stop by dead reckoning.
            self.steer(reach, planned=False)

    def steer(self, reach: Reach, planned: bool) -> None:
        """A stop with odometry: the plan's own, or the tracker's."""
        envelope, car, reach = self._envelope, self._car, reach.copy()
        rate = envelope.braking_deceleration if planned else envelope.emergency_deceleration
        latency = car.uncertainty.period + self._delay
        reach.add(rate * latency * np.array((latency / 2, 0, 0, 0, 1)))
        speed, branch_at = self._speed, self._speed * (1 - 0.1 / _BRANCHES)
        while True:
            gain = np.zeros((2, STATES))
            by_offset, by_heading = self._law(speed)
            gain[0, 1:3] = by_offset, by_heading - car.l_rear * by_offset
            if planned:
                gain[1, (0, 4)] = -(envelope.bandwidth**2), -2 * envelope.bandwidth
            # The planned stop steers by the error in time, where being ahead looks like a turn.
            misled = abs(by_heading) * self._curvature if planned else 0.0
            if not self._advance(reach, speed, rate, gain, None if planned else 0.0, misled):
                return
            speed -= rate * self._step
            if 0 < speed <= branch_at:
                branch_at -= self._speed / _BRANCHES
                overrun = self._overrun
                self._lose_odometry(reach, speed, rate, 0.0)
                self._overrun = self._overrun if planned else overrun

    def _law(self, speed: float) -> Vector:
        """The steering's gains on the rear axle's offset and heading."""
        preview = self._envelope.braking_preview
        return -self._car.steering_per_curvature(speed) * np.array((1 / preview**2, 2 / preview))

    def _lose_odometry(self, reach: Reach, speed: float, braking: float, gaining: float) -> None:
        """From a sample at `speed` that is the last. The plan is `braking` or `gaining` m/s²."""
        envelope, reach, step = self._envelope, self._fixed(reach), self._step
        top, late = max(speed, self._car.min_speed), round(self._delay / step)
        held = math.ceil(envelope.longest_hold / step - 1e-9)
        last = max(held, 0 if braking else math.ceil((BRIDGED + WATCHDOG_PERIOD) / step) + late)
        for index in itertools.count():
            if index == held:
                self._note_overrun(reach, speed, 0.0 if braking else envelope.longest_hold)
            if index == last:
                self._note_overrun(reach, speed, 0.0)
                self.top_speed = max(self.top_speed, speed)
                braking, gaining = envelope.emergency_deceleration, 0.0
            gain = np.zeros((2, STATES))
            gain[0, SIZE:] = self._law(speed)
            # The queue of commands delays the first blind one, so it is given that much sooner.
            holding = index < held - late
            moving = self._advance(reach, speed, braking, None if holding else gain, index * step)
            if index >= last and not moving:
                return
            speed = min(speed + (gaining - braking) * step, top)

    def _fixed(self, reach: Reach) -> Reach:
        """The same errors, with the reckoning started from their estimate."""
        reach, trusted = reach.copy(), float(self._envelope.trusts_yaw)
        matrix = np.eye(reach.dynamics.size)
        matrix[SIZE:STATES] = 0
        matrix[SIZE:STATES, 1:3] = (1, -trusted * self._car.l_rear), (0, trusted)
        reach.transform(matrix)
        reach.add(np.pad((matrix[SIZE:STATES, 1:3] * reach.noise[1:3]).T, ((0, 0), (SIZE, 0))))
        return reach

    def _note_overrun(self, reach: Reach, speed: float, late: float) -> None:
        """The brake comes on now, and the plan's own stop began `late` seconds ago."""
        envelope, speed = self._envelope, max(speed, 0.0)
        least = envelope.emergency_deceleration - self._car.uncertainty.longitudinal_acceleration
        rows = np.zeros((2, SIZE))
        rows[0, (0, 4)], rows[1, 4] = (1, speed / least), 1
        ahead, surplus = reach.extent(rows).tolist()
        spare = speed**2 / (2 * envelope.braking_deceleration) - speed**2 / (2 * least)
        self._overrun = max(self._overrun, ahead + surplus**2 / (2 * least) + speed * late - spare)

    def _advance(
        self,
        reach: Reach,
        planned_speed: float,
        braking: float,
        gain: Vector | None,
        blind_for: float | None,
        misled: float = 0.0,
    ) -> bool:
        """One step, unless even the fastest vehicle rests.

        `blind_for` is the age of the last sample, or None where the curvature cannot change.
        The steering is off by `misled` for each metre of error along the path.
        """
        car, unsure, curvature = self._car, self._car.uncertainty, self._curvature
        front, rear, turned, along, surplus = reach.extent(self._rows).tolist()
        self._across, self._turned = max(self._across, front, rear), max(self._turned, turned)
        speed = planned_speed + surplus
        if not (speed > 0 and planned_speed > -4 * car.max_speed and turned < math.pi):
            return False
        # The steering is for a place on the path that the vehicle is not quite at.
        sharpness, age = (0.0, 0.0) if blind_for is None else (self._sharpness, blind_for)
        lag = self._delay + unsure.steering_lag + max(unsure.period, WATCHDOG_PERIOD) / 2
        drift = (unsure.velocity + unsure.longitudinal_acceleration * age / 2) * age
        misplaced = reach.noise[0] + drift + self._speed * lag
        wrong = car.wheelbase * min(2 * curvature, sharpness * misplaced)
        understeer = curvature * (car.steering_per_curvature(speed) - car.wheelbase)
        turning = sharpness * speed**2 + curvature * braking
        pushes = np.array(
            (
                (0, 0, -curvature * speed**2, understeer),
                (turning, 0, car.l_rear * turning, 0),
                (0, 0, 0, wrong),
            )
        )
        room = (
            max(car.max_steering - car.wheelbase * curvature, car.max_steering / 4),
            car.max_acceleration - self._envelope.braking_deceleration,
        )
        reach.advance(speed, gain, (misled * along, 0.0), room, pushes)
        return True


@lru_cache(maxsize=16)
def halts_of(envelope: Envelope) -> Halts:
    """The room for stops of the certificate that this envelope is of."""
    return Halts(envelope)
