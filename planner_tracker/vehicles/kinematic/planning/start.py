"""The ways in which a leg can begin where the vehicle rests, or else what room is missing.

A leg usually passes through the measured pose. Too near an obstacle for that, there are two more
ways. The leg may pass beside the pose, away from the obstacle, as far as the tracker's entry test
allows: the vehicle is then still inside the outline. Or it may begin with a short straight, on
which the error cannot yet have grown to its bound.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from planner_tracker.motion.lattice import Lattice
from planner_tracker.motion.path import Path, Piece
from planner_tracker.motion.status import PlannerState, Status
from planner_tracker.scenario import Pose
from planner_tracker.vehicles.kinematic.planning.leg import Rating
from planner_tracker.vehicles.kinematic.planning.rest import RestWatch
from planner_tracker.vehicles.kinematic.planning.resting import spare_room
from planner_tracker.vehicles.kinematic.planning.surroundings import Surroundings
from planner_tracker.vehicles.kinematic.tracking.entry import ProvedSet
from planner_tracker.vehicles.kinematic.tracking.steering import aim, locate
from planner_tracker.world import World, footprint_corners

_OFFSETS = np.arange(-8, 9) / 10
_TURNS = np.arange(-3, 4) / 10
"""Shares of the narrowest bounds by which a leg is tried beside the measured pose."""
_RESERVE = 1.1
"""The entry test must pass for a leg that is this much farther aside."""
_STRAIGHTS = (1.0, 2.0, 4.0)
"""The lengths of a first straight, in shortest legs."""


class Start(NamedTuple):
    pose: tuple[float, float, float]
    direction: int
    tiers: int
    """A bit for each that can begin so."""
    behind: float = 0.0
    """Metres of path behind the pose, if room is so short that they matter."""
    straight: float = 0.0
    """Metres that must be driven straight on first, in one tier, as a narrow start."""


class Starts:
    def __init__(self, certificate: Any, rating: Rating) -> None:
        self._rating, self._limits = rating, rating.limits
        self._sets = {
            name: ProvedSet(rating.limits.car, law) for name, law in certificate.laws.items()
        }
        self._last: tuple[Pose, World, list[Start] | Status] | None = None
        self._was_sure = False
        self._ample = self._limits.drift + self._limits.pad + 2 * self._limits.slack

    def find(self, watch: RestWatch, world: World) -> list[Start] | Status:
        """At most one for each direction."""
        anchor, last = watch.anchor, self._last
        if last is None or last[0] != anchor or last[1] is not world or not self._was_sure:
            self._last = last = anchor, world, self._find(watch, world)
            self._was_sure = watch.is_sure
        return last[2]

    def has_room(self, pose: Pose, world: World) -> bool:
        """Whether it is plain that a leg can begin through this pose."""
        body = shapely.polygons(footprint_corners(pose, self._limits.footprint))
        return bool(world.distances(body, np.array([self._ample]))[0] > self._ample)

    def forget(self) -> None:
        self._last = None

    def lead_in(self, pose: Sequence[float], way: int, samples: Sequence[Pose]) -> float:
        """The least path behind a pose that lets the tracker start from each of the samples."""
        x, y, yaw = pose
        behind = max(way * ((x - s.x) * math.cos(yaw) + (y - s.y) * math.sin(yaw)) for s in samples)
        return self._limits.lead_in * 0.55 + max(behind, 0.0)

    def at(self, pose: Sequence[float]) -> list[Start]:
        """Those last found, if the vehicle rests there already, and else the usual ones."""
        if self._last is not None and self._last[0] == tuple(pose):
            return self._last[2] if isinstance(self._last[2], list) else []
        return self._usual(pose)

    def admitted(self, path: Path, samples: Sequence[Pose]) -> int:
        """The tiers that have room at the path's beginning, and would let each sample in."""
        limits, tiers = self._limits, 0
        speeds = np.min([p.speeds for p in path.pieces if p.start < limits.overrun], axis=0)
        fixes = [locate(path, *sample, 0.0) for sample in samples]
        for tier in limits.tiers:
            proved, wheelbase = self._sets[tier.law], limits.car.wheelbase
            entering = (
                proved.will_admit(fix, aim(proved.law, wheelbase, path, fix)) for fix in fixes
            )
            if speeds[tier.index] and all(entering):
                tiers |= 1 << tier.index
        return tiers

    def _find(self, watch: RestWatch, world: World) -> list[Start] | Status:
        anchor, samples = watch.anchor, watch.samples
        limits = self._limits
        if self.has_room(anchor, world):
            return self._usual(anchor)
        body = shapely.polygons(footprint_corners(anchor, limits.footprint))
        where = f"the vehicle at ({anchor.x:.2f}, {anchor.y:.2f})"
        if not world.distances(body, np.zeros(1))[0]:
            message = f"{where} overlaps {world.describe_nearest(body[0])}"
            return Status(PlannerState.START_IN_COLLISION, message)
        if not watch.is_sure:
            return Status(PlannerState.WAITING_FOR_REST, f"{where} measures its room to start")
        reach = 2 * limits.length + self._ample
        window = np.array([anchor.x - reach, anchor.y - reach, anchor.x + reach, anchor.y + reach])
        around = Surroundings(world, Lattice(window, limits.spacing), limits)
        for _ in around.prepare():
            pass
        tried = [self._one(anchor, samples, way, around) for way in limits.directions]
        if starts := [start for start in tried if isinstance(start, Start)]:
            return starts
        missing, pose, way = min(tried)
        x, y = around.tightest(np.array(pose), way, limits.lead_in / 2)
        return Status(
            PlannerState.START_IN_COLLISION,
            f"{where} touches nothing, but no motion from there keeps its margin from "
            f"{world.describe_nearest(shapely.Point(x, y))}: {max(missing, 0.001):.3f} m of room "
            f"is missing at ({x:.2f}, {y:.2f})",
        )

    def _usual(self, pose: Sequence[float]) -> list[Start]:
        (x, y, yaw), limits = pose, self._limits
        return [Start((x, y, yaw), way, int(limits.bits.sum())) for way in limits.directions]

    def _one(self, anchor: Pose, samples: Sequence[Pose], way: int, around: Surroundings) -> Any:
        """The roomiest start in one direction, or else (metres missing, pose, direction)."""
        limits, world = self._limits, around.world
        offset, turn = (axis.ravel() for axis in np.meshgrid(_OFFSETS, _TURNS))
        aside = limits.bound * offset * 1j * np.exp(1j * anchor.yaw)
        shifts = np.column_stack([aside.real, aside.imag, limits.heading_bound * turn])
        behind = self.lead_in(anchor, way, samples)
        spare = spare_room(anchor + shifts, way, around, limits, behind, limits.overrun)
        size = np.abs(offset) + 2 * np.abs(turn)
        nearest = (math.inf, anchor, way)
        for best in np.argsort(0.3 * limits.slack * size - np.minimum(spare, 2 * limits.slack)):
            pose, farther = (Pose(*(anchor + k * shifts[best]).tolist()) for k in (1, _RESERVE))
            path = self._straight(farther, way, behind, limits.overrun)
            if not (tiers := self.admitted(path, samples if size[best] else [anchor])):
                continue
            nearest = min(nearest, (-float(spare[best]), pose, way))
            if spare[best] < 0:
                break
            if tiers := tiers & self._fitting(
                self._straight(pose, way, behind, limits.overrun), world
            ):
                return Start(pose, way, tiers, behind)
        for length in limits.shortest_leg * np.array(_STRAIGHTS):
            path = self._straight(anchor, way, behind, length)
            spare = spare_room(np.array([path.at(length)[:3]]), way, around, limits, 0, limits.pad)
            if spare[0] > 0 and (tiers := self._fitting(path, world, length * (1 + 1e-9))):
                last = 1 << tiers.bit_length() - 1
                return Start(anchor, way, last, behind, length)
        return nearest

    def _straight(self, pose: Pose, way: int, behind: float, length: float) -> Path:
        """With every tier of that direction on offer."""
        limits = self._limits
        through = Piece(0.0, 0.0, *pose, 0.0, 0.0)
        speeds = tuple((limits.crawl * (limits.direction == way)).tolist())
        spans = [(-behind, behind)] + [(k * length / 3, length / 3) for k in range(3)]
        pieces = (Piece(at, span, *through.after(at, way), 0.0, speeds) for at, span in spans)
        return Path(tuple(pieces), "", 0.0, direction=way)

    def _fitting(self, path: Path, world: World, narrow: float = 0.0) -> int:
        pieces = self._rating.rate(list(path.pieces), path.direction, world, narrow)
        return int(np.all([piece.speeds for piece in pieces], axis=0) @ self._limits.bits)
