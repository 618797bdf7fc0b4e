"""A funnel certificate at run time: the reference, the error, the controller and the funnel."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner_tracker.certificate import claims
from planner_tracker.certificate.document import Document
from planner_tracker.certificate.storage import Storage
from planner_tracker.errors import InputError, Refusal
from planner_tracker.reading.fields import Fields
from planner_tracker.reading.polynomial import PolynomialMap, read_terms
from planner_tracker.specs.system import KEYS, System
from planner_tracker.specs.tyre import Vehicle, read_vehicle
from planner_tracker.specs.tyre_problem import bicycle_problem

FORMAT_VERSION = 1

Vector = NDArray[np.float64]


def _floats(values: ArrayLike) -> list[float]:
    return np.asarray(values, dtype=float).ravel().tolist()


class Certificate(Document):
    """A problem, its controller κ, its funnel and its bounds. Loading checks no proof.

    Where states are unmeasured, such as a car's steering angle, `x` and `e` may leave them out.
    """

    def __init__(self, data: Mapping[str, Any], source: str = "certificate") -> None:
        super().__init__(data, source)
        top = Fields(data, source)
        version = top.integer("format_version")
        if version != FORMAT_VERSION:
            raise top.error(
                "format_version", f"is {version}, but this release reads {FORMAT_VERSION}"
            )
        problem = top.section("problem").only(*KEYS, "vehicle")
        self.system = system = System(problem)
        self._vehicle = read_vehicle(problem.section("vehicle")) if "vehicle" in problem else None
        self.name = system.name
        self.sample_time = system.sample_time
        self.exact = not system.approximate
        self.storage = Storage(top.section("storage"), system)

        controller = top.section("controller").only(*system.inputs)
        self.controller_variables = (
            "t", *system.errors, *system.planner_states, *system.planner_inputs,
        )  # fmt: skip
        self.controller_terms = [
            read_terms(controller.section(name), self.controller_variables)
            for name in system.inputs
        ]
        self._control = PolynomialMap(self.controller_terms, len(self.controller_variables))

        bound = top.section("bound").only("box", "norms", "ellipsoid", "polytope")
        self.error_bounds = np.array(bound.numbers("box", len(system.errors)))
        norms = bound.section("norms").only(*system.norms)
        self.norm_bounds = {name: norms.number(name) for name in system.norms}

        self._measured = [i for i, e in enumerate(system.errors) if e not in system.unmeasured]
        self._angles = [system.states.index(name) for name in system.angles]
        self._pi = [formula.evaluator() for formula in system.pi]
        self._phi = [
            [(column, entry.evaluator()) for column, entry in enumerate(row) if entry.text != "0"]
            for row in system.phi
        ]

    @property
    def has_vehicle(self) -> bool:
        return self._vehicle is not None

    @property
    def vehicle(self) -> Vehicle:
        if self._vehicle is None:
            raise InputError(
                f"{self.source}: problem.vehicle: missing; only a certificate made from a "
                "vehicle spec can drive"
            )
        return self._vehicle

    @property
    def position_bound(self) -> float:
        """The bound on the norm named `position`: for a car, on ‖(e₁, e₂)‖ in metres."""
        if "position" not in self.norm_bounds:
            raise InputError(f"{self.source}: problem.norms: no norm is named `position`")
        return self.norm_bounds["position"]

    @property
    def heading_bound(self) -> float:
        """A car's bound on |e₃|, in radians."""
        return float(self.error_bounds[2])

    @property
    def covers(self) -> list[str]:
        """The effects beyond the ideal model that the proof includes."""
        return claims.covers(self.system, self._vehicle)

    @property
    def assumptions(self) -> list[str]:
        """What the bound takes for granted, in sentences."""
        return claims.assumptions(self.system, self._vehicle)

    @cached_property
    def measured_level_limit(self) -> float:
        """The highest `level` that an estimate can show while the true error is in the funnel."""
        sizes = [self.system.estimate_error.get(name, 0.0) for name in self.system.errors]
        return self.storage.level_with_noise(sizes) if any(sizes) else 1.0

    def check_consistent(self) -> None:
        """Refuse a certificate whose formulas, or list of effects, are not those of its problem."""
        if self.data.get("covers", self.covers) != self.covers:
            raise Refusal(f"{self.source}: covers is not what the problem describes")
        if self._vehicle is not None:
            expected, found = bicycle_problem(self._vehicle), self.system.to_mapping()
            for key in KEYS:
                if key != "approximate" and expected.get(key) != found.get(key):
                    raise Refusal(
                        f"{self.source}: problem.{key} is not what problem.vehicle describes"
                    )

    def report(self) -> str:
        """What this certificate proves, covers and assumes, once it has been verified."""
        return claims.report(self)

    def check_drivable(self) -> None:
        """Refuse a certificate that no vehicle can be driven with."""
        _ = self.vehicle  # Raises for a system that is no car.
        self.check_consistent()
        if (self.system.unmeasured or self.system.estimate_error) and not self.storage.definite:
            raise Refusal(
                f"{self.source}: the monitor can allow for an inexact state only if each storage "
                "function is positive definite in the errors that it uses"
            )

    def _planner_values(self, x_hat: ArrayLike, u_hat: ArrayLike) -> dict[str, float]:
        values = dict(self.system.constants)
        values.update(zip(self.system.planner_states, _floats(x_hat), strict=True))
        values.update(zip(self.system.planner_inputs, _floats(u_hat), strict=True))
        return values

    def _rows(self, vector: Sequence[float]) -> Sequence[int]:
        """Which components a vector holds: all of them, or the measured ones."""
        if len(vector) == len(self._pi):
            return range(len(vector))
        if len(vector) != len(self._measured):
            raise ValueError(f"expected {len(self._measured)} components, found {len(vector)}")
        return self._measured

    def reference(self, x_hat: ArrayLike, u_hat: ArrayLike, full: bool = False) -> Vector:
        """π(x̂, û): its measured components, or with `full` all of them."""
        values = self._planner_values(x_hat, u_hat)
        rows = range(len(self._pi)) if full else self._measured
        return np.array([self._pi[row](values) for row in rows])

    def error(self, x: ArrayLike, x_hat: ArrayLike, u_hat: ArrayLike) -> Vector:
        """e = φ·(x − π), with differences of angles wrapped to [−π, π)."""
        state = _floats(x)
        rows = self._rows(state)
        values = self._planner_values(x_hat, u_hat)
        offset = {}
        for row, value in zip(rows, state, strict=True):
            values[self.system.states[row]] = value
            offset[row] = value - self._pi[row](values)
        for row in self._angles:
            if row in offset and not abs(offset[row]) < math.pi:
                offset[row] = (offset[row] + math.pi) % math.tau - math.pi
        return np.array(
            [sum([entry(values) * offset[k] for k, entry in self._phi[row]]) for row in rows]
        )

    def control(self, t: float, e: ArrayLike, x_hat: ArrayLike, u_hat: ArrayLike) -> Vector:
        """κ(t, e, x̂, û), not clipped, with t in [0, Ts] the time since û last changed."""
        given = _floats(e)
        error = [0.0] * len(self._pi)
        for row, value in zip(self._rows(given), given, strict=True):
            error[row] = value
        point = (t, *error, *_floats(x_hat), *_floats(u_hat))
        if len(point) != len(self.controller_variables):
            raise ValueError("x_hat or u_hat has the wrong number of components")
        return self._control(*point)

    def level(self, t: float, e: ArrayLike, x_hat: ArrayLike = (), u_hat: ArrayLike = ()) -> float:
        """The highest V(t, e, û): at most 1 in the funnel. Least over components left out."""
        return self.storage(t, _floats(e), _floats(u_hat))

    def initial_level(self, e: ArrayLike) -> float:
        """At most 1 inside E₀, where that is an ellipsoid, as it is for every car."""
        given = _floats(e)
        axes = np.array(self.system.half_axes)[list(self._rows(given))]
        return float(np.sum((given / axes) ** 2))
