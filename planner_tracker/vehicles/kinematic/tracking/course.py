"""One path as it is being driven: where the vehicle is on it, and which tiers would serve."""

from __future__ import annotations

import math
from collections.abc import Sequence

from planner_tracker.certificate.tier import Tier
from planner_tracker.motion.path import Path
from planner_tracker.vehicles.kinematic.tracking.governor import Governor
from planner_tracker.vehicles.kinematic.tracking.steering import Fix, locate

_WORTHWHILE = 1.15
"""How much faster a tier with a wider bound must be."""
_LASTING = 0.7
"""Seconds for which it must stay so."""


class Course:
    def __init__(self, path: Path, tiers: Sequence[Tier], near: float | None = None) -> None:
        """`near` is where the vehicle was on this leg. A new leg starts at its beginning."""
        self.path = path
        self.distance = path.starts[0] if near is None else near
        """Metres along the leg, as last measured."""
        self.arrived = False
        """Whether the vehicle has been told to stop at the path's stop."""
        self._tiers = [tier for tier in tiers if tier.direction == path.direction]
        self._governors: dict[int, Governor] = {}

    def is_leg_of(self, path: Path) -> bool:
        """Whether that path is of this leg. A planner that was restarted may reuse a number."""
        if not path.pieces or (path.leg, path.direction) != (self.path.leg, self.path.direction):
            return False
        place = min(max(self.distance, path.starts[0]), path.length, self.path.length)
        apart = math.dist(path.at(place)[:2], self.path.at(place)[:2])
        return apart <= max((tier.position_bound for tier in self._tiers), default=0)

    def locate(self, state: Sequence[float]) -> Fix:
        fix = locate(self.path, state[0], state[1], state[2], self.distance)
        self.distance = fix.distance
        return fix

    def governor(self, tier: Tier) -> Governor:
        if tier.index not in self._governors:
            self._governors[tier.index] = Governor(tier, self.path)
        return self._governors[tier.index]

    def has_room(self, tier: Tier, speed: float) -> bool:
        """Whether the tier allows that speed wherever the vehicle may be, or be measured."""
        behind = self.distance - 2 * tier.along_jitter
        return self.governor(tier).allows(behind, self.distance, speed)

    def _pace(self, tier: Tier, ahead: float = 0.0) -> float:
        behind, governor = self.distance - 2 * tier.along_jitter, self.governor(tier)
        return governor.speed(behind, self.distance + ahead) if self.distance < governor.last else 0

    def ranked(self, present: Tier | None) -> list[Tier]:
        """The tiers that would do better than `present` from here, the best first."""
        paces = {tier: self._pace(tier) for tier in self._tiers}
        if present is None:
            least, bound = 0.0, math.inf
        else:
            least, bound = paces[present], present.position_bound

        def is_better(tier: Tier, pace: float) -> bool:
            if tier.position_bound < bound or not least:
                return pace > 0 and pace >= 0.98 * least
            return pace > _WORTHWHILE * least < self._pace(tier, _LASTING * pace)

        better = [t for t, pace in paces.items() if t is not present and is_better(t, pace)]
        fastest = max(paces.values(), default=0.0) / _WORTHWHILE
        return sorted(better, key=lambda tier: (-min(paces[tier], fastest), tier.position_bound))
