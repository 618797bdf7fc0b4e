"""The two searches of a fit: least squares with honest errors, and a descent for the bounds."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

SURE = 2.0
"""Standard errors."""
_MOST_KEPT = 0.8
Whiten = Callable[[np.ndarray], np.ndarray]


class Unknown(NamedTuple):
    least: float
    most: float
    step: float
    """For differences. It is wide enough to see past the kinks of a rate limit."""


class BestFit:
    """Least squares from the best of some starts. Residuals may be correlated over `memory`.

    `weigh` takes a first fit, and gives the function that makes its residuals independent.
    """

    def __init__(
        self,
        residuals: Callable[[np.ndarray], np.ndarray],
        unknowns: Sequence[Unknown],
        starts: Iterable[Sequence[float]],
        memory: int,
        weigh: Callable[[np.ndarray], Whiten] | None = None,
    ) -> None:
        # A solver asks for the slopes where it has just asked for the residuals.
        self._raw = lru_cache(1)(lambda point: residuals(np.array(point)))
        self._whiten: Whiten = lambda left: left
        self._least, self._most, self._steps = np.array(unknowns).T
        points = (np.clip(start, self._least + 1e-6, self._most - 1e-6) for start in starts)
        start = min(points, key=lambda point: np.square(residuals(point)).sum())
        found = self._solve(start)
        self.squares = float(found.fun @ found.fun) + 1e-18
        if weigh:
            for _ in range(2):
                self._whiten = weigh(found.x)
                found = self._solve(found.x)
        elif memory > 1 and (kept := found.fun[1:] @ found.fun[:-1] / self.squares) > 0.3:
            # A slow error is no noise on a quick response. So take off what each residual inherits.
            self._whiten = lambda left: left[1:] - min(kept, _MOST_KEPT) * left[:-1]
            found = self._solve(found.x)
        self.values, self.left, self._jacobian = found.x, found.fun, found.jac
        self._white = float(self.left @ self.left) + 1e-18
        lags = range(1, min(memory, len(self.left) // 2))
        shared = sum(max(self.left[k:] @ self.left[:-k], 0.0) for k in lags) / self._white
        independent = max(len(self.left) / (1 + 2 * shared) - len(start), 1.0)
        self._variance = self._white / independent
        step = self._steps[0]
        # Behind a rate limit, a short lag shows only to second order. So take the slope of the
        # first unknown over about as much as it is in doubt.
        for _ in range(2):
            if (doubt := self.doubt(1)) > 2 * step:
                step = math.sqrt(step * doubt)
                moved = self._residuals(self.values + step * np.eye(len(start))[0])
                self._jacobian[:, 0] = (moved - self.left) / step

    def _residuals(self, point: np.ndarray) -> np.ndarray:
        return self._whiten(self._raw(tuple(point)))

    def _solve(self, start: np.ndarray) -> Any:
        limits = {"ftol": 1e-3, "xtol": 1e-4, "gtol": None, "max_nfev": 25}
        bounds = self._least, self._most
        return least_squares(
            self._residuals, start, self._slopes, bounds, x_scale=self._steps, **limits
        )

    def _slopes(self, point: np.ndarray) -> np.ndarray:
        here = self._residuals(point)
        moved = [self._residuals(point + step) - here for step in np.diag(self._steps)]
        return np.transpose(moved) / self._steps

    def doubt(self, *weights: float) -> float:
        """By how much a weighted sum of the first unknowns may be off."""
        vector = np.pad(weights, (0, len(self.values) - len(weights)))
        information = self._jacobian.T @ self._jacobian / self._variance
        information += np.diag((self._most - self._least) ** -2.0)
        return SURE * math.sqrt(max(vector @ np.linalg.solve(information, vector), 0.0))

    def allows(self, index: int, value: float) -> bool:
        """Whether the fit is not clearly worse with that value, once the others have adapted."""
        others = np.delete(self._jacobian * self._steps, index, axis=1)
        left = self._residuals(np.where(np.arange(len(self.values)) == index, value, self.values))
        left = left - others @ np.linalg.lstsq(others, left, rcond=1e-6)[0]
        return bool(left @ left - self._white <= (1.5 * SURE) ** 2 * self._variance)

    def least_shown(self, index: int, step: float) -> float:
        """The least value of one unknown that the fit allows.

        A limit that the log never reached has no best value, but it has this one.
        """
        good, bad = 0.0, self.values[index] - self._least[index]
        while bad - good > step:
            middle = (good + bad) / 2
            good, bad = (
                (middle, bad) if self.allows(index, self.values[index] - middle) else (good, middle)
            )
        return float(self.values[index] - good)


def descend(
    cost: Callable[[tuple[float, ...]], float],
    size: int,
    starts: Iterable[tuple[float, ...]] = (),
    trades: Sequence[tuple[int, int]] = (),
) -> tuple[float, ...]:
    """Widths of at least 0 with a low cost: first all alike or `starts`, then one or two at a time.

    Neighbours are the two ends of a range, and often help only together. Each pair in `trades` can
    stand in for one another. The cost is that of the worst pair of samples, so it has kinks and
    plateaus, and no gradient.
    """
    costs: dict[tuple[float, ...], float] = {}

    def known(widths: tuple[float, ...]) -> float:
        if widths not in costs:
            costs[widths] = cost(widths)
        return costs[widths]

    best = min([*((width,) * size for width in (0.0, 0.5, 1.0, 2.0, 4.0)), *starts], key=known)
    moves = [{k: 1, k + 1: 1} for k in range(0, size - 1, 2)] + [{k: 1} for k in range(size)]
    moves += [{more: 1, less: -1} for more, less in trades]
    for step in (1.5, 0.6, 0.25):
        for move, change in itertools.product(moves, (-step, step)):
            for _ in range(4):
                trial = tuple(max(x + change * move.get(k, 0), 0.0) for k, x in enumerate(best))
                if known(trial) >= known(best) - 1e-3:
                    break
                best = trial
    return best
