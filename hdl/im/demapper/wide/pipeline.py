# amaranth: UnusedElaboratable=no
"""The wide demapper, from samples to bytes."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth.hdl import Cat, Module, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .....errors import InputError
from .....model.scheme import Scheme
from ....lib.bursts import pulse_later
from ....lib.output_queue import OutputQueue
from ....lib.queues import ram_delay
from ....lib.scrambler import Scrambler
from ....lib.streams import sample_beat
from ..beats import all_marked
from ..packer import flagged_byte_beat
from .blocks import BlockReader
from .front import Front
from .packer import WidePacker
from .plan import Plan


class WidePipeline(wiring.Component):
    """`Demapper` with several lanes.

        front ──> block readers ──> scrambler ──> packer ──> queue

    Nothing before the queue stalls, so no enable has to cross the chip. Instead the input waits
    whenever the queue might not hold all that is under way.
    """

    def __init__(self, scheme: Scheme, lanes: int, width: int) -> None:
        self.plan = plan = Plan(scheme, lanes)
        if scheme.code != "exact" and not plan.all_active:
            raise InputError(f"the {scheme.code} code's demapper has one lane; leave `lanes` out")
        self._front, self._packer = Front(plan, width), WidePacker(plan)
        readers = 0 if plan.all_active else plan.abreast * scheme.kind.strips
        each = scheme.positions // plan.beats
        self._readers = [BlockReader(scheme, each) for _ in range(readers)]
        self._reading = self._readers[0].latency if readers else 0

        self._to_last_round = self._front.latency + (plan.rounds - 1) * plan.beats + self._reading
        to_queue = self._to_last_round + self._packer.pieces - 1 + self._packer.latency
        beat = flagged_byte_beat(plan.output_bytes)
        # The zeros that fill a short symbol do not wait for room.
        self.queue = OutputQueue(beat, to_queue + scheme.n // lanes - 1)
        self.latency = to_queue + OutputQueue.LATENCY
        super().__init__(
            {"i": In(stream.Signature(sample_beat(lanes, width))), "o": Out(stream.Signature(beat))}
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self.plan
        m.submodules.front = front = self._front
        m.submodules.packer = packer = self._packer
        m.submodules.queue = queue = self.queue
        wiring.connect(m, wiring.flipped(self.i), front.i)
        wiring.connect(m, packer.o, queue.i)
        wiring.connect(m, queue.o, wiring.flipped(self.o))

        strips, readers = plan.scheme.kind.strips, self._readers
        blocks = [readers[at : at + strips] for at in range(0, len(readers), strips)]
        bits: Value = Cat(self._block_bits(block) for block in blocks)
        if plan.all_active:
            bits = Cat(all_marked(plan.scheme, each)[::-1] for each in front.readings)
        for number, reader in enumerate(readers):
            m.submodules[f"reader_{number}"] = reader
            block, strip = divmod(number, strips)
            lanes = list(front.readings)[block * plan.block_lanes :][: plan.block_lanes]
            own = Cat(lane[strip] if strips > 1 else lane for lane in lanes)
            m.d.comb += [reader.readings.eq(own), reader.first.eq(front.first)]
        m.d.comb += [
            front.room.eq(queue.room),
            packer.valid.eq(pulse_later(m, front.first, self._reading, plan.beats)),
            packer.last.eq(
                ram_delay(m, front.packet_end, self._to_last_round, "packet_end", quick=True)
            ),
            packer.illegal.eq(
                Cat(reduce(or_, (each.illegal for each in block)) for block in blocks)
            ),
        ]
        if plan.scheme.scramble:
            m.submodules.scrambler = scrambler = Scrambler(plan.round_bits)
            m.d.comb += [
                scrambler.i.valid.eq(packer.valid),
                scrambler.i.p.bits.eq(bits[::-1]),
                scrambler.i.p.last.eq(packer.last),
                scrambler.o.ready.eq(1),
            ]
            bits = scrambler.o.p.bits[::-1]
        m.d.comb += packer.bits.eq(bits)
        return m

    def _block_bits(self, readers: list[BlockReader]) -> Value:
        """Each strip's X, and then their labels, turn about."""
        scheme = self.plan.scheme
        index, size = scheme.index_code.index_bits, scheme.label_bits
        places = range(index, len(readers[0].bits), size)
        labels = (each.bits[at : at + size] for at in places for each in readers)
        return Cat(*(each.bits[:index] for each in readers), *labels)
