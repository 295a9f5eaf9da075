"""Failures that are the user's to mend. Each message is one line: the cause and the way out."""

import operator
from typing import Any


class Error(Exception):
    """Base of every error that the command line reports without a traceback."""


class InputError(Error, ValueError):
    """An argument or a file is not acceptable."""


class ToolError(Error, RuntimeError):
    """An outside tool or device is missing, or failed."""


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int, or refuse it if it is not an integer from `low` to `high`."""
    try:
        number = None if isinstance(value, bool) else operator.index(value)
    except TypeError:
        number = None
    if number is None or not low <= number <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return number
