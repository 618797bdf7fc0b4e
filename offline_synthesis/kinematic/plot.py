"""A picture of a kinematic certificate: each law's proved set, and the room that it takes."""

import io
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from planner_tracker.certificate import KinematicCertificate
from planner_tracker.reading.files import write_atomically


def plot_tiers(certificate: KinematicCertificate, path: str | Path) -> None:
    """Write a PNG, with one colour for each tier that drives forwards."""
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    figure.suptitle(certificate.name, parse_math=False)
    left, right = figure.subplots(1, 2)
    angles = np.linspace(0, 2 * np.pi, 400)
    for tier in (tier for tier in certificate.tiers if tier.speed > 0):
        rays = np.column_stack([np.cos(angles), np.sin(angles)])
        rays *= tier.position_bound, tier.heading_bound
        levels = [certificate.laws[tier.law].level(y, psi, 0.0) for y, psi in rays]
        left.plot(*(rays.T / np.sqrt(levels)), label=tier.name.replace("$", r"\$"))
        speeds = np.linspace(tier.crawl, tier.speed, 30)
        right.plot(speeds, [tier.corridor(speed) for speed in speeds])
    right.axhline(certificate.vehicle.footprint.width, color="0.45", ls="--", label="the vehicle")
    left.set(xlabel="offset (m)", ylabel="heading error (rad)", title="proved sets")
    right.set(xlabel="speed (m/s)", ylabel="width (m)", title="narrowest straight corridor")
    right.set_ylim(bottom=0)
    figure.legend(loc="outside lower center", ncols=6, frameon=False)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=90)
    write_atomically(path, image.getvalue())
