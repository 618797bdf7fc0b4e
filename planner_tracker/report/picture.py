"""One picture of a drive: the scene from above, and the errors against their bounds."""

from __future__ import annotations

import io
import textwrap
import warnings
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from planner_tracker.motion.plan import Phase
from planner_tracker.report.content import UNPROVED, Chart, Content, quantity, thin
from planner_tracker.report.scene import COLOURS, Box, Scene
from planner_tracker.world import World
from planner_tracker.world.world import footprint_corners

MAX_FOOTPRINTS = 60
_STYLE = {
    "font.size": 10,
    "text.parse_math": False,  # a name may contain dollar signs
    "axes.edgecolor": "#9aa1aa",
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "xtick.color": "#59616b",
    "ytick.color": "#59616b",
}


def render_picture(content: Content, scene: Scene) -> bytes:
    """The picture in PNG format. It needs no display, and ignores the user's matplotlibrc."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(12, 6.4), dpi=120, layout="constrained")
        grid = figure.add_gridspec(4, 2, width_ratios=(1.6, 1), height_ratios=(1, 1, 1, 0.36))
        above = figure.add_subplot(grid[:3, 0])
        handles = _draw_world(above, scene) + _draw_drive(above, content, scene)
        for row, name in enumerate(("position", "heading", "level")):
            axes = figure.add_subplot(grid[row, 1])
            _draw_chart(axes, content, content.charts[name])
            axes.tick_params(labelbottom=row == 2)
        axes.set_xlabel("time (s)")
        bound = "proved bound" if content.drive.certificate.exact else "approximate bound"
        bound += ", for an estimate" if content.drive.level_limit > 1 else ""
        handles.append(Line2D([], [], color=COLOURS["limit"], label=bound))
        key = figure.add_subplot(grid[3, :])
        key.set_axis_off()
        key.legend(handles=handles, loc="center", ncols=4, frameon=False).set_in_layout(False)
        name = textwrap.shorten(content.drive.certificate.name, 60) or "drive"
        figure.suptitle(
            textwrap.fill(f"{name}: {content.verdict}", 115, max_lines=3),
            x=0.01,
            ha="left",
            fontsize=12,
            color=COLOURS["plan" if content.success else "limit"],
        )
        for _ in range(2):  # new limits bring new tick labels, which move the axes
            figure.draw_without_rendering()
            _show_to_scale(above, scene.box)
        figure.set_layout_engine("none")
        picture = io.BytesIO()
        figure.savefig(picture, format="png", metadata={"Software": None})
    return picture.getvalue()


def _show_to_scale(axes: Axes, box: Box) -> None:
    """Fill the axes, with a metre as long across as it is up."""
    centre, size = np.add(box[:2], box[2:]) / 2, np.subtract(box[2:], box[:2])
    half = axes.bbox.size * max(size / axes.bbox.size) / 2
    (x0, y0), (x1, y1) = centre - half, centre + half
    axes.set(xlim=(x0, x1), ylim=(y0, y1))


def _draw_world(axes: Axes, scene: Scene) -> list[Any]:
    handles: list[Any] = []
    if scene.map is not None:
        image, (x, y, yaw), pixel, _ = scene.map
        placed = Affine2D().scale(pixel).rotate(yaw).translate(x, y) + axes.transData
        extent = (0, image.width, 0, image.height)
        axes.imshow(
            np.asarray(image.convert("RGB")), origin="lower", extent=extent, transform=placed
        )
    world = World(obstacle for obstacle, _ in scene.obstacles)
    for inflation, colour in ((scene.inflation, "inflation"), (0.0, "obstacle")):
        if rings := [Path(ring, closed=True) for ring in world.outlines(inflation)]:
            outline = Path.make_compound_path(*rings)
            axes.add_artist(PathPatch(outline, facecolor=COLOURS[colour], linewidth=0))
    if scene.map is not None or scene.obstacles:
        handles += [
            Patch(color=COLOURS["obstacle"], label="obstacle"),
            Patch(color=COLOURS["inflation"], label="inflated by the bound and half the width"),
        ]
    if scene.map is not None and scene.map.has_unknown:
        handles.append(Patch(color=COLOURS["unknown"], label="unknown, so kept out of"))
    if (goal := scene.goal) is not None:
        corner = (goal.x - goal.size / 2, goal.y - goal.size / 2)
        green = COLOURS["goal"]
        square = Rectangle(corner, goal.size, goal.size, label="goal", linewidth=1.5)
        square.set(facecolor=f"{green}30", edgecolor=green)
        handles.append(axes.add_artist(square))
    axes.set(
        xlabel="x (m)", ylabel="y (m)", xlim=scene.box[::2], ylim=scene.box[1::2], aspect="auto"
    )
    if scene.omitted:
        axes.set_title(f"{scene.omitted:,} obstacles further from the path are not drawn")
    return handles


def _draw_drive(axes: Axes, content: Content, scene: Scene) -> list[Any]:
    poses, phase, drive = scene.poses, content.phase, content.drive
    kinds = np.select(
        [phase == Phase.CERTIFIED, np.isin(phase, list(UNPROVED))],
        ["certified", "unproved"],
        "halted",
    )
    steps = np.hypot(*np.diff(poses[:, :2], axis=0, prepend=poses[:1, :2]).T)
    labels = {
        "certified": "driven path and footprint, certified",
        "unproved": "run-up and braking, outside the proof",
    }
    if steps[kinds == "halted"].sum() > scene.length / 4 and (phase < 0).any():
        labels["halted"] = "with no plan"
    handles: list[Any] = []
    for kind, label in labels.items():
        shown = (kinds == kind) | np.append(False, kinds[:-1] == kind)[: len(kinds)]
        x, y = np.where(shown, poses[:, :2].T, np.nan)
        handles += axes.plot(x, y, color=COLOURS[kind], linewidth=3, label=label)
    handles += axes.plot(
        drive["plan_x"], drive["plan_y"], "--", color=COLOURS["plan"], linewidth=0.9, label="plan"
    )
    if len(poses):
        distance = np.cumsum(steps)
        count = int(min(distance[-1] / (1.25 * scene.length), MAX_FOOTPRINTS)) + 1
        marks = np.searchsorted(distance, np.linspace(0, distance[-1], count, endpoint=False))
        marks = np.append(marks, len(poses) - 1)
        edges = [COLOURS[kind] for kind in kinds[marks]]
        corners = list(footprint_corners(poses[marks], scene.footprint))
        faces = [f"{edge}22" for edge in edges]
        axes.add_collection(PolyCollection(corners, fc=faces, ec=edges, lw=0.8), autolim=False)
        faults = [event.t for event in content.events if event.fault]
        if faults:
            x, y = (np.interp(faults, content.t, poses[:, axis]) for axis in (0, 1))
            handles += axes.plot(
                x, y, "X", color=COLOURS["limit"], mec="white", ms=9, label="fault"
            )
    return handles


def _draw_chart(axes: Axes, content: Content, chart: Chart) -> None:
    t, top = content.t, chart.top
    unit = f" ({chart.unit})" if chart.unit else ""
    axes.set_title(f"{chart.title}{unit}")
    axes.set_title(f"bound {quantity(chart.in_view)}", loc="right", color=COLOURS["limit"])
    for start, end, phase in content.spans():
        if phase in UNPROVED:
            axes.axvspan(start, end, color=COLOURS["unproved"], alpha=0.2, linewidth=0)
    if chart.limit is not None:
        proved = np.where(content.phase == Phase.CERTIFIED, chart.limit, np.nan)
        for sign in (1, -1) if chart.signed else (1,):
            axes.plot(t, sign * proved, color=COLOURS["limit"], linewidth=1.4)
    kept = thin([chart.values], 1000)
    axes.plot(t[kept], chart.values[kept], color=COLOURS["certified"], linewidth=1.2)
    axes.set_ylim(-top if chart.signed else 0, top)
    if len(t) and t[-1] > t[0]:
        axes.set_xlim(t[0], t[-1])
    axes.spines[["top", "right"]].set_visible(False)
