"""The problem's variables inside a program: scaled to about 1, with sin and cos enclosed."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from offline_synthesis.derivation import ErrorModel, Exact
from offline_synthesis.options import Options
from offline_synthesis.search.guess import Guess
from offline_synthesis.sos.polynomial import Polynomial
from offline_synthesis.sos.program import Program

_CURVED_PIECES = 4  # For a parameter in a curved constraint, which control points blur.


def anchor_of(low: float, high: float) -> float:
    """The point towards which a range shrinks."""
    return 0.0 if low <= 0 <= high else (low + high) / 2


class Space:
    """`value[name]` is a quantity in the problem's units, as a polynomial of the program.

    Error i is scales[i]·z[i], and the funnel keeps |z[i]| within the unknown `reach[i]`. So a
    factor z[i] may be *lifted*: replaced by reach[i] times a parameter in [−1, 1]. That lowers
    the degree of a condition, and with it the size of its Gram matrix.

    Only unknown shares of the planner's ranges and of the uncertainty are covered. They start at
    `share`, and a proof needs them all at 1.
    """

    def __init__(
        self, model: ErrorModel, options: Options, guess: Guess, share: float = 1.0
    ) -> None:
        self.model, self.options, self.guess = model, options, guess
        self.system = system = model.system
        self.program = Program()
        self._share = share
        self.scales = guess.scales
        self.z = [self.program.variable(name) for name in system.errors]
        self.error_symbols = [z.symbol for z in self.z]
        self.reach = [self.program.unknown(1.6, "ranges") for _ in self.z]
        self.value = {e: z * s for e, z, s in zip(system.errors, self.z, self.scales, strict=True)}
        self._largest = {
            e: r * s for e, r, s in zip(system.errors, self.reach, self.scales, strict=True)
        }
        self.bounded: dict[int, Polynomial] = {}  # basis variables that lie in [−1, 1]
        self._copies: dict[int, Polynomial] = {}
        self.orders: dict[int, int] = {}  # of the Taylor polynomials, by angle
        self.shares: dict[str, Polynomial] = {}  # of each of the planner's ranges
        self.ranged: set[int] = set()  # the errors whose reach matters to some condition

        where = {
            f"{key}.{k}": polynomial
            for key, region in model.given_sets.items()
            for k, polynomial in enumerate(model.where(key, region))
        }
        curved = {name for polynomial in where.values() for name in model.used(polynomial)}
        self.uncertainty = self.program.unknown(self._share, "envelope")
        for name, span in model.given_ranges.items():
            if name in system.disturbances:
                variable = self.small(name, _CURVED_PIECES if name in curved else 1)
            else:
                pieces = 2 if name in model.used(model.ratios["flow"].denominator) else 1
                variable = self.program.parameter(
                    name, _CURVED_PIECES if name in curved else pieces
                )
            self._place(name, variable, *span)
        self.least_share = {}
        for name in system.saturations:
            self.least_share[name] = least = self.program.unknown(0.6, "ranges")
            self.value[name] = least + (1 - least) * (1 + self.program.parameter(name)) / 2
        for name in system.inputs:
            self.value[name] = self.program.variable(name)
        self.where = {
            label: self.convert(polynomial)
            for label, polynomial in where.items()
            if set(model.used(polynomial)) <= set(self.value)
        }

    def small(self, name: str, pieces: int = 1) -> Polynomial:
        """A new variable in [−1, 1]. In a quadratic basis it costs one row; a parameter would
        double the number of matrices. In any larger basis it costs more."""
        if not self.options.quadratic:
            return self.program.parameter(name, pieces)
        variable = self.program.variable(name)
        self.bounded[variable.symbol] = variable
        return variable

    def _place(self, name: str, variable: Polynomial, low: float, high: float) -> None:
        middle, half = (low + high) / 2, (high - low) / 2
        self._largest[name] = Polynomial.of(max(-low, high))
        share = self.uncertainty
        if name not in self.system.disturbances:
            self.shares[name] = share = self.program.unknown(self._share, "envelope")
        anchor = anchor_of(low, high)
        self.value[name] = anchor + share * (middle - anchor + half * variable)

    def convert(self, exact: Exact) -> Polynomial:
        """An exact polynomial of the model, in the program's variables."""
        for name in self.model.used(exact):
            if name in self.value:
                continue
            if not name.startswith(("sin.", "cos.")):
                raise self.system.spec.error(
                    "X_hat", f"'{name}' is left in the error dynamics or in X, so it needs a range"
                )
            self._enclose(int(name[4:]))
        return self._evaluate(exact, self.value)

    def _evaluate(
        self, exact: Exact, values: dict[str, Polynomial], absolute: bool = False
    ) -> Polynomial:
        parts = []
        for exponents, coefficient in exact.terms():
            term = Polynomial.of(abs(float(coefficient)) if absolute else float(coefficient))
            for name, power in zip(self.model.names, exponents, strict=True):
                if power:
                    term = term * values[name] ** int(power)
            parts.append(term)
        return Polynomial.sum(parts)

    def _enclose(self, index: int) -> None:
        """Sine and cosine of one angle, as Taylor polynomials plus a bounded remainder."""
        exact, names = self.model.angles[index], (f"sin.{index}", f"cos.{index}")
        used = set(self.model.used(exact))
        if not used <= set(self._largest):
            self.orders[index] = 0
            self.value.update({name: self.program.parameter(name) for name in names})
            return
        angle, radius = self.convert(exact), self._evaluate(exact, self._largest, absolute=True)
        self.ranged.update(i for i, name in enumerate(self.system.errors) if name in used)
        order = self.options.taylor_order
        if not used.intersection(self.system.errors):
            while order < 15 and radius.constant() ** (order + 1) > 1e-3 * math.factorial(
                order + 1
            ):
                order += 1
        self.orders[index] = order
        for name, parity in zip(names, (1, 0), strict=True):
            powers = range(parity, order + 1, 2)
            series = Polynomial.sum(
                angle**n * ((-1) ** (n // 2) / math.factorial(n)) for n in powers
            )
            n, unsure = powers[-1] + 2, self.small(name)
            # The cosine's remainder has the sign of its first dropped term.
            share = unsure if parity else (1 + unsure) * ((-1) ** (n // 2) / 2)
            self.value[name] = series + share * radius**n / math.factorial(n)

    def ratios(self, key: str, rows: Sequence[int]) -> tuple[list[Polynomial], list[Polynomial]]:
        """Some numerators and their cofactors, over a positive denominator."""
        ratios, sign = self.model.ratios[key], self.guess.signs[key]
        return (
            [self.convert(ratios.numerators[row]) for row in rows],
            [self.convert(ratios.cofactors[row] * sign) for row in rows],
        )

    def denominator(self, key: str) -> Polynomial:
        return self.convert(self.model.ratios[key].denominator * self.guess.signs[key])

    def _lift_once(self, polynomial: Polynomial, symbol: int, mask: np.ndarray) -> Polynomial:
        if symbol not in self._copies:
            self._copies[symbol] = self.program.parameter(self.program.names[symbol])
        lifted = polynomial.select(mask)
        lifted = lifted.replace_once(
            symbol, self._copies[symbol].symbol, np.ones(len(lifted), bool)
        )
        if symbol in self.error_symbols:
            self.ranged.add(self.error_symbols.index(symbol))
            lifted *= self.reach[self.error_symbols.index(symbol)]
        return polynomial.select(~mask) + lifted

    def lift(
        self, polynomials: Sequence[Polynomial], degree: int, unbounded: Sequence[Polynomial] = ()
    ) -> list[Polynomial]:
        """Lift as few variables as will bring the degree in the basis variables down.

        Those that are `unbounded` count towards the degree, but cannot be lifted.
        """
        liftable = [*self.error_symbols, *self.bounded]
        plain = [*liftable, *(variable.symbol for variable in unbounded)]
        result = list(polynomials)
        while True:
            counts: Counter[int] = Counter()
            for polynomial in result:
                excess = polynomial.select(polynomial.degrees(plain) > degree)
                counts.update({s: np.count_nonzero(excess.degrees([s])) for s in liftable})
            if not +counts:
                return result
            symbol = min(+counts, key=lambda s: (self._reluctance(s), -counts[s], -s))
            # A disturbance that is a parameter anywhere is one everywhere, to leave the basis.
            limit = 0 if self.program.names[symbol] in self.system.disturbances else degree
            for i, polynomial in enumerate(result):
                while (
                    mask := (polynomial.degrees(plain) > limit) & (polynomial.degrees([symbol]) > 0)
                ).any():
                    polynomial = self._lift_once(polynomial, symbol, mask)
                result[i] = polynomial

    def _reluctance(self, symbol: int) -> int:
        name = self.program.names[symbol]
        if name in self.model.used(self.model.ratios["flow"].denominator):
            return 0  # A parameter in any case.
        if name in self.system.disturbances:
            return 1
        return 2 if name in self.system.errors else 3
