"""Gram matrices and figures as a certificate stores them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from offline_synthesis.sos.gram import Gram
from offline_synthesis.sos.polynomial import Floats, Monomial


def monomial_name(monomial: Monomial, names: Mapping[int, str]) -> str:
    factors = sorted(names[symbol] for symbol in monomial)
    powers = {name: factors.count(name) for name in factors}
    return "*".join(name if n == 1 else f"{name}^{n}" for name, n in powers.items()) or "1"


def short(value: float) -> float:
    return float(f"{value:.13g}")


def stored_gram(
    gram: Gram,
    cells: Floats,
    names: Mapping[int, str],
    units: Mapping[int, float] | None = None,
    factor: float = 1.0,
) -> dict[str, Any]:
    """`factor` times the matrix, in variables that are the program's over their `units`."""
    units = units or {}
    unit = np.array([np.prod([units.get(s, 1.0) for s in m]) for m in gram.basis])
    values = cells[gram.offset : gram.offset + len(gram.row)]
    kept = (gram.row >= 0) & (np.abs(values) > 1e-14)
    values = values * unit[gram.row] * unit[gram.column] * factor
    terms: dict[str, list[list[float]]] = {}
    for cell in np.flatnonzero(kept):
        entry = [int(gram.row[cell]), int(gram.column[cell]), short(values[cell])]
        terms.setdefault(monomial_name(gram.powers[gram.power[cell]], names), []).append(entry)
    return {
        "basis": [monomial_name(monomial, names) for monomial in gram.basis],
        "parameters": {names[symbol]: list(grid) for symbol, grid in gram.grid.items()},
        "terms": terms,
    }
