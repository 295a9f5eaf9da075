"""The hardware transmitter, bit for bit, with a function for each of its blocks."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError, whole_number
from ..burst import header, payload
from ..burst.scheme_field import name_scheme
from ..fec.scheme import AnyScheme
from ..fec.spreading import spread
from ..scheme import Serves
from . import header_code
from .fixed_fft import FixedFft, Integers
from .layout import Layout, pilot_values

FFT_SIZES = (64, 128, 256, 512, 1024)
MIN_WIDTH, MAX_WIDTH = 8, 18
SERVES = Serves("the transmitter", ("onoff", "dual", "iq", "shaped", "multi"), any_points=True)


class Packet(NamedTuple):
    """What the core is given. `transfer` is added to its own count of transfers.

    With `empty_end` a beat without a byte ends it, by when a full burst has already been closed.
    """

    data: bytes
    transfer_end: bool = False
    transfer: int = 0
    empty_end: bool = False


def frame(
    scheme: AnyScheme, packets: Iterable[Packet], burst_bytes: int
) -> Iterator[tuple[header.Header, bytes]]:
    """Each burst's header and `framed` payload. A packet above `burst_bytes` is cut up."""
    number = transfers = crc = 0
    for packet in packets:
        beats = max(1, len(packet.data) + packet.empty_end)
        for start in range(0, beats, burst_bytes):
            piece = packet.data[start : start + burst_bytes]
            last, crc = packet.transfer_end and start + burst_bytes >= beats, zlib.crc32(piece, crc)
            fields = header.Header(
                scheme=name_scheme(scheme),
                length=len(piece),
                transfer=(packet.transfer + transfers) % header.IDENTIFIERS,
                number=number,
                last=last,
            )
            yield fields, payload.framed(piece, crc if last else None)
            number, crc = (0, 0) if last else ((number + 1) % header.MAX_BURSTS, crc)
            transfers += last


def subcarrier_values(scheme: AnyScheme, framed: bytes, width: int) -> NDArray[np.int32]:
    """A burst's bytes and CRCs as (symbols, n, 2) integers, with 1.0 at 2 ** (width - 2)."""
    values = scheme.unscrambled().map_fixed(payload.scrambled_bits(scheme, [framed]), width)
    return spread(values) if scheme.coded else values


@dataclass(frozen=True)
class FixedModulator:
    """Bursts as (samples, 2) integers of `width` bits, with full scale at 2 ** (width - 1)."""

    layout: Layout
    width: int = 16

    def __post_init__(self) -> None:
        width = whole_number("the transmitter's width", self.width, MIN_WIDTH, MAX_WIDTH)
        vars(self).update(width=width)
        if self.layout.fft not in FFT_SIZES:
            raise InputError(
                f"the hardware's FFT size is one of {', '.join(map(str, FFT_SIZES))}, not "
                f"{self.layout.fft}; the software transmitter takes any"
            )

    @cached_property
    def transform(self) -> FixedFft:
        # Only 64 points fit the UP5K's multipliers of 16 bits. The ECP5's have 18.
        bits = 16 if self.layout.fft == 64 else 18
        return FixedFft(self.layout.fft, width=bits - 2, inverse=True, multiplier_width=bits)

    @property
    def value_width(self) -> int:
        """The bits of a subcarrier's value, which has 1.0 at 2 ** (value_width - 2)."""
        return self.transform.width

    @property
    def gain_bits(self) -> int:
        """The shift to the left, or if negative to the right, from the transform to the output."""
        return self.width - 1 - self.layout.shift - (self.value_width - 2 - self.transform.shift)

    def burst(self, scheme: AnyScheme, fields: header.Header, framed: bytes) -> Integers:
        values = subcarrier_values(scheme, framed, self.value_width)
        return self._modulate(self.grid(values, header_code.encode(self.layout, fields.pack())[0]))

    def raw_burst(self, values: ArrayLike) -> Integers:
        """`values` are (I, Q) of `width` bits, with 1.0 at 2 ** (width - 2)."""
        pairs = np.asarray(values, np.int64)
        return self._modulate(self.grid(pairs << self.value_width >> self.width))

    def grid(self, values: ArrayLike, chips: ArrayLike = ()) -> Integers:
        """(symbols, fft, 2): both trainings, the header's chips, then `values` filled with zeros.

        A row starts at the lowest bin, -fft / 2, which spares the hardware a reordering memory.
        """
        layout, one = self.layout, 1 << self.value_width - 2
        given = np.reshape(values, (-1, 2))
        pairs = np.pad(given, ((0, -len(given) % layout.n), (0, 0))).reshape(-1, layout.n, 2)
        signs = np.reshape(chips, (-1, len(layout.header_bins)))
        rows = np.zeros((2 + len(signs) + len(pairs), layout.fft, 2), np.int64)
        rows[0] = np.rint(layout.short_training.real * one)[:, None]
        rows[1, :, 0] = layout.long_training * one
        rows[2 : 2 + len(signs), layout.header_bins, 0] = signs * one
        rows[2 + len(signs) :, layout.data_bins] = pairs
        rows[2:, layout.pilot_bins, 0] = pilot_values(0, len(rows) - 2) * one
        return np.fft.fftshift(rows, axes=1)

    def scale(self, sums: Integers) -> Integers:
        """Round and saturate (symbols, fft, 2). Negating odd samples undoes the grid's order."""
        signed = sums * np.resize([1, -1], self.layout.fft)[:, None]
        if (gain := self.gain_bits) >= 0:
            scaled = signed << gain
        else:
            scaled = signed + (1 << -gain - 1) >> -gain
        limit = 1 << self.width - 1
        return np.clip(scaled, -limit, limit - 1)

    def play(self, symbols: Integers) -> Integers:
        """Repeat the two trainings into the preamble, and give each later symbol its prefix."""
        fft, steps = self.layout.fft, np.arange(self.layout.short_length)
        body = symbols[2:, np.arange(-self.layout.cp, fft)].reshape(-1, 2)
        return np.concatenate((symbols[0, steps % fft], symbols[1, (steps + fft // 2) % fft], body))

    def _modulate(self, rows: Integers) -> Integers:
        sums = self.transform.compute(rows[..., 0], rows[..., 1])
        return self.play(self.scale(np.stack(sums, axis=-1)))
