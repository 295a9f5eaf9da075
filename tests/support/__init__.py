"""Helpers that several test files share."""

import csv
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from ofdm_im.errors import InputError, in_flags

ROOT = Path(__file__).parents[2]
_PROGRESS = re.compile(r"(?!ofdm-im:).+: [\d,]+( of [\d,]+)?[a-z ]*(, [\d:?]+ left)?")


def vectors(name):
    with open(ROOT / "tests" / "vectors" / name, newline="") as file:
        return list(csv.DictReader(file))


def ofdm_im(*words, **options):
    """Run the command as a user would, in a process of its own."""
    options.setdefault("text", True)
    command = [sys.executable, "-m", "ofdm_im", *map(str, words)]
    return subprocess.run(command, capture_output=True, check=False, **options)


def assert_refused(result, *phrases):
    """The command failed with a single line that holds every phrase.

    On a busy machine, lines of progress may come before it.
    """
    assert result.returncode != 0
    *before, last = result.stderr.splitlines()
    assert all(_PROGRESS.fullmatch(line) for line in before), result.stderr
    for phrase in phrases:
        assert phrase in last


def require(*programs):
    """Skip the test if a program is missing. In CI, fail it."""
    for program in programs:
        if not shutil.which(program):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")


@contextmanager
def refused(match):
    """Expect an InputError that names no flag, and that holds `match` as a command shows it."""
    with pytest.raises(InputError) as caught:
        yield
    assert not re.search(r"(^| )--?[a-zM]", str(caught.value))
    assert re.search(match, in_flags(caught.value)), caught.value
