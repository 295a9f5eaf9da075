"""`Transmission`: a payload of any length as a stream of bursts, quickly and in constant memory.

It gives what modulator.py defines, in single precision and for many bursts at once.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, whole_number
from ..arrays import Complexes, Reals
from ..burst import payload
from ..burst.scheme_field import name_scheme
from ..fec.scheme import AnyScheme, CodedScheme
from . import header
from .layout import PILOTS, Bins, Layout, pilot_values
from .modulator import burst_length
from .resampling import Piece, resample
from .window import Section, windowed

MAX_GAP, MAX_OVERSAMPLE = 10**9, 64
_BATCH = 1 << 20  # samples mapped at once: the index code's walk has a large fixed cost
_PIECE = 1 << 16  # samples transformed at once, which stay in the cache


@dataclass(frozen=True)
class Transmission:
    """`gap` and `window` count samples before oversampling."""

    layout: Layout
    gap: int = 0
    window: int = 0
    oversample: int = 1

    def __post_init__(self) -> None:
        longest = min(self.layout.cp, self.layout.fft // 2)
        vars(self).update(
            gap=whole_number("`gap`", self.gap, 0, MAX_GAP),
            window=whole_number("`window`, which overlaps the prefix,", self.window, 0, longest),
            oversample=whole_number("`oversample`", self.oversample, 1, MAX_OVERSAMPLE),
        )

    def of_bytes(
        self, scheme: AnyScheme, chunks: Iterable[bytes], burst_bytes: int, transfer: int
    ) -> Iterator[Piece]:
        """The bursts of one transfer, from its bytes in chunks of any size."""
        return self._shaped(self._bursts(scheme, chunks, burst_bytes, transfer))

    def of_values(self, batches: Iterable[Complexes]) -> Iterator[Piece]:
        """One preamble, then batches of (symbols, n) subcarrier values with pilots."""
        rows = (batch[None] for batch in batches)
        return self._shaped(chain([self._preamble(1)], self._payload(rows, 0)))

    def length(self, scheme: AnyScheme, size: int, burst_bytes: int) -> int:
        """The samples that `of_bytes` gives for `size` bytes."""
        full = max(size - 1, 0) // burst_bytes
        period = burst_length(scheme, self.layout, burst_bytes) + self.gap
        last = burst_length(scheme, self.layout, size - full * burst_bytes)
        return (full * period + last + self.window) * self.oversample

    def raw_length(self, symbols: int) -> int:
        """The samples that `of_values` gives."""
        plain = self.layout.preamble_length + symbols * self.layout.symbol_length
        return (plain + self.window) * self.oversample

    def _shaped(self, sections: Iterable[Section]) -> Iterator[Piece]:
        pieces = windowed(sections, self.layout.fft, self.window)
        if self.oversample == 1:
            return pieces
        return resample(pieces, self.oversample, 1, self.layout.edge)

    def _bursts(
        self, scheme: AnyScheme, chunks: Iterable[bytes], burst_bytes: int, transfer: int
    ) -> Iterator[Section]:
        layout, plain = self.layout, replace(scheme, scramble=False)
        period = burst_length(scheme, layout, burst_bytes) + self.gap
        abreast, first = max(1, _PIECE // period), 0
        for payloads, last in _batches(chunks, burst_bytes, max(1, _BATCH // period)):
            check_burst_count(first + len(payloads))
            shared = {"scheme": name_scheme(scheme), "length": len(payloads[0])}
            packed = b"".join(
                header.Header(transfer=transfer, number=number, last=last, **shared).pack()
                for number in range(first, first + len(payloads))
            )
            first += len(payloads)
            chips, bits = header.encode(layout, packed), payload.scrambled_bits(plain, payloads)
            gap = 0 if last else self.gap
            if period > _BATCH and not isinstance(plain, CodedScheme):
                step = _BATCH // layout.symbol_length * plain.bits_per_symbol
                parts = (bits[0, at : at + step] for at in range(0, bits.size, step))
                yield from self._sections(chips, (plain.map(part)[None] for part in parts), gap)
                continue
            values = payload.values(plain, bits)
            for row in range(0, len(payloads), abreast):
                rows = slice(row, row + abreast)
                sections = self._sections(chips[rows], [values[rows]], gap)
                yield from [Section.joined(sections)] if abreast > 1 else sections

    def _sections(self, chips: Reals, values: Iterable[Complexes], gap: int) -> Iterator[Section]:
        """Both `chips` and each of `values` are (bursts, symbols, bins)."""
        yield self._preamble(len(chips))
        yield self._symbols(chips, self.layout.header_bins, 0)
        yield from self._payload(values, chips.shape[1])
        for start in range(0, gap, _PIECE):
            yield Section.silence(len(chips), min(_PIECE, gap - start))

    def _preamble(self, count: int) -> Section:
        samples = np.tile(self.layout.preamble.astype(np.complex64), (count, 1))
        return Section.of_fields(samples, self.layout.short_length)

    def _payload(self, batches: Iterable[Complexes], first: int) -> Iterator[Section]:
        step = _PIECE // self.layout.symbol_length
        for values in batches:
            for at in range(0, values.shape[1], step):
                yield self._symbols(values[:, at : at + step], self.layout.data_bins, first + at)
            first += values.shape[1]

    def _symbols(self, values: Complexes | Reals, bins: Bins, first: int) -> Section:
        layout, (count, symbols, lit) = self.layout, values.shape
        # Gathering a spectrum from the values, the pilots and a zero is quicker than scattering.
        tones = np.zeros((count, symbols, lit + len(PILOTS) + 1), np.complex64)
        tones[..., :lit], tones[..., lit:-1] = values, pilot_values(first, symbols)
        tones.view(np.float32)[...] *= layout.scale * layout.fft
        sources = np.full(layout.fft, tones.shape[-1] - 1)
        sources[np.concatenate((bins, layout.pilot_bins))] = np.arange(lit + len(PILOTS))
        time: NDArray[Any] = np.empty((count, symbols, layout.symbol_length), np.complex64)
        np.fft.ifft(tones.take(sources, axis=-1, mode="clip"), out=time[..., layout.cp :])
        time[..., : layout.cp] = time[..., layout.fft :]
        return Section.of_fields(time.reshape(count, -1), layout.symbol_length)


def check_burst_count(count: int) -> None:
    if count > header.MAX_BURSTS:
        raise InputError(
            f"a transfer holds at most {header.MAX_BURSTS:,} bursts, and this one needs more; "
            f"raise `burst_bytes` (up to {header.MAX_LENGTH}), or split the file"
        )


def _batches(chunks: Iterable[bytes], size: int, most: int) -> Iterator[tuple[list[bytes], bool]]:
    """Lists of up to `most` payloads of `size`, then the last payload alone and marked."""
    held = b""
    for chunk in chunks:
        held += chunk
        full = (len(held) - 1) // size * size if held else 0  # a byte must stay for the last
        for start in range(0, full, most * size):
            places = range(start, min(start + most * size, full), size)
            yield [held[place : place + size] for place in places], False
        held = held[full:]
    yield [held], True
