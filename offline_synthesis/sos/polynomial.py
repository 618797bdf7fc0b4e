"""Sparse polynomials in floating point, in variables and unknown coefficients alike."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

FIRST_UNKNOWN = 512  # Symbols 1 to 511 are variables, and 0 pads.

Indices = NDArray[np.int64]
Floats = NDArray[np.floating[Any]]
Monomial = tuple[int, ...]  # its symbols in falling order, each as often as its power


def keys(factors: Indices) -> NDArray[np.uint64]:
    """A 64-bit key for each row of symbols. The key of a product is the sum of the keys."""
    mixed = factors.astype(np.uint64)
    for multiplier in (0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93, 0xA0761D6478BD642F):
        mixed *= np.uint64(multiplier)
        mixed ^= mixed >> np.uint64(31)
    return mixed.sum(axis=-1, dtype=np.uint64)


def tidy(factors: Indices) -> Indices:
    """Rows of symbols in falling order, with no column of padding alone."""
    factors = -np.sort(-factors, axis=1)
    return factors[:, : np.count_nonzero(factors.any(axis=0))]


def stack(arrays: Sequence[Indices]) -> Indices:
    """Rows of symbols from several arrays, padded to one width."""
    result = np.zeros((sum(map(len, arrays)), max(a.shape[1] for a in arrays)), np.int64)
    start = 0
    for array in arrays:
        result[start : start + len(array), : array.shape[1]] = array
        start += len(array)
    return result


def rows(monomials: Sequence[Monomial]) -> Indices:
    width = max(map(len, monomials), default=0)
    padded = [(*monomial, *(0,) * (width - len(monomial))) for monomial in monomials]
    return np.array(padded, np.int64).reshape(len(monomials), width)


def monomials_of(factors: Indices) -> list[Monomial]:
    return [tuple(symbol for symbol in row if symbol) for row in factors.tolist()]


class Polynomial:
    """A sum of terms, each a coefficient times a row of symbols."""

    __array_ufunc__ = None  # NumPy scalars defer to the operators below.

    def __init__(self, factors: Indices, coefficients: Floats) -> None:
        if len(coefficients) > 1:
            _, first, inverse = np.unique(keys(factors), return_index=True, return_inverse=True)
            total = np.bincount(inverse, coefficients).astype(float)
            # What is left of a cancellation is rounding, and would only raise degrees.
            total[np.abs(total) <= 1e-14 * np.bincount(inverse, np.abs(coefficients))] = 0
            factors, coefficients = factors[first], total
        kept = coefficients != 0
        self.factors = tidy(factors[kept])
        self.coefficients = coefficients[kept]

    @classmethod
    def from_terms(cls, terms: Mapping[Monomial, float]) -> Polynomial:
        return cls(rows(list(terms)), np.array(list(terms.values()), float))

    @classmethod
    def of(cls, value: Polynomial | float) -> Polynomial:
        return value if isinstance(value, Polynomial) else cls.from_terms({(): value})

    @classmethod
    def sum(cls, parts: Iterable[Polynomial | float]) -> Polynomial:
        items = [cls.of(part) for part in parts] or [cls.of(0.0)]
        return cls(
            stack([item.factors for item in items]),
            np.concatenate([item.coefficients for item in items]),
        )

    def __len__(self) -> int:
        return len(self.coefficients)

    def __add__(self, other: Polynomial | float) -> Polynomial:
        return Polynomial.sum((self, other))

    def __neg__(self) -> Polynomial:
        return self * -1.0

    def __sub__(self, other: Polynomial | float) -> Polynomial:
        return self + -other

    def __rsub__(self, other: float) -> Polynomial:
        return -self + other

    def __mul__(self, other: Polynomial | float) -> Polynomial:
        if not isinstance(other, Polynomial):
            return Polynomial(self.factors, self.coefficients * other)
        left = np.repeat(self.factors, len(other), axis=0)
        right = np.tile(other.factors, (len(self), 1))
        products = np.outer(self.coefficients, other.coefficients).ravel()
        return Polynomial(np.hstack([left, right]), products)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Polynomial:
        return self * (1 / divisor)

    def __pow__(self, power: int) -> Polynomial:
        result = Polynomial.of(1.0)
        for _ in range(power):
            result = result * self
        return result

    @property
    def symbol(self) -> int:
        """The symbol of a polynomial that is a single variable or unknown."""
        return int(self.factors.item())

    def symbols(self) -> set[int]:
        return set(np.unique(self.factors).tolist()) - {0}

    def variables(self) -> set[int]:
        return {symbol for symbol in self.symbols() if symbol < FIRST_UNKNOWN}

    def degrees(self, symbols: Iterable[int]) -> Indices:
        """Each term's degree in some symbols."""
        return np.isin(self.factors, list(symbols)).sum(axis=1)

    def degree(self, symbols: Iterable[int]) -> int:
        return int(self.degrees(symbols).max(initial=0))

    def select(self, mask: NDArray[np.bool_]) -> Polynomial:
        return Polynomial(self.factors[mask], self.coefficients[mask])

    def replace_once(self, old: int, new: int, mask: NDArray[np.bool_]) -> Polynomial:
        """In the terms of `mask`, which all have it, replace one factor `old` by `new`."""
        factors = self.factors.copy()
        if mask.any():
            factors[mask, np.argmax(factors[mask] == old, axis=1)] = new
        return Polynomial(factors, self.coefficients)

    def derivative(self, variable: Polynomial) -> Polynomial:
        powers = self.degrees([variable.symbol])
        scaled = Polynomial(self.factors, self.coefficients * powers)
        return scaled.replace_once(variable.symbol, 0, np.ones(len(scaled), bool))

    def substitute(
        self, values: Mapping[int, Polynomial | float], divisor: Polynomial | None = None
    ) -> Polynomial:
        """Replace symbols, all at once.

        With a `divisor` the values are numerators over it, and the result is multiplied by the
        divisor to the power of this polynomial's degree in those symbols.
        """
        replaced = np.isin(self.factors, list(values))
        inner, outer = tidy(self.factors * replaced), self.factors * ~replaced
        _, first, inverse = np.unique(keys(inner), return_index=True, return_inverse=True)
        parts = []
        for group, monomial in enumerate(monomials_of(inner[first])):
            product = Polynomial.of(1.0)
            for symbol in monomial:
                product = product * values[symbol]
            if divisor is not None:
                product = product * divisor ** (inner.shape[1] - len(monomial))
            members = inverse == group
            parts.append(product * Polynomial(outer[members], self.coefficients[members]))
        return Polynomial.sum(parts)

    def at(self, values: Floats) -> Polynomial:
        """The polynomial in the variables alone, given every unknown's value by its symbol."""
        unknown = self.factors >= FIRST_UNKNOWN
        products = np.where(unknown, values[self.factors], 1.0).prod(axis=1)
        return Polynomial(self.factors * ~unknown, self.coefficients * products)

    def terms(self) -> dict[Monomial, float]:
        return dict(zip(monomials_of(self.factors), self.coefficients.tolist(), strict=True))

    def constant(self) -> float:
        return float(self.coefficients[~self.factors.any(axis=1)].sum())
