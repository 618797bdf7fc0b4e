"""The search for one control law: from a gentle design that surely holds, to the best nearby."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from offline_synthesis.kinematic.conditions import Conditions, Request
from offline_synthesis.sos import Polynomial
from offline_synthesis.sos.interior import InteriorSearch
from offline_synthesis.sos.program import Condition
from planner_tracker.specs.kinematic import KinematicVehicle

_STEPS = 300
_WEIGHTS = {"position": 1.0, "heading": 0.05, "front": 0.2, "reverse_front": 0.05}
"""Of the logarithms of these bounds in the cost."""
_PRICE = 0.02
"""Of each bound itself. Without it, the barrier would drive those of little weight far out."""
_INSISTENCE = 16.0
"""The highest weight with which a share is pushed. Beyond it, the bounds would be useless."""
_LOOK_AHEADS = (1.0, 2.5)
_TOLERANCE = 0.01


@dataclass(frozen=True)
class Outcome:
    """How far a search came. The design is strictly feasible for its shares."""

    design: Conditions | None
    covered: float
    """The share of the disturbances. Only a design with all of them is a law."""
    bend: float
    """The share of the curvature."""

    @property
    def is_law(self) -> bool:
        return self.covered == 1

    @property
    def score(self) -> float:
        """Up to 1 while there is no law, and 2 for all that was asked."""
        return self.covered + self.bend * self.is_law


def _room(design: Conditions) -> float:
    """The least eigenvalue of a flow condition scaled to a unit diagonal; 0 if any fails."""
    program, room = design.program, 1.0
    cells = program.cells(program.values)
    for condition, block in program.blocks():
        matrices = block.matrices(cells)
        if not np.linalg.eigvalsh(matrices).min() > 1e-9:
            return 0.0
        if condition.name.startswith("flow"):
            scale = np.diagonal(matrices, axis1=1, axis2=2) ** -0.5
            room = min(room, np.linalg.eigvalsh(matrices * scale[:, None] * scale[..., None]).min())
    return room


def _start(design: Conditions) -> bool:
    """Find feasible values for the first shares, from the Lyapunov function of the first gains.

    That is the last storage function. The one before it is mostly the offset's square.
    """
    car, program, units = design.car, design.program, design.units

    def put(unknown: Polynomial, value: float) -> None:
        program.values[unknown.symbol] = value

    def put_multipliers(condition: Condition, value: float) -> None:
        program.values[condition.unknowns] = 0.0
        for gram in condition.multipliers.values():
            constant = gram.power[gram.term_cells] == gram.powers.index(())
            program.values[gram.term_factors[constant].max()] = value

    age = (car.period + car.delay + car.steering_dead_time) / units.time
    quickest, slowest = (units.time / lag for lag in car.steering_lag)
    put(design.uncertainty, 1e-4 * min(car.steering_rate / units.steering, 10))
    coupling = min(2.0, 0.3 / age)
    functions = (0.2, 1.6, 0.6, 1.2 * coupling), (1.0, 0.0, 0.7, min(0.3, 0.25 / age))
    best, values = 0.0, program.values
    for size, wheels in itertools.product((4, 8, 20, 60), (1, 2, 0.5, 4)):
        for p, memory, (share, more, *fading) in zip(
            design.storage, design.memory, functions, strict=True
        ):
            scale = share / size**2
            form = (scale * value for value in (1.5 + more, 0.5, 0.5, wheels / slowest))
            weight = scale * wheels * quickest / slowest
            for unknown, value in zip((*p, *memory), (*form, weight, *fading), strict=True):
                put(unknown, value)
        put_multipliers(design.proved[0], coupling)
        lever = 1 + max(car.footprint.front, car.footprint.rear) / design.look_ahead
        for condition in design.proved[len(design.storage) :]:
            name = condition.name.removeprefix("bound.")
            bound = size * (12 + 5 * (slowest / wheels) ** 0.5 if name == "turning" else 6 * lever)
            put(design.bounds[name], bound)
            put_multipliers(condition, bound / 4)
        for unknown, claim in design.floors:
            least = program.value(unknown - claim / program.value(claim.derivative(unknown)))
            put(unknown, least + 0.02)
        for unknown, square in design.roots:
            put(unknown, math.sqrt(program.value(square)) + 0.5)
        if (room := _room(design)) > best:
            best, values = room, program.values.copy()
        if best > 0.05:  # A start near the boundary would jam the search.
            break
    program.values = values
    return best > 0


def _search(design: Conditions, polish: bool) -> Outcome:
    if not _start(design):
        return Outcome(None, 0.0, 0.0)
    program, request = design.program, design.request
    weights = {design.bounds[name].symbol: weight for name, weight in _WEIGHTS.items()}
    weights |= {design.rate.symbol: -min(request.agility, 0.3), design.settled.symbol: -0.02}
    search = InteriorSearch(program, weights, _STEPS, damped=True)
    for name, bound in design.bounds.items():
        search.prices[bound.symbol] = _PRICE / (10 if name == "turning" else 1)
    search.release(program.members(set(program.groups) - {"shares"}))
    search.centre()
    if search.drive_to(1, [design.uncertainty.symbol], 1, 4 * _INSISTENCE):
        search.weights[design.rate.symbol] = -request.agility
        weight = request.turning or 2.0
        while search.gap > _TOLERANCE * (1 if polish else 10):
            arrived = search.drive_to(1, [design.bend.symbol], weight, weight)
            if arrived and not (polish and search.centre()):
                break
            weight = request.turning or min(2 * weight, _INSISTENCE)
            search.barrier *= 0.4
    return Outcome(design, program.value(design.uncertainty), program.value(design.bend))


def find_law(car: KinematicVehicle, request: Request, polish: bool = True) -> Outcome:
    """A locally best law, whose curvature may be less than was asked, or the nearest miss.

    Without `polish`, the search only tries briefly whether there is one.
    """
    latency = car.period + car.delay + car.steering_dead_time + car.steering_lag[1]
    look_ahead = max(6 * request.speed * latency, 0.7 * car.wheelbase)
    best = Outcome(None, 0.0, 0.0)
    for factor in _LOOK_AHEADS[: None if polish else 1]:
        outcome = _search(Conditions(car, request, factor * look_ahead), polish)
        best = max(best, outcome, key=lambda found: found.score)
        if best.is_law:
            break
    return best
