"""One of the route search's two trees of clothoids. That from the goal grows against time.

A node either moves on, with the curvature that it has, or rests, and may then leave with any. Nodes
are expanded in batches, for NumPy's sake.
"""

from __future__ import annotations

import math

import numpy as np

from planner_tracker.motion.frontier import Frontier
from planner_tracker.motion.path import advance
from planner_tracker.vehicles.kinematic.planning.guide import Guide
from planner_tracker.vehicles.kinematic.planning.limits import Limits
from planner_tracker.vehicles.kinematic.planning.moves import MOVES, draw_moves
from planner_tracker.vehicles.kinematic.planning.surroundings import Surroundings
from planner_tracker.vehicles.kinematic.planning.sweeps import Clothoids, sweep

COLUMNS = 12
X, Y, YAW, CURVATURE, SIGN, RESTS, COST, TIERS, FORGIVEN, PARENT, FIRST, LENGTH = range(COLUMNS)
"""A node's columns. SIGN is 1 if it grows ahead of the vehicle. TIERS has a bit for each tier that
fits the move into it, and FORGIVEN is the room that a tight root lets its moves go without. That
move began with the curvature FIRST; a stop has no LENGTH."""
ANY_TIER = 2**40 - 1
_GREED = 1.35
"""Weight of the estimated cost to go; above 1 trades the shortest route for a quick search."""
_PRUNE = 0.8
"""The share of the estimate that a node is taken to cost at least."""
_HEADINGS = 36


def roots(points: np.ndarray, sign: float, rests: bool) -> np.ndarray:
    """Nodes at these poses (n, 3) or points (n, 4)."""
    nodes = np.zeros((len(points), COLUMNS))
    nodes[:, : points.shape[1]], nodes[:, SIGN], nodes[:, RESTS] = points, sign, rests
    nodes[:, TIERS], nodes[:, PARENT] = ANY_TIER, -1
    return nodes


