"""A car in MuJoCo as a plant: a body on four wheels with friction, two servos and a motor.

It is built from a spec's geometry, and has none of the kinematic model's equations or figures. So
a certificate says nothing about it until its spec has been measured on it.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random
from typing import Any, NamedTuple

from planner_tracker.errors import InputError
from planner_tracker.motion.effects import Effects
from planner_tracker.specs.kinematic import KinematicVehicle
from planner_tracker.vehicles.kinematic.simulation.adversary import WorstEffects
from planner_tracker.vehicles.kinematic.simulation.dynamics import Body

try:
    import mujoco
except ImportError:
    raise InputError("plant: mujoco needs an optional package: pip install mujoco") from None

STEP = 0.002
PERIOD = 0.02
DEAD_TIME = 0.01
"""Seconds: of the physics, between samples, and from a command to the motors."""
NOISE = (0.003, 0.003, 0.0015, 0.01)
"""The largest error of x, y, yaw and speed in a sample."""
GRAVITY = 9.81
_THRUST = 0.36
"""Of the weight: the most with which the motor drives or brakes."""

_CAR = """
<mujoco>
  <option timestep="{step}" integrator="implicitfast" cone="elliptic"/>
  <default><geom contype="0" conaffinity="0" friction="1 0 0"/></default>
  <worldbody>
    <geom type="plane" size="0 0 1" conaffinity="1"/>
    <body name="body" pos="0 0 {radius}">
      <freejoint/>
      <geom type="box" pos="{middle} 0 {rise}" size="{length} {width} {rise}" mass="{mass}"/>
      {wheels}
    </body>
  </worldbody>
  <tendon>
    <fixed name="differential">
      <joint joint="rear_left" coef="0.5"/><joint joint="rear_right" coef="0.5"/>
    </fixed>
  </tendon>
  <actuator>
    <position joint="steer_left" kp="{stiffness}" forcerange="-{twist} {twist}"/>
    <position joint="steer_right" kp="{stiffness}" forcerange="-{twist} {twist}"/>
    <velocity tendon="differential" kv="{motor}" forcerange="-{torque} {torque}"/>
  </actuator>
</mujoco>
"""
_WHEEL = """
<body pos="{x} {y} 0">
  {pivot}<joint name="{name}" axis="0 1 0" damping="{drag}"/>
  <geom type="sphere" size="{radius}" mass="{mass}" contype="1"/>
