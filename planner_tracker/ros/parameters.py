"""Every node's parameters, with unit and range. This module imports no ROS."""

from __future__ import annotations

import difflib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from planner_tracker.errors import InputError
from planner_tracker.motion.effects import KINDS, MAX_SCALE, MODELS, MODES, Effects
from planner_tracker.motion.options import COSTS, MAX_COST, MAX_HORIZON, SOLVERS, PlannerOptions
from planner_tracker.motion.states import TrackerOptions
from planner_tracker.reading.fields import Fields
from planner_tracker.reading.files import shipped
from planner_tracker.ros.drivers import PRESETS
from planner_tracker.ros.tasks import ACTIONS
from planner_tracker.scenario import YAW_TOLERANCE
from planner_tracker.world.scans import ScanTrust


class Parameter(NamedTuple):
    """The default gives the type. A number has `limits`, and a word may have `choices`."""

    name: str
    default: Any
    description: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()

    @property
    def constraint(self) -> str:
        """The allowed values, in words."""
        return "{:g} to {:g}".format(*self.limits) if self.limits else ", ".join(self.choices)

    def read(self, fields: Fields) -> Any:
        """The value in `fields`, however it was typed. Raises InputError."""
        name, default = self.name, self.default
        if name not in fields:
            return default
        low, high = self.limits or (0, 0)
        if isinstance(default, bool):
            return fields.flag(name)
        if isinstance(default, int):
            return fields.integer(name, minimum=low, maximum=high)
        if isinstance(default, float):
            return fields.number(name, minimum=low, maximum=high)
        if isinstance(default, str):
            return fields.choice(name, self.choices) if self.choices else str(fields.raw(name))
        value = fields.raw(name)
        words = re.findall(r"\w+", value) if isinstance(value, str) else fields.items(name)
        if not words:
            raise fields.error(name, f"expected some of: {self.constraint}")
        return [Fields({name: word}, fields.source).choice(name, self.choices) for word in words]


P = Parameter
_CERTIFICATE = (
    P("certificate", "paper_car_sampled", "A certificate file, or the name of a shipped one"),
    P("allow_approximate", False, "Accept a certificate that holds only for approximated dynamics"),
)
# No parameter is a list of numbers: ROS refuses to read `[0.17, 0]`, whose types differ.
_CENTRE = (
    P("centre_of_mass_x", 0.0, "How far it is ahead of the odometry's child frame", "m", (-50, 50)),
    P("centre_of_mass_y", 0.0, "How far it is to the left of that frame", "m", (-50, 50)),
    P("rear_axle_x", 0.0, "Likewise its middle, for the kinematic model", "m", (-50, 50)),
    P("rear_axle_y", 0.0, "How far that is to the left", "m", (-50, 50)),
)
_DRIVER = P("driver", "none", "A preset for the vehicle's driver", choices=("none", *PRESETS))
_AUTOSTART = P("autostart", True, "Configure and activate itself, with no lifecycle manager")
_PACE = (
    P("real_time_factor", 1.0, "The fastest pace against the wall clock; 0 for none", "", (0, 1e3)),
    P("patience", 5.0, "The longest wait for a node's answer; 0 never waits", "s", (0, 3600)),
    P("start_patience", 60.0, "The longest wait for the other nodes to appear", "s", (0, 3600)),
)

