"""What a command leaves of a drive: the files, a few lines for the terminal, and its status."""

from __future__ import annotations

import csv
import io
import json
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from planner_tracker.errors import InputError
from planner_tracker.reading.files import write_atomically
from planner_tracker.record.trace import STATES, Drive
from planner_tracker.record.verdict import bound_name, failures
from planner_tracker.report import FILM, PAGE, PICTURE, write_animation, write_report
from planner_tracker.rounding import up


def prepare_folder(directory: Path) -> None:
    """Create the folder for results, so that a bad one is refused before the drive."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{directory}: cannot be a folder for results: {error.strerror}") from None
    if not os.access(directory, os.W_OK):
        raise InputError(f"{directory}: cannot be written")


def write_results(drive: Drive, directory: str | Path) -> dict[str, Any]:
    """Write trace.csv and summary.json, and return the summary."""
    directory, summary = Path(directory), drive.summary()
    names = (*drive.columns, "clearance")
    phase, state = names.index("phase"), names.index("tracker_state")
    whole = [index for index, name in enumerate(names) if name in ("tier", "leg")]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(names)
    for values in np.column_stack([drive[name] for name in names]):
        row = [f"{value:.6f}" for value in values.tolist()]
        row[phase] = drive.phase_names[int(values[phase])]
        row[state] = STATES[int(values[state])].value
        for index in whole:
            row[index] = f"{values[index]:.0f}"
        writer.writerow(row)
    write_atomically(directory / "trace.csv", text.getvalue())
    write_atomically(directory / "summary.json", json.dumps(summary, indent=2) + "\n")
    return summary


def describe(summary: dict[str, Any]) -> list[str]:
    """The figures of a summary, as lines for people."""
    lines = [f"drove {summary['distance']:.1f} m in {summary['duration']:.1f} s"]
    bound = bound_name(summary["phases"]["certified"]["covered_by"])
    if summary["errors_are_of"] == "estimate":
        bound = "limit for an estimate"
    rows = [(f"tier {one['name']}", one, bound) for one in summary.get("tiers", ())]
    for name, phase in summary["phases"].items():
        if name != "certified" or not summary.get("tiers"):
            own = phase["covered_by"].replace(" (not proved)", ", not proved:")
            rows.append((name.replace("_", "-"), phase, bound if name == "certified" else own))
    for name, part, kind in rows:
        if part["max_position_error"] is not None:
            lines.append(
                f"{name}: position error up to {part['max_position_error']:.4f} m "
                f"({kind} {up(part['position_limit']):g} m)"
            )
    for entry in summary["entries"][:1]:
        where = "inside E₀" if entry["initial_set_level"] <= 1 else "outside E₀"
        lines.append(f"the run-up ended {where}, at level {entry['level']:.2f} of the funnel")
    if summary["min_clearance"] is not None:
        lines.append(f"least clearance of the footprint: {summary['min_clearance']:.3f} m")
    if summary["reached_goal"]:
        lines.append("at rest in the goal")
    return lines


def conclude(
    drive: Drive, directory: Path | None, report: bool = True, animation: bool = False
) -> int:
    """Write the results if there is a folder, tell the user of them, and return the exit status."""
    summary = drive.summary() if directory is None else write_results(drive, directory)
    lines = [*(f"note: {note}" for note in drive.notes), *describe(summary)]
    if directory is not None:
        lines.append(f"results are in {directory}")
        if report:
            write_report(drive, directory)
        if animation:
            write_animation(drive, directory / FILM)
        skipped = (() if report else (PICTURE, PAGE)) + (() if animation else (FILM,))
        if older := [name for name in skipped if (directory / name).exists()]:
            lines.append(f"note: left there from an earlier drive: {', '.join(older)}")
    print(*lines, sep="\n", flush=True)
    for event in [event for event in drive.events if event.fault][:10]:
        print(f"{event.t:.2f} s: {event.source}: {event.name}: {event.message}", file=sys.stderr)
    failed = failures(summary)
    for sentence in failed:
        print(f"failed: {sentence}", file=sys.stderr)
    return 1 if failed else 0
