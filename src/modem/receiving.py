"""`receive`: a capture of bursts back to its file."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from numbers import Number

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, shown
from ..model.arrays import Complexes, as_array, complex_array
from ..model.burst.report import Burst
from ..model.burst.transfer import Transfer
from ..model.burst.transfers import Transfers, Wanted, choose
from ..model.fec.scheme import AnyScheme, CodedScheme
from ..model.ofdm.layout import DEFAULT_FFT, DEFAULT_N, Layout
from ..model.ofdm.rx.receiver import find_bursts, find_raw_bursts
from ..model.scheme import Scheme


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
    transfer: int | str | None = None,
    raw: int | None = None,
) -> Reception:
    """Find the bursts in a capture, and put their file together.

    Args:
        samples: Complex samples at any scale, or (count, 2) values of I and Q. An iterable of
            such arrays is read a piece at a time.
        scheme: The sender's. The header names it, so it is needed only with `raw`, listed
            patterns, or a constellation that a header cannot spell out.
        fft: The sender's FFT size. The usual ones are found.
        cp: The sender's cyclic prefix. Any is found.
        oversample: The capture's rate over the bursts'. The usual factors are found.
        transfer: The file to give as `data`: its identifier, or as in "4711:2" the second that
            has it. The default is the first whole one.
        raw: Reads no header, and gives each burst this many equalised symbols as its `values`.

    Raises:
        InputError: An argument is wrong. A capture with no whole file in it is not an error.
    """
    if not isinstance(scheme, Scheme | CodedScheme | None):
        raise InputError(f"scheme must be a Scheme or a CodedScheme, not {shown(scheme)}")
    wanted, transfers = Wanted.of(transfer), Transfers(io.BytesIO())
    heard = bursts_of(_pieces(samples), scheme, fft=fft, cp=cp, oversample=oversample, raw=raw)
    for burst in (bursts := list(heard)):
        transfers.add(burst)
    if raw is not None and bursts:
        return Reception(None, bursts, [], None)
    chosen = choose(files := transfers.files(), wanted)
    if chosen is not None and chosen.whole:
        return Reception(chosen.data, bursts, files, None)
    return Reception(None, bursts, files, transfers.failure(chosen, wanted, "the capture"))


def bursts_of(
    pieces: Iterable[Complexes],
    scheme: AnyScheme | None,
    *,
    fft: int | None,
    cp: int | None,
    oversample: float | None,
    raw: int | None,
    n: int | None = None,
    keep: bool = False,
) -> Iterator[Burst]:
    """The bursts as they are found. `n` stands in for the scheme with `raw`."""
    if raw is None:
        return find_bursts(pieces, fft=fft, cp=cp, oversample=oversample, scheme=scheme, keep=keep)
    n = (DEFAULT_N if scheme is None else scheme.n) if n is None else n
    layout = Layout(n=n, fft=DEFAULT_FFT if fft is None else fft, cp=cp)
    return find_raw_bursts(pieces, layout, raw, oversample=1 if oversample is None else oversample)


def _pieces(samples: object) -> Iterator[Complexes]:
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
        if array.dtype.kind in "iuf" and array.shape[1:] == (2,):
            array = array @ np.array([1, 1j], np.complex64)
        if array.size and (array.dtype.kind != "c" or array.size != max(array.shape, default=0)):
            raise InputError(
                "samples must be complex and flat, or (count, 2) values of I and Q, not "
                f"{array.dtype} {array.shape}"
            )
        yield complex_array("samples", array).ravel()
