"""Every Gram cell of a program as a function of the unknowns, compiled once."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from offline_synthesis.sos.gram import Gram
from offline_synthesis.sos.polynomial import Floats, Indices, keys, stack


class Cells:
    """cells(x) = matrix · products(x), where each product is of a few unknowns."""

    def __init__(self, grams: Sequence[Gram]) -> None:
        self.total = 0
        for gram in grams:
            gram.offset = self.total
            self.total += len(gram.row)
        factors = stack([np.zeros((0, 1), np.int64), *(gram.term_factors for gram in grams)])
        _, first, product = np.unique(keys(factors), return_index=True, return_inverse=True)
        self.factors = factors[first]
        cell = np.concatenate([gram.offset + gram.term_cells for gram in grams])
        coefficients = np.concatenate([gram.term_coefficients for gram in grams])
        self.matrix = sparse.csr_matrix(
            (coefficients, (cell, product)), shape=(self.total, len(first))
        )

    def __call__(self, x: Floats) -> Floats:
        return self.matrix @ x[self.factors].prod(axis=1)

    def _positions(self, x: Floats, free: Indices) -> Indices:
        """For each factor, its place among the `free` unknowns, or −1."""
        places = np.full(len(x), -1)
        places[free] = np.arange(len(free))
        return places[self.factors]

    def is_affine(self, free: Indices) -> bool:
        return bool(np.isin(self.factors, free).sum(axis=1).max(initial=0) <= 1)

    def jacobian(self, x: Floats, free: Indices) -> sparse.csr_matrix:
        places = self._positions(x, free)
        product, slot = np.nonzero(places >= 0)
        others = x[self.factors[product]]
        others[np.arange(len(product)), slot] = 1
        inner = sparse.csr_matrix(
            (others.prod(axis=1), (product, places[product, slot])),
            shape=(len(self.factors), len(free)),
        )
        return self.matrix @ inner
