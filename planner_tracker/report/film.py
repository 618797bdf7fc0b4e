"""A drive from above as an animated GIF."""

from __future__ import annotations

import io
import math

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon
from PIL import Image

from planner_tracker.report.content import Content, limit_quantity
from planner_tracker.report.looks import COLOURS, FIRST_CERTIFIED
from planner_tracker.report.picture import draw_world, house_style, show_to_scale
from planner_tracker.report.scene import Scene
from planner_tracker.world.world import footprint_corners

MAX_FRAMES = 160
FRAME_TIME = 0.08
LAST_FRAME_TIME = 1.5
"""Seconds on the screen."""
WIDTH = 720
"""Pixels."""


def render_film(content: Content, scene: Scene) -> bytes:
    """The film. A long drive plays faster than real time, and the caption says by how much."""
    t, poses, kinds = content.t, scene.poses, content.kinds
    duration = float(t[-1] - t[0]) if len(t) else 0.0
    pace = max(1, math.ceil(duration / (MAX_FRAMES * FRAME_TIME)))
    instants = np.arange(0.0, duration + pace * FRAME_TIME, pace * FRAME_TIME) if len(t) else t
    rows = np.minimum(np.searchsorted(t - t[:1], instants), len(t) - 1).tolist()
    with house_style():
        x0, y0, x1, y1 = scene.box
        height = WIDTH * min(max((y1 - y0) / (x1 - x0), 0.4), 0.9)
        figure = Figure(figsize=(WIDTH / 100, round(height + 48) / 100), dpi=100)
        canvas = FigureCanvasAgg(figure)
        axes = figure.add_axes((0, 0, 1, height / (height + 48)))
        draw_world(axes, scene)
        axes.set_axis_off()
        show_to_scale(axes, scene.box)
        canvas.draw()
        background = canvas.copy_from_bbox(figure.bbox)

        trails = {
            kind: axes.plot([], [], lw=2.5, ls=(0, (1.5, 1)) if look.reverse else "-")[0]
            for kind, look in enumerate(content.looks)
        }
        room = axes.add_patch(Polygon([(0, 0)], fill=False, ec=COLOURS["limit"], lw=1))
        body, nose = (axes.add_patch(Polygon([(0, 0)], lw=1.5)) for _ in range(2))
        returns = axes.plot([], [], ".", ms=2, color=COLOURS["scan"])[0]
        discs = [Circle((0, 0), d.radius, fc=COLOURS["moving"]) for d in scene.moving]
        for circle in discs:
            axes.add_patch(circle)
        caption = figure.text(0.015, 1 - 6 / figure.bbox.height, "", va="top", linespacing=1.4)
        captions, frames = _Captions(content, pace), []
        for row in rows:
            canvas.restore_region(background)
            for kind in np.unique(kinds[: row + 1]).tolist():
                trail = np.where(content.stretch(kind)[:, None], poses[:, :2], np.nan)[: row + 1]
                trails[kind].set(data=trail.T, color=COLOURS[content.looks[kind].colour])
                axes.draw_artist(trails[kind])
            colour = COLOURS[content.looks[kinds[row]].colour]
            corners = footprint_corners(poses[row], scene.footprint)[0]
            body.set(xy=corners, ec=colour, fc=f"{colour}55")
            shoulders = 0.8 * corners[[0, 3]] + 0.2 * corners[[1, 2]]
            nose.set(xy=[*shoulders, corners[[0, 3]].mean(axis=0)], color=colour, lw=0)
            ring = scene.room_at(row)
            room.set(xy=corners if ring is None else ring, visible=ring is not None)
            caption.set_text(captions.at(row))
            time = float(t[row]) + content.origin
            points = scene.returns_at(time)
            returns.set_data(points.real, points.imag)
            for circle, disc in zip(discs, scene.moving, strict=True):
                centre = complex(disc.at(time))
                circle.set_center((centre.real, centre.imag))
            for artist in (*discs, returns, room, body, nose, caption):
                figure.draw_artist(artist)
            frames.append(_pixels(canvas))
        return _gif(frames or [_pixels(canvas)])


class _Captions:
    def __init__(self, content: Content, pace: int) -> None:
        self._content, self._pace = content, f"   ({pace}× real time)" if pace > 1 else ""
        names = ("vx", "position_error", "position_limit")
        self._columns = np.column_stack([content.drive[name] for name in names])

    def at(self, row: int) -> str:
        content, (speed, error, limit) = self._content, self._columns[row]
        kind, tiers = content.kinds[row], content.drive.gauge.tiers
        first = f"{content.drive.certificate.name[:40]}   {content.t[row]:.1f} s   {speed:+.2f} m/s"
        second, bound = content.looks[kind].label, "limit"
        if kind >= FIRST_CERTIFIED:
            second = f"tier {tiers[kind - FIRST_CERTIFIED].name}" if tiers else "certified"
            bound = content.bound_name
        if math.isfinite(limit):
            second += f": {error:.3f} m off the plan; {bound} {limit_quantity(limit, 'm')}"
        return f"{first}{self._pace}\n{second}"


def _pixels(canvas: FigureCanvasAgg) -> Image.Image:
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _gif(frames: list[Image.Image]) -> bytes:
    """With one palette, each frame holds only what has changed."""
    chosen = frames[:: len(frames) // 8 + 1] + frames[-1:]
    sheet = Image.fromarray(np.concatenate([np.asarray(frame) for frame in chosen]))
    palette = sheet.quantize(128, Image.Quantize.FASTOCTREE)
    first, *others = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    times = [round(1e3 * FRAME_TIME)] * len(others) + [round(1e3 * LAST_FRAME_TIME)]
    film = io.BytesIO()
    first.save(film, "GIF", save_all=True, append_images=others, duration=times, loop=0)
    return film.getvalue()
