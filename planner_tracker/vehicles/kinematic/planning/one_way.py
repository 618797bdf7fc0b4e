"""Surroundings that differ with the direction of travel, for a lidar that does not look behind."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from planner_tracker.motion.lattice import Lattice
from planner_tracker.vehicles.kinematic.planning.limits import Limits
from planner_tracker.vehicles.kinematic.planning.surroundings import Contacts, Surroundings
from planner_tracker.world import World


class OneWaySurroundings(Surroundings):
    """Looks up each direction of `World.unseen` in that direction's own world."""

    def __init__(self, world: World, lattice: Lattice, limits: Limits) -> None:
        super().__init__(world, lattice, limits)
        self._ways = {
            way: Surroundings(own, lattice, limits) if own else None
            for way, own in world.unseen.items()
        }

    def room(
        self, x: np.ndarray, y: np.ndarray, yaw: np.ndarray, direction: ArrayLike
    ) -> np.ndarray:
        room, ways = np.full(len(x), -self.enough), np.broadcast_to(direction, x.shape)
        for way, which in ((1, ways >= 0), (-1, ways < 0)):
            if which.any() and (around := self._of(way)):
                room[which] = Surroundings.room(around, x[which], y[which], yaw[which], way)
        return room

    def contacts(
        self, x: np.ndarray, y: np.ndarray, yaw: np.ndarray, direction: ArrayLike
    ) -> Contacts | None:
        around = self._of(-1 if np.min(direction) < 0 else 1) or self
        return Surroundings.contacts(around, x, y, yaw, direction)

    def _of(self, way: int) -> Surroundings | None:
        """Prepared only when it is asked for, which a route that goes forwards never does."""
        around = self._ways.get(way, self)
        for _ in around.prepare() if around and around is not self else ():
            pass
        return around


def surroundings_of(world: World, lattice: Lattice, limits: Limits) -> Surroundings:
    return (OneWaySurroundings if world.unseen else Surroundings)(world, lattice, limits)
