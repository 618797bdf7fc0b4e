"""One control law of a kinematic certificate, as the file states it."""

from __future__ import annotations

from dataclasses import dataclass

from planner_tracker.reading.fields import Fields
from planner_tracker.specs.kinematic import KinematicVehicle

ENDS = ("front", "rear", "reverse_front", "reverse_rear")
LIMITS = ("speed", "curvature", "curvature_rate", "sharpness")
GAINS = ("offset", "heading", "preview")
BOUNDS = ("position", "heading", *ENDS, "blind_curvature", "stopping_distance")
TRACKER = ("along_jitter", "progress", "noise", "settled", "slowest")
"""Figures of the proof that the tracker needs, under `controller`."""


def levers(car: KinematicVehicle) -> dict[str, float]:
    """Metres by which each end of the footprint leads the rear axle, each way of travel."""
    front, rear = car.footprint.front, car.footprint.rear
    return dict(zip(ENDS, (front, -rear, -front, rear), strict=True))


@dataclass(frozen=True)
class Law:
    """The tracker and the checker both read a law through here. docs/specs.md has the keys."""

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
        return cls(
            name,
            positive(top.section("problem").section("laws"), LIMITS),
            positive(top.section("controller"), (*GAINS, *TRACKER)),
            positive(top.section("bound"), BOUNDS),
            tuple(
                (*entry.only("form", "memory").numbers("form", 4), entry.number("memory"))
                for entry in functions
            ),
        )

    def level(self, offset: float, heading: float, wheels: float, memory: float = 0.0) -> float:
        """The highest storage function: at most 1 in the proved set."""
        return max(
            (a * offset + 2 * b * heading) * offset + c * heading**2 + p * wheels**2 + rho * memory
            for a, b, c, p, rho in self.storage
        )
