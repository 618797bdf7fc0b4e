"""From a spec to a verified certificate."""

import math
from collections.abc import Callable
from typing import Any

from offline_synthesis.derivation import ErrorModel, check_runnable
from offline_synthesis.kinematic.synthesis import synthesize_tiers
from offline_synthesis.progress import Pulse
from offline_synthesis.proof import verify
from offline_synthesis.proof.witness import check_inhabited
from offline_synthesis.refusals import explain, offer
from offline_synthesis.search.alternation import ENOUGH, Alternation
from offline_synthesis.search.design import Design
from offline_synthesis.search.export import export, funnel_of
from offline_synthesis.search.guess import first_guess
from offline_synthesis.search.space import Space
from offline_synthesis.search.start import FIRST_SHARE, Stuck, interior_start
from offline_synthesis.shrinking import given_up, safe_ranges, shrunk_envelope
from offline_synthesis.sos import choose_solver
from offline_synthesis.sos.size import check_matrix_size
from offline_synthesis.spec import KinematicSpec, Spec
from planner_tracker.certificate import (
    FORMAT_VERSION,
    AnyCertificate,
    Certificate,
    claims,
)
from planner_tracker.certificate.document import sealed
from planner_tracker.errors import Refusal
from planner_tracker.motion.effects import Effects
from planner_tracker.vehicles.tyre.simulation.worst_case import whole_drives

Progress = Callable[[str], None]
_ATTEMPTS = 5
_DRIVES = 6


class SmallerSets(Refusal):
    """The request cannot be proved, but `offer` is a verified certificate for smaller sets."""

    def __init__(self, message: str, offer: Certificate) -> None:
        super().__init__(message)
        self.offer = offer


def synthesize(
    spec: Spec | KinematicSpec, progress: Progress = lambda line: None
) -> AnyCertificate:
    """A certificate that `verify` has accepted.

    Raises `Refusal` if none is found, which does not show that none exists. If smaller sets for
    the planner can be proved, raises `SmallerSets` instead, unless the option `shrink` is set.
    The kinematic model has no such sets, and gets the best certificate that was proved.
    During a long step, `progress` is called from another thread.
    """
    if isinstance(spec, KinematicSpec):
        return synthesize_tiers(spec.vehicle, progress)
    with Pulse(progress) as pulse:
        return _synthesize_funnel(spec, pulse)


def _synthesize_funnel(spec: Spec, progress: Pulse) -> Certificate:
    _check_size(spec)
    solver = choose_solver(spec.options.solver)
    progress(f"solver: {solver}")
    wanted, reasons = spec, []
    for _ in range(_ATTEMPTS):
        model = ErrorModel(spec.system)
        check_runnable(model)
        check_inhabited(model)
        try:
            design = _search(spec, model, solver, progress)
        except Stuck as stuck:
            reasons.append(explain(spec, stuck))
            if stuck.shares is None:
                break
            progress(f"{reasons[-1]}; trying a smaller envelope")
            spec = spec.with_ranges(shrunk_envelope(model, stuck.shares))
            continue
        progress.note("proving the bounds")
        funnel = funnel_of(design)
        margins, safety = funnel.safety(model, solver)
        if min(margins.values(), default=1) <= 0:
            reasons.append("the safety check ν(O, X̂, Û) ⊆ X fails")
            progress(f"{reasons[-1]}; shrinking the planner's sets")
            if (ranges := safe_ranges(spec, funnel, solver)) is None:
                reasons[0] += ", however small the planner's sets are made"
                break
            spec = spec.with_ranges(ranges)
            continue
        parts = export(design)
        parts["bound"], proofs = funnel.bounds(model, solver)
        parts["proof"]["conditions"].update({**proofs, **safety})
        losses = given_up(wanted, spec) if reasons else []
        certificate = _seal(spec, parts, losses, solver)
        progress("checking the proof in exact arithmetic")
        verdict = verify(certificate)
        progress(f"verified {verdict.conditions} conditions, {verdict.matrices:,} matrices")
        if certificate.has_vehicle and certificate.exact:
            _check_drives(certificate, progress)
        if losses and not spec.options.shrink:
            refused = f"no controller found for the requested sets: {reasons[0]}."
            raise SmallerSets("\n".join([refused, *offer(wanted, certificate)]), certificate)
        return certificate
    raise Refusal(
        f"no controller found: {reasons[0]}. The search is local, so one may still exist."
    )


def _check_size(spec: Spec) -> None:
    """Refuse from the degrees alone, before any polynomial is built."""
    options, states = spec.options, len(spec.system.errors)
    degree = options.storage_degree + max(options.controller_degree - 1, options.multiplier_degree)
    half = math.ceil(degree / 2)
    check_matrix_size(math.comb(states + half, half), shrink=2)


def _start(spec: Spec, model: ErrorModel, solver: str, progress: Pulse) -> Alternation:
    """An alternation whose design is feasible, at the chosen degrees."""
    options = spec.options
    if options.start == "lqr":
        design = Design(Space(model, options, first_guess(model, options, 1.0)))
        design.loosen_idle_ranges()
        alternation = Alternation(design, solver, progress)
        alternation.find_feasible()
        return alternation
    guess = first_guess(model, options, FIRST_SHARE)
    design = Design(Space(model, options.as_quadratic(), guess, FIRST_SHARE))
    progress(f"{len(design.program.conditions)} conditions; searching from an LQR design")
    path = interior_start(design, progress, spec.relief, progress.note)
    if not options.quadratic:
        alternation = Alternation(Design(Space(model, options, guess)), solver, progress)
        alternation.start_from(design, path)
        return alternation
    alternation = Alternation(design, solver, progress)
    # The search is local in κ too, but for a given V this convex step finds the best one.
    if not spec.system.age and alternation.controller_step() <= ENOUGH:
        design.program.values = path[-1]
    return alternation


def _search(spec: Spec, model: ErrorModel, solver: str, progress: Pulse) -> Design:
    alternation = _start(spec, model, solver, progress)
    alternation.shrink(spec.options.rounds)
    return alternation.design


def _check_drives(certificate: Certificate, progress: Progress) -> None:
    """Refuse a car whose proof holds, but which cannot start or stop within its margins."""
    progress("driving it from rest to rest, against its worst effects")
    escapes = whole_drives(certificate, Effects("worst"), _DRIVES)[1]
    if escapes:
        raise Refusal(f"the controller that was found is not safe from rest to rest: {escapes[0]}")


def _seal(spec: Spec, parts: dict[str, Any], losses: list[str], solver: str) -> Certificate:
    data = {
        "format_version": FORMAT_VERSION,
        "solver": solver,
        "covers": claims.covers(spec.system, spec.vehicle),
        "given_up": losses,
        "problem": spec.problem(),
        **{key: parts[key] for key in ("bound", "controller", "storage", "proof")},
    }
    return Certificate(sealed(data), spec.system.name)
