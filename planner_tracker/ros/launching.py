"""What the launch files share. Only they import this module, and with it `launch`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ament_index_python import get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from planner_tracker.reading.fields import Fields
from planner_tracker.reading.files import shipped
from planner_tracker.ros.parameters import TABLES

COMMON = {
    "namespace": ("", "The namespace of this vehicle's nodes and topics"),
    "params_file": ("", "A ROS parameter file; launch arguments override it"),
}
RVIZ = {"rviz": ("false", "Start RViz with the shipped configuration")}


class Arguments:
    """The values of one launch file's arguments, and the nodes that follow from them."""

    def __init__(self, values: Mapping[str, str]) -> None:
        self.values = dict(values)
        self.remappings: list[tuple[str, str]] = []

    def flag(self, name: str) -> bool:
        return Fields(self.values, "launch arguments").flag(name)

    def own_clock(self) -> None:
        """Put `/clock` into the namespace, so that several simulations can run side by side."""
        self.remappings.append(("/clock", "clock"))

    def node(self, role: str, required: bool = False) -> Any:
        """One of this package's nodes. The launch ends if it is `required`, or gets bad input."""
        parameters: list[Any] = []
        if file := self.values["params_file"]:
            path = Path(file).expanduser()
            if not path.is_file():  # launch_ros would only warn, and drive with the defaults.
                raise FileNotFoundError(f"params_file: {file}: no such file")
            parameters.append(str(path))
        # As text, since the nodes read values better than YAML 1.1 does.
        given = {
            entry.name: ParameterValue(self.values[entry.name], value_type=str)
            for entry in TABLES[role]
            if self.values.get(entry.name)
        }
        parameters.append({**given, **self._time()})

        def on_exit(event: Any, context: Any) -> Any:
            ends = (required or event.returncode == 2) and not context.is_shutdown
            return Shutdown(reason=f"the {role} exited") if ends else None

        return Node(
            package="planner_tracker",
            executable=role,
            name=role,
            namespace=self.values["namespace"] or "/",
            parameters=parameters,
            remappings=self.remappings,
            additional_env={"OPENBLAS_NUM_THREADS": "1"},
            output="screen",
            on_exit=on_exit,
            sigterm_timeout="60",  # The plant writes its report after the interrupt.
        )

    def rviz(self) -> list[Any]:
        """RViz, if it was asked for."""
        if not self.flag("rviz"):
            return []
        # Left to launch, this would fail after our nodes have started, and leave them running.
        if "rviz2" not in get_packages_with_prefixes():
            raise FileNotFoundError("rviz: the package rviz2 is not installed")
        frame = self.values["frame"] or "odom"
        return [
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=self.values["namespace"] or "/",
                arguments=["-d", str(shipped("rviz/planner_tracker.rviz")), "-f", frame],
                parameters=[self._time()],
                remappings=self.remappings,
            )
        ]

    def _time(self) -> dict[str, bool]:
        return {"use_sim_time": self.flag("use_sim_time")} if self.values["use_sim_time"] else {}


def describe(
    roles: Sequence[str],
    extra: Mapping[str, tuple[str | None, str]],
    build: Callable[[Arguments], list[Any]],
) -> Any:
    """A launch description with an argument for each parameter of the nodes in `roles`.

    `extra` adds or replaces arguments, as (default, description). An empty argument leaves its
    parameter to the parameter file, or else to the node's default.
    """
    declared = {**COMMON, **extra}
    for role in roles:
        for entry in TABLES[role]:
            details = (entry.unit, entry.constraint, f"the node's default is {entry.default!r}")
            text = f"{entry.description} ({'; '.join(filter(None, details))})"
            declared.setdefault(entry.name, ("", text))

    def nodes(context: Any) -> list[Any]:
        return build(Arguments({name: context.launch_configurations[name] for name in declared}))

    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in declared.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=nodes)])
