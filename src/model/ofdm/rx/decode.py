"""From located preambles to headers and checked payloads."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from ....errors import InputError
from ...arrays import Complexes
from ...burst import header
from ...burst.report import Burst, Diagnosis, Numerology, Subcarriers
from ...burst.scheme_field import named_scheme
from ...fec.scheme import AnyScheme
from .. import header_code
from . import diagnosis
from .demodulate import Demodulated, Trained, demodulate, measure_preambles
from .grid import Grid
from .payloads import detect_payloads
from .readers import Reader
from .repairs import Repairs
from .tape import MAX_BURST_SAMPLES
from .training import Locks
from .tuning import Stretch, Tuning

_BATCH = 600_000  # samples of bursts that are worked on together


class _Plan(NamedTuple):
    scheme: AnyScheme
    grid: Grid
    symbols: int  # with the header's
    words: int


def read_headers(
    samples: Complexes, grid: Grid, locks: Locks, trained: Trained | None = None
) -> tuple[list[header.Header | None], Demodulated]:
    found = demodulate(samples, grid, locks, header_code.symbol_count(grid.layout), trained=trained)
    received, gains = found.on(grid.layout.header_bins)
    return header_code.decode(grid.layout, (received * gains.conj()).real), found


def measures(
    stretch: Stretch, grid: Grid, found: Demodulated, locks: Locks
) -> list[dict[str, Any]]:
    """Some fields of each `Burst`."""
    tuning, layout = stretch.tuning, grid.layout
    oversample = tuning.decimation * grid.oversample if tuning.channel is None else 1
    numerology = Numerology(layout.fft, layout.cp, oversample, grid.mirrored, tuning.channel)
    clock = -1e6 * (found.stretch + float(tuning.ratio / tuning.decimation) - 1)
    columns = locks.start + locks.first, found.cfo, found.snr_db, clock
    return [
        {
            "start": stretch.place(start),
            "cfo": cfo,
            "snr_db": snr_db,
            "clock_ppm": clock_ppm,
            "numerology": numerology,
        }
        for start, cfo, snr_db, clock_ppm in zip(*(each.tolist() for each in columns), strict=True)
    ]


def subcarriers(found: Demodulated, grid: Grid, row: int, symbols: slice) -> Subcarriers:
    columns, channel = grid.columns(grid.layout.data_bins), found.channel[row].copy()
    received, turns = (x[row, symbols].take(columns, axis=1) for x in (found.received, found.turns))
    return Subcarriers(received, turns * channel[columns], channel, grid.bins)


def decode(
    stretch: Stretch, grid: Grid, locks: Locks, known: AnyScheme | None, keep: bool
) -> list[Burst]:
    """Each burst is read to its own end, whatever follows, so a cut one costs no other."""
    head = grid.length(header_code.symbol_count(grid.layout))
    return [
        burst
        for part in batches(len(locks), head)
        for burst in _decode(
            stretch, grid, locks[part.start :], part.stop - part.start, known, keep
        )
    ]


def _decode(
    stretch: Stretch, grid: Grid, locks: Locks, count: int, known: AnyScheme | None, keep: bool
) -> list[Burst]:
    """The first `count` of the locks."""
    trained = measure_preambles(stretch.samples, grid, locks[:count])
    headers, found = read_headers(stretch.samples, grid, locks[:count], trained)
    bursts: dict[int, Burst] = {}
    alike: dict[_Plan, dict[int, header.Header]] = defaultdict(dict)
    for index, facts in enumerate(measures(stretch, grid, found, locks[:count])):
        fields, facts["clock_ppm"] = headers[index], None  # a header is too short to show it
        if fields is None:
            fields, facts = _lost_header(stretch, grid, locks, index, found[[index]], facts)
        if fields is None:
            bursts[index] = Burst(**facts)
            continue
        try:
            plan = _plan(fields.version, fields.scheme, fields.payload_bits, grid, known)
            length = plan.grid.length(plan.symbols)
            _check_length(length, stretch.tuning)
        except InputError as error:
            fields = fields if fields.version in header.VERSIONS else None
            bursts[index] = Burst(problem="scheme", header=fields, advice=str(error), **facts)
            continue
        end = int(locks.start[index]) + int(locks.first[index]) + length
        if stretch.final or end - grid.size - length // 500 <= stretch.end:
            alike[plan][index] = fields
        else:
            bursts[index] = Burst(problem="cut", header=fields, end=stretch.place(end), **facts)
    for plan, members in alike.items():
        indices = list(members)
        for part in batches(len(indices), plan.grid.length(plan.symbols)):
            chosen = {index: members[index] for index in indices[part]}
            # A scheme with more subcarriers than the header has more training too.
            same = trained.only(list(chosen)) if len(plan.grid.bins) == len(grid.bins) else None
            read = _read_payloads(stretch, plan, locks, chosen, same, keep)
            bursts.update(zip(chosen, read, strict=True))
    return [bursts[index] for index in range(count)]


def batches(count: int, samples_each: int) -> Iterator[slice]:
    """Of about equal size."""
    step = -(-count // max(1, min(count, -(-count * samples_each // _BATCH)))) or 1
    return (slice(first, min(first + step, count)) for first in range(0, count, step))


def _lost_header(
    stretch: Stretch,
    grid: Grid,
    locks: Locks,
    index: int,
    found: Demodulated,
    facts: dict[str, Any],
) -> tuple[header.Header | None, dict[str, Any]]:
    """The header after a repair, or else the `facts` with why it is lost."""
    lock = locks[[index]]
    if lock.start[0] + lock.first[0] + grid.length(found.ends.shape[1]) > stretch.end:
        return None, facts | {"problem": "cut", "diagnosis": diagnosis.ENDED}
    repairs = Repairs(stretch.samples, grid, lock, found, None)
    for samples, moved in repairs:
        if fields := read_headers(samples, grid, moved)[0][0]:
            return fields, facts
    return None, facts | {"problem": "header", "diagnosis": _why(stretch, locks, index, repairs)}


def _why(
    stretch: Stretch, locks: Locks, index: int, repairs: Repairs, reader: Reader | None = None
) -> Diagnosis:
    return diagnosis.Lost(stretch, repairs, reader, locks.start[index + 1 :][:1]).diagnosis()


def _check_length(length: int, tuning: Tuning) -> None:
    # The capture's own samples are held too, and may be eight times as many.
    if (most := int(MAX_BURST_SAMPLES / max(1, tuning.decimation / 8))) < length:
        raise InputError(
            f"a burst of {length:,} samples passes the limit of {most:,}; send it again with a "
            "smaller `burst_bytes`"
        )


@lru_cache(maxsize=64)
def _plan(version: int, name: int, bits: int, grid: Grid, known: AnyScheme | None) -> _Plan:
    """How to read the payload behind such a header, or an InputError with the way out."""
    if version not in header.VERSIONS:
        raise InputError(f"the bursts are of version {version} of the format; upgrade ofdm-im")
    scheme = named_scheme(name, known)
    symbols = header_code.symbol_count(grid.layout) + scheme.symbols_for(bits)
    return _Plan(scheme, grid.with_subcarriers(scheme.n), symbols, scheme.words_for(bits))


def _read_payloads(
    stretch: Stretch,
    plan: _Plan,
    locks: Locks,
    headers: dict[int, header.Header],
    trained: Trained | None,
    keep: bool,
) -> Iterator[Burst]:
    """`headers` are those of some of the locks, by index."""
    (scheme, grid, symbols, words), chosen = plan, locks[list(headers)]
    reader, body = Reader(scheme, words), slice(header_code.symbol_count(grid.layout), None)
    found, payloads, repairs = detect_payloads(
        stretch.samples, grid, chosen, reader, list(headers.values()), symbols, trained
    )
    ends = (chosen.start + chosen.first + grid.length(symbols)).tolist()
    cut = (chosen.start + found.ends[:, -1] > stretch.end).tolist()
    rows = zip(headers.items(), measures(stretch, grid, found, chosen), payloads, strict=True)
    for row, ((index, fields), facts, (data, crc, ok)) in enumerate(rows):
        if ok:
            facts |= {"data": data, "transfer_crc": crc}
        elif cut[row]:
            facts |= {"problem": "cut", "diagnosis": diagnosis.ENDED}
        else:
            why = _why(stretch, locks, index, repairs[row], reader)
            facts |= {"problem": "crc", "diagnosis": why}
        yield Burst(
            header=fields,
            end=stretch.place(ends[row]),
            scheme=scheme,
            subcarriers=subcarriers(found, grid, row, body) if keep else None,
            **facts,
        )
