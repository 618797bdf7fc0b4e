"""Which figure of a spec stands in the way. Every answer comes from searching again."""

from dataclasses import replace

from offline_synthesis.kinematic.conditions import Request
from offline_synthesis.kinematic.search import find_law
from planner_tracker.rounding import round_down, round_up
from planner_tracker.specs.kinematic import FIELDS, GROWTHS, KinematicVehicle

FIGURES = (
    "slip.steering",
    "slip.sideways",
    *GROWTHS,
    "odometry.position",
    "odometry.yaw",
    "odometry.period",
    "odometry.delay",
    "steering.lag",
    "steering.dead_time",
    "steering.rate",
)
"""The keys on which a law's bound depends most, and that better hardware could change."""
_TRIAL = 3.0
_ROUNDS = 4


def improved(car: KinematicVehicle, key: str, factor: float) -> KinematicVehicle:
    """The vehicle with one figure better by that factor, to two digits."""
    value = getattr(car, FIELDS[key])
    if key == "steering.rate":
        value = round_up(value * factor, 2)
    elif key == "steering.lag":
        value = tuple(round_down(lag / factor, 2) for lag in value)
    else:
        value = abs(round_down(value / factor, 2))
    return replace(car, **{FIELDS[key]: value})


def remedy(car: KinematicVehicle, request: Request, wanted: float) -> dict[str, float] | None:
    """Factors on as few figures as will do, with which a search reaches the score `wanted`."""

    def score(factors: dict[str, float]) -> float:
        return find_law(apply(car, factors), request, polish=False).score

    factors: dict[str, float] = {}
    keys = [key for key in FIGURES if improved(car, key, _TRIAL) != car]
    for _ in range(_ROUNDS):
        scores = {key: score({**factors, key: _TRIAL * factors.get(key, 1.0)}) for key in keys}
        if enough := [key for key in keys if scores[key] >= wanted]:
            for step in (1.3, 1.7, 2.2):
                for key in enough:
                    if score(trial := {**factors, key: step * factors.get(key, 1.0)}) >= wanted:
                        return trial
            return {**factors, enough[0]: _TRIAL * factors.get(enough[0], 1.0)}
        keys = sorted(keys, key=lambda key: -scores[key])[:5]
        factors[keys[0]] = _TRIAL * factors.get(keys[0], 1.0)
    return None


def apply(car: KinematicVehicle, factors: dict[str, float]) -> KinematicVehicle:
    for key, factor in factors.items():
        car = improved(car, key, factor)
    return car


def advice(car: KinematicVehicle, request: Request, wanted: float) -> str:
    """A sentence on what would make the request provable."""
    factors = remedy(car, request, wanted)
    if factors is None:
        return f"No figure, made up to {_TRIAL**_ROUNDS:g} times better, was enough alone."
    better = apply(car, factors)

    def shown(vehicle: KinematicVehicle, key: str) -> str:
        value = getattr(vehicle, FIELDS[key])
        return f"[{value[0]:g}, {value[1]:g}]" if isinstance(value, tuple) else f"{value:g}"

    changes = (f"{key} at {shown(better, key)} instead of {shown(car, key)}" for key in factors)
    return f"It can be proved with {' and '.join(changes)}."
