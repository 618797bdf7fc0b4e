"""The planner's goal and world, gathered from files and topics into the odometry's frame."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from copy import deepcopy
from typing import Any

from planner_tracker.messages import seconds
from planner_tracker.messages import world as world_messages
from planner_tracker.messages.masks import apply_update, read_keep_out
from planner_tracker.messages.world import Placement
from planner_tracker.scenario import Goal
from planner_tracker.world import Obstacle, OccupancyGrid, Sensor, World

Lookup = Callable[[str, float], Placement]
"""Where a frame lay in the odometry's frame at a time (0: the latest). Raises ValueError."""
Goals = tuple[Goal, ...]


class FrameMoved(ValueError):
    """Some input's coordinates date from before the odometry's frame moved."""


class _Input:
    """A value in some frame, or the reason why it could not be read."""

    def __init__(self, name: str, frame: str, time: float, read: Callable[[], Any]) -> None:
        self.name, self.frame, self.time = name, frame, time
        self.placed: Any = None
        self.placement: Placement | None = None
        self.problem = ""
        self.void = False
        """Whether the odometry's frame has moved since this was given."""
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
        self._map_message: Any = None
        self._updates: deque[Any] = deque(maxlen=16)
        """The latest, since an update may overtake its grid."""
        self._keep_out: _Input | None = None
        self._scenario: _Input | None = None
        self._sensing_range: float | None = None
        self._obstacles: dict[tuple[str, int], _Input] = {}
        self._move = ("", 0.0)
        """How and when the odometry's frame last moved."""
        self._left_behind: set[Obstacle] = set()
        """The obstacles as they lay before that, which a publisher may go on repeating."""
        self._worlds: dict[bool, World] = {}
        self.map_frame = ""
        """The frame that the planner follows, if any."""
        self._anew = False
        self.informed = False
        """Whether anything has said what is in the way, if only that nothing is."""

    def set_goal(self, read: Callable[[], Goal], frame: str, time: float = 0.0) -> None:
        self.set_goals(lambda: (read(),), frame, time)

    def set_goals(self, read: Callable[[], Goals], frame: str, time: float = 0.0) -> None:
        self._goal, self._anew = self._given("the goal", frame, time, read), True

    def clear_goals(self) -> None:
        self._goal = None

    @property
    def given_goals(self) -> object:
        """Another object each time that goals are given."""
        return self._goal

    def set_scenario(self, world: World, sensing_range: float | None, frame: str) -> None:
        """Take a scenario's map, and its obstacles as they come within `sensing_range`."""
        self._scenario = _Input("the scenario", frame, 0.0, lambda: world.obstacles)
        self._sensing_range, self.informed = sensing_range, True
        if grid := world.grid:
            self.set_map(lambda: grid, frame)

    def set_map(self, read: Callable[[], OccupancyGrid], frame: str) -> None:
        self._map, self.informed = _Input("the map", frame, 0.0, read), True
        self._map_message = None

    def take_map(self, message: Any) -> None:
        """Replace the map by a nav_msgs/OccupancyGrid, unless that only repeats it."""
        stamp, is_first = seconds(message.header.stamp), self._map_message is None
        self._replace_map(message)
        for update in self._updates:
            if (stamp or is_first) and seconds(update.header.stamp) > stamp:
                self._update_map(update)

    def _replace_map(self, message: Any) -> None:
        info, frame = message.info, message.header.frame_id
        content = (frame, info.width, info.resolution, info.origin, message.data.tobytes())
        if content != self._map_content:
            self._map_content = content
            self.set_map(lambda: world_messages.read_grid(message, *self._thresholds), frame)
        self._map_message = message

    def take_map_update(self, update: Any) -> None:
        """Change part of the last map that came on the topic, unless that is the newer."""
        self._updates.append(update)
        self._update_map(update)

    def _update_map(self, update: Any) -> None:
        grid, before = self._map_message, self._map
        if (
            grid is None
            or before is None
            or 0 < seconds(update.header.stamp) < seconds(grid.header.stamp)
        ):
            return
        try:
            if apply_update(grid := deepcopy(grid), update):
                self._replace_map(grid)
        except ValueError as error:
            before.problem, self._map_message, self._map_content = str(error), None, ()
        assert self._map is not None
        self._map.void = before.void  # The rest of it is as old as it was.

    def take_keep_out(self, message: Any) -> None:
        frame = message.header.frame_id
        self._keep_out = _Input("the keep-out mask", frame, 0.0, lambda: read_keep_out(message))

    def take_obstacles(self, message: Any) -> None:
        """Apply a MarkerArray as RViz would, except that no marker ever expires."""
        self.informed = True
        world_messages.apply_markers(self._obstacles, message, self._marker)

    def _marker(self, marker: Any) -> _Input:
        name, header = f"obstacle {marker.id} of namespace {marker.ns!r}", marker.header
        return self._given(
            name,
            header.frame_id,
            seconds(header.stamp),
            lambda: world_messages.read_obstacle(marker),
        )

    def _given(self, name: str, frame: str, time: float, read: Callable[[], Any]) -> _Input:
        entry = _Input(name, frame, time, read)
        entry.void = 0 < time < self._move[1]  # It was on its way when the frame moved.
        return entry

    def frame_moved(self, cause: str, time: float) -> None:
        """Use nothing that has been given, until it is given anew or confirmed."""
        self._move = (cause, time)
        self._left_behind.update(entry.placed for entry in self._obstacles.values() if entry.placed)
        for entry in self._inputs():
            entry.void = True

    def forget_time(self) -> None:
        """The clock went back, so a stamp no longer shows that an input is older than a move."""
        self._move = (self._move[0], 0.0)
        self._updates.clear()

    def confirm_frame(self) -> bool:
        """Use all inputs again, with files and the map placed anew. False if none was void."""
        waited = bool(self._void(self._inputs()))
        self._move, self._left_behind, self._anew = ("", 0.0), set(), self._anew or waited
        if self._goal is not None and self._goal.void and not self._goal.time:
            self._goal.placed = self._goal.placement = None
        for entry in self._inputs():
            entry.void = False
        return waited

    def _inputs(self) -> list[_Input]:
        single = (self._goal, self._scenario, self._map, self._keep_out)
        return [*filter(None, single), *self._obstacles.values()]

    def _void(self, entries: list[_Input]) -> list[_Input]:
        repeated = {id(e) for e in self._obstacles.values() if e.placed in self._left_behind}
        return [entry for entry in entries if entry.void or id(entry) in repeated]

    def _require_current(self, entries: list[_Input]) -> None:
        if self._move[0] and self._void(entries):
            names = [entry.name for entry in self._void(self._inputs())]
            more = f" and {len(names) - 4} more" * (len(names) > 4)
            raise FrameMoved(
                f"{self._move[0]}, so these may be elsewhere now: {', '.join(names[:4])}{more}. "
                "Send them at their new coordinates, or call `confirm_frame` if the old ones hold"
            )

    def goals(self) -> Goals:
        """The same object until new goals come. Raises ValueError for one that is refused."""
        if self._goal is None:
            return ()
        self._require_current([self._goal])
        return self._goal.place(self._lookup, lambda at, goals: tuple(map(at.goal, goals)), False)

    def goal(self) -> Goal | None:
        """The last of `goals`."""
        return next(reversed(self.goals()), None)

    def mapped_goals(self) -> Goals:
        """The goals as they were given, if that was in `map_frame` and they are plain squares."""
        goal = self._goal
        if goal is None or goal.problem or not self._is_mapped(goal):
            return ()
        return goal.value if all(type(one) is Goal for one in goal.value) else ()

    def _is_mapped(self, entry: _Input) -> bool:
        return bool(self.map_frame) and entry.frame.lstrip("/") == self.map_frame

    def world(self, x: float, y: float, mapped: bool = False) -> World:
        """All that is known from (x, y): the same object until that changes. Raises ValueError.

        What is in `map_frame` is left out. `mapped` gives only that, in its own frame.
        """
        lookup, anew = _in_place if mapped else self._lookup, self._anew
        given = [e for e in self._inputs() if e is not self._goal and self._is_mapped(e) == mapped]
        self._require_current(given)
        the_map, scenario, keep_out = (
            entry if entry and self._is_mapped(entry) == mapped else None
            for entry in (self._map, self._scenario, self._keep_out)
        )
        grid = the_map.place(lookup, Placement.grid, anew) if the_map else None
        obstacles: tuple[Obstacle, ...] = ()
        if scenario:
            obstacles = scenario.place(lookup, self._sensor, anew).sense(x, y).obstacles
        if keep_out:
            obstacles += keep_out.place(
                lookup, lambda at, zones: tuple(map(at.obstacle, zones)), anew
            )
        obstacles += tuple(
            entry.place(lookup, Placement.obstacle, False)
            for entry in self._obstacles.values()
            if self._is_mapped(entry) == mapped
        )
        self._require_current(given)  # Now that new obstacles are placed.
        self._anew &= mapped
        last = self._worlds.get(mapped)
        if last is None or last.grid is not grid or last.obstacles != obstacles:
            self._worlds[mapped] = World(obstacles, grid)
        return self._worlds[mapped]

    def _sensor(self, placement: Placement, obstacles: tuple[Obstacle, ...]) -> Sensor:
        return Sensor(World(map(placement.obstacle, obstacles)), self._sensing_range)


def _in_place(frame: str, time: float) -> Placement:
    return Placement()
