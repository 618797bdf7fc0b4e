"""What `planner-tracker falsify` says of a car with the tyre model."""

from __future__ import annotations

from planner_tracker.certificate import Certificate
from planner_tracker.motion.effects import Effects
from planner_tracker.vehicles.tyre.simulation.falsify import falsify
from planner_tracker.vehicles.tyre.simulation.rest_to_rest import CLAIMS, search_drives
from planner_tracker.vehicles.tyre.tracking.envelope import envelope_of

_TITLES = {
    "position": "position error (m)",
    "heading": "heading error (rad)",
    "level": "level",
    "steering": "steering (rad)",
    "acceleration": "acceleration (m/s²)",
}


def worst_case(
    certificate: Certificate, effects: Effects, trials: int
) -> tuple[list[str], list[str]]:
    """Search, and return the lines of the report and one sentence for each escape."""
    findings = falsify(certificate, effects, trials)
    lines = [
        f"{certificate.name}: {trials} trials, a sample every {1e3 * findings.period:g} ms with up "
        f"to {1e3 * findings.delay:g} ms of delay, effects at {effects.scale:g} times the spec",
        f"{'':20}{'limit':>8}{'worst from E₀':>19}{'from the boundary':>21}",
    ]
    for claim, title in _TITLES.items():
        pair = (findings.from_initial_set[claim], findings.from_boundary[claim])
        cells = "".join(f"{one.value:13.4f} {one.value / one.limit:6.0%}" for one in pair)
        lines.append(f"{title:20}{pair[0].limit:8.4f}{cells}")
    escapes = [
        f"{_TITLES[found.claim]} reached {found.value:.4f}, above {found.limit:.4f}, "
        f"{found.time:.2f} s after a start "
        f"{'on the boundary' if found.trial.on_boundary else 'in E₀'} at "
        f"{found.first_input[1]:.2f} m/s and {found.first_input[0]:.3f} rad/s"
        for found in findings.escapes
    ]
    whole, missed = whole_drives(certificate, effects, max(2, trials // 5))
    lines, escapes = [*lines, *whole], [*escapes, *missed]
    if not escapes:
        inner, outer = findings.from_initial_set["position"], findings.from_boundary["position"]
        lines.append(
            f"no escape found; the worst case used {inner.value / inner.limit:.0%} of the bound "
            f"from E₀, and {outer.value / outer.limit:.0%} from the funnel's boundary"
        )
    return lines, escapes


def whole_drives(
    certificate: Certificate, effects: Effects, count: int
) -> tuple[list[str], list[str]]:
    """The same of `count` drives from rest to rest."""
    if objection := envelope_of(certificate).entry.objection:
        return [], [objection]
    worst = search_drives(certificate, effects, count)
    lines = [f"{count} drives from rest to rest, with stops and lost odometry, used at most:"]
    lines += [f"{share:8.0%} of {CLAIMS[claim]}" for claim, (share, _) in worst.items()]
    return lines, [
        f"a drive from rest that ended {journey.ending} reached {share:.0%} of {CLAIMS[claim]}"
        for claim, (share, journey) in worst.items()
        if not share <= 1
    ]
