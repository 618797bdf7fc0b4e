"""What a report says and plots, whatever its form."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from planner_tracker.certificate import Vector
from planner_tracker.motion.plan import Phase
from planner_tracker.record.trace import Drive
from planner_tracker.record.verdict import bound_name, failures
from planner_tracker.report.looks import FIRST_CERTIFIED, looks_of
from planner_tracker.rounding import up

UNPROVED = {Phase.RUN_UP: "run-up", Phase.BRAKING: "braking"}
"""The phases in which a vehicle may move under another limit than the certified bound."""
UNIX_TIME = 1e5
"""A drive that starts later than this, in seconds, is shown from zero."""


@dataclass(frozen=True)
class Chart:
    """A quantity against time, and the limit on its size. NaN is a gap in either."""

    title: str
    unit: str
    values: Vector
    limit: Vector | None = None
    signed: bool = False
    in_view: float = 0.0
    """A size that the axis must include. A wider limit, such as braking's, may be off it."""

    @property
    def top(self) -> float:
        """The upper end of the axis."""
        sizes = np.abs(self.values[np.isfinite(self.values)])
        return 1.15 * max(self.in_view, float(sizes.max(initial=0.0))) or 1.0


class Content:
    """The verdict, figures and charts of a drive. Times are seconds after `origin`."""

    def __init__(self, drive: Drive) -> None:
        self.drive, self.summary = drive, drive.summary()
        self.origin = time_origin(float(drive["t"][0])) if len(drive) else 0.0
        self.t, self.phase = drive["t"] - self.origin, drive["phase"]
        self.title = f"{drive.certificate.name}: {drive.source}"
        self.success, self.verdict = _verdict(self.summary, Phase.CERTIFIED in self.phase)
        self.charts = _charts(drive)
        self.looks, self.kinds = looks_of(drive)
        """`kinds` has the index of each sample's look."""
        self.bound_name = bound_name(drive.cover)
        self.events = sorted(
            (event._replace(t=event.t - self.origin) for event in drive.events),
            key=lambda event: event.t,
        )

    def spans(self) -> list[tuple[float, float, int]]:
        """(start, end, phase) of each stretch in one phase."""
        if not len(self.t):
            return []
        starts = np.flatnonzero(np.diff(self.phase, prepend=np.nan))
        ends = np.append(starts[1:], len(self.t) - 1)
        return [
            (float(self.t[start]), float(self.t[end]), int(self.phase[start]))
            for start, end in zip(starts, ends, strict=True)
        ]

    def stretch(self, kind: int) -> np.ndarray:
        """Which samples a line in one look joins: its own, and the next, to leave no gap."""
        own = self.kinds == kind
        return own | np.append(False, own[:-1])[: len(own)]

    def certified_kinds(self) -> list[int]:
        """The looks of certified driving that a legend needs."""
        used = [kind for kind in np.unique(self.kinds).tolist() if kind >= FIRST_CERTIFIED]
        return used if self.drive.gauge.tiers else [FIRST_CERTIFIED]

    def parts(self) -> list[tuple[str, dict[str, Any]]]:
        """The name and the summary of each tier that was used, and of each other phase."""
        phases, tiers = self.summary["phases"], self.summary.get("tiers", ())
        rows = [(tier["name"], phases["certified"] | tier) for tier in tiers]
        covers = self.drive.gauge.phases.values()
        return rows + [
            (one.title, phases[one.name]) for one in covers if one.name != "certified" or not tiers
        ]

    def figures(self) -> list[tuple[str, str, str]]:
        """(name, value, remark) of the main results, leaving out those that are unknown."""
        summary, solve = self.summary, self.summary["solve_time"]
        certified = summary["phases"]["certified"]
        allowance = " with the estimate's error" if self.drive.estimated else ""
        if certified["position_limit"] == summary["position_bound"]:
            allowance = ""
        worst, where = certified, "while certified"
        if tiers := summary.get("tiers"):
            worst = max(tiers, key=lambda tier: tier["max_position_error"])
            where = f"in tier {worst['name']}"
        rows = [
            (
                "Largest position error",
                quantity(worst["max_position_error"], "m"),
                f"{where}; bound {limit_quantity(worst['position_limit'], 'm')}{allowance}",
            ),
            (
                "Highest funnel level",
                quantity(summary["max_level"]),
                f"limit {quantity(self.drive.level_limit)}",
            ),
            ("Least clearance", quantity(summary["min_clearance"], "m"), "of the whole footprint"),
            (
                "Drive",
                f"{summary['distance']:.1f} m",
                f"in {summary['duration']:.1f} s, {certified['duration']:.1f} s of them certified",
            ),
        ]
        if solve["median"] is not None:
            median, p99 = (quantity(1e3 * solve[key], "ms") for key in ("median", "p99"))
            rows.append(("Median solve time", median, f"99th percentile {p99}"))
        return [row for row in rows if row[1]]

    def notes(self) -> list[str]:
        """What a reader should know before trusting the figures."""
        notes = list(self.drive.notes)
        if self.origin:
            notes.append(f"Times are seconds after {self.origin:.0f} s on the drive's clock.")
        return notes


