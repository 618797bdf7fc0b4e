"""One self-contained web page of a drive. Python writes the text, and page.js the graphics."""

from __future__ import annotations

import base64
import hashlib
import io
import json
import math
from collections.abc import Iterable
from html import escape
from importlib import resources
from string import Template
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from planner_tracker.record.trace import STATES
from planner_tracker.report.content import Chart, Content, limit_quantity, quantity, thin
from planner_tracker.report.looks import APART, COLOURS
from planner_tracker.report.scene import Scene
from planner_tracker.world import Disc

FRAMES = 2400
"""Evenly spaced samples in the replay, at most. The charts' peaks come on top of these."""
PEAK_BUCKETS = 120
MAX_PLANS = 400
MAX_EVENTS = 500
MAX_SCANS = 150
MAX_MOVING = 30


def render_page(content: Content, scene: Scene) -> str:
    """The HTML. Its content security policy allows its own script and style, and no network."""
    template, style, script = (
        resources.files(__package__).joinpath(f"page.{kind}").read_text(encoding="utf-8")
        for kind in ("html", "css", "js")
    )
    style += ":root{" + "".join(f"--{name}:{value};" for name, value in COLOURS.items()) + "}"
    style += "".join(f".{name}{{--colour:var(--{name})}}" for name in COLOURS)
    certificate, notes = content.drive.certificate, content.notes()
    if scene.omitted:
        notes.append(f"{scene.omitted:,} obstacles further from the path are not drawn.")
    data = json.dumps(_data(content, scene), separators=(",", ":"), allow_nan=False)
    return Template(template).substitute(
        style=style,
        script=script,
        style_hash=_hash(style),
        script_hash=_hash(script),
        data=data.replace("<", "\\u003c"),
        title=escape(content.title),
        outcome="success" if content.success else "failure",
        verdict=escape(content.verdict),
        notes=_items(notes),
        figures="".join(
            "<div><dt>{}</dt><dd><b>{}</b> {}</dd></div>".format(*map(escape, figure))
            for figure in content.figures()
        ),
        legend=_legend(content, scene),
        phases=_phase_rows(content),
        events=_event_rows(content),
        covers=_items(certificate.covers or ["Nothing beyond the ideal model."]),
        assumptions=_items(certificate.assumptions),
        digest=escape(certificate.digest),
    )


def _hash(text: str) -> str:
    return base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _items(texts: Iterable[str]) -> str:
    return "".join(f"<li>{escape(text)}</li>" for text in texts)


def _legend(content: Content, scene: Scene) -> str:
    looks = [content.looks[kind] for kind in (*content.certified_kinds(), APART)]
    items = [(look.colour, look.label + " (dashed)" * look.reverse) for look in looks]
    if scene.room:
        items.append(("room", "kept free: outline and margin"))
    items += [("scan", "the latest scan")] * bool(scene.scans)
    items += [("moving", "moving disc")] * bool(scene.moving)
    return "".join(f'<li class="{colour}">{escape(label)}</li>' for colour, label in items)


def _phase_rows(content: Content) -> str:
    rows = []
    for name, phase in content.parts():
        cells = [phase["covered_by"], f"{phase['duration']:.1f} s"]
        for kind, unit in (("position", "m"), ("heading", "rad")):
            largest = quantity(phase[f"max_{kind}_error"])
            limit = limit_quantity(phase[f"{kind}_limit"], unit)
            cells.append(f"{largest} of {limit}" if largest and limit else largest or "none")
        row = "".join(f"<td>{escape(cell)}</td>" for cell in cells)
        rows.append(f'<tr><th scope="row">{escape(name)}</th>{row}</tr>')
    return "".join(rows)


def _event_rows(content: Content) -> str:
    """Of too many events, faults are the last to go."""
    events = sorted(content.events, key=lambda event: not event.fault)[:MAX_EVENTS]
    rows = [
        f'<li class="{"fault" if event.fault else "plain"}">'
        f'<button type="button" data-time="{event.t:.3f}">{event.t:.2f} s</button> <span>'
        f"<b>{'Fault: ' if event.fault else ''}{escape(event.source)}, "
        f"{escape(event.name.replace('_', ' '))}</b> {escape(event.message)}</span></li>"
        for event in sorted(events, key=lambda event: event.t)
    ]
    if len(content.events) > len(events):
        rows.append(f"<li>summary.json has {len(content.events) - len(events):,} more.</li>")
    return "".join(rows) or "<li>None.</li>"


def _numbers(values: ArrayLike, digits: int = 3) -> list[float | None]:
    """A flat list for JSON, with None for what is not finite."""
    rounded = np.asarray(values, dtype=float).ravel().round(digits).tolist()
    return [(int(v) if v == int(v) else v) if math.isfinite(v) else None for v in rounded]


def _plane(points: np.ndarray, centre: np.ndarray, digits: int) -> list[float | None]:
    """x, y, x, y, ... of complex points."""
    return _numbers(np.column_stack([points.real, points.imag]) - centre, digits)


