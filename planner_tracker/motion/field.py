"""Rasters that guide the route search: the nearest obstacle, and the cost of going on from here.

They are approximate, and no guarantee rests on them. Like all of the search they are computed by
generators that yield often, each time with an estimate of the milliseconds just spent.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.spatial import cKDTree

from planner_tracker.scenario import Goal
from planner_tracker.world import World

T = TypeVar("T")
Work = Generator[float, None, T]

MAX_NODES = 2_000_000
OFF_CENTRE_COST = 2.0
"""Metres of driving that it is worth to stop one metre nearer the middle of the goal."""
_PINCH_PRICE = 3.0
_TILE = 48
_NOWHERE = 1e9


class Prices(NamedTuple):
    """What a metre of driving costs, by the metres from the centre line to the nearest obstacle."""

    least: float
    """With less, the vehicle surely does not fit."""
    pinched: float
    """With less, the search does not go."""
    wanted: float
    """With less, there is no room to stop."""
    ample: float
    """More is worth nothing."""

    def of(self, room: np.ndarray) -> np.ndarray:
        """The cost of a metre with that much room: 1 in the open."""
        crowding = np.clip((self.ample - room) / (self.ample - self.wanted), 0, 1)
        price = np.where(room < self.wanted, _PINCH_PRICE, 1 + crowding**2)
        return np.where(room < self.least, np.inf, np.where(room < self.pinched, 6.0, price))


class Field:
    """A square lattice over the window (x0, y0, x1, y1); points are complex numbers x + iy."""

    def __init__(self, window: np.ndarray, spacing: float) -> None:
        self.window, self.spacing = window, spacing
        self.corner = complex(window[0], window[1])
        self.columns, self.rows = (np.ceil((window[2:] - window[:2]) / spacing) + 2).astype(int)
        shape = (self.rows, self.columns)
        self._nearest = np.full((2, *shape), _NOWHERE, dtype=np.float32)
        self._distance = np.full(shape, _NOWHERE, dtype=np.float32)
        self._cost = np.full(self.rows * self.columns, np.inf, dtype=np.float32)
        self.reaches_border = False
        """Whether the goal's part of free space may go on outside the window."""

    def find_obstacles(self, world: World, reach: float) -> Work[None]:
        """Store for each node the nearest point of an obstacle's outline, if within `reach`."""
        origin, reach = self.window[:2], reach + 2 * self.spacing
        for row in range(0, self.rows, _TILE):
            for column in range(0, self.columns, _TILE):
                low = origin + self.spacing * np.array([column, row]) - reach
                box = np.concatenate([low, low + self.spacing * _TILE + 2 * reach])
                points = _outline_points(world.edges_near(box[None])[1], box, self.spacing / 2)
                if not len(points):
                    yield 0.15
                    continue
                points -= origin
                tile = np.s_[row : min(row + _TILE, self.rows), column : column + _TILE]
                y, x = np.indices(self._distance[tile].shape)
                nodes = self.spacing * np.stack([x + column, y + row], axis=-1)
                distance, nearest = cKDTree(points).query(nodes, distance_upper_bound=reach)
                points = np.concatenate([points, [[_NOWHERE, _NOWHERE]]])
                self._distance[tile] = np.minimum(distance, _NOWHERE)
                self._nearest[0][tile], self._nearest[1][tile] = np.moveaxis(points[nearest], -1, 0)
                yield 1.0 + len(points) / 2000

    def spread_cost(self, goal: Goal, prices: Prices) -> Work[bool]:
        """Cheapest paths for a point to where it may stop in the goal; False if that is nowhere.

        Each node is priced by the most room in the square around it.
        """
        columns, weights = self.columns, np.empty_like(self._distance)
        around = self.spacing / 3 * (np.arange(-1, 2) + 1j * np.arange(-1, 2)[:, None]).ravel()
        for first in range(0, self.rows, 16):
            known = self._distance[first : first + 16]
            room = known + self.spacing / 2
            y, x = np.nonzero((room > prices.least - self.spacing / 4) & (known < prices.wanted))
            nodes = self.corner + self.spacing * (x + 1j * (y + first))
            room[y, x] = self.distance(nodes[:, None] + around).max(axis=1) + self.spacing / 4
            # Squared, because the whole length of the body pays for a place that a point passes.
            weights[first : first + 16] = prices.of(room) ** 2
            yield 0.1 + room.size / 5e4 + len(x) / 2e3
        weights[[0, -1], :] = weights[:, [0, -1]] = np.inf
        weight, cost = weights.reshape(-1), self._cost
        moves = np.array([a * columns + b for a in (-1, 0, 1) for b in (-1, 0, 1) if a or b])
        lengths = np.float32(self.spacing) * np.sqrt(np.array([2, 1, 2, 1, 1, 2, 1, 2], np.float32))

        middle, half = complex(goal.x, goal.y) - self.corner, (goal.size + self.spacing) / 2
        x = np.flatnonzero(np.abs(np.arange(columns) * self.spacing - middle.real) <= half)
        y = np.flatnonzero(np.abs(np.arange(self.rows) * self.spacing - middle.imag) <= half)
        waiting = (y[:, None] * columns + x).ravel()
        off_centre = np.abs((x + 1j * y[:, None]) * self.spacing - middle).ravel()
        cost[waiting] = OFF_CENTRE_COST * off_centre
        cost[waiting[weight[waiting] >= _PINCH_PRICE**2]] = np.inf
        waiting = waiting[np.isfinite(cost[waiting])]
        if not len(waiting):
            return False
        while len(waiting):  # Dijkstra's method, taking a whole band of costs at a time
            known = cost[waiting]
            due = known <= known.min() + 3 * self.spacing
            targets = waiting[due, None] + moves
            offers = known[due, None] + lengths * weight[targets]
            better = offers < cost[targets]
            np.minimum.at(cost, targets[better], offers[better])
            waiting = np.unique(np.concatenate([waiting[~due], targets[better]]))
            yield 0.05 + targets.size / 2e4
        costs = cost.reshape(self.rows, columns)
        rim = (costs[1], costs[-2], costs[:, 1], costs[:, -2])
        self.reaches_border = any(np.isfinite(side).any() for side in rim)
        return True

    def cost(self, points: np.ndarray) -> np.ndarray:
        """The cost of going on from each point; infinite if it is cut off from the goal."""
        return self._cost[self._nodes(points - self.corner, 0.5)]

    def near_border(self, points: np.ndarray, distance: float) -> bool:
        """Whether any of the points (n, 2) is that near the edge of the window, or beyond it."""
        inner = (points > self.window[:2] + distance) & (points < self.window[2:] - distance)
        return not inner.all()

    def distance(self, points: np.ndarray) -> np.ndarray:
        """From each point to the nearest of the outline points stored at the four nodes around."""
        local = points - self.corner
        nodes, x, y = self._nodes(local, 0.0), local.real.astype("f4"), local.imag.astype("f4")
        near_x, near_y = self._nearest.reshape(2, -1)
        squared = np.full(points.shape, np.inf, dtype=np.float32)
        for step in (0, 1, self.columns, self.columns + 1):
            node = nodes + step
            np.minimum(squared, (near_x[node] - x) ** 2 + (near_y[node] - y) ** 2, out=squared)
        return np.sqrt(squared)

    def _nodes(self, local: np.ndarray, shift: float) -> np.ndarray:
        """The node below and left of each point, or with a `shift` of a half the nearest."""
        edge = 1 if shift else 2
        column = np.clip(local.real / self.spacing + shift, 0, self.columns - edge).astype(np.intp)
        row = np.clip(local.imag / self.spacing + shift, 0, self.rows - edge).astype(np.intp)
        return np.asarray(row * self.columns + column)


