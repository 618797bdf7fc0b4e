"""Every condition of a funnel's guarantee, rebuilt from the problem that a certificate stores.

docs/proof-funnel.md gives the argument, and its table has a row for each kind of condition here.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from offline_synthesis.derivation import ErrorModel, Exact, check_runnable, rational, step_name
from offline_synthesis.proof.domain import Domain
from offline_synthesis.proof.positivity import ProofError, Verdict, check_positive, dyadic
from offline_synthesis.proof.witness import check_inhabited
from planner_tracker.certificate import Certificate
from planner_tracker.reading.fields import Fields

Terms = Mapping[tuple[int, ...], Any]


@dataclass(frozen=True)
class _Piece:
    """A stretch of the planner's period, with the variable `t` running over it."""

    index: int
    time: Exact
    storage: list[Exact]
    slopes: list[Exact]
    early: bool  # Whether the sample behind the acting input can be from before the last jump.


def _exact(terms: Mapping[tuple[int, ...], float]) -> Terms:
    return {powers: dyadic(coefficient) for powers, coefficient in terms.items()}


def _derivative(terms: Terms, place: int) -> Terms:
    return {
        (*powers[:place], powers[place] - 1, *powers[place + 1 :]): coefficient * powers[place]
        for powers, coefficient in terms.items()
        if powers[place]
    }


