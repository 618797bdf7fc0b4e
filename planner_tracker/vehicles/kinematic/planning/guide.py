"""The search's estimate of the cost of going on from a pose to the other end of the route."""

from __future__ import annotations

import numpy as np

from planner_tracker.motion.lattice import Work
from planner_tracker.vehicles.kinematic.planning.limits import Limits
from planner_tracker.vehicles.kinematic.planning.surroundings import Surroundings
from planner_tracker.vehicles.kinematic.planning.turning import turning_cost

_ARC_PRICE = 1.4
"""Of a metre at the least radius, which is driven slowly."""
_SQUEEZE = 12.0
"""The price of a metre where the vehicle seems not to fit, but the raster cannot be sure."""


def node_prices(around: Surroundings, limits: Limits) -> np.ndarray:
    """The cost of a metre for the body's middle at each node; infinite where it cannot be."""
    lattice = around.lattice
    half = min(limits.footprint.width, limits.length) / 2
    top = around.enough + half + lattice.spacing
    distances = np.linspace(0, top, 256)
    room = distances - max(limits.front_half[0], limits.rear_half[0]) + 0.3 * lattice.spacing
    allowed = limits.direction[None] == limits.directions[0]
    judged = np.where(
        room > limits.needed.min(), np.maximum(room - half / 4, limits.needed.min()), room
    )
    table = np.minimum(limits.prices(allowed, np.zeros(1), judged), _SQUEEZE)
    table[distances + top / 255 + 0.71 * lattice.spacing < half] = np.inf
    steps = (np.clip(around.distance, 0, top) * (255 / top)).astype(np.intp)
    return np.asarray(table.astype("f4")[steps].reshape(lattice.rows, lattice.columns))


class Guide:
    """The cheapest way of a point among the obstacles, plus the cost of turning onto that way."""

    def __init__(
        self, around: Surroundings, limits: Limits, target: np.ndarray | None, time: int
    ) -> None:
        """`target` is the pose to end at, if its heading counts; `time` is as a tree's."""
        self._target, self._time = target, time
        self._lattice, self._limits = around.lattice, limits
        self.cost = np.full(len(around.distance), np.inf, dtype="f4")

    def spread(self, prices: np.ndarray, poses: np.ndarray, costs: np.ndarray) -> Work[None]:
        """Lead to the cheapest of these poses."""
        np.minimum.at(self.cost, self._nodes(poses), costs.astype("f4"))
        onward = yield from self._lattice.spread(prices, self.cost)
        for _ in range(int(np.log2(max(2.0, 2 * self._limits.radius / self._lattice.spacing)))):
            onward = onward.take(onward)
        self._onward = onward

    def of_point(self, poses: np.ndarray) -> np.ndarray:
        """The cost for a point at the middle of the body, which turns on the spot."""
        return np.asarray(self.cost[self._nodes(poses)])

    def aside(self, poses: np.ndarray, sign: np.ndarray) -> np.ndarray:
        """Radians from the way that each pose moves, ahead or behind, to the way of the point."""
        way = self._lattice.places(self._onward[self._nodes(poses)]) - self._middles(poses)
        return np.angle(way * sign * np.exp(-1j * poses[:, 2]))

    def estimate(self, points: np.ndarray, sign: np.ndarray) -> np.ndarray:
        """For points (x, y, yaw, curvature) that move on ahead or behind by `sign`."""
        limits, around = self._limits, self._around_obstacles(points, sign, self._time * sign)
        if self._target is None:
            return around
        radius = limits.radius
        scale = (1 / radius, 1 / radius, 1)
        ahead, behind = limits.least_price(self._time * np.array([1, -1])).tolist()
        cusp = limits.cusp_cost / radius if len(limits.directions) == 2 else 1e3
        if len(limits.directions) == 1:
            ahead, behind = (ahead, 1e3) if self._time > 0 else (1e3, behind)
        poses = points[:, :3] * scale
        turning = radius * turning_cost(
            poses, sign, self._target * scale, (ahead, behind), _ARC_PRICE, cusp
        )
        beeline = np.hypot(points[:, 0] - self._target[0], points[:, 1] - self._target[1])
        return np.asarray(np.maximum(around, turning + (self.of_point(points) - beeline) / 2))

    def _around_obstacles(
        self, points: np.ndarray, sign: np.ndarray, direction: np.ndarray
    ) -> np.ndarray:
        limits = self._limits
        distance, curvature = self.of_point(points), points[:, 3]
        unwinding = 0.5 * sign * curvature * np.abs(curvature) * limits.radius**2
        angle = np.minimum(np.abs(self.aside(points, sign) - unwinding), np.pi)
        radius = np.minimum(1.3 * limits.radius, distance)
        turning = radius * (1.3 * angle - np.sin(angle))
        onwards = limits.least_price(direction) * (distance + turning)
        if len(limits.directions) == 1:
            return np.asarray(onwards)
        # With a cusp: at once, or after a quarter of a turn.
        other = np.pi - angle
        at_once = radius * (1.3 * other - np.sin(other))
        later = np.where(angle > np.pi / 2, radius * (1.3 * angle - 2 + np.sin(angle)), np.inf)
        turning = np.minimum(at_once, np.minimum(later, turning))
        back = limits.least_price(-direction) * (distance + at_once)
        if_ahead = np.where(direction < 0, distance + turning, np.inf)
        return np.asarray(np.minimum(onwards, limits.cusp_cost + np.minimum(back, if_ahead)))

    def _middles(self, poses: np.ndarray) -> np.ndarray:
        ahead = self._limits.middle * np.exp(1j * poses[:, 2])
        return np.asarray(poses[:, 0] + 1j * poses[:, 1] + ahead)

    def _nodes(self, poses: np.ndarray) -> np.ndarray:
        return self._lattice.nodes(self._middles(poses))
