# amaranth: UnusedElaboratable=no
"""Laying the data bits on the active subcarriers."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.scheme import Scheme
from ..lib.pipeline import delay, register
from ..lib.queues import FIFO_CLOCKS, plain_fifo
from ..lib.rom import lookup
from ..lib.serializer import serialize
from ..lib.shifter import BITS_A_CLOCK, QUICK_BITS, shift_down, shift_down_clocks
from ..lib.streams import fill
from .beats import label_beat, mask_beat

_COUNT_LEAF = 4  # bits that one level of LUTs can count
_QUICK_LANES = 64  # from here on, the shifters' wires are too long for two levels of LUTs


def data_beat(scheme: Scheme, blocks: int) -> data.StructLayout:
    """The data bits of `blocks` blocks, each with its first group in the lowest bits."""
    return data.StructLayout(
        {"groups": data.ArrayLayout(scheme.data_bits, blocks), "symbol_end": 1, "packet_end": 1}
    )


class Spreader(wiring.Component):
    """Gives group j of a block's data to its j-th lowest active subcarrier.

    It serves `blocks` blocks side by side, `lanes` subcarriers of each on a beat. Their `data`
    comes `lead` clocks before their first beat of `masks`, at most once in `interval` clocks, and
    waits in a RAM. `o` follows `masks` by `latency` clocks.
    """

    def __init__(self, scheme: Scheme, lanes: int, blocks: int, latency: int) -> None:
        self._k, self._size, self.latency = scheme.k, scheme.bits_per_point, latency
        labels = label_beat(lanes * blocks, self._size)
        super().__init__(
            {
                "masks": In(stream.Signature(mask_beat(lanes * blocks), always_ready=True)),
                "data": In(stream.Signature(data_beat(scheme, blocks), always_ready=True)),
                "o": Out(stream.Signature(labels, always_ready=True)),
            }
        )


def make_spreader(scheme: Scheme, lanes: int, blocks: int, lead: int, interval: int) -> Spreader:
    if lanes == blocks == 1:
        return _NarrowSpreader(scheme, lead, interval)
    return _WideSpreader(scheme, lanes, blocks, lead, interval)


class _NarrowSpreader(Spreader):
    """One lane: the groups queue one by one, and each active subcarrier takes the oldest."""

    def __init__(self, scheme: Scheme, lead: int, interval: int) -> None:
        self._waiting = -(-(lead + scheme.block_size) // interval) * scheme.k
        super().__init__(scheme, 1, 1, FIFO_CLOCKS)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        data, masks = self.data, self.masks
        group = serialize(m, data.p.groups[0], data.valid, self._k, "groups")
        # The block's flags go with each of its groups, since any might be the last one read.
        flags = Signal(2, reset_less=True)
        with m.If(data.valid):
            m.d.sync += flags.eq(Cat(data.p.symbol_end, data.p.packet_end))
        taking = masks.valid & masks.p.active
        oldest = plain_fifo(
            m, Cat(flags, group.data), group.valid, taking, self._waiting, "waiting"
        )

        mask = masks.p.shape()(delay(m, masks.p.as_value(), self.latency, "mask"))
        ends = Signal(2)
        m.d.comb += [
            ends.eq(Mux(mask.active, oldest[:2], register(m, ends, "earlier_ends"))),
            self.o.valid.eq(delay(m, masks.valid, self.latency, "valid", reset=True)),
            *fill(self.o.p.labels[0], group=oldest[2:], active=mask.active),
            self.o.p.symbol_end.eq(mask.last & ends[0]),
            self.o.p.packet_end.eq(mask.last & ends[1]),
        ]
        return m


class _WideSpreader(Spreader):
    """Several lanes: a tree of barrel shifters.

    A beat first drops the groups that earlier beats used. Then it is halved down to single
    lanes: the upper half drops as many groups as the lower half has active subcarriers.
    """

    def __init__(self, scheme: Scheme, lanes: int, blocks: int, lead: int, interval: int) -> None:
        self._lanes, self._blocks, self._beats = lanes, blocks, scheme.block_size // lanes
        # The data leaves the RAM at this stage, when the first count that steers it is ready.
        self._start = max(FIFO_CLOCKS, _count_stages(lanes if self._beats > 1 else lanes // 2))
        # Where that leaves a clock to spare, the data spends it on its way from the RAM.
        self._fetch = max(0, self._start - FIFO_CLOCKS - 1)
        self._waiting = -(-(lead + self._beats + self._fetch) // interval)
        self._step = step = QUICK_BITS if lanes >= _QUICK_LANES else BITS_A_CLOCK
        self._skipping = shift_down_clocks(scheme.k - 1, step) if self._beats > 1 else 0
        super().__init__(
            scheme,
            lanes,
            blocks,
            self._start + self._skipping + _halving_stages(lanes, scheme.k, step),
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        start, lanes, masks = self._start, self._lanes, self.masks
        fetching = delay(m, masks.valid, self._fetch, "fetching", reset=True)
        fetched_last = delay(m, masks.p.last, self._fetch, "fetched_last")
        used_up = fetching & fetched_last
        stored = plain_fifo(
            m, self.data.p.as_value(), self.data.valid, used_up, self._waiting, "waiting"
        )
        # These three are `start` clocks behind `masks`.
        oldest = self.data.p.shape()(delay(m, stored, start - FIFO_CLOCKS - self._fetch, "data"))
        valid = delay(m, fetching, start - self._fetch, "valid", reset=True)
        last = delay(m, fetched_last, start - self._fetch, "last")

        for block in range(self._blocks):
            mask = _Mask(m, masks.p.active.word_select(block, lanes), f"block_{block}")
            groups = oldest.groups[block]
            if self._beats > 1:
                used = Signal(range(self._k))
                m.d.sync += used.eq(Mux(valid & ~last, used + mask.count(0, lanes, start), 0))
                groups = shift_down(m, groups, used, self._size, self._k - 1, lanes, self._step)
            spread = self._halve(m, mask, groups, range(lanes), start + self._skipping)
            active = delay(m, mask.bits, self.latency, "active")
            for lane, group in enumerate(spread):
                label = self.o.p.labels[block * lanes + lane]
                m.d.comb += fill(label, group=group, active=active[lane])

        flags = Mux(last, Cat(oldest.symbol_end, oldest.packet_end), 0)
        ends = delay(m, flags, self.latency - start, "ends")
        m.d.comb += [
            self.o.valid.eq(delay(m, valid, self.latency - start, "leaving", reset=True)),
            self.o.p.symbol_end.eq(ends[0]),
            self.o.p.packet_end.eq(ends[1]),
        ]
        return m

    def _halve(self, m: Module, mask: "_Mask", groups: Value, lanes: range, at: int) -> list[Value]:
        """Each lane's group, `latency` behind `masks`, from their groups `at` clocks behind."""
        if len(lanes) == 1:
            return [delay(m, groups, self.latency - at, "group")]
        lower, upper = lanes[: len(lanes) // 2], lanes[len(lanes) // 2 :]
        most, above = min(len(lower), self._k - 1), groups[: len(upper) * self._size]
        if most:
            count = mask.count(lower.start, lower.stop, at)
            above = shift_down(m, groups, count, self._size, most, len(upper), self._step)
        return [
            *self._halve(m, mask, groups[: len(lower) * self._size], lower, at),
            *self._halve(m, mask, above, upper, at + shift_down_clocks(most, self._step)),
        ]


class _Mask:
    """One block's mask beat, and a tree of adders that counts its halves, quarters and so on."""

    def __init__(self, m: Module, bits: Value, name: str) -> None:
        self._m, self._name, self.bits = m, name, bits
        self._counts: dict[tuple[int, int], Value] = {}

    def count(self, low: int, high: int, at: int) -> Value:
        """The active lanes from `low` to `high`, `at` clocks after the beat."""
        m, name, clocks = self._m, f"count_{low}_{high}", _count_stages(high - low)
        if (low, high) not in self._counts:
            if high - low <= _COUNT_LEAF:
                ones = [value.bit_count() for value in range(1 << high - low)]
                total = lookup(m, self.bits[low:high], ones, f"{self._name}_{name}")
            else:
                middle = (low + high) // 2
                total = self.count(low, middle, clocks - 1) + self.count(middle, high, clocks - 1)
            self._counts[low, high] = register(m, total[: (high - low).bit_length()], name)
        return delay(m, self._counts[low, high], at - clocks, name)


def _count_stages(lanes: int) -> int:
    return 1 if lanes <= _COUNT_LEAF else 1 + _count_stages(-(-lanes // 2))


def _halving_stages(lanes: int, k: int, step: int) -> int:
    if lanes == 1:
        return 0
    clocks = shift_down_clocks(min(lanes // 2, k - 1), step)
    return clocks + _halving_stages(-(-lanes // 2), k, step)