class _Checker:
    def __init__(self, certificate: Certificate) -> None:
        self.certificate, self.system = certificate, certificate.system
        system, top = self.system, Fields(certificate.data, certificate.source)
        self.proof, self.bound = top.section("proof"), top.section("bound")
        self.model = ErrorModel(system)
        self.domain = domain = Domain(self.model, self.proof)
        self.e = [domain.value[name] for name in system.errors]
        self.facts = domain.facts()
        self.signs: dict[str, int] = {}
        self.conditions = self.matrices = 0
        self.controller = [_exact(terms) for terms in certificate.controller_terms]
        self.storage = [[_exact(terms) for terms in knot] for knot in certificate.storage.terms]
        arguments = [*self.e, *self._planner_inputs()]
        self.knots = [[domain.evaluate(terms, arguments)[0] for terms in k] for k in self.storage]
        self.period = rational(system.sample_time)
        self.age = rational(system.period) + rational(system.delay)
        self.noise, self.rate, self.step = (
            self._per_input(self.proof, key) for key in ("noise", "rate", "step")
        )

    def _per_input(self, section: Fields, key: str) -> list[Any]:
        values = section.numbers(key, len(self.system.inputs))
        if min(values, default=0) < 0:
            raise ProofError(f"{section.path}.{key} is negative")
        return [dyadic(value) for value in values]

    def _positive(
        self,
        name: str,
        claim: Exact,
        funnel: Sequence[Exact] = (),
        boundary: int | None = None,
        where: Mapping[str, Exact] | None = None,
        in_range: bool = True,
    ) -> None:
        """`claim` > 0 on the funnel. Unless `in_range`, the errors' ranges may not be used."""
        proofs = self.proof.section("conditions")
        constraints = {**self.facts, **(where or {})}
        constraints.update({f"funnel.{k}": 1 - storage for k, storage in enumerate(funnel)})
        bounded = self.domain.bounded.difference(() if in_range else self.system.errors)
        edge = None if boundary is None else 1 - funnel[boundary]
        try:
            if name not in proofs:
                raise ProofError("the certificate has no proof of it")
            self.matrices += check_positive(claim, proofs.section(name), constraints, bounded, edge)
        except ProofError as error:
            raise ProofError(f"condition '{name}' fails: {error}") from None
        self.conditions += 1

    def _within(self, name: str, value: Exact, limit: Exact, funnel: Sequence[Exact]) -> None:
        self._positive(name.format("upper"), limit - value, funnel)
        self._positive(name.format("lower"), limit + value, funnel)

    def pieces(self) -> list[_Piece]:
        zero = self.domain.constant(0)
        if not self.period:
            return [_Piece(0, zero, self.knots[0], [zero] * len(self.knots[0]), False)]
        share, pieces = (1 + self.domain.variable["t"]) / 2, []
        times = [rational(time) for time in self.certificate.storage.times]
        for k, (start, end) in enumerate(itertools.pairwise(times)):
            pairs = list(zip(self.knots[k], self.knots[k + 1], strict=True))
            storage = [old + share * (new - old) for old, new in pairs]
            slopes = [(new - old) / (end - start) for old, new in pairs]
            pieces.append(
                _Piece(k, start + share * (end - start), storage, slopes, start < self.age)
            )
        return pieces

    def _ratios(self, key: str, inputs: Sequence[Exact] = ()) -> tuple[list[Exact], Exact]:
        """Numerators over a denominator that has been shown to be positive."""
        ratios, sign = self.model.ratios[key], self.signs[key]
        pairs = zip(ratios.numerators, ratios.cofactors, strict=True)
        tops = [self.domain.convert(sign * top * cofactor, inputs) for top, cofactor in pairs]
        return tops, self.domain.convert(sign * ratios.denominator)

    def _planner_inputs(self, stepped: bool = False) -> list[Exact]:
        value = self.domain.value
        return [value[u] + stepped * value[step_name(u)] for u in self.system.planner_inputs]

    def _arguments(
        self, time: Exact, errors: Sequence[Exact], stepped: bool = False
    ) -> list[Exact]:
        """The arguments (t, e, x̂, û) of κ."""
        states = [self.domain.value[name] for name in self.system.planner_states]
        return [time, *errors, *states, *self._planner_inputs(stepped)]

    def _control(self, time: Exact, errors: Sequence[Exact]) -> list[Exact]:
        arguments = self._arguments(time, errors)
        return [self.domain.evaluate(terms, arguments)[0] for terms in self.controller]

    def _acting(self, piece: _Piece, lags: Sequence[Exact] | None) -> list[Exact]:
        """The inputs on the plant. With no `lags`, the rates bound κ's drift since the sample."""
        acting = self._control(piece.time, self.e)
        for j, name in enumerate(self.system.inputs):
            size = self.noise[j] + (self.step[j] if piece.early else 0)
            if lags is None:
                size += self.age * self.rate[j]
            elif self.age:
                acting[j] += lags[j]
            acting[j] += size * self.domain.variable[f"deviation.{name}"]
        return acting

    def _motion(self, piece: _Piece, acting: Sequence[Exact]) -> tuple[Any, Any, Exact]:
        """The numerators of each dV/dt and each dκ/dt, and their denominator."""
        rates, below = self._ratios("flow", acting)
        growths = [
            below * slope
            + sum(
                storage.derivative(name) * rate / size
                for name, rate, size in zip(
                    self.system.errors, rates, self.domain.ranges, strict=False
                )
            )
            for storage, slope in zip(piece.storage, piece.slopes, strict=True)
        ]
        arguments = self._arguments(piece.time, self.e)
        drifts = [
            sum(
                self.domain.evaluate(_derivative(terms, place), arguments)[0] * rate
                for place, rate in enumerate([below, *rates])
            )
            for terms in (self.controller if self.age else ())
        ]
        return growths, drifts, below

    def _fading(self, k: int) -> tuple[Any, Any, Any, list[Any]]:
        """β, s, λ and the weights ρ of one storage function's memory."""
        memory = self.proof.to_section("memory", self.proof.items("memory", len(self.knots[0]))[k])
        spent, kept, decay = (dyadic(memory.number(key)) for key in ("spent", "kept", "decay"))
        if not (0 <= spent <= 1 and 0 < kept <= 1) or (
            decay > (1 - spent) / self.age - (1 - kept) / (kept * self.period)
        ):
            raise ProofError("a memory does not fade as fast as it claims")
        return spent, kept, decay, self._per_input(memory, "weights")

    def check_bounds(self, piece: _Piece) -> None:
        system, e, claims = self.system, self.e, {}
        for i, name in enumerate(system.errors):
            limit = rational(self.certificate.error_bounds[i])
            if not 0 < limit <= self.domain.ranges[i]:
                raise ProofError(f"the bound on {name} is not within its range")
            claims[f"box.{name}"] = limit**2 - e[i] ** 2
        for name, members in system.norms.items():
            limit = rational(self.certificate.norm_bounds[name])
            if limit <= 0:
                raise ProofError(f"the bound on the norm '{name}' is not positive")
            squares = sum((self.domain.value[m] ** 2 for m in members), self.domain.constant(0))
            claims[f"norm.{name}"] = limit**2 - squares

        def dot(key: str, row: Any) -> Exact:
            entries = zip(self.bound.to_list(key, row, len(e)), e, strict=True)
            return sum(rational(self.bound.to_number(key, a)) * error for a, error in entries)

        if "ellipsoid" in self.bound:
            rows = zip(self.bound.items("ellipsoid", len(e)), e, strict=True)
            claims["ellipsoid"] = 1 - sum(dot("ellipsoid", row) * error for row, error in rows)
        for k, face in enumerate(self.bound.sections("polytope", optional=True)):
            face.only("normal", "offset")
            claims[f"face.{k}"] = rational(face.number("offset")) - dot(
                "polytope", face.raw("normal")
            )
        for name, claim in claims.items():
            self._positive(f"{name}.{piece.index}", claim, piece.storage, in_range=False)

    def check_denominators(self) -> None:
        for key, ratios in self.model.ratios.items():
            self.signs[key] = 1  # A constant denominator is 1.
            if not ratios.denominator.is_constant():
                self.signs[key] = 1 if self.proof.section("signs").number(key) > 0 else -1
                below = self.domain.convert(self.signs[key] * ratios.denominator)
                self._positive(f"denominator.{key}", below)

    def check_initial(self) -> None:
        region, value = self.system.initial_set, self.domain.value
        where = [self.domain.convert(polynomial) for polynomial in self.model.where("E0", region)]
        for name, (low, high) in region.ranges.items():
            where.append((value[name] - rational(low)) * (rational(high) - value[name]))
        named = {f"E0.{k}": polynomial for k, polynomial in enumerate(where)}
        for k, storage in enumerate(self.knots[0]):
            self._positive(f"initial.{k}", 1 - storage, where=named, in_range=False)

    def check_flow(self, piece: _Piece) -> None:
        lags, probes = (
            [self.domain.variable[f"{kind}.{name}"] for name in self.system.inputs]
            for kind in ("lag", "probe")
        )
        units = self._per_input(self.proof, "lag_units")
        if self.age and 0 in units:
            raise ProofError("a lag's unit is zero")
        lags, probes = ([u * v for u, v in zip(units, vs, strict=True)] for vs in (lags, probes))
        growths, drifts, below = self._motion(piece, self._acting(piece, lags))
        for k, growth in enumerate(growths):
            name = f"flow.{k}.{piece.index}"
            if not self.age:
                self._positive(name, -growth, piece.storage, boundary=k)
                continue
            spent, kept, decay, weights = self._fading(k)
            claim = below * decay * (1 - piece.storage[k]) - growth
            for weight, lag, probe, drift in zip(weights, lags, probes, drifts, strict=True):
                # The least value of the probe's terms is −age²·drift²/below.
                squares = spent * kept * lag**2 + probe**2
                claim += weight * (below * squares - 2 * self.age * probe * drift)
            self._positive(name, claim, piece.storage)

    def check_inputs(self, piece: _Piece) -> None:
        system, variable, funnel = self.system, self.domain.variable, piece.storage
        ideal, commands = self._control(piece.time, self.e), []
        sizes = [rational(system.estimate_error.get(name, 0.0)) for name in system.errors]
        noises = [variable[f"noise.{name}"] for name in system.errors]
        misread = [e + size * noise for e, size, noise in zip(self.e, sizes, noises, strict=True)]
        misled = self._control(piece.time, misread)
        for j, name in enumerate(system.inputs):
            low, high = map(rational, system.input_set.ranges[name])
            room = self.domain.constant((high - low) / 2 - self.noise[j])
            self._within(
                f"input.{name}.{{}}.{piece.index}", ideal[j] - (low + high) / 2, room, funnel
            )
            if misled[j] != ideal[j]:
                label = f"noise.{name}.{{}}.{piece.index}"
                self._within(label, misled[j] - ideal[j], self.noise[j], funnel)
            commands.append(ideal[j] + self.noise[j] * variable[f"deviation.{name}"])
        for k, limit in enumerate(self.model.where("U", system.input_set)):
            claim = self.domain.convert(limit, commands)
            self._positive(f"input.where.{k}.{piece.index}", claim, funnel)

    def check_saturations(self, piece: _Piece) -> None:
        acting = self._acting(piece, None)
        arguments, below = self._ratios("saturation", acting)
        for (name, saturation), argument in zip(
            self.system.saturations.items(), arguments, strict=True
        ):
            demand, limit = self.domain.least_share[name] * argument, rational(saturation.limit)
            self._within(
                f"saturation.{name}.{{}}.{piece.index}", demand, limit * below, piece.storage
            )
        _, drifts, below = self._motion(piece, acting)
        for name, drift, rate in zip(self.system.inputs, drifts, self.rate, strict=False):
            self._within(f"rate.{name}.{{}}.{piece.index}", drift, rate * below, piece.storage)

    def check_states(self, piece: _Piece) -> None:
        for k, limit in enumerate(self._ratios("state")[0]):
            self._positive(f"safety.{k}.{piece.index}", limit, piece.storage)

    def check_jump(self) -> None:
        after, below = self._ratios("jump")
        last, size = self.knots[-1], len(after)
        arguments = [*after, *self._planner_inputs(stepped=True)]
        for k, terms in enumerate(self.storage[0]):
            level, common = self.domain.evaluate(terms, arguments, range(size), below)
            kept = self._fading(k)[1] if self.age else 0
            self._positive(f"jump.{k}", common - level - common * kept * (1 - last[k]), last)
        if self.age:
            old = self._control(self.domain.constant(self.period), self.e)
            arguments = self._arguments(self.domain.constant(0), after, stepped=True)
            for j, name in enumerate(self.system.inputs):
                places = range(1, size + 1)
                new, common = self.domain.evaluate(self.controller[j], arguments, places, below)
                self._within(
                    f"step.{name}.{{}}", new - common * old[j], common * self.step[j], last
                )


