"""How long a run-up must settle so that the true error is in the funnel when the proof takes over.

κ itself steers the run-up, as if the plan were at its least speed. The errors that κ cannot remove
lie inside the funnel, since that is invariant, so only those of the start have to die away. And
there is no hand-over: the commands before the first certified step are κ's already.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from planner_tracker.certificate import Certificate, Vector
from planner_tracker.specs.tyre_problem import STEERING_HALF_AXIS
from planner_tracker.vehicles.tyre.tracking.reach import SIZE, Dynamics, Reach, gain_of

ENTRY_LEVEL = 0.8
"""A run-up settles until its level is below this, or is below 1 and no longer falls."""
LONGEST_SETTLING = 10.0
_BRANCH_SPACING = 0.2
"""Share of the least speed between the moments of the ramp that are kept for halts."""

_STRAIGHT = np.zeros((3, 4))
"""The pushes of a path that does not turn, as many as a halt has."""


def dynamics_of(certificate: Certificate) -> Dynamics:
    """At the certificate's own timing. Continuous control is sampled well above its bandwidth."""
    car = certificate.vehicle
    if car.uncertainty.period:
        return Dynamics(car, car.uncertainty.period, car.uncertainty.delay)
    damping = abs(gain_of(certificate, (0.0, car.min_speed))[1][1, 4])
    return Dynamics(car, 1 / max(100.0, 2 * damping), 0.0)


class RunUp:
    """The worst case of a run-up from the measured pose, under every covered effect."""

    def __init__(
        self, certificate: Certificate, acceleration: float, least_settling: float, latency: float
    ) -> None:
        """The acceleration may begin and end up to `latency` seconds late."""
        self._certificate, self._car = certificate, certificate.vehicle
        self._u_hat = (0.0, self._car.min_speed)
        self._bias, self._gain = gain_of(certificate, self._u_hat)
        self.dynamics = dynamics_of(certificate)
        self._reach = Reach(self.dynamics)
        self.extents = np.zeros(SIZE)
        """The largest size of each true error on the way."""
        self.outside: list[tuple[float, float, Reach]] = []
        """Moments at which the error may be outside the funnel: metres driven, speed, errors."""
        with np.errstate(all="ignore"):  # A loop that is unstable ends in an infinite level.
            self._gain_speed(acceleration, latency)
            levels = []
            for steps, level in enumerate(self._settle(acceleration), 1):
                levels.append(level)
                time = round(steps * self._car.sample_time, 12)
                if time >= least_settling and (self._settled(levels) or time >= LONGEST_SETTLING):
                    break
        self.settling_time, self.level = time, level
        """Seconds at the least speed, and the most that V plus its memory can then be."""
        self.length = self._car.min_speed * (self._car.min_speed / (2 * acceleration) + time)

    @property
    def objection(self) -> str:
        """Why no drive may start with this certificate, or "" if one may."""
        if self.level <= 1:
            return ""
        how = f"at level {self.level:.3g}" if self.level < 1e3 else "without limit"
        return (
            f"a run-up from rest may end outside the funnel, {how}, even after "
            f"{self.settling_time:g} s at {self._car.min_speed:g} m/s. It starts from the "
            "measured pose, and κ must remove that error within the limits of the steering: "
            "state a smaller uncertainty.estimate, or a larger initial_error for a gentler κ"
        )

    def report(self) -> str:
        """One sentence on whether a drive from rest gets to where the proof holds."""
        if self.objection:
            return f"warning: nothing will drive on it, since {self.objection}"
        return (
            f"a run-up from rest settles for {self.settling_time:g} s, and ends at level "
            f"{self.level:.2f} of the funnel at most (computed, not proved)"
        )

    def _settled(self, levels: list[float]) -> bool:
        earlier = levels[: -math.ceil(0.5 / self._car.sample_time)]
        steady = bool(earlier) and 0.98 * earlier[-1] <= levels[-1] <= 1
        return levels[-1] <= ENTRY_LEVEL or steady or not levels[-1] < 1e12

    def _gain_speed(self, acceleration: float, latency: float) -> None:
        car, reach = self._car, self._reach
        start = reach.noise[:SIZE] * (1, 1, 1, 0, 0, 0, 0)
        start[6] = STEERING_HALF_AXIS * bool(car.uncertainty.steering_lag)
        late = acceleration * latency * np.array((latency / 2, 0, 0, 0, 1))
        reach.add(np.diag(start)[start > 0])
        reach.add(late)
        steps, kept = math.ceil(car.min_speed / acceleration / self.dynamics.step), 0.0
        for step in range(steps):
            share = (step + 0.5) / steps
            self._advance(share * car.min_speed, acceleration)
            if share >= kept + _BRANCH_SPACING:
                kept, speed = share, share * car.min_speed
                self._keep(speed**2 / (2 * acceleration), speed)
        reach.add(late)

    def _settle(self, acceleration: float) -> Iterator[float]:
        """The level after each planner step at the least speed."""
        speed, period = self._u_hat[1], self._car.sample_time
        time, due, kept = 0.0, period, -math.inf
        while True:
            while time < due - self.dynamics.step / 2:
                self._advance(speed, 0.0)
                time += self.dynamics.step
            if time >= 2 * kept:
                kept = time
                self._keep(speed * (speed / (2 * acceleration) + time), speed)
            due += period
            yield self._level(period) + self._memory()

    def _advance(self, speed: float, acceleration: float) -> None:
        car, reach = self._car, self._reach
        room = (car.max_steering, car.max_acceleration - acceleration)
        reach.advance(speed, self._gain, np.abs(self._bias).tolist(), room, _STRAIGHT)
        self.extents = np.fmax(self.extents, reach.extent(np.eye(SIZE)))

    def _keep(self, distance: float, speed: float) -> None:
        if 1 < self._level(0.0) < math.inf:
            self.outside.append((distance, speed, self._reach.copy()))

    def _level(self, t: float) -> float:
        certificate, size = self._certificate, len(self._certificate.error_bounds)
        if certificate.storage.definite:
            forms = certificate.storage.forms(t, self._u_hat)
        else:
            forms = np.diag(certificate.error_bounds**-2.0)[None]
        points = self._reach.farthest(np.pad(forms, ((0, 0), (0, SIZE - size), (0, SIZE - size))))
        if not np.abs(points).max() < 1e6:
            return math.inf
        return max(certificate.level(t, point[:size], u_hat=self._u_hat) for point in points)

    def _memory(self) -> float:
        """A bound on the memory M of docs/proof-funnel.md, from the fastest that κ can move."""
        age, dynamics = self._certificate.system.age, self.dynamics
        if not age:
            return 0.0
        whole, disturbed = dynamics.matrices(self._u_hat[1], 0.0)
        gain = self._gain[:, :SIZE]
        changes = gain @ (whole - np.eye(dynamics.size))[:, :SIZE]
        moved: Vector = self._reach.extent(changes.reshape(-1, dynamics.size)).reshape(-1, 2)
        moved += np.abs(gain @ disturbed) @ self._reach.disturbances
        rates = moved.max(axis=0) / dynamics.step
        weights = np.array([one["weights"] for one in self._certificate.data["proof"]["memory"]])
        return float((weights @ rates**2).max() * age**3 / 2)
