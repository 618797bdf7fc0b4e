"""Figures of a few significant digits, on their safe side."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context


def round_up(value: float, digits: int) -> float:
    """The least number of so many significant digits that is not below `value`."""
    return float(Context(digits, ROUND_CEILING).create_decimal(repr(float(value))))


def round_down(value: float, digits: int) -> float:
    return float(Context(digits, ROUND_FLOOR).create_decimal(repr(float(value))))


def up(value: float) -> float:
    """To three digits, for people: the error of a sum such as 0.1 + 0.2 does not count."""
    return round_up(float(f"{value:.12g}"), 3)


def down(value: float) -> float:
    return round_down(float(f"{value:.12g}"), 3)
