"""Refusing programs that this machine cannot hold, before they are built."""

import os

from planner_tracker.errors import Refusal

MAX_POINTS = 200_000  # Matrices for one condition; the checker has the same limit.
# An interior-point solver holds several dense copies of a square as wide as a Gram matrix has
# entries in its triangle.
_BYTES_PER_ENTRY = 56


class TooLarge(Refusal):
    """The program does not fit this machine."""


def machine_memory() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def check_matrix_size(order: int, count: int = 1, shrink: int = 1) -> None:
    """Refuse `count` Gram matrices of this order, even if structure divides it by `shrink`."""
    need = count * _BYTES_PER_ENTRY * ((order // shrink) * (order // shrink + 1) // 2) ** 2
    if need > machine_memory():
        raise TooLarge(
            f"too large for this machine: {count} Gram matrix(es) of {order:,} by {order:,} need "
            f"at least {need / 2**30:,.0f} GiB, and there are {machine_memory() / 2**30:.0f} GiB; "
            "lower the degrees or the number of states"
        )


def check_points(points: int, parameters: int) -> None:
    if points > MAX_POINTS:
        raise TooLarge(
            f"too large: one condition varies with {parameters} parameters and needs "
            f"{points:,} matrices, above the limit of {MAX_POINTS:,}; lower the degrees or "
            "leave out some uncertainty"
        )
