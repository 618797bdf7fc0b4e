"""Drives by hand on a vehicle that shares no code with the product, and others' bags of them."""

import math
import random
from functools import cache

import numpy as np
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from planner_tracker import messages
from planner_tracker.identification.geometry import read_geometry
from planner_tracker.identification.log import Log
from planner_tracker.reading.documents import parse_yaml

GEOMETRY = """
wheelbase: 0.5
footprint: {front: 0.65, rear: 0.15, width: 0.4}
limits: {steering: 0.45, speed: 1.5, reverse_speed: 0.8, acceleration: 1.5, braking: 2,
         lateral_acceleration: 2.5}
"""
CAR = read_geometry(parse_yaml(GEOMETRY, "geometry"))[0]
TRUTH = {
    **{"lag": 0.12, "dead_time": 0.06, "rate": 1.5, "gain": 1.0, "offset": 0.0, "lock": 1.0},
    **{"speed_lag": 0.25, "speed_gain": 0.97, "braking": 2.0, "sideways": 0.01, "play": 0.015},
    **{"position": 0.005, "yaw": 0.004, "speed": 0.02, "at_rest": "steers", "growth": 0.0},
}
PERIOD = 0.02


@cache
def by_hand(seed=0, seconds=70, speeds=(0, 0.25, 0.8, 1.5, 1.5, -0.8), steers=0.45, **changes):
    """Steps of both commands, between two rests. The slip is a slow wave, and the jitter white."""
    true, draw = {**TRUTH, **changes}, random.Random(seed)
    x = y = yaw = speed = wheels = steering = asked = wanted = 0.0
    odometry, commands, aims, h = [], [], [], PERIOD / 4
    for k in range(round(seconds / PERIOD)):
        t = k * PERIOD
        if k % 45 == 0:
            steering = steers * draw.choice((-1, -0.4, -0.1, 0.1, 0.4, 1))
        if k % 190 == 0:
            wanted = speeds[k // 190 % len(speeds)]
        wanted *= t < seconds - 6
        sizes = (true[name] for name in ("position", "position", "yaw", "speed"))
        dx, dy, dyaw, dspeed = (draw.uniform(-size, size) for size in sizes)
        measured = x + dx, y + dy, math.remainder(yaw + dyaw, math.tau), speed + dspeed
        odometry.append((100 + t, 100.008 + t, *measured))
        commands.append((math.nan, 100 + t, steering, wanted))
        if wanted or true["at_rest"] != "holds":
            asked = steering * (bool(wanted) or true["at_rest"] == "steers")
        aims += [true["gain"] * max(-true["lock"], min(asked, true["lock"])) + true["offset"]] * 4
        for step in range(4 * k, 4 * k + 4):
            gap = aims[max(step - round(true["dead_time"] / h), 0)] - wheels
            most = true["rate"] * h
            wheels += max(-most, min(-gap * math.expm1(-h / true["lag"]), most))
            change = (speed - true["speed_gain"] * wanted) * math.expm1(-h / true["speed_lag"])
            most = h * (1.5 if change * speed >= 0 else true["braking"])
            speed += max(-most, min(change, most))
            turn = h * speed * math.tan(wheels + true["play"] * math.sin(0.9 * t + seed)) / 0.5
            slip, heading = true["sideways"] * math.sin(0.6 * t), yaw + turn / 2
            slip -= true["growth"] * math.tan(wheels) * math.cos(0.2 * t)
            x += h * speed * (math.cos(heading) - slip * math.sin(heading))
            y += h * speed * (math.sin(heading) + slip * math.cos(heading))
            yaw += turn
    return Log("log", np.array(odometry), np.array(commands))


@cache
def _store():
    store = get_typestore(Stores.ROS2_JAZZY)
    fields = "steering_angle steering_angle_velocity speed acceleration jerk"
    for name, text in (
        ("AckermannDrive", "\n".join(f"float32 {field}" for field in fields.split())),
        ("AckermannDriveStamped", "std_msgs/Header header\nAckermannDrive drive"),
    ):
        store.register(get_types_from_msg(text, f"ackermann_msgs/msg/{name}"))
    return store


def _make(kind, **fields):
    if "covariance" in fields:
        fields["covariance"] = np.zeros(36)
    return _store().types[kind](**fields)


def _command(kind, t, steering, speed):
    if "Twist" in kind:
        body = messages.twist_message(_make, speed, 0, speed * math.tan(steering) / 0.5)
    else:
        body = _store().types["ackermann_msgs/msg/AckermannDrive"](steering, 7, speed, 8, 9)
    if not kind.endswith("Stamped"):
        return body
    return _store().types[kind](messages.header(_make, t, "base"), body)


def write_bag(path, log, commands, little_endian=True, child="base_link"):
    """`commands` gives each topic's type."""
    entries = [
        (
            row[1],
            "/odom",
            messages.odometry_message(_make, row[0], (*row[2:5], 0, row[5], 0), "o", child),
        )
        for row in log.odometry.tolist()
    ]
    for topic, kind in commands.items():
        entries += [(row[0], topic, _command(kind, *row)) for row in log.commands[:, 1:].tolist()]
    with Writer(path, version=8) as bag:
        connections = {}
        for t, topic, message in sorted(entries, key=lambda entry: entry[0]):
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = bag.add_connection(topic, kind, typestore=_store())
            data = _store().serialize_cdr(message, kind, little_endian=little_endian)
            bag.write(connections[topic], round(t * 1e9), data)
    return path
