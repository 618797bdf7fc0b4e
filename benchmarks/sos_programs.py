"""Sum-of-squares programs, written once for any layer that has the methods of `Layer`.

Only NumPy is imported here, so that a peer's environment can load this file too.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np


class Layer(Protocol):
    """Polynomials support +, − and ×, with each other and with floats."""

    def variable(self, name: str, in_box: bool = False) -> Any:
        """A variable. One that is `in_box` lies in [−1, 1], which `require` then takes as given."""

    def unknown(self) -> Any:
        """A decision variable."""

    def derivative(self, polynomial: Any, variable: Any) -> Any: ...

    def require(self, polynomial: Any, where: Sequence[Any] = (), on: Sequence[Any] = ()) -> None:
        """Require p ≥ 0 where each of `where` is ≥ 0 and each of `on` is 0. Multipliers have all
        monomials up to the degree that matches p's."""

    def maximize(self, unknown: Any) -> float:
        """Solve with Clarabel at its default tolerances, and return the optimum."""


def monomials(variables: Sequence[Any], highest: int) -> list[tuple[tuple[int, ...], Any]]:
    """Each monomial up to a degree: the indexes of its factors, and its value."""
    return [
        (factors, math.prod((variables[i] for i in factors), start=1.0))
        for degree in range(highest + 1)
        for factors in itertools.combinations_with_replacement(range(len(variables)), degree)
    ]


def _car_rates(e: Sequence[Any], omega: Any, v: Any, steering: Any, acceleration: Any) -> list[Any]:
    """The reference car's ė, made cubic as in the paper: sin, cos and 1/vx are approximated."""
    mass, inertia, lf, lr, stiff_front, stiff_rear = 1670, 2100, 0.99, 1.7, 123190.0, 104190.0
    r, vx, vy = e[3] + omega, e[4] + v, e[5] + lr * omega
    sin, cos, slow = e[2], 1.0 - 0.5 * e[2] * e[2], 1.0606 - 0.3636 * vx + 0.0404 * vx * vx
    front = stiff_front * (steering - (vy + lf * r) * slow)
    rear = stiff_rear * (lr * r - vy) * slow
    return [
        vx * cos - vy * sin - v + omega * e[1],
        vx * sin + vy * cos - lr * omega - omega * e[0],
        e[3],
        (lf * front - lr * rear) * (1 / inertia),
        r * vy + acceleration,
        (front + rear) * (1 / mass) - r * vx,
    ]


_CAR_SCALES = np.array([0.3, 0.3, 0.15, 0.5, 0.5, 0.7])
_CAR_LIMITS = np.array([0.7, 4.0])


def _car_storage() -> np.ndarray:
    """V = zᵀPz in the scaled errors: LQR's cost to go at 3 m/s, with V ≤ 1 inside |z| ≤ 1."""

    def rates(point: np.ndarray) -> np.ndarray:
        e, u = point[:6] * _CAR_SCALES, point[6:] * _CAR_LIMITS
        return np.array(_car_rates(list(e), 0.0, 3.0, *u)) / _CAR_SCALES

    slopes = [(rates(step) - rates(-step)) / 2e-4 for step in 1e-4 * np.eye(8)]
    a, b = np.hsplit(np.array(slopes).T, [6])
    values, vectors = np.linalg.eig(np.block([[a, -b @ b.T], [-np.eye(6), -a.T]]))
    upper, lower = np.vsplit(vectors[:, values.real < 0], 2)
    form = (lower @ np.linalg.inv(upper)).real
    return (form * np.diag(np.linalg.inv(form)).max()).round(6)


def car(layer: Layer, funnel: bool) -> float:
    """The κ-step of the paper's alternation: 6 errors, 2 planner inputs, conditions of degree 4.

    For a fixed V it finds the κ of degree 2, within the input limits, under which V falls fastest
    on V = 1; a negative result is the slack of Algorithm 2. With `funnel`, V and κ also depend on
    time, as in Theorem 2. κ has the car's mirror symmetry, in every layer.
    """
    z = [layer.variable(f"e{i}") for i in range(1, 7)]
    planner = [layer.variable(name, in_box=True) for name in ("omega", "v")]
    form, mirrored = _car_storage(), (1, 2, 3, 5, 6)
    storage = sum(float(form[i, j]) * z[i] * z[j] for i in range(6) for j in range(6) if form[i, j])
    inputs, narrowing = [], 0.0
    if funnel:
        planner.append(layer.variable("t", in_box=True))
        storage, narrowing = storage + 0.05 * planner[-1], 1.0  # over a period of 0.1 s
    for parity, limit in zip((1, 0), _CAR_LIMITS.tolist(), strict=True):
        share = sum(
            layer.unknown() * monomial
            for factors, monomial in monomials([*z, *planner], 2)
            if sum(factor in mirrored for factor in factors) % 2 == parity
        )
        layer.require(1.0 - share, where=[1.0 - storage])
        layer.require(1.0 + share, where=[1.0 - storage])
        inputs.append(limit * share)
    scales = _CAR_SCALES.tolist()
    e = [scale * variable for scale, variable in zip(scales, z, strict=True)]
    rates = _car_rates(e, math.pi / 8 * planner[0], 3.0 + planner[1], *inputs)
    change = sum(layer.derivative(storage, z[i]) * rates[i] * (1 / scales[i]) for i in range(6))
    fall = layer.unknown()
    layer.require(-0.1 * (change + narrowing + fall), on=[1.0 - storage])
    return layer.maximize(fall)


def ring(layer: Layer, states: int, degree: int, symmetric: bool = True) -> float:
    """The slowest fall of V = |x|² on V = 1, for a ring of states coupled by terms of odd degree.

    Such a ring is unchanged by x → −x. Without `symmetric`, even terms spoil that.
    """
    x = [layer.variable(f"x{i}") for i in range(states)]
    change = 0.0
    for i, state in enumerate(x):
        ahead, behind = x[(i + 1) % states], x[i - 1]
        coupling = math.prod([ahead] * (degree - 2), start=behind + 0.5 * state)
        rate = 0.3 * ahead - state + 0.5 * coupling
        if not symmetric:
            rate = rate + 0.2 * ahead * ahead + 0.1
        change = change + 2.0 * state * rate
    fall = layer.unknown()
    layer.require(-1.0 * change - fall, on=[1.0 - sum(state * state for state in x)])
    return layer.maximize(fall)


PROGRAMS: dict[str, Callable[[Layer], float]] = {
    "car, Theorem 2": lambda layer: car(layer, funnel=True),
    "car, Theorem 1": lambda layer: car(layer, funnel=False),
    "ring of 8, degree 4": lambda layer: ring(layer, 8, 4),
    "ring of 8, degree 4, no symmetry": lambda layer: ring(layer, 8, 4, symmetric=False),
    "ring of 4, degree 6": lambda layer: ring(layer, 4, 6),
    "ring of 3, degree 4": lambda layer: ring(layer, 3, 4),
}
