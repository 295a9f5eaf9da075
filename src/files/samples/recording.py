"""SigMF metadata: where a recording's samples lie, and what is known about them.

Only what we depend on is checked, since many recorders bend the schema elsewhere.
"""

import io
import json
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, whole_number
from ...version import __version__
from ..source import bytes_left, decoded, open_bytes
from . import archive
from .formats import is_archive
from .raw import Span

FORMAT_VERSION = 1
MAX_CHARACTERS = 1 << 25
_OURS = "ofdm_im:"
_DATATYPE = re.compile(r"([cr])(f16|f32|f64|[iu](?:8|16|32|64))(?:_([lb])e)?")


@dataclass(frozen=True)
class Recording:
    """`fields` are those of our extension, without their prefix and its version."""

    archive: Path | None
    data_path: Path  # inside the archive, if there is one
    component: np.dtype[Any]  # of I and of Q
    captures: list[tuple[int, int]]  # each one's first sample, and the bytes of its header
    trailing_bytes: int
    sample_rate: float | None
    frequency: float | None
    fields: dict[str, Any]

    @contextmanager
    def open_data(self) -> Iterator[tuple[io.BufferedReader, list[Span]]]:
        if self.archive is None:
            with open_bytes(self.data_path) as stream:
                yield stream, self._spans(bytes_left(stream))
        else:
            with archive.open_member(self.archive, self.data_path.as_posix()) as (stream, size, _):
                yield stream, self._spans(size)

    def _spans(self, size: int | None) -> list[Span]:
        sample_bytes = 2 * self.component.itemsize
        start, header = self.captures[0]
        skips, starts = [start * sample_bytes + header], [start]
        for start, header in self.captures[1:]:
            if header:
                skips.append(header)
                starts.append(start)
        sizes = [int(samples) * sample_bytes for samples in np.diff(starts)]
        framing = sum(skips) + sum(sizes) + self.trailing_bytes
        if size is None and framing:
            raise InputError(
                f"{self.data_path} is a pipe, and parts must be skipped; save it first"
            )
        if size is not None and size < framing:
            raise InputError(
                f"{self.data_path} is truncated: its metadata accounts for {framing:,} bytes or "
                f"more, and it has {size:,}; copy it again, or check core:sample_start"
            )
        last = None if size is None else size - framing
        return list(zip(skips, [*sizes, last], strict=True))


def paths(path: str | Path) -> tuple[Path, Path]:
    """The metadata file and the data file of the recording that `path` names."""
    path = Path(path)
    ending = path.suffix.lower()
    stem = path.with_suffix("") if ending in (".sigmf-meta", ".sigmf-data") else path
    meta = path if ending == ".sigmf-meta" else Path(f"{stem}.sigmf-meta")
    return meta, Path(f"{stem}.sigmf-data")


def check_tuning(sample_rate: float | None, frequency: float | None) -> None:
    """The ranges are those of SigMF's schema."""
    if sample_rate is not None and not 1 <= sample_rate <= 1e12:
        raise InputError(f"the sample rate must be from 1 to 1e12 a second, not {sample_rate:g}")
    if frequency is not None and not abs(frequency) <= 1e12:
        raise InputError(f"the frequency must be within 1e12 Hz of zero, not {frequency:g}")


def dumps(
    description: str | None,
    sample_rate: float | None,
    frequency: float | None,
    fields: Mapping[str, Any],
) -> str:
    from sigmf import SigMFFile

    facts = {
        "core:datatype": "cf32_le",
        "core:description": description,
        "core:recorder": f"ofdm-im {__version__}",
        "core:sample_rate": sample_rate,
    }
    extension = {"name": "ofdm_im", "version": f"{FORMAT_VERSION}.0.0", "optional": True}
    ours = {_OURS + key: value for key, value in fields.items()}
    if ours:
        ours |= {"core:extensions": [extension], f"{_OURS}version": FORMAT_VERSION}
    known = {key: value for key, value in (facts | ours).items() if value is not None}
    recording = SigMFFile(global_info=known)
    recording.add_capture(0, {} if frequency is None else {"core:frequency": frequency})
    return f"{recording.dumps()}\n"


