"""A certificate at run time: the reference, the error, the controller and the funnel."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner_tracker import claims
from planner_tracker.bicycle import bicycle_problem
from planner_tracker.errors import InputError, Refusal
from planner_tracker.fields import Fields
from planner_tracker.files import read_text, write_atomically
from planner_tracker.polynomial import PolynomialMap, read_terms
from planner_tracker.storage import Storage
from planner_tracker.system import KEYS, System
from planner_tracker.vehicle import Vehicle, read_vehicle

FORMAT_VERSION = 1
MAX_BYTES = 64 * 2**20

Vector = NDArray[np.float64]


def checksum(data: Mapping[str, Any]) -> str:
    """SHA-256 of all but the `checksum` key. Layout and key order do not count."""
    content = {key: value for key, value in data.items() if key != "checksum"}
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def _layout(value: Any, depth: int = 0) -> str:
    """JSON with one line for each key of the first three levels."""
    if depth == 3 or not isinstance(value, Mapping) or not value:
        return json.dumps(value, separators=(",", ":"), ensure_ascii=False)
    lines = (
        f"{' ' * (depth + 1)}{json.dumps(key)}: {_layout(item, depth + 1)}"
        for key, item in value.items()
    )
    return "{\n" + ",\n".join(lines) + "\n" + " " * depth + "}"


def _floats(values: ArrayLike) -> list[float]:
    return np.asarray(values, dtype=float).ravel().tolist()


class Certificate:
    """A problem, its controller κ, its funnel and its bounds. Loading checks no proof.

    Where states are unmeasured, such as a car's steering angle, `x` and `e` may leave them out.
    """

    def __init__(self, data: Mapping[str, Any], source: str = "certificate") -> None:
        self.data = data
        self.source = source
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

    @cached_property
    def digest(self) -> str:
        """The checksum of the content as it is now, which identifies this certificate."""
        return checksum(self.data)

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

    def save(self, path: str | Path) -> None:
        """Write the file in one step, so that a failure leaves an old one whole."""
        write_atomically(path, _layout(self.data) + "\n")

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


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) != len(pairs):
        keys = [key for key, _ in pairs]
        raise ValueError(f"duplicate key '{next(k for k in keys if keys.count(k) > 1)}'")
    return mapping


def load_certificate(path: str | Path) -> Certificate:
    """Read a certificate file. `planner-tracker verify` checks its proof."""
    text = read_text(path, MAX_BYTES)
    try:
        data = json.loads(text, object_pairs_hook=_unique)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a certificate (a JSON file): {error}") from None
    if not isinstance(data, dict):
        raise InputError(f"{path}: not a certificate: expected a JSON object")
    return Certificate(data, str(path))


def load_for_driving(path: str | Path, allow_approximate: bool = False) -> Certificate:
    """Read a car's certificate, and refuse it unless it is as `synthesize` verified it."""
    certificate = load_certificate(path)
    if certificate.data.get("checksum") != certificate.digest:
        raise Refusal(f"{path}: the certificate changed after it was verified; synthesize it again")
    if not (certificate.exact or allow_approximate):
        raise Refusal(
            f"{path}: the bound holds only for approximated dynamics; "
            "set allow_approximate to drive with it all the same"
        )
    _ = certificate.vehicle  # Raises for a system that is no car.
    certificate.check_consistent()
    system = certificate.system
    if (system.unmeasured or system.estimate_error) and not certificate.storage.definite:
        raise Refusal(
            f"{path}: the monitor can allow for an inexact state only if each storage function is "
            "positive definite in the errors that it uses"
        )
    return certificate
