"""A simulated lidar, from which obstacles hide what is behind them."""

from __future__ import annotations

import math
from cmath import rect
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from planner_tracker.motion.effects import Effects
from planner_tracker.scenario import Scenario
from planner_tracker.world import World


def cast(
    world: World, origins: np.ndarray, angles: np.ndarray, reach: float, discs: ArrayLike = ()
) -> np.ndarray:
    """The range along each beam, infinite beyond `reach`. Origins are x + iy, and angles rise.

    `discs` are rows of (x, y, radius) besides the world's.
    """
    centre, ranges = origins[len(origins) // 2], np.full(len(angles), np.inf)
    spread = float(np.abs(origins - centre).max())
    box = np.array([centre.real, centre.imag] * 2) + (reach + spread) * np.array([-1, -1, 1, 1])
    more = np.reshape(discs, (-1, 3))[:, [0, 1, 0, 1, 2]]
    edges = np.concatenate([world.edges_near(box[None])[1], more])
    start, end = edges[:, 0] + 1j * edges[:, 1], edges[:, 2] + 1j * edges[:, 3]
    edge, beam = _facing(start - centre, end - centre, edges[:, 4] + spread, angles)
    turn, origins = (np.cos(angles) - 1j * np.sin(angles))[beam], origins[beam]
    start, end = (start[edge] - origins) * turn, (end[edge] - origins) * turn
    with np.errstate(divide="ignore", invalid="ignore"):
        share = start.imag / (start.imag - end.imag)
        crossing = start.real + share * (end.real - start.real)
    crossing[~((share >= 0) & (share <= 1) & (crossing >= 0))] = np.inf
    round_ones = np.flatnonzero(radii := edges[:, 4][edge])
    crossing[round_ones] = _to_discs(start[round_ones], radii[round_ones])
    np.minimum.at(ranges, beam, crossing)
    return np.where(ranges < reach, ranges, np.inf)


def _facing(
    start: np.ndarray, end: np.ndarray, radii: np.ndarray, angles: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs (edge, beam), among them all that meet. Edges are given from the lidar."""
    along = end - start
    share = np.clip(-(start * along.conj()).real / (np.abs(along) ** 2 + 1e-30), 0, 1)
    distance = np.abs(start + share * along) + 1e-12
    wider = np.where(radii < distance, np.arcsin(np.minimum(radii / distance, 1)), np.pi) + 1e-9
    span = np.angle(end * start.conj())
    low = (np.angle(start) + np.minimum(span, 0) - wider - angles[0]) % math.tau + angles[0]
    low = np.append(low, low - math.tau)
    high = low + np.tile(np.abs(span) + 2 * wider, 2)
    first = np.searchsorted(angles, low)
    counts = np.searchsorted(angles, high, "right") - first
    edge = np.repeat(np.arange(len(low)), counts)
    beam = np.arange(len(edge)) + (first - np.cumsum(counts) + counts)[edge]
    return edge % max(len(start), 1), beam


def _to_discs(centres: np.ndarray, radii: np.ndarray | float) -> np.ndarray:
    """Along the x axis to discs: 0 from inside one, and infinite for a miss."""
    depth = radii**2 - centres.imag**2
    half = np.sqrt(np.maximum(depth, 0))
    met = (depth >= 0) & (centres.real + half >= 0)
    return np.where(met, np.maximum(centres.real - half, 0), np.inf)


class SimulatedLidar:
    """The scenario's lidar. Call `follow` with each true pose of the rear axle, in order.

    With `random` effects the ranges are off by up to the stated error; with `worst`, all are too
    far by that much.
    """

    def __init__(self, scenario: Scenario, effects: Effects | None = None) -> None:
        assert scenario.lidar is not None
        self.lidar, self._scenario = scenario.lidar, scenario
        self._effects = effects = effects or Effects()
        self._random = np.random.default_rng(effects.seed)
        self._poses: deque[tuple[float, ...]] = deque()
        self._next, self._bearings = -math.inf, self.lidar.angles

    def follow(self, t: float, pose: Sequence[float]) -> tuple[float, np.ndarray] | None:
        """The stamp and the ranges of a sweep that ends now, if one is due."""
        lidar, poses = self.lidar, self._poses
        before = poses[-1][3] if poses else pose[2]
        poses.append((t, pose[0], pose[1], before + math.remainder(pose[2] - before, math.tau)))
        stamp = t - lidar.sweep
        while len(poses) > 1 and poses[1][0] <= stamp:
            poses.popleft()
        if t < self._next - 1e-9 or poses[0][0] > stamp + 1e-9:
            return None
        self._next = (self._next if t < self._next + lidar.period else t) + lidar.period
        ranges = self._swept(stamp, t) if lidar.sweep else self._at_once(*poses[-1])
        ranges[ranges == 0] = -np.inf
        return stamp, ranges + self._noise()

    def _at_once(self, t: float, x: float, y: float, yaw: float) -> np.ndarray:
        lidar, scenario = self.lidar, self._scenario
        origin = complex(x, y) + complex(lidar.x, lidar.y) * rect(1.0, yaw)
        centres = [(complex(disc.at(t)), disc.radius) for disc in scenario.moving]
        discs = [(centre.real, centre.imag, radius) for centre, radius in centres]
        origins = np.full(lidar.beams, origin)
        return cast(scenario.world, origins, self._bearings + yaw, lidar.range, discs)

    def _swept(self, stamp: float, t: float) -> np.ndarray:
        lidar, (stamps, *track) = self.lidar, np.array(self._poses).T
        times = np.linspace(stamp, t, lidar.beams)
        x, y, yaw = (np.interp(times, stamps, axis) for axis in track)
        origins = x + 1j * y + complex(lidar.x, lidar.y) * np.exp(1j * yaw)
        angles = self._bearings + yaw
        ranges = cast(self._scenario.world, origins, angles, lidar.range)
        turn = np.exp(-1j * angles)
        for disc in self._scenario.moving:
            ranges = np.minimum(ranges, _to_discs((disc.at(times) - origins) * turn, disc.radius))
        return np.where(ranges < lidar.range, ranges, np.inf)

    def _noise(self) -> np.ndarray | float:
        effects, size = self._effects, self.lidar.trust.range_error * self._effects.scale
        if effects.mode == "none" or "estimate" not in effects.kinds:
            return 0.0
        if effects.mode == "worst":
            return size
        return self._random.uniform(-size, size, self.lidar.beams)