def time_origin(start: float) -> float:
    """The time that is shown as zero, for a drive whose first sample is at `start`."""
    return float(math.floor(start)) if start > UNIX_TIME else 0.0


def quantity(value: float | None, unit: str = "") -> str:
    """Three significant digits and a unit; empty for what is unknown."""
    if value is None or not math.isfinite(value):
        return ""
    return f"{float(f'{value:.3g}'):g} {unit}".strip()


def limit_quantity(limit: float | None, unit: str = "") -> str:
    """The same for a bound, which must not read as less than it is."""
    return quantity(limit and up(limit), unit)


def thin(series: list[Vector], buckets: int) -> np.ndarray:
    """Indexes that keep the ends, and each series' least and largest value in every bucket."""
    count = len(series[0])
    if count <= 2 * buckets:
        return np.arange(count)
    size = math.ceil(count / buckets)
    offsets = np.arange(0, count, size)
    kept = [np.array([0, count - 1])]
    for values in series:
        table = np.append(values, np.full(-count % size, np.nan)).reshape(-1, size)
        for signed in (table, -table):
            kept.append(offsets + np.where(np.isnan(signed), -np.inf, signed).argmax(axis=1))
    return np.unique(np.concatenate(kept))


def _verdict(summary: dict[str, Any], certified: bool) -> tuple[bool, str]:
    if "verdict" in summary:  # an audit judges more than the samples show
        return summary["passed"], summary["verdict"]
    if reasons := failures(summary):
        text = "; ".join(reasons)
        return False, f"{text[0].upper()}{text[1:]}."
    kept = "The error stayed inside its bound" if certified else "There was no certified driving"
    return (
        True,
        f"{kept}{', and the vehicle rests in the goal' if summary['reached_goal'] else ''}.",
    )


def _charts(drive: Drive) -> dict[str, Chart]:
    certificate, gauge = drive.certificate, drive.gauge
    certified = drive["phase"] == Phase.CERTIFIED

    def against(column: str, title: str, unit: str, size: float | None, signed: bool) -> Chart:
        limit = None if size is None else np.full(len(drive), size)
        return Chart(title, unit, drive[column], limit, signed, size or 0.0)

    def error(title: str, unit: str, column: str, limits: str, bound: float) -> Chart:
        limit = drive[limits]
        in_view = float(limit[certified].max()) if certified.any() else bound
        return Chart(title, unit, drive[column], limit, column == "e3", in_view)

    own = {name: against(*limit) for name, limit in gauge.limits.items()}
    speed, steering = drive["vx"], certificate.vehicle.max_steering
    reverses = bool((speed < -gauge.rest_speed).any())
    charts = {
        "position": error(
            "Position error", "m", "position_error", "position_limit", certificate.position_bound
        ),
        "heading": error("Heading error", "rad", "e3", "heading_limit", certificate.heading_bound),
        **({"level": own.pop("level")} if "level" in own else {}),
        "speed": Chart("Speed", "m/s", speed, signed=reverses, in_view=gauge.top_speed),
        "steering": against("steering_command", "Steering command", "rad", steering, True),
        **own,
    }
    if np.isfinite(drive["clearance"]).any():
        charts["clearance"] = Chart("Clearance of the footprint", "m", drive["clearance"])
    return charts
