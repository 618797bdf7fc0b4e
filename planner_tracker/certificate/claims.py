"""What a certificate covers and assumes, in words. All of it follows from its problem."""

from typing import Any

from planner_tracker.specs.system import System
from planner_tracker.specs.tyre import Vehicle


def _sizes(*entries: tuple[float, str]) -> str:
    return ", ".join(f"±{size:g}{label}" for size, label in entries if size)


def covers(system: System, vehicle: Vehicle | None) -> list[str]:
    """One phrase for each effect beyond the ideal model that the proof includes.

    Certificates store these and `verify` compares them, so their wording is part of the format.
    """
    if vehicle is None:
        ranges = system.disturbance_set.ranges
        effects = {
            "disturbances": ", ".join(
                [f"{w} in [{a:g}, {b:g}]" for w, (a, b) in ranges.items()]
                + [f"{g.text} ≥ 0" for g in system.disturbance_set.where]
            ),
            "estimate error": _sizes(*((n, f" in {e}") for e, n in system.estimate_error.items())),
            "saturation": ", ".join(
                f"{entry.of.text} at ±{entry.limit:g}" for entry in system.saturations.values()
            ),
        }
    else:
        unsure = vehicle.uncertainty
        effects = {
            "disturbances": _sizes(
                (unsure.yaw_acceleration, " rad/s² in yaw"),
                (unsure.longitudinal_acceleration, " m/s² lengthways"),
                (unsure.lateral_acceleration, " m/s² sideways"),
                (unsure.steering_offset, " rad of steering offset"),
            ),
            "parameter ranges": _sizes(
                (100 * unsure.stiffness, "% tyre stiffness"),
                (100 * unsure.mass, "% mass"),
                (100 * unsure.inertia, "% inertia"),
            ),
            "estimate error": _sizes(
                (unsure.position, " m"),
                (unsure.yaw, " rad"),
                (unsure.yaw_rate, " rad/s"),
                (unsure.velocity, " m/s"),
            ),
            "steering lag": f"{unsure.steering_lag:g} s" if unsure.steering_lag else "",
            "steering rate limit": _sizes((unsure.steering_rate, " rad/s")),
        }
    if system.period:
        effects["sampling"] = f"every {system.period:g} s, with up to {system.delay:g} s of delay"
    return [f"{effect}: {sizes}" for effect, sizes in effects.items() if sizes]


def assumptions(system: System, vehicle: Vehicle | None) -> list[str]:
    """One sentence for each thing that the proof takes for granted."""
    model = "the stated model"
    planner = "The planner follows its model exactly and keeps to its sets."
    start = "The error starts inside the funnel, which contains E₀"
    start += ", with κ of that first sample acting at once." if system.period else "."
    if vehicle is not None:
        start = (
            "The error starts inside the funnel. A run-up from rest, steered by κ, settles until "
            "its worst case is inside; that is computed for linearised dynamics, not proved."
        )
        model = "the bicycle model with linear tyres"
        planner = (
            f"The plan keeps to {vehicle.min_speed:g} to {vehicle.max_speed:g} m/s and "
            f"±{vehicle.max_turn_rate:.3g} rad/s, and changes them only every "
            f"{vehicle.sample_time:g} s, by at most {vehicle.max_speed_step:.3g} m/s and "
            f"{vehicle.max_turn_rate_step:.3g} rad/s. Run-up and braking are outside the proof."
        )
    if system.approximate:
        model = f"an APPROXIMATION of {model}, with its error dynamics linearised"
    return [
        f"The plant is {model}, apart from the effects that the certificate covers.",
        planner,
        start,
        "The state estimate is "
        + ("within the stated errors." if system.estimate_error else "exact."),
        f"The acting input is κ of a sample that is at most {system.age:g} s old."
        if system.period
        else "κ acts continuously, with no sampling and no delay.",
        "Rounding in the tracker's floating-point arithmetic is negligible.",
    ]


def report(certificate: Any) -> str:
    """What a verified funnel certificate proves, covers and assumes."""
    system, unit = certificate.system, " m" if certificate.has_vehicle else ""
    box = zip(system.errors, certificate.error_bounds, strict=True)
    lines = [
        f"{certificate.name}: proved"
        + ("" if certificate.exact else ", but only for APPROXIMATED dynamics"),
        *(f"  {name} bound: {size:g}{unit}" for name, size in certificate.norm_bounds.items()),
        "  box: " + ", ".join(f"|{name}| ≤ {size:g}" for name, size in box),
        *(
            f"  the {key} under `bound`"
            for key in ("ellipsoid", "polytope")
            if key in certificate.data["bound"]
        ),
        "  the inputs stay within their limits, unclipped",
    ]
    if certificate.has_vehicle:
        lines.append(f"  for turns of radius {certificate.vehicle.turning_radius:.3g} m or more")
    if system.state_set.ranges or system.state_set.where:
        lines.append("  the state stays in X")
    lines += ["covers:", *(f"  {line}" for line in certificate.covers or ["the ideal model only"])]
    lines += ["assumes:", *(f"  {line}" for line in certificate.assumptions)]
    return "\n".join(lines)
