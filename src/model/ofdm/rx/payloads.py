"""Detecting payloads, with a second and harder try for those that fail their CRC."""

from dataclasses import replace

import numpy as np

from ...arrays import Complexes
from ...bits import Bits
from ...burst import header, payload
from ...channel.interpolation import REACH, interpolate
from ...scrambler import scramble
from .. import header_code
from .demodulate import Demodulated, demodulate
from .grid import Grid
from .readers import Reader, Reading
from .relearn import relearnt_gains
from .training import Locks


def detect_payloads(
    samples: Complexes,
    grid: Grid,
    locks: Locks,
    reader: Reader,
    headers: list[header.Header],
    symbols: int,
) -> tuple[Demodulated, list[payload.Contents]]:
    """For bursts of one scheme and one count of `symbols`, the header's included."""
    found = demodulate(samples, grid, locks, symbols)
    reading = _read(reader, grid, found, found.gains)
    payloads = _checked(reading.bits, headers)

    def retry(rows: list[int], again: Demodulated) -> None:
        theirs = [headers[row] for row in rows]
        known = None if reading.known is None else reading.known[rows]
        bits = _read(reader, grid, again, relearnt_gains(reader, grid, again, theirs, known)).bits
        for row, second in zip(rows, _checked(bits, theirs), strict=True):
            if second.ok:
                payloads[row] = second

    if failed := [row for row, first in enumerate(payloads) if not first.ok]:
        retry(failed, found[failed])
    # A clock's error moves each bin off its centre, and into its neighbours.
    crosstalk = (np.pi * found.stretch * grid.bins[0]) ** 2 / 3
    for row in (row for row in failed if not payloads[row].ok):
        if crosstalk[row] > found.noise[row] / 8:
            even, lock = _resampled(samples, grid, locks[[row]], symbols, found.stretch[row])
            retry([row], demodulate(even, grid, lock, symbols))
    spoilt = found.noise > 1.5 * found.first_noise
    if failed := [row for row in failed if spoilt[row] and not payloads[row].ok]:
        retry(failed, demodulate(samples, grid, locks[failed], symbols, late=True))
    return found, payloads


def _resampled(
    samples: Complexes, grid: Grid, lock: Locks, symbols: int, stretch: float
) -> tuple[Complexes, Locks]:
    """One burst on its sender's clock, with its long training held in place."""
    start, pivot = int(lock.start[0]), 3.5 * grid.size
    times = start + pivot + (np.arange(grid.length(symbols + 1)) - pivot) * (1 + stretch)
    first = max(0, int(times[0]) - REACH)
    even = interpolate(samples[first : int(times[-1]) + REACH], times - first)
    return even.astype(np.complex64), replace(lock.moved(-start), cfo=lock.cfo * (1 + stretch))


def _read(reader: Reader, grid: Grid, found: Demodulated, gains: Complexes) -> Reading:
    first, columns = header_code.symbol_count(grid.layout), grid.columns(grid.layout.data_bins)
    received, gains = (x[:, first:].take(columns, axis=2) for x in (found.received, gains))
    return reader.read(received, gains, found.noise)


def _checked(bits: Bits, headers: list[header.Header]) -> list[payload.Contents]:
    rows = np.packbits(bits ^ scramble(np.zeros(bits.shape[1], np.uint8)), axis=1)
    return [payload.unframed(row.tobytes(), each) for row, each in zip(rows, headers, strict=True)]
