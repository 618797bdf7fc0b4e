"""One control law of a kinematic certificate, as the file states it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from planner_tracker.reading.fields import Fields
from planner_tracker.specs.kinematic import KinematicVehicle

ENDS = ("front", "rear", "reverse_front", "reverse_rear")
LIMITS = ("speed", "curvature", "curvature_rate", "sharpness")
GAINS = ("offset", "heading", "preview")
BOUNDS = (
    "position",
    "heading",
    *ENDS,
    "push",
    "turning",
    "lag",
    "blind_curvature",
    "stopping_distance",
)
TRACKER = ("along_jitter", "progress", "settled", "handover", "spare")
"""Figures of the proof that the tracker needs, under `controller`."""


def creep(car: KinematicVehicle) -> float:
    """Metres that a vehicle may still roll when it counts as at rest. It is part of the format."""
    return 0.03 * max(min(car.position_jitter, car.yaw_jitter * car.wheelbase), 1e-3)


def crawl(car: KinematicVehicle) -> float:
    """m/s at which a stop is approached."""
    return 0.03 + 0.015 * car.wheelbase


def jitter(car: KinematicVehicle) -> tuple[float, float]:
    """Metres, in any direction, and radians by which a sample may be off, with the creep."""
    sideways, turning = car.slips()
    lock = math.tan(car.linkage.widest + turning) / car.wheelbase
    return (
        math.sqrt(2) * car.position_jitter + creep(car) * (1 + sideways),
        car.yaw_jitter + creep(car) * lock,
    )


def off_centre(car: KinematicVehicle) -> float:
    """The tangent to which the wheels may go in a stop, whatever a law has commanded."""
    return 0.0 if car.steers_at_rest else math.tan(abs(car.linkage.offset))


def levers(car: KinematicVehicle) -> dict[str, float]:
    """Metres by which each end of the footprint leads the rear axle, each way of travel."""
    front, rear = car.footprint.front, car.footprint.rear
    return dict(zip(ENDS, (front, -rear, -front, rear), strict=True))


@dataclass(frozen=True)
class Law:
    """Tracker and checker both read a law through here. docs/certificates.md has its keys."""

    name: str
    limits: dict[str, float]
    controller: dict[str, float]
    bound: dict[str, float]
    storage: tuple[tuple[float, ...], ...]
    """For each function, the coefficients of y², 2yψ, ψ² and z², and the weight of its memory."""

    @classmethod
    def read(cls, top: Fields, name: str) -> Law:
        """The law of that name, from a certificate's top level."""

        def positive(section: Fields, keys: tuple[str, ...]) -> dict[str, float]:
            own = section.section(name).only(*keys)
            return {key: own.number(key, positive=True) for key in keys}

        functions = top.section("storage").sections(name)
        if not functions:
            raise top.error(f"storage.{name}", "needs at least one function")
        law = cls(
            name,
            positive(top.section("problem").section("laws"), LIMITS),
            positive(top.section("controller"), (*GAINS, *TRACKER)),
            positive(top.section("bound"), BOUNDS),
            tuple(
                (*entry.only("form", "memory").numbers("form", 4), entry.number("memory"))
                for entry in functions
            ),
        )
        figures = (*law.limits.values(), *law.controller.values(), *law.bound.values())
        bend = law.limits["curvature"] * law.bound["position"]
        if max(figures) > 1e9 or bend >= 1 or law.bound["heading"] > 0.9:
            raise top.error(f"bound.{name}", "is beyond what path coordinates can describe")
        if any(min(a, p, rho, a * c - b * b) <= 0 for a, b, c, p, rho in law.storage):
            raise top.error(f"storage.{name}", "is not positive definite")
        return law

    def slips(self, car: KinematicVehicle) -> tuple[float, float]:
        """The largest sideways and steering slip from this law's entry test until rest."""
        tangent = car.wheelbase * self.limits["curvature"] + self.controller["spare"]
        return car.slips(tangent + off_centre(car))

    def level(self, offset: float, heading: float, wheels: float, memory: float = 0.0) -> float:
        """The highest storage function: at most 1 in the proved set."""
        return max(
            (a * offset + 2 * b * heading) * offset + c * heading**2 + p * wheels**2 + rho * memory
            for a, b, c, p, rho in self.storage
        )
