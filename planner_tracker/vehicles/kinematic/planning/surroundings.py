"""Quick estimates of the room at many poses at once. No guarantee rests on them.

Probes spread over the body each look up the edge that is nearest to them, and the room is the least
distance from the outline to any of those edges. A raster knows the edge for far probes. For near
ones a k-d tree is asked, and its answers are remembered on a much finer raster.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import distance_transform_edt
from scipy.spatial import cKDTree

from planner_tracker.motion.lattice import Lattice, Work, outline_points
from planner_tracker.vehicles.kinematic.planning.limits import Limits
from planner_tracker.world import World

_MEMORY_BITS = 9
"""The fine raster wraps round after 2 to the power of this many cells on each axis."""
_FAR = np.float32(1e9)


class Contacts(NamedTuple):
    """For each probe of each pose that is near an obstacle; vectors are in the body's frame."""

    poses: np.ndarray
    """(n,): which poses those are."""
    room: np.ndarray
    """(probes, n)"""
    ahead: np.ndarray
    left: np.ndarray
    """Where the obstacle's nearest point is."""
    beyond: np.ndarray
    beside: np.ndarray
    """Metres by which that is past an end of the outline, and past a side."""


class Surroundings:
    """The obstacles of one world within one lattice's window. Call `prepare` first."""

    def __init__(self, world: World, lattice: Lattice, limits: Limits) -> None:
        self.world, self.lattice, self._limits = world, lattice, limits
        self.enough = float(limits.ample.max()) + 2 * limits.slack
        """More room than this is not told apart."""
        self.distance = np.full(lattice.rows * lattice.columns, _FAR)
        """From each node to the nearest outline of an obstacle."""
        (self._along, across, inset), (_, across_back, _) = _probes(limits, 0), _probes(limits, 1)
        self._across = np.hstack([across, across_back])
        self._sides = np.array([limits.rear_half, limits.front_half - limits.rear_half], "f4")
        half = max(*limits.front_half, *limits.rear_half)
        self._reach = math.hypot(limits.length / 2, half) + self.enough + lattice.spacing
        self._near = (inset + 1.5 * lattice.spacing + limits.needed.min()).astype("f4")
        self._fine = min(limits.footprint.width, limits.length) / 14
        self.probed = 0
        """How many poses near obstacles have been looked at."""
        self._tree: cKDTree | None = None

    def prepare(self) -> Work[None]:
        """Does nothing if it has been done."""
        if self._tree is not None:
            return
        lattice = self.lattice
        box = lattice.window + (self._reach + self.world.padding) * np.array([-1, -1, 1, 1])
        edges = self.world.edges_near(box[None])[1]
        if not len(edges):
            return
        cores = np.column_stack([edges[:, :4], np.maximum(edges[:, 4] - self.world.padding, 0)])
        cores[(edges[:, :2] != edges[:, 2:4]).any(axis=1), 4] = 0
        points, self._edge_of = outline_points(cores, box, max(self._fine, lattice.spacing / 6))
        inside = ((points >= box[:2]) & (points <= box[2:])).all(axis=1)
        if not inside.any():
            return
        points, self._edge_of = points[inside], self._edge_of[inside].astype(np.int32)
        self._edges = _local_edges(edges, lattice)
        yield 0.3 + len(points) / 5e3
        marks = np.full(len(self.distance), -1, dtype=np.int32)
        marks[lattice.nodes(points[:, 0] + 1j * points[:, 1])] = self._edge_of
        empty = marks.reshape(lattice.rows, lattice.columns) < 0
        row, column = distance_transform_edt(empty, return_distances=False, return_indices=True)
        self._edge_at = marks.take(row * lattice.columns + column).ravel()
        yield len(marks) / 2.5e4
        x = np.arange(lattice.columns, dtype="f4") * np.float32(lattice.spacing)
        for first in range(0, lattice.rows, 64):
            y = np.arange(first, min(first + 64, lattice.rows), dtype="f4")[:, None]
            y *= np.float32(lattice.spacing)
            part = slice(first * lattice.columns, (first + 64) * lattice.columns)
            dx, dy, radius = self._towards(self._edge_at[part].reshape(len(y), -1), x, y)
            self.distance[part] = (np.sqrt(dx * dx + dy * dy) - radius).ravel()
            yield dx.size / 4e4
        self._tree = cKDTree(points - lattice.window[:2], balanced_tree=False, compact_nodes=False)
        self._tags = np.zeros(4**_MEMORY_BITS, dtype=np.int32)
        self._remembered = np.zeros(4**_MEMORY_BITS, dtype=np.int32)
        yield len(points) / 6e3

    def room(
        self, x: np.ndarray, y: np.ndarray, yaw: np.ndarray, direction: ArrayLike
    ) -> np.ndarray:
        """At each pose of the rear axle, at most `enough`; negative where the outline is hit."""
        room = np.full(len(x), self.enough)
        if (contacts := self.contacts(x, y, yaw, direction)) is not None:
            room[contacts.poses] = np.minimum(contacts.room.min(axis=0), self.enough)
        return room

    def tightest(self, pose: np.ndarray, direction: int, span: float) -> tuple[float, float]:
        """The point of an obstacle that leaves least room, within `span` metres of a pose."""
        places = complex(*pose[:2]) + np.array([-span, span]) * np.exp(1j * pose[2])
        near = self.contacts(places.real, places.imag, np.full(2, pose[2]), direction)
        if near is None:
            return pose[0], pose[1]
        best = int(near.room.argmin())
        point = complex(near.ahead.flat[best], near.left.flat[best]) * np.exp(1j * pose[2])
        point += places[near.poses[best % len(near.poses)]]
        return point.real, point.imag

    def contacts(
        self, x: np.ndarray, y: np.ndarray, yaw: np.ndarray, direction: ArrayLike
    ) -> Contacts | None:
        if self._tree is None:
            return None
        limits, window = self._limits, self.lattice.window
        x, y, yaw = (x - window[0]).astype("f4"), (y - window[1]).astype("f4"), yaw.astype("f4")
        cos, sin = np.cos(yaw), np.sin(yaw)
        middle = self._nodes(x + limits.middle * cos, y + limits.middle * sin)
        poses = np.flatnonzero(self.distance.take(middle) < self._reach)
        if not len(poses):
            return None
        self.probed += len(poses)
        way = (np.broadcast_to(direction, x.shape)[poses] < 0).astype(np.intp)
        x, y, cos, sin = x[poses], y[poses], cos[poses], sin[poses]
        along, across = self._along, self._across.take(way, axis=1)
        x, y = x + along * cos - across * sin, y + along * sin + across * cos
        nodes = self._nodes(x, y)
        edge = self._edge_at.take(nodes)
        near = np.flatnonzero(self.distance.take(nodes) < self._near)
        edge.ravel()[near] = self._nearest_edges(x.take(near), y.take(near))
        dx, dy, radius = self._towards(edge, x, y)
        ahead, left = along + dx * cos + dy * sin, across + dy * cos - dx * sin
        nose, tail = np.float32(limits.nose), np.float32(limits.tail)
        beyond = np.maximum(ahead - nose, tail - ahead)
        rear, taper = self._sides.take(way, axis=1)
        beside = np.abs(left) - rear - taper / (nose - tail) * (_clip(ahead, tail, nose) - tail)
        outside = np.sqrt(np.maximum(beyond, 0) ** 2 + np.maximum(beside, 0) ** 2)
        room = outside + np.minimum(np.maximum(beyond, beside), 0) - radius
        return Contacts(poses, room, ahead, left, beyond, beside)

    def _nodes(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        lattice, scale = self.lattice, np.float32(1 / self.lattice.spacing)
        column = _clip(x * scale + 0.5, 0, int(lattice.columns) - 1).astype(np.intp)
        row = _clip(y * scale + 0.5, 0, int(lattice.rows) - 1).astype(np.intp)
        return np.asarray(row * lattice.columns + column)

    def _nearest_edges(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        assert self._tree is not None
        column, row = (np.rint(value / np.float32(self._fine)).astype(np.int32) for value in (x, y))
        low = (1 << _MEMORY_BITS) - 1
        slot = ((row & low) << _MEMORY_BITS | column & low).astype(np.intp)
        tag = 2 * (((row >> _MEMORY_BITS) << 15) + (column >> _MEMORY_BITS)) + 1
        edges = self._remembered.take(slot)
        unknown = np.flatnonzero(self._tags.take(slot) != tag)
        if len(unknown):
            cells = (tag[unknown].astype(np.int64) << 32) + slot[unknown]
            _, first, same = np.unique(cells, return_index=True, return_inverse=True)
            asked = unknown[first]
            places = self._fine * np.column_stack([column[asked], row[asked]])
            found = self._edge_of[self._tree.query(places)[1]]
            self._tags[slot[asked]], self._remembered[slot[asked]] = tag[asked], found
            edges[unknown] = found[same]
        return edges

    def _towards(self, edge: np.ndarray, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, ...]:
        """The vector from each point to the middle line of its edge, and that edge's radius."""
        x0, y0, cos, sin, length, radius = self._edges.take(edge, axis=1)
        dx, dy = x0 - x, y0 - y
        along = _clip(-(dx * cos + dy * sin), 0, length)
        return dx + along * cos, dy + along * sin, radius


def _clip(values: np.ndarray, low: ArrayLike, high: ArrayLike) -> np.ndarray:
    """`np.clip` has a large overhead."""
    return np.asarray(np.minimum(np.maximum(values, low), high))


def _probes(limits: Limits, way: int) -> np.ndarray:
    """Points on an outline's medial axis: rows (3, n, 1) of ahead, left, and how far inside."""
    nose, tail = limits.nose, limits.tail
    deep = min(limits.footprint.width, nose - tail) / 2
    count = 2 + math.ceil((nose - tail - 2 * deep) / (0.8 * deep))
    row = np.linspace(tail + 0.9 * deep, nose - 0.9 * deep, count)
    probes = [(along, 0.1 * deep * (-1) ** k, deep) for k, along in enumerate(row)]
    for inset in (0.0, 0.4 * deep):
        for side in (1, -1):
            probes.append((nose - inset, side * (limits.front_half[way] - inset), inset))
            probes.append((tail + inset, side * (limits.rear_half[way] - inset), inset))
    return np.array(probes, dtype="f4").T[:, :, None]


def _local_edges(edges: np.ndarray, lattice: Lattice) -> np.ndarray:
    """Rows of x, y, cos, sin, length and radius, cut to the window so that float32 will do."""
    start = edges[:, 0] + 1j * edges[:, 1] - lattice.corner
    along = edges[:, 2] + 1j * edges[:, 3] - lattice.corner - start
    length = np.abs(along)
    unit = along / np.maximum(length, 1e-12)
    foot, reach = (
        -(start * unit.conj()).real,
        2 * lattice.spacing * (lattice.rows + lattice.columns),
    )
    low, high = np.clip(foot - reach, 0, length), np.clip(foot + reach, 0, length)
    start += low * unit
    return np.array([start.real, start.imag, unit.real, unit.imag, high - low, edges[:, 4]], "f4")
