"""What an audit found, with repeats merged so that the list stays short."""

from __future__ import annotations

from dataclasses import dataclass

EPISODE_GAP = 1.0
"""Seconds without a repeat after which the same fault counts as a new one."""
MAX_EPISODES = 50
"""Of each name. Later repeats extend the last episode."""


@dataclass
class Finding:
    """One broken bound or assumption, seen `count` times from `t` to `until`, in seconds."""

    name: str
    t: float
    until: float
    message: str
    """About the first time."""
    count: int = 1


class Findings:
    """The findings of one audit."""

    def __init__(self) -> None:
        self._episodes: dict[str, list[Finding]] = {}

    def add(self, t: float, name: str, message: str) -> None:
        episodes = self._episodes.setdefault(name, [])
        if episodes and (t - episodes[-1].until <= EPISODE_GAP or len(episodes) >= MAX_EPISODES):
            episodes[-1].until = max(t, episodes[-1].until)
            episodes[-1].count += 1
        else:
            episodes.append(Finding(name, t, t, message))

    def confirm(self, t: float, name: str, message: str) -> None:
        """Add what a node reported at `t`, unless the audit found the same by itself."""
        episodes = self._episodes.setdefault(name, [])
        if not any(e.t - EPISODE_GAP <= t <= e.until + EPISODE_GAP for e in episodes):
            episodes.append(Finding(name, t, t, message))

    def in_order(self) -> list[Finding]:
        """All of them, the earliest first."""
        found = (finding for episodes in self._episodes.values() for finding in episodes)
        return sorted(found, key=lambda finding: finding.t)
