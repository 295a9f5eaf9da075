"""Samples as `sample_beat` payloads, and what the golden model says that they should be."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ..hdl.im.design import Design
from ..model.scrambler import PERIOD
from .stimulus import Packet, Words, mcs_column, pack, unpack

_BATCH_SAMPLES = 1 << 19


def sample_beats(
    samples: NDArray[np.int32], lanes: int, width: int, ends_packet: bool, mcs: int | None = None
) -> Words:
    """Whole symbols, (symbols, n, 2), as beats."""
    columns = samples.reshape(-1, 2 * lanes).T
    beats_per_symbol = samples.shape[1] // lanes
    symbol_end, packet_end = np.zeros((2, columns.shape[1]), np.bool_)
    symbol_end[beats_per_symbol - 1 :: beats_per_symbol] = True
    packet_end[-1:] = ends_packet
    fields = [*((column, width) for column in columns), (symbol_end, 1), (packet_end, 1)]
    return pack(fields + mcs_column(mcs, len(packet_end)))


def beat_samples(beats: Words, lanes: int, width: int) -> NDArray[np.int32]:
    """The samples in some beats, as (samples, 2)."""
    columns = [unpack(beats, at * width, width, signed=True) for at in range(2 * lanes)]
    return np.stack(columns, axis=1).reshape(-1, 2)


def expected_beats(design: Design, packets: Iterable[Packet]) -> Iterator[Words]:
    """The golden model's output for the packets, a batch at a time."""
    for packet in packets:
        if (packet.mcs or 0) >= len(design.schemes):
            continue
        scheme, payload = design.schemes[packet.mcs or 0], np.frombuffer(packet.data, np.uint8)
        # A batch is whole symbols, whole bytes and whole periods of the scrambler.
        step = PERIOD * scheme.bits_per_symbol * max(1, _BATCH_SAMPLES // (8 * PERIOD * scheme.n))
        for start in range(0, len(payload), step):
            samples = scheme.map_fixed(np.unpackbits(payload[start : start + step]), design.width)
            ends = start + step >= len(payload)
            yield sample_beats(samples, design.lanes, design.width, ends, packet.mcs)


def symbol_collector(
    design: Design, write: Callable[[NDArray[np.int32]], None]
) -> Callable[[Words], None]:
    """A function that takes beats in any batches, and gives `write` whole (symbols, n, 2)."""
    n = design.scheme.n
    rest = np.zeros((0, 2), np.int32)

    def collect(beats: Words) -> None:
        nonlocal rest
        samples = np.concatenate((rest, beat_samples(beats, design.lanes, design.width)))
        whole, rest = np.split(samples, [len(samples) // n * n])
        write(whole.reshape(-1, n, 2))

    return collect
