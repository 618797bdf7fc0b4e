"""A spec that may state no more than a vehicle's geometry and limits."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from planner_tracker.reading.documents import read_yaml
from planner_tracker.reading.fields import Fields
from planner_tracker.specs.kinematic import MODELS, KinematicVehicle, read_kinematic

_UNMEASURED: dict[str, dict[str, float]] = {
    "steering": {"lag": 0.1, "rate": 1.0},
    "speed_loop": {"lag": 0.2, "error": 0.0},
    "slip": {"sideways": 0.0, "steering": 0.0},
    "odometry": {"period": 0.02, "delay": 0.0, "position": 0.0, "yaw": 0.0, "speed": 0.0},
}
"""These only make the spec whole, and reach no result."""


def load_geometry(path: str | Path) -> tuple[KinematicVehicle, bool]:
    return read_geometry(read_yaml(path, max_bytes=2**18), Path(path).stem)


def read_geometry(spec: Fields, default_name: str = "vehicle") -> tuple[KinematicVehicle, bool]:
    """The vehicle, and whether the spec states all of its figures."""
    if {"mass", "states"} & set(spec) or spec.choice("model", MODELS, "kinematic") != "kinematic":
        raise spec.error(
            "model", "a log can measure only `model: kinematic`; see config/geometry.yaml"
        )
    data, whole = dict(spec.data), True
    for name, defaults in _UNMEASURED.items():
        given = data.get(name) or {}
        if isinstance(given, Mapping):
            stated = {k: v for k, v in given.items() if v is not None or k not in defaults}
            data[name], whole = {**defaults, **stated}, whole and set(defaults) <= set(stated)
    return read_kinematic(Fields(data, spec.source), default_name), whole
