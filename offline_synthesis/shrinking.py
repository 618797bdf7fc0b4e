"""Smaller sets for the planner, where the requested ones cannot be proved."""

from collections.abc import Mapping

from offline_synthesis.derivation import ErrorModel
from offline_synthesis.search.funnel import Funnel
from offline_synthesis.search.space import anchor_of
from offline_synthesis.spec import Ranges, Spec
from planner_tracker.rounding import round_up

_BACK_OFF = 0.93  # At the very edge of feasibility the bound is poor, and the search fragile.


def _inward(low: float, high: float) -> tuple[float, float]:
    return round_up(low, 3) + 0.0, -round_up(-high, 3) + 0.0


def shrunk_envelope(model: ErrorModel, shares: Mapping[str, float]) -> Ranges:
    """The ranges of which the search reached only a share."""
    ranges = {}
    for name, share in shares.items():
        if share < 1:
            anchor = anchor_of(*(span := model.given_ranges[name]))
            low, high = (anchor + _BACK_OFF * share * (end - anchor) for end in span)
            ranges[name] = min(_inward(low, high)), max(_inward(low, high))
    return ranges


def safe_ranges(spec: Spec, funnel: Funnel, solver: str) -> Ranges | None:
    """Ranges of x̂ and û for which this funnel keeps the state in X; None if there are none.

    Only the ends whose move helps a failing constraint move, all by one share, which is bisected.
    """
    system = spec.system
    spans = {**system.planner_state_set.ranges, **system.planner_input_set.ranges}

    def moved(ends: list[tuple[str, int]], share: float) -> Ranges:
        ranges = {name: list(spans[name]) for name, _ in ends}
        for name, side in ends:
            ranges[name][side] += share * (sum(spans[name]) / 2 - spans[name][side])
        return {name: (low, high) for name, (low, high) in ranges.items()}

    def margins(ranges: Ranges) -> dict[int, float]:
        return funnel.safety(ErrorModel(spec.with_ranges(ranges).system), solver)[0]

    failing = {k: margin for k, margin in margins({}).items() if margin <= 0}

    def helps(ends: list[tuple[str, int]]) -> bool:
        after = margins(moved(ends, 0.2))
        return any(after[k] > margin + 1e-3 * abs(margin) for k, margin in failing.items())

    ends = []
    for name in spans:
        both = [(name, 0), (name, 1)]
        ends += [end for end in both if helps([end])] or (both if helps(both) else [])
    low, high = 0.0, 0.99
    if not ends or min(margins(moved(ends, high)).values()) <= 0:
        return None
    for _ in range(9):
        middle = (low + high) / 2
        low, high = (
            (low, middle) if min(margins(moved(ends, middle)).values()) > 0 else (middle, high)
        )
    return {name: _inward(*span) for name, span in moved(ends, min(high + 0.002, 0.99)).items()}


def given_up(wanted: Spec, proved: Spec) -> list[str]:
    """One line for each range that is smaller than was asked for."""
    before, after = (ErrorModel(spec.system).given_ranges for spec in (wanted, proved))
    return [
        f"{wanted.key_of(name)}: [{after[name][0]:g}, {after[name][1]:g}] "
        f"in place of [{low:g}, {high:g}]"
        for name, (low, high) in before.items()
        if after[name] != (low, high)
    ]
