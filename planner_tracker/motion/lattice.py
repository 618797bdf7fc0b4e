"""A raster over a window of the world, and cheapest paths for a point on it.

Like all of the route search, they are computed by generators that yield often, each time with an
estimate of the milliseconds just spent.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import TypeVar

import numpy as np

T = TypeVar("T")
Work = Generator[float, None, T]

_BAND = 6.0
"""Spacings of cost that are settled at a time."""


class Lattice:
    """Square cells over the window (x0, y0, x1, y1); points are complex numbers x + iy."""

    def __init__(self, window: np.ndarray, spacing: float) -> None:
        self.window, self.spacing = window, spacing
        self.corner = complex(window[0], window[1])
        self.columns, self.rows = (np.ceil((window[2:] - window[:2]) / spacing) + 2).astype(int)

    def nodes(self, points: np.ndarray, shift: float = 0.5) -> np.ndarray:
        """The node nearest to each point, or with a `shift` of 0 the one below and left of it."""
        local, edge = (points - self.corner) / self.spacing, 1 if shift else 2
        column = np.minimum(np.maximum(local.real + shift, 0), self.columns - edge).astype(np.intp)
        row = np.minimum(np.maximum(local.imag + shift, 0), self.rows - edge).astype(np.intp)
        return np.asarray(row * self.columns + column)

    def places(self, nodes: np.ndarray) -> np.ndarray:
        row, column = np.divmod(nodes, self.columns)
        return np.asarray(self.corner + self.spacing * (column + 1j * row))

    def near_border(self, points: np.ndarray, distance: float) -> bool:
        """Whether any of the points (n, 2) is that near the edge of the window, or beyond it."""
        inner = (points > self.window[:2] + distance) & (points < self.window[2:] - distance)
        return not inner.all()

    def touches_border(self, cost: np.ndarray) -> bool:
        """Whether the part of free space that has a finite cost may go on outside the window."""
        costs = cost.reshape(self.rows, self.columns)
        rim = (costs[1], costs[-2], costs[:, 1], costs[:, -2])
        return any(np.isfinite(side).any() for side in rim)

    def spread(self, prices: np.ndarray, cost: np.ndarray) -> Work[np.ndarray]:
        """Lower `cost`, which is finite at the sources, by Dijkstra's method.

        `prices` (rows, columns) is the cost of a metre at each node; its rim is made infinite.
        Returns for each node the next one on its way to a source.
        """
        prices[[0, -1], :] = prices[:, [0, -1]] = np.inf
        price, columns = prices.reshape(-1), self.columns
        moves = np.array([a * columns + b for a in (-1, 0, 1) for b in (-1, 0, 1) if a or b])
        lengths = np.float32(self.spacing) * np.sqrt(np.array([2, 1, 2, 1, 1, 2, 1, 2], np.float32))
        onward = np.arange(len(cost), dtype=np.int32)
        place = np.zeros(len(cost), dtype=np.int32)
        waiting = np.flatnonzero(np.isfinite(cost) & np.isfinite(price))
        while len(waiting):
            known = cost[waiting]
            due = known <= known.min() + _BAND * self.spacing
            sources = waiting[due]
            targets = sources[:, None] + moves
            offers = (known[due, None] + lengths * price.take(targets)).ravel()
            better = np.flatnonzero(offers < cost.take(targets.ravel()))
            reached, offers = targets.ravel()[better], offers[better]
            np.minimum.at(cost, reached, offers)
            won = offers == cost[reached]
            onward[reached[won]] = sources[better[won] >> 3]
            waiting = np.concatenate([waiting[~due], reached[won]])
            place[waiting] = order = np.arange(len(waiting))
            waiting = waiting[place[waiting] == order]
            yield 0.04 + targets.size / 6e4
        return onward


def outline_points(
    edges: np.ndarray, box: np.ndarray, spacing: float
) -> tuple[np.ndarray, np.ndarray]:
    """Points (n, 2) at most `spacing` apart on the edges' parts near the box, and their edges."""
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
    return np.column_stack([points.real, points.imag]), edge
