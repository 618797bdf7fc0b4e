"""The storage function and the controller, with unknown coefficients."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from offline_synthesis.search.space import Space
from offline_synthesis.sos.basis import monomials
from offline_synthesis.sos.polynomial import FIRST_UNKNOWN, Monomial, Polynomial, monomials_of
from offline_synthesis.sos.symmetry import Symmetry
from planner_tracker.reading.formula import decimal

_GUEST_WEIGHT = 0.02  # At the start, of an error from outside a storage function's group.


@dataclass(frozen=True)
class Piece:
    """A stretch of the planner's period, over which V is affine in time."""

    index: int
    time: Polynomial  # s
    storage: list[Polynomial]  # The funnel is where all are at most 1.
    slopes: list[Polynomial]  # ∂V/∂t
    early: bool  # Whether the acting input may stem from before the last jump.


def pieces(
    space: Space, times: Sequence[float], storage: Sequence[list[Polynomial]]
) -> Iterator[Piece]:
    """The pieces of a funnel that has the functions `storage[k]` at `times[k]`."""
    if len(times) == 1:
        zero = Polynomial.of(0.0)
        yield Piece(0, zero, storage[0], [zero] * len(storage[0]), early=False)
        return
    share = (1 + space.program.parameter("t")) / 2
    for k, (start, end) in enumerate(itertools.pairwise(times)):
        pairs = list(zip(storage[k], storage[k + 1], strict=True))
        yield Piece(
            index=k,
            time=start + share * (end - start),
            storage=[old + share * (new - old) for old, new in pairs],
            slopes=[(new - old) / (end - start) for old, new in pairs],
            early=k == 0 and bool(space.system.age),
        )


def _support(polynomial: Polynomial) -> list[Monomial]:
    return monomials_of(polynomial.factors * (polynomial.factors < FIRST_UNKNOWN))


