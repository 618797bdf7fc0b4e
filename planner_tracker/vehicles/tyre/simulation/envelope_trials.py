"""Adversarial run-ups and stops, which show how much of the envelope the full model uses."""

from __future__ import annotations

import math

import numpy as np

from planner_tracker.certificate import Certificate, Vector
from planner_tracker.motion.effects import Effects
from planner_tracker.motion.plan import Phase, Plan, Segment
from planner_tracker.vehicles.tyre.simulation.adversary import factors_at, forms_of, on_level
from planner_tracker.vehicles.tyre.simulation.manoeuvres import plan_of, state_at
from planner_tracker.vehicles.tyre.simulation.plant import Plant
from planner_tracker.vehicles.tyre.tracking.envelope import envelope_of
from planner_tracker.vehicles.tyre.tracking.low_speed import low_speed_law

STEP = 0.005
"""Seconds between looks at the error."""


def braking_shares(certificate: Certificate, trials: int, seed: int = 0) -> Vector:
    """For each stop from the funnel's boundary, the shares of both margins that it used."""
    car, random = certificate.vehicle, np.random.default_rng(seed)
    size, end = len(certificate.error_bounds), car.sample_time
    rows = []
    for _ in range(trials):
        turn_rate = car.max_turn_rate * random.choice((-1, 0, 1))
        speed = random.choice((car.min_speed, car.max_speed))
        plan = plan_of(certificate, [(turn_rate, speed)], (0.0, 0.0, random.uniform(0, math.pi)))
        # The point of the boundary that is farthest out in some mix of a few components.
        mix = random.normal(size=size) * (random.random(size) < 0.4) + 1e-3
        form = forms_of(certificate, end, (turn_rate, speed)).sum(axis=0)
        direction = np.linalg.solve(form, mix / certificate.error_bounds)
        error = on_level(certificate, end, (turn_rate, speed), direction, 1.0)
        rows.append(_drive(certificate, plan, end, plan.end + 0.5, error, random)[0])
    return np.array(rows)


def run_up_shares(certificate: Certificate, trials: int, seed: int = 0) -> Vector:
    """For each run-up: the shares of both margins, and E₀'s and the funnel's level at its end."""
    car, random = certificate.vehicle, np.random.default_rng(seed)
    u_hat = (0.0, car.min_speed)
    plan, rows = plan_of(certificate, [u_hat], from_rest=True), []
    for _ in range(trials):
        error = _misplaced(certificate, random)
        shares, last = _drive(certificate, plan, 0.0, plan.segments[1].end, error, random)
        levels = (certificate.level(t, last, u_hat=u_hat) for t in (0.0, car.sample_time))
        rows.append((*shares, certificate.initial_level(last), max(levels)))
    return np.array(rows)


def aborted_run_up_shares(certificate: Certificate, trials: int, seed: int = 0) -> Vector:
    """For each run-up that turns into a stop half-way, the shares of both margins."""
    envelope, random = envelope_of(certificate), np.random.default_rng(seed)
    push, brake, rows = envelope.run_up_acceleration, envelope.braking_deceleration, []
    for speed in random.uniform(0.1, 1.0, trials) * certificate.vehicle.min_speed:
        ramp = Segment(Phase.RUN_UP, 0.0, speed / push, 0.0, 0.0, 0.0, 0.0, 0.0, push)
        stop = Segment(
            Phase.BRAKING, ramp.end, speed / brake, *ramp.final().x_hat, speed, 0, -brake
        )
        plan, error = Plan((ramp, stop), certificate.digest, 0.0), _misplaced(certificate, random)
        rows.append(_drive(certificate, plan, 0.0, plan.end + 0.5, error, random)[0])
    return np.array(rows)


def _misplaced(certificate: Certificate, random: np.random.Generator) -> Vector:
    """A plan starts at the measured pose, so the first error is that of the estimate."""
    unsure, error = certificate.vehicle.uncertainty, np.zeros(len(certificate.error_bounds))
    turn = random.integers(8) * math.pi / 4
    error[:2] = math.sqrt(2) * unsure.position * np.array((math.cos(turn), math.sin(turn)))
    error[2] = random.choice((-1, 1)) * unsure.yaw
    return error


def _drive(
    certificate: Certificate,
    plan: Plan,
    start: float,
    end: float,
    error: Vector,
    random: np.random.Generator,
) -> tuple[Vector, Vector]:
    """Drive at the slowest timing that is allowed; the peak shares and the last error."""
    car, envelope = certificate.vehicle, envelope_of(certificate)
    at = plan.at(start)
    state, steering = state_at(certificate, at, error)
    factors = factors_at(car.uncertainty, random.choice((-1.0, 1.0), 4).tolist())
    plant = Plant(certificate, state, start, Effects("worst"), factors, steering)
    plant.plan = plan
    # The command from before the phase acts until the first one of the phase arrives.
    hold = (0.0, -envelope.emergency_deceleration)
    before = hold
    if at.phase == Phase.BRAKING:
        before = tuple(certificate.control(car.sample_time, error[:6], at.x_hat, at.u_hat).tolist())
    plant.apply(before[0], before[1], delay=0.0)
    fixed = random.choice((-1.0, 1.0), 10).tolist() if random.random() < 0.3 else None

    # κ steers the run-up, so that is driven at the certificate's own timing.
    own = at.phase == Phase.RUN_UP
    period, delay = (plant.period, plant.sizes.delay) if own else (envelope.period, envelope.delay)
    peaks, t, sample_at = np.zeros(2), start, start + 0.999 * period
    while True:
        plant.advance(t)
        at = plan.at(t)
        error = certificate.error((*plant.state, plant.steering)[: len(error)], at.x_hat, at.u_hat)
        margins = envelope.margins_at(plan, min(t, plan.end - 1e-6, end - 1e-6))
        peaks = np.maximum(peaks, np.divide((math.hypot(*error[:2]), abs(error[2])), margins))
        if t >= end:
            return peaks, error
        if t >= sample_at:
            seen = certificate.error(plant.measure(fixed), at.x_hat, at.u_hat).tolist()
            command = hold if at.phase == Phase.REST else low_speed_law(car, envelope, at, seen)
            plant.apply(command[0], command[1], delay=delay)
            sample_at += period
        t = min(t + STEP, sample_at, end)
