"""Deciding exactly that stored Gram matrices show a polynomial to be positive."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

import flint
import numpy as np

from planner_tracker.errors import Refusal
from planner_tracker.reading.fields import Fields
from planner_tracker.reading.polynomial import read_monomial, read_terms

Exact = Any  # flint.fmpq_mpoly
MAX_ORDER = 400
MAX_POINTS = 200_000
MAX_ENTRIES = 50_000_000


class ProofError(Refusal):
    """The certificate does not prove what it claims."""


@dataclass(frozen=True)
class Verdict:
    """How much was checked."""

    conditions: int
    matrices: int


def dyadic(number: float) -> Any:
    """The exact value of a double."""
    return flint.fmpq(*number.as_integer_ratio())


def is_positive_definite(rows: list[list[int]]) -> bool:
    """Sylvester's criterion. With no row exchange, fraction-free LU has the leading minors
    on its diagonal."""
    permutation, _, _, upper = flint.fmpz_mat(rows).fflu()
    return permutation.is_one() and all(upper[i, i] > 0 for i in range(len(rows)))


@cache
def bernstein_table(degree: int, pieces: int) -> Any:
    """Whole numbers that take a polynomial's coefficients to a positive multiple of its
    Bernstein coefficients on each piece of [−1, 1]. Its values are means of those."""
    width, table = Fraction(2, pieces), []
    for piece in range(pieces):
        low = piece * width - 1
        for i in range(0 if piece == 0 else 1, degree + 1):  # Pieces share their ends.
            # θ = low + width·s, and the i-th Bernstein coefficient of s^j is C(i,j)/C(degree,j).
            table.append([
                sum(
                    math.comb(k, j) * low ** (k - j) * width**j
                    * Fraction(math.comb(i, j), math.comb(degree, j))
                    for j in range(k + 1)
                )
                for k in range(degree + 1)
            ])  # fmt: skip
    common = math.lcm(*(entry.denominator for row in table for entry in row))
    return np.array([[int(entry * common) for entry in row] for row in table], object)


class Gram:
    """A symmetric matrix G, polynomial in some variables θ that lie in [−1, 1], and a basis z.

    Any G will do for a proof, so the stored entries are first rounded to a fixed point.
    """

    def __init__(self, stored: Fields, context: Any, bounded: Collection[str]) -> None:
        stored.only("basis", "parameters", "terms")
        self.context, names = context, context.names()
        self.basis = [read_monomial(stored, text, names) for text in stored.items("basis")]
        self.grid: dict[int, tuple[int, int]] = {}
        parameters = stored.section("parameters")
        for name in parameters:
            degree, pieces = map(int, parameters.numbers(name, 2))
            if name not in bounded:
                raise ProofError(f"{name} is used as a parameter, but has no range here")
            if not (1 <= degree <= 32 and 1 <= pieces <= 32):
                raise parameters.error(name, "degree and pieces must be from 1 to 32")
            self.grid[names.index(name)] = degree, pieces
        self.points = math.prod(degree * pieces + 1 for degree, pieces in self.grid.values())
        order = len(self.basis)
        if not 0 < order <= MAX_ORDER or self.points > min(MAX_POINTS, MAX_ENTRIES // order**2):
            raise stored.error("", "the matrix is empty, or beyond the checker's size limits")
        entries = list(self._read(stored.section("terms")))
        largest = max((abs(value) for _, value in entries), default=1.0)
        self.unit = flint.fmpq(2) ** (math.frexp(largest)[1] - 60)
        self.entries = {key: int((dyadic(value) / self.unit).floor()) for key, value in entries}

    def _read(self, terms: Fields) -> Iterator[tuple[tuple[tuple[int, ...], int, int], float]]:
        for text in terms:
            power = read_monomial(terms, text, self.context.names())
            if any(n > self.grid.get(v, (0,))[0] for v, n in enumerate(power)):
                raise terms.error(text, "is beyond the degrees under `parameters`")
            for entry in terms.items(text):
                row, column, value = terms.to_list(text, entry, 3)
                if not (type(row) is type(column) is int and 0 <= row <= column < len(self.basis)):
                    raise terms.error(text, "expected [row, column, value] in the upper triangle")
                yield (power, row, column), terms.to_number(text, value)

    def polynomial(self) -> Exact:
        """zᵀGz."""
        terms: dict[tuple[int, ...], int] = {}
        for (power, row, column), value in self.entries.items():
            key = tuple(map(sum, zip(power, self.basis[row], self.basis[column], strict=True)))
            terms[key] = terms.get(key, 0) + (value if row == column else 2 * value)
        return self.context.from_dict(terms) * self.unit

    def absorb(self, residual: Exact, bounded: Collection[str]) -> None:
        """Lower the diagonal so that the new zᵀGz is at most the old one plus `residual`.

        Each term is c·θᵏ·zᵢ·zⱼ with |θᵏ| ≤ 1, and so at least −|c|·(zᵢ² + zⱼ²)/2. Twice that
        is taken, so that an altered entry fails instead of being repaired.
        """
        free = [v for v, name in enumerate(self.context.names()) if name not in bounded]
        pure = [
            (i, [z[v] for v in free])
            for i, z in enumerate(self.basis)
            if sum(z) == sum(z[v] for v in free)
        ]
        pairs = {
            tuple(map(sum, zip(a, b, strict=True))): (i, j)
            for (i, a), (j, b) in itertools.combinations_with_replacement(pure, 2)
        }
        losses = [flint.fmpq(0)] * len(self.basis)
        for exponents, coefficient in residual.terms():
            pair = pairs.get(tuple(int(exponents[v]) for v in free))
            if pair is None:
                raise ProofError("its Gram matrix does not give the polynomial")
            for index in pair:
                losses[index] += abs(coefficient)
        constant = (0,) * self.context.nvars()
        for index, loss in enumerate(losses):
            key = constant, index, index
            self.entries[key] = self.entries.get(key, 0) - int((loss / self.unit).ceil())

    def is_definite(self) -> bool:
        """Whether every Bernstein coefficient of G is positive definite, and so G is for all θ."""
        order = len(self.basis)
        cells = {cell: k for k, cell in enumerate({key[1:] for key in self.entries})}
        tensor = np.zeros(
            [degree + 1 for degree, _ in self.grid.values()] + [len(cells) + 1], object
        )
        for (power, row, column), value in self.entries.items():
            tensor[(*(power[v] for v in self.grid), cells[row, column])] = value
        for axis, grid in enumerate(self.grid.values()):
            tensor = np.moveaxis(np.tensordot(bernstein_table(*grid), tensor, (1, axis)), 0, axis)
        places = np.full((order, order), len(cells))  # The last cell is zero.
        for (row, column), k in cells.items():
            places[row, column] = places[column, row] = k
        points = tensor.reshape(-1, len(cells) + 1)
        return all(is_positive_definite(point[places].tolist()) for point in points)


def check_positive(
    claim: Exact,
    proof: Fields,
    constraints: Mapping[str, Exact],
    bounded: Collection[str],
    boundary: Exact | None = None,
) -> int:
    """Check that `claim` > 0 wherever the `bounded` variables are in [−1, 1], each constraint is
    at least 0, and `boundary` is 0. Returns how many matrices that took."""
    proof.only("scale", "gram", "multipliers", "boundary")
    context = claim.context()
    if not proof.number("scale") > 0:
        raise ProofError("its scale is not positive")
    rest, count = claim * dyadic(proof.number("scale")), 0
    multipliers = proof.section("multipliers")
    for label in multipliers:
        if label not in constraints:
            raise ProofError(f"it relies on '{label}', which is not known to hold there")
        multiplier = Gram(multipliers.section(label), context, bounded)
        if not multiplier.is_definite():
            raise ProofError(f"the multiplier of '{label}' is not positive")
        rest -= multiplier.polynomial() * constraints[label]
        count += multiplier.points
    if "boundary" in proof:
        if boundary is None:
            raise ProofError("it relies on a boundary, but must hold inside too")
        terms = read_terms(proof.section("boundary"), context.names())
        rest -= context.from_dict({key: dyadic(value) for key, value in terms.items()}) * boundary
    gram = Gram(proof.section("gram"), context, bounded)
    gram.absorb(rest - gram.polynomial(), bounded)
    if any(gram.basis[0]):
        raise ProofError("its basis does not start with 1")
    if not gram.is_definite():
        raise ProofError("its Gram matrix, less what it misses of the polynomial, is not definite")
    return count + gram.points
