"""How large a plant's effects are, and who decides their course."""

from __future__ import annotations

import math
from dataclasses import replace
from random import Random
from typing import Any, NamedTuple, Protocol

from planner_tracker.motion.effects import KINDS, Effects
from planner_tracker.specs.kinematic import KinematicVehicle
from planner_tracker.vehicles.kinematic.simulation.dynamics import Body

FIELDS = {
    "disturbance": ("sideways_slip", "steering_slip", "sideways_growth", "steering_growth"),
    "parameters": ("speed_error",),
    "estimate": ("position_jitter", "yaw_jitter", "speed_jitter", "map_position", "map_yaw"),
    "sampling": ("delay",),
}
"""The figures that each kind of effect scales. Without the effect they are 0."""
MAX_ANGLE = 1.5
"""Radians: scaled-up slip never takes the wheels beyond this."""
MEAN_HOLD = 0.3
"""Seconds for which a random value stays."""


class Shares(NamedTuple):
    """Each effect from one sample to the next, from −1 to 1 of its range."""

    sideways_slip: float = 0.0
    steering_slip: float = 0.0
    speed_error: float = 0.0
    speed_lag: float = 0.0
    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    speed: float = 0.0
    """The last four are the odometry's errors."""


class Situation(Protocol):
    """What an adversary sees of the plant."""

    body: Body
    sizes: KinematicVehicle
    speed_command: float


class Adversary(Protocol):
    """Chooses a plant's effects within their sizes."""

    eager: bool
    """Whether the vehicle gains speed as fast as its lag allows, beyond its stated acceleration."""

    def shares(self, plant: Situation) -> Shares:
        """For the sample that is being taken."""

    def steering_lag(self, turn: float) -> float:
        """The share of its range, while the wheels have `turn` radians to go to the left."""

    def delay(self, turn: float, gain: float) -> float:
        """From 0 to 1, for a command that steers `turn` radians left, and is `gain` m/s faster."""


def sizes_of(car: KinematicVehicle, effects: Effects) -> KinematicVehicle:
    """The figures of the plant.

    Period, dead times, rate and the middle of each lag belong to the model, so they remain as
    stated where their kind is not selected.
    """
    scales = {kind: effects.scale if kind in effects.kinds else 0.0 for kind in KINDS}
    if effects.mode == "none":
        scales = dict.fromkeys(KINDS, 0.0)
    sizes: dict[str, Any] = {
        name: getattr(car, name) * scales[kind] for kind in FIELDS for name in FIELDS[kind]
    }
    sizes["steering_slip"] = min(sizes["steering_slip"], MAX_ANGLE - car.max_steering)
    left = max(MAX_ANGLE - car.linkage.widest - sizes["steering_slip"], 0.0)
    sizes["steering_growth"] = min(sizes["steering_growth"], left / math.tan(car.linkage.widest))
    sizes["speed_error"] = min(sizes["speed_error"], 0.9)
    slower = max(1.0, scales["steering"])
    return replace(
        car,
        **sizes,
        period=car.period * max(1.0, scales["sampling"]),
        speed_lag=_widened(car.speed_lag, scales["parameters"]),
        steering_lag=_widened(car.steering_lag, scales["steering"]),
        steering_rate=car.steering_rate / slower,
        steering_dead_time=car.steering_dead_time * slower,
    )


def _widened(lag: tuple[float, float], scale: float) -> tuple[float, float]:
    low, high = lag
    more = (high - low) / 2 * (scale - 1)
    return max(low - more, low / 10), high + more


def pushing(side: float, plant: Situation) -> Shares:
    """Every effect at full size: to the left for `side` 1, fast to start and slow to stop."""
    body, commanded = plant.body, plant.speed_command
    direction = math.copysign(1.0, commanded or body.speed)
    gaining = abs(body.speed) < (1 + plant.sizes.speed_error) * abs(commanded)
    return Shares(
        side * direction,
        side,
        1.0,
        -1.0 if gaining else 1.0,
        side * math.copysign(1.0, math.sin(body.yaw)),
        -side * math.copysign(1.0, math.cos(body.yaw)),
        -side * direction,
        -direction,
    )


class RandomEffects:
    """Uniform values, each of which stays for a random time."""

    eager = False

    def __init__(self, random: Random, period: float) -> None:
        self._random = random.random
        self._chance = -math.expm1(-period / MEAN_HOLD)
        self._values = [random.uniform(-1, 1) for _ in range(len(Shares._fields) + 1)]

    def shares(self, plant: Situation) -> Shares:
        draw, chance = self._random, self._chance
        self._values = [2 * draw() - 1 if draw() < chance else old for old in self._values]
        return Shares(*self._values[1:])

    def steering_lag(self, turn: float) -> float:
        return self._values[0]

    def delay(self, turn: float, gain: float) -> float:
        return self._random()


class WorstEffects:
    """All effects push the vehicle to one side. They change sides at random, and at each start.

    A stretch is about as long as the error takes to build up, so it swings from side to side.
    """

    eager = False

    def __init__(self, random: Random) -> None:
        self._random = random
        self._side, self._left, self._moving = random.choice((-1.0, 1.0)), 1.0, False

    def shares(self, plant: Situation) -> Shares:
        car, speed, moving = plant.sizes, abs(plant.body.speed), bool(plant.speed_command)
        response = car.period + car.delay + car.steering_dead_time + car.steering_lag[1]
        self._left -= speed * car.period / (2 * car.wheelbase + 8 * speed * response)
        if self._left <= 0 or moving > self._moving:
            self._side, self._left = -self._side, self._random.uniform(0.3, 2.5)
        self._moving = moving
        return pushing(self._side, plant)

    def steering_lag(self, turn: float) -> float:
        return -1.0 if turn * self._side > 0 else 1.0

    def delay(self, turn: float, gain: float) -> float:
        return 1.0
