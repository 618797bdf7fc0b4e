"""The tracking problem of a car: the dynamic bicycle model following a Dubins path.

Certificates store what this module writes, and `verify` compares the two. A change to its
output therefore needs a new format version.
"""

import math
from typing import Any

from planner_tracker.specs.tyre import Vehicle

STEERING_HALF_AXIS = 0.02  # rad: the extent of E₀ in the wheels' angle, where that is a state


def bicycle_problem(car: Vehicle) -> dict[str, Any]:
    """The general spec of a car.

    The planner is the rear axle, which does not slide sideways in a slow turn. Taking the
    centre of mass instead would leave a steady sideslip error of up to l_r·ω/v.
    """
    unsure = car.uncertainty
    sizes = {
        "w_yaw": unsure.yaw_acceleration,
        "w_x": unsure.longitudinal_acceleration,
        "w_y": unsure.lateral_acceleration,
        "w_steer": unsure.steering_offset,
        "w_front": unsure.stiffness,
        "w_rear": unsure.stiffness,
    }
    disturbances = {name: [-size, size] for name, size in sizes.items() if size}
    # The reciprocals of mass and inertia vary, which keeps the dynamics polynomial in them.
    for name, size in (("w_mass", unsure.mass), ("w_inertia", unsure.inertia)):
        if size:
            disturbances[name] = [-_up(size / (1 + size)), _up(size / (1 - size))]

    def plus(name: str) -> str:
        return f" + {name}" if name in disturbances else ""

    def times(name: str) -> str:
        return f"*(1 + {name})" if name in disturbances else ""

    lagged = bool(unsure.steering_lag)
    c_front, c_rear = f"Cf{times('w_front')}", f"Cr{times('w_rear')}"
    per_mass, per_inertia = f"{times('w_mass')}/m", f"{times('w_inertia')}/Iz"
    front = f"{c_front}*(-(vy + lf*r)/vx{' + delta' if lagged else ''}{plus('w_steer')})"
    rear = f"{c_rear}*(lr*r - vy)/vx"
    problem: dict[str, Any] = {
        "name": car.name,
        "constants": {
            "m": car.mass,
            "Iz": car.yaw_inertia,
            "lf": car.l_front,
            "lr": car.l_rear,
            "Cf": car.stiffness_front,
            "Cr": car.stiffness_rear,
        },
        "states": ["x", "y", "yaw", "r", "vx", "vy"],
        "inputs": ["steering", "acceleration"],
        "disturbances": list(disturbances),
        "planner_states": ["xp", "yp", "yawp"],
        "planner_inputs": ["omega", "v"],
        "angles": ["yaw"],
        "f": [
            "vx*cos(yaw) - vy*sin(yaw)",
            "vx*sin(yaw) + vy*cos(yaw)",
            "r",
            f"(lf*{front} - lr*{rear}){per_inertia}{plus('w_yaw')}",
            f"r*vy{plus('w_x')}",
            f"-r*vx + ({front} + {rear}){per_mass}{plus('w_y')}",
        ],
        "g": [
            ["0", "0"],
            ["0", "0"],
            ["0", "0"],
            ["0" if lagged else f"lf*{c_front}{per_inertia}", "0"],
            ["0", "1"],
            ["0" if lagged else f"{c_front}{per_mass}", "0"],
        ],
        "f_hat": ["v*cos(yawp)", "v*sin(yawp)", "omega"],
        "pi": ["xp + lr*cos(yawp)", "yp + lr*sin(yawp)", "yawp", "omega", "v", "lr*omega"],
        "sample_time": car.sample_time,
        "U": {
            "steering": [-car.max_steering, car.max_steering],
            "acceleration": [-car.max_acceleration, car.max_acceleration],
        },
        "W": disturbances,
        "U_hat": {
            "omega": [-car.max_turn_rate, car.max_turn_rate],
            "v": [car.min_speed, car.max_speed],
        },
        "delta_U_hat": {
            "omega": [-car.max_turn_rate_step, car.max_turn_rate_step],
            "v": [-car.max_speed_step, car.max_speed_step],
        },
        "E0": {"half_axes": list(car.initial_error)},
        "norms": {"position": ["e1", "e2"]},
        **_sensing(car),
    }
    if lagged:
        _add_steering_actuator(problem, car)
    size = len(problem["states"])
    phi = [["1" if row == column else "0" for column in range(size)] for row in range(size)]
    phi[0][:2] = "cos(yawp)", "sin(yawp)"
    phi[1][:2] = "-sin(yawp)", "cos(yawp)"
    return {**problem, "phi": phi}


def _up(value: float) -> float:
    """The next multiple of 1e-6 that is safely above `value`."""
    return math.ceil(value * 1e6 + 0.01) / 1e6


def _sensing(car: Vehicle) -> dict[str, Any]:
    unsure = car.uncertainty
    # φ turns the position, and a square that is turned needs a square √2 times as wide.
    position = _up(math.sqrt(2) * unsure.position) if unsure.position else 0.0
    sizes = (position, position, unsure.yaw, unsure.yaw_rate, unsure.velocity, unsure.velocity)
    keys: dict[str, Any] = {}
    if any(sizes):
        keys["estimate_error"] = {f"e{i}": size for i, size in enumerate(sizes, 1) if size}
    if unsure.period:
        keys["sampling"] = {"period": unsure.period, "delay": unsure.delay}
    return keys


def _add_steering_actuator(problem: dict[str, Any], car: Vehicle) -> None:
    """Add the wheels' angle as a seventh state, which the tracker does not measure."""
    unsure = car.uncertainty
    # Its reference is L·ω/v, with 1/v replaced by the parabola through three speeds. Any
    # reference is sound; a polynomial one keeps the jump map polynomial.
    span = car.max_speed - car.min_speed
    a, b, c = (car.min_speed + share * span for share in (0.067, 0.5, 0.933))
    scale = car.wheelbase / (a * b * c)
    terms = (scale * (a * b + b * c + c * a), scale * (a + b + c), scale)
    problem["pi"].append("omega*({:.6g} - {:.6g}*v + {:.6g}*v^2)".format(*terms))
    problem["states"].append("delta")
    problem["constants"]["tau"] = unsure.steering_lag
    problem["E0"]["half_axes"].append(STEERING_HALF_AXIS)
    problem["unmeasured"] = ["e7"]
    gain = "1/tau"
    if unsure.steering_rate:
        gain = "share/tau"
        problem["saturations"] = {
            "share": {"of": "(steering - delta)/tau", "limit": unsure.steering_rate}
        }
    problem["f"].append(f"-delta*{gain}")
    problem["g"].append([gain, "0"])