</body>
"""
_PIVOT = '<joint name="steer_{side}" axis="0 0 1" damping="{damping}" armature="{inertia}"/>'


class Sizes(NamedTuple):
    delay: float = 0.0


@dataclass
class _Situation:
    body: Body
    sizes: KinematicVehicle
    speed_command: float = 0.0


def _description(car: KinematicVehicle, radius: float, track: float) -> str:
    """Mass and response times grow with the wheelbase, much as they do on real vehicles."""
    wheelbase, footprint = car.wheelbase, car.footprint
    mass, size = 110 * wheelbase**2.3, wheelbase**0.25
    servo_time, motor_time, servo_rate = 0.08 * size, 0.17 * size, 2.5 / size**2
    stiffness = 2 * mass * GRAVITY * wheelbase
    damping, motor = stiffness * servo_time, mass * radius**2 / motor_time
    wheels = [
        _WHEEL.format(
            x=x,
            y=sign * track / 2,
            name=f"{end}_{side}",
            pivot=_PIVOT.format(side=side, damping=damping, inertia=damping * servo_time / 8)
            * (end == "front"),
            drag=0.002 * motor,
            radius=radius,
            mass=0.02 * mass,
        )
        for end, x in (("rear", 0.0), ("front", wheelbase))
        for side, sign in (("left", 1), ("right", -1))
    ]
    return _CAR.format(
        step=STEP,
        radius=radius,
        middle=0.45 * wheelbase,
        rise=min(radius, track / 4) / 2,
        length=(footprint.front + footprint.rear) / 2,
        width=footprint.width / 2,
        mass=0.92 * mass,
        wheels="".join(wheels),
        stiffness=stiffness,
        twist=damping * servo_rate,
        motor=motor,
        torque=_THRUST * mass * GRAVITY * radius,
    )


class PhysicsPlant:
    """`seam.Plant` describes each member. `start` is the rear axle's (x, y, yaw), at rest."""

    sizes = Sizes()
    frame_error: tuple[float, float, float] = (0.0, 0.0, 0.0)

    def __init__(
        self,
        car: KinematicVehicle,
        start: Sequence[float],
        time: float = 0.0,
        effects: Effects | None = None,
    ) -> None:
        self.effects = effects = effects or Effects()
        self.period = max(min(PERIOD, STEP * int(car.period / STEP + 1e-6)), STEP)
        self.time, self.plan = time, None
        self.steering_command = self.speed_command = 0.0
        self._wheelbase, self._radius = car.wheelbase, 0.12 * car.wheelbase + 0.02
        self._track = min(0.8 * car.footprint.width, 1.2 * car.wheelbase)
        self._model = mujoco.MjModel.from_xml_string(_description(car, self._radius, self._track))
        self._data: Any = mujoco.MjData(self._model)
        self._pivots = [self._data.joint(f"steer_{side}").qpos for side in ("left", "right")]
        mujoco.mj_step(self._model, self._data, round(0.5 / STEP))  # It settles on its wheels.
        # The physics runs at the origin, where a far start costs it no precision.
        self._origin, self._yaw = complex(start[0], start[1]), float(start[2])
        self._began, self._steps = time, 0
        self._commands: deque[tuple[int, float, float]] = deque()
        self._random = Random(effects.seed)
        self._worst = WorstEffects(self._random) if effects.mode == "worst" else None
        self._situation = _Situation(Body(car.wheelbase, 0.0, 0.0, 0.0, 0.0), car)
        noisy = effects.mode != "none" and "estimate" in effects.kinds
        self._noise = [size * effects.scale * noisy for size in NOISE]
        self._shove = effects.shove
        self._turned, self._steers_at_rest = 0.0, car.steers_at_rest

    def _heading(self) -> float:
        w, x, y, z = self._data.qpos[3:7].tolist()
        yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        self._turned += math.remainder(yaw - self._turned, math.tau)
        return self._turned

    def _in_body(self, vector: Any) -> complex:
        yaw = self._heading()
        return complex(vector[0], vector[1]) * complex(math.cos(yaw), -math.sin(yaw))

    @property
    def state(self) -> tuple[float, ...]:
        data, turn = self._data, complex(math.cos(self._yaw), math.sin(self._yaw))
        place = self._origin + complex(data.qpos[0], data.qpos[1]) * turn
        velocity, yaw = self._in_body(data.qvel), self._yaw + self._heading()
        return place.real, place.imag, yaw, float(data.qvel[5]), velocity.real, velocity.imag

    @property
    def wheel_angle(self) -> float:
        return float(self._pivots[0][0] + self._pivots[1][0]) / 2

    @property
    def acceleration(self) -> float:
        return self._in_body(self._data.qacc).real

    @property
    def notes(self) -> list[str]:
        return [
            "The plant is a car in MuJoCo, with figures of its own. The bound is proved for it "
            "only as far as the spec was measured on it, by `calibrate` and `identify`.",
            *self.effects.notes,
        ]

    def measure(self) -> tuple[float, ...]:
        x, y, yaw, yaw_rate, speed, _ = self.state
        shares = self._jitter(yaw, speed)
        dx, dy, dyaw, dspeed = (size * k for size, k in zip(self._noise, shares, strict=True))
        return x + dx, y + dy, yaw + dyaw, yaw_rate, speed + dspeed, 0.0

    def _jitter(self, yaw: float, speed: float) -> list[float]:
        """Shares of NOISE. White ones average out, so the worst ones last, and all push one way."""
        if self._worst is None:
            return [self._random.uniform(-1, 1) for _ in NOISE]
        seen = self._situation
        seen.body.yaw, seen.body.speed, seen.speed_command = yaw, speed, self.speed_command
        shares = self._worst.shares(seen)
        return [shares.x, shares.y, shares.yaw, shares.speed]

    def apply(self, steering: float, speed: float, stamp: float | None = None) -> float:
        if math.isfinite(steering + speed):
            steering *= bool(speed) or self._steers_at_rest
            self._commands.append((self._steps + round(DEAD_TIME / STEP), steering, speed))
        return self.time

    def advance(self, time: float) -> None:
        last, commands = round((time - self._began) / STEP), self._commands
        while self._steps < last:
            while commands and commands[0][0] <= self._steps:
                self._obey(*commands.popleft()[1:])
            if self._shove and self._steps * STEP >= self._shove.time:
                self._push(*self._shove[1:])
            until = min(last, commands[0][0]) if commands else last
            mujoco.mj_step(self._model, self._data, until - self._steps)
            self._steps = until
        self.time = max(self.time, time)

    def _obey(self, steering: float, speed: float) -> None:
        """The linkage turns the inner wheel farther, so that both roll around one point."""
        self.steering_command, self.speed_command = steering, speed
        angle = max(-1.2, min(steering, 1.2))
        sin, cos, spread = math.sin(angle), math.cos(angle), self._track / 2 / self._wheelbase
        left, right = (math.atan2(sin, cos + side * spread * sin) for side in (-1, 1))
        self._data.ctrl[:] = left, right, speed / self._radius

    def _push(self, lateral: float, longitudinal: float, yaw_rate: float) -> None:
        yaw, velocity, self._shove = self._heading(), self._data.qvel, None
        push = complex(longitudinal, lateral) * complex(math.cos(yaw), math.sin(yaw))
        velocity[[0, 1, 5]] += push.real, push.imag, yaw_rate
