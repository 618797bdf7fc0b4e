"""A first guess from the linearised error dynamics: feed-forward, LQR gains and an ellipsoid."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from offline_synthesis.derivation import ErrorModel, Exact, step_name
from offline_synthesis.options import Options
from offline_synthesis.sos.polynomial import Floats
from planner_tracker.errors import Refusal
from planner_tracker.reading.polynomial import PolynomialMap, Terms


@dataclass(frozen=True)
class Guess:
    """In the problem's units, but for `feedforward`, whose variables span [−1, 1]."""

    schedule: tuple[str, ...]  # the planner's variables on which the controller may depend
    feedforward: list[Terms]  # for each input
    gain: Floats
    ellipsoid: Floats  # Q, for the funnel eᵀQ⁻¹e ≤ 1
    decay: float  # 1/s
    signs: dict[str, int]  # of the denominators

    @property
    def scales(self) -> Floats:
        return np.sqrt(np.diag(self.ellipsoid))


def depends_on(model: ErrorModel, polynomials: Sequence[Exact]) -> set[str]:
    """The variables in some polynomials, and those inside their sines and cosines."""
    names = {name for polynomial in polynomials for name in model.used(polynomial)}
    waves = [name for name in names if name.startswith(("sin.", "cos."))]
    return names.union(*(model.used(model.angles[int(name[4:])]) for name in waves))


class _Numeric:
    """The error model in floating point, around the middle of every range."""

    def __init__(self, model: ErrorModel) -> None:
        self.model = model
        self.system = model.system
        self.ranges = {**model.given_ranges, **self.system.input_set.ranges}
        self.middle = {name: (low + high) / 2 for name, (low, high) in self.ranges.items()}
        self.middle.update(dict.fromkeys(self.system.saturations, 1.0))
        self._angles = self._compile(model.angles)
        self._ratios = {
            key: self._compile(
                [r.denominator, *(a * b for a, b in zip(r.numerators, r.cofactors, strict=True))]
            )
            for key, r in model.ratios.items()
        }

    def _compile(self, polynomials: Sequence[Exact]) -> PolynomialMap:
        terms = [{tuple(map(int, k)): float(c) for k, c in p.terms()} for p in polynomials]
        return PolynomialMap(terms, len(self.model.names))

    def raw(self, key: str, changes: Mapping[str, float]) -> Floats:
        """The denominator, and then the numerators over it."""
        values = {**self.middle, **changes}
        point = np.array([values.get(name, 0.0) for name in self.model.names])
        angles = self._angles(*point)
        point[: 2 * len(angles)] = np.column_stack([np.sin(angles), np.cos(angles)]).ravel()
        return self._ratios[key](*point)

    def __call__(self, key: str, changes: Mapping[str, float]) -> Floats:
        values = self.raw(key, changes)
        if values[0] == 0:
            raise Refusal("no controller: the model divides by zero inside the planner's sets")
        return values[1 : 1 + len(self.system.errors)] / values[0]

    def slopes(self, at: Mapping[str, float], steps: Mapping[str, float]) -> Floats:
        at = {**self.middle, **at}
        columns = [
            (
                self("flow", {**at, name: at.get(name, 0.0) + step})
                - self("flow", {**at, name: at.get(name, 0.0) - step})
            )
            / (2 * step)
            for name, step in steps.items()
        ]
        return np.reshape(columns, (len(steps), len(self.system.errors))).T

    def input_matrix(self, at: Mapping[str, float]) -> Floats:
        return self.slopes(at, dict.fromkeys(self.system.inputs, 1.0))

    def half(self, names: Sequence[str]) -> Floats:
        return np.array([(self.ranges[name][1] - self.ranges[name][0]) / 2 for name in names])

    def steady(self, at: Mapping[str, float], extent: Floats) -> tuple[Floats, Floats]:
        """The inputs that best hold the error at zero, and the drift that is left."""
        inputs = self.system.inputs
        drift, b = self("flow", at), self.input_matrix(at)
        change = np.linalg.lstsq(b / extent[:, None], -drift / extent, rcond=None)[0]
        return change + [self.middle[name] for name in inputs], drift + b @ change


def steps_matter(model: ErrorModel, share: float) -> bool:
    """Whether this share of a planner's step moves some error by a tenth of its extent in E₀."""
    numeric, steps = _Numeric(model), model.system.jump_set.ranges
    kicks = [
        numeric("jump", {step_name(u): share * end}) for u, span in steps.items() for end in span
    ]
    return any((np.abs(kick) > 0.1 * _extent(model)).any() for kick in kicks)


def _extent(model: ErrorModel) -> Floats:
    system = model.system
    extent = np.array(
        system.half_axes or [max(map(abs, span)) for span in system.initial_set.ranges.values()]
    )
    extent[extent == 0] = extent.max() or 1e-3
    return extent


def _fit(points: Floats, values: Floats, degree: int, tolerance: float) -> Terms:
    """A least-squares polynomial, with no higher power of any variable than it needs."""

    def attempt(caps: Sequence[int]) -> tuple[Terms, float]:
        powers = [k for k in itertools.product(*(range(c + 1) for c in caps)) if sum(k) <= degree]
        design = np.prod(points[:, None, :] ** np.array(powers).reshape(len(powers), -1), axis=2)
        fitted = np.linalg.lstsq(design, values, rcond=None)[0]
        return dict(zip(powers, fitted, strict=True)), np.abs(design @ fitted - values).max()

    caps = [degree] * points.shape[1]
    best, error = attempt(caps)
    for axis in range(len(caps)):
        while caps[axis] > 1:
            caps[axis] -= 1
            terms, worse = attempt(caps)
            if worse > 1.2 * error + tolerance:
                caps[axis] += 1
                break
            best = terms
    return best


