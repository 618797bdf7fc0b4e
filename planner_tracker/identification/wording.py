"""The result of a fit in words: a commented spec, and the summary that the page repeats."""

from __future__ import annotations

import json
import re
import textwrap
from typing import Any

from planner_tracker.identification.cost import estimated_bound, savings
from planner_tracker.identification.fit import Identified
from planner_tracker.specs.kinematic import FIELDS

_ODD_GAIN = 0.12
"""Farther from 1, a gain may well come from a wrong wheelbase."""
_MEANINGS = {
    "limits.steering": "rad, of the command",
    "limits.speed": "m/s",
    "limits.reverse_speed": "m/s",
    "limits.acceleration": "m/s²",
    "limits.braking": "m/s²",
    "limits.lateral_acceleration": "m/s²; the slip is measured within it",
    "steering.lag": "s",
    "steering.rate": "rad/s that the log shows the wheels to manage",
    "steering.dead_time": "s, at least; what varies beyond it is in odometry.delay",
    "steering.gain": "the wheels settle at gain × command + offset,",
    "steering.offset": "rad; the tracker makes up for both",
    "steering.at_rest": "a zero speed centres the wheels",
    "speed_loop.lag": "s",
    "speed_loop.error": "share of the commanded speed",
    "speed_loop.dead_time": "s",
    "slip.sideways": "sideways speed over forward speed",
    "slip.steering": "rad of play and understeer",
    "slip.sideways_growth": "more sideways slip, for each unit of the wheels' tangent",
    "slip.steering_growth": "more rad of steering slip, for each unit of the wheels' tangent",
    "odometry.period": "s",
    "odometry.delay": "s from a sample's stamp until its command reaches the vehicle",
    "odometry.position": "m of jitter on each axis",
    "odometry.yaw": "rad",
    "odometry.speed": "m/s",
    "localisation.position": "m against the map, which no log of odometry shows",
    "localisation.yaw": "rad",
}


def figures(result: Identified) -> list[tuple[str, str, str]]:
    """Each key of the new spec's sections, with its value and a remark."""
    remarks = {key: [meaning] for key, meaning in _MEANINGS.items()}
    for name, loop in (("steering", result.servo), ("speed_loop", result.speed_loop)):
        remarks[f"{name}.lag"].append(f"best fit {loop.lag:.3f}")
        remarks[f"{name}.dead_time"].append(f"best fit {loop.dead_time:.3f}")
    for key in result.shares:
        remarks[key].append(f"the log needs {getattr(result.least, FIELDS[key]):.2g}")
    for key in result.coverage.untried:
        cut = "" if result.options.keep_limits else ", so it is cut to what was"
        remarks[key].append(f"not exercised{cut}")
    return [
        (f"{section}.{name}", _shown(value), "; ".join(remarks[f"{section}.{name}"]))
        for section, values in result.vehicle.to_mapping().items()
        if isinstance(values, dict) and section != "footprint"
        for name, value in values.items()
    ]


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    text = repr(float(value))
    return f"{value:.12f}".rstrip("0") if "e" in text else text  # YAML 1.1 reads 1e-05 as text.


def summary(result: Identified) -> list[str]:
    """Sentences on what the figures rest on, and on what they do not cover."""
    samples, car, coverage = result.samples, result.vehicle, result.coverage
    least = result.least
    slip = min(car.sideways_slip / least.sideways_slip, car.steering_slip / least.steering_slip) - 1
    lines = [
        f"The figures explain {samples.seconds(samples.obeying):.0f} s of {result.source}, "
        f"{samples.seconds(samples.moving):.0f} s of them in motion, with a margin of "
        f"{result.options.margin:.0%} on the jitter and {slip:.0%} or more on the slip. They are "
        "measured, not proved, and hold for that ground, that load and that odometry.",
        _held_out(result),
    ]
    if (linkage := car.linkage).gain != 1 or linkage.offset:
        lines.append(
            f"The wheels settle at {linkage.gain:g} × command {linkage.offset:+g} rad. The tracker "
            "makes up for that, so it is not in the slip."
        )
    if abs(linkage.gain - 1) > _ODD_GAIN:
        lines.append(
            f"Check the wheelbase: one of about {car.wheelbase / linkage.gain:.2g} m, and not "
            f"{car.wheelbase:g} m, would explain that gain too."
        )
    (first, saved), (second, less), *_ = savings(car).items()
    lines.append(
        f"The figure that costs the most bound is {first}: twice as good, it would save about "
        f"{saved:.0%} of an estimated {estimated_bound(car):.2g} m at the top speed. Next is "
        f"{second}, with {less:.0%}."
    )
    fate = (
        "The limit is kept as asked, but nothing here vouches for it."
        if result.options.keep_limits
        else "The limit is cut to that."
    )
    lines += [f"Not exercised: {phrase}. {fate}" for phrase in coverage.untried.values()]
    lines += [
        f"Not exercised: {phrase}. Nothing here vouches for it." for phrase in coverage.doubts
    ]
    return [*lines, *result.notes]


def _held_out(result: Identified) -> str:
    seconds = result.samples.seconds(result.held_out & result.samples.obeying)
    key = max(result.shares, key=result.shares.__getitem__)
    if result.passed:
        return (
            f"Held-out check passed: {seconds:.0f} s were not fitted, and came nearest to {key}, "
            f"at {result.shares[key]:.0%}."
        )
    beyond = " and ".join(
        f"{share:.0%} of {key}" for key, share in result.shares.items() if share > 1
    )
    return (
        f"Held-out check failed: {seconds:.0f} s that were not fitted need {beyond} as the rest "
        "gave it. All is fitted again with them and widened once more, but that is unchecked: "
        "audit the next drive, or record a longer one."
    )


def spec_text(result: Identified) -> str:
    """YAML that reads back as `result.vehicle`."""
    car, lines = result.vehicle, []
    for sentence in summary(result):
        plain = "".join(letter if letter.isprintable() else "?" for letter in sentence)
        lines += textwrap.wrap(plain, 100, initial_indent="# ", subsequent_indent="#   ")
    is_word = re.fullmatch(r"[A-Za-z][\w-]*", car.name) and car.name.lower() != "null"
    name = car.name if is_word else json.dumps(car.name, ensure_ascii=not car.name.isprintable())
    sizes = (f"{key}: {_shown(size)}" for key, size in car.to_mapping()["footprint"].items())
    lines += [f"name: {name}", "model: kinematic", f"wheelbase: {_shown(car.wheelbase)}"]
    lines.append(f"footprint: {{{', '.join(sizes)}}}")
    for key, value, remark in figures(result):
        section, name = key.split(".")
        if f"{section}:" not in lines:
            lines.append(f"{section}:")
        lines.append(f"  {f'{name}: {value}':<28} # {remark}")
    return "\n".join([*lines, ""])
