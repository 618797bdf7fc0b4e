"""Polynomials as a certificate stores them: `{"e1*v^2": coefficient}`, with "1" for a constant."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from planner_tracker.reading.fields import Fields

MAX_DEGREE = 32

Terms = dict[tuple[int, ...], float]


def monomial_text(exponents: Sequence[int], names: Sequence[str]) -> str:
    pairs = zip(names, exponents, strict=True)
    return "*".join(name if n == 1 else f"{name}^{n}" for name, n in pairs if n) or "1"


def read_monomial(section: Fields, text: str, names: Sequence[str]) -> tuple[int, ...]:
    """The exponents of `names` in a monomial that stands in `section`."""
    exponents = [0] * len(names)
    for factor in [] if text == "1" else str(text).split("*"):
        match = re.fullmatch(r"([\w.]+)(?:\^(\d{1,2}))?", factor)
        if not match or match[1] not in names:
            raise section.error(str(text), f"is no monomial in {', '.join(names)}")
        exponents[names.index(match[1])] += int(match[2] or 1)
    if sum(exponents) > MAX_DEGREE:
        raise section.error(text, f"has a degree above {MAX_DEGREE}")
    return tuple(exponents)


def read_terms(section: Fields, names: Sequence[str]) -> Terms:
    """A stored polynomial. The tracker and the proof checker both read it through here."""
    terms: Terms = {}
    for text in section:
        exponents = read_monomial(section, text, names)
        if exponents in terms:
            raise section.error(text, "the same monomial stands twice")
        terms[exponents] = section.number(text)
    return terms


class PolynomialMap:
    """Several polynomials in the same variables, laid out for quick evaluation."""

    def __init__(self, polynomials: Sequence[Mapping[tuple[int, ...], float]], size: int) -> None:
        monomials = sorted(set().union(*polynomials))
        self.degree = max(map(sum, monomials), default=0)
        # Each monomial is a product of entries of the point, padded with its trailing 1.
        self._factors = np.full((max(self.degree, 1), len(monomials)), size)
        for column, exponents in enumerate(monomials):
            self._factors[: sum(exponents), column] = np.repeat(np.arange(size), exponents)
        self._coefficients = np.array(
            [[terms.get(monomial, 0.0) for monomial in monomials] for terms in polynomials]
        ).reshape(len(polynomials), len(monomials))

    def __call__(self, *values: float) -> NDArray[np.float64]:
        point = np.array((*values, 1.0))
        return self._coefficients @ np.multiply.reduce(point[self._factors])
