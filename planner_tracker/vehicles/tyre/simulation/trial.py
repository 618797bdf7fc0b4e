"""One attempt to drive a car out of its certificate's claims, with every choice written down."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner_tracker.certificate import Certificate, Vector
from planner_tracker.motion.effects import Effects
from planner_tracker.motion.plan import Reference
from planner_tracker.vehicles.tyre.simulation.adversary import (
    WorstShares,
    factors_at,
    forms_of,
    on_level,
)
from planner_tracker.vehicles.tyre.simulation.manoeuvres import plan_of, state_at, stepped
from planner_tracker.vehicles.tyre.simulation.plant import Plant

NEAR_CONTINUOUS = 1e-3
"""Seconds between samples where the certificate assumes continuous control."""

BOUNDARY_LEVEL = 0.98
"""Where a start on the funnel's boundary lies; the rest is room for that sampling."""

CLAIMS = ("position", "heading", "level", "steering", "acceleration")


@dataclass(frozen=True)
class Trial:
    """All that the adversary chooses. Every number is a share, from -1 to 1, of its range."""

    start: Vector
    """The first error, in the unit ball that stands for E₀ or for the funnel."""
    setting: Vector
    """First turn rate, speed and yaw; four parameters; the delay; the phase of the samples."""
    steps: Vector
    """For each planner step: four disturbances, six estimate errors, and its two input steps."""
    on_boundary: bool = False
    """Start anywhere in the funnel, not only in E₀."""
    greedy: bool = False
    """Choose disturbances and estimate errors at each sample, to raise the level fastest."""


class Outcome(NamedTuple):
    """What a trial reached."""

    peaks: Vector
    """For each of CLAIMS, the largest value over its limit; above 1 is an escape."""
    times: Vector
    """Seconds at which each peak came."""
    history: Vector
    """For each planner step, the error and the two commands at its end."""


class Rollout:
    """Runs trials of one certificate: κ alone and unclipped, with no monitor to stop the car."""

    def __init__(self, certificate: Certificate, effects: Effects) -> None:
        self._certificate, self._effects = certificate, effects
        self._car = car = certificate.vehicle
        self.sizes = effects.sizes(car.uncertainty)
        self.period = self.sizes.period if car.uncertainty.period else NEAR_CONTINUOUS
        self._worst = WorstShares(certificate)
        bounds = (certificate.position_bound, certificate.heading_bound, 1.0)
        self.limits = np.array((*bounds, car.max_steering, car.max_acceleration))

    def first_input(self, trial: Trial) -> tuple[float, float]:
        """The planner's turn rate and speed when the trial starts."""
        car, (turn, speed) = self._car, trial.setting[:2].tolist()
        span = car.max_speed - car.min_speed
        return turn * car.max_turn_rate, car.min_speed + (speed + 1) / 2 * span

    def first_error(self, trial: Trial) -> Vector:
        """The true error when the trial starts."""
        size = float(np.linalg.norm(trial.start))
        if not trial.on_boundary:
            return np.array(self._certificate.system.half_axes) * trial.start / max(size, 1.0)
        certificate, u_hat = self._certificate, self.first_input(trial)
        root = np.linalg.cholesky(np.linalg.inv(forms_of(certificate, 0.0, u_hat).sum(axis=0)))
        return on_level(certificate, 0.0, u_hat, root @ trial.start, BOUNDARY_LEVEL)

    def run(self, trial: Trial) -> Outcome:
        """Drive the trial to its end, or until the error is far outside the funnel."""
        certificate, car = self._certificate, self._car
        _, _, yaw, *parameters, delay, phase = trial.setting.tolist()
        inputs = [self.first_input(trial)]
        for row in trial.steps[1:].tolist():
            inputs.append(stepped(car, inputs[-1], *row[10:]))
        segments = plan_of(certificate, inputs, (0.0, 0.0, yaw * math.pi / 4)).segments[:-1]
        state, steering = state_at(certificate, segments[0].after(0.0), self.first_error(trial))
        factors = factors_at(self.sizes, parameters)
        plant = Plant(certificate, state, 0.0, self._effects, factors, steering)

        values, times = [], []
        history = np.zeros((len(segments), len(trial.start) + 2))
        sample_at, wait, command = 0.0, 0.0, [0.0, 0.0]
        gap = self.period * (0.5 + 0.499 * phase)
        for index, (segment, row) in enumerate(zip(segments, trial.steps.tolist(), strict=True)):
            t = segment.start
            while True:  # at both ends of the step, and at each sample between them
                plant.advance(t)
                at = segment.after(t - segment.start)
                whole = (*plant.state, plant.steering)[: len(trial.start)]
                seen = error = certificate.error(whole, at.x_hat, at.u_hat)
                if sample_at <= t < segment.end:
                    shares = self._worst.at(at, error) if trial.greedy else _in_world(row, at)
                    if (estimate := plant.measure(shares)) != plant.state:
                        seen = certificate.error(estimate, at.x_hat, at.u_hat)
                    command = certificate.control(at.elapsed, seen[:6], at.x_hat, at.u_hat).tolist()
                    plant.apply(command[0], command[1], delay=wait)
                    sample_at += gap
                    gap, wait = self.period, self.sizes.delay * (delay + 1) / 2
                level = certificate.level(at.elapsed, error, at.x_hat, at.u_hat)
                values.append((math.hypot(error[0], error[1]), error[2], level, *command))
                times.append(t)
                if t >= segment.end:
                    break
                t = min(sample_at, segment.end)
            history[index] = (*error, *command)
            if not level < 100:
                break
        shares_used = np.abs(values) / self.limits
        return Outcome(shares_used.max(0), np.array(times)[shares_used.argmax(0)], history)


def _in_world(row: list[float], at: Reference) -> list[float]:
    """A trial gives the position's error in the plan's frame, but its limits are in the world's."""
    ahead, left = row[4:6]
    cos, sin = math.sqrt(2) * math.cos(at.yaw), math.sqrt(2) * math.sin(at.yaw)
    x, y = ahead * cos - left * sin, ahead * sin + left * cos
    return [*row[:4], max(-1.0, min(1.0, x)), max(-1.0, min(1.0, y)), *row[6:10]]
