"""Whether a drive was a success."""

from typing import Any


def failures(summary: dict[str, Any]) -> list[str]:
    """Why a drive with this summary is an honest "no"; empty for a success."""
    checks = (
        (summary["collided"], "the footprint touched an obstacle"),
        (not summary["within_bound"], "the error left its bound"),
        (not summary["within_funnel"], "the error left the funnel"),
        (not summary["within_envelope"], "the error left the envelope of run-up or braking"),
        (summary["reached_goal"] is False, "the vehicle did not come to rest in the goal"),
    )
    return [sentence for failed, sentence in checks if failed]


def bound_name(cover: str) -> str:
    """What to call a bound that is covered by this."""
    if cover == "proof":
        return "proved bound"
    return "approximate bound" if cover.startswith("approximation") else "unproved bound"
