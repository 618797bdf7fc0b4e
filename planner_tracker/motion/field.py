"""Rasters that guide a route search: the nearest obstacle, and the cost of going on from here.

They are approximate, and no guarantee rests on them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from planner_tracker.motion.lattice import Lattice, Work, outline_points
from planner_tracker.scenario import Goal
from planner_tracker.world import World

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


class Field(Lattice):
    """A lattice with the nearest obstacle, and the cost to the goal, at each node."""

    def __init__(self, window: np.ndarray, spacing: float) -> None:
        super().__init__(window, spacing)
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
                points = outline_points(world.edges_near(box[None])[1], box, self.spacing / 2)[0]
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
        weight, cost = weights.reshape(-1), self._cost

        middle, half = complex(goal.x, goal.y) - self.corner, (goal.size + self.spacing) / 2
        x = np.flatnonzero(np.abs(np.arange(columns) * self.spacing - middle.real) <= half)
        y = np.flatnonzero(np.abs(np.arange(self.rows) * self.spacing - middle.imag) <= half)
        waiting = (y[:, None] * columns + x).ravel()
        off_centre = np.abs((x + 1j * y[:, None]) * self.spacing - middle).ravel()
        cost[waiting] = OFF_CENTRE_COST * off_centre
        cost[waiting[weight[waiting] >= _PINCH_PRICE**2]] = np.inf
        if not np.isfinite(cost[waiting]).any():
            return False
        yield from self.spread(weights, cost)
        self.reaches_border = self.touches_border(cost)
        return True

    def cost(self, points: np.ndarray) -> np.ndarray:
        """The cost of going on from each point; infinite if it is cut off from the goal."""
        return self._cost[self.nodes(points)]

    def distance(self, points: np.ndarray) -> np.ndarray:
        """From each point to the nearest of the outline points stored at the four nodes around."""
        local = points - self.corner
        nodes, x, y = self.nodes(points, 0.0), local.real.astype("f4"), local.imag.astype("f4")
        near_x, near_y = self._nearest.reshape(2, -1)
        squared = np.full(points.shape, np.inf, dtype=np.float32)
        for step in (0, 1, self.columns, self.columns + 1):
            node = nodes + step
            np.minimum(squared, (near_x[node] - x) ** 2 + (near_y[node] - y) ** 2, out=squared)
        return np.sqrt(squared)
