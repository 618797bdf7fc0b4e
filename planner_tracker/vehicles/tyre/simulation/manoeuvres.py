"""Plans made from given inputs, with no planner: for the worst-case search and for measurements."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from planner_tracker.certificate import Certificate, Vector
from planner_tracker.motion.plan import Phase, Plan, Reference, Segment
from planner_tracker.specs.tyre import Vehicle
from planner_tracker.vehicles.tyre.tracking.envelope import envelope_of

Input = tuple[float, float]
"""The planner's turn rate (rad/s) and speed (m/s)."""


def stepped(car: Vehicle, last: Input, turn_share: float, speed_share: float) -> Input:
    """The input after steps of these shares, -1 to 1, of the largest, kept in the envelope."""
    turn_rate = last[0] + turn_share * car.max_turn_rate_step
    speed = last[1] + speed_share * car.max_speed_step
    return (
        max(-car.max_turn_rate, min(car.max_turn_rate, turn_rate)),
        max(car.min_speed, min(car.max_speed, speed)),
    )


def bang_bang(car: Vehicle, steps: int, generator: np.random.Generator) -> Vector:
    """Shares (steps, 2) for `stepped`: full steps that reverse after times short and long."""
    spans = (
        2 * car.max_turn_rate / car.max_turn_rate_step,
        (car.max_speed - car.min_speed) / car.max_speed_step,
    )
    columns = []
    for span in spans:
        lengths = np.ceil(generator.choice((1, 3, span / 2, 1.2 * span), steps))
        turns = np.searchsorted(np.cumsum(lengths), np.arange(steps), side="right")
        columns.append(generator.choice((-1.0, 1.0)) * (-1.0) ** turns)
    return np.column_stack(columns)


def state_at(certificate: Certificate, at: Reference, error: Vector) -> tuple[list[float], float]:
    """The state and the wheels' angle of a car that has `error` against the plan."""
    offset = np.array(error, dtype=float)
    cos, sin = math.cos(at.yaw), math.sin(at.yaw)
    offset[:2] = cos * error[0] - sin * error[1], sin * error[0] + cos * error[1]
    whole = (certificate.reference(at.x_hat, at.u_hat, full=True) + offset).tolist()
    return whole[:6], whole[6] if len(whole) > 6 else certificate.vehicle.wheelbase * at.curvature


def plan_of(
    certificate: Certificate,
    inputs: Iterable[Input],
    pose: tuple[float, float, float] = (0.0, 0.0, 0.0),
    time: float = 0.0,
    from_rest: bool = False,
) -> Plan:
    """One certified step for each input, from the rear axle's `pose`, and then the stop.

    With `from_rest`, the envelope's run-up comes first.
    """
    car, envelope = certificate.vehicle, envelope_of(certificate)
    segments: list[Segment] = []

    def add(phase: Phase, duration: float, speed: float, turn_rate: float, push: float) -> None:
        start, at = (segments[-1].end, segments[-1].final().x_hat) if segments else (time, pose)
        segments.append(Segment(phase, start, duration, *at, speed, turn_rate, push))

    if from_rest:
        push = envelope.run_up_acceleration
        add(Phase.RUN_UP, car.min_speed / push, 0.0, 0.0, push)
        add(Phase.RUN_UP, envelope.settling_time, car.min_speed, 0.0, 0.0)
    for turn_rate, speed in inputs:
        add(Phase.CERTIFIED, car.sample_time, speed, turn_rate, 0.0)
    last, brake = segments[-1], envelope.braking_deceleration
    add(Phase.BRAKING, last.speed / brake, last.speed, last.turn_rate, -brake)
    return Plan(tuple(segments), certificate.digest, segments[-1].end)


def bang_bang_plan(certificate: Certificate, steps: int, seed: int = 0) -> Plan:
    """From rest, with the centre of mass at the origin, through the whole envelope and to rest."""
    car = certificate.vehicle
    inputs = [(0.0, car.min_speed)]
    for shares in bang_bang(car, steps, np.random.default_rng(seed)).tolist():
        inputs.append(stepped(car, inputs[-1], *shares))
    return plan_of(certificate, inputs, (-car.l_rear, 0.0, 0.0), from_rest=True)
