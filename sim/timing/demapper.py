"""The demapper's cycle-level model: ready, valid and bytes on every clock, for given stalls.

Bytes come from the bit-exact model. Times come from the rules below and the latency that the
hardware declares; no logic is shared.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from ...hdl.im.demapper import Demapper, MatchedDemapper
from ...model.bits import Bits, Masks
from ...model.fixed_gains import demap_matched, demap_with_gains
from ...model.fixed_receiver import demap_fixed
from ...model.scheme import Scheme
from ..harness import CycleModel
from ..stimulus import Stalls, Words, mcs_column, pack, unpack
from .list_mapper import fields_of
from .timeline import Timeline

Samples = NDArray[np.int32]
"""One packet, with a row a beat: I and Q, then any gain or power. Its last symbol may be short."""

AnyDemapper = Demapper | MatchedDemapper
Places = Sequence[int | None]
"""Each packet's `mcs`, for a demapper that has a list of schemes."""


def demapper_model(
    demapper: AnyDemapper, packets: Sequence[Samples], stalls: Stalls, places: Places = ()
) -> CycleModel:
    return _DemapperModel(demapper, list(zip_longest(packets, places)), stalls)


def input_beats(demapper: AnyDemapper, packets: Sequence[Samples], places: Places = ()) -> Words:
    """The packets as the input's payloads."""
    n, width, parts = demapper.scheme.n, demapper.width, []
    for samples, mcs in zip_longest(packets, places):
        symbol_end, packet_end = np.zeros((2, len(samples)), np.bool_)
        symbol_end[n - 1 :: n] = packet_end[-1] = True
        axes = [(axis, width) for axis in samples.T]
        parts.append(
            pack([*axes, (symbol_end, 1), (packet_end, 1), *mcs_column(mcs, len(samples))])
        )
    return np.concatenate(parts)


def output_beats(demapper: AnyDemapper, samples: Samples, mcs: int | None = None) -> Words:
    """What the model says that one packet becomes."""
    if (mcs or 0) >= len(demapper.schemes):
        return np.zeros((0, 1), np.uint32)
    scheme, size = demapper.schemes[mcs or 0], demapper.output_bytes
    if missing := -len(samples) % scheme.n:
        samples = np.pad(samples, ((0, missing), (0, 0)))
    bits, illegal = _decide(demapper, scheme, samples.reshape(-1, scheme.n, samples.shape[1]))
    payload = np.packbits(bits)
    marks = np.packbits(np.repeat(illegal, scheme.bits_per_block))
    data, kept, suspect = (
        np.pad(column, (0, -len(payload) % size)).reshape(-1, size).T
        for column in (payload, np.ones_like(payload), marks)
    )
    last = np.arange(data.shape[1]) == data.shape[1] - 1
    fields = [*((byte, 8) for byte in data), *((flag, 1) for flag in kept)]
    return pack([*fields, (last, 1), (suspect.max(axis=0) > 0, 1), *mcs_column(mcs, len(last))])


def beat_bytes(beats: Words, size: int) -> bytes:
    """The kept bytes of some output beats."""
    data = np.stack([unpack(beats, 8 * n, 8) for n in range(size)], axis=1)
    kept = np.stack([unpack(beats, 8 * size + n, 1) for n in range(size)], axis=1)
    return data[kept == 1].astype(np.uint8).tobytes()


def _decide(demapper: AnyDemapper, scheme: Scheme, symbols: Samples) -> tuple[Bits, Masks]:
    width, samples = demapper.width, symbols[..., :2]
    if isinstance(demapper, MatchedDemapper):
        return demap_matched(scheme, samples, symbols[..., 2], width)
    if demapper.gains:
        return demap_with_gains(scheme, samples, symbols[..., 2:], width)
    return demap_fixed(scheme, samples, width)