class Templates:
    """V at each of `times`, and κ, with only the terms that the problem's symmetry allows.

    κ and `formal_storage` are in the scaled errors and in `formal` variables, each of which runs
    from −1 to 1 over the range of the time or of one of the planner's variables. `storage` is the
    same V in the program's variables.
    """

    def __init__(self, space: Space) -> None:
        self.space = space
        system, program = space.system, space.program
        self.spans = {name: space.model.given_ranges[name] for name in space.guess.schedule}
        if system.sample_time:
            self.spans["t"] = (0.0, system.sample_time)
        self.formal = {name: program.variable(name) for name in self.spans}
        self.initial = [space.convert(g) for g in space.model.where("E0", system.initial_set)] + [
            (space.value[name] - low) * (high - space.value[name])
            for name, (low, high) in system.initial_set.ranges.items()
        ]
        self._symmetry = Symmetry(self._even_monomials())
        self.times = self._times()
        groups = space.options.groups or (system.errors,)
        self.groups = [[system.errors.index(name) for name in group] for group in groups]
        self.formal_storage = [
            [self.new_storage(g, t, "storage") for g in self.groups] for t in self.times
        ]
        self.storage = [[self.at(v, 0.0) for v in knot] for knot in self.formal_storage]
        self.controller = [self._new_controller(j) for j in range(len(system.inputs))]
        self.pieces = list(pieces(space, self.times, self.storage))

    def _even_monomials(self) -> Iterator[Monomial]:
        """What a sign symmetry of the whole problem must leave as it is."""
        space, system = self.space, self.space.system
        for key in ("flow", "jump") if system.sample_time else ("flow",):
            below = _support(space.denominator(key))
            yield from (monomial + below[0] for monomial in below)
            for z, top, cofactor in zip(
                space.z, *space.ratios(key, range(len(space.z))), strict=True
            ):
                yield from (monomial + below[0] for monomial in _support(z * top * cofactor))
        for argument in space.ratios("saturation", range(len(system.saturations)))[0]:
            yield from (a + b for a, b in itertools.pairwise(_support(argument)))
        limits = map(space.convert, space.model.where("U", system.input_set))
        for constraint in (*self.initial, *space.where.values(), *limits):
            yield from _support(constraint)
        for name, (low, high) in system.input_set.ranges.items():
            if low != -high:
                yield (space.value[name].symbol,)
        for name in space.guess.schedule:
            yield from _support(self.formal[name] * self.scaled(name, space.value[name]))
        if "t" in self.formal:
            yield (self.formal["t"].symbol,)

    def _times(self) -> list[float]:
        system = self.space.system
        if not system.sample_time:
            return [0.0]
        age = decimal(system.period) + decimal(system.delay)
        first = float(age) if decimal(float(age)) >= age else float(age) * (1 + 1e-12)
        rest = np.linspace(first, system.sample_time, self.space.options.time_pieces + 1)
        return [0.0] * bool(age) + rest.tolist()

    def new_storage(self, rows: Sequence[int], time: float, group: str) -> Polynomial:
        """A function of some errors. It starts as the shadow of the guessed ellipsoid on them.

        If V is scheduled, it also takes û and the errors that κ uses: κ's gains depend on û, and
        so couple each group to the others.
        """
        space, guess, system = self.space, self.space.guess, self.space.system
        shadow = (guess.ellipsoid / np.outer(space.scales, space.scales))[np.ix_(rows, rows)]
        period = system.sample_time
        narrowing = min(guess.decay / 2, 1 / period) if period else 0.0
        form = np.linalg.inv(shadow) * np.exp(narrowing * (time - period))
        entries = zip(itertools.product(rows, rows), form.ravel(), strict=True)
        start = Polynomial.sum(space.z[i] * space.z[k] * entry for (i, k), entry in entries)
        inputs, guests = [], []
        if space.options.scheduled_storage:
            inputs = [self.formal[u].symbol for u in system.planner_inputs if u in self.formal]
            fed = map(system.errors.index, space.options.feedback_errors(system))
            guests = [i for i in fed if i not in rows]
            start += Polynomial.sum(space.z[i] ** 2 * _GUEST_WEIGHT for i in guests)
        terms = self._to_full_degree(start).terms()
        errors = [space.error_symbols[i] for i in sorted([*rows, *guests])]
        basis = [
            factor + monomial
            for factor in monomials(inputs, 1)
            for monomial in monomials(errors, space.options.storage_degree, 2)
        ]
        return space.program.template(
            {m: terms.get(m, 0.0) for m in basis if not self._symmetry.signature(m)}, group
        )

    def _to_full_degree(self, quadratic: Polynomial) -> Polynomial:
        """A polynomial of V's degree with the same set V ≤ 1. Its highest terms are positive,
        since Gram matrices could not be definite without them."""
        higher = range(2, self.space.options.storage_degree // 2 + 1)
        return Polynomial.sum(
            [quadratic * (1 - 0.02 * len(higher)), *(quadratic**n * 0.02 for n in higher)]
        )

    def adopt(self, quadratic: "Templates") -> None:
        """Start from the V and κ that were found for quadratic templates."""
        values = quadratic.space.program.values
        # Errors have the same symbols in both programs, but the formal variables may not.
        renamed = {v.symbol: self.formal[name] for name, v in quadratic.formal.items()}
        found = [
            self._to_full_degree(v.at(values).substitute(renamed))
            for v in itertools.chain(*quadratic.formal_storage)
        ]
        found += [kappa.at(values).substitute(renamed) for kappa in quadratic.controller]
        ours = [*itertools.chain(*self.formal_storage), *self.controller]
        for template, polynomial in zip(ours, found, strict=True):
            terms = polynomial.terms()
            for (unknown, *monomial), unit in template.terms().items():
                self.space.program.values[unknown] = terms.get(tuple(monomial), 0.0) / unit

    def _new_controller(self, index: int) -> Polynomial:
        space, options, system = self.space, self.space.options, self.space.system
        name = system.inputs[index]
        low, high = system.input_set.ranges[name]
        half = (high - low) / 2
        planner = [self.formal[variable].symbol for variable in space.guess.schedule]
        start = {
            tuple(sorted(np.repeat(planner, powers).tolist(), reverse=True) if planner else ()): c
            for powers, c in space.guess.feedforward[index].items()
        }
        fed = [system.errors.index(error) for error in options.feedback_errors(system)]
        feedback = monomials((space.error_symbols[i] for i in fed), options.controller_degree, 1)
        for gain, z in itertools.product(monomials(planner, options.schedule_degree), feedback):
            start[gain + z] = 0.0
        for i in fed:
            start[(space.error_symbols[i],)] = space.guess.gain[index, i] * space.scales[i]
        if "t" in self.formal:
            for monomial, n in itertools.product(list(start), range(1, options.time_degree + 1)):
                start[(self.formal["t"].symbol,) * n + monomial] = 0.0
        parity = (space.value[name].symbol,)
        allowed = {
            m: c / half for m, c in start.items() if not self._symmetry.signature(m + parity)
        }
        return space.program.template(allowed, "controller") * half

    def half_span(self, name: str) -> float:
        low, high = self.spans[name]
        return (high - low) / 2 or 1.0

    def scaled(self, name: str, value: Polynomial) -> Polynomial:
        return (value - sum(self.spans[name]) / 2) / self.half_span(name)

    def at(
        self, formal: Polynomial, time: Polynomial | float, steps: Sequence[tuple[str, str]] = ()
    ) -> Polynomial:
        """A polynomial in the formal variables, at a time; with `steps`, after a jump."""
        values = {**self.space.value, "t": Polynomial.of(time)}
        for name, step in steps:
            values[name] = values[name] + values[step]
        return formal.substitute(
            {v.symbol: self.scaled(name, values[name]) for name, v in self.formal.items()}
        )
