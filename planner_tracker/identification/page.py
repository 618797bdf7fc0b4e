"""One HTML file with a fit's figures, its bands against the log, and its residuals."""

from __future__ import annotations

import math
from html import escape

import numpy as np

from planner_tracker.identification.evidence import Speed, Steering, Track
from planner_tracker.identification.fit import Identified
from planner_tracker.identification.samples import smooth
from planner_tracker.identification.wording import figures, summary

_COLUMNS, _HEIGHT, _LEFT = 1100, 170, 56
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1f24; background: #fff;
       max-width: 1200px; margin: auto; padding: 16px; overflow-wrap: anywhere; }
h2 { font-size: 1.1em; margin: 1.4em 0 0.2em; } p { margin: 0.2em 0; color: #4d5560; }
td, th { padding: 1px 16px 1px 0; text-align: left; vertical-align: top; }
svg { width: 100%; } svg text { font-size: 12px; fill: #4d5560; }
.grid { stroke: #d8dce1; } .held { fill: #fdf3d8; } .unused { fill: #e4e6e9; }
.band { fill: #8cc0e8; stroke: #8cc0e8; stroke-width: 2; stroke-linejoin: round; }
.data { fill: #1b1f24; stroke: #1b1f24; stroke-width: 0.6; stroke-linejoin: round; }
.limit { stroke: #c8401a; stroke-dasharray: 6 4; }
"""


class _Charts:
    """Each column of pixels shows the least and the most of its samples, so no peak is lost."""

    def __init__(self, t: np.ndarray, held_out: np.ndarray) -> None:
        self._end, self._held_out = float(t[-1]), held_out
        columns = np.minimum((t / self._end * _COLUMNS).astype(int), _COLUMNS - 1)
        self._columns, self._starts = np.unique(columns, return_index=True)

    def _runs(self, flags: np.ndarray) -> list[np.ndarray]:
        """Of the columns that hold a flag."""
        places = np.flatnonzero(np.logical_or.reduceat(flags, self._starts))
        return np.split(places, np.flatnonzero(np.diff(places) > 1) + 1) if len(places) else []

    def chart(
        self,
        title: str,
        meaning: str,
        used: np.ndarray,
        data: np.ndarray,
        band: tuple[np.ndarray, np.ndarray] | None = None,
        limits: tuple[float, ...] = (),
    ) -> str:
        """`data` is NaN where there is none."""
        data = np.where(used, data, math.nan)
        shown = np.concatenate([data[np.isfinite(data)], limits, [0.0, 1e-9]])
        low, high = shown.min() - 0.08 * np.ptp(shown), shown.max() + 0.08 * np.ptp(shown)

        def down(values: np.ndarray | float) -> np.ndarray:
            return np.clip((high - values) / (high - low) * _HEIGHT, 0, _HEIGHT)

        parts = []
        for kind, flags in (("held", self._held_out), ("unused", ~used)):
            for run in self._runs(flags):
                first, last = self._columns[run[[0, -1]]]
                size = f'width="{last - first + 1}" height="{_HEIGHT}"'
                parts.append(f'<rect class="{kind}" x="{first}" {size}/>')
        for value in _ticks(low, high, 5):
            parts.append(_level("grid", float(down(value))))
            parts.append(
                f'<text x="-6" y="{down(value) + 4:.0f}" text-anchor="end">{value:g}</text>'
            )
        for value in _ticks(0.0, 0.98 * self._end, 12):
            place = f'x="{value / self._end * _COLUMNS:.0f}" y="{_HEIGHT + 15}"'
            parts.append(f'<text {place} text-anchor="middle">{value:g} s</text>')
        for kind, (least, most) in (*[("band", band)] * bool(band), ("data", (data, data))):  # type: ignore[misc]
            lows = down(np.fmin.reduceat(least, self._starts))
            highs = down(np.fmax.reduceat(most, self._starts))
            for run in self._runs(np.isfinite(least)):
                across = np.concatenate([self._columns[run], self._columns[run[::-1]]]).tolist()
                heights = np.concatenate([highs[run], lows[run[::-1]]]).tolist()
                points = " ".join(f"{x},{y:.1f}" for x, y in zip(across, heights, strict=True))
                parts.append(f'<polygon class="{kind}" points="{points}"/>')
        parts += [_level("limit", float(down(limit))) for limit in limits]
        view = f"{-_LEFT} -4 {_COLUMNS + _LEFT + 10} {_HEIGHT + 26}"
        image = f'<svg viewBox="{view}" role="img" aria-label="{title}">{"".join(parts)}</svg>'
        return f"<h2>{title}</h2><p>{meaning}</p>{image}"


def _level(kind: str, y: float) -> str:
    return f'<line class="{kind}" x2="{_COLUMNS}" y1="{y:.1f}" y2="{y:.1f}"/>'


def _ticks(low: float, high: float, most: int) -> list[float]:
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(power * k for k in (1, 2, 5, 10) if (high - low) / (power * k) <= most)
    return [round(k * step, 12) for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _plots(result: Identified) -> list[str]:
    samples, car, least = result.samples, result.vehicle, result.least
    steering, speed = Steering(samples, least, result.fastest), Speed(samples, least)
    charts, gentle = _Charts(samples.t, result.held_out), samples.gentle
    pace = smooth(samples.t, samples.along * samples.linked, 0.3)
    # The angle shows only in motion, and only as a mean over some distance.
    left = smooth(samples.t, (samples.turn - samples.along * steering.curvature) * gentle, 0.3)
    pace = np.where(np.abs(pace) > 0.2 * np.abs(pace).max(), pace, math.nan)
    wheels = np.arctan(car.wheelbase * (steering.curvature + left / pace))
    slip, jitter = car.steering_slip + car.steering_growth * steering.tangent, car.speed_jitter
    turning = steering.bare.eased(slip).usage(
        0.0, car.yaw_jitter + steering.room(car.position_jitter)
    )
    across = Track(samples).sideways.eased(car.sideways_growth * steering.tangent)
    sliding = across.usage(car.sideways_slip, car.position_jitter * samples.reach)
    outside = np.where(samples.speed > speed.high, 1, -1) * speed.beyond.clip(min=0)
    share = "as a share of what the jitter allows. Up to 1, the figures explain the log."
    return [
        charts.chart(
            "Steering angle, rad",
            "Blue is what the commands allow, with the slip. Black is what the yaw shows over "
            "0.3 s, with its jitter.",
            *(gentle, wheels, (steering.low - slip, steering.high + slip)),
        ),
        charts.chart(
            "Residual of the yaw",
            f"The turning that the servo and slip.steering leave unexplained, {share}",
            *(gentle, turning, None, (1.0,)),
        ),
        charts.chart(
            "Residual of the position",
            f"The sideways motion that slip.sideways leaves unexplained, {share}",
            *(gentle, sliding, None, (1.0,)),
        ),
        charts.chart(
            "Speed, m/s",
            "Blue is what the commands allow, with the jitter. Black is measured.",
            *(samples.obeying, samples.speed, (speed.low - jitter, speed.high + jitter)),
        ),
        charts.chart(
            "Residual of the speed, m/s",
            "How far the speed is outside what the commands allow, against odometry.speed.",
            *(samples.obeying, outside, None, (-jitter, jitter)),
        ),
    ]


def page(result: Identified) -> str:
    """It needs no script and no other file."""
    title = escape(f"{result.vehicle.name}: figures from a log")
    rows = ("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in figures(result))
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title}</title><style>{_STYLE}</style><h1>{title}</h1><ul>",
            *(f"<li>{escape(line)}</li>" for line in summary(result)),
            "</ul><p>In the plots, yellow was held out of the first fit, and grey is not used.</p>",
            *_plots(result),
            "<h2>Figures</h2><table><tr><th>Key</th><th>Value</th><th>Remark</th></tr>",
            *(f"<tr>{row}</tr>" for row in rows),
            "</table></html>\n",
        ]
    )
