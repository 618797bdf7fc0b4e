"""A planner-tracker problem for any system, as formulas and sets."""

import copy
import keyword
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from planner_tracker.reading.fields import Fields, suggestion
from planner_tracker.reading.formula import RESERVED, Formula

MAX_NAMES = 64
KEYS = (
    "name", "constants", "states", "inputs", "disturbances", "planner_states", "planner_inputs",
    "angles", "f", "g", "f_hat", "pi", "phi", "sample_time", "X", "U", "W", "X_hat", "U_hat",
    "delta_U_hat", "E0", "norms", "estimate_error", "unmeasured", "sampling", "saturations",
    "approximate",
)  # fmt: skip
_TEXT_KEYS = KEYS[KEYS.index("states") : KEYS.index("sample_time")]


def _with_numbers(value: Any) -> Any:
    """A copy in which text that is a number has become one."""
    if isinstance(value, Mapping):
        return {key: _with_numbers(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_numbers(item) for item in value]
    try:
        return float(value) if isinstance(value, str) and math.isfinite(float(value)) else value
    except ValueError:
        return value


@dataclass(frozen=True)
class Region:
    """A semi-algebraic set: ranges of some variables, and formulas that are at least zero."""

    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    where: tuple[Formula, ...] = ()


@dataclass(frozen=True)
class Saturation:
    """The factor min(1, limit/|of|), by which `of` is clipped to ±limit."""

    of: Formula
    limit: float


class System:
    """ẋ = f + g·u follows the planner dx̂/dt = f̂, with the error e = φ·(x − π).

    The errors are named e1, e2, ... With no `sample_time` this is the setting of the paper's
    Theorem 1, and otherwise that of Theorem 2. docs/specs.md lists the keys.
    """

    def __init__(self, spec: Fields, default_name: str = "system") -> None:
        self.spec = spec
        self.name = spec.text("name", default_name)
        self._taken: set[str] = set()
        self.states = self._declare("states", spec.items("states"))
        if not self.states:
            raise spec.error("states", "needs at least one name")
        self.errors = tuple(f"e{i}" for i in range(1, len(self.states) + 1))
        self.inputs, self.disturbances, self.planner_states, self.planner_inputs = (
            self._declare(key, spec.items(key, default=[]))
            for key in ("inputs", "disturbances", "planner_states", "planner_inputs")
        )
        constants = spec.section("constants", optional=True)
        self.constants = {
            name: constants.number(name) for name in self._declare("constants", list(constants))
        }
        self.saturations = self._read_saturations(spec.section("saturations", optional=True))
        self.angles = self._subset(spec, "angles", self.states)
        self.sample_time = spec.number("sample_time", 0.0, positive=True)
        self.approximate = spec.flag("approximate", False)
        self._read_models(spec)
        self._read_sets(spec)
        self._read_sensing(spec)
        norms = spec.section("norms", optional=True)
        self.norms = {name: self._subset(norms, name, self.errors) for name in norms}
        for name in (name for name, members in self.norms.items() if not members):
            raise norms.error(name, "needs at least one error")

    def to_mapping(self) -> dict[str, Any]:
        """A copy of the spec, for JSON."""
        data = {
            key: copy.deepcopy(value) if key in _TEXT_KEYS else _with_numbers(value)
            for key in KEYS
            if (value := self.spec.data.get(key)) is not None and key != "approximate"
        }
        return {**data, "name": self.name, **({"approximate": True} if self.approximate else {})}

    @property
    def age(self) -> float:
        """How old, in seconds, the sample behind the acting input can be."""
        return self.period + self.delay

    def _declare(self, key: str, names: Sequence[Any]) -> tuple[str, ...]:
        if len(names) > MAX_NAMES:
            raise self.spec.error(key, f"more than the limit of {MAX_NAMES} names")
        for name in names:
            if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
                raise self.spec.error(key, f"{name!r} is no name: use letters, digits and _")
            if name in RESERVED or keyword.iskeyword(name) or re.fullmatch(r"e\d+", name):
                raise self.spec.error(key, f"the name '{name}' is reserved")
            if name in self._taken:
                raise self.spec.error(key, f"the name '{name}' is used twice")
            self._taken.add(name)
        return tuple(names)

    @staticmethod
    def _subset(spec: Fields, key: str, known: Sequence[str]) -> tuple[str, ...]:
        names = spec.items(key, default=[])
        for name in names:
            if name not in known:
                raise spec.error(key, f"'{name}' is unknown; {suggestion(str(name), known)}")
        return tuple(dict.fromkeys(names))

    def _formulas(
        self, key: str, values: Any, length: int, names: Sequence[str]
    ) -> tuple[Formula, ...]:
        return tuple(
            self.spec.to_formula(f"{key}[{i}]", value, (*names, *self.constants))
            for i, value in enumerate(self.spec.to_list(key, values, length))
        )

    def _matrix(
        self, key: str, default: list[list[int]] | None, columns: int, names: Sequence[str]
    ) -> tuple[tuple[Formula, ...], ...]:
        size = len(self.states)
        rows = self.spec.items(key, size) if key in self.spec or default is None else default
        return tuple(self._formulas(f"{key}[{i}]", r, columns, names) for i, r in enumerate(rows))

    def _read_saturations(self, section: Fields) -> dict[str, Saturation]:
        result = {}
        for name in self._declare("saturations", list(section)):
            entry = section.section(name).only("of", "limit")
            names = (*self.states, *self.inputs, *self.constants)
            formula = entry.to_formula("of", entry.raw("of"), names)
            result[name] = Saturation(formula, entry.number("limit", positive=True))
        return result

    def _read_models(self, spec: Fields) -> None:
        size = len(self.states)
        plant = (*self.states, *self.disturbances, *self.saturations)
        planner = (*self.planner_states, *self.planner_inputs)
        identity = [[int(row == column) for column in range(size)] for row in range(size)]
        self.f = self._formulas("f", spec.raw("f"), size, plant)
        self.g = self._matrix("g", None if self.inputs else [[]] * size, len(self.inputs), plant)
        self.f_hat = self._formulas(
            "f_hat", spec.raw("f_hat", []), len(self.planner_states), planner
        )
        self.pi = self._formulas("pi", spec.raw("pi"), size, planner)
        self.phi = self._matrix("phi", identity, size, (*self.states, *planner))
        used = set().union(*(entry.names for row in (self.pi, *self.phi) for entry in row))
        if not self.sample_time and used.intersection(self.planner_inputs):
            raise spec.error(
                "sample_time", "missing; pi or phi uses a planner input, so the error jumps with it"
            )

    def _region(
        self, key: str, names: Sequence[str], bounded: bool, extra: Sequence[str] = ()
    ) -> Region:
        section = self.spec.section(key, optional=not (bounded and names))
        section.only(*names, "where", *extra)
        where = []
        for i, text in enumerate(section.items("where", default=[])):
            sides = re.split(r"(<=|>=)", str(text))
            if len(sides) != 3:
                raise section.error(
                    f"where[{i}]", "expected `formula <= formula`, or the same with >="
                )
            small, large = (sides[0], sides[2]) if sides[1] == "<=" else (sides[2], sides[0])
            for side in (small, large):
                section.to_formula(f"where[{i}]", side, (*names, *self.constants))
            whole = f"({large}) - ({small})"
            where.append(section.to_formula(f"where[{i}]", whole, (*names, *self.constants)))
        ranges = {name: section.interval(name) for name in names if bounded or name in section}
        return Region(ranges, tuple(where))

    def _read_sets(self, spec: Fields) -> None:
        self.state_set = self._region("X", self.states, bounded=False)
        self.input_set = self._region("U", self.inputs, bounded=True)
        for name in (name for name, (a, b) in self.input_set.ranges.items() if a == b):
            raise spec.error(f"U.{name}", "leaves no room; make a fixed input a constant")
        self.disturbance_set = self._region("W", self.disturbances, bounded=True)
        self.planner_state_set = self._region("X_hat", self.planner_states, bounded=False)
        self.planner_input_set = self._region("U_hat", self.planner_inputs, bounded=True)
        self.jump_set = self._region("delta_U_hat", self.planner_inputs, bool(self.sample_time))
        if "delta_U_hat" in spec and not self.sample_time:
            raise spec.error("sample_time", "missing; delta_U_hat needs it")
        initial = spec.section("E0")
        self.half_axes: tuple[float, ...] = ()
        if "half_axes" in initial:
            self.half_axes = initial.only("half_axes").numbers("half_axes", len(self.errors))
            if min(self.half_axes) <= 0:
                raise initial.error("half_axes", "every half-axis must be positive")
            terms = (
                f"({e}/{axis!r})^2" for e, axis in zip(self.errors, self.half_axes, strict=True)
            )
            self.initial_set = Region({}, (Formula(f"1 - ({' + '.join(terms)})"),))
        else:
            self.initial_set = self._region("E0", self.errors, bounded=True, extra=["half_axes"])

    def _read_sensing(self, spec: Fields) -> None:
        estimate = spec.section("estimate_error", optional=True).only(*self.errors)
        self.estimate_error = {name: estimate.number(name, positive=True) for name in estimate}
        self.unmeasured = self._subset(spec, "unmeasured", self.errors)
        sampling = spec.section("sampling", optional=True).only("period", "delay")
        self.period = sampling.number("period", positive=True) if "sampling" in spec else 0.0
        self.delay = sampling.number("delay", 0.0, minimum=0)
        if self.age and self.age >= self.sample_time:
            raise spec.error("sampling", "period plus delay must be below sample_time")
