"""The hardware transmitter, bit for bit, with a function for each of its blocks."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError, whole_number
from ..burst import header, payload
from ..burst.scheme_field import name_scheme
from ..fec.scheme import AnyScheme, CodedScheme
from ..fec.spreading import spread
from ..scheme import Serves, check_scheme
from . import header_code
from .fixed_fft import FixedFft, Integers
from .layout import Layout, pilot_values

FFT_SIZES = (64, 128, 256, 512, 1024)
MIN_WIDTH, MAX_WIDTH = 8, 18
SERVES = Serves("the transmitter", ("onoff", "dual", "iq", "shaped", "multi"), any_points=True)


class Packet(NamedTuple):
    """What the core is given. `transfer` is added to its own count of transfers.

    With `empty_end` a beat without a byte ends it, by when a full burst has already been closed.
    The rest is for a list of schemes: `mcs` is a place in it, and a `number` says that the host
    gives that, the identifier and the `transfer_crc` itself.
    """

    data: bytes
    transfer_end: bool = False
    transfer: int = 0
    empty_end: bool = False
    mcs: int = 0
    number: int | None = None
    transfer_crc: int = 0


def frame(
    scheme: AnyScheme | Sequence[AnyScheme], packets: Iterable[Packet], burst_bytes: int
) -> Iterator[tuple[header.Header, bytes]]:
    """Each burst's header and `framed` payload. A packet above `burst_bytes` is cut up.

    One whose `mcs` is beyond the list is numbered and summed, but not sent.
    """
    schemes = scheme if isinstance(scheme, Sequence) else [scheme]
    counted = transfers = summed = 0
    for packet in packets:
        beats = max(1, len(packet.data) + packet.empty_end)
        for cuts, start in enumerate(range(0, beats, burst_bytes)):
            piece = packet.data[start : start + burst_bytes]
            last = packet.transfer_end and start + burst_bytes >= beats
            if packet.number is None:
                number, transfer = counted, packet.transfer + transfers
                crc = zlib.crc32(piece, summed)
                counted, summed, transfers = (
                    (0, 0, transfers + 1) if last else (number + 1, crc, transfers)
                )
            else:
                number, transfer, crc = packet.number + cuts, packet.transfer, packet.transfer_crc
            if packet.mcs < len(schemes):
                fields = header.Header(
                    scheme=name_scheme(schemes[packet.mcs]),
                    length=len(piece),
                    transfer=transfer % header.IDENTIFIERS,
                    number=number % header.MAX_BURSTS,
                    last=last,
                )
                yield fields, payload.framed(piece, crc if last else None)


@dataclass(frozen=True)
class FixedModulator:
    """Bursts as (samples, 2) integers of `width` bits, with full scale at 2 ** (width - 1).

    Subcarrier values run from -2 to 2, or with `headroom` from -4 to 4 in the same bits.
    """

    layout: Layout
    width: int = 16
    headroom: bool = False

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
        """The bits of a subcarrier's value."""
        return self.transform.width

    @property
    def fraction_bits(self) -> int:
        """How many of those lie below the binary point."""
        return self.value_width - 2 - self.headroom

    def serving(self, schemes: Iterable[AnyScheme]) -> "FixedModulator":
        """With `headroom` if a scheme needs it, as shaped QAM does where k is very small."""
        peaks = (each.levels.max() for each in schemes if isinstance(each, CodedScheme))
        highest = round(max(peaks, default=0) * 2**self.fraction_bits)
        return replace(self, headroom=True) if highest >> self.value_width - 1 else self

    def values(self, scheme: AnyScheme, framed: bytes) -> Integers:
        """A burst's bytes and CRCs as (symbols, n, 2) subcarrier values."""
        bits, plain = payload.scrambled_bits(scheme, [framed]), scheme.unscrambled()
        if not scheme.coded:
            served = check_scheme(plain, serves=SERVES)
            return served.map_fixed(bits, self.fraction_bits + 2).astype(np.int64)
        exact = plain.map(bits)[..., None].view(np.float64)
        return spread(np.rint(exact * 2**self.fraction_bits).astype(np.int64))

    @property
    def gain_bits(self) -> int:
        """The shift to the left, or if negative to the right, from the transform to the output."""
        return self.width - 1 - self.layout.shift - (self.fraction_bits - self.transform.shift)

    def burst(self, scheme: AnyScheme, fields: header.Header, framed: bytes) -> Integers:
        own, chips = self.serving([scheme]), header_code.encode(self.layout, fields.pack())[0]
        return own.modulate(own.grid(own.values(scheme, framed), chips))

    def raw_burst(self, values: ArrayLike) -> Integers:
        """`values` are (I, Q) of `width` bits, with 1.0 at 2 ** (width - 2)."""
        pairs = np.asarray(values, np.int64)
        return self.modulate(self.grid(pairs << self.fraction_bits + 2 >> self.width))

    def grid(self, values: ArrayLike, chips: ArrayLike = ()) -> Integers:
        """(symbols, fft, 2): both trainings, the header's chips, then `values` filled with zeros.

        A row starts at the lowest bin, -fft / 2, which spares the hardware a reordering memory.
        """
        layout, one = self.layout, 1 << self.fraction_bits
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

    def modulate(self, rows: Integers) -> Integers:
        """The rows of `grid` to a burst."""
        sums = self.transform.compute(rows[..., 0], rows[..., 1])
        return self.play(self.scale(np.stack(sums, axis=-1)))
