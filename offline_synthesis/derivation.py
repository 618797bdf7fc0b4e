"""The error dynamics and the jump map, derived exactly from f, g, f̂, π and φ.

The search and the proof checker both start from these. Sines and cosines stay as symbols here;
each side encloses them on its own.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import flint
import sympy

from planner_tracker.reading.formula import Formula, decimal
from planner_tracker.specs.system import Region, System

Exact = Any  # flint.fmpq_mpoly


def rational(number: float) -> Any:
    """A number of the problem, exactly as it is written."""
    return flint.fmpq(*decimal(number).as_integer_ratio())


def step_name(planner_input: str) -> str:
    return f"step.{planner_input}"


def _tidy(expression: Any) -> Any:
    """Expanded, with sin² + cos² recognised as 1."""
    squares = {wave**2: 1 - sympy.cos(*wave.args) ** 2 for wave in expression.atoms(sympy.sin)}
    return sympy.expand(sympy.expand(expression).xreplace(squares))


@dataclass(frozen=True)
class Ratios:
    """Some rational functions: entry i is numerators[i]·cofactors[i]/denominator."""

    numerators: tuple[Exact, ...]
    cofactors: tuple[Exact, ...]
    denominator: Exact


class SymbolicModel:
    """ν, f_e, g_e and h as SymPy expressions. An approximate problem is linearised in e."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.x, self.e, self.u, self.x_hat, self.u_hat = (
            sympy.Matrix(len(names), 1, [sympy.Symbol(name) for name in names])
            for names in (
                system.states, system.errors, system.inputs,
                system.planner_states, system.planner_inputs,
            )
        )  # fmt: skip
        self.f_hat = self.column("f_hat", system.f_hat)
        self.phi = sympy.Matrix([self.column("phi", row).T for row in system.phi])
        self.pi = self.column("pi", system.pi)
        self.determinants: list[Any] = []
        self.nu = self._invert()
        self.state = dict(zip(self.x, self.nu, strict=True))

        error = self.phi * (self.x - self.pi)
        by_state = error.jacobian(self.x)
        drift = by_state * self.column("f", system.f)
        if system.planner_states:
            drift += error.jacobian(self.x_hat) * self.f_hat
        g = sympy.Matrix(len(self.x), len(self.u), list(self.column("g", sum(system.g, ()))))
        self.f_e = drift.xreplace(self.state)
        self.g_e = (by_state * g).xreplace(self.state)
        if system.approximate:
            origin = dict.fromkeys(self.e, sympy.S.Zero)
            self.f_e = (
                self.f_e.xreplace(origin) + self.f_e.jacobian(self.e).xreplace(origin) * self.e
            )
            self.g_e = self.g_e.xreplace(origin)
        # The state does not jump: it is recovered with the old input, and meets the new one.
        stepped = {u: u + sympy.Symbol(step_name(u.name)) for u in self.u_hat}
        self.h = error.xreplace(stepped).xreplace(self.state)

    def column(self, key: str, formulas: Sequence[Formula]) -> Any:
        def number(value: float) -> Any:
            return sympy.Rational(decimal(value))

        constants = {name: number(value) for name, value in self.system.constants.items()}
        entries = []
        for formula in formulas:
            values = {name: constants.get(name, sympy.Symbol(name)) for name in formula.names}
            entry = formula.evaluator(number, sympy)(values)
            if entry.has(sympy.zoo, sympy.nan):
                raise self.system.spec.error(key, f"'{formula.text}' divides by zero")
            entries.append(entry.replace(sympy.tan, lambda a: sympy.sin(a) / sympy.cos(a)))
        return sympy.Matrix(len(entries), 1, entries)

    def split_waves(self, expression: Any) -> Any:
        """Take the planner's states out of each angle, so that a rotation by them can cancel."""

        def split(wave: Any) -> Any:
            rest, frame = sympy.expand(wave.args[0]).as_independent(*self.x_hat, as_Add=True)
            stand_in = sympy.Dummy()
            return sympy.expand_trig(wave.func(frame + stand_in)).xreplace({stand_in: rest})

        return expression.xreplace({w: split(w) for w in expression.atoms(sympy.sin, sympy.cos)})

    def _invert(self) -> Any:
        """x = ν(e, x̂, û). φ may depend on states that its other rows determine."""
        phi = self.phi
        offsets: dict[int, Any] = {}
        rows = set(range(len(self.x)))
        while rows:
            ready = sorted(r for r in rows if not phi[r, :].has(*self.x))
            columns = [
                c for c in range(len(self.x)) if c not in offsets and any(phi[r, c] for r in ready)
            ]
            if not ready or len(ready) != len(columns):
                raise self.system.spec.error("phi", "e = phi·(x − pi) cannot be solved for x")
            block = phi.extract(ready, columns)
            self.determinants.append(_tidy(block.det(method="berkowitz")))
            if self.determinants[-1] == 0:
                raise self.system.spec.error("phi", "the matrix is singular")
            known = [self.e[r] - sum(phi[r, c] * d for c, d in offsets.items()) for r in ready]
            solved = (block.adjugate() * sympy.Matrix(known)).applyfunc(_tidy) / self.determinants[
                -1
            ]
            offsets.update(zip(columns, solved, strict=True))
            phi = phi.xreplace({self.x[c]: self.pi[c] + offsets[c] for c in columns})
            rows -= set(ready)
        return self.pi + sympy.Matrix([offsets[c] for c in range(len(self.x))])


