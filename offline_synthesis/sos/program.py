"""A sum-of-squares program: variables, unknown coefficients and conditions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from offline_synthesis.sos.basis import monomials
from offline_synthesis.sos.cells import Cells
from offline_synthesis.sos.gram import Block, Gram
from offline_synthesis.sos.polynomial import (
    FIRST_UNKNOWN,
    Floats,
    Indices,
    Monomial,
    Polynomial,
    monomials_of,
    rows,
)
from offline_synthesis.sos.size import TooLarge
from offline_synthesis.sos.symmetry import Symmetry


@dataclass(eq=False)
class Condition:
    """p − Σ sᵢ·gᵢ − Σ lⱼ·hⱼ is a sum of squares, and so is each sᵢ."""

    name: str
    gram: Gram
    multipliers: dict[str, Gram] = field(default_factory=dict)
    free_multipliers: dict[str, Polynomial] = field(default_factory=dict)
    unknowns: list[int] = field(default_factory=list)  # of all its multipliers
    slack: int = 0  # the unknown, if any, that is added to p; zero unless a search relaxes it
    emphasis: float = 1.0  # of its barrier in the interior search
    strict: bool = True  # Whether a margin applies to it.


class Program:
    """Conditions that are polynomial in the unknowns, and the unknowns' present `values`.

    Unknowns belong to named groups. A convex solve frees groups in which every condition is
    affine and holds the others, so an alternation builds its conditions only once.
    """

    def __init__(self) -> None:
        self.names: dict[int, str] = {}
        self.parameters: dict[int, int] = {}
        self.conditions: list[Condition] = []
        self.values: Floats = np.ones(FIRST_UNKNOWN)
        self.groups: dict[str, list[int]] = {}
        self._cells: Cells | None = None

    def variable(self, name: str) -> Polynomial:
        """A new variable that ranges over the real line."""
        symbol = len(self.names) + 1
        if symbol == FIRST_UNKNOWN:
            raise TooLarge(f"too large: more than {FIRST_UNKNOWN - 1} variables")
        self.names[symbol] = name
        return Polynomial.from_terms({(symbol,): 1.0})

    def parameter(self, name: str, pieces: int = 1) -> Polynomial:
        """A new variable in [−1, 1], on which Gram matrices depend and bases do not."""
        variable = self.variable(name)
        self.parameters[variable.symbol] = pieces
        return variable

    def _allocate(self, start: Sequence[float], group: str) -> Indices:
        symbols = np.arange(len(start)) + len(self.values)
        self.values = np.concatenate([self.values, start])
        self.groups.setdefault(group, []).extend(symbols.tolist())
        return symbols

    def unknown(self, start: float = 0.0, group: str = "free") -> Polynomial:
        return self.template({(): start}, group)

    def template(self, start: Mapping[Monomial, float], group: str = "free") -> Polynomial:
        """A polynomial with an unknown coefficient, and its first value, for each monomial."""
        symbols = self._allocate(list(start.values()), group)
        return Polynomial(np.column_stack([symbols, rows(list(start))]), np.ones(len(start)))

    def polynomial(
        self, variables: Iterable[Polynomial], highest: int, lowest: int = 0, group: str = "free"
    ) -> Polynomial:
        """A polynomial with unknown coefficients, of degrees `lowest` to `highest`."""
        basis = monomials((variable.symbol for variable in variables), highest, lowest)
        return self.template(dict.fromkeys(basis, 0.0), group)

    def members(self, groups: Iterable[str]) -> Indices:
        return np.array([s for group in groups for s in self.groups.get(group, [])], np.int64)

    def value(self, polynomial: Polynomial) -> float:
        """The present value of a polynomial, with every variable at zero."""
        return polynomial.at(self.values).constant()

    @property
    def cells(self) -> Cells:
        if self._cells is None:
            self._cells = Cells([gram for _, gram in self.grams()])
        return self._cells

    def grams(self) -> list[tuple[Condition, Gram]]:
        return [(c, gram) for c in self.conditions for gram in (c.gram, *c.multipliers.values())]

    def blocks(self) -> list[tuple[Condition, Block]]:
        return [(condition, block) for condition, gram in self.grams() for block in gram.blocks]

    def _gram(self, polynomial: Polynomial) -> Gram:
        return Gram(polynomial, self.parameters, lambda n: self._allocate([0.0] * n, "gram"))

    def require(
        self,
        name: str,
        polynomial: Polynomial,
        where: Mapping[str, Polynomial] | None = None,
        on: Mapping[str, Polynomial] | None = None,
        multiplier_degree: int = 0,
        strict: bool = True,
        elastic: bool = False,
    ) -> Condition:
        """Require `polynomial` ≥ 0 where each of `where` is ≥ 0 and each of `on` is 0.

        Multipliers get the degree that matches the polynomial's, and at least
        `multiplier_degree`. They are affine in the parameters that their own constraint lacks.
        Their unknowns are in the group named after the constraint. An `elastic` condition gets
        an unknown slack, in the group `slack`, which no convex solve frees.
        """
        where, on = dict(where or {}), dict(on or {})
        constraints = {**where, **on}
        parts = [polynomial, *constraints.values()]
        used = set().union(*(part.variables() for part in parts))
        plain = used - set(self.parameters)
        degree = max(
            [polynomial.degree(plain)]
            + [g.degree(plain) + multiplier_degree for g in constraints.values()]
        )
        symmetry = Symmetry(
            monomial
            for part in (parts if constraints else ())
            for monomial in monomials_of(part.factors * (part.factors < FIRST_UNKNOWN))
        )
        multipliers = {}
        for label, constraint in constraints.items():
            room = degree + degree % 2 - constraint.degree(plain)
            schedule = [(), *((s,) for s in sorted(used - plain - constraint.variables()))]
            # A first value: sums of squares, with the simple bounds sharing one unit between them.
            size = 1 / len(constraints) if len(constraint) <= 2 else 1.0
            start = {
                z + theta: size * (not theta and z[::2] == z[1::2])
                for z in monomials(plain, room if label in on else room - room % 2)
                for theta in schedule
                if not symmetry.signature(z + theta)
            }
            multipliers[label] = self.template(start, label)
        slack = self.unknown(0.0, "slack") if elastic else None
        rest = Polynomial.sum(
            [polynomial, slack or 0.0, *(-multipliers[k] * g for k, g in constraints.items())]
        )
        condition = Condition(
            name,
            self._gram(rest),
            {label: self._gram(multipliers[label]) for label in where},
            {label: multipliers[label] for label in on},
            sorted(s for m in multipliers.values() for s in m.symbols() if s >= FIRST_UNKNOWN),
            slack=slack.symbol if slack else 0,
            strict=strict,
        )
        self.conditions.append(condition)
        self._cells = None
        return condition
