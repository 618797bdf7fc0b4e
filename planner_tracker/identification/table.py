"""A log as CSV: a row holds a sample of the odometry, a command, or both."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from planner_tracker.errors import InputError
from planner_tracker.identification.log import Log, at_rear_axle
from planner_tracker.reading.files import read_text, write_atomically

MAX_BYTES = 2**30
SUFFIXES = (".csv", ".tsv", ".txt")
_NAMES = {
    "t": ("t", "time", "stamp", "timestamp"),
    "x": ("x",),
    "y": ("y",),
    "yaw": ("yaw", "heading", "theta"),
    "speed": ("speed", "vx", "v"),
    "speed_command": ("speed_command", "speed_cmd", "cmd_speed", "command_speed"),
    "steering_command": (
        *("steering_command", "steering_cmd", "cmd_steering", "command_steering", "steering"),
    ),
    "yaw_rate_command": ("yaw_rate_command", "turn_rate_command"),
    "received": ("received",),
    "yaw_rate": ("yaw_rate",),
}
"""Each column, and the headings that it may have, in order of preference."""
_NEEDED = tuple(_NAMES)[:7]


def read_table(path: str | Path, rear_axle: Sequence[float] = (0.0, 0.0)) -> Log:
    """`rear_axle` is the rear axle's middle in the odometry's frame: metres ahead and left."""
    columns, notes = _columns(path)
    turn_rates = "steering_command" not in columns
    if rear_axle[1] and "yaw_rate" not in columns:
        raise InputError(f"{path}: a rear axle to one side of the poses needs a column yaw_rate")
    t = columns["t"]
    state = [columns[name] for name in ("x", "y", "yaw", "speed")]
    odometry = np.column_stack([t, columns.get("received", t), *state])
    odometry = at_rear_axle(odometry, columns.get("yaw_rate", t), *rear_axle)
    inputs = [columns["yaw_rate_command" if turn_rates else "steering_command"]]
    inputs.append(columns["speed_command"])
    commands = np.column_stack([np.full(len(t), math.nan), t, *inputs])
    sampled, commanded = ~np.isnan(state).all(axis=0), ~np.isnan(inputs).all(axis=0)
    return Log(str(path), odometry[sampled], commands[commanded], turn_rates, notes)


def _columns(path: str | Path) -> tuple[dict[str, np.ndarray], list[str]]:
    lines = read_text(path, MAX_BYTES).splitlines()
    if not any(line.strip() for line in lines):
        raise InputError(f"{path}: the file is empty")
    # A title or comments may stand above the headings, and NumPy writes those as a comment.
    named = ({"x", "y"} <= set(re.split(r"\W+", line.lower())) for line in lines[:100])
    first = next((k for k, is_head in enumerate(named) if is_head), 0)
    delimiter = max(",;\t", key=lines[first].count)
    reader = csv.reader(lines[first:], delimiter=delimiter, skipinitialspace=True)
    notes, rows = [], []
    try:
        headings = ["_".join(re.findall(r"\w+", name.lower())) for name in next(reader)]
        places = _places(path, headings)
        for row in reader:
            line = first + reader.line_num
            if not any(row) or row[0].startswith("# "):
                continue
            if len(row) < len(headings) and line == len(lines):
                notes.append(f"The last line of {path} is cut short, and is left out.")
                continue
            if len(row) < len(headings) or any(row[len(headings) :]):
                raise InputError(
                    f"{path}: line {line} has {len(row)} cells for {len(headings)} columns"
                )
            try:
                rows.append([float(row[place]) for place in places.values()])
            except ValueError:
                where = f"{path}: line {line}"
                rows.append([_cell(row[k], delimiter, where, name) for name, k in places.items()])
    except csv.Error as error:
        raise InputError(f"{path}: line {first + reader.line_num}: not CSV: {error}") from None
    return dict(zip(places, np.reshape(rows, (-1, len(places))).T, strict=True)), notes


def _places(path: str | Path, headings: list[str]) -> dict[str, int]:
    places = {}
    for name, spellings in _NAMES.items():
        if found := [spelling for spelling in spellings if spelling in headings]:
            if headings.count(found[0]) > 1:
                raise InputError(f"{path}: has two columns {found[0]}; keep one")
            places[name] = headings.index(found[0])
    missing = [name for name in _NEEDED if name not in places]
    if "yaw_rate_command" in places and "steering_command" in missing:
        missing.remove("steering_command")
    if missing:
        raise InputError(
            f"{path}: no column {', '.join(missing)}; its first line must name {', '.join(_NEEDED)}"
        )
    return places


def _cell(text: str, delimiter: str, where: str, name: str) -> float:
    """An empty cell is NaN. Spreadsheets that part cells with `;` write decimal commas."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    try:
        return float((text if delimiter == "," else text.replace(",", ".")) or "nan")
    except ValueError:
        raise InputError(f"{where}: {name}: expected a number, found {text[:40]!r}") from None


def write_table(log: Log, path: str | Path) -> None:
    """Both must be on one clock. `read_table` gives the log back, but for the commands' stamps."""
    rows = [(row[0], [*row, "", ""]) for row in log.odometry.tolist()]
    rows += [(row[1], [row[1], *[""] * 5, *row[2:]]) for row in log.commands.tolist()]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    turning = "yaw_rate_command" if log.turn_rates else "steering_command"
    writer.writerow(["t", "received", "x", "y", "yaw", "speed", turning, "speed_command"])
    writer.writerows(row for _, row in sorted(rows, key=lambda pair: pair[0]))
    write_atomically(path, text.getvalue())
