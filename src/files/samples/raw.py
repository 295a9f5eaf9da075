"""Interleaved I and Q in any numeric type, to and from complex samples."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.arrays import Complexes

PIECE = 1 << 16  # samples
_SIGNATURES = {
    np.lib.format.MAGIC_PREFIX: "a .npy file; give --format npy",
    b"symbol,s": "a CSV file; give --format csv",
    b"MATLAB 5.0": "a MATLAB file; save the samples with fwrite or writematrix",
}


@dataclass(frozen=True)
class Span:
    """Bytes to pass over, and then bytes of samples. No `size` means all that is left."""

    skip: int = 0
    size: int | None = None


def width_in(component: np.dtype[Any], width: int | None, name: str) -> int:
    """The bits that count in each integer: `width`, or by default all of them."""
    held = 8 * component.itemsize
    if component.kind == "f":
        return 16 if width is None else width
    if width is not None and width > held:
        raise InputError(f"{name} holds {held} bits a value, not {width}; lower --width")
    return held if width is None else width


def step(component: np.dtype[Any], width: int) -> float:
    return 2.0 ** (2 - width) if component.kind in "iu" else 0


def from_pairs(values: NDArray[Any], width: int) -> Complexes:
    """In integers 1.0 is 2**(width - 2), and unsigned ones have their zero at half their range."""
    kind = np.complex128 if values.itemsize > 4 else np.complex64
    samples: NDArray[Any] = np.empty(len(values) // 2, kind)
    parts = samples.view(samples.real.dtype)
    if values.dtype.kind == "u":
        values = (values ^ _middle(values.dtype)).view(f"i{values.itemsize}")
    scale = 2.0 ** (2 - width) if values.dtype.kind == "i" else 1.0
    with np.errstate(invalid="ignore"):  # NaN is reported later, with its place
        np.multiply(values, scale, out=parts, dtype=parts.dtype)
    return samples


def from_integers(values: NDArray[Any], component: np.dtype[Any]) -> NDArray[Any]:
    """Signed whole numbers as a file of `component` holds them."""
    signed = values.astype(f"<i{component.itemsize}", order="C")
    return signed.view(component) ^ _middle(component) if component.kind == "u" else signed


def check_signature(stream: io.BufferedReader, name: str) -> None:
    start = stream.peek(16)
    for signature, what in _SIGNATURES.items():
        if start.startswith(signature):
            raise InputError(f"{name} is {what}")
    if start[:4] == b"RIFF" and start[8:12] == b"WAVE":
        raise InputError(f"{name} is a .wav file, not raw samples; convert it with sox")


def count(spans: Sequence[Span], component: np.dtype[Any], name: str) -> int | None:
    """The samples in all spans, if that is known."""
    sizes = [span.size for span in spans if span.size is not None]
    if any(size % (2 * component.itemsize) for size in sizes):
        raise _cut(name, component)
    return sum(sizes) // (2 * component.itemsize) if len(sizes) == len(spans) else None


def pieces(
    stream: io.BufferedReader,
    name: str,
    spans: Sequence[Span],
    component: np.dtype[Any],
    width: int,
) -> Iterator[Complexes]:
    step = PIECE * 2 * component.itemsize
    for span in spans:
        if span.skip:
            stream.seek(span.skip, io.SEEK_CUR)
        left = span.size
        while chunk := stream.read(step if left is None else min(step, left)):
            if len(chunk) % (2 * component.itemsize):
                raise _cut(name, component)
            left = None if left is None else left - len(chunk)
            yield from_pairs(np.frombuffer(chunk, component), width)
        if left:
            raise InputError(f"{name} was truncated while it was being read; try again")


def _middle(component: np.dtype[Any]) -> Any:
    return component.type(1 << (8 * component.itemsize - 1))


def _cut(name: str, component: np.dtype[Any]) -> InputError:
    return InputError(
        f"{name} is truncated: it ends inside a sample of {2 * component.itemsize} bytes; "
        "copy it again, or check its format"
    )
