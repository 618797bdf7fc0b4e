"""A picture of a certificate's funnel, with errors from random simulation inside it."""

import io
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy.spatial import ConvexHull

from offline_synthesis.rollout import Rollouts, on_boundary
from planner_tracker.certificate import Certificate, Vector
from planner_tracker.reading.files import write_atomically

_COLOURS = ("#1b6ca8", "#d9822b")


def _outline(certificate: Certificate, t: float, pair: list[int]) -> Vector:
    """The funnel's shadow on two errors: the hull of boundary points that a climb finds.

    It is for the middle of û's ranges.
    """
    system = certificate.system
    u_hat = [sum(system.planner_input_set.ranges[name]) / 2 for name in system.planner_inputs]
    random, box = np.random.default_rng(0), certificate.error_bounds
    points = []
    best = on_boundary(certificate, t, random.normal(size=len(box)) * box, u_hat=u_hat)
    for angle in np.linspace(0, 2 * np.pi, 90):
        toward = np.array([np.cos(angle), np.sin(angle)]) / box[pair]
        for spread in np.geomspace(0.4, 0.01, 60 if len(box) > 2 else 12):
            direction = best + spread * random.normal(size=len(box)) * box
            trial = on_boundary(certificate, t, direction, u_hat=u_hat)
            if trial[pair] @ toward > best[pair] @ toward:
                best = trial
            points.append(best[pair])
    return np.array(points)[np.tile(ConvexHull(np.array(points) / box[pair]).vertices, 2)]


def plot_funnel(certificate: Certificate, path: str | Path) -> None:
    """Write a PNG: the funnel on the first error and the one nearest its rate, and the level."""
    system, box = certificate.system, certificate.error_bounds
    runs = [Rollouts(certificate, seed).run() for seed in range(4)]
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    figure.suptitle(certificate.name, parse_math=False)
    left, right = figure.subplots(1, 2)
    if len(box) > 1:
        run = runs[0]
        slope = np.diff(run.errors[:, 0])
        pair = [
            0,
            1 + int(np.argmax([abs(np.corrcoef(slope, e[1:])[0, 1]) for e in run.errors.T[1:]])),
        ]
        corner, sides = -box[pair], 2 * box[pair]
        label = "proved box" if certificate.exact else "approximate box"
        left.add_patch(Rectangle(tuple(corner), *sides, fill=False, ls="--", label=label))
        left.locator_params(axis="x", nbins=6)
        for t, colour in zip(sorted({0.0, system.sample_time}), _COLOURS, strict=False):
            label = f"funnel at t = {t:g} s" if system.sample_time else "invariant set"
            left.plot(*_outline(certificate, t, pair).T, color=colour, label=label)
        for k, run in enumerate(runs):
            left.plot(
                *run.errors[:, pair].T, color="0.45", lw=0.5, label=None if k else "simulated"
            )
        left.set(xlabel=system.errors[0], ylabel=system.errors[pair[1]])
        figure.legend(loc="outside lower center", ncols=4, frameon=False)
    for run in runs:
        right.plot(run.times, run.levels, color="0.45", lw=0.7)
    right.axhline(1, color=_COLOURS[0])
    right.set(xlabel="time (s)", ylabel="level (1 is the boundary)", ylim=(0, 1.1))
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=90)
    write_atomically(path, image.getvalue())
