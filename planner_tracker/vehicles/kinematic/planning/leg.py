"""The published path of one leg. It grows at its end, and each change passes the check."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from planner_tracker.motion.path import Path, Piece, Point
from planner_tracker.scenario import Pose
from planner_tracker.vehicles.kinematic.planning.check import Checker
from planner_tracker.vehicles.kinematic.planning.limits import Limits
from planner_tracker.world import World

_LEVELS = 16
"""The speeds, from a crawl to the top, that a tier may be given."""


class Rating:
    """Gives each tier its highest speed on a piece."""

    def __init__(self, limits: Limits, checker: Checker) -> None:
        self.limits, self.checker = limits, checker
        shares = np.linspace(0, 1, _LEVELS) ** 1.2
        self._speeds = np.minimum(
            limits.crawl + np.outer(shares, limits.speed - limits.crawl), limits.speed
        ).T
        self._speeds[:, -1] = limits.speed
        rows = zip(limits.tiers, self._speeds.tolist(), strict=True)
        self._margins = np.array([[tier.margin(speed) for speed in row] for tier, row in rows])

    def rate(
        self, pieces: list[Piece], direction: int, world: World, narrow: float = 0.0
    ) -> list[Piece]:
        limits, rooms = self.limits, self.checker.room(pieces, direction, world, narrow)
        _, length, _, _, _, first, sharpness = np.array([piece[:7] for piece in pieces]).T
        bend = np.maximum(np.abs(first), np.abs(first + sharpness * length))
        allowed = limits.allowed(np.full(len(pieces), direction), bend, sharpness)
        steerable = (
            self._speeds <= limits.rate[:, None] / (np.abs(sharpness) + 1e-12)[:, None, None]
        )
        fitting = np.logical_and.accumulate((self._margins < rooms[:, :, None]) & steerable, axis=2)
        speeds = ((self._speeds * fitting).max(axis=2) * allowed).tolist()
        return [
            piece._replace(speeds=tuple(row)) for piece, row in zip(pieces, speeds, strict=True)
        ]


class Leg:
    """Its anchor is at distance 0. `place` is the distance at which the vehicle was measured."""

    def __init__(
        self,
        rating: Rating,
        empty: Path,
        anchor: Point,
        commit_time: float,
        lead_in: float,
        first_tier: int = 0,
    ) -> None:
        """If `empty` has a narrow start, that offers only the tier `first_tier`."""
        self._lead_in, self._first_tier = lead_in, first_tier
        self._rating, self._limits, self._commit_time = rating, rating.limits, commit_time
        self.path, self.end = empty, anchor
        self.place, self.offset = 0.0, 0.0
        self.complete = False
        """Whether it holds the stop that its route asked for."""
        self.closed = False
        """Whether it was cut short, and will not grow again."""
        self.world = World()
        """The one that the path was last checked against."""

    def locate(self, pose: Pose, travel: float) -> None:
        """Take a measurement, about `travel` metres on from the last."""
        self.place, self.offset, _ = self.path.project(pose.x, pose.y, self.place + travel)

    def ahead(self, seconds: float) -> float:
        """The distance up to which the tracker may rely on the path within that time."""
        car, path = self._limits.car, self.path
        seconds += car.period + car.delay + car.steering_dead_time + car.steering_lag[1]
        reach = self._limits.overrun
        if path.pieces:
            near = path.pieces[path.index_at(self.place) :]
            speeds = np.max([piece.speeds for piece in near], axis=0).tolist()
            for tier, speed in zip(self._limits.tiers, speeds, strict=True):
                reach = max(reach, tier.reach(speed) + 1.1 * speed * seconds)
        return self.place + reach

    def grow(self, steps: list[tuple[float, float]], stops: bool, world: World, now: float) -> str:
        """Add pieces of these (final curvature, length), and the stop. If not, say why."""
        limits, direction = self._limits, self.path.direction
        pieces, end, distance = [], self.end, self.path.length
        if not self.path.pieces:
            behind = Piece(0.0, 0.0, *end, 0.0).after(-self._lead_in, direction)
            pieces.append(Piece(-self._lead_in, self._lead_in, *behind, 0.0))
        for curvature, length in [*steps, *[(None, limits.overrun)] * stops]:
            sharpness = 0.0 if curvature is None else (curvature - end.curvature) / length
            pieces.append(Piece(distance, length, *end, sharpness))
            end, distance = pieces[-1].after(length, direction), pieces[-1].end
        narrow = self.path.narrow
        pieces = self._rating.rate(pieces, direction, world, narrow)
        for number, piece in enumerate(pieces):
            if narrow and piece.start < narrow:
                only = [v * (tier == self._first_tier) for tier, v in enumerate(piece.speeds)]
                pieces[number] = piece._replace(speeds=tuple(only))
        if not all(any(piece.speeds) for piece in pieces):
            return "no tier fits the next pieces"
        kept = self.path.pieces[
            self.path.index_at(self.place - 2 * limits.lead_in - limits.piece) :
        ]
        try:
            path = replace(
                self.path, pieces=(*kept, *pieces), stamp=now, stop=distance - limits.overrun
            )
        except ValueError as error:
            return str(error)
        if violation := self._rating.checker.vet(path, world, len(kept)):
            return f"the path failed the check: {violation.cause}"
        self.path, self.end, self.complete, self.world = path, end, stops, world
        return ""

    def stop_soon(self, now: float) -> None:
        """End as soon as what is committed allows."""
        if self.path.pieces and not self.closed:
            self._close(list(self.path.pieces), self.ahead(self._commit_time), now)

    def halt(self, now: float) -> None:
        """Ask the tracker to stop at once."""
        self.path, self.closed = replace(self.path, pieces=(), stop=0.0, stamp=now), True

    def guard(self, world: World, speed: float, now: float) -> Piece | None:
        """Lower the speeds to what this world allows, and stop before any piece that is blocked.

        Returns a piece that the vehicle can no longer keep off at its speed, if there is one.
        """
        if world is self.world or not self.path.pieces:
            return None
        self.world, path, committed = world, self.path, self.ahead(self._commit_time)
        pieces = [
            new._replace(speeds=tuple(map(min, new.speeds, old.speeds)))
            for new, old in zip(
                self._rating.rate(list(path.pieces), path.direction, world, path.narrow),
                path.pieces,
                strict=True,
            )
        ]
        if tuple(pieces) == path.pieces:
            return None
        self.path = replace(path, pieces=tuple(pieces), stamp=now)
        ahead = [piece for piece in pieces if piece.end > self.place]
        blocked = next((piece for piece in ahead if not any(piece.speeds)), None)
        if blocked is not None:
            self._close(pieces, max(committed, blocked.start), now, blocked.start)
        if self._rating.checker.vet(self.path, world):
            self.halt(now)
        if blocked is None or not speed:
            return None
        reach = min(tier.reach(speed) for tier in self._limits.tiers)
        return blocked if blocked.start < self.place + reach else None

    def _close(self, pieces: list[Piece], end: float, now: float, last: float = math.inf) -> None:
        """Drop the pieces that begin beyond `end`, and stop within `last`."""
        pieces = [piece for piece in pieces if piece.start < end]
        stop = min(self.path.stop, min(end, last) - self._limits.overrun)
        self.complete &= stop == self.path.stop
        self.path, self.closed = (
            replace(self.path, pieces=tuple(pieces), stamp=now, stop=stop),
            True,
        )
