"""Writing a file whole or not at all."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .errors import InputError


@contextmanager
def whole_file(path: str | Path) -> Iterator[BinaryIO]:
    """Open `path` for writing; it appears, or is replaced, only if the block ends cleanly.

    Open it before long work, so that an unwritable path is refused at once. `-` is standard
    output. It, devices and named pipes cannot be replaced, so they are written directly.
    """
    if str(path) == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    path = Path(path)
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder; name a file")
    if path.exists() and not path.is_file():
        with _open(path, "wb", path) as stream:
            yield stream
        return
    target = path.resolve()  # write through a link instead of replacing it
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only; choose another path")
    draft = target.with_name(f".ofdm-im-{secrets.token_hex(6)}.part")
    stream = _open(draft, "xb", path)
    try:
        with stream:
            yield stream
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def make_folder(path: str | Path) -> Path:
    """Create an output folder, with its parents, if it is not there."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot create the folder {path}: {error.strerror}; choose another path"
        ) from None
    return Path(path)


def _open(path: Path, mode: str, shown: Path) -> BinaryIO:
    try:
        return open(path, mode)  # type: ignore[return-value]
    except OSError as error:
        reason = error.strerror if shown.parent.is_dir() else "its folder does not exist"
        raise InputError(f"cannot write {shown}: {reason}; choose another path") from None
