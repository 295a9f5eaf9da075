"""The receiver: pieces of a capture in, bursts out, in constant memory."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ....errors import whole_number
from ...burst.report import Burst
from ...fec.scheme import AnyScheme
from ..layout import Layout
from . import decode, discover, raw
from .listener import Listener
from .tape import MAX_BURST_SAMPLES, Frames
from .tuning import Tuning, tunings


def find_bursts(
    pieces: Iterable[Frames],
    *,
    fft: int | None = None,
    cp: int | None = None,
    oversample: float | None = None,
    offset: float | None = None,
    rate: float | None = None,
    scheme: AnyScheme | None = None,
    keep: bool = False,
    threads: int = 1,
) -> Iterator[Burst]:
    """Every burst in a capture, in order, at its place among the finite samples of `pieces`.

    They are complex, or real channels: two may be I and Q, and at a known `rate` each may be
    sound. An empty piece says that a live source has paused, and brings out what has come.

    The channel, and whatever is left out of `fft`, `cp` and `oversample`, is found from the first
    valid header, and then holds to the capture's end. `scheme` matters only if it has listed
    patterns. With `keep`, each burst brings its subcarriers. A long capture is spread over so many
    `threads`.
    """
    hints = discover.Hints(fft, cp, oversample)
    read = partial(decode.decode, known=scheme, keep=keep)
    return _listen(pieces, rate, offset, partial(Listener, hints, hints.likeliest(), read, threads))


def find_raw_bursts(
    pieces: Iterable[Frames],
    layout: Layout,
    count: int,
    *,
    oversample: float = 1,
    offset: float | None = None,
    rate: float | None = None,
) -> Iterator[Burst]:
    """Each preamble, with the (count, n) equalised symbols behind it as its `values`.

    The next preamble or the capture's end cuts them short, and zeros fill the rest.
    """
    hints = discover.Hints(layout.fft, layout.cp, oversample)
    most = (int(MAX_BURST_SAMPLES / oversample) - layout.preamble_length) // layout.symbol_length
    count = whole_number("the count of raw symbols", count, 1, most)
    listener = partial(Listener, hints, layout, partial(raw.equalised, count=count), 1)

    def filled(burst: Burst) -> Burst:
        values: Any = burst.values
        return replace(burst, values=np.pad(values, ((0, count - len(values)), (0, 0))))

    return map(filled, _listen(pieces, rate, offset, listener))


def _listen(
    pieces: Iterable[Frames],
    rate: float | None,
    offset: float | None,
    make: Callable[[list[Tuning]], Listener],
) -> Iterator[Burst]:
    pieces = iter(pieces)
    if (first := next(filter(len, pieces), None)) is not None:
        listener = make(tunings(first.shape[1] if first.ndim == 2 else None, rate, offset))
        yield from listener.listen(chain([first], pieces))
