"""The process around a command: its signals and its standard streams."""

import atexit
import errno
import gc
import os
import signal
import sys
from contextlib import suppress

from ..drafts import naming

_STOPS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_FULL = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))


def prepare() -> None:
    """Unwind on a kill or a hang-up as on Ctrl-C, and make closed standard streams harmless."""
    # numba's import makes objects by the hundred thousand, and no garbage. Searching them as they
    # come, and again at the exit, would add half to its cost.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for number in _STOPS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _interrupt)
    for descriptor in range(3):
        try:
            os.fstat(descriptor)
        except OSError:  # the next file to be opened would take its number
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)
    if sys.stderr is None:
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115


def flush_stdout() -> None:
    if sys.stdout is not None:
        with naming("standard output"):
            sys.stdout.flush()


def abandon_stdout() -> None:
    """Drop what is still buffered, so that Python does not fail on it again as it exits."""
    with suppress(OSError, AttributeError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def explain(error: OSError) -> str:
    """One line for a failure of the system."""
    try:
        flush_stdout()
    except OSError as again:
        abandon_stdout()
        error = error if error.filename else again
    if error.errno in _FULL:
        name = error.filename or "standard output or a temporary file"
        return f"cannot write {name}: {error.strerror}; make room, or write somewhere else"
    return f"{error.filename}: {error.strerror}" if error.filename else str(error)


def _interrupt(*_: object) -> None:
    for number in _STOPS:  # a closing terminal hangs up twice, which would cut the clean-up short
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt
