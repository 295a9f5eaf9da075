"""`receive`: a capture of bursts back to its file."""

import io
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, real_number, shown
from ..model.arrays import as_array, complex_array
from ..model.burst.report import Burst
from ..model.burst.transfer import Transfer
from ..model.burst.transfers import Transfers, Wanted, choose
from ..model.compiled import expect_long_work
from ..model.fec.scheme import AnyScheme, CodedScheme
from ..model.ofdm.layout import DEFAULT_FFT, DEFAULT_N, Layout
from ..model.ofdm.rx.receiver import find_bursts, find_raw_bursts
from ..model.ofdm.rx.tape import Frames
from ..model.scheme import Scheme
from .sending import transmit

_OFFSET = re.compile(r"(.*?)([kmg]?)(hz)?", re.DOTALL)
_MOST_CHANNELS = 64
_MOST_THREADS = 4  # more would only wait for the GIL


@dataclass(frozen=True, eq=False, repr=False)
class Reception:
    """What `receive` heard."""

    data: bytes | None
    """The whole file, or None."""
    bursts: list[Burst]
    """Every burst, good or bad, in order."""
    transfers: list[Transfer]
    """Every file that any burst was heard of, each with its own `data` and `missing`."""
    problem: str | None
    """Why there is no `data`, and the way out."""

    @property
    def ok(self) -> bool:
        """Whether the file is whole."""
        return self.problem is None

    def __repr__(self) -> str:
        outcome = self.problem or ("raw" if self.data is None else f"{len(self.data):,} bytes")
        good, count = sum(burst.ok for burst in self.bursts), len(self.bursts)
        return f"<Reception: {outcome}; {good:,} of {count:,} bursts ok>"


def receive(
    samples: ArrayLike | Iterable[ArrayLike],
    scheme: AnyScheme | None = None,
    *,
    fft: int | None = None,
    cp: int | None = None,
    oversample: float | None = None,
    offset: float | str | None = None,
    sample_rate: float | None = None,
    transfer: int | str | None = None,
    raw: int | None = None,
) -> Reception:
    """Find the bursts in a capture, and put their file together.

    Args:
        samples: Complex samples at any scale, or (count, 2) values of I and Q; or with
            `sample_rate` sound, flat or as (count, channels). An iterable of such arrays is read
            a piece at a time.
        scheme: The sender's. The header names it, so it is needed only with `raw`, listed
            patterns, or a constellation that a header cannot spell out.
        fft: The sender's FFT size. The usual ones are found.
        cp: The sender's cyclic prefix. Any is found.
        oversample: The capture's rate over the bursts'. The usual factors are found, and any
            other may be given.
        offset: The signal's centre, as a fraction of the capture's rate, or as in "250kHz".
        sample_rate: The capture's, in Hz. Sound needs it, and so does an `offset` with a unit.
        transfer: The file to give as `data`: its identifier, or as in "4711:2" the second that
            has it. The default is the first whole one.
        raw: Reads no header, and gives each burst this many equalised symbols as its `values`.

    Raises:
        InputError: An argument is wrong. A capture with no whole file in it is not an error.
    """
    if not isinstance(scheme, Scheme | CodedScheme | None):
        raise InputError(f"scheme must be a Scheme or a CodedScheme, not {shown(scheme)}")
    wanted, transfers = Wanted.of(transfer), Transfers(io.BytesIO())
    layout: dict[str, Any] = {"fft": fft, "cp": cp, "oversample": oversample}
    pieces = _pieces(samples, sound=sample_rate is not None)
    heard = bursts_of(pieces, scheme, offset=offset, rate=sample_rate, raw=raw, **layout)
    for burst in (bursts := list(heard)):
        transfers.add(burst)
    if raw is not None and bursts:
        return Reception(None, bursts, [], None)
    chosen = choose(files := transfers.files(), wanted)
    if chosen is not None and chosen.whole:
        return Reception(chosen.data, bursts, files, None)
    return Reception(None, bursts, files, transfers.failure(chosen, wanted, "the capture"))


