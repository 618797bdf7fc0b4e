"""Seeded specs of cars with the tyre model, with large and small errors of every kind."""

import math
import random
from typing import Any

# Mass, inertia, distances to the axles, stiffness of each axle, footprint and steering limit.
BODIES = (
    (3.74, 0.0471, 0.159, 0.171, 94, 101, (0.29, 0.29, 0.31), 0.42),
    (180, 45, 0.55, 0.5, 11_000, 14_000, (0.9, 0.8, 1.0), 0.5),
    (1093, 1792, 1.156, 1.423, 128_300, 106_800, (2.26, 2.26, 1.61), 0.6),
    (1670, 2100, 0.99, 1.7, 123_190, 104_190, (1.9, 2.7, 1.8), 0.7),
    (3200, 7800, 1.8, 1.7, 170_000, 200_000, (2.8, 3.0, 2.0), 0.6),
)
# The largest of each effect, for a wheelbase of 2.7 m. A small one is 2% to 15% of that.
LARGEST = {
    ("estimate", "yaw"): 0.12,
    ("disturbance", "longitudinal_acceleration"): 1.0,
    ("estimate", "velocity"): 0.15,
    ("disturbance", "steering_offset"): 0.04,
    ("estimate", "position"): 0.02,
    ("disturbance", "lateral_acceleration"): 1.5,
    ("parameters", "stiffness"): 0.3,
    ("estimate", "yaw_rate"): 0.2,
    ("disturbance", "yaw_acceleration"): 1.0,
    ("parameters", "mass"): 0.25,
    ("steering", "lag"): 0.15,
    ("parameters", "inertia"): 0.3,
    ("sampling", "delay"): 0.05,
}


def tyre_spec(seed: int) -> dict[str, Any]:
    """The effects take turns at being large, and up to three more are drawn, large or small."""
    draw = random.Random(seed)
    mass, inertia, l_front, l_rear, front, rear, footprint, steering = draw.choice(BODIES)
    size = (l_front + l_rear) / 2.7
    speed = math.sqrt(size) * draw.choice((2, 2.5, 3, 4, 6, 8))
    turn_rate = min(draw.uniform(0.1, 0.3) * steering * speed / (2.7 * size), 1.5 / speed)

    effects = list(LARGEST)
    shares = {
        effect: draw.uniform(0.4, 1) if draw.random() < 0.35 else draw.uniform(0.02, 0.15)
        for effect in draw.sample(effects, draw.randint(1, 3))
    }
    shares[effects[seed % len(effects)]] = draw.uniform(0.5, 1)
    unsure: dict[str, dict[str, float]] = {
        "sampling": {"period": draw.choice((0.01, 0.01, 0.02)), "delay": draw.choice((0, 0.01))}
    }
    for (section, key), share in shares.items():
        scale = math.sqrt(size) if key in ("position", "velocity", "lag") else 1
        unsure.setdefault(section, {})[key] = round(share * scale * LARGEST[section, key], 4)
    if "steering" in unsure:
        unsure["steering"]["lag"] = max(0.03, unsure["steering"]["lag"])
        if draw.random() < 0.5:
            unsure["steering"]["rate"] = round(draw.uniform(1.5, 4), 1)
    tight = draw.choice((0.25, 1, 1))
    return {
        "name": f"tyre_{seed}",
        "mass": round(mass * draw.uniform(0.85, 1.15), 2),
        "yaw_inertia": inertia,
        "l_front": l_front,
        "l_rear": l_rear,
        "cornering_stiffness": {"per": "axle", "front": front, "rear": rear},
        "footprint": dict(zip(("front", "rear", "width"), footprint, strict=True)),
        "limits": {"steering": steering, "acceleration": draw.choice((3, 4, 6, 8))},
        "planner": {
            "sample_time": 0.1,
            "turn_rate": round(turn_rate, 3),
            "speed": [round(speed, 2), round(speed * draw.uniform(1.05, 1.3), 2)],
            "turn_rate_step": round(turn_rate / draw.uniform(10, 25), 4),
            "speed_step": draw.choice((0.01, 0.02, 0.04)),
        },
        "initial_error": [tight * axis for axis in (0.02, 0.02, 0.01, 0.02, 0.02, 0.02)],
        "uncertainty": unsure,
        # Low degrees keep the synthesis short, and these narrow ranges of speed need no more.
        "synthesis": {
            "scheduled_storage": False,
            "schedule_degree": 0,
            "feedforward_degree": 2,
            "shrink": True,
        },
    }
