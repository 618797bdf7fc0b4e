"""A problem with its options: from a YAML file, or from Python."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import sympy

from offline_synthesis.options import Options, car_options, read_options
from planner_tracker.reading.documents import read_yaml
from planner_tracker.reading.fields import Fields
from planner_tracker.specs.kinematic import KinematicVehicle, is_kinematic, read_kinematic
from planner_tracker.specs.system import KEYS, System
from planner_tracker.specs.tyre import Vehicle, read_vehicle
from planner_tracker.specs.tyre_problem import bicycle_problem

Ranges = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Spec:
    system: System
    options: Options
    vehicle: Vehicle | None = None

    @property
    def warnings(self) -> list[str]:
        """Sentences on figures that are allowed, but are likely mistakes."""
        doubts = self.vehicle.doubts() if self.vehicle else []
        return [f"{self.system.spec.source}: {doubt}" for doubt in doubts]

    def problem(self) -> dict[str, Any]:
        """The `problem` of its certificate."""
        vehicle = {"vehicle": self.vehicle.to_mapping()} if self.vehicle else {}
        return {**vehicle, **self.system.to_mapping()}

    def key_of(self, variable: str) -> str:
        """The key under which the user gave the range of a planner's variable or an input."""
        if self.vehicle:
            return _CAR_KEYS[variable]
        if variable.startswith("step."):
            return f"delta_U_hat.{variable.removeprefix('step.')}"
        if variable in self.system.inputs:
            return f"U.{variable}"
        if variable in self.system.saturations:
            return f"saturations.{variable}"
        return f"{'X_hat' if variable in self.system.planner_states else 'U_hat'}.{variable}"

    @property
    def relief(self) -> Mapping[str, tuple[str, ...]]:
        """For a limit that binds, the planner's ranges to cut before any other."""
        return _CAR_RELIEF if self.vehicle else {}

    def with_ranges(self, ranges: Ranges) -> "Spec":
        """The same with other ranges for some of the planner's variables."""
        data = self.vehicle.to_mapping() if self.vehicle else self.system.to_mapping()
        for variable, (low, high) in ranges.items():
            section, key = self.key_of(variable).split(".")
            symmetric = self.vehicle and key != "speed"
            data[section][key] = high if symmetric else [low, high]
        return replace(read_spec(Fields(data, self.system.spec.source)), options=self.options)


@dataclass(frozen=True)
class KinematicSpec:
    """Hardware figures alone: synthesis chooses the planner's sets and its own options."""

    vehicle: KinematicVehicle
    source: str = "spec"

    @property
    def warnings(self) -> list[str]:
        """Sentences on figures that are allowed, but are likely mistakes."""
        return [f"{self.source}: {doubt}" for doubt in self.vehicle.doubts()]

    def problem(self) -> dict[str, Any]:
        """The part of its certificate's `problem` that the user gives."""
        return {"vehicle": self.vehicle.to_mapping()}


_CAR_RELIEF = {
    "acceleration": ("step.v", "step.omega"),
    "steering": ("omega", "step.omega"),
    "share": ("step.omega", "step.v"),
}
_CAR_KEYS = {
    "omega": "planner.turn_rate",
    "v": "planner.speed",
    "step.omega": "planner.turn_rate_step",
    "step.v": "planner.speed_step",
    "steering": "limits.steering",
    "acceleration": "limits.acceleration",
    "share": "uncertainty.steering.rate",
}


def read_spec(fields: Fields, default_name: str = "system") -> Spec:
    """A spec that has `states`, `f` or `pi` is a general system, and any other is a car."""
    if {"states", "f", "pi"}.intersection(fields):
        vehicle, system = None, System(fields.only(*KEYS, "synthesis"), default_name)
        defaults = Options()
    else:
        vehicle = read_vehicle(fields, default_name)
        system = System(Fields(bicycle_problem(vehicle), fields.source))
        defaults = car_options(system)
    options = read_options(fields.section("synthesis", optional=True), system, defaults)
    return Spec(system, options, vehicle)


def _read_any(fields: Fields, default_name: str = "system") -> Spec | KinematicSpec:
    if is_kinematic(fields):
        return KinematicSpec(read_kinematic(fields, default_name), fields.source)
    return read_spec(fields, default_name)


def load_spec(path: str | Path) -> Spec | KinematicSpec:
    return _read_any(read_yaml(path, max_bytes=2**18), Path(path).stem)


def make_spec(**keys: Any) -> Spec | KinematicSpec:
    """A spec from the keys of the YAML format. Names, formulas, matrices and inequalities may be
    SymPy objects, and numbers NumPy's."""
    return _read_any(Fields({key: _plain(value, key) for key, value in keys.items()}, "spec"))


def _plain(value: Any, key: str = "") -> Any:
    if isinstance(value, sympy.MatrixBase):
        value = value.tolist() if key in ("g", "phi") else list(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, sympy.Basic):  # SymPy would print a double with too few digits.
        doubles = {f: sympy.Symbol(f"({float(f)!r})") for f in value.atoms(sympy.Float)}
        return float(value) if value.is_Float else str(value.xreplace(doubles))
    return value