TABLES: dict[str, tuple[Parameter, ...]] = {
    "tracker": (
        *_CERTIFICATE,
        _DRIVER,
        _AUTOSTART,
        *_CENTRE,
        P(
            "command_type",
            "none",
            "What to publish besides `command`",
            choices=("none", "ackermann", "twist_stamped", "twist"),
        ),
        P("speed_response_time", 0.2, "Time constant of the vehicle's speed loop", "s", (0.01, 5)),
        P(
            "stale_after",
            TrackerOptions.stale_after,
            "Silence or delay of the odometry that stops the vehicle at once",
            "s",
            (0.01, 10),
        ),
        P(
            "overrun_time",
            TrackerOptions.overrun_time,
            "How long the timing may be worse than certified",
            "s",
            (0, 60),
        ),
        P("auto_resume", False, "Drive on after a fault that otherwise waits for `resume`"),
    ),
    "planner": (
        *_CERTIFICATE,
        _DRIVER,
        _AUTOSTART,
        *_CENTRE,
        P("scenario", "", "A scenario file or shipped name, for its goals, obstacles and map"),
        P("map", "", "A Nav2 map file"),
        P("file_frame", "", "The frame of `scenario` and `map`; empty for the odometry's"),
        P("unknown_is_free", False, "Treat unknown cells, and all outside the map, as free"),
        P("free_up_to", 0, "The highest occupancy that is free on the `map` topic", "%", (0, 99)),
        P("goal_size", 0.0, "Side of a `goal_pose` square; 0 suits the vehicle", "m", (0, 1e4)),
        P("use_goal_heading", True, "End at the heading of `goal_pose`, if the model can"),
        P("goal_yaw_tolerance", YAW_TOLERANCE, "Of that heading", "rad", (1e-3, 3.15)),
        P("actions", list(ACTIONS), "Nav2's actions to serve", choices=(*ACTIONS, "none")),
        P("action_patience", 10.0, "How long a held vehicle keeps its action", "s", (0, 1e6)),
        P("trust_jumps", False, "A jump of the odometry moves the vehicle, and never its frame"),
        P("sensing_range", 0.0, "Within which all obstacles are known; 0 for all", "m", (0, 1e6)),
        P(
            "obstacles_timeout",
            0.0,
            "Silence on `obstacles` that stops it; 0 for none",
            "s",
            (0, 60),
        ),
        P("map_frame", "", "A frame to follow as it drifts against the odometry's; empty for none"),
        P("scans", "", "The LaserScan topics to drive by, between commas; empty for none"),
        P("scan_poses", "", "`x y yaw` of each in the child frame, between `;`; empty for tf2"),
        P(
            "scan_field_of_view",
            0.0,
            "Leave out the beams beyond this; 0 for none",
            "rad",
            (0, 6.3),
        ),
        P("scan_timeout", ScanTrust.timeout, "The age of a scan that stops it", "s", (0.02, 10)),
        P("zero_is_clear", False, "A range of 0 means that nothing is within reach"),
        P("beams_in_order", False, "Each beam is taken `time_increment` after the one before"),
        P("obstacle_speed", 0.0, "The most that anything is assumed to move", "m/s", (0, 100)),
        P("contact_speed", ScanTrust.contact_speed, "What counts as rest then", "m/s", (1e-3, 0.5)),
        P("range_error", ScanTrust.range_error, "By which a return may be too far", "m", (0, 1)),
        P("thinnest", 0.0, "The thinnest obstacle to cover; 0 suits the beams", "m", (0, 10)),
        P("drift", ScanTrust.drift, "Of the odometry's position", "m/m", (0, 0.2)),
        P("yaw_drift", ScanTrust.yaw_drift, "Of its heading", "rad/m", (0, 0.1)),
        P("clear_at_start", 0.0, "Free around the footprint at the start", "m", (0, 100)),
        P("solver", PlannerOptions.solver, "The MPC's solver", choices=SOLVERS),
        P("horizon", PlannerOptions.horizon, "The MPC's look-ahead", "steps", (10, MAX_HORIZON)),
        P(
            "pinch_horizon",
            PlannerOptions.pinch_horizon,
            "The look-ahead through a place too narrow to stop in",
            "steps",
            (0, MAX_HORIZON),
        ),
        P(
            "commit_time",
            PlannerOptions.commit_time,
            "How far ahead a plan is fixed: room for solver and transport",
            "s",
            (0.01, 2),
        ),
        P("search_limit", PlannerOptions.search_limit, "Of one route search", "poses", (1, 1e9)),
        *(
            P(name, getattr(PlannerOptions, name), meaning, "", (least, MAX_COST))
            for name, (least, meaning) in COSTS.items()
        ),
        P("repeatable", False, "Give the route search fixed work a step, instead of fixed time"),
    ),
    "plant": (
        *_CERTIFICATE,
        *_CENTRE,
        P("scenario", "paper", "A scenario file, or the name of a shipped one"),
        *_PACE,
        P("effects", Effects.mode, "How the vehicle departs from the ideal model", choices=MODES),
        P("scale", Effects.scale, "Of the effects that are certified", "", (1e-3, MAX_SCALE)),
        P("only", list(KINDS), "The effects to produce", choices=tuple(KINDS)),
        P("seed", Effects.seed, "Of the random effects", "", (0, 2**31 - 1)),
        P("plant", Effects.model, "The vehicle model", choices=MODELS),
        P("scans_lost_at", 0.0, "From when no scan is sent; 0 for never", "s", (0, 1e6)),
        P("shove_time", 0.0, "When the shove comes", "s", (0, 1e6)),
        P("shove_speed", 0.0, "What the shove adds to the left", "m/s", (-20, 20)),
        P("odometry_loss_time", 0.0, "When a gap in the odometry starts", "s", (0, 1e6)),
        P("odometry_loss_duration", 0.0, "How long that gap lasts", "s", (0, 1e6)),
        P("command_timeout", 0.5, "Silence of the tracker after which it brakes", "s", (0.01, 60)),
        P("frame", "odom", "The odometry's frame"),
        P("child_frame", "base_link", "The odometry's child frame"),
        P("until_done", False, "Exit when the drive is over, with the status of `simulate`"),
        P("time_limit", 0.0, "Exit after this much simulated time; 0 for never", "s", (0, 1e7)),
        P("output", "", "A directory for the results, written on exit"),
        P("report", True, "Add the picture and the web page to the results"),
        P("record", "", "A new directory for a rosbag2"),
        P("storage", "mcap", "The bag's format", choices=("mcap", "sqlite3")),
    ),
    "player": (
        P("bag", "", "The rosbag2 to play"),
        P("bag_namespace", "", "The vehicle's namespace in the bag; empty if there is only one"),
        P("bag_odometry", "odom", "The odometry's topic in the bag"),
        *_PACE,
        P("loop", False, "Start again at the end, which sets the clock back"),
    ),
}

