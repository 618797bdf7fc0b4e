"""The conditions of the paper's Theorems 1 and 2, as one program; see docs/proof-funnel.md."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from offline_synthesis.derivation import step_name
from offline_synthesis.search.ledger import Ledger
from offline_synthesis.search.space import Space
from offline_synthesis.search.templates import Piece, Templates
from offline_synthesis.sos.polynomial import Polynomial

ROOM = 0.999  # The funnel fills this much of the ranges, so a rounded bound still fits in them.
SIDES = (("upper", 1.0), ("lower", -1.0))


@dataclass(frozen=True)
class Fading:
    """How one storage function's memory of κ's motion fades. See docs/proof-funnel.md."""

    spent: Polynomial  # β: the share that pays for the lag
    kept: Polynomial  # s: the share that outlasts a jump
    decay: Polynomial  # λ, in 1/s


class Design:
    """Every condition on V and κ, with all multipliers, ranges and bounds as unknowns.

    The acting input differs from κ(t, e) by at most `noise`, early in a period by `step` more,
    and by its lag: what κ has drifted since the sample. The flow condition pays for the lag with
    a memory of κ's motion. Only a saturation needs the lag's plain bound, age·`rate`.
    """

    def __init__(self, space: Space) -> None:
        self.space, self.system, self.program = space, space.system, space.program
        self.templates = Templates(space)
        self.ledger = Ledger(space)
        self.costs: dict[int, float] = {}
        system = self.system
        self._half = [(high - low) / 2 for low, high in system.input_set.ranges.values()]
        noise = np.array([system.estimate_error.get(name, 0.0) for name in system.errors])
        fooled = 0.15 * np.abs(space.guess.gain) @ noise
        self.noise = [
            self._margin(j, bool(noise.any()), fooled[j] / half + 1e-3)
            for j, half in enumerate(self._half)
        ]
        gain = space.guess.gain
        effort = np.sqrt(np.diag(gain @ space.guess.ellipsoid @ gain.T)) / self._half + 1e-3
        inputs = range(len(system.inputs))
        rated = bool(system.age and system.saturations)
        self.rate = [self._margin(j, rated, 0.3 * effort[j]) / (system.age or 1) for j in inputs]
        self.lag_units = [0.15 * size * half for size, half in zip(effort, self._half, strict=True)]
        self._lag = [self.program.variable(f"lag.{name}") for name in system.inputs]
        self._probe = [self.program.variable(f"probe.{name}") for name in system.inputs]
        self.memory: dict[tuple[int, int], Polynomial] = {}  # by storage function and input
        self.fading = [self._new_fading(k) for k in range(len(self.templates.groups)) if system.age]
        self.step = [self._margin(j, bool(system.age), 0.2 * effort[j]) for j in inputs]
        self._deviation = [space.small(f"deviation.{name}") for name in system.inputs]
        self._misread = {
            z.symbol: z
            + self.program.parameter(f"noise.{name}") * space.uncertainty * (size / scale)
            for name, z, size, scale in zip(
                system.errors, space.z, noise, space.scales, strict=True
            )
            if size
        }

        self._require_bounds()
        self._require_denominators()
        where = {f"E0.{k}": g for k, g in enumerate(self.templates.initial)}
        for k, storage in enumerate(self.templates.storage[0]):
            self._require(f"initial.{k}", 1 - storage, 1.0, where=where)
        for piece in self.templates.pieces:
            self._require_flow(piece)
            self._require_inputs(piece)
            self._require_saturations(piece)
            if rated:
                self._require_rates(piece)
        if system.sample_time:
            self._require_jump()

    def adopt(self, quadratic: "Design") -> None:
        """Start from the solution of the same problem with quadratic templates."""
        self.templates.adopt(quadratic.templates)
        for group in ("ranges", "norms", "margins", "fading"):
            found = quadratic.program.values[quadratic.program.members([group])]
            self.program.values[self.program.members([group])] = found

    def loosen_idle_ranges(self) -> None:
        """An alternation holds the ranges. Those that no enclosure uses need not be in its way."""
        idle = [r.symbol for i, r in enumerate(self.space.reach) if i not in self.space.ranged]
        self.program.values[[*idle, *self.program.members(["norms"])]] *= 5

    def _new_fading(self, index: int) -> Fading:
        ratio = self.system.age / self.system.sample_time
        spent, kept, decay = (
            self.program.unknown(start, "fading")
            for start in (0.6, max(0.75, 1 / (1 + 0.1 / ratio)), 0.25)
        )
        budget = kept * (1 - spent - decay) - (1 - kept) * ratio
        for k, claim in enumerate((spent, 1 - spent, kept, 1 - kept, budget)):
            self.program.require(f"fading.{index}.{k}", claim)
        return Fading(spent, kept, decay / self.system.age)

    def _margin(self, index: int, needed: bool, start: float) -> Polynomial:
        if not needed:
            return Polynomial.of(0.0)
        return self.program.unknown(start, "margins") * self._half[index]

    def _require(
        self, name: str, polynomial: Polynomial, size: float | None, **sets: object
    ) -> None:
        degree = self.space.options.multiplier_degree
        self.ledger.require(name, polynomial, size, multiplier_degree=degree, **sets)  # type: ignore[arg-type]

    def _require_bounds(self) -> None:
        """These guide the search and keep the ranges valid. `bounds.py` proves the final ones."""
        space, system = self.space, self.system
        targets = [
            (e, r, z**2) for e, r, z in zip(system.errors, space.reach, space.z, strict=True)
        ]
        for name, members in system.norms.items():
            unit = max(space.scales[system.errors.index(member)] for member in members)
            square = Polynomial.sum((space.value[member] / unit) ** 2 for member in members)
            targets.append((name, self.program.unknown(2.6, "norms"), square))
        for name, radius, square in targets:
            self.costs[radius.symbol] = space.options.weight(system, name)
            # steepness ≥ 1/radius², as two matrix inequalities that are linear in the unknowns.
            # With radius² in the claim itself, the barrier would reward a growing radius.
            first = self.program.value(radius)
            steepness = self.program.unknown(1.35 / first**2, "steepness")
            root, q = self.program.unknown(1.08 / first, "steepness"), space.z[0]
            self.program.require(f"range.{name}", steepness * q**2 + 2 * root * q + 1)
            self.program.require(f"range.{name}", root * q**2 + 2 * q + ROOM * radius)
            for piece in self.templates.pieces:
                label, claim = f"range.{name}.{piece.index}", 1 - steepness * square
                Ledger(space).require(label, claim, 1.0, funnel=piece.storage)
        # The barrier of a storage function is the logarithm of its funnel's volume.
        for storage in itertools.chain(*self.templates.storage):
            self.program.require("positive", storage).emphasis = 100
        for name, least in space.least_share.items():
            self.program.require(f"share.{name}.lower", least)
            self.program.require(f"share.{name}.upper", 1 - least)

    def _require_denominators(self) -> None:
        for key, ratios in self.space.model.ratios.items():
            if not ratios.denominator.is_constant():
                (lifted,) = self.space.lift([self.space.denominator(key)], 0)
                self.ledger.require(f"denominator.{key}", lifted)

    def _acting(self, piece: Piece, late: bool) -> dict[int, Polynomial]:
        """The inputs that act on the plant, by their symbols. What κ drifted since the sample
        is a free variable if `late`, and otherwise bounded through its rate."""
        result = {}
        for j, name in enumerate(self.system.inputs):
            size = self.noise[j] + piece.early * self.step[j]
            acting = self.templates.at(self.templates.controller[j], piece.time)
            if not late:
                size += self.system.age * self.rate[j]
            elif self.system.age:
                acting += self._lag[j] * self.lag_units[j]
            result[self.space.value[name].symbol] = acting + size * self._deviation[j]
        return result

    def _closed_loop(
        self, key: str, rows: Sequence[int], piece: Piece, late: bool = False
    ) -> tuple[list[Polynomial], Polynomial]:
        """Some of the model's ratios under the acting inputs: numerators and denominator."""
        space, acting = self.space, self._acting(piece, late)
        tops, cofactors = space.ratios(key, rows)
        tops, below = [top.substitute(acting) for top in tops], space.denominator(key)
        if space.options.lift:
            tops = space.lift(tops, space.options.controller_degree, self._lag)
            below, *cofactors = space.lift([below, *cofactors], 0)
        return [top * cofactor for top, cofactor in zip(tops, cofactors, strict=True)], below

    def _motion(
        self, piece: Piece, late: bool
    ) -> tuple[list[Polynomial], list[Polynomial], Polynomial]:
        """Numerators of each dV/dt and, if κ is sampled, each dκ/dt; and their denominator."""
        space, system, templates = self.space, self.system, self.templates
        moving = [name for name in space.guess.schedule if name in system.planner_states]
        rows = [len(space.z) + system.planner_states.index(name) for name in moving]
        rows = [*range(len(space.z)), *(rows if system.age else ())]
        rates, below = self._closed_loop("flow", rows, piece, late)

        def change(polynomial: Polynomial) -> Polynomial:
            parts = zip(space.z, rates, space.scales, strict=False)
            return Polynomial.sum(polynomial.derivative(z) * (rate / s) for z, rate, s in parts)

        drifts = []
        for controller in templates.controller if system.age else ():
            drift = change(templates.at(controller, piece.time))
            for name, speed in zip(("t", *moving), (below, *rates[len(space.z) :]), strict=True):
                slope = controller.derivative(templates.formal[name])
                drift += templates.at(slope, piece.time) * speed / templates.half_span(name)
            drifts.append(drift)
        pairs = zip(piece.storage, piece.slopes, strict=True)
        return [below * slope + change(storage) for storage, slope in pairs], drifts, below

    def _require_flow(self, piece: Piece) -> None:
        growths, drifts, below = self._motion(piece, late=True)
        size = 4 * self.space.guess.decay * self.program.value(below)
        age = self.system.age
        for k, growth in enumerate(growths):
            name = f"flow.{k}.{piece.index}"
            if not age:
                self._require(name, -growth, size, funnel=piece.storage, boundary=k)
                continue
            claim = below * (1 - piece.storage[k]) * self.fading[k].decay - growth
            # Each input whose lag matters gets a term of memory, which may bring in other lags.
            waiting = list(range(len(drifts)))
            while felt := [j for j in waiting if self._lag[j].symbol in claim.variables()]:
                for j in felt:
                    waiting.remove(j)
                    if (k, j) not in self.memory:
                        self.memory[k, j] = self.program.unknown(self.space.guess.decay, "memory")
                    lag, probe = self._lag[j], self._probe[j]
                    squares = lag**2 * self.fading[k].spent * self.fading[k].kept + probe**2
                    crossed = probe * drifts[j] * (2 * age / self.lag_units[j])
                    claim += self.memory[k, j] * (below * squares - crossed)
            self._require(name, claim, size, funnel=piece.storage)

    def _require_rates(self, piece: Piece) -> None:
        _, drifts, below = self._motion(piece, late=False)
        for name, drift, rate in zip(self.system.inputs, drifts, self.rate, strict=True):
            limit = rate * below
            self._require_within(f"rate.{name}", piece, drift, limit, self.program.value(limit))

    def _require_within(
        self, name: str, piece: Piece, value: Polynomial, limit: Polynomial, size: float
    ) -> None:
        for side, sign in SIDES:
            claim = limit - sign * value
            self._require(f"{name}.{side}.{piece.index}", claim, size, funnel=piece.storage)

    def _require_inputs(self, piece: Piece) -> None:
        space, system, commands = self.space, self.system, {}
        for j, (name, (low, high)) in enumerate(system.input_set.ranges.items()):
            ideal = self.templates.at(self.templates.controller[j], piece.time)
            room = self._half[j] - self.noise[j]
            self._require_within(
                f"input.{name}", piece, ideal - (low + high) / 2, room, self._half[j]
            )
            commands[space.value[name].symbol] = ideal + self.noise[j] * self._deviation[j]
            if self._misread:
                misled = ideal.substitute(self._misread) - ideal
                size = self.program.value(self.noise[j])
                self._require_within(f"noise.{name}", piece, misled, self.noise[j], size)
        for k, limit in enumerate(space.model.where("U", system.input_set)):
            if limit.total_degree() > 1:
                raise system.spec.error("U.where", "limits on the inputs must be linear")
            claim = space.convert(limit).substitute(commands)
            self._require(f"input.where.{k}.{piece.index}", claim, None, funnel=piece.storage)

    def _require_saturations(self, piece: Piece) -> None:
        for row, (name, saturation) in enumerate(self.system.saturations.items()):
            (argument,), below = self._closed_loop("saturation", [row], piece)
            limit = saturation.limit * below
            demand = self.space.least_share[name] * argument
            self._require_within(
                f"saturation.{name}", piece, demand, limit, self.program.value(limit)
            )

    def _require_jump(self) -> None:
        space, system, templates = self.space, self.system, self.templates
        tops, cofactors = space.ratios("jump", range(len(space.z)))
        below = space.denominator("jump")
        if space.options.lift:
            tops = space.lift(tops, 1)
            below, *cofactors = space.lift([below, *cofactors], 0)
        parts = zip(space.error_symbols, tops, cofactors, space.scales, strict=True)
        after = {symbol: top * cofactor / scale for symbol, top, cofactor, scale in parts}
        steps = [(name, step_name(name)) for name in system.planner_inputs]
        last = templates.storage[-1]
        for k, first in enumerate(templates.formal_storage[0]):
            common = below**space.options.storage_degree
            claim = (1 - templates.at(first, 0.0, steps)).substitute(after, below)
            if system.age:
                claim -= common * (1 - last[k]) * self.fading[k].kept
            self._require(f"jump.{k}", claim, self.program.value(common), funnel=last)
        if not system.age:
            return
        for j, name in enumerate(system.inputs):
            new = templates.at(templates.controller[j], 0.0, steps)
            common = below ** new.degree(space.error_symbols)
            old = templates.at(templates.controller[j], system.sample_time)
            change = new.substitute(after, below) - common * old
            limit = common * self.step[j]
            for side, sign in SIDES:
                size = self.program.value(limit)
                self._require(f"step.{name}.{side}", limit - sign * change, size, funnel=last)
