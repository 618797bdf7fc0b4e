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
from planner_tracker.record.trace import COLUMNS, PHASE_NAMES, STATES, Drive
from planner_tracker.record.verdict import failures
from planner_tracker.report import PAGE, PICTURE, write_report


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
    names = (*COLUMNS, "clearance")
    phase, state = names.index("phase"), names.index("tracker_state")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(names)
    for values in np.column_stack([drive[name] for name in names]):
        row = [f"{value:.6f}" for value in values.tolist()]
        row[phase], row[state] = PHASE_NAMES[int(values[phase])], STATES[int(values[state])].value
        writer.writerow(row)
    write_atomically(directory / "trace.csv", text.getvalue())
    write_atomically(directory / "summary.json", json.dumps(summary, indent=2) + "\n")
    return summary


def describe(summary: dict[str, Any]) -> list[str]:
    """The figures of a summary, as lines for people."""
    lines = [f"drove {summary['distance']:.1f} m in {summary['duration']:.1f} s"]
    proved = summary["phases"]["certified"]["covered_by"] == "proof"
    bound = "proved bound" if proved else "approximate bound"
    if summary["errors_are_of"] == "estimate":
        bound = "limit for an estimate"
    for name, phase in summary["phases"].items():
        if phase["max_position_error"] is not None:
            limit = bound if name == "certified" else "envelope, not proved:"
            lines.append(
                f"{name.replace('_', '-')}: position error up to "
                f"{phase['max_position_error']:.3f} m ({limit} {phase['position_limit']:.3f} m)"
            )
    for entry in summary["entries"][:1]:
        where = "inside E₀" if entry["initial_set_level"] <= 1 else "outside E₀"
        lines.append(f"the run-up ended {where}, at level {entry['level']:.2f} of the funnel")
    if summary["min_clearance"] is not None:
        lines.append(f"least clearance of the footprint: {summary['min_clearance']:.3f} m")
    if summary["reached_goal"]:
        lines.append("at rest in the goal")
    return lines


def conclude(drive: Drive, directory: Path | None, report: bool = True) -> int:
    """Write the results if there is a folder, tell the user of them, and return the exit status."""
    summary = drive.summary() if directory is None else write_results(drive, directory)
    lines = [*(f"note: {note}" for note in drive.notes), *describe(summary)]
    if directory is not None:
        lines.append(f"results are in {directory}")
        if report:
            write_report(drive, directory)
        elif older := [name for name in (PICTURE, PAGE) if (directory / name).exists()]:
            lines.append(f"note: left there from an earlier drive: {', '.join(older)}")
    print(*lines, sep="\n", flush=True)
    for event in [event for event in drive.events if event.fault][:10]:
        print(f"{event.t:.2f} s: {event.source}: {event.name}: {event.message}", file=sys.stderr)
    failed = failures(summary)
    for sentence in failed:
        print(f"failed: {sentence}", file=sys.stderr)
    return 1 if failed else 0
