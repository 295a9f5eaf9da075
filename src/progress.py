"""Telling the user what long work is doing. Everything goes to standard error."""

import sys
import time
from typing import Self


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


class Progress:
    """A counter that stays silent for quick work, then redraws on a terminal or logs to a pipe."""

    def __init__(self, what: str, total: int | None = None, unit: str = "") -> None:
        self._what, self._total, self._unit = what, total, unit
        self._terminal = sys.stderr.isatty()
        self._due = time.monotonic() + 1.0
        self._drawn = False

    def update(self, done: int) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + (0.2 if self._terminal else 5.0)
        of_total = f" of {self._total:,}" if self._total else ""
        line = f"{self._what}: {done:,}{of_total} {self._unit}".rstrip()
        if self._terminal:
            print(f"\r\033[K{line}", end="", file=sys.stderr, flush=True)
            self._drawn = True
        else:
            say(line)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._drawn:
            print("\r\033[K", end="", file=sys.stderr, flush=True)
