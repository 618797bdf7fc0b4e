"""Chooses disturbances and estimate errors: at random, or so that the tracking error grows."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Sequence

import numpy as np

from planner_tracker.certificate import Certificate, Vector
from planner_tracker.motion.plan import Phase, Reference
from planner_tracker.specs.tyre import Uncertainty
from planner_tracker.vehicles.tyre.simulation.bicycle import Disturbance, Factors
from planner_tracker.vehicles.tyre.tracking.envelope import envelope_of
from planner_tracker.vehicles.tyre.tracking.low_speed import low_speed_law

MEAN_HOLD = 0.3
"""Seconds for which a random value lasts; white noise would average out and test nothing."""


def limits_of(sizes: Uncertainty) -> tuple[float, ...]:
    """Sizes of the four disturbances, then of the six estimate errors."""
    return (
        *(getattr(sizes, name) for name in Disturbance._fields),
        *(sizes.position, sizes.position, sizes.yaw, sizes.yaw_rate),
        *(sizes.velocity, sizes.velocity),
    )


def factors_at(sizes: Uncertainty, shares: Sequence[float]) -> Factors:
    """The parameters at `shares`, each from -1 to 1, of their ranges."""
    ranges = (sizes.stiffness, sizes.stiffness, sizes.mass, sizes.inertia)
    return Factors(*(1 + share * size for share, size in zip(shares, ranges, strict=True)))


def forms_of(certificate: Certificate, t: float, u_hat: Sequence[float]) -> Vector:
    """The funnel's quadratic forms. For a V of higher degree, one of its box's proportions."""
    try:
        return certificate.storage.forms(t, u_hat)
    except ValueError:
        return np.diag(certificate.error_bounds**-2.0)[None]


def on_level(
    certificate: Certificate, t: float, u_hat: Sequence[float], direction: Vector, level: float
) -> Vector:
    """The error with this level that lies in `direction`.

    Where the funnel bounds groups of errors apart, every group is near that level.
    """
    error = np.array(direction, dtype=float)
    forms = forms_of(certificate, t, u_hat)
    # An error counts for the function that bounds it most tightly.
    owners = forms.diagonal(axis1=1, axis2=2).argmax(axis=0)
    for _, (k, form) in itertools.product(range(3), enumerate(forms)):
        error[owners == k] /= math.sqrt(max(error @ form @ error, 1e-30))
    low, high = 0.0, 10.0
    for _ in range(40):
        middle = (low + high) / 2
        inside = certificate.level(t, middle * error, u_hat=u_hat) < level
        low, high = (middle, high) if inside else (low, middle)
    return low * error


class RandomShares:
    """Ten shares from -1 to 1, in the order of `limits_of`, each held for a random time."""

    def __init__(self, generator: random.Random) -> None:
        self._random = generator
        self._shares = [generator.uniform(-1, 1) for _ in range(10)]

    def after(self, duration: float) -> list[float]:
        """The shares `duration` seconds later."""
        draw, chance = self._random.random, duration / MEAN_HOLD
        self._shares = [2 * draw() - 1 if draw() < chance else old for old in self._shares]
        return self._shares


class WorstShares:
    """The ten signs that make a measure of the error grow fastest at this instant.

    The measure is the certificate's V in CERTIFIED, and elsewhere the errors that the low-speed
    law is about to have. An estimate error works through the controller that it misleads.
    """

    def __init__(self, certificate: Certificate) -> None:
        self._certificate = certificate
        self._car, self._envelope = certificate.vehicle, envelope_of(certificate)

    def at(self, reference: Reference, error: Vector) -> list[float]:
        """`error` is the true one, with the steering angle where the certificate has it."""
        car = self._car
        if reference.phase == Phase.CERTIFIED:
            forms = forms_of(self._certificate, reference.elapsed, reference.u_hat)
            slope = forms.sum(axis=0) @ error
            by_yaw_rate, by_vx, by_vy = slope[3:6].tolist()
            by_angle = by_yaw_rate * car.l_front / car.yaw_inertia + by_vy / car.mass
            by_command = float(slope[6]) if len(slope) > 6 else by_angle
        else:
            by_vx = error[0] + error[4] / self._envelope.bandwidth
            by_vy = error[1] + self._envelope.braking_preview * error[2]
            by_yaw_rate = by_angle = by_command = by_vy
        return self.signs(reference, error, (by_yaw_rate, by_vx, by_vy, by_angle), by_command)

    def signs(
        self,
        reference: Reference,
        error: Vector,
        by_disturbance: Sequence[float],
        by_command: float,
    ) -> list[float]:
        """The signs, given how the measure grows with each disturbance and with the steering."""
        seen = error[:6]
        base = self._law(reference, seen)
        change = np.array([self._law(reference, seen + step) for step in 1e-4 * np.eye(6)]) - base
        # The two channels have different units, so each estimate error serves its own one.
        along, across = change[:, 1] * by_disturbance[1], change[:, 0] * by_command
        ahead, left = math.copysign(1, along[0]), math.copysign(1, across[1])
        cos, sin = math.cos(reference.yaw), math.sin(reference.yaw)
        position = (ahead * cos - left * sin, ahead * sin + left * cos)
        wanted = (*by_disturbance, *position, across[2], across[3], along[4], across[5])
        return [math.copysign(1.0, value) for value in wanted]

    def _law(self, reference: Reference, error: Vector) -> Vector:
        if reference.phase == Phase.CERTIFIED:
            return self._certificate.control(
                reference.elapsed, error, reference.x_hat, reference.u_hat
            )
        return np.array(low_speed_law(self._car, self._envelope, reference, error.tolist()))