def bursts_of(
    pieces: Iterable[Frames],
    scheme: AnyScheme | None,
    *,
    fft: int | None,
    cp: int | None,
    oversample: float | None,
    offset: float | str | None,
    rate: float | None,
    raw: int | None,
    n: int | None = None,
    keep: bool = False,
) -> Iterator[Burst]:
    """The bursts as they are found. `n` stands in for the scheme with `raw`."""
    rate = None if rate is None else real_number("`sample_rate`", rate, 1, 1e12)
    tuning: dict[str, Any] = {"offset": _fraction(offset, rate), "rate": rate}
    if raw is None:
        tuning |= {"fft": fft, "cp": cp, "oversample": oversample, "threads": _threads()}
        return find_bursts(pieces, scheme=scheme, keep=keep, **tuning)
    n = (DEFAULT_N if scheme is None else scheme.n) if n is None else n
    layout = Layout(n=n, fft=DEFAULT_FFT if fft is None else fft, cp=cp)
    oversample = 1 if oversample is None else oversample
    return find_raw_bursts(pieces, layout, raw, oversample=oversample, **tuning)


def load_kernels() -> None:
    """Have the compiled code ready, so that loading it delays no burst of a live source."""
    expect_long_work()
    for scheme in Scheme(n=DEFAULT_N), CodedScheme(n=DEFAULT_N, order=16, family="shaped"):
        receive(transmit(b"", scheme))


def _threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


def _fraction(offset: float | str | None, rate: float | None) -> float | None:
    """An `offset` over the sample rate."""
    if offset is None:
        return None
    if isinstance(offset, str):
        text = offset.replace(" ", "").replace("\N{MINUS SIGN}", "-").lower()
        number, prefix, unit = _OFFSET.fullmatch(text).groups()  # type: ignore[union-attr]
        try:
            top, _, bottom = number.partition("/")
            offset = float(top) / float(bottom or 1)
        except (ValueError, ZeroDivisionError):
            raise InputError(
                f"cannot read `offset` {shown(offset)}; write 0.25 or 250kHz"
            ) from None
        if (prefix or unit) and rate is None:
            raise InputError(
                "`offset` has a unit, and the capture does not tell its rate; give `sample_rate`, "
                "or the offset as a fraction of the rate"
            )
        if (prefix or unit) and rate is not None:
            hertz = offset * 1000 ** ["", "k", "m", "g"].index(prefix)
            name = "`offset`, in Hz from the capture's centre,"
            offset = real_number(name, hertz, -rate / 2, rate / 2) / rate
    name = "`offset` with no unit such as kHz is a fraction of the sample rate, so it"
    return real_number(name, offset, -0.5, 0.5)


def _pieces(samples: object, sound: bool) -> Iterator[Frames]:
    if isinstance(samples, str | bytes) or not np.iterable(samples):
        raise InputError(
            f"samples must be an array or an iterable of arrays, not {shown(samples)}; "
            "read a file with numpy.fromfile, or use the command"
        )
    items: Iterator[object] = iter([samples] if isinstance(samples, np.ndarray) else samples)
    if (first := next(items, None)) is None:
        return
    items = chain([first], items)
    for piece in [list(items)] if isinstance(first, Number) else items:
        array = as_array("samples", piece)  # type: ignore[arg-type]
        if sound and array.dtype.kind in "iuf" and array.ndim in (1, 2) and array.size:
            if array[0].size > _MOST_CHANNELS:
                raise InputError(
                    f"sound must be (count, channels), not {array.shape}; transpose it"
                )
            yield complex_array("samples", array).real.reshape(len(array), -1)
            continue
        if array.dtype.kind in "iuf" and array.shape[1:] == (2,):
            array = array @ np.array([1, 1j], np.complex64)
        if array.size and (array.dtype.kind != "c" or array.size != max(array.shape, default=0)):
            raise InputError(
                "samples must be complex and flat, or (count, 2) values of I and Q, not "
                f"{array.dtype} {array.shape}; for sound, give `sample_rate`"
            )
        yield complex_array("samples", array).ravel()
