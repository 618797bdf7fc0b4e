"""Every error that a car can have outside the proof, by its linearised dynamics.

A set of errors is the image of an ellipsoid plus a zonotope, which has a generator for each effect
in each step. So its extent in any direction is the worst case over all ways in which the effects
can vary, with no search. It is floating point and linear, and so no proof.
"""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import expm

from planner_tracker.certificate import Certificate, Vector
from planner_tracker.specs.tyre import Vehicle

SIZE = 7
"""The six errors, and that of the wheels' angle."""
STATES = SIZE + 2
"""Those, and the rear axle's offset and heading as the tracker reckons them from its commands."""
_NO_LAG = 1e-4
_LONGEST_TRAIN = 200
"""Steps whose generators are kept apart. Older neighbours are nearly parallel, and are added."""
_CORNERS = ((1, -1, 1), (-1, 1, 1), (-1, -1, 1), (1, 1, -1))
"""Of the ranges: front stiffness, rear stiffness, and mass with inertia."""


def gain_of(certificate: Certificate, u_hat: Sequence[float]) -> tuple[Vector, Vector]:
    """κ on the plan, and its slopes (2, STATES) in the errors, half-way through a step."""
    t, reach = certificate.sample_time / 2, certificate.error_bounds[:6] / 2

    def kappa(error: Vector) -> Vector:
        return certificate.control(t, error, (0.0, 0.0, 0.0), u_hat)

    slopes = np.array([kappa(step) - kappa(-step) for step in np.diag(reach)]).T / (2 * reach)
    return kappa(np.zeros(6)), np.pad(slopes, ((0, 0), (0, STATES - 6)))


def funnel_roots(
    certificate: Certificate, times: Sequence[float], inputs: Sequence[Sequence[float]]
) -> Vector:
    """For each time and input, matrices L such that every image L·(unit ball) holds the funnel.

    Any weighted mean of the storage functions is at most 1 there.
    """
    bounds = certificate.error_bounds
    roots = []
    for t, u_hat in itertools.product(times, inputs):
        if certificate.storage.definite:
            forms = certificate.storage.forms(t, u_hat)
        else:
            forms = np.array([np.diag(row) for row in np.diag(bounds**-2.0)])
        levels = (0.001, 0.3, 1.0) if len(forms) <= 3 else (0.001, 1.0)
        weights = np.array(list(itertools.product(levels, repeat=len(forms))))
        means = np.tensordot(weights / weights.sum(axis=1, keepdims=True), forms, 1)
        roots.append(np.linalg.cholesky(np.linalg.inv(means)))
    missing = SIZE - len(bounds)
    return np.pad(np.array(roots), ((0, 0), (0, 0), (0, missing), (0, missing)))


class Dynamics:
    """One step of the errors' dynamics at each corner of the car's ranges, with late commands."""

    def __init__(self, car: Vehicle, period: float, delay: float) -> None:
        self.car, unsure = car, car.uncertainty
        self.step = step = max(period, delay / 3, 0.01 if delay else 0.002)
        # A step that is longer than the period keeps the mean age of the acting command.
        self._late, self._share = divmod(max(0.0, delay + (period - step) / 2) / step + 1e-9, 1)
        self.size = STATES + 2 * (int(self._late) + 2)
        """The states, and then the commands from the newest to the oldest that still acts."""
        corners = {
            (
                car.stiffness_front * (1 + front * unsure.stiffness),
                car.stiffness_rear * (1 + rear * unsure.stiffness),
                car.mass * (1 + load * unsure.mass),
                car.yaw_inertia * (1 + load * unsure.inertia),
            ): None
            for front, rear, load in _CORNERS
        }
        self.corners = np.array([next(iter(corners)), *corners])
        """The first never saturates; the others do, as far as the worst case would."""
        self._known: dict[tuple[int, int], tuple[Vector, Vector]] = {}

    def matrices(self, speed: float, demand: float) -> tuple[Vector, Vector]:
        """For each corner: the step, and the columns of the four disturbances.

        A rate limit acts as a longer lag, by the `demand` in radians that the steering faces.
        """
        unsure, unit = self.car.uncertainty, self.car.min_speed / 12
        excess = demand / (unsure.steering_rate * unsure.steering_lag or math.inf)
        excess = max(excess, 1) if excess < 1e3 else 1e3
        key = (max(1, round(speed / unit)), math.ceil(math.log(excess, 1.2)))
        if key not in self._known:
            self._known[key] = self._discrete(key[0] * unit, 1.2 ** key[1])
        return self._known[key]

    def _discrete(self, speed: float, slower: float) -> tuple[Vector, Vector]:
        car, count = self.car, len(self.corners)
        front, rear, mass, inertia = self.corners.T[:, :, None]
        lags = np.full(count, slower * car.uncertainty.steering_lag or _NO_LAG)
        lags[0] = car.uncertainty.steering_lag or _NO_LAG
        # Columns: the errors, the two commands, and the disturbances in the order of a spec.
        unit = np.eye(SIZE + 6)
        at_front = front * (unit[6] + unit[12] - (unit[5] + car.l_front * unit[3]) / speed)
        at_rear = rear * (car.l_rear * unit[3] - unit[5]) / speed
        slopes = np.zeros((count, SIZE + 6, SIZE + 6))
        slopes[:, :3] = unit[4], speed * unit[2] + unit[5], unit[3]
        slopes[:, 3] = (car.l_front * at_front - car.l_rear * at_rear) / inertia + unit[9]
        slopes[:, 4] = unit[8] + unit[10]
        slopes[:, 5] = (at_front + at_rear) / mass - speed * unit[3] + unit[11]
        slopes[:, 6] = (unit[7] - unit[6]) / lags[:, None]
        exact = expm(slopes * self.step)[:, :SIZE]
        whole = np.tile(np.eye(self.size), (count, 1, 1))
        whole[:, :SIZE, :SIZE] = exact[:, :, :SIZE]
        whole[:, :SIZE, -4:-2] = (1 - self._share) * exact[:, :, 7:9]
        whole[:, :SIZE, -2:] = self._share * exact[:, :, 7:9]
        turn = speed * self.step / car.steering_per_curvature(speed)
        whole[:, SIZE, SIZE + 1] = speed * self.step
        whole[:, SIZE:STATES, STATES] = speed * self.step * turn / 2, turn
        return whole, exact[:, :, 9:]