_OF_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides")


def read(role: str, given: Mapping[str, Any], source: str) -> tuple[dict[str, Any], list[str]]:
    """A node's settings, and the given names that mean nothing to any of these nodes.

    Raises InputError for a bad value or a misspelt name. Other names pass, because a `/**`
    section of a parameter file reaches every node of a robot.
    """
    fields = Fields(given, f"parameters of {source}")
    own = [entry.name for entry in TABLES[role]]
    known = {entry.name for table in TABLES.values() for entry in table}.union(_OF_ROS)
    unused = [name for name in given if name.partition(".")[0] not in known]
    for name in unused:
        for likely in difflib.get_close_matches(name.lower(), own, n=1, cutoff=0.8):
            raise fields.error(name, f"unknown parameter; did you mean '{likely}'?")
    if preset := PRESETS.get(_DRIVER.read(fields)):
        fields = Fields({**preset.parameters, **given}, fields.source)
    return {entry.name: entry.read(fields) for entry in TABLES[role]}, unused


def offset_name(point: str) -> str:
    """How parameters and diagnostics spell a model's reference point."""
    return point.replace(" ", "_")


def reference_offset(
    settings: Mapping[str, Any], point: str, source: str, ahead: float = 0.0
) -> list[float]:
    """Where `point`, which is `ahead` of the rear axle, is in the odometry's child frame.

    Raises InputError if another point is given.
    """
    own = [f"{offset_name(point)}_{axis}" for axis in "xy"]
    for entry in _CENTRE:
        if settings[entry.name] and entry.name not in own:
            raise InputError(
                f"parameters of {source}: {entry.name}: this certificate is about the {point}; "
                f"say where that is with {' and '.join(own)}"
            )
    offset, preset = [settings[name] for name in own], PRESETS.get(settings.get("driver", ""))
    return [round(ahead - preset.ahead, 9), 0.0] if preset and not any(offset) else offset


def locate(value: str, folder: str, suffix: str) -> Path:
    """The file that a parameter names: a path, or the bare name of a file shipped in `folder`."""
    path = Path(value).expanduser()
    if not path.exists() and path.name == value:
        candidate = shipped(folder) / (value.removesuffix(suffix) + suffix)
        if candidate.is_file():
            return candidate
        if not path.suffix:
            names = ", ".join(sorted(file.stem for file in shipped(folder).glob(f"*{suffix}")))
            raise InputError(f"{value}: no such file, and none of the shipped {folder}: {names}")
    return path