class Tree:
    """`time` is 1 for the tree from the start, and −1 for that from the goal."""

    def __init__(
        self,
        first: np.ndarray,
        time: int,
        guide: Guide,
        around: Surroundings,
        limits: Limits,
        random: np.random.Generator,
    ) -> None:
        self.time, self.guide, self._around, self._limits = time, guide, around, limits
        self._random = random
        self._cell = 0.7 * limits.piece
        self._frontier = Frontier(self._cell, rooted=False)
        self._store, self.count = np.zeros((4096, COLUMNS)), 0
        self.left_window = False
        self._add(first, math.inf)
        self.roots = self.count

    @property
    def nodes(self) -> np.ndarray:
        return self._store[: self.count]

    @property
    def exhausted(self) -> bool:
        return self._frontier.best_rank == math.inf

    def take(self, count: int, bound: float) -> np.ndarray:
        """The next nodes to expand, without those that cannot lead to a cost below `bound`."""
        batch = np.array(self._frontier.take(count), dtype=np.intp)
        nodes = self._store[batch]
        return batch[nodes[:, COST] + 0.9 * self.guide.of_point(nodes) < bound]

    def expand(self, batch: np.ndarray, bound: float) -> None:
        limits = self._limits
        numbers = batch.repeat(MOVES)
        parents = self._store[numbers]
        moves = self._moves(self._store[batch])
        direction = self.time * moves.sign
        allowed = limits.allowed(direction, moves.bend, moves.sharpness)
        shared = allowed & (parents[:, TIERS].astype(np.int64)[:, None] & limits.bits > 0)
        usable = np.flatnonzero(shared.any(axis=1))
        moves = Clothoids(*(column[usable] for column in moves))
        numbers, parents, direction = numbers[usable], parents[usable], direction[usable]
        if not len(usable):
            return self._add(self._priced(self._stops(batch)), bound)
        spare = limits.slack - parents[:, FORGIVEN]
        needed = limits.least_room(shared[usable]) + spare
        length, room = sweep(self._around, limits, moves, needed, limits.pad, self.time)
        whole = length == moves.length
        length -= ~whole * limits.drift * np.maximum(self._random.uniform(-1, 2, len(whole)), 0)
        fitting = allowed[usable] & (limits.needed + spare[:, None] <= room[:, None] + 1e-9)
        price = limits.prices(allowed[usable], moves.sharpness, room) * limits.way_price(direction)

        children = parents.copy()
        children[:, :4] = advance(moves.starts, moves.sharpness, length, moves.sign)
        children[:, RESTS], children[:, TIERS] = 0, fitting @ limits.bits
        children[:, COST] += price * length
        children[:, FORGIVEN] *= room < needed + parents[:, FORGIVEN]
        children[:, PARENT], children[:, FIRST] = numbers, moves.starts[:, 3]
        children[:, LENGTH] = length
        cusps = ~whole & (length >= limits.shortest_leg) & (len(limits.directions) == 2)
        children[cusps, SIGN] *= -1
        children[cusps, RESTS], children[cusps, TIERS] = 1, ANY_TIER
        children[cusps, COST] += limits.cusp_cost
        stops = self._priced(np.concatenate([children[cusps], self._stops(batch)]))
        self._add(np.concatenate([children[whole], stops]), bound)

    def line(self, node: int) -> list[int]:
        """The nodes from a root to this one."""
        line = [node]
        while self._store[line[-1], PARENT] >= 0:
            line.append(int(self._store[line[-1], PARENT]))
        return line[::-1]

    def cut(self, node: int) -> None:
        """Give up this node and all that has grown from it."""
        costs, parents = self.nodes[:, COST], self.nodes[self.roots :, PARENT].astype(np.intp)
        costs[node] = np.inf
        while (more := np.isinf(costs[parents]) & np.isfinite(costs[self.roots :])).any():
            costs[self.roots :][more] = np.inf

    def _moves(self, nodes: np.ndarray) -> Clothoids:
        limits, around, sign = self._limits, self._around, nodes[:, SIGN]
        fitting = nodes[:, [TIERS]].astype(np.int64) & limits.bits > 0
        first, sharpness, length = draw_moves(
            limits,
            self._random,
            usable=fitting & (self.time * sign[:, None] == limits.direction),
            held=nodes[:, [CURVATURE]],
            rests=nodes[:, [RESTS]] > 0,
            turns_wheels=limits.car.steers_at_rest or self.time < 0,
            aside=(sign * self.guide.aside(nodes, sign))[:, None],
            open_space=around.distance[around.lattice.nodes(nodes[:, [X]] + 1j * nodes[:, [Y]])],
        )
        starts = nodes[:, :4].repeat(MOVES, axis=0)
        starts[:, 3] = first.ravel()
        return Clothoids(starts, sharpness.ravel(), length.ravel(), sign.repeat(MOVES))

    def _stops(self, batch: np.ndarray) -> np.ndarray:
        """Rests at those of the nodes that move: to turn the wheels, and to change direction."""
        limits, batch = self._limits, batch[self._store[batch, RESTS] == 0]
        stops = self._store[batch]
        stops[:, RESTS], stops[:, TIERS], stops[:, PARENT], stops[:, LENGTH] = 1, ANY_TIER, batch, 0
        cusps = stops.copy()[: len(stops) * (len(limits.directions) - 1)]
        stops[:, COST] += limits.stop_cost
        cusps[:, COST] += limits.cusp_cost
        cusps[:, SIGN] *= -1
        return np.concatenate([stops, cusps])

    def _priced(self, stops: np.ndarray) -> np.ndarray:
        """Those that have room for the leg after them, at a cost if they have little."""
        limits = self._limits
        if self.time < 0 and not limits.car.steers_at_rest:
            stops = stops[np.abs(stops[:, CURVATURE]) < 1e-9]
        direction = self.time * stops[:, SIGN]
        spare = self._around.room(stops[:, X], stops[:, Y], stops[:, YAW], direction)
        spare -= limits.least_room(direction[:, None] == limits.direction)
        stops[:, COST] += limits.tight_stop_cost(spare)
        return np.asarray(stops[spare > limits.slack - stops[:, FORGIVEN]])

    def _add(self, nodes: np.ndarray, bound: float) -> None:
        lattice, points = self._around.lattice, nodes[:, :4].copy()
        self.left_window |= lattice.near_border(points[:, :2], self._limits.length)
        points[:, 3] *= 1 - nodes[:, RESTS]
        estimate = self.guide.estimate(points, nodes[:, SIGN])
        rank = nodes[:, COST] + _GREED * estimate
        order = np.argsort(rank)
        order = order[(nodes[:, COST] + _PRUNE * estimate)[order] < bound]
        nodes, points, rests = nodes[order], points[order], nodes[order, RESTS]
        kind = (2 * rests + (nodes[:, SIGN] > 0)).astype(np.int64)
        keys = [self._keys(points, kind, fineness) for fineness in (0.25, 1.0, 4 + 12 * rests)]
        nodes = nodes[self._frontier.add(self.count, rank[order].tolist(), *keys)]
        if self.count + len(nodes) > len(self._store):
            self._store = np.concatenate([self._store, np.zeros_like(self._store)])
        self._store[self.count : self.count + len(nodes)] = nodes
        self.count += len(nodes)

    def _keys(
        self, points: np.ndarray, kind: np.ndarray, fineness: float | np.ndarray
    ) -> list[int]:
        """A number for the cell of position, heading and curvature that each point is in."""
        window, scale = self._around.lattice.window, fineness / self._cell
        x, y = (((points[:, axis] - window[axis]) * scale).astype(np.int64) for axis in (0, 1))
        heading = (points[:, 2] / math.tau % 1 * _HEADINGS * fineness).astype(np.int64)
        bend = np.rint(np.minimum(fineness, 3) * (points[:, 3] * self._limits.radius + 1))
        cell = ((x << 23) + y << 10) + heading << 3
        return list(((cell + bend.astype(np.int64) << 2) + kind).tolist())