class ErrorModel:
    """The same as ratios of exact polynomials, in named variables.

    `angles[k]` is the argument of the variables `sin.k` and `cos.k`. The keys of `ratios` are:
    `flow` (ė, then dx̂/dt), `jump` (h), `offset` (ν − π), `saturation`, `state` (what X needs to
    be at least zero) and `inverse` (whose denominator must not vanish for ν to exist).
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.given_sets = {
            "X_hat": system.planner_state_set,
            "U_hat": system.planner_input_set,
            "delta_U_hat": system.jump_set,
            "W": system.disturbance_set,
        }
        self.given_ranges = {
            step_name(name) if key == "delta_U_hat" else name: span
            for key, region in self.given_sets.items()
            for name, span in region.ranges.items()
        }
        self.symbolic = model = SymbolicModel(system)
        limits = list(model.column("X", system.state_set.where))
        for name, (low, high) in system.state_set.ranges.items():
            state = sympy.Symbol(name)
            limits += [state - sympy.Rational(decimal(low)), sympy.Rational(decimal(high)) - state]
        saturated = model.column("saturations", [entry.of for entry in system.saturations.values()])
        groups = {
            "flow": [*(model.f_e + model.g_e * model.u), *model.f_hat],
            "jump": list(model.h) if system.sample_time else [],
            "offset": list(model.nu - model.pi),
            "saturation": list(saturated.xreplace(model.state)),
            "state": [limit.xreplace(model.state) for limit in limits],
            "inverse": [1 / determinant for determinant in model.determinants],
        }
        groups = {key: [model.split_waves(e) for e in group] for key, group in groups.items()}
        waves = set().union(*(e.atoms(sympy.sin, sympy.cos) for g in groups.values() for e in g))
        arguments = sorted({wave.args[0] for wave in waves}, key=str)
        self._waves = {
            function(argument): f"{function.__name__}.{k}"
            for k, argument in enumerate(arguments)
            for function in (sympy.sin, sympy.cos)
        }
        self.names = (
            *self._waves.values(), *system.errors, *system.planner_states, *system.planner_inputs,
            *map(step_name, system.planner_inputs), *system.inputs, *system.disturbances,
            *system.saturations,
        )  # fmt: skip
        self.context = flint.fmpq_mpoly_ctx.get(self.names, "lex")
        self.variables = dict(zip(self.names, self.context.gens(), strict=True))
        self._circles = [
            self.variables[f"sin.{k}"] ** 2 + self.variables[f"cos.{k}"] ** 2 - 1
            for k in range(len(arguments))
        ]
        self.angles = [self._polynomial("f", argument, "an angle") for argument in arguments]
        self.ratios = {key: self._ratios(group) for key, group in groups.items()}

    def where(self, key: str, region: Region) -> list[Exact]:
        """The polynomials that are at least zero on one of the problem's sets."""
        expressions = self.symbolic.column(key, region.where)
        if key == "delta_U_hat":
            steps = {u: sympy.Symbol(step_name(u.name)) for u in self.symbolic.u_hat}
            expressions = expressions.xreplace(steps)
        return [self._polynomial(key, entry, "a set's constraint") for entry in expressions]

    def used(self, polynomial: Exact) -> list[str]:
        return [name for name, n in zip(self.names, polynomial.degrees(), strict=True) if n > 0]

    def _polynomial(self, key: str, expression: Any, what: str) -> Exact:
        if not expression.has(sympy.sin, sympy.cos):
            numerator, denominator = self._ratio(expression)
            if denominator.is_one():
                return numerator
        raise self.system.spec.error(key, f"{what} must be a polynomial, and {expression} is not")

    def _ratio(self, expression: Any) -> tuple[Exact, Exact]:
        one = self.context.constant(1)
        if expression.is_Rational:
            return one * flint.fmpq(expression.p, expression.q), one
        if expression.is_Symbol or expression in self._waves:
            return self.variables[self._waves.get(expression) or expression.name], one
        if expression.is_Pow:
            top, bottom = self._ratio(expression.base)[:: 1 if expression.exp > 0 else -1]
            return self._lowest_terms(
                top ** abs(int(expression.exp)), bottom ** abs(int(expression.exp))
            )
        top, bottom = self._ratio(expression.args[0])
        for a, b in map(self._ratio, expression.args[1:]):
            top = top * b + a * bottom if expression.is_Add else top * a
            top, bottom = self._lowest_terms(top, bottom * b)
        return top, bottom

    def _lowest_terms(self, top: Exact, bottom: Exact) -> tuple[Exact, Exact]:
        for circle in self._circles:
            top, bottom = top % circle, bottom % circle
        if bottom.is_zero():
            raise self.system.spec.error("", "the model divides by zero, or phi is singular")
        common = top.gcd(bottom) * bottom.leading_coefficient()
        return top / common, bottom / common

    def _ratios(self, expressions: Iterable[Any]) -> Ratios:
        pairs = [self._ratio(expression) for expression in expressions]
        common = reduce(
            lambda a, b: a * b / a.gcd(b), (b for _, b in pairs), self.context.constant(1)
        )
        return Ratios(tuple(a for a, _ in pairs), tuple(common / b for _, b in pairs), common)