def _data(content: Content, scene: Scene) -> dict[str, Any]:
    """What page.js draws. Positions are from the scene's centre, as SVG has single precision."""
    drive, count = content.drive, len(content.t)
    x0, y0, x1, y1 = scene.box
    centre = np.array([(x0 + x1) / 2, (y0 + y1) / 2]).round()
    state = drive["tracker_state"]
    changes = np.flatnonzero((np.diff(content.kinds) != 0) | (np.diff(state) != 0))[:FRAMES]
    peaks = thin([chart.values for chart in content.charts.values()], PEAK_BUCKETS)
    even = np.arange(0, count, max(1, math.ceil(count / FRAMES)))
    kept = np.unique(np.concatenate([even, peaks, changes, changes + 1]))
    t = content.t[kept]
    charts = [_chart(chart, kept, t) for chart in content.charts.values()]
    if drive.solve_times:
        when, seconds = np.array(drive.solve_times).T
        solves, shown = Chart("Solve time", "ms", 1e3 * seconds), thin([seconds], 400)
        charts.append({**_chart(solves, shown, t), "t": _numbers(when[shown] - content.origin)})
    footprint, arrows = scene.footprint, map(scene.arrow, scene.goals)
    return {
        "t": _numbers(t),
        "x": _numbers(scene.poses[kept, 0] - centre[0]),
        "y": _numbers(scene.poses[kept, 1] - centre[1]),
        "yaw": _numbers(np.unwrap(scene.poses[:, 2])[kept]),
        "state": _numbers(state[kept]),
        "phase": _numbers(content.phase[kept]),
        "states": [name.value.replace("_", " ") for name in STATES],
        "kind": _numbers(content.kinds[kept]),
        "looks": [look._asdict() for look in content.looks],
        "tiered": bool(drive.gauge.tiers),
        "charts": charts,
        "faults": _numbers([event.t for event in content.events if event.fault][:MAX_EVENTS]),
        "plans": _plans(content, scene, centre),
        "scans": [
            {"t": round(stamp - content.origin, 3), "points": _plane(points, centre, 2)}
            for stamp, points in scene.scans[:: len(scene.scans) // MAX_SCANS + 1]
        ],
        "moving": [
            {"radius": disc.radius, "points": _plane(disc.at(t + content.origin), centre, 2)}
            for disc in scene.moving[:MAX_MOVING]
        ],
        "centre": _numbers(centre),
        "box": _numbers(np.reshape(scene.box, (2, 2)) - centre),
        "footprint": [footprint.front, footprint.rear, footprint.width],
        "inflation": scene.inflation,
        "goals": [
            _numbers([one.x - centre[0], one.y - centre[1], one.size]) for one in scene.goals
        ],
        "arrows": [_numbers(arrow - centre) for arrow in arrows if arrow is not None],
        "room": "".join(_outline(ring - centre) for ring in scene.room),
        "obstacles": _obstacles(content, scene, centre),
        "map": _map(scene, centre),
    }


def _chart(chart: Chart, kept: np.ndarray, t: np.ndarray) -> dict[str, Any]:
    digits = 3 - math.floor(math.log10(min(chart.top, chart.in_view or chart.top)))
    steps = []
    if chart.limit is not None:  # as (time, value from then on)
        limit = np.nan_to_num(chart.limit[kept], nan=-1.0)
        for index in np.flatnonzero(np.diff(limit, prepend=np.nan)):
            steps.append(_numbers([t[index], chart.limit[kept[index]]], max(digits, 3)))
    return {
        "title": chart.title,
        "unit": chart.unit,
        "top": chart.top,
        "signed": chart.signed,
        "values": _numbers(chart.values[kept], digits),
        "limit": steps,
    }


def _plans(content: Content, scene: Scene, centre: np.ndarray) -> list[dict[str, Any]]:
    """Where each plan takes the reference point: up to its last braking, and then to its stop."""
    plans, result = content.drive.plans if len(content.t) else [], []
    digits = 2 if scene.length > 2 else 3
    for time, plan in plans[:-1][:: len(plans) // MAX_PLANS + 1] + plans[-1:]:
        row = min(int(np.searchsorted(content.t, time - content.origin)), len(content.t) - 1)
        lines = content.drive.gauge.lines(plan, time, scene.poses[row].tolist())
        ahead, stop = (_numbers(line - centre, digits) for line in lines)
        result.append({"t": round(time - content.origin, 3), "ahead": ahead, "stop": stop})
    return result


def _outline(ring: np.ndarray) -> str:
    return f"M{' '.join(map(str, _numbers(ring)))}z"


def _obstacles(content: Content, scene: Scene, centre: np.ndarray) -> list[dict[str, Any]]:
    """SVG paths, one for each time at which obstacles became known."""
    paths: dict[float | None, list[str]] = {}
    for obstacle, seen in scene.obstacles:
        if isinstance(obstacle, Disc):
            x, y, r = obstacle.x - centre[0], obstacle.y - centre[1], round(obstacle.radius, 4)
            path = f"M{x - r:.3f} {y:.3f}a{r} {r} 0 0 1 {2 * r} 0a{r} {r} 0 0 1 {-2 * r} 0z"
        else:
            # All outlines turn the same way, or overlaps would be drawn as holes.
            ring = np.array(obstacle.vertices)[:: 1 if obstacle.core.exterior.is_ccw else -1]
            path = _outline(ring - centre)
        known = None if seen is None else round(seen - content.origin, 1)
        paths.setdefault(known, []).append(path)
    return [{"seen": seen, "path": "".join(parts)} for seen, parts in paths.items()]


def _map(scene: Scene, centre: np.ndarray) -> dict[str, Any] | None:
    if scene.map is None:
        return None
    image, (x, y, yaw), pixel, _ = scene.map
    png = io.BytesIO()
    image.save(png, "PNG", optimize=True)
    return {
        "href": "data:image/png;base64," + base64.b64encode(png.getvalue()).decode(),
        "width": image.width * pixel,
        "height": image.height * pixel,
        "transform": f"translate({x - centre[0]} {y - centre[1]}) rotate({math.degrees(yaw)})",
    }
