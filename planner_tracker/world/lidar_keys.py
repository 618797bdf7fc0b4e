"""Reads what a scenario says about its lidar, and about things that move."""

from __future__ import annotations

import math
from dataclasses import fields as members
from typing import Any

from planner_tracker.reading.fields import Fields
from planner_tracker.world.moving import MAX_MOVING, MovingDisc
from planner_tracker.world.obstacles import MAX_COORDINATE, MAX_RADIUS
from planner_tracker.world.scans import MAX_BEAMS, MAX_SWEEP, Lidar, ScanTrust

LIDAR_KEYS = ("lidar", "moving", "obstacle_speed", "map_known")
MAX_SPEED = 100.0


def read_lidar_keys(fields: Fields) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The values of `LIDAR_KEYS`, by name, and warnings about them."""
    if "lidar" not in fields:
        for key in LIDAR_KEYS:
            if key in fields:
                raise fields.error(key, "needs a `lidar`")
        return {}, ()
    if "sensing_range" in fields:
        raise fields.error("sensing_range", "stands instead of `lidar`; give one of the two")
    if "map_known" in fields and "map" not in fields:
        raise fields.error("map_known", "needs a `map`")
    entries = fields.sections("moving", optional=True)
    if len(entries) > MAX_MOVING:
        raise fields.error("moving", f"has {len(entries):,}; the limit is {MAX_MOVING:,}")
    moving = tuple(_disc(entry) for entry in entries)
    speed = fields.number("obstacle_speed", 0.0, minimum=0, maximum=MAX_SPEED)
    warnings: tuple[str, ...] = ()
    if (fastest := max((disc.speed for disc in moving), default=0.0)) > speed:
        warnings = (
            f"{fields.source}: a disc moves at {fastest:g} m/s and obstacle_speed is {speed:g}, "
            "so the vehicle may run into it",
        )
    values = (_lidar(fields.section("lidar")), moving, speed, fields.flag("map_known", True))
    return dict(zip(LIDAR_KEYS, values, strict=True)), warnings


def _lidar(fields: Fields) -> Lidar:
    trusted = [member.name for member in members(ScanTrust)]
    fields.only(*(member.name for member in members(Lidar) if member.name != "trust"), *trusted)
    usual = Lidar()
    period = fields.number("period", usual.period, minimum=0.001, maximum=2)
    figures = {name: fields.number(name) for name in trusted if name in fields}
    figures.setdefault("timeout", max(usual.trust.timeout, 3 * period))
    try:
        trust = ScanTrust(**figures)
    except ValueError as error:
        raise fields.error(*str(error).split(": ", 1)) from None
    if trust.timeout <= period:
        raise fields.error("timeout", f"must be longer than the period, {period:g} s")
    view = fields.angle("field_of_view", usual.field_of_view, limit=6.3, minimum=0.1)
    x, y = (fields.number(key, 0.0, minimum=-100, maximum=100) for key in "xy")
    return Lidar(
        x,
        y,
        fields.angle("yaw", 0.0),
        fields.number("range", usual.range, positive=True, maximum=1000),
        min(view, math.tau),
        fields.integer("beams", usual.beams, minimum=16, maximum=MAX_BEAMS),
        period,
        fields.number("sweep", 0.0, minimum=0, maximum=min(period, MAX_SWEEP)),
        fields.flag("zero_is_clear", False),
        trust,
    )


def _disc(fields: Fields) -> MovingDisc:
    fields.only("radius", "speed", "path")
    points = []
    for number, point in enumerate(fields.items("path")):
        key = f"path[{number}]"
        x, y = (fields.to_number(key, value) for value in fields.to_list(key, point, 2))
        if max(abs(x), abs(y)) > MAX_COORDINATE:
            raise fields.error(key, f"must be within ±{MAX_COORDINATE:g} m")
        points.append((x, y))
    if len(set(points)) < 2:
        raise fields.error("path", "needs at least two different points")
    return MovingDisc(
        fields.number("radius", positive=True, maximum=MAX_RADIUS),
        fields.number("speed", minimum=0, maximum=MAX_SPEED),
        tuple(points),
    )