@np.errstate(all="ignore")  # Absurd magnitudes end in a refusal.
def first_guess(model: ErrorModel, options: Options, share: float) -> Guess:
    """Try LQR designs from gentle to stiff, and keep the tightest that spares the inputs.

    The guess is for this `share` of the planner's sets and the uncertainty.
    Every weight comes from E₀ and the input limits, so the units of the problem do not matter.
    """
    system, numeric = model.system, _Numeric(model)
    flow, size = model.ratios["flow"], len(system.errors)
    involved = depends_on(model, [flow.denominator, *flow.numerators[:size]])
    planner = (*system.planner_states, *system.planner_inputs)
    schedule = tuple(name for name in planner if name in involved and name in numeric.ranges)
    extent = _extent(model)

    samples = np.cos(np.pi * np.random.default_rng(0).random((300, len(schedule))))
    centre = np.array([numeric.middle[name] for name in schedule])
    points = [
        dict(zip(schedule, centre + s * numeric.half(schedule), strict=True)) for s in samples
    ]
    inputs, drifts = map(np.array, zip(*(numeric.steady(p, extent) for p in points), strict=True))
    reach = numeric.half(system.inputs)
    feedforward = [
        _fit(samples, column, options.feedforward_degree, 1e-3 * half)
        for column, half in zip(inputs.T, reach, strict=True)
    ]
    middle = np.array([numeric.middle[name] for name in system.inputs])
    spare = np.maximum(reach - np.abs(inputs - middle).max(axis=0), 0.1 * reach)

    held = dict(zip(system.inputs, numeric.steady({}, extent)[0], strict=True))
    a = numeric.slopes(held, dict(zip(system.errors, 1e-3 * extent, strict=True)))
    b = numeric.input_matrix(held)
    ranges = system.disturbance_set.ranges
    pushes: list[Floats] = [
        share * (numeric("flow", {**held, w: ranges[w][1]}) - numeric("flow", held)) for w in ranges
    ]
    kicks = [
        numeric("jump", {step_name(u): share * s[1]}) for u, s in system.jump_set.ranges.items()
    ]
    pushes += [kick / system.sample_time for kick in kicks]
    excitation = share**2 * drifts.T @ drifts / len(drifts) + sum(np.outer(p, p) for p in pushes)
    start = np.diag(extent**2) * (1 if system.half_axes else size)
    start = start + sum(25 * np.outer(kick, kick) for kick in kicks)
    noise = share * np.array([system.estimate_error.get(name, 0.0) for name in system.errors])
    gain, ellipsoid, decay = _best_design(model, options, a, b, excitation, start, spare, noise)
    signs = {key: 1 if numeric.raw(key, {})[0] > 0 else -1 for key in model.ratios}
    return Guess(schedule, feedforward, gain, ellipsoid, decay, signs)


def _best_design(
    model: ErrorModel,
    options: Options,
    a: Floats,
    b: Floats,
    excitation: Floats,
    start: Floats,
    spare: Floats,
    noise: Floats,
) -> tuple[Floats, Floats, float]:
    system = model.system
    unit = np.sqrt(np.diag(start))
    square = np.outer(unit, unit)
    a, b = a * unit / unit[:, None], b * spare / unit[:, None]
    fed = np.isin(system.errors, options.feedback_errors(system))
    weights = np.array([options.weight(system, name) for name in system.errors])
    for name, members in system.norms.items():
        weights += np.isin(system.errors, members) * options.weight(system, name) / len(members)
    designs = []
    for effort in np.logspace(-1, 11, 37) if b.size else [1.0]:
        gain = np.zeros(b.T.shape)
        if b.size:
            cost = np.diag(np.where(fed, weights, 1e-6))
            try:
                riccati = linalg.solve_continuous_are(a, b, cost, effort * np.eye(b.shape[1]))
            except (linalg.LinAlgError, ValueError):
                continue
            gain = -b.T @ riccati / effort * fed
        closed = a + b @ gain
        slowest = -np.linalg.eigvals(closed).real.max()
        if slowest <= 1e-9 * np.abs(closed).max():
            continue
        for decay in (0.3 * slowest, slowest):
            fooled = b @ gain * (noise / unit)
            shifted = closed + decay / 2 * np.eye(len(a))
            # Add to the first ellipsoid just what makes it shrink at this rate.
            first = 1.3 * start / square
            rates, axes = np.linalg.eigh(shifted @ first + first @ shifted.T)
            source = (axes * np.maximum(rates, 0.1 * decay)) @ axes.T
            source += 4 * (excitation / square + fooled @ fooled.T) / decay
            shape = first + linalg.solve_continuous_lyapunov(shifted, -source)
            use = np.sqrt(np.diag(gain @ shape @ gain.T)).max(initial=0)
            lateness = system.age * np.abs(gain @ closed @ shape @ closed.T @ gain.T) ** 0.5
            haste = system.age * np.abs(np.linalg.eigvals(b @ gain)).max()
            excess = max(use / 0.8, lateness.max(initial=0) / 0.15, haste / 0.4, 1)
            score = weights @ np.log(np.diag(shape)) / weights.sum() + 10 * np.log(excess)
            designs.append((score, gain * spare[:, None] / unit, shape * square, decay))
    if not designs:
        raise Refusal(
            "no controller: the flow condition fails, as no LQR feedback on "
            f"{', '.join(options.feedback_errors(system))} makes the linearised error decay"
        )
    return min(designs, key=lambda design: design[0])[1:]
