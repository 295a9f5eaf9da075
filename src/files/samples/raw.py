"""Interleaved I and Q in any numeric type, to and from complex samples."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.arrays import Complexes
from ..live import arrivals, is_pipe

PIECE = 1 << 16  # samples
_SIGNATURES = {
    np.lib.format.MAGIC_PREFIX: "a .npy file; give `format='npy'`",
    b"symbol,s": "a CSV file; give `format='csv'`",
    b"MATLAB 5.0": "a MATLAB file; save the samples with fwrite or writematrix",
}


Span = tuple[int, int | None]  # bytes to pass over, then bytes of samples: None for all the rest
Opened = tuple[int | None, Iterator[Complexes], float]  # the count, the pieces, the integers' step


def width_in(component: np.dtype[Any], width: int | None, name: str) -> int:
    """The bits that count in each integer: `width`, or by default all of them."""
    held = 8 * component.itemsize
    if component.kind == "f":
        return 16 if width is None else width
    if width is not None and width > held:
        raise InputError(f"{name} holds {held} bits a value, not {width}; lower `width`")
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
        raise InputError(
            f"{name} is a .wav file, not raw samples; receive reads it with `format='wav'`"
        )


def samples(
    stream: io.BufferedReader,
    name: str,
    spans: list[Span],
    component: np.dtype[Any],
    width: int | None,
    capture: bool = False,
) -> Opened:
    """A `capture` may end inside a sample, and from a pipe gives an empty piece at each pause."""
    width, each = width_in(component, width, name), 2 * component.itemsize

    def whole(size: int) -> int:
        if size % each and not capture:
            raise InputError(
                f"{name} is truncated: it ends inside a sample of {each} bytes; "
                "copy it again, or check its format"
            )
        return size // each

    def pieces() -> Iterator[Complexes]:
        for skip, left in spans:
            if skip:
                stream.seek(skip, io.SEEK_CUR)
            if capture and left is None and is_pipe(stream):
                for chunk in arrivals(stream, each):
                    yield from_pairs(np.frombuffer(chunk, component), width)
                return
            while chunk := stream.read(PIECE * each if left is None else min(PIECE * each, left)):
                left = left and left - len(chunk)
                yield from_pairs(np.frombuffer(chunk, component, 2 * whole(len(chunk))), width)
            if left:
                raise InputError(f"{name} was truncated while it was being read; try again")

    counts = [whole(size) for _, size in spans if size is not None]
    return sum(counts) if len(counts) == len(spans) else None, pieces(), step(component, width)


def _middle(component: np.dtype[Any]) -> Any:
    return component.type(1 << (8 * component.itemsize - 1))
