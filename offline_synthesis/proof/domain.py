"""The checker's variables. Each is scaled so that it lies in [−1, 1] on its range."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import flint

from offline_synthesis.derivation import ErrorModel, Exact, rational
from offline_synthesis.proof.positivity import ProofError
from planner_tracker.reading.fields import Fields


class Domain:
    """`value[name]` is a quantity of the problem, as a polynomial in the scaled variables.

    The errors are within their `ranges` only once the checker has shown it.
    """

    def __init__(self, model: ErrorModel, proof: Fields) -> None:
        self.model = model
        system = model.system
        self.ranges = [rational(size) for size in proof.numbers("ranges", len(system.errors))]
        spans = {name: (-size, size) for name, size in zip(system.errors, self.ranges, strict=True)}
        spans.update(
            {
                name: (rational(low), rational(high))
                for name, (low, high) in model.given_ranges.items()
            }
        )
        shares = proof.section("least_shares")
        self.least_share = {name: rational(shares.number(name)) for name in system.saturations}
        if min(self.ranges) <= 0 or not all(0 < s <= 1 for s in self.least_share.values()):
            raise ProofError("a range is not positive, or a least share is not in (0, 1]")
        spans.update({name: (least, flint.fmpq(1)) for name, least in self.least_share.items()})

        waves = [f"{wave}.{k}" for k in range(len(model.angles)) for wave in ("sin", "cos")]
        small = [
            "t",
            *(f"noise.{e}" for e in system.errors),
            *(f"deviation.{u}" for u in system.inputs),
        ]
        free = [f"{kind}.{name}" for kind in ("lag", "probe") for name in system.inputs]
        self.context = flint.fmpq_mpoly_ctx.get((*model.names, *small, *free), "lex")
        self.variable = dict(zip(self.context.names(), self.context.gens(), strict=True))
        self.bounded = {*spans, *waves, *small}
        self.value = dict(self.variable)
        for name, (low, high) in spans.items():
            self.value[name] = (low + high) / 2 + (high - low) / 2 * self.variable[name]
        self._largest = {name: max(-low, high) for name, (low, high) in spans.items()}
        orders = proof.section("taylor_orders")
        for k, angle in enumerate(model.angles):
            if order := orders.integer(str(k), 0, minimum=0, maximum=30):
                self._enclose(k, angle, order)

    def _enclose(self, k: int, angle: Exact, order: int) -> None:
        """Write sin and cos as Taylor polynomials plus Lagrange remainders.

        Where |a| ≤ ρ, each differs from its series by at most ρⁿ/n!, with n the power of the first
        dropped term. The cosine's remainder has that term's sign.
        """
        if not set(self.model.used(angle)) <= set(self._largest):
            raise ProofError("an angle with no range is given a Taylor series")
        largest = [self._largest.get(name, flint.fmpq(0)) for name in self.model.names]
        radius = sum(
            abs(coefficient) * math.prod(m ** int(n) for m, n in zip(largest, powers, strict=True))
            for powers, coefficient in angle.terms()
        )
        a = self.convert(angle)
        for name, first in ((f"sin.{k}", 1), (f"cos.{k}", 0)):
            value, n = self.constant(0), first
            while n <= order:
                value += a**n * flint.fmpq((-1) ** (n // 2), math.factorial(n))
                n += 2
            share = self.variable[name]
            if first == 0:
                share = (1 + share) * flint.fmpq((-1) ** (n // 2), 2)
            self.value[name] = value + share * radius**n / math.factorial(n)

    def constant(self, number: Any) -> Exact:
        return self.context.constant(number)

    def convert(self, polynomial: Exact, inputs: Sequence[Exact] = ()) -> Exact:
        """A polynomial of the model in the scaled variables, with `inputs` put in for u."""
        values = {**self.value, **dict(zip(self.model.system.inputs, inputs, strict=False))}
        return polynomial.compose(*(values[name] for name in self.model.names), ctx=self.context)

    def evaluate(
        self,
        terms: Mapping[tuple[int, ...], Any],
        arguments: Sequence[Exact],
        over: Sequence[int] = (),
        denominator: Exact = 1,
    ) -> tuple[Exact, Exact]:
        """A stored polynomial, as a numerator and a denominator. The arguments at the places
        `over` are numerators over `denominator`."""
        degree = max((sum(powers[i] for i in over) for powers in terms), default=0)
        total = self.constant(0)
        for powers, coefficient in terms.items():
            term = coefficient * denominator ** (degree - sum(powers[i] for i in over))
            for argument, power in zip(arguments, powers, strict=True):
                if power:
                    term *= argument**power
            total += term
        return total, self.constant(1) * denominator**degree

    def facts(self) -> dict[str, Exact]:
        """Polynomials that are at least zero on the problem's sets, by their names in a proof."""
        system = self.model.system
        facts = {
            f"{key}.{k}": self.convert(polynomial)
            for key, region in self.model.given_sets.items()
            for k, polynomial in enumerate(self.model.where(key, region))
        }
        for name in self.bounded.difference(system.errors):
            facts[f"range.{name}"] = 1 - self.variable[name] ** 2
        return facts
