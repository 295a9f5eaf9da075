"""`Transmission`: a payload of any length as a stream of bursts, quickly, in a burst's memory.

It gives what modulator.py defines, in single precision and for many bursts at once.
"""

import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, whole_number
from ..arrays import Complexes, Reals
from ..burst import header, payload
from ..burst.scheme_field import name_scheme
from ..fec.scheme import AnyScheme
from . import header_code
from .layout import PILOTS, Bins, Layout, pilot_values
from .levels import Samples, axes, levelled
from .modulator import burst_length
from .resampling import resample
from .sound import STEPS, check_layout, to_sound
from .window import Section, windowed

DEFAULT_BURST_BYTES = 1500
MAX_GAP, MAX_OVERSAMPLE = 10**9, 64
_BATCH = 1 << 20  # samples mapped at once: the index code's walk has a large fixed cost
_PIECE = 1 << 16  # samples transformed at once, which stay in the cache


@dataclass(frozen=True)
class Transmission:
    """`gap` and `window` count samples before oversampling.

    The samples are complex, or with `sound` real. They are bound for integers of `width` bits, or
    for floating point if that is None. With `fill`, every burst is raised to full scale.
    """

    layout: Layout
    gap: int = 0
    window: int = 0
    oversample: int = 1
    width: int | None = None
    sound: bool = False
    fill: bool = False

    def __post_init__(self) -> None:
        longest = min(self.layout.cp, self.layout.fft // 2)
        vars(self).update(
            gap=whole_number("`gap`", self.gap, 0, MAX_GAP),
            window=whole_number("`window`, which overlaps the prefix,", self.window, 0, longest),
            oversample=whole_number("`oversample`", self.oversample, 1, MAX_OVERSAMPLE),
            width=None if self.width is None else whole_number("`width`", self.width, 2, 32),
        )
        if self.sound:
            check_layout(self.layout)

    @property
    def steps(self) -> int:
        """The samples that are given for each one of a burst."""
        return STEPS if self.sound else self.oversample

    def of_bytes(
        self, scheme: AnyScheme, chunks: Iterable[bytes], burst_bytes: int, transfer: int
    ) -> Iterator[Samples]:
        """The bursts of one transfer, from its bytes in chunks of any size. None of them clips."""
        self.layout.check_holds(scheme.n)
        ends: deque[tuple[int, bool]] = deque()
        sections = self._bursts(scheme, chunks, burst_bytes, transfer, ends)
        limit = 1 - 2.0 ** (1 - min(self.width or 16, 16))
        return levelled(self._shaped(sections), ends, limit, self.fill)

    def of_values(self, batches: Iterable[Complexes]) -> Iterator[Samples]:
        """One preamble, then batches of (symbols, n) subcarrier values with pilots."""
        rows = (batch[None] for batch in batches)
        return self._shaped(chain([self._preamble(1)], self._payload(rows, 0)))

    def length(self, scheme: AnyScheme, size: int, burst_bytes: int) -> int:
        """The samples that `of_bytes` gives for `size` bytes."""
        full = max(size - 1, 0) // burst_bytes
        period = burst_length(scheme, self.layout, burst_bytes, last=False) + self.gap
        last = burst_length(scheme, self.layout, size - full * burst_bytes)
        return (full * period + last + self.window) * self.steps

    def raw_length(self, symbols: int) -> int:
        """The samples that `of_values` gives."""
        plain = self.layout.preamble_length + symbols * self.layout.symbol_length
        return (plain + self.window) * self.steps

    def rounded(self, samples: Samples) -> Samples:
        """As integers of `width` bits hold them, saturated, with full scale still at 1."""
        if self.width is None:
            return samples
        limit, parts = 1 << self.width - 1, axes(samples)
        steps = np.multiply(parts, limit, dtype=np.float64 if self.width > 24 else None)
        steps = np.rint(steps, out=steps).clip(-limit, limit - 1, out=steps)
        steps *= 1 / limit
        return steps if self.sound else steps.view(np.result_type(steps, np.complex64))

    def _shaped(self, sections: Iterable[Section]) -> Iterator[Samples]:
        pieces = windowed(sections, self.layout.fft, self.window)
        if self.sound:
            return to_sound(pieces)
        if self.oversample == 1:
            return pieces
        return resample(pieces, self.oversample, 1, self.layout.edge)

    def _bursts(
        self,
        scheme: AnyScheme,
        chunks: Iterable[bytes],
        burst_bytes: int,
        transfer: int,
        ends: deque[tuple[int, bool]],
    ) -> Iterator[Section]:
        """Before a burst's samples, or a long gap's, `ends` gets the place where they will end."""
        layout, name = self.layout, name_scheme(scheme)
        period = burst_length(scheme, layout, burst_bytes, last=False) + self.gap
        abreast, first, crc = max(1, _PIECE // period), 0, 0
        for cuts, last in _batches(chunks, burst_bytes, max(1, _BATCH // period)):
            numbers = range(first, first := first + len(cuts))
            check_burst_count(numbers.stop)
            shared: dict[str, Any] = {"scheme": name, "length": len(cuts[0]), "transfer": transfer}
            packed = b"".join(header.Header(number=n, last=last, **shared).pack() for n in numbers)
            crc = zlib.crc32(b"".join(cuts), crc)
            framed = [payload.framed(cut, crc if last else None) for cut in cuts]
            chips, bits = header_code.encode(layout, packed), payload.scrambled_bits(scheme, framed)
            gap = 0 if last else self.gap
            if not last:
                stops = [*range(period - gap + _PIECE, period, _PIECE), period]
                places = product(numbers, stops)
                ends.extend(((n * period + at) * self.steps, at == stops[0]) for n, at in places)
            if period > _BATCH and not scheme.coded:
                step = _BATCH // layout.symbol_length * scheme.bits_per_word
                parts = (bits[:, at : at + step] for at in range(0, bits.size, step))
                yield from self._sections(chips, (payload.values(scheme, p) for p in parts), gap)
                continue
            values = payload.values(scheme, bits)
            for row in range(0, len(cuts), abreast):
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
