"""What every node shares: parameters, time, diagnostics, and an orderly start and end."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Callable, Mapping
from typing import Any

import rclpy
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from planner_tracker import messages
from planner_tracker.certificate import load_for_driving
from planner_tracker.errors import InputError, Refusal
from planner_tracker.messages import NodeStatus
from planner_tracker.ros import parameter_files, parameters
from planner_tracker.ros.inputs.inlet import Inlet
from planner_tracker.ros.interfaces import RELIABLE, make, message_class
from planner_tracker.ros.lifecycle import Managed
from planner_tracker.ros.processes import PARENT_VARIABLE
from planner_tracker.scenario import Scenario, load_scenario
from planner_tracker.vehicles.seam import model_of

HEARTBEAT = 0.5
"""Seconds of wall time between calls of `Base.heartbeat`."""


class Base(Managed):
    """A node whose parameters are the table `parameters.TABLES[role]`."""

    def __init__(self, role: str) -> None:
        managed = any(entry.name == "autostart" for entry in parameters.TABLES[role])
        super().__init__(role, managed, automatically_declare_parameters_from_overrides=True)
        self.role = role
        self.settings = self._declare_settings()
        self.reference_offset = [0.0, 0.0]
        """Metres ahead and left in the odometry's child frame, once a certificate is loaded."""
        self.stopping = False
        self._inlets: list[Inlet] = []
        self.exit_status = 0
        self.steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._diagnostics = self.publisher(messages.DIAGNOSTICS)
        self._logged_state = ""
        self._parent = os.environ.get(PARENT_VARIABLE)
        # This also wakes the executor, without which Python would never handle a signal.
        self.create_timer(HEARTBEAT, self._beat, clock=self.steady_clock)

    def _declare_settings(self) -> dict[str, Any]:
        """Read the given values as people type them, then declare each with its proper type."""
        given = {name: found.value for name, found in self.get_parameters_by_prefix("").items()}
        settings, unused = parameters.read(self.role, given, self.get_fully_qualified_name())
        for name in unused:
            self.get_logger().warning(f"parameter {name} means nothing to this node")
        for entry in parameters.TABLES[self.role]:
            if entry.name in given:
                self.undeclare_parameter(entry.name)
            value = settings[entry.name]
            self.declare_parameter(entry.name, value, _descriptor(entry), ignore_override=True)
        return settings

    @property
    def centre_of_mass(self) -> list[float]:
        return [self.settings.get(f"centre_of_mass_{axis}", 0.0) for axis in "xy"]

    def load_certificate(self) -> Any:
        path = parameters.locate(self.settings["certificate"], "certificates", ".json")
        certificate = load_for_driving(path, self.settings["allow_approximate"])
        model, source = model_of(certificate), self.get_fully_qualified_name()
        self.reference_offset = parameters.reference_offset(
            self.settings, model.reference_point, source, model.reference_offset
        )
        return certificate

    def load_scenario(self) -> Scenario:
        scenario = load_scenario(parameters.locate(self.settings["scenario"], "scenarios", ".yaml"))
        for warning in scenario.warnings:
            self.get_logger().warning(warning)
        return scenario

    def publisher(self, topic: str, qos: Any = RELIABLE) -> Any:
        return self.create_publisher(message_class(messages.TYPES[topic]), topic, qos)

    def subscribe(self, topic: str, callback: Callable[[Any], None], qos: Any = RELIABLE) -> Any:
        return self.create_subscription(message_class(messages.TYPES[topic]), topic, callback, qos)

    def listen(
        self, topic: str, callback: Callable[[Any], None], qos: Any = RELIABLE, like: str = ""
    ) -> Inlet:
        """Subscribe to a topic of other software, whatever quality of service that offers.

        One that the user has named has the type of the topic `like`.
        """
        self._inlets.append(Inlet(self, topic, callback, qos, like))
        return self._inlets[-1]

    @property
    def simulated(self) -> bool:
        """Whether this node follows `/clock`."""
        return bool(self.get_parameter("use_sim_time").value)

    def now(self) -> float:
        """ROS time in seconds: simulated with `use_sim_time`, and the system's otherwise."""
        return float(self.get_clock().now().nanoseconds / 10**9)

    def stop_following_the_clock(self) -> None:
        """For the node that publishes `/clock`, which has no use for its own messages."""
        self.set_parameters([Parameter("use_sim_time", value=False)])

    def every(self, period: float, callback: Callable[[], None]) -> None:
        """Call back each `period` seconds, also after someone sets the system's clock back."""
        self.create_timer(period, callback, clock=None if self.simulated else self.steady_clock)

    def report(
        self, time: float, level: int, state: str, message: str, values: Mapping[str, object]
    ) -> None:
        """Publish this node's state on /diagnostics, and log it if it is a new one."""
        texts = {"role": self.role, **{key: str(value) for key, value in values.items()}}
        status = NodeStatus(self.get_fully_qualified_name(), level, state, message, texts)
        self._diagnostics.publish(messages.status_message(make, time, status))
        if state != self._logged_state:
            self._logged_state = state
            # rclpy wants one call site for each severity.
            if level == messages.ERROR:
                self.get_logger().error(f"{state}: {message}")
            elif level == messages.WARN:
                self.get_logger().warning(f"{state}: {message}")
            else:
                self.get_logger().info(f"{state}: {message}")

    def peers(self, diagnostics: Any) -> dict[str, NodeStatus]:
        """By role, the entries of a DiagnosticArray that come from this node's namespace."""
        return {
            status.values.get("role", ""): status
            for status in messages.read_status(diagnostics)
            if status.node.rpartition("/")[0] == self.get_namespace().rstrip("/")
        }

    def _beat(self) -> None:
        if self._parent is not None and self._parent != str(os.getppid()):
            self.stopping = True
        for inlet in self._inlets:
            inlet.look()
        self.heartbeat()

    def heartbeat(self) -> None:
        """Called on wall time, whatever the ROS clock does."""

    def work(self) -> None:
        """Run until `stopping` is set."""
        while not self.stopping:
            self.executor.spin_once()

    def finish(self) -> None:
        """Called once at the end, also after an error, while publishing still works."""


def _descriptor(entry: parameters.Parameter) -> Any:
    descriptor = ParameterDescriptor(
        description=entry.description + (f" [{entry.unit}]" if entry.unit else ""),
        additional_constraints=entry.constraint,
        read_only=True,
    )
    if entry.limits and isinstance(entry.default, float):
        low, high = map(float, entry.limits)
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    elif entry.limits and isinstance(entry.default, int):
        low, high = map(int, entry.limits)
        descriptor.integer_range = [IntegerRange(from_value=low, to_value=high, step=1)]
    return descriptor


def main(node_class: Callable[[], Base]) -> int:
    """Run a node until it is done or told to end, and return the exit status."""
    node = None
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        if node is not None:
            node.stopping = True

    # rclpy's own handlers shut the context down, and a last command could not be sent.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, interrupt)
    try:
        with parameter_files.in_utf8(sys.argv) as arguments:
            rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except (InputError, RuntimeError) as error:
        plainer = "" if isinstance(error, InputError) else parameter_files.explanation(sys.argv)
        print(f"error: {error}{plainer}", file=sys.stderr)
        return 2
    try:
        node = node_class()
        node.stopping |= interrupted
        if node.settings.get("autostart", True):
            node.start_by_itself()
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        try:
            node.work()
        finally:
            node.finish()
            node.destroy_node()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except Refusal as refusal:
        print(refusal, file=sys.stderr)
        return 1
    finally:
        rclpy.try_shutdown()
    return node.exit_status
