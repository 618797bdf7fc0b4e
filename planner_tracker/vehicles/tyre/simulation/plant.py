"""A simulated vehicle with its effects, as `simulate` and the plant node both use it."""

from __future__ import annotations

import math
import random
from collections import deque
from collections.abc import Sequence
from typing import Protocol

from planner_tracker.certificate import Certificate
from planner_tracker.errors import InputError
from planner_tracker.motion.effects import Effects
from planner_tracker.motion.plan import Phase, Plan
from planner_tracker.vehicles.tyre.simulation.adversary import (
    RandomShares,
    WorstShares,
    factors_at,
    limits_of,
)
from planner_tracker.vehicles.tyre.simulation.bicycle import (
    Actuator,
    Bicycle,
    Disturbance,
    Factors,
    State,
)

WORST_CORNER = (1.0, -1.0, 1.0, 1.0)
"""Stiff front tyres, soft rear ones, heavy: the corner of the ranges that oversteers most."""


class Model(Protocol):
    """Vehicle dynamics that a plant can drive."""

    @property
    def state(self) -> State: ...

    @property
    def steering(self) -> float: ...

    def advance(
        self, duration: float, steering: float, acceleration: float, disturbance: Disturbance
    ) -> None: ...

    def shove(self, yaw_rate: float, vx: float, vy: float) -> None: ...


class Plant:
    """Every `period` seconds: `advance` to that time, `measure`, and `apply` the answer.

    `start` is the centre of mass's (x, y, yaw) at rest, or a whole state. `factors` and
    `steering` fix the parameters and the wheels' first angle, for searches and tests.
    """

    frame_error: tuple[float, float, float] = (0.0, 0.0, 0.0)

    def __init__(
        self,
        certificate: Certificate,
        start: Sequence[float],
        time: float = 0.0,
        effects: Effects | None = None,
        factors: Factors | None = None,
        steering: float = 0.0,
    ) -> None:
        self.effects = effects = effects or Effects()
        self._certificate, self._car = certificate, certificate.vehicle
        self.sizes = sizes = effects.sizes(self._car.uncertainty)
        self.period = sizes.period
        self.time = self._measured_at = time
        self.plan: Plan | None = None
        """What the tracker follows. Only the `worst` mode needs it, to know which way is out."""
        self.steering_command, self.acceleration = steering, 0.0
        """The inputs that act now."""
        self._random = random.Random(effects.seed)
        self._limits = limits_of(sizes)
        self._shares = RandomShares(self._random)
        self._worst = WorstShares(certificate) if effects.mode == "worst" else None
        self._disturbance = Disturbance()
        self._pending: deque[tuple[float, float, float]] = deque()
        self._shove_at = time + effects.shove.time if effects.shove else math.inf

        state = (*start, 0.0, 0.0, 0.0)[:6]
        actuator = Actuator(sizes.steering_lag, sizes.steering_rate)
        self._model: Model
        if effects.model == "mujoco":
            raise InputError("plant: mujoco takes a speed, so it needs a kinematic certificate")
        if effects.model == "commonroad":
            from planner_tracker.vehicles.tyre.simulation.commonroad import MultiBody

            self._model = MultiBody(self._car, state, actuator, steering)
            # The spec's disturbances and ranges stand for this model's own mismatch.
            self._limits = (0.0,) * 4 + self._limits[4:]
        else:
            drawn = [self._random.uniform(-1, 1) for _ in range(4)]
            factors = factors or factors_at(sizes, WORST_CORNER if self._worst else drawn)
            self._model = Bicycle(self._car, state, actuator, factors, steering)

    @property
    def state(self) -> State:
        """The true state."""
        return self._model.state

    @property
    def steering(self) -> float:
        """The true angle of the steering actuator, in radians."""
        return self._model.steering

    @property
    def wheel_angle(self) -> float | None:
        """`steering` where it is a state of its own, and None where it just is the command."""
        return self.steering if self.sizes.steering_lag else None

    @property
    def notes(self) -> list[str]:
        """Sentences on where this plant is outside what the certificate proves."""
        notes = []
        if self.effects.model != "bicycle":
            notes.append("The plant is CommonRoad's multi-body model: this is evidence, not proof.")
        return notes + self.effects.notes

    def measure(self, shares: Sequence[float] | None = None) -> tuple[float, ...]:
        """The estimate of the state now. This also renews the disturbances.

        A search may give their `shares` itself, in the order of `limits_of`.
        """
        if not any(self._limits):
            return self.state
        pairs = zip(shares or self._next_shares(), self._limits, strict=True)
        values = [share * limit for share, limit in pairs]
        self._disturbance, self._measured_at = Disturbance(*values[:4]), self.time
        return tuple(true + off for true, off in zip(self.state, values[4:], strict=True))

    def _next_shares(self) -> list[float]:
        if self._worst and self.plan is not None:
            reference = self.plan.at(self.time)
            if reference.phase != Phase.REST:
                state = (*self.state, self.steering)[: len(self._certificate.error_bounds)]
                error = self._certificate.error(state, reference.x_hat, reference.u_hat)
                return self._worst.at(reference, error)
        shares = self._shares.after(self.time - self._measured_at)
        return [math.copysign(1.0, share) for share in shares] if self._worst else shares

    def apply(
        self,
        steering: float,
        acceleration: float,
        stamp: float | None = None,
        delay: float | None = None,
    ) -> float:
        """Take the answer to the sample at `stamp`, and return the time from which it acts.

        The delay counts from the stamp, so a delay in transport is part of it, not added to it.
        Inputs are clipped to the vehicle's limits, and ones that are not finite are dropped.
        """
        if delay is None:
            delay = self.sizes.delay * (1.0 if self._worst else self._random.random())
        due = max(self.time, (self.time if stamp is None else min(stamp, self.time)) + delay)
        if self._pending:
            due = max(due, self._pending[-1][0])
        if math.isfinite(steering + acceleration):
            angle, push = self._car.max_steering, self._car.max_acceleration
            self._pending.append(
                (due, max(-angle, min(angle, steering)), max(-push, min(push, acceleration)))
            )
            self.advance(self.time)
        return due

    def advance(self, time: float) -> None:
        """Move on to `time`, with each command and the shove taking effect at its own instant."""
        while True:
            due = self._pending[0][0] if self._pending else math.inf
            until = min(time, due, self._shove_at)
            if until > self.time:
                self._model.advance(
                    until - self.time, self.steering_command, self.acceleration, self._disturbance
                )
                self.time = until
            if due <= self.time:
                _, self.steering_command, self.acceleration = self._pending.popleft()
            elif self._shove_at <= self.time and (shove := self.effects.shove):
                self._model.shove(shove.yaw_rate, shove.longitudinal, shove.lateral)
                self._shove_at = math.inf
            else:
                return