def _chunks(scheme: Scheme) -> list[int]:
    """The bits that a block gives up on each clock: each X in the spare ones, then the labels.

    Labels go a subcarrier a clock in the onoff family, and two in the others.
    """
    size, strips = scheme.block_size, scheme.kind.strips
    if scheme.k == scheme.positions:
        return [scheme.bits_per_block // size] * size
    carrying, step = scheme.k if scheme.kind.silent else size, 2 - scheme.is_qam_or_silence
    each = scheme.data_bits // carrying
    labels = [each * min(step, carrying - at) for at in range(0, carrying, step)]
    digits = [0]
    if index_bits := scheme.index_bits // strips:
        digit = -(-index_bits // max(1, (size - len(labels)) // strips))
        whole, rest = divmod(index_bits - 1, digit)
        digits = [rest + 1, *[digit] * whole]
    chunks = digits * strips + labels
    return chunks if len(chunks) <= size else [*chunks[:-2], sum(chunks[-2:])]


def _group(scheme: Scheme) -> tuple[int, list[int]]:
    """The samples that must all have come before work on them starts, and their chunks."""
    chunks = _chunks(scheme)
    if scheme.interleaved:
        spaced = [*chunks, *[0] * (scheme.block_size - len(chunks))]
        return scheme.n, spaced * (scheme.subblocks - 1) + chunks
    return (1, chunks[:1]) if scheme.k == scheme.positions else (scheme.block_size, chunks)


class _DemapperModel(Timeline):
    """The pipeline stands still while two beats wait at the output, so it keeps its own time.

    A `step` is a clock on which it ran, and step + `_lag` is the real clock.
    """

    def __init__(
        self, demapper: AnyDemapper, packets: list[tuple[Samples, int | None]], stalls: Stalls
    ) -> None:
        super().__init__(stalls, (output_beats(demapper, *packet) for packet in packets), 1)
        self._n, self._latency = demapper.scheme.n, demapper.latency
        self._beat_bits = 8 * demapper.output_bytes
        self._packets = [(len(samples), mcs or 0) for samples, mcs in packets]
        if demapper.listed:
            self._group, self._chunks = self._n, list(map(fields_of, demapper.schemes))
        else:
            self._group, chunks = _group(demapper.scheme)
            self._chunks = [chunks]
        self._lag = 0
        self._due: deque[int] = deque()  # the steps at which beats leave the pipeline
        self._previous = -1  # the clock on which the last beat so far is taken

    def events(self) -> Iterator[int]:
        group, due, next_offer = self._group, self._due, self.source.nth
        beat_times = cache(self._beat_times)
        step, offered = 0, next_offer(0)
        for length, place in self._packets:
            kept = place < len(self._chunks)
            used, padded = 0, length + -length % self._n * kept
            for count in range(1, padded + 1):
                if count > length:  # a zero fills a short symbol
                    while due and due[0] < step:
                        self._hand_over()
                    self.refusing.add(step + self._lag, step + self._lag + 1)
                else:
                    while due and (due[0] < step or due[0] + self._lag < offered):
                        step = max(step, due[0] + 1)
                        self._hand_over()
                    step = max(step, offered - self._lag)
                    offered = next_offer(step + self._lag + 1)
                if count % group == 0 and kept:
                    times, used = beat_times(place, used, count == padded)
                    due.extend([step + time for time in times])
                    yield step + self._lag
                step += 1
        while due:
            self._hand_over()
        # Keep watching, to see that nothing more comes.
        yield max(self._previous, step + self._lag) + self._latency + 1

    def _beat_times(self, place: int, used: int, ends: bool) -> tuple[list[int], int]:
        """Steps from a group's last sample to each beat it completes, and the bits left over."""
        # Every scheme's first chunk comes as soon, and `latency` is to the longest one's last.
        chunks, first = self._chunks[place], self._latency - max(map(len, self._chunks))
        times = []
        for time, bits in enumerate(chunks, first):
            used += bits
            if used >= self._beat_bits:
                used -= self._beat_bits
                times.append(time - (used > 0))  # a beat that overflows leaves a step sooner
        if ends and used:
            times.append(first + len(chunks) - 1)
        return times, used

    def _hand_over(self) -> None:
        """Follow the oldest beat out. If the one before it has not left, everything waits."""
        arrives = self._due.popleft() + self._lag
        free = max(arrives, self._previous)
        self.refusing.add(arrives + 1, free + 1)
        self._lag += free - arrives
        self._previous = self.sink.nth(free + 1)
        self.offering.add(free + 1, self._previous + 1)
