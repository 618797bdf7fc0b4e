"""Progress that never falls silent, however long one step of the work takes."""

import threading
import time
from collections.abc import Callable
from types import TracebackType

LONGEST_SILENCE = 10.0
"""Seconds."""


class Pulse:
    """Passes lines on. Inside `with`, a thread repeats what is going on after each silence."""

    def __init__(self, report: Callable[[str], None]) -> None:
        self._report = report
        self._doing = "starting"
        self._spoke_at = time.monotonic()
        self._lock, self._done = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._beat, daemon=True)

    def __call__(self, line: str) -> None:
        self._doing = line
        self._say(line)

    def note(self, doing: str) -> None:
        """Say this only if a silence needs filling."""
        self._doing = doing

    def __enter__(self) -> "Pulse":
        self._thread.start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._done.set()
        self._thread.join()

    def _say(self, line: str) -> None:
        with self._lock:
            self._spoke_at = time.monotonic()
            self._report(line)

    def _beat(self) -> None:
        while not self._done.wait(LONGEST_SILENCE / 10):
            if time.monotonic() - self._spoke_at >= LONGEST_SILENCE:
                self._say(f"still at work: {self._doing}")
