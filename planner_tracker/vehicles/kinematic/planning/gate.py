"""Lowers a path's speeds until all that it promises lies in space that scans have shown free.

This is the check that a lidar's guarantee rests on. It shares no code with the search or the MPC.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from planner_tracker.motion.path import Path
from planner_tracker.scenario import Pose
from planner_tracker.vehicles.sight_seam import Clearing, Horizons, Passage
from planner_tracker.world.view import points_on

_LEVELS = 24
_RESERVE = 0.08
"""The share of its room that a piece must have to spare before its speed is raised."""
_PUBLISHED = 1.6
"""Seconds of driving beyond its reach for which a path is of use to the tracker."""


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
        self._shapes = np.array([_sides(tier.outline) for tier in tiers])
        self._radius = max(float(np.hypot(*tier.outline.T).max()) for tier in tiers)
        self._ways = np.array([tier.direction for tier in tiers])
        self._jitter = max(tier.along_jitter for tier in tiers)
        self._overrun = max(tier.overrun for tier in tiers)
        self._step = min(footprint.front + footprint.rear, 1.5 * footprint.width) / 10
        self._spacing = footprint.width / 16
        self._leg, self._place = (-1, 0), 0.0
        self._given: dict[tuple[float, ...], np.ndarray] = {}

        top = float(self._speeds.max())
        self._reach = max(tier.reach(abs(tier.speed)) for tier in tiers) + _PUBLISHED * top
        ahead = self._reach + self._radius
        tightest = max(tier.curvature for tier in tiers)
        blur = self._spacing / 2 + self._step / 2 * tightest * self._radius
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
        if (path.leg, path.direction) != self._leg:
            self._leg, self._place, self._given = (path.leg, path.direction), 0.0, {}
        self._place = place = path.project(pose.x, pose.y, self._place)[0]
        first = path.index_at(place - self._jitter)
        speeds, causes = self._limits(path, first, place - self._jitter, clearing)
        speeds = np.minimum(speeds, [piece.speeds for piece in path.pieces[first:]])
        passable = np.logical_and.accumulate(speeds.any(axis=1))
        speeds *= passable[:, None]
        # The vehicle cannot get back to the pieces behind it, but the tracker asks for them.
        rows = np.concatenate([speeds[:1].repeat(first, axis=0), speeds])
        rows = np.minimum(rows, [piece.speeds for piece in path.pieces]).tolist()
        pieces = (p._replace(speeds=tuple(row)) for p, row in zip(path.pieces, rows, strict=True))
        until = min(path.expires, clearing.until)
        gated = replace(path, pieces=tuple(pieces), stamp=now, expires=until)
        if passable.all():
            return Passage(gated)
        blocked = int(passable.argmin())
        room = path.pieces[first + blocked].start - place
        holds = room < 2 * self._overrun + self._jitter
        if room < self._overrun + self._jitter and place < 2 * self._jitter:
            gated = replace(gated, pieces=(), stop=0.0)  # Else the tracker would refuse the leg.
        return Passage(gated, *causes[blocked], holds)

    def _limits(
        self, path: Path, first: int, behind: float, clearing: Clearing
    ) -> tuple[np.ndarray, list[tuple[complex | None, bool]]]:
        """The speeds (pieces, tiers) from the piece `first` on. For each piece, also the point
        that it is too near for a crawl, and whether that is only because it might move."""
        count, tiers = len(path.pieces) - first, np.flatnonzero(self._ways == path.direction)
        checks = []
        if clearing.region is not None:
            checks.append((*self._standing(path, first, behind, clearing), self._margins, False))
        if clearing.frontiers:
            checks.append((*self._moving(path, first, behind, clearing), self._closing, True))
        start = path.at(max(behind, path.starts[0]))
        inside = bool(checks) and shapely.contains_xy(clearing.ground, start.x, start.y)
        most = np.full((count, len(tiers)), _LEVELS * int(inside))
        ample, here = most.copy(), None if inside else complex(start.x, start.y)
        causes: list[tuple[complex | None, bool]] = [(here, bool(clearing.frontiers))] * count
        for room, points, needed, moving in checks[::-1]:
            fitting = (needed[tiers] < room[:, :, None]).sum(axis=2)
            spare = (needed[tiers] * (1 + _RESERVE) < room[:, :, None]).sum(axis=2)
            most, ample = np.minimum(most, fitting), np.minimum(ample, spare)
            offered = np.array([piece.speeds for piece in path.pieces[first:]])[:, tiers] > 0
            for piece in np.flatnonzero(offered.any(axis=1) > (fitting * offered).any(axis=1)):
                causes[piece] = (complex(points[piece]), moving)
        # A speed that wavers with the ranges' noise would make the tracker brake.
        keys = [piece[:4] for piece in path.pieces[first:]]
        given = np.array([self._given.get(key, 0 * tiers) for key in keys])
        levels = np.minimum(np.maximum(np.maximum(given, ample), 1), most)
        self._given = dict(zip(keys, levels, strict=True))
        speeds = np.zeros((count, len(self._tiers)))
        speeds[:, tiers] = self._speeds[tiers, levels - 1] * (levels > 0)
        return speeds, causes

    def _standing(
        self, path: Path, first: int, behind: float, clearing: Clearing
    ) -> tuple[np.ndarray, np.ndarray]:
        """The room from the border of the free region."""
        stations = _Stations(path, first, behind, self._step)
        drift = clearing.owed + clearing.drift * (stations.ends - behind)
        enough = float(self._margins.max()) * (1 + _RESERVE) + drift[-1] + self._spacing
        around, places = self._radius + self._step + enough, stations.places
        low, high = (
            (places.real.min() - around, places.imag.min() - around),
            (places.real.max() + around, places.imag.max() + around),
        )
        border = shapely.clip_by_rect(shapely.boundary(clearing.region), *low, *high)
        points = points_on(border, self._spacing)
        errors = np.full(len(points), self._spacing / 2)
        room, nearest = self._room(stations, path.direction, points, errors, enough)
        return room - drift[:, None], nearest

    def _moving(
        self, path: Path, first: int, behind: float, clearing: Clearing
    ) -> tuple[np.ndarray, np.ndarray]:
        """The room from wherever something may have got to by the time that the path expires."""
        spacing = max(self._spacing, self._obstacle_speed * 0.05)
        points, errors = [], []
        for line, error, stamp in clearing.frontiers:
            points.append(points_on(line, spacing))
            error += spacing / 2 + self._obstacle_speed * (clearing.until - stamp)
            errors.append(np.full(len(points[-1]), error))
        stations = _Stations(path, first, behind, 4 * self._step)
        drift = clearing.drift * (stations.ends - behind)
        enough = float(self._closing.max()) * (1 + _RESERVE) + drift[-1]
        found = np.concatenate(points), np.concatenate(errors)
        room, nearest = self._room(stations, path.direction, *found, enough)
        return room - drift[:, None], nearest

    def _room(
        self, stations: _Stations, way: int, points: np.ndarray, errors: np.ndarray, enough: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Metres (pieces, tiers) that the swept outlines surely keep from discs, up to `enough`;
        and for each piece the point that is nearest to its narrowest outline."""
        shapes = self._shapes[self._ways == way]
        count = len(stations.ends)
        room, nearest = np.full((count, len(shapes)), enough), np.zeros(count, complex)
        local = (points - stations.places[:, None]) * stations.turns[:, None]
        limit = self._radius + enough + errors + stations.halves.max()
        station, point = np.nonzero(local.real**2 + local.imag**2 < limit**2)
        if not len(station):
            return room, nearest
        local, half = local[station, point], stations.halves[station]
        ahead, beside = local.real, np.abs(local.imag)
        nose, tail, widest, along, across, offset = shapes.T[:, :, None]
        beyond = np.maximum(np.maximum(ahead - nose, tail - ahead) - half, 0)
        boxed = np.sqrt(beyond**2 + np.maximum(beside - widest, 0) ** 2)
        slanted = along * ahead + across * beside - offset - np.abs(along) * half
        # Within `half` of a station, the outline slides along its heading and turns a little.
        turned = half * stations.bends[station] * (self._radius + half)
        apart = np.maximum(boxed, slanted) - (errors[point] + turned)
        pieces, firsts = np.unique(stations.pieces[station], return_index=True)
        room[pieces] = np.minimum(np.minimum.reduceat(apart, firsts, axis=1).T, enough)
        best = apart[shapes[:, 2].argmin()]
        for piece, low, high in zip(pieces, firsts, [*firsts[1:], len(best)], strict=True):
            nearest[piece] = points[point[low + best[low:high].argmin()]]
        return room, nearest


