"""The `LaserScan` topics, and the planner that drives by them."""

from __future__ import annotations

import math
from dataclasses import fields, replace
from functools import partial
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy

from planner_tracker import messages
from planner_tracker.errors import InputError
from planner_tracker.messages.scans import Mount, read_scan
from planner_tracker.motion.options import PlannerOptions
from planner_tracker.planning.planner import Planner
from planner_tracker.planning.seeing import SeeingPlanner
from planner_tracker.ros.frames import Frames
from planner_tracker.ros.inputs.odometry import Sample
from planner_tracker.ros.node import Base
from planner_tracker.scenario import Scenario
from planner_tracker.world.scans import ScanTrust

SENSOR = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
READING_TIME = 0.01
"""Seconds of a planning step that each topic's waiting scans may take."""
_TRUST = {"timeout": "scan_timeout"}
"""The parameters that are not named as in a scenario's `lidar`."""


class ScanInput:
    """Raises InputError for parameters that do not fit together. With no topics it does nothing."""

    def __init__(self, node: Base, frames: Frames, scenario: Scenario | None) -> None:
        self._node, self._frames, settings = node, frames, node.settings
        lidar = scenario.lidar if scenario else None
        self.topics = settings["scans"].replace(",", " ").split() or [messages.SCAN] * bool(lidar)
        usual = ScanTrust()
        names = {one.name: _TRUST.get(one.name, one.name) for one in fields(usual)}
        given = {k: settings[n] for k, n in names.items() if settings[n] != getattr(usual, k)}
        self.trust = replace(lidar.trust if lidar else usual, **given)
        self._speed = max(settings["obstacle_speed"], scenario.obstacle_speed if scenario else 0)
        self._reading = {
            "field_of_view": min(settings["scan_field_of_view"] or math.tau, math.tau),
            "zero_is_clear": float(
                settings["zero_is_clear"] or bool(lidar and lidar.zero_is_clear)
            ),
            "in_order": float(settings["beams_in_order"] or not settings["scans"]),
        }
        self._mounts = self._given_mounts(settings["scan_poses"])
        """By topic, from the rear axle, where parameters or the scenario say."""
        if lidar and not settings["scans"] and not self._mounts:
            self._mounts = {messages.SCAN: Mount(lidar.x, lidar.y, lidar.yaw)}
        if not self.topics:
            needing = [names[name] for name in given if "drift" not in name]
            needing += ["obstacle_speed", "zero_is_clear", "beams_in_order"]
            needing += ["scan_field_of_view", "scan_poses"]
            for name in needing:
                if settings[name]:
                    raise self._error(f"{name}: needs a topic in `scans`")
        self._used: dict[str, Mount] = {}
        self._inlets: dict[str, Any] = {}
        self._child = ""

    def planner(self, certificate: Any, options: PlannerOptions) -> Planner:
        """Make the planner, and begin to listen."""
        if not self.topics:
            return Planner(certificate, options)
        planner = SeeingPlanner(certificate, options, self.trust, self._speed)
        self._sight = planner.sight
        for topic in self.topics:
            self._sight.sources.add(f"`{topic}`")
            take = partial(self._take, topic)
            self._inlets[topic] = self._node.listen(topic, take, SENSOR, like=messages.SCAN)
        return planner

    def take_sample(self, sample: Sample) -> None:
        self._child = sample.message.child_frame_id or "base_link"

    def catch_up(self) -> None:
        """Before a step: read what waits, so that the newest scan counts."""
        for topic, inlet in self._inlets.items():
            inlet.catch_up(READING_TIME)
            if inlet.mismatch and not inlet.publishers:
                self._sight.refuse(f"`{topic}`", inlet.mismatch)

    def values(self) -> dict[str, object]:
        """For the diagnostics, from which `audit` places the scans."""
        values: dict[str, object] = {
            f"scanner {self._node.resolve_topic_name(topic)}": mount
            for topic, mount in self._used.items()
        }
        figures = (self.trust.timeout, self._speed, self.trust.contact_speed)
        return {**values, "scan_limits": " ".join(map(str, figures))} if values else {}

    def _take(self, topic: str, message: Any) -> None:
        source = f"`{topic}`"
        try:
            mount = self._mounts.get(topic) or self._found_mount(message.header.frame_id)
            if mount is None:
                return
            mount = mount._replace(**self._reading)
            self._sight.take(scan := read_scan(message, mount, source))
        except ValueError as error:
            self._sight.refuse(source, str(error))
            return
        if topic not in self._used:
            for sentence in self._sight.assumptions(scan):
                self._node.get_logger().info(sentence)
        self._used[topic] = mount

    def _found_mount(self, frame: str) -> Mount | None:
        """None until the odometry has named the vehicle's frame."""
        if not self._child:
            return None
        if frame.lstrip("/") == self._child.lstrip("/"):
            return self._from_axle(Mount())
        try:
            found = self._frames.transform(self._child, frame).transform
        except ValueError as error:
            raise ValueError(f"{error}; give its place in `scan_poses`") from None
        return self._from_axle(Mount.read(found.translation, found.rotation))

    def _from_axle(self, mount: Mount) -> Mount:
        ahead, left = self._node.reference_offset
        return mount._replace(x=mount.x - ahead, y=mount.y - left)

    def _given_mounts(self, text: str) -> dict[str, Mount]:
        entries = [entry.replace(",", " ").split() for entry in text.split(";") if entry.strip()]
        if entries and len(entries) != len(self.topics):
            counts = f"has {len(entries)} places for the {len(self.topics)} topics of `scans`"
            raise self._error(f"scan_poses: {counts}; put `;` between places")
        mounts = {}
        for topic, words in zip(self.topics, entries, strict=False):
            inverted = words[-1] == "inverted"
            try:
                x, y, yaw = map(float, words[: len(words) - inverted])
                if not (math.isfinite(x + y) and abs(yaw) <= 6.3):
                    raise ValueError
            except ValueError:
                expected = "expected `x y yaw` in metres and radians, and then maybe `inverted`"
                raise self._error(f"scan_poses: {expected}; found {' '.join(words)!r}") from None
            mounts[topic] = self._from_axle(Mount(x, y, yaw, -1.0 if inverted else 1.0))
        return mounts

    def _error(self, cause: str) -> InputError:
        return InputError(f"parameters of {self._node.get_fully_qualified_name()}: {cause}")
