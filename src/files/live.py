"""Reading a pipe whose writer may not be kept waiting, nor its reader for long."""

import io
import os
import stat
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from queue import Empty, Queue
from time import monotonic

_PATIENCE = 0.04  # seconds for which bytes gather before they are called a batch
_CHUNK = 1 << 20
_HELD = 64  # chunks, so a radio can run on while a batch is worked on


def is_live(path: str | Path) -> bool:
    """Whether it is a pipe or a socket, told without opening it, which would wait for a writer."""
    try:
        mode = os.stat(0 if str(path) == "-" else path).st_mode
    except (OSError, ValueError):
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)


def is_pipe(stream: io.BufferedReader) -> bool:
    """Or anything else with a descriptor and no length."""
    try:
        return not stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except io.UnsupportedOperation:
        return False


def arrivals(stream: io.BufferedReader, each: int) -> Iterator[bytes]:
    """Whole items of `each` bytes as they come, and b"" when a batch is due and no more waits."""
    chunks: Queue[bytes | OSError] = Queue(_HELD)
    chunks.put(first := stream.read1())  # which empties the stream's own buffer
    if first:
        threading.Thread(target=_pump, args=(os.dup(stream.fileno()), chunks), daemon=True).start()
    held, due = b"", None
    while True:
        try:
            chunk = chunks.get(timeout=None if due is None else max(0, due - monotonic()))
        except Empty:
            due = None
            yield b""
            continue
        if isinstance(chunk, OSError):
            raise chunk
        if not chunk:
            return
        due, held = due or monotonic() + _PATIENCE, held + chunk
        if whole := len(held) // each * each:
            yield held[:whole]
            held = held[whole:]


def _pump(descriptor: int, chunks: "Queue[bytes | OSError]") -> None:
    with suppress(ImportError, AttributeError, OSError):  # only a pipe on Linux has this
        import fcntl

        fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _CHUNK)
    try:
        while chunk := os.read(descriptor, _CHUNK):
            chunks.put(chunk)
        chunks.put(b"")
    except OSError as error:
        chunks.put(error)
    finally:
        os.close(descriptor)