def check_funnel(certificate: Certificate) -> Verdict:
    """Check the funnel, its bounds and its controller."""
    checker = _Checker(certificate)
    system = checker.system
    check_inhabited(checker.model)
    for name in check_runnable(checker.model):
        reach = checker.domain.ranges[system.errors.index(name)]
        if reach + rational(system.estimate_error.get(name, 0.0)) >= rational(3.14):
            raise ProofError(f"{name} could reach π, where the tracker wraps it")
    hidden = [1 + system.errors.index(name) for name in system.unmeasured]
    hidden += [] if system.sample_time else [0]
    if any(powers[i] for terms in checker.controller for powers in terms for i in hidden):
        raise ProofError("the controller uses an unmeasured error, or a time with no period")
    if certificate.storage.scheduled and not system.sample_time:
        raise ProofError("V depends on û, which with no period may change at any rate")
    pieces = checker.pieces()
    for piece in pieces:
        checker.check_bounds(piece)
    checker.check_denominators()
    checker.check_initial()
    for piece in pieces:
        checker.check_flow(piece)
        checker.check_inputs(piece)
        checker.check_states(piece)
        if system.saturations:
            checker.check_saturations(piece)
    if system.sample_time:
        checker.check_jump()
    return Verdict(checker.conditions, checker.matrices)
