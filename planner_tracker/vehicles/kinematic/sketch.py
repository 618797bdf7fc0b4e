"""Where a path goes, with its tiers and the ground that they reserve."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from typing import Any

import numpy as np
import shapely

from planner_tracker.motion.path import Path
from planner_tracker.vehicles.sketch import Sketch, Stretch

MAX_OUTLINES = 80
"""Of one sketch, which is drawn at every planning step."""


class KinematicSketcher:
    reference_offset = 0.0

    def __init__(self, certificate: Any) -> None:
        self._tiers, self.footprint = certificate.tiers, certificate.vehicle.footprint
        self.clearance = min(tier.corridor() for tier in self._tiers) / 2
        self._outline = lru_cache(256)(self._widest_outline)

    def poses(self, plan: Path, now: float, state: Sequence[float]) -> np.ndarray:
        if not plan.pieces:
            return np.array([state[:3]])
        return plan.points(self._distances(plan, state))[:, :3]

    def sketch(self, plan: Path, now: float, state: Sequence[float]) -> Sketch:
        if not plan.pieces:
            here = np.array([state[:3]])
            return Sketch(here, np.empty(0, dtype=object), here)
        distances = self._distances(plan, state)
        poses = plan.points(distances)[:, :3]
        speeds = [plan.pieces[plan.index_at(distance)].speeds for distance in distances.tolist()]
        shown = np.linspace(0, len(poses) - 1, min(len(poses), MAX_OUTLINES)).round().astype(int)
        ground = [_placed(self._outline(speeds[i]), poses[i]) for i in shown if any(speeds[i])]
        stretches = self._stretches(poses, speeds)
        last = stretches[-1] if stretches else None
        reach = self._tiers[last.tier].stopping_distance(abs(last.speed)) if last else 0.0
        stop = poses[distances >= distances[-1] - reach]
        return Sketch(poses, np.array(ground, dtype=object), stop, stretches)

    def _distances(self, path: Path, state: Sequence[float]) -> np.ndarray:
        """From the vehicle to the stop. Where a path crosses itself, the earlier place counts."""
        start, step = path.starts[0], self.footprint.width / 4
        stop = max(path.stop, start)
        distances = np.linspace(start, stop, math.ceil((stop - start) / step) + 1)
        apart = np.hypot(*(path.points(distances)[:, :2] - state[:2]).T)
        return distances[np.argmax(apart <= apart.min() + step / 2) :]

    def _stretches(self, poses: np.ndarray, speeds: list[tuple[float, ...]]) -> list[Stretch]:
        stretches = []
        for index, run in groupby(range(len(poses)), lambda i: _fastest(speeds[i])):
            places = list(run)
            if index is not None:
                tier, speed = self._tiers[index], max(speeds[i][index] for i in places)
                margin = (tier.corridor(speed) - self.footprint.width) / 2
                part = poses[places[0] : places[-1] + 2]
                stretches.append(Stretch(part, index, tier.name, tier.direction * speed, margin))
        return stretches

    def _widest_outline(self, speeds: tuple[float, ...]) -> np.ndarray:
        """Around the path's point: what holds the footprint in whichever tier the tracker is."""
        grown = [
            shapely.Polygon(tier.outline).buffer(tier.margin(speed), quad_segs=2)
            for tier, speed in zip(self._tiers, speeds, strict=True)
            if speed
        ]
        return shapely.get_coordinates(shapely.union_all(grown).exterior) @ (1, 1j)


def _fastest(speeds: tuple[float, ...]) -> int | None:
    return speeds.index(max(speeds)) if any(speeds) else None


def _placed(outline: np.ndarray, pose: np.ndarray) -> Any:
    corners = complex(*pose[:2]) + outline * np.exp(1j * pose[2])
    return shapely.Polygon(np.column_stack([corners.real, corners.imag]))
