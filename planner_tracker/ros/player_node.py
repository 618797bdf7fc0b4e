"""The player node: feeds a bag's odometry and plans to a tracker, on the bag's own time."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from rclpy.duration import Duration
from rclpy.serialization import deserialize_message

from planner_tracker import messages
from planner_tracker.bags.playback import in_trackers_order
from planner_tracker.bags.reader import BagReader
from planner_tracker.bags.records import Record
from planner_tracker.errors import InputError, Refusal
from planner_tracker.ros.interfaces import LATCHED, RELIABLE, message_class
from planner_tracker.ros.node import Base
from planner_tracker.ros.pacing import Pacer

TOLERANCE = 1e-9
"""Radians, and m/s or m/s², within which two commands are the same."""
CLOCK_STEP = 0.05
"""The longest step of the clock in seconds, so that the tracker sees a gap go by."""


class PlayerNode(Base):
    """Waits for the answer to each odometry message, and compares it with the recorded one.

    It exits at the end of the bag: with 0 if no command differs, and otherwise with 1.
    """

    def __init__(self) -> None:
        super().__init__("player")
        settings = self.settings
        if not settings["bag"]:
            raise InputError(f"parameters of {self.get_fully_qualified_name()}: bag: missing")
        self._bag = bag = BagReader(Path(settings["bag"]).expanduser())
        namespace, types = settings["bag_namespace"] or None, messages.TYPES
        plans = bag.find(messages.PLAN, types[messages.PLAN], namespace)
        namespace = plans.rpartition("/")[0]
        odometry = bag.find(settings["bag_odometry"], types[messages.ODOMETRY], namespace)
        bag.require_messages(odometry)
        self._topics = {
            plans: messages.PLAN,
            odometry: messages.ODOMETRY,
            f"{namespace}/{messages.COMMAND}": messages.COMMAND,
        }
        scans = [t.name for t in bag.topics.values() if t.msgtype == types[messages.SCAN]]
        scans = [name for name in scans if name.startswith(f"{namespace}/")]
        self._topics.update(dict.fromkeys(scans, messages.SCAN))
        kind = message_class(types[messages.SCAN])
        self._scans = {
            name: self.create_publisher(kind, name.removeprefix(f"{namespace}/"), RELIABLE)
            for name in scans
        }
        self.stop_following_the_clock()
        self._pacer = Pacer(self)
        self._time = -math.inf
        self._answers: dict[float, messages.Actuation] = {}
        """The latest answers of the tracker, by the stamp of their odometry."""
        self._connected = False
        self._compared = self._different = 0
        self._first_difference = ""

        self._plans = self.publisher(messages.PLAN, LATCHED)
        self._odometry = self.publisher(messages.ODOMETRY)
        self.subscribe(messages.COMMAND, self._on_command)

    def _on_command(self, message: Any) -> None:
        command = messages.read_command(message)
        if command.answers_odometry:
            self._answers.setdefault(command.stamp, command)
            if len(self._answers) > 1000:
                del self._answers[next(iter(self._answers))]

    def work(self) -> None:
        def ready() -> bool:
            return all(p.get_subscription_count() for p in (self._plans, self._odometry))

        if not self._pacer.wait(ready, self.settings["start_patience"]) and not self.stopping:
            raise Refusal("no tracker appeared to replay the bag through")
        while not self.stopping:
            self._play_once()
            self.stopping |= not self.settings["loop"]

    def _play_once(self) -> None:
        self._time = -math.inf
        self._answers.clear()
        for record in in_trackers_order(self._bag.messages(self._topics), self._topics):
            if self.stopping:
                return
            self._advance(record.time_ns / 10**9)
            try:
                self._play(record)
            except ValueError as error:
                self.get_logger().warning(f"{record.topic.name} at {self._time:.3f} s: {error}")

    def _advance(self, time: float) -> None:
        while self._time < time and not self.stopping:
            step = time - self._time
            if math.isfinite(step):
                self._pacer.pace(min(step, CLOCK_STEP))
            self._time = self._time + CLOCK_STEP if CLOCK_STEP < step < 60 else time
            self._pacer.tell(self._time)

    def _play(self, record: Record) -> None:
        topic = self._topics[record.topic.name]
        try:
            message = deserialize_message(bytes(record.data), message_class(messages.TYPES[topic]))
        except RuntimeError:
            raise ValueError("the message is damaged") from None
        if topic == messages.COMMAND:
            self._compare(messages.read_command(message))
        elif topic == messages.SCAN:
            self._scans[record.topic.name].publish(message)
        elif topic == messages.PLAN:
            self._plans.publish(message)
            if not self._connected:  # The tracker may not have discovered this publisher yet.
                self._plans.wait_for_all_acked(Duration(seconds=self.settings["patience"]))
                self._connected = True
        else:
            self._ask(message)

    def _ask(self, odometry: Any) -> None:
        stamp, state = messages.read_odometry(odometry)

        def send() -> None:
            self._pacer.tell(self._time)
            self._odometry.publish(odometry)

        self._odometry.publish(odometry)
        # The tracker answers neither a sample that is out of order nor one that is not finite.
        expected = math.isfinite(sum(state)) and stamp > next(reversed(self._answers), -math.inf)
        patience = self.settings["patience"] if expected else 0.0
        answered = self._pacer.wait(lambda: stamp in self._answers, patience, send)
        if patience and not (answered or self.stopping):
            raise Refusal(f"the tracker did not answer the odometry at {stamp:.3f} s")

    def _compare(self, recorded: messages.Actuation) -> None:
        replayed = self._answers.get(recorded.stamp)
        if replayed is None or not recorded.answers_odometry:
            return
        self._compared += 1
        steering = replayed.steering - recorded.steering
        drive, unit = replayed.acceleration - recorded.acceleration, "m/s²"
        if recorded.speed is not None:
            drive, unit = (replayed.speed or 0.0) - recorded.speed, "m/s"
        if not max(abs(steering), abs(drive)) <= TOLERANCE:
            self._different += 1
            self._first_difference = self._first_difference or (
                f"; the first at {recorded.stamp:.3f} s, "
                f"by {steering:.3g} rad and {drive:.3g} {unit}"
            )

    def finish(self) -> None:
        for warning in self._bag.warnings:
            self.get_logger().warning(warning)
        self._bag.close()
        print(
            f"compared {self._compared} commands with the recorded ones: "
            f"{self._different} differ{self._first_difference}",
            flush=True,
        )
        self.exit_status = 1 if self._different else 0
