"""The Gram matrix of one polynomial: p = zᵀ G(θ) z, with G(θ) ⪰ 0 for θ in [−1, 1]ᵏ.

G is a polynomial in the parameters θ. It is a convex combination of its Bernstein control
points, so those few small matrices stand in for one large one. With no parameters there is one
point, and this is plain sum-of-squares programming.
"""

import itertools
import math
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from offline_synthesis.sos.basis import gram_basis
from offline_synthesis.sos.polynomial import (
    FIRST_UNKNOWN,
    Floats,
    Indices,
    Polynomial,
    keys,
    monomials_of,
    rows,
    stack,
    tidy,
)
from offline_synthesis.sos.size import check_matrix_size, check_points
from offline_synthesis.sos.symmetry import Symmetry


@cache
def control_points(degree: int, pieces: int) -> Floats:
    """Row i, column k: the i-th control point of θᵏ on [−1, 1], cut into equal pieces."""
    table = []
    for piece, (low, high) in enumerate(itertools.pairwise(np.linspace(-1, 1, pieces + 1))):
        for i in range(piece > 0, degree + 1):
            # The blossom of θᵏ: the mean product of k of these arguments.
            sums = np.poly([-low] * (degree - i) + [-high] * i)
            table.append([sums[k] / math.comb(degree, k) for k in range(degree + 1)])
    return np.array(table)


class Block:
    """One diagonal block of a Gram matrix, at every control point."""

    def __init__(self, gram: "Gram", members: Indices) -> None:
        self.gram = gram
        self.size = len(members)
        self.cells = np.flatnonzero(np.isin(gram.row, members))
        self.row = np.searchsorted(members, gram.row[self.cells])
        self.column = np.searchsorted(members, gram.column[self.cells])
        self.power = gram.power[self.cells]
        # Each entry that is used has a number, shared with its mirror image. The rest have 0.
        self._places = np.zeros((self.size, self.size), np.int64)
        numbers = 1 + np.unique(self.row * self.size + self.column, return_inverse=True)[1]
        self._places[self.row, self.column] = self._places[self.column, self.row] = numbers
        self.has_constant = gram.basis[members[0]] == ()
        self.points = len(gram.weights)
        # Solvers see only these control points. The rest are checked, and added when they fail.
        self.working = np.arange(self.points)
        if self.points > 12:
            self.working = np.sort(np.random.default_rng(0).permutation(self.points)[:8])

    def matrices(self, cells: Floats) -> Floats:
        """All control points, from the values of the program's cells."""
        values = cells[self.gram.offset + self.cells]
        terms = np.zeros((self.gram.weights.shape[1], self._places.max() + 1))
        terms[self.power, self._places[self.row, self.column]] = values
        return (self.gram.weights @ terms).take(self._places, axis=1)

    def expansion(self, total: int) -> sparse.csr_matrix:
        """The map from the program's `total` cells to the working matrices, flattened."""
        mirrored = np.flatnonzero(self.row != self.column)
        order = np.concatenate([np.arange(len(self.cells)), mirrored])
        places = np.concatenate(
            [self.row * self.size + self.column, (self.column * self.size + self.row)[mirrored]]
        )
        weights = self.gram.weights[self.working][:, self.power[order]]
        point, cell = np.nonzero(weights)
        where = point * self.size**2 + places[cell], self.gram.offset + self.cells[order][cell]
        shape = len(self.working) * self.size**2, total
        return sparse.csr_matrix((weights[point, cell], where), shape=shape)

    def add_worst(self, lowest: Floats, below: float, most: int) -> bool:
        """Start working on up to `most` points whose `lowest` eigenvalue is `below` a level."""
        failing = np.setdiff1d(np.flatnonzero(lowest < below), self.working)
        worst = failing[np.argsort(lowest[failing])[:most]]
        self.working = np.concatenate([self.working, worst])
        return len(worst) > 0


