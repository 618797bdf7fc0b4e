"""One picture of a drive: the scene from above, and the errors against their bounds."""

from __future__ import annotations

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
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
from planner_tracker.report.content import UNPROVED, Chart, Content, limit_quantity, thin
from planner_tracker.report.looks import APART, COLOURS, HALTED
from planner_tracker.report.scene import Box, Scene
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


@contextmanager
def house_style() -> Iterator[None]:
    """Draw with no regard to the user's matplotlibrc, or to letters that the font lacks."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def render_picture(content: Content, scene: Scene) -> bytes:
    """The picture in PNG format. It needs no display."""
    with house_style():
        figure = Figure(figsize=(12, 6.4), dpi=120, layout="constrained")
        legend = 0.36 + 0.16 * (len(content.certified_kinds()) // 3 + 2 * bool(scene.room))
        grid = figure.add_gridspec(4, 2, width_ratios=(1.6, 1), height_ratios=(1, 1, 1, legend))
        above = figure.add_subplot(grid[:3, 0])
        handles = draw_world(above, scene) + _draw_drive(above, content, scene)
        for row, name in enumerate(list(content.charts)[:3]):
            axes = figure.add_subplot(grid[row, 1])
            _draw_chart(axes, content, content.charts[name])
            axes.tick_params(labelbottom=row == 2)
        axes.set_xlabel("time (s)")
        bound = content.bound_name
        bound += ", for an estimate" if _allows_for_estimate(content) else ""
        handles.append(Line2D([], [], color=COLOURS["limit"], label=bound))
        key = figure.add_subplot(grid[3, :])
        key.set_axis_off()
        key.legend(
            handles=handles, loc="center", ncols=3 if scene.room else 4, frameon=False
        ).set_in_layout(False)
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
            show_to_scale(above, scene.box)
        figure.set_layout_engine("none")
        picture = io.BytesIO()
        figure.savefig(picture, format="png", metadata={"Software": None})
    return picture.getvalue()


def _allows_for_estimate(content: Content) -> bool:
    drive = content.drive
    return drive.level_limit > 1 or (drive.estimated and bool(drive.gauge.tiers))


def show_to_scale(axes: Axes, box: Box) -> None:
    """Fill the axes, with a metre as long across as it is up."""
    centre, size = np.add(box[:2], box[2:]) / 2, np.subtract(box[2:], box[:2])
    half = axes.bbox.size * max(size / axes.bbox.size) / 2
    (x0, y0), (x1, y1) = centre - half, centre + half
    axes.set(xlim=(x0, x1), ylim=(y0, y1))


def draw_world(axes: Axes, scene: Scene) -> list[Any]:
    """Draw what does not move, and return the legend's handles."""
    handles: list[Any] = []
    if scene.map is not None:
        image, (x, y, yaw), pixel, _ = scene.map
        placed = Affine2D().scale(pixel).rotate(yaw).translate(x, y) + axes.transData
        extent = (0, image.width, 0, image.height)
        axes.imshow(
            np.asarray(image.convert("RGB")), origin="lower", extent=extent, transform=placed
        )
    world = World(obstacle for obstacle, _ in scene.obstacles)
    layers = (world.outlines(scene.inflation), scene.room, world.outlines())
    for rings, colour in zip(layers, ("inflation", "room", "obstacle"), strict=True):
        if rings:
            outline = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
            axes.add_artist(PathPatch(outline, facecolor=COLOURS[colour], linewidth=0))
    if scene.room:
        handles.append(Patch(color=COLOURS["room"], label="kept free: outline and margin"))
    if scene.map is not None or scene.obstacles:
        handles += [
            Patch(color=COLOURS["obstacle"], label="obstacle"),
            Patch(color=COLOURS["inflation"], label="closed to the path: bound and half the width"),
        ]
    if scene.map is not None and scene.map.has_unknown:
        handles.append(Patch(color=COLOURS["unknown"], label="unknown, so kept out of"))
    green = COLOURS["goal"]
    for goal in scene.goals:
        corner = (goal.x - goal.size / 2, goal.y - goal.size / 2)
        square = Rectangle(corner, goal.size, goal.size, label="goal", linewidth=1.5)
        square.set(facecolor=f"{green}30", edgecolor=green)
        axes.add_artist(square)
        if (arrow := scene.arrow(goal)) is not None:
            axes.add_artist(Line2D(*arrow.T, color=green, linewidth=1.5))
    handles += [square] if scene.goals else []
    axes.set(
        xlabel="x (m)", ylabel="y (m)", xlim=scene.box[::2], ylim=scene.box[1::2], aspect="auto"
    )
    if scene.omitted:
        axes.set_title(f"{scene.omitted:,} obstacles further from the path are not drawn")
    return handles


def _draw_drive(axes: Axes, content: Content, scene: Scene) -> list[Any]:
    poses, kinds, drive = scene.poses, content.kinds, content.drive
    steps = np.hypot(*np.diff(poses[:, :2], axis=0, prepend=poses[:1, :2]).T)
    shown = content.certified_kinds() + ([APART] if APART in kinds else [])
    if steps[kinds == HALTED].sum() > scene.length / 4 and (content.phase < 0).any():
        shown.append(HALTED)
    handles: list[Any] = []
    if len(returns := scene.returns()):
        colour = COLOURS["scan"]
        handles += axes.plot(
            returns.real, returns.imag, ".", ms=1.2, c=colour, label="lidar returns"
        )
    for number, disc in enumerate(scene.moving):
        way = axes.plot(
            *np.array(disc.path).T, ":o", ms=3, c=COLOURS["moving"], label="moving disc"
        )
        handles += way[: number == 0]
    for kind in shown:
        x, y = np.where(content.stretch(kind), poses[:, :2].T, np.nan)
        colour, label, reverse, _ = content.looks[kind]
        dashes = (0, (1.5, 1)) if reverse else "-"
        handles += axes.plot(x, y, color=COLOURS[colour], linewidth=3, ls=dashes, label=label)
    handles += axes.plot(
        drive["plan_x"], drive["plan_y"], "--", color=COLOURS["plan"], linewidth=0.9, label="plan"
    )
    if len(poses):
        distance = np.cumsum(steps)
        count = int(min(distance[-1] / (1.25 * scene.length), MAX_FOOTPRINTS)) + 1
        marks = np.searchsorted(distance, np.linspace(0, distance[-1], count, endpoint=False))
        marks = np.append(marks, len(poses) - 1)
        edges = [COLOURS[content.looks[kind].colour] for kind in kinds[marks]]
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
    for start, end, phase in content.spans():
        if phase in UNPROVED:
            axes.axvspan(start, end, color=COLOURS["unproved"], alpha=0.2, linewidth=0)
    if chart.limit is not None:
        proved = np.where(content.phase == Phase.CERTIFIED, chart.limit, np.nan)
        varies = "up to " if (proved < chart.in_view).any() else ""
        title = f"bound {varies}{limit_quantity(chart.in_view)}"
        axes.set_title(title, loc="right", color=COLOURS["limit"])
        for sign in (1, -1) if chart.signed else (1,):
            axes.plot(t, sign * proved, color=COLOURS["limit"], linewidth=1.4)
    kept = thin([chart.values], 1000)
    axes.plot(t[kept], chart.values[kept], color=COLOURS["certified"], linewidth=1.2)
    axes.set_ylim(-top if chart.signed else 0, top)
    if len(t) and t[-1] > t[0]:
        axes.set_xlim(t[0], t[-1])
    axes.spines[["top", "right"]].set_visible(False)
