"""A route for the MPC to follow, with the speed that each part of it allows."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from planner_tracker.motion.field import Work
from planner_tracker.motion.plan import ahead
from planner_tracker.vehicles.tyre.planning.manoeuvres import Manoeuvres
from planner_tracker.world import World, footprint_corners

_BLOCK = 48
_SPEEDS = 5
_SHARE = 0.85
"""Of the limits that the speeds are chosen for, which leaves the MPC room to correct."""


class LookAhead(NamedTuple):
    """What the MPC needs of a route, for each of its next steps."""

    references: np.ndarray
    """States (n, 5) to aim at."""
    margins: np.ndarray
    """Metres of clearance to keep."""
    stoppable: np.ndarray
    """Whether a stop from there seems to fit."""
    ends_route: bool


class Route:
    """States (x, y, yaw, turn rate, speed) of the rear axle, a planner step apart.

    Each holds the input that led to it. They obey Û and ΔÛ at their own speed, which is mostly the
    least; `survey` finds where the same path allows more.
    """

    def __init__(self, states: np.ndarray, moves: Manoeuvres) -> None:
        self.states, self._moves = states, moves
        self._lengths = np.cumsum(states[:, 4] * moves.car.sample_time)
        self._curvatures = states[:, 3] / states[:, 4]
        self._speeds = states[:, 4].copy()
        self._stop_speeds = np.zeros(len(states))
        self._clearances = np.full(len(states), np.inf)
        self.progress = 0
        """The state nearest to where the latest solve began."""
        self.abandoned = False
        """Whether the route no longer leads to the goal."""
        self.world: World | None = None
        """The one last surveyed."""

    @property
    def remaining(self) -> np.ndarray:
        """The poses (n, 3) that are still ahead."""
        return self.states[self.progress :, :3]

    @property
    def length(self) -> float:
        """Metres that are still ahead."""
        return float(self._lengths[-1] - self._lengths[self.progress])

    def abandon(self) -> None:
        """Serve only until a new route is found: slowly, and to no goal."""
        self.abandoned = True
        self._speeds = np.full(len(self.states), self._moves.car.min_speed)

    def lead_in(self, speed: float, seconds: float) -> tuple[int, np.ndarray]:
        """The index of the state about that long ahead, while slowing down, and that state."""
        car = self._moves.car
        speed = max(speed, car.min_speed)
        slower = max(car.min_speed, speed - _SHARE * car.max_speed_step / car.sample_time * seconds)
        length = self._lengths[self.progress] + (speed + slower) / 2 * seconds
        index = min(int(np.searchsorted(self._lengths, length)), len(self.states) - 1)
        turn_rate = np.clip(self._curvatures[index] * slower, -car.max_turn_rate, car.max_turn_rate)
        return index, np.array([*self.states[index, :3], turn_rate, slower])

    def survey(self, world: World) -> Work[None]:
        """Set the speeds for this world. If it has newly blocked the way, end there, abandoned."""
        moves, first = self._moves, self.progress
        clearances, speeds = self._clearances.copy(), self._stop_speeds.copy()
        for start in range(first, len(self.states), _BLOCK):
            block = slice(start, start + _BLOCK)
            clearances[block] = self._room(self.states[block, :3], world)
            if self.world is None or (clearances[block] != self._clearances[block]).any():
                speeds[block] = self._stoppable_speeds(block, clearances[block], world)
                yield 1.0
            yield 0.4
        worse = (clearances < moves.stop_margin + moves.slack / 2) & (clearances < self._clearances)
        blocked = np.flatnonzero(worse[self.progress :] & (self.world is not None))
        self.world, self._clearances, self._stop_speeds = world, clearances, speeds
        if len(blocked):
            speed = moves.car.min_speed
            stop = math.ceil(moves.stop_length(speed) / (speed * moves.car.sample_time))
            keep = self.progress + max(1, blocked[0] - stop - 1)
            self.states, self._lengths = self.states[:keep], self._lengths[:keep]
            self._curvatures, self._clearances = self._curvatures[:keep], clearances[:keep]
            self._stop_speeds = speeds[:keep]
            self.abandon()
        if not self.abandoned:
            self._speeds = self._drivable(speeds)

    def look_ahead(self, start: np.ndarray, horizon: int, longest: int) -> LookAhead:
        """The `horizon` steps after the state `start`, or fewer if the route ends.

        If no stop fits there, it is the steps to the first place where one does, up to `longest`.
        """
        moves, car = self._moves, self._moves.car
        ahead_of_us = self.states[self.progress : self.progress + 3 * horizon]
        offsets = start[:3] - ahead_of_us[:, :3]
        offsets[:, 2] = (offsets[:, 2] + np.pi) % (2 * np.pi) - np.pi
        nearest = int((offsets**2 @ (1, 1, self._moves.turning_radius**2)).argmin())
        self.progress += nearest
        dx, dy, turned = offsets[nearest].tolist()
        yaw = ahead_of_us[nearest, 2]
        length = self._lengths[self.progress] + dx * math.cos(yaw) + dy * math.sin(yaw)

        most = math.ceil(longest * car.max_speed / car.min_speed) + 3
        part = slice(self.progress, self.progress + most)
        lengths, limits = self._lengths[part].tolist(), self._speeds[part].tolist()
        fits = (self._stop_speeds[part] > 0).tolist()
        speed, index, ended = float(start[4]), 0, False
        rows: list[tuple[float, float, bool]] = []
        while len(rows) < horizon or (len(rows) < longest and not rows[-1][2]):
            while index + 1 < len(lengths) and lengths[index] < length + speed * car.sample_time:
                index += 1
            change = min(limits[index] - speed, _SHARE * car.max_speed_step)
            speed += max(change, -car.max_speed_step)
            length += speed * car.sample_time
            if length > lengths[-1] + speed * car.sample_time / 2:
                ended = True
                break
            rows.append((length, speed, fits[index] and fits[max(index - 1, 0)]))
        if ended and rows and not self.abandoned:
            rows[-1] = (*rows[-1][:2], True)  # the search has tried this stop
        elif len(rows) > horizon and not rows[-1][2]:
            rows, ended = rows[:horizon], False
        along, speeds, stoppable = np.array(rows).reshape(-1, 3).T
        columns = (*self.states[part, :3].T, self._curvatures[part], self._clearances[part])
        xs, ys, yaws, curvatures, room = (np.interp(along, self._lengths[part], c) for c in columns)
        laps = start[2] - turned - yaw
        references = np.column_stack([xs, ys, yaws + laps, curvatures * speeds, speeds])
        margins = np.clip(room - 1.5 * moves.slack, moves.inflation.passing, moves.stop_margin)
        return LookAhead(references, margins + 0.75 * moves.slack, stoppable > 0, ended)

    def _room(self, poses: np.ndarray, world: World) -> np.ndarray:
        """The footprint's clearance at rear-axle poses, capped where more would not matter."""
        car = self._moves.car
        cap = 2 * self._moves.inflation.braking(car.max_speed, car.max_turn_rate)
        cap = max(cap, 2 * self._moves.stop_margin + self._moves.slack)
        shapes = shapely.polygons(footprint_corners(ahead(poses, car.l_rear), car.footprint))
        return np.minimum(world.distances(shapes, np.full(len(shapes), cap)), cap)

    def _stoppable_speeds(self, block: slice, clearances: np.ndarray, world: World) -> np.ndarray:
        """The speed at each state up to which a stop from there seems to fit; 0 if none does."""
        moves, car = self._moves, self._moves.car
        poses, curvatures = self.states[block, :3], self._curvatures[block]
        speeds, left = np.zeros(len(poses)), np.arange(len(poses))
        for speed in np.linspace(car.max_speed, car.min_speed, _SPEEDS).tolist():
            need = moves.inflation.braking(speed, car.max_turn_rate)
            need += moves.slack * (2 if speed > car.min_speed else 0.75)
            tried = left[clearances[left] >= need]
            if len(tried):
                length = moves.stop_length(speed)
                half = np.outer(curvatures[tried] * length / 2, (0, 0, 1))
                chord = length * np.sinc(half[:, 2] / np.pi)
                ends = ahead(poses[tried] + half, chord) + half
                fitting = tried[self._room(ends, world) >= need]
                speeds[fitting], left = speed, np.setdiff1d(left, fitting)
        return speeds

    def _drivable(self, speeds: np.ndarray) -> np.ndarray:
        """Lower the speeds to what the turn rate, its steps and the steps in speed allow."""
        car = self._moves.car
        window = 2 * round(car.max_turn_rate / car.max_turn_rate_step / 2) + 1
        curvatures = uniform_filter1d(self._curvatures, window, mode="nearest")
        sharpness = np.abs(np.diff(curvatures, prepend=curvatures[0])) / self.states[:, 4]
        turning = _SHARE * car.max_turn_rate / (np.abs(curvatures) + 1e-9)
        steering = np.sqrt(_SHARE * car.max_turn_rate_step / (sharpness + 1e-9))
        limits = minimum_filter1d(np.minimum(speeds, np.minimum(turning, steering)), 3)
        limits = np.clip(limits, car.min_speed, self._moves.cruise_speed)
        limits[-3:] = car.min_speed
        # v² + 2 a s may not exceed its value at any later place.
        slowing = 2 * _SHARE * car.max_speed_step / car.sample_time * self._lengths
        energy = np.minimum.accumulate((limits**2 + slowing)[::-1])[::-1]
        return np.asarray(np.maximum(np.sqrt(energy - slowing), car.min_speed))
