"""The order in which the route search expands its nodes."""

from __future__ import annotations

import heapq
import math

_UNDISTURBED = 30
"""Batches taken by rank alone; most searches need no more."""


class Frontier:
    """Best first, with two changes for a search in continuous space.

    A visited cell is not closed but made dearer, so the search refines itself in front of a narrow
    gap. And once it drags on, a part of each batch comes from the least visited regions, so that a
    misleading estimate (a goal just behind the vehicle, in a one-way loop) cannot hold it for long.
    """

    def __init__(self, revisit_cost: float, rooted: bool = True) -> None:
        """If `rooted`, node 0 is waiting."""
        self._revisit_cost = revisit_cost
        self._by_rank = [(0.0, 0)] * rooted
        self._by_novelty: list[tuple[int, float, int]] = []
        self._region_visits: dict[int, int] = {}
        self._cell_visits: dict[int, int] = {}
        self._spots: set[int] = set()
        self._batches = 0

    @property
    def best_rank(self) -> float:
        """Infinite once no node is left."""
        return self._by_rank[0][0] if self._by_rank else math.inf

    def add(
        self, first: int, ranks: list[float], regions: list[int], cells: list[int], spots: list[int]
    ) -> list[int]:
        """Offer nodes, each with a key at three sizes. Only the first in a spot is kept.

        Returns the positions of those kept, which become nodes `first`, `first` + 1 and so on.
        """
        kept: list[int] = []
        for position, spot in enumerate(spots):
            if spot in self._spots:
                continue
            self._spots.add(spot)
            node, rank = first + len(kept), ranks[position]
            region, cell = regions[position], cells[position]
            self._cell_visits[cell] = revisits = self._cell_visits.get(cell, -1) + 1
            heapq.heappush(self._by_rank, (rank + self._revisit_cost * revisits, node))
            if not revisits:
                self._region_visits[region] = visits = self._region_visits.get(region, -1) + 1
                heapq.heappush(self._by_novelty, (visits, rank, node))
            kept.append(position)
        return kept

    def take(self, count: int) -> list[int]:
        """Up to `count` nodes to expand next."""
        self._batches += 1
        novel = min(count // 3, len(self._by_novelty)) if self._batches > _UNDISTURBED else 0
        ranked = min(count - novel, len(self._by_rank))
        nodes = [heapq.heappop(self._by_rank)[1] for _ in range(ranked)]
        return nodes + [heapq.heappop(self._by_novelty)[2] for _ in range(novel)]
