"""Why a search failed, and what it can offer instead, in the terms of the user's spec."""

from offline_synthesis.search.start import FIRST_SHARE, Stuck
from offline_synthesis.spec import Spec
from planner_tracker.certificate import Certificate

_CAUSES = {
    "input": "the limit that binds is U.where",
    "denominator": "a denominator of the model would reach zero",
    "initial": "the funnel cannot hold E0",
    "noise": "the estimate's error moves the command too far",
    "jump": "the error cannot recover from the planner's steps",
    "step": "the command jumps too far with the planner's steps",
}


def explain(spec: Spec, stuck: Stuck) -> str:
    """One clause on what stands in the way."""
    kind, _, rest = stuck.condition.partition(".")
    name = rest.partition(".")[0]
    limit = None
    if kind in ("input", "saturation") and name != "where":
        cause, limit = f"the limit that binds is {spec.key_of(name)}", name
    else:
        cause = _CAUSES.get(kind, "the error cannot be made to decay on the funnel's boundary")
    cause += f" (condition '{stuck.condition}')"
    if stuck.shares is None:
        cause += f", even for {FIRST_SHARE:.0%} of the planner's ranges"
    elif spec.vehicle and name == "acceleration" and stuck.shares["omega"] < 1:
        cause += ", and smaller steps alone are not enough"
    if 0 < stuck.uncertainty < 1:
        cause += f"; then only {stuck.uncertainty:.0%} of the uncertainty could be covered"
    return cause + "".join(f"; {demand}" for demand in _demands(spec, limit))


def _demands(spec: Spec, only: str | None) -> list[str]:
    """The limits of a car that its plans use up with no error at all."""
    car = spec.vehicle
    if car is None:
        return []
    steering = car.steering_per_curvature(car.min_speed) / car.turning_radius
    turning = car.l_rear * car.max_turn_rate**2
    gaining = car.max_speed_step / car.sample_time
    demands = (
        ("the tightest turn", steering, "rad", "steering", car.max_steering),
        (
            "holding the speed in the tightest turn",
            turning,
            "m/s²",
            "acceleration",
            car.max_acceleration,
        ),
        ("the step in speed", gaining, "m/s²", "acceleration", car.max_acceleration),
    )
    return [
        f"{what} alone takes {size:.2g} {unit} of limits.{key}, {limit:g}"
        for what, size, unit, key, limit in demands
        if size > 0.8 * limit and only in (None, key)
    ]


def offer(wanted: Spec, certificate: Certificate) -> list[str]:
    """What the smaller sets are, and what they would give."""
    unit = " m" if certificate.has_vehicle else ""
    gains = [f"a {name} bound of {size:g}{unit}" for name, size in certificate.norm_bounds.items()]
    if not gains:
        gains = [f"error bounds of {', '.join(f'{size:g}' for size in certificate.error_bounds)}"]
    if wanted.vehicle:
        radius, asked = certificate.vehicle.turning_radius, wanted.vehicle.turning_radius
        instead = "as asked" if radius == asked else f"in place of {asked:.3g} m"
        gains.append(f"a turning radius of {radius:.3g} m, {instead}")
    return [
        "The largest that were proved:",
        *(f"  {line}" for line in certificate.data["given_up"]),
        f"They give {' and '.join(gains)}.",
        "Put them in the spec, or accept them with --shrink.",
    ]
