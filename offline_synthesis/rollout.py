"""Random simulation of any certificate's system: evidence beside the proof.

It integrates the problem's own f, g and f̂ under the controller as the tracker evaluates it, so
it shares nothing with the derivation of the error dynamics.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import root

from planner_tracker.certificate import Certificate, Vector
from planner_tracker.reading.formula import Formula
from planner_tracker.specs.system import Region


@dataclass(frozen=True)
class Run:
    times: Vector
    errors: Vector  # one row for each time
    levels: Vector
    input_use: float  # the largest share of a limit that a command took


def on_boundary(
    certificate: Certificate, t: float, direction: Vector, level: float = 1.0, u_hat: ArrayLike = ()
) -> Vector:
    """The error along `direction` at which V is just below `level`."""
    error = direction
    for _ in range(60):
        found = certificate.level(t, error, u_hat=u_hat)
        if (1 - 1e-6) * level < found <= level:
            break
        error = error * ((1 - 5e-7) * level / found) ** (1 / certificate.storage.degree)
    return error


class Rollouts:
    """Drives from near the funnel's boundary, with everything else at the ends of its range.

    `scale` multiplies the disturbances, the estimate errors and the planner's steps.
    """

    def __init__(self, certificate: Certificate, seed: int, scale: float = 1.0) -> None:
        self.certificate, self.system, self.scale = certificate, certificate.system, scale
        self.random = np.random.default_rng(seed)
        system = self.system
        self._f, self._f_hat = (
            [formula.evaluator() for formula in f] for f in (system.f, system.f_hat)
        )
        self._g = [[entry.evaluator() for entry in row] for row in system.g]
        self._saturations = {n: (s.of.evaluator(), s.limit) for n, s in system.saturations.items()}

    def _holds(self, where: Sequence[Formula], values: dict[str, float]) -> bool:
        return all(g.evaluator()({**self.system.constants, **values}) >= 0 for g in where)

    def _inside(self, region: Region, names: Sequence[str], point: Vector) -> bool:
        values = dict(zip(names, point.tolist(), strict=True))
        within = all(low <= values[name] <= high for name, (low, high) in region.ranges.items())
        return within and self._holds(region.where, values)

    def _draw(self, region: Region, names: Sequence[str], extreme: bool = True) -> Vector:
        """A point of the set: a corner of its box if that is in it, else ever further inside."""
        low, high = np.reshape([region.ranges.get(name, (-1, 1)) for name in names], (-1, 2)).T
        for attempt in range(1000):
            share = self.random.random(len(names))
            point = low + (high - low) * (share.round() if extreme and attempt < 4 else share)
            if self._inside(region, names, point):
                return point
        raise self.system.spec.error("", f"found no point in the set of {', '.join(names)}")

    def _rates(self, state: Vector, u: Vector, u_hat: Vector, w: Vector) -> Vector:
        """The derivative of (x, x̂)."""
        system = self.system
        names = (
            *system.states, *system.planner_states,
            *system.inputs, *system.planner_inputs, *system.disturbances,
        )  # fmt: skip
        values = dict(zip(names, np.concatenate([state, u, u_hat, w]).tolist(), strict=True))
        values.update(system.constants)
        for name, (argument, limit) in self._saturations.items():
            values[name] = limit / max(limit, abs(argument(values)))
        rates = [
            f(values) + sum(entry(values) * value for entry, value in zip(row, u, strict=True))
            for f, row in zip(self._f, self._g, strict=True)
        ]
        return np.array([*rates, *(f(values) for f in self._f_hat)])

    def _next_input(self, u_hat: Vector, step: Vector) -> tuple[Vector, Vector]:
        """Mostly the same step again, since persistence drives the error furthest."""
        system, names = self.system, self.system.planner_inputs
        if not system.sample_time:
            return self._draw(system.planner_input_set, names), step
        for attempt in range(20):
            if attempt or self.random.random() < 0.15:
                step = self._draw(system.jump_set, names)
            if self._inside(system.planner_input_set, names, u_hat + self.scale * step):
                return u_hat + self.scale * step, step
        return u_hat, step

    def run(self, periods: int = 30) -> Run:
        """One drive. It ends early if the planner leaves X̂, or the error is far outside."""
        certificate, system, size = self.certificate, self.system, len(self.system.states)
        x_hat = self._draw(system.planner_state_set, system.planner_states, extreme=False)
        u_hat = self._draw(system.planner_input_set, system.planner_inputs)
        step = self._draw(system.jump_set, system.planner_inputs)
        direction = self.random.normal(size=size) * certificate.error_bounds
        start = on_boundary(certificate, 0.0, direction, 0.98, u_hat)
        x = certificate.reference(x_hat, u_hat, full=True)
        x = x + root(lambda d: certificate.error(x + d, x_hat, u_hat) - start, start).x
        state = np.concatenate([x, x_hat])
        noise = self.scale * np.array([system.estimate_error.get(e, 0.0) for e in system.errors])
        period = system.sample_time or 0.1
        count = self._steps(state, u_hat, period)
        rows, commands, dt = [], [], period / count
        wait, every = int(system.delay / dt), max(1, int(system.period / dt))
        for k in range(periods * count):
            if k % count == 0:
                w = self.scale * self._draw(system.disturbance_set, system.disturbances)
                misread = noise * self.random.choice((-1, 1), size)
                if k:
                    u_hat, step = self._next_input(u_hat, step)
            t = k % count * dt
            error = certificate.error(state[:size], state[size:], u_hat)
            rows.append((k * dt, certificate.level(t, error, u_hat=u_hat), *error))
            commands.append(self._command(t, state, u_hat, misread))
            if rows[-1][1] > 100 or not self._inside(
                system.planner_state_set, system.planner_states, state[size:]
            ):
                break
            held = commands[max(k - wait, 0) // every * every] if system.period else None
            state = self._advance(t, dt, state, u_hat, w, misread, held)
        low, high = np.reshape(list(system.input_set.ranges.values()), (-1, 2)).T
        use = np.abs(np.array(commands) - (low + high) / 2) / ((high - low) / 2)
        table = np.array(rows)
        return Run(table[:, 0], table[:, 2:], table[:, 1], float(use.max(initial=0)))

    def _advance(
        self,
        t: float,
        dt: float,
        state: Vector,
        u_hat: Vector,
        w: Vector,
        misread: Vector,
        held: Vector | None,
    ) -> Vector:
        """One Runge-Kutta step, under the `held` command or else under κ itself."""

        def rates(later: float, slope: Vector) -> Vector:
            y = state + later * slope
            u = self._command(t + later, y, u_hat, misread) if held is None else held
            return self._rates(y, u, u_hat, w)

        k1 = rates(0, 0 * state)
        k2 = rates(dt / 2, k1)
        k3 = rates(dt / 2, k2)
        return state + dt / 6 * (k1 + 2 * k2 + 2 * k3 + rates(dt, k3))

    def _command(self, t: float, state: Vector, u_hat: Vector, misread: Vector) -> Vector:
        x, x_hat = np.split(state, [len(self.system.states)])
        error = self.certificate.error(x, x_hat, u_hat)
        return self.certificate.control(t, error + misread, x_hat, u_hat)

    def _steps(self, state: Vector, u_hat: Vector, period: float) -> int:
        """Enough Runge-Kutta steps in a period for the closed loop's fastest mode."""
        system, size = self.system, len(self.system.states)
        calm = self._draw(system.disturbance_set, system.disturbances)

        def rates(y: Vector) -> Vector:
            return self._rates(y, self._command(0.0, y, u_hat, np.zeros(size)), u_hat, calm)[:size]

        nudges = 1e-4 * self.certificate.error_bounds
        moves = np.eye(size, len(state)) * nudges[:, None]
        slopes = np.array([rates(state + move) - rates(state) for move in moves]) / nudges[:, None]
        fastest = np.abs(np.linalg.eigvals(slopes)).max()
        return max(
            10, math.ceil(2 * fastest * period), math.ceil(2 * period / (system.period or period))
        )


def falsify_system(
    certificate: Certificate, trials: int, seed: int = 0, scale: float = 1.0
) -> dict[str, float]:
    """The largest share of each claim that random drives reach. Above 1 is an escape."""
    system = certificate.system
    runs = [Rollouts(certificate, seed * trials + k, scale).run(15) for k in range(trials)]
    errors = np.concatenate([run.errors for run in runs])
    shares = {"level": max(run.levels.max() for run in runs)}
    for name, members in system.norms.items():
        part = errors[:, [system.errors.index(member) for member in members]]
        shares[name] = np.linalg.norm(part, axis=1).max() / certificate.norm_bounds[name]
    shares.update(
        zip(system.errors, np.abs(errors).max(axis=0) / certificate.error_bounds, strict=True)
    )
    shares["inputs"] = max(run.input_use for run in runs)
    return {name: float(share) for name, share in shares.items()}