def check_runnable(model: ErrorModel) -> list[str]:
    """Check that the tracker's error is the proof's. Returns the errors that it wraps at ±π."""
    system, symbolic, wrapped = model.system, model.symbolic, []
    hidden = [system.errors.index(name) for name in system.unmeasured]
    for row in set(range(len(system.errors))).difference(hidden):
        names = set().union(*(entry.names for entry in system.phi[row]))
        if any(system.states[i] in names or system.phi[row][i].text != "0" for i in hidden):
            raise system.spec.error("unmeasured", f"{system.errors[row]} depends on such a state")
    formulas = (*system.f, *sum(system.g, ()), *(s.of for s in system.saturations.values()))
    plant = sympy.Matrix([*symbolic.column("f", formulas), *symbolic.phi])
    offsets = model.ratios["offset"]
    for name in system.angles:
        angle, row = sympy.Symbol(name), system.states.index(name)
        turned = plant.xreplace({angle: angle + 2 * sympy.pi})
        if any(a != b and sympy.expand(a - b) != 0 for a, b in zip(turned, plant, strict=True)):
            raise system.spec.error("angles", f"the model changes when {name} turns by 2π")
        error = model.variables[system.errors[row]]
        if offsets.numerators[row] * offsets.cofactors[row] != error * offsets.denominator:
            raise system.spec.error("angles", f"phi must leave the difference in {name} as it is")
        wrapped.append(system.errors[row])
    return wrapped
