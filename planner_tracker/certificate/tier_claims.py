"""What a certificate of the kinematic model covers, assumes and proves, in words."""

from collections.abc import Sequence

from planner_tracker.certificate.stopping import WATCHDOG_GRACE, WATCHDOG_PERIOD
from planner_tracker.certificate.tier import Tier
from planner_tracker.specs.kinematic import KinematicVehicle


def _span(lag: tuple[float, float]) -> str:
    return " to ".join(f"{value:g}" for value in dict.fromkeys(lag))


def covers(car: KinematicVehicle) -> list[str]:
    """Certificates store these phrases and `verify` compares them: they are part of the format."""
    growth = (
        f"more slip for each unit of the wheels' tangent: ±{car.sideways_growth:g} sideways, "
        f"±{car.steering_growth:g} rad of steering"
    )
    return [
        f"steering: ±{car.max_steering:g} rad at {car.steering_rate:g} rad/s, with a lag of "
        f"{_span(car.steering_lag)} s and a dead time of {car.steering_dead_time:g} s",
        f"speed loop: ±{100 * car.speed_error:g}%, with a lag of {_span(car.speed_lag)} s, a dead "
        f"time of {car.speed_dead_time:g} s and {car.braking:g} m/s² of braking",
        f"slip: ±{car.sideways_slip:g} sideways, ±{car.steering_slip:g} rad of steering",
        f"jitter: ±{car.position_jitter:g} m on each axis, ±{car.yaw_jitter:g} rad",
        f"sampling: every {car.period:g} s, with up to {car.delay:g} s of delay",
        *(() if car.steers_at_rest else ["a zero speed centres the wheels"]),
        *([growth] if car.sideways_growth or car.steering_growth else ()),
    ]


def assumptions(car: KinematicVehicle) -> list[str]:
    """One sentence for each thing that the proof takes for granted."""
    noticed = car.period + car.delay + WATCHDOG_GRACE + WATCHDOG_PERIOD
    return [
        "The vehicle is the kinematic bicycle, within the figures that the certificate covers.",
        *(
            f"Its wheels settle at {linkage.gain:g} × command {linkage.offset:+g} rad, for "
            f"commands from {linkage.right:g} to {linkage.left:g}. The tracker makes up for that."
            for linkage in filter(None, [car.uneven])
        ),
        "Its wheels start within their limits, and obey also under a zero speed, which stops it."
        if car.steers_at_rest
        else "Its wheels start within their limits. A zero speed stops it and centres them, so in "
        "every stop the bound gives way to the margin.",
        "The tracker keeps running. Its commands alone reach the vehicle: all, in order and within "
        "the delay. The dead times are exact; whatever varies belongs in the delay.",
        "Stamps are the true times of their poses, and the bounds are in the odometry's frame.",
        f"The measured speed is within {car.speed_jitter:g} m/s of the true one.",
        "The odometry keeps to its period and delay. Where it does not, the bounds lapse; the "
        "tracker counts that, and stops if it lasts.",
        "The path keeps to its tier's curvature, curvature rate and speed.",
        "The tracker takes up a tier only when its entry test passes.",
        f"If the odometry ends, a zero speed is sent within {noticed:g} s of the last stamp. The "
        "bound then gives way to the wider margin of a stop with the steering held.",
        "Rounding is negligible in the tracker, and in the margins that follow from these bounds.",
    ]


def table(tiers: Sequence[Tier]) -> str:
    """What each tier lets the vehicle do."""
    rows = [
        ("tier", "speed", "least radius", "bound", "stop", "corridor", "at a crawl"),
        *(
            (
                tier.name,
                f"{tier.speed:.3g} m/s",
                f"{tier.turning_radius:.2f} m",
                f"{tier.position_bound:g} m",
                f"{tier.stopping_distance(abs(tier.speed)):.2f} m",
                f"{tier.corridor(abs(tier.speed)):.2f} m",
                f"{tier.corridor():.2f} m",
            )
            for tier in tiers
        ),
    ]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join(["", name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows
    )


def report(car: KinematicVehicle, tiers: Sequence[Tier]) -> str:
    """What a verified certificate covers, assumes and proves."""
    return "\n".join(
        [
            f"{car.name}: proved, from rest to rest",
            "covers:",
            *(f"  {line}" for line in covers(car)),
            "assumes:",
            *(f"  {line}" for line in assumptions(car)),
            f"tiers (the vehicle is {car.footprint.width:g} m wide, and its own least radius is "
            f"{car.turning_radius:.2f} m):",
            table(tiers),
            "  The bound is on the distance from the path. A corridor is the narrowest straight",
            "  one, with room for a stop without odometry, at the tier's speed and at a crawl.",
            "  Corridors are derived from the proved figures, and are not checked themselves.",
        ]
    )
