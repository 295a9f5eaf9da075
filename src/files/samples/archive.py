"""SigMF archives: one recording in a tar file, plain or compressed, or in a zip file."""

import io
import lzma
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, cast

from ...errors import InputError
from ..source import open_bytes

_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError)


@contextmanager
def open_member(
    path: Path, name: str | None = None
) -> Iterator[tuple[io.BufferedReader, int, str]]:
    """A member's stream, size and name; by default the metadata. Nothing is unpacked to disk."""
    try:
        with open_bytes(path) as file, ExitStack() as stack:
            if file.peek(4).startswith(b"PK\x03\x04"):
                zipped = stack.enter_context(zipfile.ZipFile(file))
                name = _choose(path, zipped.namelist(), name)
                stream, size = zipped.open(name), zipped.getinfo(name).file_size
            else:
                tar = stack.enter_context(tarfile.open(fileobj=file))
                members = {member.name: member for member in tar if member.isfile()}
                name = _choose(path, list(members), name)
                stream, size = cast(IO[bytes], tar.extractfile(members[name])), members[name].size
            yield cast(io.BufferedReader, stack.enter_context(stream)), size, name
    except _DAMAGE:
        raise InputError(
            f"{path} is truncated or is not a SigMF archive; copy it again, or name a .sigmf-meta"
        ) from None


@contextmanager
def pack(stream: IO[bytes], path: Path) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
    """Yield streams for the metadata and the data, and put both in an archive at the end."""
    if path.suffix.lower() != ".sigmf":
        raise InputError(f"cannot write {path}: name it .sigmf, and compress it afterwards")
    # A tar header holds its member's size, so the members wait in temporary files.
    with tempfile.TemporaryFile() as meta, tempfile.TemporaryFile() as data:
        yield meta, data
        with tarfile.open(fileobj=stream, mode="w|", format=tarfile.PAX_FORMAT) as tar:
            for kind, file in ("meta", meta), ("data", data):
                member = tarfile.TarInfo(f"{path.stem}/{path.stem}.sigmf-{kind}")
                member.size = file.tell()
                file.seek(0)
                tar.addfile(member, file)


def _choose(path: Path, names: list[str], wanted: str | None) -> str:
    if wanted is not None:
        for name in names:
            if PurePosixPath(name) == PurePosixPath(wanted):
                return name
        raise InputError(f"{path} does not hold its samples, {wanted}; pack it again")
    found = [
        name
        for name in names
        # macOS adds a ._ file of attributes beside each member.
        if name.lower().endswith(".sigmf-meta") and not PurePosixPath(name).name.startswith("._")
    ]
    if len(found) != 1:
        raise InputError(
            f"{path} holds {len(found)} recordings; unpack it, and name one .sigmf-meta file"
        )
    return found[0]
