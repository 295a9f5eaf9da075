"""The decoder's way in: likelihoods one at a time in the order of the air, to whole stripes."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...model.fec.codes import COLUMNS
from ...model.fec.fixed_decoder import LLR_WIDTH
from ...model.fec.schedule import LANES
from ...model.fec.scheme import CodedScheme
from ..lib.counters import above_zero, burst, every
from ..lib.pipeline import delay, register
from ..lib.queues import plain_fifo
from ..lib.rom import lookup
from ..lib.streams import fill
from .decoder_checks import LIKELIHOODS

LIKELIHOOD_BEAT = data.StructLayout({"llr": signed(LLR_WIDTH), "last": 1})
_TILES = 4


class Loader(wiring.Component):
    """The air interleaves a few stripes at a time, so a *tile* of them is turned over in a RAM.

    `o` has `completes` on a word's last stripe, and `fresh` on the stripes of a packet's first
    word. A word that `last` cuts short never completes, and the next one overwrites it.
    """

    def __init__(self, scheme: CodedScheme) -> None:
        self._parts = parts = scheme.ldpc.z // LANES
        self._across = parts * (scheme.planes if scheme.shaped else 1)
        places = scheme.positions[: self._across].tolist()
        self._firsts = [place // scheme.ldpc.z * parts + place % parts for place in places]
        self._tiles = COLUMNS * parts // self._across
        self.latency = LANES * self._across + 8  # from a word's last beat to its last stripe
        tag = {"stripe": range(COLUMNS * parts), "completes": 1, "fresh": 1}
        self._tag = data.StructLayout(tag)
        stripe = data.StructLayout({"likelihoods": LIKELIHOODS, "tag": self._tag})
        super().__init__(
            {"i": In(stream.Signature(LIKELIHOOD_BEAT)), "o": Out(stream.Signature(stripe))}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        size = len(Signal(range(self._across))) + len(Signal(range(LANES)))
        m.submodules.tiles = ram = Memory(shape=LLR_WIDTH, depth=_TILES << size, init=[])
        filled, tag = self._write(m, ram.write_port())
        emptied = Signal()
        # `ready` falls a beat late, and that beat needs a tile too.
        room = above_zero(m, _TILES - 1, _TILES - 1, emptied, filled, "free_tiles")
        m.d.comb += self.i.ready.eq(room)
        oldest = plain_fifo(m, tag.as_value(), filled, emptied, _TILES, "tags", now=True)
        self._read(m, ram.read_port(), self._tag(oldest), filled, emptied)
        return m

    def _write(self, m: Module, port: Any) -> tuple[Signal, Any]:
        """A pulse as each tile fills, and its tag, whose stripe counts from the first tile's."""
        valid = register(m, self.i.valid & self.i.ready, "valid", reset=True)
        beat = LIKELIHOOD_BEAT(register(m, self.i.p.as_value(), "beat"))
        column = Signal(range(self._across))
        lane = Signal(range(LANES))
        tile = Signal(range(_TILES))
        offset = Signal(self._tag["stripe"].shape)
        fresh = Signal(init=1)
        # Only a tile's end asks, so this can be a clock late.
        last_tile = register(m, offset == (self._tiles - 1) * self._parts, "last_tile")
        last_column = column == self._across - 1
        ends_tile = Signal()
        filled = Signal()
        tag = Signal(self._tag)
        m.d.comb += [
            port.addr.eq(Cat(column, lane, tile)),
            port.data.eq(beat.llr),
            port.en.eq(valid),
            filled.eq(valid & ends_tile),
            *fill(tag, stripe=offset, completes=last_tile, fresh=fresh),
        ]
        next_to_last = divmod(LANES * self._across - 2, self._across)
        with m.If(valid):
            m.d.sync += column.eq(Mux(last_column, 0, column + 1))
            m.d.sync += ends_tile.eq((lane == next_to_last[0]) & (column == next_to_last[1]))
            with m.If(last_column):
                m.d.sync += lane.eq(lane + 1)
            with m.If(ends_tile):
                m.d.sync += lane.eq(0), tile.eq(tile + 1), offset.eq(offset + self._parts)
                with m.If(last_tile):
                    m.d.sync += offset.eq(0), fresh.eq(0)
            with m.If(beat.last):
                m.d.sync += column.eq(0), lane.eq(0), offset.eq(0), ends_tile.eq(0), fresh.eq(1)
        return filled, tag

    def _read(self, m: Module, port: Any, oldest: Any, filled: Signal, emptied: Signal) -> None:
        """Each stripe shifts into one register, and waits in a second for the decoder's RAM."""
        o, start, left_tile = self.o, Signal(), Signal()
        reading, ending = burst(m, start, LANES)
        waiting = above_zero(m, 0, _TILES, filled, left_tile, "full_tiles")
        room = above_zero(m, 2, 2, o.valid & o.ready, start, "free_registers")
        m.d.comb += [
            start.eq(waiting & room & (~reading | ending)),
            left_tile.eq(start & every(m, start, self._across)),
        ]
        column = Signal(range(self._across))
        lane = Signal(range(LANES), reset_less=True)
        tile = Signal(range(_TILES))
        tag = Signal(self._tag, reset_less=True)
        first = lookup(m, column, self._firsts, "first_stripes")
        stripe = register(m, oldest.stripe + register(m, first, "first_stripe"), "stripe")
        last_column = register(m, column == self._across - 1, "last_column")
        m.d.sync += lane.eq(Mux(start, 0, lane + 1))
        m.d.comb += port.addr.eq(Cat(column, lane, tile)), emptied.eq(ending & last_column)
        with m.If(ending):
            m.d.sync += column.eq(Mux(last_column, 0, column + 1)), tile.eq(tile + last_column)
            completes = oldest.completes & last_column
            m.d.sync += fill(tag, stripe=stripe, completes=completes, fresh=oldest.fresh)

        llr = register(m, port.data, "llr")
        gathered = Signal(LIKELIHOODS.size, reset_less=True)
        held = Signal(o.p.shape(), reset_less=True)
        whole = Signal()
        with m.If(delay(m, reading, 2, "shifting", reset=True)):
            m.d.sync += gathered.eq(Cat(gathered[LLR_WIDTH:], llr))
        with m.If(~o.valid):
            m.d.sync += fill(held, likelihoods=gathered, tag=tag.as_value())
        m.d.sync += [
            whole.eq(delay(m, ending, 2, "ending", reset=True) | (whole & o.valid)),
            o.valid.eq(Mux(o.valid, ~o.ready, whole)),
        ]
        m.d.comb += o.p.eq(held)