def load(path: str | Path) -> Recording:
    packed = Path(path) if is_archive(path) else None
    if packed is None:
        meta_path = paths(path)[0]
        with open_bytes(meta_path) as stream, decoded(stream) as text:
            content = text.read(MAX_CHARACTERS + 1)
    else:
        with archive.open_member(packed) as (stream, _, member), decoded(stream) as text:
            meta_path, content = Path(member), text.read(MAX_CHARACTERS + 1)
    try:
        return _recording(*_sections(content), meta_path, packed)
    except InputError as error:
        raise InputError(f"{packed or meta_path}: {error}") from None


def _sections(content: str) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The global object and the captures. A null is as good as a missing field."""
    if len(content) > MAX_CHARACTERS:
        raise InputError(f"metadata may have {MAX_CHARACTERS:,} characters; drop annotations")
    try:
        document = json.loads(content, parse_float=_number)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON ({error}); mend it or write it again") from None
    if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
        raise InputError("not valid SigMF: there is no object named global")
    captures = document.get("captures") or [{}]
    captures = captures if isinstance(captures, list) else [captures]  # as MATLAB writes one
    if not all(isinstance(capture, dict) for capture in captures):
        raise InputError("not valid SigMF: captures must be a list of objects")
    facts, *captures = (
        {key: value for key, value in section.items() if value is not None}
        for section in (document["global"], *captures)
    )
    return facts, captures


def _recording(
    facts: dict[str, Any], captures: list[dict[str, Any]], meta_path: Path, packed: Path | None
) -> Recording:
    if facts.get("core:metadata_only") is True:
        raise InputError("core:metadata_only says that it has no samples; get the whole recording")
    if (channels := _count(facts, "core:num_channels")) > 1:
        raise InputError(f"it has {channels} channels, and only one channel can be read; split it")
    dataset = facts.get("core:dataset") or paths(meta_path)[1].name
    if not isinstance(dataset, str) or "\0" in dataset:
        raise InputError("not valid SigMF: core:dataset must be a file's name")
    ours = {key.removeprefix(_OURS): value for key, value in facts.items() if key.startswith(_OURS)}
    if ours and (version := ours.pop("version", None)) not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise InputError(
            f"ofdm_im:version is {version!r}, and this release reads {FORMAT_VERSION}; "
            "upgrade ofdm-im"
        )
    starts = sorted(
        (_count(capture, "core:sample_start"), _count(capture, "core:header_bytes"))
        for capture in captures
    )
    # Indices count from core:offset by the standard, but from the file's start in some recorders.
    offset = _count(facts, "core:offset")
    offset = offset if offset <= starts[0][0] else 0
    return Recording(
        archive=packed,
        data_path=meta_path.parent / dataset,
        component=_component(facts.get("core:datatype")),
        captures=[(start - offset, header) for start, header in starts],
        trailing_bytes=_count(facts, "core:trailing_bytes"),
        sample_rate=_hertz(facts.get("core:sample_rate")),
        frequency=_hertz(captures[0].get("core:frequency")),
        fields=ours,
    )


def _component(datatype: Any) -> np.dtype[Any]:
    """With no byte order, little-endian: what the programs that leave it out run on."""
    if not (found := _DATATYPE.fullmatch(str(datatype).strip().lower())):
        what = "missing" if datatype is None else repr(datatype)[:40]
        raise InputError(f"not valid SigMF: core:datatype is {what}; write cf32_le or the like")
    if found[1] == "r":
        raise InputError(f"{datatype} samples are real, and these must be complex; record I and Q")
    return np.dtype(f"{'>' if found[3] == 'b' else '<'}{found[2][0]}{int(found[2][1:]) // 8}")


def _count(section: dict[str, Any], key: str) -> int:
    value = section.get(key, 0)
    if isinstance(value, str) and re.fullmatch("[0-9]{1,18}", value):
        value = int(value)
    return whole_number(key, value, 0, (1 << 63) - 1)


def _hertz(value: Any) -> float | None:
    try:
        return float(value) if math.isfinite(float(value)) else None
    except (TypeError, ValueError, OverflowError):
        return None


def _number(text: str) -> int | float:
    """JSON has one kind of number, and some programs write 64 as 64.0."""
    return int(value) if (value := float(text)).is_integer() else value
