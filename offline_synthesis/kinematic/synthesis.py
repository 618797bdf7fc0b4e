"""From a vehicle's hardware figures to a verified certificate."""

from collections.abc import Iterator

from offline_synthesis.kinematic.advice import advice
from offline_synthesis.kinematic.conditions import Request
from offline_synthesis.kinematic.tiers import TURN, Choice, Progress, choose
from offline_synthesis.proof import verify
from planner_tracker.certificate import KinematicCertificate, tier_claims
from planner_tracker.certificate.document import sealed
from planner_tracker.certificate.kinematic import FORMAT_VERSION
from planner_tracker.errors import Refusal
from planner_tracker.specs.kinematic import KinematicVehicle


def synthesize_tiers(
    car: KinematicVehicle, progress: Progress = lambda line: None, advise: bool = True
) -> KinematicCertificate:
    """The best certificate that was found; `given_up` in its data says what it falls short of.

    With `advise`, it also says what would undo that, which takes several times as long.
    """
    choice = choose(car, progress)
    if choice.missed:
        progress("finding the figure that stands in the way")
    if not choice.laws:
        request = choice.missed["top"]
        raise Refusal(
            f"{car.name}: no controller found at any speed: the steering cannot make up for the "
            f"errors.\nFor {request.speed:g} m/s: {advice(car, request, 1.0)}"
        )
    tiers = choice.tiers()
    laws = {tier["law"]: choice.laws[tier["law"]] for tier in tiers}
    parts = {key: {name: law[key] for name, law in laws.items()} for key in choice.laws["top"]}
    data = {
        "format_version": FORMAT_VERSION,
        "covers": tier_claims.covers(car),
        "given_up": [
            f"{cut}. {advice(car, request, score)}" if advise else cut
            for cut, request, score in _cuts(choice)
        ],
        "problem": {"vehicle": car.to_mapping(), "laws": parts.pop("laws"), "tiers": tiers},
        **{key: parts[key] for key in ("bound", "controller", "storage", "proof")},
    }
    certificate = KinematicCertificate(sealed(data), car.name)
    progress("checking the proof in exact arithmetic")
    verdict = verify(certificate)
    progress(f"verified {verdict.conditions} conditions, {verdict.matrices:,} matrices")
    return certificate


def _cuts(choice: Choice) -> Iterator[tuple[str, Request, float]]:
    """What was given up, the request for it, and the score that a search for that must reach."""
    if "top" in choice.missed:
        request, speed = choice.missed["top"], choice.laws["top"]["laws"]["speed"]
        yield f"the top speed is {speed:g} m/s, not {request.speed:g}", request, 1.0
    if "slow" in choice.missed:
        request = choice.missed["slow"]
        limits = (law["laws"] for law in choice.laws.values())
        radius = 1 / max(law["curvature"] for law in limits if law["speed"] >= request.speed)
        cut = (
            f"at {request.speed:g} m/s the least turning radius is {radius:.2f} m, not "
            f"{1 / request.curvature:.2f} ({TURN:g} times the vehicle's own)"
        )
        yield cut, request, 2.0
