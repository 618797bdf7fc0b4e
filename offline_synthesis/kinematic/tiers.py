"""Which laws a vehicle gets, and the tiers that they make."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from offline_synthesis.kinematic.conditions import Request
from offline_synthesis.kinematic.export import export
from offline_synthesis.kinematic.search import Outcome, find_law
from planner_tracker.rounding import round_down, round_up
from planner_tracker.specs.kinematic import KinematicVehicle

Parts = dict[str, Any]
Progress = Callable[[str], None]

TURN = 1.5
"""The turning radius that the slow tiers must reach, over the vehicle's own."""
_SLOWER = 0.6
_LEAST_SHARE = 0.02
"""Of the top speed: a vehicle with no law that fast is refused."""


def requests(car: KinematicVehicle, top: float) -> dict[str, Request]:
    """The laws to seek for a vehicle that goes up to `top` m/s, fastest first."""
    turn, lateral = round_up(1 / (TURN * car.turning_radius), 4), car.lateral_acceleration

    def curvature(speed: float, most: float) -> float:
        return min(most, round_down(lateral / speed**2 * (1 - 1e-12), 4))

    def speed(share: float, curvature: float) -> float:
        return min(round_up(share * top, 3), round_down(math.sqrt(lateral / curvature) - 1e-9, 3))

    middle, lock = round_up(0.7 * top, 3), round_down(0.97 / car.turning_radius, 4)
    return {
        "top": Request(top, curvature(top, turn / 3), agility=0.25, turning=1.0),
        "middle": Request(middle, curvature(middle, turn), agility=0.8, turning=0.8),
        "nimble": Request(speed(0.3, turn), turn, agility=1.0, turning=1.5, slowing=10),
        "slow": Request(speed(0.3, turn), turn, agility=0.3),
        "creep": Request(speed(0.15, lock), lock, agility=0.4, turning=7.0, slowing=15),
    }


@dataclass
class Choice:
    """The laws that were found, and the requests that were missed."""

    car: KinematicVehicle
    laws: dict[str, Parts] = field(default_factory=dict)
    missed: dict[str, Request] = field(default_factory=dict)
    """Under `top` if the top speed was cut, and under `slow` if the turning radius was."""

    def seek(self, name: str, request: Request, progress: Progress) -> Outcome:
        outcome = find_law(self.car, request)
        if outcome.design is None or not outcome.is_law:
            progress(f"{name}: no law at {request.speed:g} m/s")
            return outcome
        self.laws[name] = law = export(outcome.design)
        progress(
            f"{name}: {request.speed:g} m/s, radius {1 / law['laws']['curvature']:.2f} m, "
            f"bound {law['bound']['position']:g} m"
        )
        return outcome

    def tiers(self) -> list[dict[str, Any]]:
        """Forwards, then in reverse. A law that is too fast for reverse serves at that limit."""
        tiers = []
        for sign, limit in ((1, self.car.max_speed), (-1, self.car.reverse_speed)):
            speeds = {name: min(law["laws"]["speed"], limit) for name, law in self.laws.items()}
            at_limit = [
                self.laws[name]["laws"]["speed"] for name in speeds if speeds[name] == limit
            ]
            kept = [
                name
                for name, law in self.laws.items()
                if limit and law["laws"]["speed"] <= min(at_limit, default=math.inf)
            ]
            for name in list(kept):
                if any(self._replaces(other, name, speeds) for other in kept if other != name):
                    kept.remove(name)
            kept.sort(key=lambda name: -speeds[name])
            tiers += [{"law": name, "speed": sign * speeds[name]} for name in kept]
        return tiers

    def _replaces(self, name: str, other: str, speeds: dict[str, float]) -> bool:
        """Whether a law allows all that another does, with a bound that is no wider."""
        mine, theirs = self.laws[name], self.laws[other]
        return (
            speeds[name] >= speeds[other]
            and mine["laws"]["curvature"] >= theirs["laws"]["curvature"]
            and mine["laws"]["sharpness"] >= 0.9 * theirs["laws"]["sharpness"]
            and mine["bound"]["position"] <= theirs["bound"]["position"]
        )


def choose(car: KinematicVehicle, progress: Progress) -> Choice:
    """Seek the top speed first, and lower it until a law is found. There may be none."""
    choice, top = Choice(car), max(car.max_speed, car.reverse_speed)
    least = _LEAST_SHARE * top
    while not (outcome := choice.seek("top", requests(car, top)["top"], progress)).is_law:
        choice.missed.setdefault("top", requests(car, top)["top"])
        top = round_down(top * _SLOWER * max(outcome.covered, 0.3) ** 0.5, 2)
        if top < least:
            return choice
    for name, request in list(requests(car, top).items())[1:]:
        outcome = choice.seek(name, request, progress)
        if not request.turning and outcome.score < 2:
            choice.missed[name] = request
            choice.seek(name, request._replace(turning=3.0), progress)  # Insisting costs bound.
    return choice
