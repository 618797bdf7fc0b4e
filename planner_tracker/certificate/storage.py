"""The storage functions V(t, e, û). The funnel is where all of them are at most 1."""

import bisect
import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from planner_tracker.reading.fields import Fields
from planner_tracker.reading.polynomial import PolynomialMap, read_terms
from planner_tracker.specs.system import System

Floats = NDArray[np.float64]


class Storage:
    """Some polynomials at each of `times`, and straight interpolation between the times.

    They are in e, and affine in û. Methods need `u_hat` only if the functions are `scheduled`,
    that is, if they do depend on it.
    """

    def __init__(self, section: Fields, system: System) -> None:
        section.only("times", "polynomials")
        self.times = section.numbers("times")
        variables = (*system.errors, *system.planner_inputs)
        self.terms = [
            [
                read_terms(section.to_section(f"polynomials[{k}]", entry), variables)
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
        self._size = size = len(system.errors)
        self._polynomials = PolynomialMap(every, len(variables))
        degrees = {sum(exponents[:size]) for terms in every for exponents in terms}
        self.degree = max(degrees, default=0)
        schedule = {exponents[size:] for terms in every for exponents in terms}
        if any(sum(exponents) > 1 for exponents in schedule):
            raise section.error("polynomials", "must be affine in the planner's inputs")
        self.scheduled = any(map(any, schedule))
        self._spans = [
            system.planner_input_set.ranges[name] if any(k[i] for k in schedule) else (0.0, 0.0)
            for i, name in enumerate(system.planner_inputs)
        ]
        hidden = np.isin(system.errors, system.unmeasured)
        self._seen, self._hidden = np.flatnonzero(~hidden), np.flatnonzero(hidden)
        self._forms = self._matrices() if degrees <= {2} else None
        if (system.unmeasured or system.estimate_error) and self._forms is None:
            raise section.error("polynomials", "must be quadratic where the state is not exact")

    def _matrices(self) -> Floats:
        """By time, function, row, column, and then the factor: 1 or one of û."""
        size = self._size
        forms = np.zeros((len(self.terms), len(self.terms[0]), size, size, 1 + len(self._spans)))
        for k, i in np.ndindex(forms.shape[:2]):
            for exponents, coefficient in self.terms[k][i].items():
                row, column = np.repeat(np.arange(size), exponents[:size])
                forms[k, i, row, column, np.argmax((0, *exponents[size:]))] = coefficient
        return forms / 2 + forms.swapaxes(2, 3) / 2

    def _interpolate(self, t: float, values: Floats) -> Floats:
        if len(self.times) == 1:
            return values[0]
        piece = bisect.bisect_right(self.times, t, 1, len(self.times) - 1) - 1
        start, end = self.times[piece : piece + 2]
        return values[piece] + (t - start) / (end - start) * (values[piece + 1] - values[piece])

    def _inputs(self, u_hat: Sequence[float]) -> Sequence[float]:
        if not self.scheduled:
            return [0.0] * len(self._spans)
        if len(u_hat) != len(self._spans):
            raise ValueError(f"this funnel depends on u_hat, of {len(self._spans)} components")
        return u_hat

    def _grid(self, points: int) -> Iterator[tuple[float, ...]]:
        """Values of û that include the corners of its box."""
        return itertools.product(*(set(np.linspace(*span, points)) for span in self._spans))

    def forms(self, t: float, u_hat: Sequence[float] = ()) -> Floats:
        """The matrices P of quadratic functions V = eᵀP(t, û)e, stacked."""
        if self._forms is None:
            raise ValueError("the storage functions are not quadratic forms")
        if not self.scheduled:
            return self._interpolate(t, self._forms[..., 0])
        return self._interpolate(t, self._forms) @ np.array((1.0, *self._inputs(u_hat)))

    def _own_blocks(self, times: Sequence[float]) -> Iterator[tuple[NDArray[np.intp], Floats]]:
        """For each function: the errors that it uses, and its matrices in just those errors, at
        these times and each corner of û's box."""
        corners = [self.forms(t, u_hat) for t in times for u_hat in self._grid(2)]
        for forms in np.stack(corners, axis=1):
            own = np.flatnonzero(forms.any(axis=(0, 1)))
            yield own, forms[:, own][:, :, own]

    @cached_property
    def definite(self) -> bool:
        """Whether each function is a quadratic form that is positive in all errors that it uses.

        The proof needs only their intersection to be bounded, but `extents` and the allowance for
        estimate errors look at each function alone. Convexity covers other times and inputs.
        """
        return self._forms is not None and all(
            np.all(np.linalg.eigvalsh(blocks) > 0) for _, blocks in self._own_blocks(self.times)
        )

    def measured_forms(self, t: float, u_hat: Sequence[float] = ()) -> Floats:
        """The same in the measured errors, each at its least over the others."""
        forms = self.forms(t, u_hat)
        for index in self._hidden:
            row = forms[:, index]
            ratios = row / (row[:, index, None] + 1e-300)  # A form may lack this error.
            forms = forms - row[:, :, None] * ratios[:, None, :]
        return forms.take(self._seen, 1).take(self._seen, 2)

    def extents(self, t: float) -> Floats:
        """The half-widths of a box around the funnel at one time, for every û.

        The diagonal of P⁻¹ is convex in P, so it is largest at a corner of û's box.
        """
        if not self.definite:
            raise ValueError("the storage functions are not positive definite quadratic forms")
        squares = np.full(self._size, np.inf)
        for own, blocks in self._own_blocks([t]):
            spreads = np.linalg.inv(blocks).diagonal(axis1=1, axis2=2)
            squares[own] = np.minimum(squares[own], spreads.max(axis=0))
        return np.sqrt(squares)

    def __call__(self, t: float, e: Sequence[float], u_hat: Sequence[float] = ()) -> float:
        """The highest of the functions."""
        if len(e) == self._size:
            knots = self._polynomials(*e, *self._inputs(u_hat))
            values = self._interpolate(t, knots.reshape(len(self.times), -1))
        elif len(e) == len(self._seen):
            error = np.asarray(e)
            values = self.measured_forms(t, u_hat) @ error @ error
        else:
            raise ValueError(f"expected an error of {self._size} components, found {len(e)}")
        return float(values.max())

    def level_with_noise(self, sizes: Sequence[float]) -> float:
        """The highest level that an estimate shows, with errors of `sizes`, inside the funnel."""
        ranges = ({-size, size} for size in np.asarray(sizes)[self._seen])
        corners = np.array(list(itertools.product(*ranges)))
        times = np.union1d(self.times, np.linspace(0, self.times[-1], 41))
        worst = max(
            np.max(np.sum(corners @ self.measured_forms(t, u_hat) * corners, -1))
            for t, u_hat in itertools.product(times, self._grid(5))
        )
        return float((1 + np.sqrt(worst)) ** 2)
