"""A certificate's tiers as tables, for the search and the MPC to estimate with."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from planner_tracker.certificate.tier import Tier
from planner_tracker.motion.options import PlannerOptions

SHARE = 0.97
"""Of a tier's curvature and sharpness that a route uses; the rest is the MPC's, to correct with."""
_HASTE, _CROWDED_HASTE = 0.25, 0.5
"""A metre costs its share of the top speed to the power of minus this. The first is for speed that
is lost to turning, which keeps routes short, and the second for that lost to obstacles."""


class Limits:
    """*Room* is the distance from obstacles to the narrowest of the tiers' outlines in a direction.

    Arrays have one entry for each tier. No guarantee rests on anything here.
    """

    def __init__(self, tiers: Sequence[Tier], options: PlannerOptions) -> None:
        self.tiers, self.options = tuple(tiers), options
        self.car = car = tiers[0].vehicle
        self.footprint = footprint = car.footprint
        self.length = footprint.front + footprint.rear
        self.middle = (footprint.front - footprint.rear) / 2
        """Metres from the rear axle to the middle of the body."""

        def table(name: str) -> np.ndarray:
            return np.array([getattr(tier, name) for tier in tiers], dtype=float)

        self.direction, self.speed = table("direction"), np.abs(table("speed"))
        self.curvature, self.sharpness = table("curvature"), table("sharpness")
        self.rate, self.crawl = table("curvature_rate"), table("crawl")
        self.sharpness = np.minimum(self.sharpness, self.rate / self.crawl)
        self.directions = tuple(way for way in (1, -1) if (self.direction == way).any())
        self._top = self.speed.max()
        fastest = [self.speed[self.direction == way].max() for way in self.directions]
        self._slowness = float(fastest[-1] / fastest[0]) ** -_HASTE
        self.bits = 1 << np.arange(len(tiers))

        front, rear = table("front_bound"), table("rear_bound")
        swing = footprint.width / 2 * table("heading_bound")
        self.nose, self.tail = footprint.front + swing.min(), -footprint.rear - swing.min()
        ways = [self.direction == way for way in (self.directions[0], self.directions[-1])]
        bounds = np.array([[ends[way].min() for way in ways] for ends in (front, rear)])
        self.front_half, self.rear_half = footprint.width / 2 + bounds
        """Half the width of the narrowest outline at each end: forwards, and in reverse."""
        own = bounds[:, (self.direction < 0).astype(int)]
        wider = np.max([front - own[0], rear - own[1], swing - swing.min()], axis=0)
        self.margins = np.array([tier.margin(tier.crawl) for tier in tiers])
        self.needed = wider + self.margins
        """The room for a tier to crawl."""
        self.ample = wider + [tier.margin(abs(tier.speed)) for tier in tiers]
        """The room for its full speed."""
        self.bound = float(table("position_bound").min())
        self.heading_bound = float(table("heading_bound").min())
        self.slack = 0.2 * self.bound + 0.005 * footprint.width
        """Metres of room that a route keeps beyond what it needs."""
        self.drift = 1.5 * float(bounds.max())
        """Metres of room at a stop that let a leg begin however the last one ended."""
        self.spacing = min(footprint.width, self.length) / 3
        """Metres between the nodes of a raster that no wall can slip through."""

        self.radius = 1 / float(self.curvature.max())
        self.piece = min(0.3 * self.radius, self.length)
        """Metres: the usual length of a piece."""
        self.stop_error = float(table("stop_error").max())
        self.lead_in, self.overrun = float(table("lead_in").max()), float(table("overrun").max())
        self.pad = max(self.overrun, self.lead_in + self.stop_error)
        """Metres of path beyond a stop, for this leg to end and the next to begin."""
        self.shortest_leg = 2.5 * self.stop_error
        self.stop_cost = options.stop_cost * self.radius
        self.cusp_cost = options.direction_change_cost * self.radius

    def allowed(
        self, direction: np.ndarray, curvature: np.ndarray, sharpness: np.ndarray
    ) -> np.ndarray:
        """Which tiers (n, tiers) may drive each clothoid, given its largest curvature."""
        return np.asarray(
            (direction[:, None] == self.direction)
            & (curvature[:, None] <= self.curvature)
            & (np.abs(sharpness)[:, None] <= self.sharpness)
        )

    def least_room(self, allowed: np.ndarray) -> np.ndarray:
        return np.asarray(np.where(allowed, self.needed, np.inf).min(axis=1))

    def prices(self, allowed: np.ndarray, sharpness: np.ndarray, room: np.ndarray) -> np.ndarray:
        """The cost of a metre in the fastest tier that fits: 1 at the top speed."""
        spare = (room[:, None] - self.needed) / (self.ample - self.needed + 1e-9)
        share = np.sqrt(np.minimum(np.maximum(spare, 0), 1))
        speed = self.crawl + (self.speed - self.crawl) * share
        free = np.minimum(self.speed, self.rate / (np.abs(sharpness)[:, None] + 1e-12)) * allowed
        best, most = (
            (np.minimum(speed, free) * (spare >= 0)).max(axis=1) + 1e-9,
            free.max(axis=1) + 1e-9,
        )
        return np.asarray((most / self._top) ** -_HASTE * (best / most) ** -_CROWDED_HASTE)

    def tight_stop_cost(self, spare: np.ndarray) -> np.ndarray:
        """The cost of stopping with so little room to spare that the next leg may not fit."""
        return np.asarray(self.radius * np.clip(1 - spare / self.drift, 0, 1) ** 2)

    def way_price(self, direction: np.ndarray) -> np.ndarray:
        return np.where(direction < 0, self.options.reverse_cost, 1.0)

    def least_price(self, direction: np.ndarray) -> np.ndarray:
        """Of a metre in the open, as a share of that forwards."""
        return np.where(direction < 0, self.options.reverse_cost * self._slowness, 1.0)