class Reach:
    """The errors that are possible at one time, and the commands that are on their way."""

    def __init__(self, dynamics: Dynamics, roots: Vector | None = None) -> None:
        """It starts as the funnel that `funnel_roots` gave, or else as no error at all."""
        self.dynamics, self._roots = dynamics, roots
        unsure = dynamics.car.uncertainty
        first = np.eye(dynamics.size, 0 if roots is None else SIZE)
        self._columns = np.tile(first, (len(dynamics.corners), 1, 1))
        self._basis = self._single = first.shape[1]
        self.disturbances = np.array(
            (
                *(unsure.yaw_acceleration, unsure.longitudinal_acceleration),
                *(unsure.lateral_acceleration, unsure.steering_offset),
            )
        )
        position = math.sqrt(2) * unsure.position
        self.noise = np.zeros(STATES)
        self.noise[:6] = position, position, unsure.yaw, unsure.yaw_rate, *[unsure.velocity] * 2

    def copy(self) -> Reach:
        """One that can go another way from here."""
        return copy.copy(self)

    def add(self, generators: Vector) -> None:
        """Let each row, which may be shorter than the state, be added with any sign."""
        rows = np.atleast_2d(generators)
        new = np.zeros((*self._columns.shape[:2], len(rows)))
        new[:, : rows.shape[1]] = rows.T
        parts = (self._columns[..., : self._single], new, self._columns[..., self._single :])
        self._columns, self._single = np.concatenate(parts, axis=2), self._single + len(rows)

    def transform(self, matrix: Vector) -> None:
        """Map the state by a square matrix."""
        self._columns = matrix @ self._columns

    def extent(self, rows: Vector) -> Vector:
        """The largest size of each row's product with the state, over the corners too."""
        images = rows @ self._columns[:, : rows.shape[1]]
        sizes = np.abs(images[..., self._basis :]).sum(axis=2)
        if self._roots is not None:
            spreads = np.square(images[..., :SIZE].reshape(-1, SIZE) @ self._roots).sum(axis=3)
            sizes += np.sqrt(spreads.min(axis=1).max(axis=0)).reshape(sizes.shape)
        return np.asarray(sizes.max(axis=0))

    def farthest(self, forms: Vector) -> Vector:
        """Errors (n, 7) at which these quadratic forms are largest, found by climbing."""
        generators = self._columns[:, :SIZE]
        found = []
        for form in forms:
            slopes = np.linalg.eigh(form)[1].T
            for _ in range(6):
                points = np.sign(slopes @ generators) @ generators.swapaxes(1, 2)
                slopes = points @ form
            points = points.reshape(-1, SIZE)
            found.append(points[np.sum(points @ form * points, axis=1).argmax()])
        return np.array(found)

    def advance(
        self,
        speed: float,
        gain: Vector | None,
        slack: Sequence[float],
        room: Sequence[float],
        pushes: Vector | None = None,
    ) -> None:
        """One step, in which the command is `gain` times the estimate, or with None stays.

        The command may be off by `slack`, and saturates beyond `room`. Each row of `pushes` holds
        four disturbances that act together; their number must be the same in every step.
        """
        dynamics, size = self.dynamics, self.dynamics.size
        sample = np.tile(np.eye(size), (len(dynamics.corners), 1, 1))
        sample[:, STATES + 2 :] = sample[:, STATES:-2].copy()
        rows = np.zeros((3, size))
        rows[2, (6, -4)] = -1, 1
        rows[:2, :STATES] = 0 if gain is None else gain
        *asked, demand = self.extent(rows)
        off = np.array(slack, dtype=float)
        if gain is not None:
            off += np.abs(gain) @ self.noise
            through = np.minimum(1, np.array(room) / (asked + off + 1e-12))
            sample[:, STATES : STATES + 2] = rows[:2]
            sample[1:, STATES : STATES + 2] *= through[:, None]
        whole, disturbed = dynamics.matrices(speed, demand)
        acting = np.diag(self.disturbances)[self.disturbances > 0]
        acting = acting if pushes is None else np.concatenate([acting, pushes])
        new = np.zeros((len(whole), size, 2 + len(acting)))
        new[..., :2] = whole[..., STATES : STATES + 2] * off
        new[:, :SIZE, 2:] = disturbed @ acting.T
        self._columns = np.concatenate([whole @ sample @ self._columns, new], axis=2)
        if self._columns.shape[2] - self._single >= _LONGEST_TRAIN * new.shape[2]:
            self._thin(_LONGEST_TRAIN // 4, new.shape[2])

    def _thin(self, pairs: int, width: int) -> None:
        """Add the generators of the oldest steps in twos. Each step has `width` of them."""
        first, last = self._single, self._single + 2 * pairs * width
        shape = self._columns.shape[:2]
        old = self._columns[..., first:last].reshape(*shape, pairs, 2, width).sum(axis=3)
        parts = (self._columns[..., :first], old.reshape(*shape, -1), self._columns[..., last:])
        self._columns = np.concatenate(parts, axis=2)
