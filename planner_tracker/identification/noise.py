"""What a residual's noise is made of: jitter, which comes back, and slip, which adds up.

Least squares that know this weigh each residual as it deserves, and are several times as sharp.
The sizes also show a slip that is too brief to stand out of the jitter anywhere.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dtbtrs
from scipy.optimize import brentq, minimize

SPANS = (1, 4, 12)
"""Windows over which a cause may hold. Their mixtures stand for any fading memory."""
_LEAST = 1e-7
"""Of the residual's variance: white noise that keeps the covariance definite."""


class Cause(NamedTuple):
    """A random signal, which enters each window's residual times that window's `weight`."""

    weight: np.ndarray
    returns: bool = False
    """Whether its change over the window enters, as a jitter's does."""
    spans: tuple[int, ...] = SPANS


class Noise:
    """The most likely sizes of the causes, if they were Gaussian. `places` number the windows."""

    def __init__(self, left: np.ndarray, places: np.ndarray, causes: Mapping[str, Cause]) -> None:
        self._parts = [(name, span) for name, cause in causes.items() for span in cause.spans]
        bands = np.array([_band(causes[name], span, places) for name, span in self._parts])
        self._size = size = float(np.sqrt(np.mean(left**2))) + 1e-12
        self._units = bands[:, 0].mean(axis=1) + 1e-30
        self._bands, self._left = bands / self._units[:, None, None], left / size
        start = np.full(len(bands), np.log(1 / len(bands)))
        limits = [(np.log(_LEAST), 5.0)] * len(bands)
        found = minimize(
            self._surprise, start, method="L-BFGS-B", bounds=limits, options={"ftol": 1e-6}
        )
        self._shares = np.exp(found.x)
        self._root = self._factor(self._shares)

    def _factor(self, shares: np.ndarray) -> np.ndarray:
        band = np.tensordot(shares, self._bands, 1)
        band[0] += _LEAST
        return cholesky_banded(band, lower=True, check_finite=False)

    def _surprise(self, logarithms: np.ndarray) -> float:
        """Minus twice the log-likelihood, for each window."""
        root = self._factor(np.exp(logarithms))
        white = dtbtrs(root, self._left, uplo="L")[0]
        return float(np.mean(white**2 + 2 * np.log(root[0])))

    def whitened(self, left: np.ndarray) -> np.ndarray:
        """Residuals that are independent, and alike in size."""
        return dtbtrs(self._root, left, uplo="L")[0]

    def deviation(self, name: str, least_span: int = 1) -> float:
        """Of one cause, or of the part of it that holds for so many windows."""
        chosen = [cause == name and span >= least_span for cause, span in self._parts]
        return self._size * float(np.sqrt((self._shares / self._units)[chosen].sum()))

    def least(self, name: str, errors: float) -> float:
        """One cause's deviation, less so many standard errors; the others count as known."""
        chosen, best = np.array([cause == name for cause, _ in self._parts]), np.log(self._shares)
        limit = self._surprise(best) + errors**2 / len(self._left)

        def excess(share: float) -> float:
            return self._surprise(best + 2 * np.log(share) * chosen) - limit

        share = brentq(excess, 1e-3, 1.0, xtol=5e-3) if excess(1e-3) > 0 else 0.0
        return share * self.deviation(name)


def _band(cause: Cause, span: int, places: np.ndarray) -> np.ndarray:
    """The covariance for a variance of 1, in LAPACK's lower banded form."""

    def alike(apart: np.ndarray) -> np.ndarray:
        return np.maximum(1 - np.abs(apart) / span, 0.0)

    count = len(places)
    band = np.zeros((max(SPANS) + 1, count))
    for k in range(min(len(band), count)):
        apart = places[k:] - places[: count - k]
        shared = alike(apart)
        if cause.returns:
            shared = 2 * shared - alike(apart - 1) - alike(apart + 1)
        band[k, : count - k] = shared * cause.weight[k:] * cause.weight[: count - k]
    return band
