"""The storage function V(t, e), whose level set V ≤ 1 is the funnel."""

import bisect
import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from planner_tracker.fields import Fields
from planner_tracker.polynomial import PolynomialMap, read_terms
from planner_tracker.system import System


class Storage:
    """One polynomial in e at each of `times`, and straight interpolation between them."""

    def __init__(self, section: Fields, system: System) -> None:
        section.only("times", "polynomials")
        self.times = section.numbers("times")
        self.terms = [read_terms(entry, system.errors) for entry in section.sections("polynomials")]
        if (
            len(self.terms) != len(self.times)
            or self.times[:1] + self.times[-1:] != (0.0, system.sample_time)
            or any(early >= late for early, late in itertools.pairwise(self.times))
        ):
            raise section.error("times", "must rise from 0 to sample_time, one for each polynomial")
        self._size = len(system.errors)
        self._polynomials = PolynomialMap(self.terms, self._size)
        hidden = np.isin(system.errors, system.unmeasured)
        self._seen, self._hidden = np.flatnonzero(~hidden), np.flatnonzero(hidden)
        quadratic = all(sum(exponents) == 2 for terms in self.terms for exponents in terms)
        self._forms = self._matrices() if quadratic else None
        if system.unmeasured and not quadratic:
            raise section.error(
                "polynomials", "must be quadratic forms where a state is unmeasured"
            )

    def _matrices(self) -> NDArray[np.float64]:
        forms = np.zeros((len(self.terms), self._size, self._size))
        for form, terms in zip(forms, self.terms, strict=True):
            for exponents, coefficient in terms.items():
                row, column = np.repeat(np.arange(self._size), exponents)
                form[row, column] = coefficient
        return (forms + forms.transpose(0, 2, 1)) / 2

    def _interpolate(self, t: float, values: NDArray[np.float64]) -> NDArray[np.float64]:
        if len(self.times) == 1:
            return values[0]
        piece = bisect.bisect_right(self.times, t, 1, len(self.times) - 1) - 1
        start, end = self.times[piece : piece + 2]
        return values[piece] + (t - start) / (end - start) * (values[piece + 1] - values[piece])

    def form(self, t: float) -> NDArray[np.float64]:
        """The matrix P(t) of a quadratic V = eᵀP(t)e."""
        if self._forms is None:
            raise ValueError("the storage function is not a quadratic form")
        return self._interpolate(t, self._forms)

    def measured_form(self, t: float) -> NDArray[np.float64]:
        """The matrix of a quadratic V in the measured errors, at its least over the others."""
        form = self.form(t)
        for index in self._hidden:
            form = form - np.multiply.outer(form[index], form[index] / form[index, index])
        return form.take(self._seen, 0).take(self._seen, 1)

    def __call__(self, t: float, e: Sequence[float]) -> float:
        if len(e) == self._size:
            return float(self._interpolate(t, self._polynomials(*e)))
        if len(e) != len(self._seen):
            raise ValueError(f"expected an error of {self._size} components, found {len(e)}")
        error = np.asarray(e)
        return float(error @ self.measured_form(t) @ error)

    def level_with_noise(self, sizes: Sequence[float]) -> float:
        """The highest level that an estimate shows, with errors of `sizes`, inside the funnel."""
        ranges = ({-size, size} for size in np.asarray(sizes)[self._seen])
        corners = np.array(list(itertools.product(*ranges)))
        times = np.union1d(self.times, np.linspace(0, self.times[-1], 41))
        worst = max(np.max(np.sum(corners @ self.measured_form(t) * corners, 1)) for t in times)
        return float((1 + np.sqrt(worst)) ** 2)
