"""A limit on the speed that comes from outside, as from a zone on a map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from planner_tracker.certificate.tier import Tier
from planner_tracker.motion.path import Path


def limited(path: Path, tiers: Sequence[Tier], limit: float) -> Path:
    """With no speed above `limit` m/s, or above its tier's crawl if that is more.

    The room that was checked for a speed also holds for each lower one.
    """
    caps = [max(limit, tier.crawl) for tier in tiers]
    pieces = (piece._replace(speeds=tuple(map(min, piece.speeds, caps))) for piece in path.pieces)
    return replace(path, pieces=tuple(pieces))
