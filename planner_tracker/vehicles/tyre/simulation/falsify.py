"""The search for the worst case of a car's certificate. Finding no escape proves nothing."""

from __future__ import annotations

import itertools
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from planner_tracker.certificate import Certificate, Vector
from planner_tracker.motion.effects import Effects
from planner_tracker.vehicles.tyre.simulation.adversary import limits_of
from planner_tracker.vehicles.tyre.simulation.manoeuvres import bang_bang
from planner_tracker.vehicles.tyre.simulation.trial import CLAIMS, Outcome, Rollout, Trial

Strategy = Generator[Trial, Outcome, None]
"""Yields trials for ever, and is sent the outcome of each."""


@dataclass(frozen=True)
class Finding:
    """The nearest that the search came to one claim of the certificate."""

    claim: str
    value: float
    limit: float
    time: float
    first_input: tuple[float, float]
    trial: Trial

    @property
    def escaped(self) -> bool:
        return not self.value <= self.limit


@dataclass(frozen=True)
class Findings:
    """The worst of all trials, for each of CLAIMS."""

    from_initial_set: dict[str, Finding]
    from_boundary: dict[str, Finding]
    period: float
    delay: float
    """Seconds, as the trials used them."""

    @property
    def escapes(self) -> list[Finding]:
        found = (*self.from_initial_set.values(), *self.from_boundary.values())
        return [finding for finding in found if finding.escaped]


def falsify(
    certificate: Certificate, effects: Effects | None = None, trials: int = 300
) -> Findings:
    """Search over the first error, the planner's inputs and every effect, in `trials` drives."""
    search = _Search(certificate, replace(effects or Effects(), mode="worst"))
    aimed, mutated = search.aimed(), search.mutated()
    order = (search.bang_bang(False), search.bang_bang(True), aimed, aimed, aimed, mutated, mutated)
    outcomes: dict[Strategy, Outcome] = {}
    for strategy in itertools.islice(itertools.cycle(order), trials):
        trial = strategy.send(outcomes[strategy]) if strategy in outcomes else next(strategy)
        outcomes[strategy] = search.attempt(trial)
    rollout = search.rollout
    return Findings(search.best[False], search.best[True], rollout.period, rollout.sizes.delay)


class _Search:
    def __init__(self, certificate: Certificate, effects: Effects) -> None:
        self.rollout = Rollout(certificate, effects)
        self.best: dict[bool, dict[str, Finding]] = {False: {}, True: {}}
        self._car, self._size = certificate.vehicle, len(certificate.error_bounds)
        self._random = np.random.default_rng(effects.seed)
        sizes = limits_of(self.rollout.sizes)
        self._channels = [*np.flatnonzero(sizes).tolist(), 10, 11]
        # Slow drift needs a long trial; without disturbances the error peaks early.
        self._steps = 40 if any(sizes) else 20

    def attempt(self, trial: Trial) -> Outcome:
        """Run a trial and keep it wherever it is the worst so far."""
        rollout, best = self.rollout, self.best[trial.on_boundary]
        outcome = rollout.run(trial)
        rows = zip(CLAIMS, outcome.peaks, outcome.times, rollout.limits, strict=True)
        for claim, peak, time, limit in rows:
            if claim not in best or not peak * limit <= best[claim].value:
                figures = (float(peak * limit), float(limit), float(time))
                best[claim] = Finding(claim, *figures, rollout.first_input(trial), trial)
        return outcome

    def _signs(self, *shape: int) -> Vector:
        return self._random.choice((-1.0, 1.0), shape)

    def bang_bang(self, on_boundary: bool) -> Strategy:
        """A planner at its limits, from a corner of every range, against greedy disturbances."""
        while True:
            # On the boundary, what can go wrong does so in the first steps.
            steps = np.zeros((4 if on_boundary else self._steps, 12))
            steps[:, 10:] = bang_bang(self._car, len(steps), self._random)
            direction = self._random.normal(size=self._size)
            start = direction / np.linalg.norm(direction)
            yield Trial(start, self._signs(9), steps, on_boundary, greedy=True)

    def _settings(self) -> Iterator[Vector]:
        """Operating points, fastest and slowest first, with the longest delay."""
        for turn, speed in itertools.cycle(((0.5, 1), (0.5, -1), (0, 0), (1, 1), (1, -1), (0, -1))):
            yield np.array((turn, 0.8 * speed, 1.0, *self._signs(4), 1.0, 1.0))

    def aimed(self) -> Strategy:
        """Measure the response to a pulse on each channel, then line every pulse up.

        For a linear, time-invariant loop this is the exact worst case of one output at the end.
        """
        for setting in self._settings():
            calm = Trial(np.zeros(self._size), setting, np.zeros((self._steps, 12)))
            base = (yield calm).history
            responses = np.zeros((12, *base.shape))
            for channel in self._channels:
                steps = calm.steps.copy()
                steps[1, channel] = -0.3
                responses[channel] = base - (yield replace(calm, steps=steps)).history
            for output in (1, 0, 2, -2, -1):
                towards = np.copysign(1.0, base[-1, output])
                steps = towards * np.sign(np.roll(responses[:, ::-1, output].T, 1, axis=0))
                start = towards * np.eye(self._size)[output] if output >= 0 else calm.start
                yield Trial(start, setting, steps)

    def mutated(self) -> Strategy:
        """Climb from the worst trial of each claim by random changes."""
        aims = ("position", "level", "position", "heading", "position", "steering", "acceleration")
        for claim in itertools.cycle(aims):
            yield self._mutant(self.best[False][claim].trial)
            if claim != "position":
                yield self._mutant(self.best[True][claim].trial)

    def _mutant(self, trial: Trial) -> Trial:
        random, kind = self._random, self._random.integers(4)
        if kind == 0:
            start = trial.start + random.normal(size=self._size) * random.choice((0.1, 0.5))
            return replace(trial, start=start / np.linalg.norm(start))
        if kind == 1:
            setting = trial.setting.copy()
            genes = random.choice(9, 2)
            setting[genes] = np.clip(random.uniform(-2, 2, 2), -1, 1)
            return replace(trial, setting=setting)
        steps, first = trial.steps.copy(), random.integers(len(trial.steps))
        channel = random.choice((10, 11) if trial.greedy or kind == 2 else self._channels)
        steps[first : first + random.choice((1, 4, 15)), channel] = self._signs(1)
        return replace(trial, steps=steps)
