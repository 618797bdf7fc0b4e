"""Conditions as the search states them, and as a certificate stores their proof."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from offline_synthesis.search.space import Space
from offline_synthesis.sos.polynomial import Floats, Polynomial
from offline_synthesis.sos.program import Condition
from offline_synthesis.sos.stored import monomial_name, short, stored_gram


class Ledger:
    """Adds conditions to a space's program, each scaled to about 1, and exports their proofs."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self._entries: list[tuple[Condition, float, dict[str, float]]] = []

    def require(
        self,
        name: str,
        polynomial: Polynomial,
        size: float | None = None,
        funnel: Sequence[Polynomial] = (),
        boundary: int | None = None,
        where: Mapping[str, Polynomial] | None = None,
        multiplier_degree: int = 0,
    ) -> None:
        """Require `polynomial` > 0 where each V of `funnel` is at most 1, and the one with the
        index `boundary` is 1. The problem's sets that share a variable with it apply too."""
        space, used = self.space, polynomial.variables()
        constraints = {**(where or {})}
        constraints.update({k: g for k, g in space.where.items() if g.variables() & used})
        sizes = {label: self._size(g) for label, g in constraints.items()}
        constraints = {label: g / sizes[label] for label, g in constraints.items()}
        for symbol in used.union(*(g.variables() for g in constraints.values())):
            if symbol in space.bounded:
                constraints[f"range.{space.program.names[symbol]}"] = 1 - space.bounded[symbol] ** 2
        for k, storage in enumerate(funnel):
            if k != boundary and used.intersection(space.error_symbols, storage.variables()):
                constraints[f"funnel.{k}"] = 1 - storage
        size = size or self._size(polynomial)
        condition = space.program.require(
            name,
            polynomial / size,
            where=constraints,
            on={} if boundary is None else {"boundary": 1 - funnel[boundary]},
            multiplier_degree=multiplier_degree,
            elastic=True,
        )
        self._entries.append((condition, size, sizes))

    def _size(self, polynomial: Polynomial) -> float:
        coefficients = polynomial.at(self.space.program.values).coefficients
        return float(np.abs(coefficients).max(initial=0)) or 1.0

    def export(self, reach: Floats) -> dict[str, Any]:
        """The proofs by name. A stored error is scaled by its range: z = reach·(stored e)."""
        space, program = self.space, self.space.program
        cells = program.cells(program.values)
        units = dict(zip(space.error_symbols, reach, strict=True))
        stored = {symbol: Polynomial.from_terms({(symbol,): r}) for symbol, r in units.items()}
        proofs: dict[str, Any] = {}
        for condition, size, sizes in self._entries:
            proofs[condition.name] = proof = {
                "scale": 1 / size,
                "gram": stored_gram(condition.gram, cells, program.names, units),
                "multipliers": {
                    label: stored_gram(gram, cells, program.names, units, 1 / sizes.get(label, 1.0))
                    for label, gram in condition.multipliers.items()
                },
            }
            for label, multiplier in condition.free_multipliers.items():
                terms: dict[str, float] = {}
                proof[label] = terms
                for m, c in multiplier.at(program.values).substitute(stored).terms().items():
                    name = monomial_name(m, program.names)
                    terms[name] = short(terms.get(name, 0.0) + c)
        return proofs
