"""A simulated sensor, which reveals a scenario's obstacles as the vehicle comes near them."""

from __future__ import annotations

import numpy as np
import shapely

from planner_tracker.world.world import World


class Sensor:
    """Reveals a whole obstacle once any part is within range of the centre of mass, and keeps it.

    The map is known from the start. With no range, so is everything else.
    """

    def __init__(self, world: World, sensing_range: float | None) -> None:
        self._world, self._range = world, sensing_range
        self._cores = np.array([obstacle.core for obstacle in world.obstacles], dtype=object)
        self._radii = np.array([obstacle.radius for obstacle in world.obstacles])
        x0, y0, x1, y1 = shapely.bounds(self._cores).reshape(-1, 4).T
        grown = self._radii + (sensing_range or 0.0)
        self._tree = shapely.STRtree(shapely.box(x0 - grown, y0 - grown, x1 + grown, y1 + grown))
        self._seen = np.zeros(len(self._cores), dtype=bool)
        self.known = world if sensing_range is None else World((), world.grid)

    def sense(self, x: float, y: float) -> World:
        """The world as known from here: the same object as before unless something new is seen."""
        if self._range is not None:
            hidden = np.sort(self._tree.query(shapely.Point(x, y)))
            hidden = hidden[~self._seen[hidden]]
            apart = shapely.distance(shapely.Point(x, y), self._cores[hidden]) - self._radii[hidden]
            new = hidden[apart <= self._range]
            if len(new):
                self._seen[new] = True
                found = tuple(self._world.obstacles[number] for number in new)
                self.known = World(self.known.obstacles + found, self._world.grid)
        return self.known
