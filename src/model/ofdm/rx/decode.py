"""From located preambles to headers and checked payloads."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from ....errors import InputError
from ...arrays import Complexes
from ...burst import header
from ...burst.report import Burst, Subcarriers
from ...burst.scheme_field import named_scheme
from ...fec.scheme import AnyScheme
from .. import header_code
from .demodulate import Demodulated, demodulate
from .grid import Grid
from .payloads import detect_payloads
from .readers import Reader
from .tape import MAX_BURST_SAMPLES, Tape
from .training import Locks

_BATCH = 1 << 19  # samples of bursts that are worked on together


class _Plan(NamedTuple):
    scheme: AnyScheme
    grid: Grid
    symbols: int  # with the header's
    words: int


def read_headers(
    samples: Complexes, grid: Grid, locks: Locks
) -> tuple[list[header.Header | None], Demodulated]:
    found = demodulate(samples, grid, locks, header_code.symbol_count(grid.layout))
    soft = (found.received * found.gains.conj()).real[..., grid.columns(grid.layout.header_bins)]
    return [header_code.decode(grid.layout, values) for values in soft], found


def measures(found: Demodulated, locks: Locks) -> list[dict[str, Any]]:
    """Some fields of each `Burst`."""
    names = "start", "cfo", "snr_db", "clock_ppm"
    columns = locks.start + locks.first, found.cfo, found.snr_db, -1e6 * found.stretch
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [dict(zip(names, row, strict=True)) for row in rows]


def subcarriers(found: Demodulated, grid: Grid, row: int, symbols: slice) -> Subcarriers:
    columns, channel = grid.columns(grid.layout.data_bins), found.channel[row].copy()
    received, turns = (x[row, symbols].take(columns, axis=1) for x in (found.received, found.turns))
    return Subcarriers(received, turns * channel[columns], channel, grid.bins)


def decode(
    tape: Tape, grid: Grid, locks: Locks, known: AnyScheme | None, keep: bool
) -> list[Burst]:
    """Each burst is read to its own end, whatever follows, so a cut one costs no other."""
    bursts: dict[int, Burst] = {}
    alike: dict[_Plan, dict[int, header.Header]] = defaultdict(dict)
    symbols = header_code.symbol_count(grid.layout)
    for part in batches(len(locks), grid.length(symbols)):
        samples, near = excerpt(tape, grid, locks[part], symbols)
        headers, found = read_headers(samples, grid, near)
        for index, (fields, facts) in enumerate(
            zip(headers, measures(found, locks[part]), strict=True), part.start
        ):
            # A header is too short to show the clock.
            facts |= {"numerology": grid.numerology, "clock_ppm": None}
            if fields is None:
                end = facts["start"] + grid.length(symbols)
                bursts[index] = Burst(
                    problem="header" if tape.reaches(end) == end else "cut", **facts
                )
                continue
            try:
                plan = _plan(fields.version, fields.scheme, fields.payload_bits, grid, known)
                alike[plan][index] = fields
            except InputError as error:
                fields = fields if fields.version in header.VERSIONS else None
                bursts[index] = Burst(problem="scheme", header=fields, advice=str(error), **facts)
    for plan, members in alike.items():
        indices = list(members)
        for part in batches(len(indices), plan.grid.length(plan.symbols)):
            chosen = indices[part]
            read = _read_payloads(tape, plan, locks[chosen], [members[i] for i in chosen], keep)
            bursts.update(zip(chosen, read, strict=True))
    return [bursts[index] for index in range(len(locks))]


def batches(count: int, samples_each: int) -> Iterator[slice]:
    step = max(1, _BATCH // samples_each)
    return (slice(first, first + step) for first in range(0, count, step))


def excerpt(tape: Tape, grid: Grid, locks: Locks, symbols: int) -> tuple[Complexes, Locks]:
    """The samples of these bursts, with room for a slow clock, and the locks within them."""
    length = grid.length(symbols + 1)
    first = int(locks.start[0]) - grid.size
    stop = int(locks.start[-1]) + length + length // 100
    return tape.span(first, stop, mirrored=grid.mirrored), locks.moved(-first)


@lru_cache(maxsize=64)
def _plan(version: int, name: int, bits: int, grid: Grid, known: AnyScheme | None) -> _Plan:
    """How to read the payload behind such a header, or an InputError with the way out."""
    if version not in header.VERSIONS:
        raise InputError(f"the bursts are of version {version} of the format; upgrade ofdm-im")
    scheme = named_scheme(name, known)
    symbols = header_code.symbol_count(grid.layout) + scheme.symbols_for(bits)
    if grid.length(symbols) > MAX_BURST_SAMPLES:
        raise InputError(
            f"a burst of {grid.length(symbols):,} samples passes the limit of "
            f"{MAX_BURST_SAMPLES:,}; send it again with a smaller `burst_bytes`"
        )
    return _Plan(scheme, grid.with_subcarriers(scheme.n), symbols, scheme.words_for(bits))


def _read_payloads(
    tape: Tape, plan: _Plan, locks: Locks, headers: list[header.Header], keep: bool
) -> Iterator[Burst]:
    scheme, grid, symbols, words = plan
    samples, near = excerpt(tape, grid, locks, symbols)
    found, payloads = detect_payloads(samples, grid, near, Reader(scheme, words), headers, symbols)
    body, ends = slice(header_code.symbol_count(grid.layout), None), locks.start + found.ends[:, -1]
    for row, (facts, end) in enumerate(zip(measures(found, locks), ends.tolist(), strict=True)):
        data, crc, ok = payloads[row]
        yield Burst(
            problem=None if ok else "crc" if tape.reaches(end) == end else "cut",
            header=headers[row],
            data=data if ok else None,
            transfer_crc=crc if ok else None,
            end=facts["start"] + grid.length(symbols),
            scheme=scheme,
            numerology=grid.numerology,
            subcarriers=subcarriers(found, grid, row, body) if keep else None,
            **facts,
        )
