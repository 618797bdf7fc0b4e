"""The route search: a hybrid A* from each end, until a shot of three clothoids joins the two.

A tight place at either end is thus searched from the inside, where few moves fit.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from planner_tracker.motion.lattice import Work
from planner_tracker.motion.path import Piece, advance
from planner_tracker.scenario import Goal
from planner_tracker.vehicles.kinematic.planning import tree as node
from planner_tracker.vehicles.kinematic.planning.bridges import Bridge, Bridges
from planner_tracker.vehicles.kinematic.planning.check import Checker
from planner_tracker.vehicles.kinematic.planning.guide import Guide, node_prices
from planner_tracker.vehicles.kinematic.planning.limits import Limits
from planner_tracker.vehicles.kinematic.planning.resting import resting_poses, spare_room
from planner_tracker.vehicles.kinematic.planning.route import DIRECTION, pieces_of, states_along
from planner_tracker.vehicles.kinematic.planning.start import Starts
from planner_tracker.vehicles.kinematic.planning.surroundings import Surroundings
from planner_tracker.vehicles.kinematic.planning.tree import Tree

_BATCH = 32
_SHARE = 0.25
"""Of the limit on poses, as each has several times the moves of one of the tyre model."""
_PATIENCE = 70.0
"""Estimated milliseconds spent on a better route once there is one, and a share of those before."""
_FINDINGS = {
    (True, False): "the vehicle has too little room to manoeuvre out of where it is",
    (False, True): "there is too little room to manoeuvre into the goal",
}


class Search:
    """See `planning_seam.Search`. A root is a row of a route's states."""

    def __init__(
        self,
        goal: Goal,
        start: np.ndarray,
        around: Surroundings,
        limits: Limits,
        checker: Checker,
        starts: Starts,
        seed: int,
    ) -> None:
        self._goal, self._around, self._limits, self._checker = goal, around, limits, checker
        self._starts, self._random = starts, np.random.default_rng(seed)
        self._bearing = math.atan2(goal.y - start[1], goal.x - start[0])
        self.expanded, self.left_window, self.reaches_border = 0, False, False
        self.finding = ""
        self._behind: dict[int, float] = {}
        self._sound: set[bytes] = set()

    def prepare(self) -> Work[bool]:
        around, limits = self._around, self._limits
        yield from around.prepare()
        self._ends, self._end_costs = resting_poses(self._goal, around, limits, self._bearing)
        if not len(self._ends):
            return False
        self._end_costs -= self._end_costs[0]
        self._prices = node_prices(around, limits)
        yield 2.0 + self._prices.size / 1e5
        self._to_goal = Guide(around, limits, None if self._goal.yaw is None else self._ends[0], 1)
        yield from self._to_goal.spread(self._prices, self._ends, self._end_costs)
        self.reaches_border = around.lattice.touches_border(self._to_goal.cost)
        return True

    def is_cut_off(self, root: np.ndarray) -> bool:
        return bool(np.isinf(self._to_goal.of_point(root[None])[0]))

    def run(self, root: np.ndarray, limit: int) -> Work[np.ndarray | None]:
        around, limits = self._around, self._limits
        forth = Tree(self._first_nodes(root), 1, self._to_goal, around, limits, self._random)
        to_start = Guide(around, limits, root[:3], -1)
        yield from to_start.spread(self._prices, root[None], np.zeros(1))
        back = Tree(self._last_nodes(), -1, to_start, around, limits, self._random)
        self._trees, self._batches = (forth, back), 0
        bridges = Bridges(self._trees, around, limits)
        while found := (yield from self._grow(bridges, limit * _SHARE)):
            for bridge in reversed(found):
                if (states := (yield from self._confirm(bridge, root))) is not None:
                    return states
        self.finding = _FINDINGS.get((forth.exhausted, back.exhausted), "")
        return None

    def _grow(self, bridges: Bridges, limit: float) -> Work[list[Bridge]]:
        """Expand the trees in turn, until a while after they meet. Each bridge beats the last."""
        found: list[Bridge] = []
        spent, deadline, bound = 0.0, math.inf, math.inf
        while spent < deadline and self.expanded < limit and not self._is_hopeless():
            tree, probed = self._trees[self._batches % 2], self._around.probed
            self._batches += 1
            if not len(batch := tree.take(_BATCH, bound)):
                spent += 0.1
                continue
            self.expanded += len(batch)
            tree.expand(batch, bound)
            self.left_window |= tree.left_window
            if bridge := bridges.find(tree, batch, 0.98 * bound):
                found.append(bridge)
                bound, deadline = bridge.cost, min(deadline, 1.3 * spent + _PATIENCE)
            work = 3.0 + (self._around.probed - probed) / 500
            spent += work
            yield work
        return found

    def _is_hopeless(self) -> bool:
        """Whether both trees have run out of nodes, or one has and the other has not reached it."""
        done = [tree.count for tree in self._trees if tree.exhausted]
        return len(done) == 2 or (bool(done) and self._batches > 400 + done[0] / 4)

    def _first_nodes(self, root: np.ndarray) -> np.ndarray:
        """A root that a straight leads to has that straight's LENGTH."""
        limits = self._limits
        if root[DIRECTION]:
            return node.roots(root[None, :4], root[DIRECTION], rests=False)
        nodes = []
        for pose, way, tiers, behind, straight in self._starts.at(root[:3].tolist()):
            self._behind[way] = behind
            point = advance(np.array([[*pose, 0.0]]), np.zeros(1), np.array([straight]), way)
            first = node.roots(point, way, rests=not straight)
            spare = spare_room(point[:, :3], way, self._around, limits, 0.0, limits.pad)
            first[:, node.FORGIVEN] = limits.slack * (spare < 3 * limits.slack)
            first[:, node.TIERS], first[:, node.LENGTH] = tiers, straight
            nodes.append(first)
        return np.concatenate([np.zeros((0, node.COLUMNS)), *nodes])

    def _last_nodes(self) -> np.ndarray:
        limits, nodes = self._limits, []
        for way in limits.directions:
            last = node.roots(self._ends, -way, rests=True)
            spare = spare_room(self._ends, way, self._around, limits, limits.pad, limits.pad)
            last[:, node.COST] = self._end_costs
            last[:, node.FORGIVEN] = 0.7 * limits.slack * (spare < 3 * limits.slack)
            nodes.append(last[spare > 0.3 * limits.slack])
        return np.concatenate(nodes)

    def _confirm(self, bridge: Bridge, root: np.ndarray) -> Work[np.ndarray | None]:
        """The route's states, if exact geometry agrees with the estimates. Else cut the tree."""
        parts, yaw, forth = [], root[2], self._trees[0]
        first = forth.nodes[forth.line(bridge.start)[0]]
        if straight := first[node.LENGTH]:
            start = np.array([*root[:3], 0.0])
            parts.append(states_along(start, 0.0, straight, first[node.SIGN], self._limits, True))
        for owner, start, sharpness, length, direction, departs in self._clothoids(bridge):
            start[2] += math.tau * round((yaw - start[2]) / math.tau)
            states = states_along(start, sharpness, length, direction, self._limits, departs)
            name = states[:2].tobytes()
            if name not in self._sound:
                fits, work = self._fits(
                    states, sharpness, 0.0 if parts else self._behind.get(direction, 0.0)
                )
                yield work
                if not fits:
                    if owner is not None:
                        owner[0].cut(owner[1])
                    return None
                self._sound.add(name)
            parts.append(states if departs else states[1:])
            yaw = states[-1, 2]
        return np.concatenate(parts)

    def _fits(self, states: np.ndarray, sharpness: float, behind: float) -> tuple[bool, float]:
        """Whether one tier fits all of a clothoid, and the milliseconds that it took to tell."""
        limits, direction = self._limits, int(states[-1, DIRECTION])
        room = self._around.room(states[:, 0], states[:, 1], states[:, 2], direction)
        near = np.minimum(room[1:], room[:-1]) < limits.needed.max() + 0.5 * limits.piece
        if not near.any():
            return True, 0.2
        pieces = [piece for piece, is_near in zip(pieces_of(states), near, strict=True) if is_near]
        if behind:
            first = pieces_of(states)[0]._replace(sharpness=0.0)
            pieces.append(Piece(-behind, behind, *first.after(-behind, direction), 0.0))
        room = self._checker.room(pieces, direction, self._around.world).min(axis=0)
        bend = np.abs(states[:, 3]).max(keepdims=True)
        allowed = limits.allowed(np.array([direction]), bend, np.array([sharpness]))[0]
        return bool((allowed & (room > limits.margins)).any()), 0.5 + 0.3 * len(pieces)

    def _clothoids(
        self, bridge: Bridge
    ) -> Iterator[tuple[tuple[Tree, int] | None, np.ndarray, float, float, int, bool]]:
        """In driving order: its node, start, sharpness, length, direction and if it departs."""
        forth, back = self._trees
        for number in forth.line(bridge.start)[1:]:
            child = forth.nodes[number]
            parent = forth.nodes[int(child[node.PARENT])]
            if length := child[node.LENGTH]:
                start = np.array([*parent[:3], child[node.FIRST]])
                sharpness = (child[node.CURVATURE] - start[3]) / length
                yield (
                    (forth, number),
                    start,
                    sharpness,
                    length,
                    parent[node.SIGN],
                    parent[node.RESTS],
                )
        departs = forth.nodes[bridge.start, node.RESTS]
        for start, sharpness, length, sign in zip(*bridge.clothoids, strict=True):
            yield None, start.copy(), sharpness, length, sign, departs
            departs = False
        for number in back.line(bridge.end)[:0:-1]:
            child = back.nodes[number]
            departs = departs or child[node.RESTS]
            if length := child[node.LENGTH]:
                sharpness = (child[node.FIRST] - child[node.CURVATURE]) / length
                direction = -back.nodes[int(child[node.PARENT]), node.SIGN]
                yield (back, number), child[:4].copy(), sharpness, length, direction, departs
                departs = False
