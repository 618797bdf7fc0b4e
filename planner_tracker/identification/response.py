"""How a first-order loop with limits answers a log's commands: at best fit, and at its extremes."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

STEP = 0.01
"""Seconds. Within a step, a command counts by its mean, so dead times need not be multiples."""
BREAK = 3.0
"""Seconds without a sample after which a response starts anew."""
_HELD = 100
"""Steps from which a decay is quicker to compute at once."""
_REMEMBERED = 24
"""The latest responses and delayed commands that a grid keeps, since a search asks again."""


class Pace(NamedTuple):
    """How quickly a loop follows."""

    lag: float
    outward: float = math.inf
    inward: float = math.inf
    """The most change in a second, away from zero and towards it."""


class Signal:
    """A command that is held until the next. Before the first, it is `before`."""

    def __init__(self, times: np.ndarray, values: np.ndarray, before: float, end: float) -> None:
        self.times = np.concatenate([[min(times[0], 0.0) - 10], times, [max(times[-1], end) + 10]])
        self.values = np.append(before, values)
        self._integral = np.append(0.0, np.cumsum(self.values * np.diff(self.times)))

    def at(self, times: np.ndarray) -> np.ndarray:
        return self.values[np.searchsorted(self.times, times, side="right") - 1]

    def means(self, edges: np.ndarray) -> np.ndarray:
        return np.diff(np.interp(edges, self.times, self._integral)) / STEP


class Command(NamedTuple):
    """What the vehicle obeyed. `low` and `high` differ where the log leaves that open."""

    low: Signal
    high: Signal
    likely: Signal


class Grid:
    """Steps that cover some samples' times. A response has one value for each of their edges."""

    def __init__(self, t: np.ndarray) -> None:
        self._runs, places, count = [], [], 0
        for run in np.split(t, np.flatnonzero(np.diff(t) > BREAK) + 1):
            steps = (run - run[0]) / STEP
            self._runs.append(run[0] + STEP * np.arange(int(steps[-1] + 1e-5) + 2))
            places.append(count + steps.round(6))
            count += len(self._runs[-1])
        place = np.concatenate(places)
        self._index = place.astype(int)
        self._share = place - self._index
        self._steps = np.maximum(np.diff(place, prepend=-1.0), 1e-9)
        self._known: dict[Hashable, Any] = {}

    def at_samples(self, response: np.ndarray) -> np.ndarray:
        first = response[self._index]
        return first + self._share * (response[self._index + 1] - first)

    def means(self, response: np.ndarray) -> np.ndarray:
        """For each sample, the mean since the one before."""
        total = np.cumsum(response) - response / 2
        partial = self._share * (response[self._index] + self.at_samples(response)) / 2
        return np.diff(total[self._index] + partial, prepend=0.0) / self._steps

    def response(
        self, signal: Signal, pace: Pace, stops: tuple[float, ...] = (-math.inf, math.inf)
    ) -> np.ndarray:
        """That of one loop with no dead time, which begins settled."""
        told = self._recalled(signal, lambda: [signal.means(edges) for edges in self._runs])
        runs = (run.clip(stops[0], stops[1]) for run in told)
        return np.concatenate([_follow(run, float(run[0]), pace, pace) for run in runs])

    def extreme(
        self,
        side: int,
        command: Command,
        dead_times: tuple[float, float],
        paces: tuple[Pace, Pace],
        start: float,
        error: float = 0.0,
    ) -> np.ndarray:
        """The highest response for `side` 1, and the lowest for −1, from a size of `start`.

        `paces` are the quickest and the slowest. The loop is monotone in its state and its command,
        so the extreme is quick outwards and slow back, under the most extreme command that may act.
        """
        signal = command.high if side > 0 else command.low

        def targets() -> list[np.ndarray]:
            early, late = dead_times
            shifts = np.linspace(early, late, math.ceil((late - early) / STEP - 1e-9) + 1)
            return [
                np.max([side * signal.means(edges - shift) for shift in shifts], axis=0)
                for edges in self._runs
            ]

        def response() -> np.ndarray:
            runs = self._recalled((side, signal, dead_times), targets)
            return np.concatenate(
                [_follow(run + error * np.abs(run), start, *paces) for run in runs]
            )

        return side * self._recalled((side, signal, dead_times, paces, start, error), response)

    def _recalled(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        value = self._known.pop(key) if key in self._known else compute()
        self._known[key] = value
        if len(self._known) > _REMEMBERED:
            del self._known[next(iter(self._known))]
        return value


def delayed(response: np.ndarray, dead_time: float) -> np.ndarray:
    """This is smooth in the dead time, which a delayed command under a rate limit is not."""
    steps, share = divmod(dead_time / STEP, 1.0)
    padded = np.append(np.full(int(steps) + 1, response[0]), response)[: len(response) + 1]
    return padded[1:] + share * (padded[:-1] - padded[1:])


def _follow(targets: np.ndarray, value: float, up: Pace, down: Pace) -> np.ndarray:
    """Step by step, but for the decay towards a target that is held for long."""
    values, done = np.empty(len(targets) + 1), 0

    def step_to(end: int, value: float) -> float:
        steps = _steps(targets[done:end].data, value, up, down)
        values[done : end + 1] = np.fromiter(steps, float, end + 1 - done)
        return float(values[end])

    changes = np.flatnonzero(np.diff(targets.round(9), prepend=math.nan, append=math.nan))
    held = np.diff(changes) > _HELD
    for start, end in zip(changes[:-1][held].tolist(), changes[1:][held].tolist(), strict=True):
        value, done, target = step_to(start, value), start, float(targets[start])
        pace = up if target > value else down
        most = min(pace.outward, pace.inward) * STEP
        # After so many steps, no limit on the rate binds any more.
        limited = abs(target - value) / most + 1 / math.expm1(-STEP / pace.lag)
        if limited < end - start - 1:
            if (free := start + max(math.ceil(limited), 0)) > start:
                value = step_to(free, value)
            decay = np.exp(np.arange(end + 1 - free) * (-STEP / pace.lag))
            values[free : end + 1] = target + (value - target) * decay
            value, done = float(values[end]), end
    step_to(len(targets), value)
    return values


def _steps(targets: Iterable[float], value: float, up: Pace, down: Pace) -> Iterator[float]:
    """The hot loop of the whole fit, and so on plain floats."""
    rising, falling = -math.expm1(-STEP / up.lag), -math.expm1(-STEP / down.lag)
    up_out, up_in = up.outward * STEP, up.inward * STEP
    down_out, down_in = -down.outward * STEP, -down.inward * STEP
    yield value
    for target in targets:
        if target > value:
            change, most = (target - value) * rising, up_out if value >= 0.0 else up_in
            value += change if change < most else most
        else:
            change, most = (target - value) * falling, down_in if value > 0.0 else down_out
            value += change if change > most else most
        yield value
