"""Monomial bases, and their pruning."""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from offline_synthesis.sos.polynomial import Indices, Monomial, keys, rows
from offline_synthesis.sos.size import check_matrix_size


def monomials(variables: Iterable[int], highest: int, lowest: int = 0) -> list[Monomial]:
    """All monomials with degrees from `lowest` to `highest`, by rising degree."""
    ordered = sorted(variables, reverse=True)
    return [
        monomial
        for degree in range(lowest, highest + 1)
        for monomial in itertools.combinations_with_replacement(ordered, degree)
    ]


def gram_basis(support: Indices) -> list[Monomial]:
    """The monomials that a sum of squares with this support can use.

    A monomial goes if its square is neither in the support nor a product of two others, since
    its row of the Gram matrix is then zero. At the fixed point all that are left lie within
    half of the Newton polytope.
    """
    variables = set(np.unique(support).tolist()) - {0}
    half = support.shape[1] // 2
    check_matrix_size(math.comb(len(variables) + half, half), shrink=4)
    candidates = monomials(variables, half)
    hashed, present = keys(rows(candidates)), keys(support)
    kept = np.arange(len(candidates))
    while True:
        first, second = np.triu_indices(len(kept), 1)
        squares = hashed[kept] * np.uint64(2)
        products = hashed[kept[first]] + hashed[kept[second]]
        useful = np.isin(squares, present) | np.isin(squares, products)
        if useful.all():
            return [candidates[index] for index in kept]
        kept = kept[useful]
