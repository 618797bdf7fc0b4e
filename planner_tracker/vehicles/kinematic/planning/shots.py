"""Joins pairs of poses by three clothoids of equal length, with continuous curvature."""

from __future__ import annotations

import numpy as np

from planner_tracker.motion.path import advance
from planner_tracker.vehicles.kinematic.planning.sweeps import Clothoids

_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_AT = ((_ROOTS + 1) / 2 + np.arange(3)[:, None]).ravel()
_WEIGHTS = np.tile(_WEIGHTS / 6, 3)
_ITERATIONS = 7


def _turned(knot: int, at: np.ndarray) -> np.ndarray:
    """The turn up to `at` thirds of a unit length, by a unit of curvature at one of four knots."""

    def integral(place: np.ndarray | float) -> np.ndarray:
        offset = np.clip(place - knot, -1, 1)
        return np.asarray(offset - offset * np.abs(offset) / 2)

    return (integral(at) - integral(0.0)) / 3


_BASIS = np.array([_turned(knot, _AT) for knot in range(4)])


def join(
    starts: np.ndarray, ends: np.ndarray, sign: np.ndarray, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The curvatures (n, 4) at the knots, and the whole length; that is infinite if none is found.

    `starts` and `ends` are (n, 4). Where `free` (n, 2) is set, the vehicle rests at that end, and
    the curvature there is that of the next knot. This is Newton's method on the sideways miss.
    """
    chord = sign * (ends[:, 0] - starts[:, 0] + 1j * (ends[:, 1] - starts[:, 1]))
    distance, bearing = np.abs(chord) + 1e-9, np.angle(chord)
    first = (starts[:, 2] - bearing + np.pi) % (2 * np.pi) - np.pi
    turn = (ends[:, 2] - bearing + np.pi) % (2 * np.pi) - np.pi - first
    # Knots, as turn per whole length, are `fixed` + `scaled`·length + `swerve`·unknown.
    tied = free.astype(float)
    given = sign[:, None] * np.column_stack([starts[:, 3], ends[:, 3]]) * (1 - tied)
    shares = 1 / 3 + tied / 6

    def knots(outer: np.ndarray | float, inner: np.ndarray) -> np.ndarray:
        outer = outer + tied * inner
        return np.column_stack([outer[:, 0], inner, outer[:, 1]])

    even = np.ones((1, 2)) / shares.sum(axis=1, keepdims=True)
    fixed = knots(0.0, even * turn[:, None])
    scaled = knots(given, -even * given.sum(axis=1, keepdims=True) / 6)
    swerve = knots(0.0, (1, -1) / shares)
    base, by_length, by_swerve = first[:, None] + fixed @ _BASIS, scaled @ _BASIS, swerve @ _BASIS
    length = distance * (1 + (first**2 + (first + turn) ** 2) / 12)
    unknown = -((base + by_length * length[:, None]) @ _WEIGHTS) / (by_swerve @ _WEIGHTS)
    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS):
            angle = (base + by_length * length[:, None] + by_swerve * unknown[:, None]).astype("f4")
            cos, sin = np.cos(angle) * _WEIGHTS, np.sin(angle) * _WEIGHTS
            ahead, aside = cos.sum(axis=1) - distance / length, sin.sum(axis=1)
            a, b = distance / length**2 - (sin * by_length).sum(1), -(sin * by_swerve).sum(1)
            c, d = (cos * by_length).sum(1), (cos * by_swerve).sum(1)
            determinant = a * d - b * c
            length = np.clip(length - (d * ahead - b * aside) / determinant, distance, 3 * distance)
            unknown = unknown - (a * aside - c * ahead) / determinant
        turns = fixed + scaled * length[:, None] + swerve * unknown[:, None]
        found = np.abs(ahead) + np.abs(aside) < 1e-4
        return sign[:, None] * turns / length[:, None], np.where(found, length, np.inf)


def thirds(
    starts: np.ndarray, knots: np.ndarray, length: np.ndarray, sign: np.ndarray
) -> Clothoids:
    """The 3n clothoids of n joins, one join after the other."""
    third = length / 3
    sharpness = np.diff(knots, axis=1) / third[:, None]
    points = [np.column_stack([starts[:, :3], knots[:, 0]])]
    for part in range(2):
        points.append(advance(points[-1], sharpness[:, part], third, sign))
    rows = np.stack(points, axis=1).reshape(-1, 4)
    return Clothoids(rows, sharpness.ravel(), np.repeat(third, 3), np.repeat(sign, 3))
