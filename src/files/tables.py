"""The tables that users give a scheme: its points and its patterns."""

import os
import re

from ..errors import InputError
from ..model.constellation import MAX_POINTS, Pairs
from .samples.reader import read_stream
from .source import read_text
from .text.patterns import ADVICE, Patterns, parse_patterns
from .text.points import parse_points

MAX_CHARACTERS = 1 << 21  # above the largest table, 4,096 sets of 63 subcarriers


def read_points(path: str) -> Pairs:
    """From a .npy array, or from text."""
    if path.lower().endswith(".npy"):
        with read_stream(path, real=True) as stream:
            points = next(stream.batches(MAX_POINTS + 1)).ravel().tolist()
    else:
        points = parse_points(read_text(path, MAX_CHARACTERS), path)
    if not 2 <= len(points) <= MAX_POINTS:
        raise InputError(f"{path} must hold from 2 to {MAX_POINTS} points")
    return tuple((point.real, point.imag) for point in points)


def read_patterns(given: str) -> Patterns:
    """From the table itself, as typed, or from the file that it names."""
    if re.fullmatch(r"""[-0-9,;|\s"'\[\](){}]*""", given):
        return parse_patterns(given, None)
    if not os.path.exists(given):
        raise InputError(f"{given[:80]!r} is neither a table nor a file; {ADVICE}")
    return parse_patterns(read_text(given, MAX_CHARACTERS), given)
