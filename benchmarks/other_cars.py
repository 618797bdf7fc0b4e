"""Cars that this project did not model, behind a speed and a steering command.

Both report exact poses, as their simulators do.
"""

import importlib.util
import math
import sys
from collections import deque
from pathlib import Path

import numpy as np

from planner_tracker import load_certificate
from planner_tracker.reading.files import shipped


class Car:
    """As much of a `Plant` as a rehearsal and a record need. Poses are of the rear axle."""

    period: float
    time = steering_command = speed_command = speed = acceleration = 0.0
    wheel_angle, frame_error = None, (0.0, 0.0, 0.0)

    def __init__(self, start: tuple[float, float, float]) -> None:
        self.pose = start

    @property
    def state(self) -> tuple[float, ...]:
        return *self.pose, 0.0, self.speed, 0.0

    def measure(self) -> tuple[float, ...]:
        return self.state

    def apply(self, steering: float, speed: float, stamp: float) -> None:
        self.steering_command, self.speed_command = steering, speed

    def advance(self, time: float) -> None:
        while self.time < time - self.period / 2:
            self.step()
            self.time += self.period

    def step(self) -> None:
        raise NotImplementedError


def _back(x: float, y: float, yaw: float, metres: float) -> tuple[float, float, float]:
    return x - metres * math.cos(yaw), y - metres * math.sin(yaw), yaw


class MultiBodyCar(Car):
    """CommonRoad's BMW 320i, with a steering servo, a trim error and a proportional speed loop."""

    period = 0.02
    GAIN, OFFSET, SPEED_LAG = 0.95, 0.01, 0.3

    def __init__(self, start: tuple[float, float, float]) -> None:
        from planner_tracker.vehicles.tyre.simulation.bicycle import Actuator, Disturbance
        from planner_tracker.vehicles.tyre.simulation.commonroad import MultiBody

        super().__init__(start)
        vehicle = load_certificate(shipped("certificates/bmw_320i.json")).vehicle
        self._lever, self._calm = vehicle.l_rear, Disturbance()
        self._body = MultiBody(vehicle, (*_back(*start, -self._lever), 0, 0, 0), Actuator(0.1, 0.4))

    def step(self) -> None:
        steering, wanted = self.steering_command, self.speed_command
        for _ in range(2):
            push = max(-3.0, min((wanted - self.speed) / self.SPEED_LAG, 2.5))
            self._body.advance(
                self.period / 2, self.GAIN * steering + self.OFFSET, push, self._calm
            )
            x, y, yaw, _, self.speed, _ = self._body.state
        self.pose = _back(x, y, yaw, self._lever)


class GymCar(Car):
    """f1tenth_gym's single-track model, speed loop and steering delay, stepped as its car is."""

    period = 0.01
    source: Path
    """Its gym/f110_gym/envs/dynamic_models.py."""
    LEVER = 0.17145
    """Metres from its pose back to the point that is taken for the rear axle."""
    _module = None
    _TYRES = (1.0489, 4.718, 5.4562, 0.15875, 0.17145, 0.074, 3.74, 0.04712)
    _LIMITS = (-0.4189, 0.4189, -3.2, 3.2, 7.319, 9.51, -5.0, 20.0)

    def __init__(self, start: tuple[float, float, float]) -> None:
        super().__init__(start)
        if GymCar._module is None:
            spec = importlib.util.spec_from_file_location("dynamic_models", self.source)
            # numba finds the module of its cached functions by name.
            GymCar._module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(GymCar._module)
        x, y, yaw = _back(*start, -self.LEVER)
        self._state, self._queue = np.array([x, y, 0, 0, yaw, 0, 0.0]), deque([0.0, 0.0])

    def step(self) -> None:
        gym, state, h = self._module, self._state, self.period
        self._queue.append(self.steering_command)
        asked = self.speed_command, self._queue.popleft()
        push, turn = gym.pid(*asked, state[3], state[2], 3.2, 9.51, 20.0, -5.0)

        def slope(point: np.ndarray) -> np.ndarray:
            return gym.vehicle_dynamics_st(
                point, np.array([turn, push]), *self._TYRES, *self._LIMITS
            )

        k1 = slope(state)
        k2 = slope(state + h / 2 * k1)
        k3 = slope(state + h / 2 * k2)
        self._state = state = state + h / 6 * (k1 + 2 * (k2 + k3) + slope(state + h * k3))
        self.pose, self.speed = _back(*state[[0, 1, 4]].tolist(), self.LEVER), float(state[3])
