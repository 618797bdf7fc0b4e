"""Drives as the nodes would record them, made without ROS so that tests can alter them."""

import math
from dataclasses import replace

import numpy as np

from planner_tracker import messages
from planner_tracker.bags.records import typestore
from planner_tracker.bags.writer import BagWriter
from planner_tracker.messages import COMMAND, DIAGNOSTICS, ODOMETRY, PLAN, Actuation, NodeStatus
from planner_tracker.motion.effects import Effects
from planner_tracker.record.trace import STATES
from planner_tracker.tracking.tracker import Tracker
from planner_tracker.vehicles.tyre.simulation.plant import Plant


def make(type_name, **fields):
    arrays = {key: np.array(fields[key], dtype=float) for key in _ARRAYS & fields.keys()}
    return typestore().types[type_name](**{**fields, **arrays})


_ARRAYS = {"covariance", "positions", "velocities", "accelerations", "effort"}


def record(certificate, plan, effects=None, act=None, period=None, delay=lambda t: 0.002):
    """(time, topic, content) of a drive from rest, with a window of `plan` sent every step.

    `act(t, tracker, estimate)` returns the estimate, altered if it likes, or None to drop it.
    """
    start, step = plan.start - 0.2, certificate.sample_time
    x, y, yaw = plan.at(start).x_hat
    reach = certificate.vehicle.l_rear
    pose = (x + reach * math.cos(yaw), y + reach * math.sin(yaw), yaw)
    plant, tracker = (
        Plant(certificate, pose, start, effects or Effects("none")),
        Tracker(certificate),
    )
    period, log, next_plan, reported = period or plant.period, [], start, None
    for count in range(round((plan.end + 0.5 - start) / period)):
        t = round(start + count * period, 6)
        now = t + delay(t)
        plant.advance(t)
        if t >= next_plan and not tracker.state.halted:
            window = replace(plan, segments=plan.segments[plan.index_at(t - 0.5) :])
            log.append((t, PLAN, window))
            tracker.set_plan(window, now)
            next_plan += step
        estimate = act(t, tracker, plant.measure()) if act else plant.measure()
        if estimate is None:
            command = tracker.tick(now)
        else:
            log.append((t, ODOMETRY, (t, estimate)))
            command = tracker.update(t, estimate, now)
        if command:
            plant.apply(command.steering, command.acceleration, t)
            plant.plan, state = tracker.plan, STATES.index(command.state)
            inputs = (command.steering, command.acceleration, command.level)
            sent = Actuation(command.stamp, now - command.stamp, *inputs, command.stamp == t, state)
            log.append((t, COMMAND, sent))
        if tracker.state is not reported:
            reported = tracker.state
            log.append((t, DIAGNOSTICS, ("tracker", reported.value, tracker.message, {})))
    return log


def record_path(certificate, path, seconds, act=None, effects=None, start=0.0):
    """As `record`, for a path that is sent anew every step, after that step's answer."""
    tracker, log, named = Tracker(certificate), [], None
    plant = tracker.model.plant((0, 0, 0), start, effects or Effects("worst"))
    for count in range(round(seconds / plant.period)):
        plant.advance(t := round(start + count * plant.period, 6))
        estimate = act(t, tracker, plant.measure()) if act else plant.measure()
        if estimate is not None:
            log.append((t, ODOMETRY, (t, estimate)))
        if command := tracker.tick(t) if estimate is None else tracker.update(t, estimate, t):
            plant.apply(command.steering, command.speed, t)
            plant.plan = tracker.course
            log.append((t, COMMAND, Actuation.of(command, t, estimate is not None, True, named)))
        if count % 5 == 0:
            log.append((t, PLAN, replace(path, stamp=(named := t))))
            tracker.set_plan(log[-1][2], t)
    return log


def write_bag(path, logs, storage="mcap", offset=(0.0, 0.0), names=None, alter=None):
    """Write a log, or a mapping from namespaces to logs. `names` renames topics.

    `alter` changes each odometry message in place.
    """
    logs = logs if isinstance(logs, dict) else {"": logs}
    entries = [(*entry, namespace) for namespace, log in logs.items() for entry in log]
    with BagWriter(path, storage) as bag:
        for t, topic, content, namespace in sorted(entries, key=lambda entry: entry[0]):
            if topic == ODOMETRY:
                message = messages.odometry_message(make, *content, offset=offset)
                if alter:
                    alter(message)
            elif topic == PLAN:
                message = messages.plan_message(make, content)
            elif topic == COMMAND:
                message = messages.command_message(make, content)
            else:
                role, state, text, values = content
                values = {"role": role, "centre_of_mass": "{} {}".format(*offset), **values}
                status = NodeStatus(f"{namespace}/{role}", 0, state, text, values)
                message = messages.status_message(make, t, status)
            kind = messages.TYPES[topic]
            name = topic if topic == DIAGNOSTICS else f"{namespace}/{topic}"
            data = bytes(typestore().serialize_cdr(message, kind))
            bag.write((names or {}).get(topic, name), kind, round(t * 1e9), data)
    return path
