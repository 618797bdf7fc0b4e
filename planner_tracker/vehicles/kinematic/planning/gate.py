"""Lowers a path's speeds until all that it promises lies in space that scans have shown free.

This is the check that a lidar's guarantee rests on. It shares no code with the search or the MPC.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import shapely

from planner_tracker.motion.path import Path, Piece
from planner_tracker.scenario import Pose
from planner_tracker.vehicles.kinematic.planning.room import Outlines, Stations
from planner_tracker.vehicles.sight_seam import Clearing, Horizons, Passage

_LEVELS = 64
_RESERVE = 0.08
"""The share of its margin that a piece must have to spare before its speed is raised."""
_PUBLISHED = 1.6
"""Seconds of driving beyond its reach for which a path is of use to the tracker."""
_DETAIL = 12
"""Stations for each distance to the nearest thing that may move. Points are four times as dense."""


class KinematicGate:
    """See `sight_seam.Gate`."""

    def __init__(self, certificate: Any, obstacle_speed: float, contact_speed: float) -> None:
        self._tiers, car = certificate.tiers, certificate.vehicle
        tiers, brakes, footprint = self._tiers, certificate.brakes, car.footprint
        self._obstacle_speed = obstacle_speed
        self._speeds = np.array([np.geomspace(t.crawl, abs(t.speed), _LEVELS) for t in tiers])
        rows = list(zip(tiers, self._speeds.tolist(), strict=True))
        margins = [[tier.margin(speed) for speed in row] for tier, row in rows]
        self._margins = np.maximum.accumulate(margins, axis=1)
        gain = 1 + car.speed_error
        slowing = [[brakes.time_to(gain * speed, contact_speed) for speed in r] for _, r in rows]
        self._closing = self._margins + obstacle_speed * (brakes.reaction + np.array(slowing))
        """The room that each speed needs from what may move, at the time of the last command."""
        self._outlines = Outlines(tiers)
        self._ways = np.array([tier.direction for tier in tiers])
        self._jitter = max(tier.along_jitter for tier in tiers)
        self._overrun = max(tier.overrun for tier in tiers)
        self._step = min(footprint.front + footprint.rear, 1.5 * footprint.width) / 10
        self._spacing = footprint.width / 16
        self._leg, self._place = (-1, 0), 0.0
        self._given: dict[tuple[float, ...], np.ndarray] = {}
        self._slices: dict[Piece, list[Piece]] = {}
        self._reserve = _RESERVE * self._margins

        top = float(self._speeds.max())
        self._of_use = np.array([[2.5 * t.reach(v) + v for v in row] for t, row in rows])
        """Metres ahead beyond which a stop would not slow the tracker, at each speed."""
        ahead = max(tier.reach(abs(tier.speed)) for tier in tiers) + _PUBLISHED * top
        ahead += self._outlines.radius
        tightest = max(tier.curvature for tier in tiers)
        blur = self._spacing / 2 + self._step / 2 * tightest * self._outlines.radius
        forwards = [tier for tier in tiers if tier.direction == tiers[0].direction]
        narrow = min(forwards, key=lambda tier: tier.position_bound)
        inside = footprint.front**2 * narrow.curvature / 2
        beside = max(narrow.front_bound, narrow.rear_bound) + narrow.margin(narrow.crawl) + blur
        behind = footprint.width / 2 * max(tier.heading_bound for tier in forwards)
        behind += self._margins[:, 0].max() + 2 * self._jitter + self._step / 2 + blur
        usable = [int(np.searchsorted(self._speeds[0], top * share)) for share in (0.28, 0.1, 0)]
        self.horizons = Horizons(
            standing=ahead + float(self._margins.max()),
            moving=ahead + float(self._closing.max()),
            beside=beside + inside,
            behind=behind,
            blur=blur,
            berths=tuple((self._closing - self._margins)[0, usable].tolist()),
        )

    def admit(self, path: Path, pose: Pose, now: float, clearing: Clearing) -> Passage:
        if not path.pieces:
            return Passage(path)
        if path.direction in clearing.barred:
            way = "forwards" if path.direction > 0 else "backwards"
            refusal = f"the path leads {way}, where no scanner looks, and things may move"
            return Passage(replace(path, pieces=(), stop=0.0, stamp=now), refusal=refusal)
        if (path.leg, path.direction) != self._leg:
            self._leg, self._place, self._given = (path.leg, path.direction), 0.0, {}
        self._place = place = path.project(pose.x, pose.y, self._place)[0]
        behind, pieces = place - self._jitter, list(path.pieces)
        nearest = last = math.inf
        if clearing.frontiers:
            pieces, here = self._sliced(path, behind), shapely.Point(pose.x, pose.y)
            nearest = min(here.distance(line) - grown for line, grown in self._grown(clearing))
            last = place + self._of_use[self._closing < nearest].max(initial=4 * self._overrun)
        starts = [piece.start for piece in pieces]
        first = max(bisect_right(starts, behind) - 1, 0)
        near = pieces[first : max(bisect_right(starts, last), first + 1)]
        speeds, causes = self._limits(near, path.direction, behind, nearest, clearing)
        offered = np.array([piece.speeds for piece in pieces])
        speeds = np.minimum(speeds, offered[first : first + len(near)])
        passable = np.logical_and.accumulate(speeds.any(axis=1))
        rows = np.zeros_like(offered)
        rows[first : first + len(near)] = speeds * passable[:, None]
        # The vehicle cannot get back to the pieces behind it, but the tracker asks for them.
        rows[:first] = np.minimum(rows[first], offered[:first])
        rated = (Piece(*p[:7], tuple(row)) for p, row in zip(pieces, rows.tolist(), strict=True))
        until = min(path.expires, clearing.until)
        gated = replace(path, pieces=tuple(rated), stamp=now, expires=until)
        if passable.all():
            return Passage(gated)
        blocked = int(passable.argmin())
        room = near[blocked].start - place
        holds = room < 2 * self._overrun + self._jitter
        if room < self._overrun + self._jitter and place < 2 * self._jitter:
            gated = replace(gated, pieces=(), stop=0.0)  # Else the tracker would refuse the leg.
        return Passage(gated, *causes[blocked], holds)

    def _sliced(self, path: Path, behind: float) -> list[Piece]:
        """The pieces, with the vehicle's own and any just ahead cut up. Among moving things the
        speed doubles with a little more room, which the far end of a piece must not withhold."""
        low, high = path.index_at(behind), path.index_at(behind + 4 * self._step) + 1
        self._slices = {
            piece: self._slices.get(piece) or piece.cut(1.5 * self._step, path.direction)
            for piece in path.pieces[low:high]
        }
        return [*path.pieces[:low], *chain(*self._slices.values()), *path.pieces[high:]]

    def _grown(self, clearing: Clearing) -> list[tuple[shapely.Geometry, float]]:
        """Each frontier, and how far past it something may be when the path expires."""
        return [
            (line, error + self._obstacle_speed * (clearing.until - stamp))
            for line, error, stamp in clearing.frontiers
        ]

    def _limits(
        self, pieces: list[Piece], way: int, behind: float, nearest: float, clearing: Clearing
    ) -> tuple[np.ndarray, list[tuple[complex | None, bool]]]:
        """The speeds (pieces, tiers). For each piece, also the point that it is too near for a
        crawl, and whether that is only because it might move."""
        count, tiers = len(pieces), np.flatnonzero(self._ways == way)
        checks, reserve = [], self._reserve[tiers]
        if clearing.frontiers:
            room, points = self._moving(pieces, way, behind, nearest, clearing)
            checks.append((room, points, self._closing[tiers], reserve + self._step, True))
        if clearing.region is not None:
            room, points = self._standing(pieces, way, behind, clearing)
            checks.append((room, points, self._margins[tiers], reserve, False))
        start = pieces[0].after(max(behind - pieces[0].start, 0.0), way)
        inside = bool(checks) and shapely.contains_xy(clearing.ground, start.x, start.y)
        most = ample = np.full((count, len(tiers)), _LEVELS * int(inside))
        here = None if inside else complex(start.x, start.y)
        causes: list[tuple[complex | None, bool]] = [(here, bool(clearing.frontiers))] * count
        offered = np.array([piece.speeds for piece in pieces])[:, tiers] > 0
        for room, points, needed, spare, moving in checks:
            fitting = (needed < room[:, :, None]).sum(axis=2)
            most = np.minimum(most, fitting)
            ample = np.minimum(ample, (needed + spare < room[:, :, None]).sum(axis=2))
            for piece in np.flatnonzero(offered.any(axis=1) > (fitting * offered).any(axis=1)):
                causes[piece] = (complex(points[piece]), moving)
        # A speed that wavers with the ranges' noise would make the tracker brake.
        keys, none = [piece[:4] for piece in pieces], 0 * tiers
        given = np.array([self._given.get(key, none) for key in keys])
        levels = np.minimum(np.maximum(np.maximum(given, ample), 1), most)
        self._given = dict(zip(keys, levels, strict=True))
        speeds = np.zeros((count, len(self._tiers)))
        speeds[:, tiers] = self._speeds[tiers, levels - 1] * (levels > 0)
        return speeds, causes

    def _standing(
        self, pieces: list[Piece], way: int, behind: float, clearing: Clearing
    ) -> tuple[np.ndarray, np.ndarray]:
        """The room from the border of the free region."""
        stations, spacing = Stations(pieces, way, behind, self._step), self._spacing
        drift = clearing.owed + clearing.drift * stations.driven
        enough = float(self._margins.max()) * (1 + _RESERVE) + drift[-1] + spacing
        border = shapely.boundary(clearing.region)
        points = self._outlines.points_near(stations, border, enough, spacing)
        errors = np.full(len(points), spacing / 2)
        room, nearest = self._outlines.room(stations, points, errors, enough)
        return room - drift[:, None], nearest

    def _moving(
        self, pieces: list[Piece], way: int, behind: float, nearest: float, clearing: Clearing
    ) -> tuple[np.ndarray, np.ndarray]:
        """The room from wherever something may have got to by the time that the path expires.

        That is about `nearest` metres from the vehicle, which sets the detail that is worthwhile.
        """
        enough = float((self._closing + self._reserve).max()) + 2 * self._step
        enough = min(enough, max(nearest, self._closing[:, 0].max()) + self._outlines.radius)
        step = max(self._step, min(nearest, enough) / _DETAIL)
        stations, spacing = Stations(pieces, way, behind, step), max(self._spacing, step / 4)
        drift, points, errors = clearing.drift * stations.driven, [], []
        enough += drift[-1]
        for line, grown in self._grown(clearing):
            points.append(self._outlines.points_near(stations, line, enough + grown, spacing))
            errors.append(np.full(len(points[-1]), grown + spacing / 2))
        found = np.concatenate(points), np.concatenate(errors)
        room, at = self._outlines.room(stations, *found, enough)
        return room - drift[:, None], at
