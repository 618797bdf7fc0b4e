"""The storage functions V(t, e). The funnel is where all of them are at most 1."""

import bisect
import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from planner_tracker.fields import Fields
from planner_tracker.polynomial import PolynomialMap, read_terms
from planner_tracker.system import System

Floats = NDArray[np.float64]


class Storage:
    """Some polynomials in e at each of `times`, and straight interpolation between the times."""

    def __init__(self, section: Fields, system: System) -> None:
        section.only("times", "polynomials")
        self.times = section.numbers("times")
        self.terms = [
            [
                read_terms(section.to_section(f"polynomials[{k}]", entry), system.errors)
                for entry in section.to_list(f"polynomials[{k}]", knot)
            ]
            for k, knot in enumerate(section.items("polynomials", len(self.times)))
        ]
        if self.times[:1] + self.times[-1:] != (0.0, system.sample_time) or any(
            early >= late for early, late in itertools.pairwise(self.times)
        ):
            raise section.error("times", "must rise from 0 to sample_time")
        if len(set(map(len, self.terms))) != 1 or not self.terms[0]:
            raise section.error("polynomials", "each time needs the same number, at least one")
        every = list(itertools.chain(*self.terms))
        self._size = len(system.errors)
        self._polynomials = PolynomialMap(every, self._size)
        self.degree = self._polynomials.degree
        hidden = np.isin(system.errors, system.unmeasured)
        self._seen, self._hidden = np.flatnonzero(~hidden), np.flatnonzero(hidden)
        quadratic = all(sum(exponents) == 2 for terms in every for exponents in terms)
        self._forms = self._matrices() if quadratic else None
        if (system.unmeasured or system.estimate_error) and not quadratic:
            raise section.error("polynomials", "must be quadratic where the state is not exact")

    def _matrices(self) -> Floats:
        forms = np.zeros((len(self.terms), len(self.terms[0]), self._size, self._size))
        for k, i in np.ndindex(forms.shape[:2]):
            for exponents, coefficient in self.terms[k][i].items():
                row, column = np.repeat(np.arange(self._size), exponents)
                forms[k, i, row, column] = coefficient
        return forms / 2 + forms.swapaxes(2, 3) / 2

    def _interpolate(self, t: float, values: Floats) -> Floats:
        if len(self.times) == 1:
            return values[0]
        piece = bisect.bisect_right(self.times, t, 1, len(self.times) - 1) - 1
        start, end = self.times[piece : piece + 2]
        return values[piece] + (t - start) / (end - start) * (values[piece + 1] - values[piece])

    def forms(self, t: float) -> Floats:
        """The matrices P(t) of quadratic functions V = eᵀP(t)e, stacked."""
        if self._forms is None:
            raise ValueError("the storage functions are not quadratic forms")
        return self._interpolate(t, self._forms)

    def measured_forms(self, t: float) -> Floats:
        """The same in the measured errors, each at its least over the others."""
        forms = self.forms(t)
        for index in self._hidden:
            row = forms[:, index]
            ratios = row / (row[:, index, None] + 1e-300)  # A form may lack this error.
            forms = forms - row[:, :, None] * ratios[:, None, :]
        return forms.take(self._seen, 1).take(self._seen, 2)

    def extents(self, t: float) -> Floats:
        """The half-widths of a box around the funnel at one time."""
        squares = np.full(self._size, np.inf)
        for form in self.forms(t):
            own = np.flatnonzero(np.diag(form))
            squares[own] = np.minimum(squares[own], np.diag(np.linalg.inv(form[np.ix_(own, own)])))
        return np.sqrt(squares)

    def __call__(self, t: float, e: Sequence[float]) -> float:
        """The highest of the functions."""
        if len(e) == self._size:
            values = self._interpolate(t, self._polynomials(*e).reshape(len(self.times), -1))
        elif len(e) == len(self._seen):
            error = np.asarray(e)
            values = self.measured_forms(t) @ error @ error
        else:
            raise ValueError(f"expected an error of {self._size} components, found {len(e)}")
        return float(values.max())

    def level_with_noise(self, sizes: Sequence[float]) -> float:
        """The highest level that an estimate shows, with errors of `sizes`, inside the funnel."""
        ranges = ({-size, size} for size in np.asarray(sizes)[self._seen])
        corners = np.array(list(itertools.product(*ranges)))
        times = np.union1d(self.times, np.linspace(0, self.times[-1], 41))
        worst = max(np.max(np.sum(corners @ self.measured_forms(t) * corners, -1)) for t in times)
        return float((1 + np.sqrt(worst)) ** 2)
