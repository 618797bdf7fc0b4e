"""The colours of a report, and which of them each stretch of a drive gets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from planner_tracker.motion.plan import Phase
from planner_tracker.record.trace import Drive

TIER_COLOURS = ("#0072b2", "#56b4e9", "#8e5ac8", "#cc79a7", "#7a5c12", "#2f7d78")
"""One for each law of a certificate, in turn."""
COLOURS = {
    "obstacle": "#4d5560",
    "unknown": "#c4c8ce",
    "inflation": "#f6dcd5",
    "room": "#dbe7f0",
    "goal": "#009e73",
    "scan": "#d55e00",
    "moving": "#a0499a",
    "plan": "#1b1f24",
    "certified": "#0072b2",
    "unproved": "#e69f00",
    "halted": "#8a919b",
    "limit": "#c8360c",
    **{f"tier{number}": colour for number, colour in enumerate(TIER_COLOURS)},
}


class Look(NamedTuple):
    """How one kind of driving is drawn. `colour` is a key of COLOURS."""

    colour: str
    label: str
    reverse: bool = False
    shaded: bool = False
    """Whether charts mark it, since the certified bound is not the limit there."""


HALTED, APART, FIRST_CERTIFIED = range(3)
"""Indexes of the looks: with no plan, moving outside the certified phase, and the rest."""


def looks_of(drive: Drive) -> tuple[list[Look], np.ndarray]:
    """The looks, and for each sample the index of its own."""
    phase, phases, tiers = drive["phase"], drive.gauge.phases, drive.gauge.tiers
    others = {which: cover for which, cover in phases.items() if which != Phase.CERTIFIED}
    label = " and ".join(cover.title for cover in others.values())
    outside = any(cover.envelope for cover in others.values())
    label += ", outside the proof" if outside else ", within the margin"
    looks = [Look("halted", "with no plan", shaded=True), Look("unproved", label, shaded=True)]
    laws = list(dict.fromkeys(tier.law for tier in tiers))
    looks += [
        Look(
            f"tier{laws.index(tier.law) % len(TIER_COLOURS)}",
            f"{tier.name}: {abs(tier.speed):g} m/s, bound {tier.position_bound:g} m",
            reverse=tier.direction < 0,
        )
        for tier in tiers
    ] or [Look("certified", "driven path and footprint, certified")]
    certified = FIRST_CERTIFIED + (drive["tier"] if tiers else 0)
    kinds = np.where(np.isin(phase, list(others)), APART, HALTED)
    return looks, np.where(phase == Phase.CERTIFIED, certified, kinds).astype(int)
