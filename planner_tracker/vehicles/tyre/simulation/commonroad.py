"""CommonRoad's multi-body model as a plant: 29 states, with suspension and Pacejka tyres.

The model and its parameters are those of the optional package `commonroad-vehicle-models`, by the
Cyber-Physical Systems Group of the Technical University of Munich.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

from planner_tracker.errors import InputError
from planner_tracker.specs.tyre import Vehicle
from planner_tracker.vehicles.tyre.simulation.bicycle import Actuator, Bicycle, Disturbance, State

try:
    from vehiclemodels.init_mb import init_mb
    from vehiclemodels.vehicle_dynamics_mb import vehicle_dynamics_mb
    from vehiclemodels.vehicle_parameters import setup_vehicle_parameters
except ImportError:
    raise InputError(
        "plant: commonroad needs an optional package: pip install commonroad-vehicle-models"
    ) from None

CARS = {2: "BMW 320i", 1: "Ford Escort", 3: "VW Vanagon"}

HANDOVER_SPEED = 0.25
"""m/s below which the bicycle model moves the car.

CommonRoad's wheels lose their grip below 0.1 m/s, and its brake would then reverse the car.
"""

_OURS = (0, 1, 4, 5, 3, 10)
"""Where x, y, yaw, yaw rate, vx and vy stand among CommonRoad's states."""
_STEERING = 2


@cache
def _parameters(number: int) -> Any:
    return setup_vehicle_parameters(vehicle_id=number)


def parameters_for(vehicle: Vehicle) -> Any:
    """The parameters of the CommonRoad car that has this spec's mass and wheelbase."""
    for number in CARS:
        found = _parameters(number)
        if math.isclose(found.m, vehicle.mass, rel_tol=0.02) and math.isclose(
            found.a + found.b, vehicle.wheelbase, rel_tol=0.02
        ):
            return found
    raise InputError(
        f"plant: {vehicle.name} has the mass and wheelbase of none of CommonRoad's cars "
        f"({', '.join(CARS.values())}); the certificate bmw_320i has"
    )


class MultiBody:
    """The multi-body model behind an inner loop: steering rate = clip((command - angle) / lag).

    It takes no disturbance: its own mismatch with the bicycle model is the disturbance.
    """

    def __init__(
        self, vehicle: Vehicle, state: Sequence[float], actuator: Actuator, steering: float = 0.0
    ) -> None:
        self._car = car = parameters_for(vehicle)
        if not actuator.lag:
            raise InputError(
                f"plant: CommonRoad's input is a steering rate, so the spec of {vehicle.name} "
                "needs uncertainty.steering.lag for the inner loop"
            )
        self._actuator = Actuator(actuator.lag, min(actuator.rate or math.inf, car.steering.v_max))
        self._creeping = Bicycle(vehicle, state, self._actuator, steering=steering)
        self._full: list[float] | None = None
        # The fastest mode is a wheel's slip under its heaviest load. This is its rate at 1 m/s.
        load = 1.3 * car.m * 9.81 * max(car.a, car.b) / (car.a + car.b) / 2
        self._stiffness = car.R_w**2 * car.tire.p_kx1 * load / car.I_y_w

    @property
    def state(self) -> State:
        if self._full is None:
            return self._creeping.state
        x, y, yaw, yaw_rate, vx, vy = (self._full[index] for index in _OURS)
        return x, y, yaw, yaw_rate, vx, vy

    @property
    def steering(self) -> float:
        return self._creeping.steering if self._full is None else self._full[_STEERING]

    def shove(self, yaw_rate: float, vx: float, vy: float) -> None:
        """Add to the velocities at once; the suspension starts again from its balance."""
        self._leave()
        self._creeping.shove(yaw_rate, vx, vy)

    def advance(
        self, duration: float, steering: float, acceleration: float, disturbance: Disturbance
    ) -> None:
        """Move on by `duration` seconds."""
        while duration > 1e-12:
            speed = self.state[4]
            if speed < HANDOVER_SPEED or self._inner_wheel_speed() < HANDOVER_SPEED / 2:
                step = min(duration, 0.005)
                self._leave()
                self._creeping.advance(step, steering, acceleration, Disturbance())
            else:
                longest = min(0.002, 2.5 * speed / self._stiffness)
                step = duration / math.ceil(duration / longest)
                self._full = self._step(self._full or self._enter(), step, steering, acceleration)
            duration -= step

    def _inner_wheel_speed(self) -> float:
        """The model divides by this, which reaches zero only in a spin."""
        _, _, _, yaw_rate, vx, vy = self.state
        along, angle = vx - abs(yaw_rate) * self._car.T_f / 2, self.steering
        return min(along, along * math.cos(angle) + (vy + self._car.a * yaw_rate) * math.sin(angle))

    def _enter(self) -> list[float]:
        x, y, yaw, yaw_rate, vx, vy = self.state
        core = [x, y, self.steering, math.hypot(vx, vy), yaw, yaw_rate, math.atan2(vy, vx)]
        return list(init_mb(core, self._car))

    def _leave(self) -> None:
        self._creeping.state, self._creeping.steering = self.state, self.steering
        self._full = None

    def _step(self, x: list[float], h: float, command: float, push: float) -> list[float]:
        """One classical Runge-Kutta step. The tyres' forces jump, which defeats adaptive steps."""
        lag, limit = self._actuator.lag, self._actuator.rate

        def slope(point: list[float]) -> list[float]:
            rate = max(-limit, min(limit, (command - point[_STEERING]) / lag))
            return list(vehicle_dynamics_mb(point, [rate, push], self._car))

        k1 = slope(x)
        k2 = slope([value + h / 2 * k for value, k in zip(x, k1, strict=True)])
        k3 = slope([value + h / 2 * k for value, k in zip(x, k2, strict=True)])
        k4 = slope([value + h * k for value, k in zip(x, k3, strict=True)])
        return [
            value + h / 6 * (a + 2 * (b + c) + d)
            for value, a, b, c, d in zip(x, k1, k2, k3, k4, strict=True)
        ]
