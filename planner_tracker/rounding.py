"""Figures of three digits, on their safe side."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context

_UP, _DOWN = Context(3, ROUND_CEILING), Context(3, ROUND_FLOOR)


def up(value: float) -> float:
    return float(_UP.create_decimal(f"{value:.12g}"))


def down(value: float) -> float:
    return float(_DOWN.create_decimal(f"{value:.12g}"))
