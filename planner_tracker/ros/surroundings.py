"""The planner's goal and world, gathered from files and topics into the odometry's frame."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

from planner_tracker.messages import seconds
from planner_tracker.messages import world as world_messages
from planner_tracker.messages.world import ADD, DELETE, DELETE_ALL, Placement
from planner_tracker.scenario import Goal
from planner_tracker.world import Obstacle, OccupancyGrid, Sensor, World

Lookup = Callable[[str, float], Placement]
"""Where a frame lay in the odometry's frame at a time (0: the latest). Raises ValueError."""


class _Input:
    """A value in some frame, or the reason why it could not be read."""

    def __init__(self, name: str, frame: str, time: float, read: Callable[[], Any]) -> None:
        self.name, self.frame, self.time = name, frame, time
        self.placed: Any = None
        self.placement: Placement | None = None
        self.problem = ""
        try:
            self.value = read()
        except ValueError as error:
            self.problem = str(error)

    def place(self, lookup: Lookup, move: Callable[[Placement, Any], Any], anew: bool) -> Any:
        """The value in the odometry's frame. Raises ValueError, naming this input."""
        try:
            if self.problem:
                raise ValueError(self.problem)
            if self.placed is None or anew:
                placement = lookup(self.frame, self.time)
                if placement != self.placement:
                    self.placed, self.placement = move(placement, self.value), placement
        except ValueError as error:
            raise ValueError(f"{self.name} is refused: {error}") from None
        return self.placed


class Surroundings:
    """Keeps the latest of each input. One that cannot be used blocks all, until it is replaced.

    Goals and obstacles are placed once, as of their stamp. The map and the scenario are placed
    again with each new goal, since the odometry's frame drifts against theirs.
    """

    def __init__(self, lookup: Lookup, unknown_is_free: bool = False, free_up_to: int = 0) -> None:
        self._lookup = lookup
        self._thresholds = (unknown_is_free, free_up_to)
        self._goal: _Input | None = None
        self._map: _Input | None = None
        self._map_content: tuple[Any, ...] = ()
        self._scenario: _Input | None = None
        self._sensing_range: float | None = None
        self._obstacles: dict[Hashable, _Input] = {}
        self._world: World | None = None
        self._anew = False
        self.informed = False
        """Whether anything has said what is in the way, if only that nothing is."""

    def set_goal(self, read: Callable[[], Goal], frame: str, time: float = 0.0) -> None:
        self._goal, self._anew = _Input("the goal", frame, time, read), True

    def set_scenario(self, world: World, sensing_range: float | None, frame: str) -> None:
        """Take a scenario's map, and its obstacles as they come within `sensing_range`."""
        self._scenario = _Input("the scenario", frame, 0.0, lambda: world.obstacles)
        self._sensing_range, self.informed = sensing_range, True
        if grid := world.grid:
            self.set_map(lambda: grid, frame)

    def set_map(self, read: Callable[[], OccupancyGrid], frame: str) -> None:
        self._map, self.informed = _Input("the map", frame, 0.0, read), True

    def take_map(self, message: Any) -> None:
        """Replace the map by a nav_msgs/OccupancyGrid, unless that only repeats it."""
        info, frame = message.info, message.header.frame_id
        content = (frame, info.width, info.resolution, info.origin, message.data.tobytes())
        if content != self._map_content:
            self._map_content = content
            self.set_map(lambda: world_messages.read_grid(message, *self._thresholds), frame)

    def take_obstacles(self, message: Any) -> None:
        """Apply a MarkerArray as RViz would, except that no marker ever expires."""
        self.informed = True
        for marker in message.markers:
            key = (marker.ns, marker.id)
            if marker.action == DELETE_ALL:
                self._obstacles.clear()
            elif marker.action == DELETE:
                self._obstacles.pop(key, None)
            elif marker.action == ADD:
                self._obstacles[key] = _Input(
                    f"obstacle {marker.id} of namespace {marker.ns!r}",
                    marker.header.frame_id,
                    seconds(marker.header.stamp),
                    lambda marker=marker: world_messages.read_obstacle(marker),  # type: ignore[misc]
                )

    def goal(self) -> Goal | None:
        """The same object until a new goal comes. Raises ValueError for one that is refused."""
        return self._goal.place(self._lookup, Placement.goal, False) if self._goal else None

    def world(self, x: float, y: float) -> World:
        """All that is known from (x, y): the same object until that changes. Raises ValueError."""
        lookup, anew = self._lookup, self._anew
        grid = self._map.place(lookup, Placement.grid, anew) if self._map else None
        obstacles: tuple[Obstacle, ...] = ()
        if self._scenario:
            obstacles = self._scenario.place(lookup, self._sensor, anew).sense(x, y).obstacles
        obstacles += tuple(
            entry.place(lookup, Placement.obstacle, False) for entry in self._obstacles.values()
        )
        self._anew = False
        if (
            self._world is None
            or self._world.grid is not grid
            or self._world.obstacles != obstacles
        ):
            self._world = World(obstacles, grid)
        return self._world

    def _sensor(self, placement: Placement, obstacles: tuple[Obstacle, ...]) -> Sensor:
        return Sensor(World(map(placement.obstacle, obstacles)), self._sensing_range)