class Gram:
    """G(θ) as cells: cell c is the coefficient of θ^power[c] at (row[c], column[c]).

    A cell's value is a sum of terms, each a coefficient times a product of unknowns. Terms of p
    that no pair of basis monomials gives must vanish; their cells have row −1.
    """

    def __init__(
        self,
        polynomial: Polynomial,
        parameters: Mapping[int, int],
        new_unknowns: Callable[[int], Indices],
    ) -> None:
        """`parameters` maps each parameter's symbol to its least number of pieces."""
        self.offset = 0  # Of the first cell among all of the program's.
        factors = polynomial.factors
        unknown, varying = factors >= FIRST_UNKNOWN, np.isin(factors, list(parameters))
        theta, plain = tidy(factors * varying), tidy(factors * ~(unknown | varying))
        _, first, power = np.unique(keys(theta), return_index=True, return_inverse=True)
        self.powers = monomials_of(theta[first])
        self.basis = gram_basis(plain)
        _, first = np.unique(keys(factors * ~unknown), return_index=True)
        symmetry = Symmetry(monomials_of((factors * ~unknown)[first]))

        power_of, row, column, cell_keys = self._candidates(symmetry)
        # Of the cells that give one monomial, the first takes its coefficient, less the others,
        # which are new unknowns.
        distinct, leader, group = np.unique(cell_keys, return_index=True, return_inverse=True)
        share = np.where(row == column, 1.0, 0.5)
        wanted = keys(theta) + keys(plain)
        found = np.isin(wanted, distinct)
        homes = np.zeros(len(wanted), np.int64)
        homes[found] = leader[np.searchsorted(distinct, wanted[found])]
        _, stray, spare = np.unique(wanted[~found], return_index=True, return_inverse=True)
        homes[~found] = len(row) + spare
        extra = np.setdiff1d(np.arange(len(row)), leader)
        free = new_unknowns(len(extra))[:, None]
        share = np.concatenate([share, np.ones(len(stray))])
        leaders = leader[group[extra]]
        self.term_factors = stack([tidy(factors * unknown), free, free])
        self.term_coefficients = np.concatenate(
            [polynomial.coefficients * share[homes], share[extra], -share[leaders]]
        )
        used, self.term_cells = np.unique(np.hstack([homes, extra, leaders]), return_inverse=True)
        nowhere = np.full(len(stray), -1)
        self.row = np.concatenate([row, nowhere])[used]
        self.column = np.concatenate([column, nowhere])[used]
        self.power = np.concatenate([power_of, power[~found][stray]])[used]

        self.grid: dict[int, tuple[int, int]] = {}  # parameter -> (degree, pieces)
        for symbol in sorted(set().union(*self.powers)):
            degree = max(monomial.count(symbol) for monomial in self.powers)
            pieces = parameters[symbol] if degree > 1 else 1
            self.grid[symbol] = degree, pieces
        self.weights = self._weights(symmetry)
        self.blocks = self._blocks()

    def _candidates(self, symmetry: Symmetry) -> tuple[Indices, Indices, Indices, np.ndarray]:
        """The cells that symmetry allows, diagonal ones first, and their monomials' keys."""
        row, column = np.triu_indices(len(self.basis))
        order = np.argsort(row != column, kind="stable")
        row, column = row[order], column[order]
        signs = np.array([symmetry.signature(monomial) for monomial in self.basis], object)
        pair_signs = signs[row] ^ signs[column]
        chosen = [np.flatnonzero(pair_signs == symmetry.signature(p)) for p in self.powers]
        power = np.repeat(np.arange(len(chosen)), [len(pairs) for pairs in chosen])
        pairs = np.concatenate([np.zeros(0, np.int64), *chosen])
        row, column, hashed = row[pairs], column[pairs], keys(rows(self.basis))
        return power, row, column, keys(rows(self.powers))[power] + hashed[row] + hashed[column]

    def _weights(self, symmetry: Symmetry) -> Floats:
        """Row i, column k: the i-th control point of θ^powers[k]. Mirror images are left out."""
        tables = {symbol: control_points(*grid) for symbol, grid in self.grid.items()}
        shape = [len(table) for table in tables.values()]
        check_points(math.prod(shape), len(shape))
        numbers = np.arange(math.prod(shape)).reshape(shape)
        lowest = numbers
        for flip in symmetry.flips(tables):
            axes = [axis for axis, symbol in enumerate(tables) if symbol in flip]
            lowest = np.minimum(lowest, np.flip(lowest, tuple(axes)))
        points = np.argwhere(lowest == numbers)
        weights = np.ones((len(points), len(self.powers)))
        for axis, (symbol, table) in enumerate(tables.items()):
            weights *= table[points[:, axis]][:, [power.count(symbol) for power in self.powers]]
        return weights

    def _blocks(self) -> list[Block]:
        real, order = self.row >= 0, len(self.basis)
        if order < 2:
            return [Block(self, np.arange(1))] if order else []
        links = np.ones(real.sum()), (self.row[real], self.column[real])
        count, labels = connected_components(sparse.csr_matrix(links, shape=(order, order)))
        blocks = [Block(self, np.flatnonzero(labels == label)) for label in range(count)]
        for block in blocks:
            check_matrix_size(block.size, len(block.working))
        return blocks