def _outline_points(edges: np.ndarray, box: np.ndarray, spacing: float) -> np.ndarray:
    """Points (n, 2) at most `spacing` apart on those parts of the edges that are near the box."""
    middle = complex(box[0] + box[2], box[1] + box[3]) / 2
    reach = math.hypot(box[2] - box[0], box[3] - box[1]) / 2
    start = edges[:, 0] + 1j * edges[:, 1] - middle
    along, radius = edges[:, 2] + 1j * edges[:, 3] - middle - start, edges[:, 4]
    # Each is a range of a parameter: metres along a line, or radians around a disc.
    length, disc = np.abs(along), radius > 0
    direction = along / np.maximum(length, 1e-12)
    foot = -(start * direction.conj()).real
    distance = np.abs(start)
    facing = np.where(distance > reach, np.arcsin(reach / np.maximum(distance, reach)), np.pi)
    low = np.where(disc, np.angle(-start) - facing, np.clip(foot - reach, 0, length))
    span = np.where(disc, 2 * facing, np.clip(foot + reach, 0, length) - low)
    gaps = np.ceil(span * np.where(disc, radius, 1.0) / spacing).astype(np.intp).clip(min=1)
    edge = np.repeat(np.arange(len(edges)), gaps + 1)
    number = np.arange(len(edge)) - (np.cumsum(gaps + 1) - gaps - 1)[edge]
    value = low[edge] + (span / gaps)[edge] * number
    points = middle + start[edge] + direction[edge] * value + radius[edge] * np.exp(1j * value)
    return np.column_stack([points.real, points.imag])
