"""Detecting payloads, with a second and harder try for those that fail their CRC."""

import numpy as np

from ...arrays import Complexes, Reals
from ...bits import Bits
from ...burst import header, payload
from ...scrambler import scramble
from .. import header_code
from .demodulate import Demodulated, Trained, demodulate
from .grid import Grid
from .readers import Reader
from .relearn import relearnt_gains
from .repairs import Repairs
from .training import Locks


def detect_payloads(
    samples: Complexes,
    grid: Grid,
    locks: Locks,
    reader: Reader,
    headers: list[header.Header],
    symbols: int,
    trained: Trained | None,
) -> tuple[Demodulated, list[payload.Contents], dict[int, Repairs]]:
    """For bursts of one scheme and one count of `symbols`, the header's included.

    The last result has, by row, what was tried on those that the second try did not save.
    """
    found = demodulate(samples, grid, locks, symbols, trained=trained)
    bins, first = reader.bins(grid.layout), header_code.symbol_count(grid.layout)
    reading = reader.read(*found.on(bins, first, reader.unit(found.noise)))
    payloads = _checked(reading.bits, headers)

    def retry(rows: list[int], again: Demodulated) -> None:
        theirs = [headers[row] for row in rows]
        known = None if reading.known is None else reading.known[rows]
        gains = relearnt_gains(reader, grid, again, theirs, known)
        weights = _symbol_weights(again, gains) / reader.unit(again.noise)[:, None]
        weights = weights[:, first:, None].astype(np.float32)
        bits = reader.read(
            *(x[:, first:].take(grid.columns(bins), 2) * weights for x in (again.received, gains))
        ).bits
        for row, second in zip(rows, _checked(bits, theirs), strict=True):
            if second.ok:
                payloads[row] = second

    if failed := [row for row, each in enumerate(payloads) if not each.ok]:
        retry(failed, found[failed])
    repairs = {}
    for row in (row for row in failed if not payloads[row].ok):
        repairs[row] = Repairs(samples, grid, locks[[row]], found[[row]], headers[row])
        for mended, lock in repairs[row]:
            retry([row], again := demodulate(mended, grid, lock, symbols))
            if payloads[row].ok:
                if repairs[row].slips:  # which passed for a clock's error
                    found.stretch[row], found.noise[row] = again.stretch[0], again.noise[0]
                break
    spoilt = found.noise > 1.5 * found.first_noise
    if failed := [row for row in failed if spoilt[row] and not payloads[row].ok]:
        retry(failed, demodulate(samples, grid, locks[failed], symbols, late=True))
    return found, payloads, repairs


def _symbol_weights(found: Demodulated, gains: Complexes) -> Reals:
    """Below 1 where a symbol's pilots show a click or a gap, so that a decoder doubts it."""
    excess = found.pilot_errors(gains) / found.noise[:, None].clip(1e-4)
    return np.where(excess > 5, excess, 1) ** -0.5


def _checked(bits: Bits, headers: list[header.Header]) -> list[payload.Contents]:
    rows = np.packbits(bits ^ scramble(np.zeros(bits.shape[1], np.uint8)), axis=1)
    return [payload.unframed(row.tobytes(), each) for row, each in zip(rows, headers, strict=True)]
