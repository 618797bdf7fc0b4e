"""The search for one control law: from a gentle design that surely holds, to the best nearby."""

import itertools
from dataclasses import dataclass

import numpy as np

from offline_synthesis.kinematic.conditions import Conditions, Request
from offline_synthesis.sos import Polynomial
from offline_synthesis.sos.interior import InteriorSearch
from planner_tracker.specs.kinematic import KinematicVehicle

_STEPS = 400
_WEIGHTS = {"position": 1.0, "heading": 0.05, "front": 0.2, "reverse_front": 0.05}
_OTHER_WEIGHTS = 0.015
"""Of the logarithm of each bound in the cost, and of the wheels' tolerance at a start."""
_INSISTENCE = 8.0
"""The highest weight with which a share is pushed. Beyond it, the bounds would be useless."""
LIMITS = ("limits.steering", "steering.rate", "inside", "heading")


@dataclass
class Stuck(Exception):
    """No law was found that covers all disturbances, even on a nearly straight path."""

    limit: str
    """The one of LIMITS that stands most in the way."""


@dataclass(frozen=True)
class Found:
    """A strictly feasible design."""

    design: Conditions
    limit: str
    """The one of LIMITS that presses most on it."""

    @property
    def curvature(self) -> float:
        return self.design.program.value(self.design.bend) * self.design.request.curvature

    @property
    def position_bound(self) -> float:
        return self.design.program.value(self.design.bounds["position"]) * self.design.units.offset


def _feasible(design: Conditions) -> bool:
    cells = design.program.cells(design.program.values)
    blocks = (block.matrices(cells) for _, block in design.program.blocks())
    return all(np.linalg.eigvalsh(matrices).min() > 1e-9 for matrices in blocks)


def _start(design: Conditions) -> bool:
    """Find feasible values for the first shares, from the Lyapunov function of the first gains."""
    car, program, units = design.car, design.program, design.units

    def put(unknown: Polynomial, value: float) -> None:
        program.values[unknown.symbol] = value

    age = (car.period + car.delay + car.steering_dead_time) / units.time
    quickest, slowest = (units.time / lag for lag in car.steering_lag)
    room = min(car.steering_rate / units.steering, design.request.widest / units.offset, 10)
    put(design.uncertainty, 1e-4 * room)
    for size, wheels in itertools.product((4, 8, 20, 60), (1, 2, 0.5, 4)):
        for k, (p, (memory, spent, decay)) in enumerate(
            zip(design.storage, design.memory, strict=True)
        ):
            scale = (1 + 0.1 * k) / size**2  # Equal functions would never come apart.
            for unknown, value in zip(p, (1.5, 0.5, 0.5, wheels / slowest), strict=True):
                put(unknown, scale * value)
            put(memory, scale * wheels * quickest / slowest)
            put(spent, 0.7)
            put(decay, min(0.3, 0.25 / age))
        lever = 1 + max(car.footprint.front, car.footprint.rear) / design.look_ahead
        for condition in design.proved[len(design.storage) :]:
            name = condition.name.removeprefix("bound.")
            bound = size * (12 + 5 * (slowest / wheels) ** 0.5 if name == "turning" else 6 * lever)
            put(design.bounds[name], bound)
            program.values[condition.unknowns] = 0.0
            for gram in condition.multipliers.values():
                constant = gram.power[gram.term_cells] == gram.powers.index(())
                program.values[gram.term_factors[constant].max()] = bound / 4
        for unknown, claim in design.floors:
            least = program.value(unknown - claim / program.value(claim.derivative(unknown)))
            put(unknown, least + 0.02)
        if _feasible(design):
            return True
    return False


def _binding(search: InteriorSearch) -> str:
    return max(LIMITS, key=search.pressures().__getitem__)


def find_law(car: KinematicVehicle, request: Request, tolerance: float = 0.01) -> Found:
    """A locally best law, whose curvature may be less than was asked. Raises `Stuck`."""
    latency = car.period + car.delay + car.steering_dead_time + car.steering_lag[1]
    look_ahead = max(6 * request.speed * latency, 0.7 * car.wheelbase)
    designs = (Conditions(car, request, factor * look_ahead) for factor in (1, 2, 5))
    design = next(filter(_start, designs), None)
    if design is None:
        raise Stuck("heading")
    program = design.program
    weights = {b.symbol: _WEIGHTS.get(name, _OTHER_WEIGHTS) for name, b in design.bounds.items()}
    weights |= {design.rate.symbol: -min(request.agility, 0.3), design.settled.symbol: -0.02}
    search = InteriorSearch(program, weights, _STEPS)
    search.release(program.members(set(program.groups) - {"shares"}))
    search.centre()
    if not search.drive_to(1, [design.uncertainty.symbol], 1, 16 * _INSISTENCE):
        raise Stuck(_binding(search))
    search.weights[design.rate.symbol] = -request.agility
    first, last = (request.turning,) * 2 if request.turning else (1.0, _INSISTENCE)
    search.drive_to(1, [design.bend.symbol], first, last)
    search.improve(tolerance)
    return Found(design, _binding(search))