class _Stations:
    """Poses at most `step` apart on the pieces from `first` on, but none before `behind`."""

    def __init__(self, path: Path, first: int, behind: float, step: float) -> None:
        table = np.array([piece[:7] for piece in path.pieces[first:]])
        start, length, curvature, sharpness = table[:, [0, 1, 5, 6]].T
        self.ends = start + length
        low = np.clip(behind, start, self.ends - 1e-9)
        counts = np.ceil((self.ends - low) / step).astype(np.intp)
        self.pieces = piece = np.repeat(np.arange(len(table)), counts)
        self.halves = ((self.ends - low) / counts / 2)[piece]
        """Metres of path, on each side, that a pose stands for."""
        number = np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]
        poses = path.points(low[piece] + (2 * number + 1) * self.halves)
        self.places, self.turns = poses[:, 0] + 1j * poses[:, 1], np.exp(-1j * poses[:, 2])
        self.bends = np.maximum(np.abs(curvature), np.abs(curvature + sharpness * length))[piece]


def _sides(outline: np.ndarray) -> tuple[float, ...]:
    """A box (nose, tail, half width) that holds the outline, and a half plane along its taper."""
    x, y = outline[:, 0], np.abs(outline[:, 1])
    slope = (y[x.argmax()] - y[x.argmin()]) / (x.max() - x.min())
    along, across = -slope / math.hypot(1, slope), 1 / math.hypot(1, slope)
    return x.max(), x.min(), y.max(), along, across, (along * x + across * y).max()
