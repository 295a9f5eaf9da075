"""Failures that are the user's to mend. Each message is one line: the cause and the way out.

A message names a Python argument in backticks, as `fft` or `fft=128`. The command line shows it
as a flag.
"""

import operator
import re
from collections.abc import Iterable
from numbers import Real
from typing import Any, TypeVar

_T = TypeVar("_T")
_SHORT_FLAGS = {"n": "-n", "k": "-k", "order": "-M"}


class Error(Exception):
    """Base of every error that the command line reports without a traceback."""


class InputError(Error, ValueError):
    """An argument or a file is not acceptable. It is also a `ValueError`.

    Every public name checks its arguments in the same way:

    - A whole number is an `int`, a numpy integer, or a whole float up to 2**53, such as 1e6.
    - A switch is a `bool`, numpy's, 1, 0, or `None` for off. Text is refused.
    - A list is a list, a tuple, a range or a numpy array.
    - Complex samples are finite, with a row a symbol or whole symbols end to end.
    """


class ToolError(Error, RuntimeError):
    """An outside tool or device is missing, or failed."""


def in_flags(message: object) -> str:
    """A message with each argument spelled as its flag: `fec_length=648` is --fec-length 648."""

    def flag(match: re.Match[str]) -> str:
        name, value = match.groups()
        spelled = _SHORT_FLAGS.get(name, f"--{name.replace('_', '-')}")
        return spelled if value in (None, "True") else f"{spelled} {value}"

    return re.sub(r"`([a-z][a-z0-9_]*)(?:='?([^`']+)'?)?`", flag, str(message))


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int, or refuse it if it is not a whole number from `low` to `high`.

    A float such as 1e6 counts, while it is small enough to have lost no digits.
    """
    number = _plain(value)
    if isinstance(number, float) and number.is_integer() and abs(number) <= 2**53:
        number = int(number)
    try:
        number = None if isinstance(number, bool) else operator.index(number)
    except TypeError:
        number = None
    if number is None or not low <= number <= high:
        raise InputError(
            f"{name} must be a whole number from {low} to {shown(high)}, not {shown(value)}"
        )
    return number


def real_number(name: str, value: Any, low: float, high: float) -> float:
    """Return `value` as a float, or refuse it if it is not a number from `low` to `high`."""
    number: Any = _plain(value)
    if isinstance(number, bool) or not isinstance(number, Real) or not low <= number <= high:  # type: ignore[operator]
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {shown(value)}")
    return float(number)


def truth(name: str, value: Any) -> bool:
    """Return a switch as a bool. 0, 1 and None count; text does not, since "false" is true."""
    plain = _plain(value)
    if plain is not None and not (isinstance(plain, int | float) and plain in (0, 1)):
        raise InputError(f"{name} must be True or False, not {shown(value)}")
    return bool(plain)


def one_of(name: str, value: Any, choices: Iterable[str]) -> str:
    """Return `value` as a str, or refuse it if it is not among `choices`."""
    *others, last = names = list(choices)
    if not isinstance(value, str) or value not in names:
        listed = f"{', '.join(others)} or {last}" if others else last
        raise InputError(f"{name} must be {listed}, not {shown(value)}")
    return str(value)


def instance_of(name: str, value: Any, kind: type[_T], example: str) -> _T:
    """Return `value`, or refuse it if it is not a `kind`, such as the one `example` makes."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__}, such as {example}, not {shown(value)}")
    return value


def shown(value: Any) -> str:
    """A value for a message: short, and on one line."""
    value = _plain(value)
    if isinstance(value, int) and value.bit_length() > 200:
        return f"a number of {value.bit_length()} bits"
    text = " ".join(repr(value).split())
    return text if len(text) <= 64 else f"{text[:60]} ..."


def _plain(value: Any) -> Any:
    """Python's own value for one of numpy's."""
    return value.item() if getattr(value, "shape", None) == () and hasattr(value, "item") else value
