"""Looks for the cheapest way to join a batch of one tree's nodes to the other tree."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from planner_tracker.motion.path import advance
from planner_tracker.vehicles.kinematic.planning import shots
from planner_tracker.vehicles.kinematic.planning.limits import SHARE, Limits
from planner_tracker.vehicles.kinematic.planning.surroundings import Surroundings
from planner_tracker.vehicles.kinematic.planning.sweeps import Clothoids, sweep
from planner_tracker.vehicles.kinematic.planning.tree import (
    COST,
    CURVATURE,
    FORGIVEN,
    RESTS,
    SIGN,
    TIERS,
    Tree,
)

_NEIGHBOURS = 3
_LANDMARKS = 4
"""The roots, and the foremost nodes, that every node tries to reach."""
_SWEPT = 8
"""The cheapest joins, and the shortest, that are tested against obstacles."""


class Bridge(NamedTuple):
    cost: float
    """Of the whole route."""
    start: int
    """The node of the tree from the start."""
    end: int
    clothoids: Clothoids


class Bridges:
    def __init__(self, trees: tuple[Tree, Tree], around: Surroundings, limits: Limits) -> None:
        self._trees, self._around, self._limits = trees, around, limits
        self._indexes: dict[int, tuple[cKDTree, np.ndarray]] = {}

    def find(self, tree: Tree, batch: np.ndarray, bound: float) -> Bridge | None:
        """The cheapest join that seems free, if its route costs less than `bound`."""
        limits, (forth, back) = self._limits, self._trees
        if not forth.count or not back.count:
            return None
        ours, theirs = self._pairs(tree, batch, back if tree is forth else forth)
        first, last = (ours, theirs) if tree is forth else (theirs, ours)
        starts, ends = forth.nodes[first], back.nodes[last]
        sign, known = starts[:, SIGN], starts[:, COST] + ends[:, COST]
        chord = sign * (ends[:, 0] - starts[:, 0] + 1j * (ends[:, 1] - starts[:, 1]))
        roundabout = forth.guide.of_point(starts) - np.minimum(forth.guide.of_point(ends), 1e30)
        hopeful = (sign == -ends[:, SIGN]) & (known + np.abs(chord) < bound)
        for nodes in (starts, ends):
            hopeful &= (chord * np.exp(-1j * nodes[:, 2])).real > -0.2 * np.abs(chord)
        pair = np.flatnonzero(hopeful & (np.abs(chord) > limits.shortest_leg))
        if not len(pair):
            return None
        free = np.column_stack([starts[pair, RESTS], ends[pair, RESTS]])
        if not limits.car.steers_at_rest:
            starts[:, CURVATURE] *= 1 - starts[:, RESTS]
            free[:, 0] = 0
        knots, length = shots.join(starts[pair], ends[pair], sign[pair], free)
        sharpness = np.abs(np.diff(knots, axis=1)).max(axis=1) * 3 / length
        bend = np.abs(knots).max(axis=1)
        allowed = limits.allowed(sign[pair], bend / (SHARE + 1e-6), sharpness / SHARE)
        price = limits.prices(allowed, sharpness / 2, np.full(len(pair), np.inf))
        cost = np.maximum(length * price * limits.way_price(sign[pair]), roundabout[pair])
        cost += known[pair]
        good = np.flatnonzero(allowed.any(axis=1) & (cost < bound))
        if not len(good):
            return None
        good = np.union1d(*(good[np.argsort(by[good])[:_SWEPT]] for by in (cost, length)))
        pair = pair[good]
        thirds = shots.thirds(starts[pair], knots[good], length[good], sign[pair])
        cost = known[pair] + self._costs(thirds, starts[pair], ends[pair])
        best = int(cost.argmin())
        clothoids = Clothoids(*(column[3 * best : 3 * best + 3] for column in thirds))
        bridge = Bridge(cost[best], first[pair[best]], last[pair[best]], clothoids)
        return bridge if bridge.cost < bound else None

    def _costs(self, thirds: Clothoids, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Infinite where an obstacle is in the way, or two neighbours share no tier."""
        limits = self._limits
        allowed = limits.allowed(thirds.sign, thirds.bend, thirds.sharpness)
        spare = limits.slack - np.maximum(starts[:, FORGIVEN], ends[:, FORGIVEN]).repeat(3)
        free, room = sweep(self._around, limits, thirds, limits.least_room(allowed) + spare)
        fitting = allowed & (limits.needed + spare[:, None] <= room[:, None] + 1e-9)
        tiers = [starts[:, TIERS], *(fitting @ limits.bits).reshape(-1, 3).T, ends[:, TIERS]]
        chain = np.array(tiers, dtype=np.int64)
        price = limits.prices(allowed, thirds.sharpness, room) * limits.way_price(thirds.sign)
        costs = np.where(free == thirds.length, price * free, np.inf).reshape(-1, 3).sum(axis=1)
        return np.where((chain[1:] & chain[:-1]).all(axis=0), costs, np.inf)

    def _pairs(self, tree: Tree, batch: np.ndarray, other: Tree) -> tuple[np.ndarray, np.ndarray]:
        """Each node with the other tree's landmarks, and its nodes near where this one heads."""
        index, landmarks = self._index(other)
        nodes, radius = tree.nodes[batch], self._limits.radius
        points, sign = nodes[:, :4].copy(), nodes[:, [SIGN]]
        points[:, 3] *= 1 - nodes[:, RESTS]
        lengths = radius * np.array([0.8, 2.0, 4.0])
        ahead = advance(points[:, None], -points[:, 3:] / lengths, lengths, sign)
        places = self._places(ahead.reshape(-1, 4), -sign.repeat(3))
        near = np.minimum(index.query(places, _NEIGHBOURS, eps=0.5)[1], index.n - 1)
        theirs = np.hstack([near.reshape(len(batch), -1), np.tile(landmarks, (len(batch), 1))])
        ours, theirs = np.divmod(np.unique(batch[:, None] * other.count + theirs), other.count)
        return ours, theirs

    def _index(self, tree: Tree) -> tuple[cKDTree, np.ndarray]:
        """The tree's nodes by place, and its landmarks; made anew when it has grown by a fifth."""
        if tree.time not in self._indexes or self._indexes[tree.time][0].n * 1.2 < tree.count:
            nodes = tree.nodes
            index = cKDTree(self._places(nodes, nodes[:, SIGN]), 32, False, balanced_tree=False)
            foremost = np.argsort(nodes[:, COST] + 2 * tree.guide.of_point(nodes))[:_LANDMARKS]
            roots = np.arange(min(tree.roots, _LANDMARKS))
            self._indexes[tree.time] = index, np.concatenate([roots, foremost])
        return self._indexes[tree.time]

    def _places(self, points: np.ndarray, sign: np.ndarray) -> np.ndarray:
        heading = [2 * np.cos(points[:, 2]), 2 * np.sin(points[:, 2]), 1e4 * sign]
        return np.column_stack([points[:, :2] / self._limits.radius, *heading])
