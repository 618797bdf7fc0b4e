"""`map` → `odom` on tf, for a planner that is to follow it."""

from __future__ import annotations

from typing import Any

from planner_tracker import messages
from planner_tracker.errors import InputError
from planner_tracker.messages.world import Placement
from planner_tracker.planning.following import MapFollower
from planner_tracker.planning.planner import Planner
from planner_tracker.ros.frames import Frames
from planner_tracker.ros.node import Base
from planner_tracker.ros.surroundings import Surroundings
from planner_tracker.world.scans import ScanTrust

MAX_AGE = 3.0
"""Seconds after which the localiser's last transform no longer counts, and by which it may be
dated ahead, as AMCL's is by its `transform_tolerance`."""


class LocalisationInput:
    """Gives the planner its world. With `map_frame`, what is in that frame moves with it."""

    def __init__(
        self,
        node: Base,
        frames: Frames,
        surroundings: Surroundings,
        certificate: Any,
        trust: ScanTrust,
    ) -> None:
        self._frames, self._surroundings = frames, surroundings
        self._frame = surroundings.map_frame = node.settings["map_frame"].lstrip("/")
        self._placed = False
        try:
            self._follower = MapFollower(certificate, trust) if self._frame else None
        except InputError as error:
            where = f"parameters of {node.get_fully_qualified_name()}"
            raise InputError(f"{where}: map_frame: {error}") from None

    def give_world(self, planner: Planner, now: float, x: float, y: float) -> None:
        """Raises ValueError if an input is refused, or the map's frame is not known."""
        follower, surroundings, self._placed = self._follower, self._surroundings, False
        if follower is None:
            planner.set_world(surroundings.world(x, y))
            return
        follower.follow(self._placement(now), x, y)
        mapped = surroundings.world(*follower.in_map(x, y), mapped=True)
        follower.serve(planner, mapped, surroundings.world(x, y))
        self._placed = True

    def _placement(self, now: float) -> Placement:
        found = self._frames.transform(self._frames.odometry, self._frame)
        stamp, name = messages.seconds(found.header.stamp), f"the transform to {self._frame!r}"
        if stamp and now - stamp > MAX_AGE:
            raise ValueError(f"{name} is {now - stamp:.1f} s old")
        if stamp - now > MAX_AGE:
            self._frames.forget()  # It would stay tf2's latest, whatever came after it.
            raise ValueError(f"{name} is stamped {stamp - now:.1f} s ahead, as if on another clock")
        try:
            return Placement.read(found.transform.translation, found.transform.rotation)
        except ValueError as error:
            raise ValueError(f"{name} is refused: {error}") from None

    def move_goals(self, planner: Planner) -> None:
        goals = self._surroundings.mapped_goals()
        if self._follower and self._placed and planner.goals and goals:
            planner.move_goals(map(self._follower.goal, goals[-len(planner.goals) :]))

    def review(self, planner: Planner, now: float) -> None:
        if self._follower and self._placed:
            self._follower.review(planner, now)
