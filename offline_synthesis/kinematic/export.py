"""A law's solution as the parts of a certificate, in SI units."""

from typing import Any

from offline_synthesis.kinematic.conditions import ROOM, Conditions
from offline_synthesis.sos.stored import short, stored_gram
from planner_tracker.certificate.law import ENDS
from planner_tracker.certificate.stopping import Brakes
from planner_tracker.rounding import round_down, round_up

_ROUNDING = 1 + 1e-9


def export(design: Conditions) -> dict[str, Any]:
    """The law's entries under `laws`, `controller`, `storage`, `bound` and `proof`."""
    car, units, value = design.car, design.units, design.program.value
    wheelbase, steering, time = car.wheelbase, units.steering, units.time
    sizes = {"heading": units.heading, "feedback": steering, "turning": steering / time}
    sizes |= dict.fromkeys(("position", *ENDS), units.offset)
    reach = {name: value(bound) * sizes[name] for name, bound in design.bounds.items()}
    rate, speed = value(design.rate) * design.rate_unit / wheelbase, design.request.speed
    squares = (units.offset**2, units.offset * units.heading, units.heading**2, steering**2)
    astray = max(value(design.held), 0 if car.steers_at_rest else value(design.centred))
    stop = Brakes.of(car).distance((1 + car.speed_error) * speed)
    return {
        "laws": {
            "speed": speed,
            "curvature": round_down(value(design.bend) * design.request.curvature, 5),
            "curvature_rate": round_down(rate, 4),
            "sharpness": round_down(rate / design.least_speed, 4),
        },
        "controller": {
            "offset": value(design.gains[0]) * steering / (units.offset * wheelbase),
            "heading": value(design.gains[1]) * steering / (units.heading * wheelbase),
            "preview": value(design.preview),
            "along_jitter": value(design.along),
            "progress": value(design.pace),
            "settled": value(design.settled) * steering,
            "handover": value(design.handover),
            "spare": value(design.spare) * _ROUNDING,
        },
        "storage": [
            {
                "form": [value(p) / square for p, square in zip(form, squares, strict=True)],
                "memory": value(memory[0]) / (steering**2 * time),
            }
            for form, memory in zip(design.storage, design.memory, strict=True)
        ],
        "bound": {
            **{name: round_up(reach[name], 3) for name in ("position", "heading", *ENDS)},
            "push": round_up(value(design.push) * steering, 3),
            "turning": round_up(reach["turning"], 3),
            "lag": round_up(value(design.slowest) * car.steering_lag[1], 3),
            "blind_curvature": round_up(ROOM * astray / wheelbase, 3),
            "stopping_distance": round_up(stop * _ROUNDING, 4),
        },
        "proof": {
            "units": {"offset": units.offset, "heading": units.heading, "wheels": steering},
            "ranges": {
                "push": value(design.push) * steering,
                "slip": value(design.slip) * units.heading,
                "twist": value(design.twist) / design.look_ahead,
                "spring": value(design.spring) / design.look_ahead**2,
                "least_servo": value(design.quickness) / car.steering_lag[1],
                "most_servo": value(design.quickest) / car.steering_lag[0],
                "lag": value(design.slowest) * car.steering_lag[1],
                "gap": value(design.gap) * steering,
                **({"lean": car.sideways_growth} if car.sideways_growth else {}),
            },
            "reach": reach,
            "memory": [
                {"spent": value(spent), "decay": value(decay) / time}
                for _, spent, decay in design.memory
            ],
            "conditions": _conditions(design, sizes),
        },
    }


def _conditions(design: Conditions, sizes: dict[str, float]) -> dict[str, Any]:
    program = design.program
    cells, names = program.cells(program.values), program.names
    return {
        condition.name: {
            "scale": short(
                1 / sizes.get(condition.name.removeprefix("bound."), 1 / design.units.time)
            ),
            "gram": stored_gram(condition.gram, cells, names),
            "multipliers": {
                label: stored_gram(gram, cells, names)
                for label, gram in condition.multipliers.items()
            },
        }
        for condition in design.proved
    }
