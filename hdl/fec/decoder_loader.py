"""The decoder's way in: LLRs one at a time in the order of the air, to whole stripes."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...model.fec.codes import COLUMNS
from ...model.fec.fixed_decoder import LLR_WIDTH
from ...model.fec.schedule import LANES
from ...model.fec.scheme import CodedScheme
from ..lib.counters import above_zero, wrapping
from ..lib.pipeline import delay, register
from ..lib.queues import FIFO_CLOCKS, plain_fifo
from ..lib.rom import lookup, setting
from ..lib.streams import fill
from .decoder_layouts import LLRS, last_parts, llr_beat, stripe_layout
from .scheme_list import Schemes, is_listed, mcs_of

_TILES = 4
_MOST_PLANES = 4


class Loader(wiring.Component):
    """The air interleaves one column of each plane, so such a *tile* is turned over in a RAM.

    `i` is the decoder's. `o` gives a stripe in 27 clocks, with `completes` on a word's last, and
    `fresh` on those of a packet's first word. A word that `last` cuts short never completes, and
    the next one overwrites it.
    """

    def __init__(self, schemes: Schemes) -> None:
        self._schemes, self._last_parts = schemes, last_parts(schemes)
        self._last_planes = [_planes(scheme) - 1 for scheme in schemes]
        word = {"completes": 1, "fresh": 1, "mcs": range(len(schemes))}
        self._tile = data.StructLayout({"number": range(COLUMNS), **word})
        tag = data.StructLayout({"stripe": stripe_layout(schemes), **word})
        super().__init__(
            {
                "i": In(stream.Signature(llr_beat(schemes))),
                "o": Out(stream.Signature(data.StructLayout({"llrs": LLRS, "tag": tag}))),
            }
        )

    @staticmethod
    def latency(scheme: CodedScheme) -> int:
        """The clocks from a word's last beat to its last stripe."""
        registers = 4  # of the beat, the count of tiles, the gathered stripe and `o`
        return registers + FIFO_CLOCKS + scheme.ldpc.z * _planes(scheme)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lasts = max(self._last_planes), max(self._last_parts), LANES - 1
        depth = _TILES << sum(last.bit_length() for last in lasts)
        m.submodules.tiles = ram = Memory(shape=LLR_WIDTH, depth=depth, init=[])
        filled, tile = self._write(m, ram.write_port())
        emptied = Signal()
        full = Signal(range(_TILES))
        m.d.sync += full.eq(full + filled - emptied)
        # `ready` falls a beat late, and that beat needs a tile too.
        m.d.comb += self.i.ready.eq(full != _TILES - 1)
        oldest = plain_fifo(m, tile.as_value(), filled, emptied, _TILES, "tags", now=True)
        self._read(m, ram.read_port(), self._tile(oldest), full, emptied)
        return m

    def _write(self, m: Module, port: Any) -> tuple[Signal, Any]:
        """A pulse as each tile fills, and what that tile is."""
        i, mcs = self.i, mcs_of(self.i.p, self._schemes)
        listed = is_listed(i.p, self._schemes)
        valid = register(m, i.valid & i.ready & listed, "valid", reset=True)
        beat = i.p.shape()(register(m, i.p.as_value(), "beat"))
        last_plane = setting(m, mcs, self._last_planes, "last_plane_in")
        last_part = setting(m, mcs, self._last_parts, "last_part_in")
        last_tiles = [COLUMNS // (last + 1) - 1 for last in self._last_planes]
        last_tile = setting(m, mcs, last_tiles, "last_tile")

        cut = valid & beat.last
        filled = Signal()
        plane, ends_axis = wrapping(m, valid, last_plane, "plane_in", clear=cut)
        part, ends_parts = wrapping(m, valid & ends_axis, last_part, "part_in", clear=cut)
        ends_lane = valid & ends_axis & ends_parts
        lane, ends_tile = wrapping(m, ends_lane, LANES - 1, "lane_in", clear=cut)
        number, ends_word = wrapping(m, filled, last_tile, "number", clear=cut)
        filling, _ = wrapping(m, filled, _TILES - 1, "filling")
        fresh = Signal(init=1)
        m.d.sync += fresh.eq(cut | (fresh & ~(filled & ends_word)))
        tile = Signal(self._tile)
        m.d.comb += [
            port.addr.eq(Cat(plane, part, lane, filling)),
            port.data.eq(beat.llr),
            port.en.eq(valid),
            filled.eq(ends_lane & ends_tile),
            *fill(
                tile,
                number=number,
                completes=ends_word,
                fresh=fresh,
                mcs=mcs_of(beat, self._schemes),
            ),
        ]
        return filled, tile

    def _read(self, m: Module, port: Any, oldest: Any, full: Value, emptied: Signal) -> None:
        """Each stripe shifts into one register, and waits in a second for the decoder's RAM."""
        o = self.o
        start = Signal()
        reading = Signal()
        lane, _ = wrapping(m, reading, LANES - 1, "lane")
        ending = register(m, reading & (lane == LANES - 2), "ending", reset=True)
        # Only a stripe's end asks for the rest, so it can be some clocks late.
        last_plane = setting(m, oldest.mcs, self._last_planes, "last_plane")
        last_part = setting(m, oldest.mcs, self._last_parts, "last_part")
        part, ends_column = wrapping(m, ending, last_part, "part")
        plane, ends_planes = wrapping(m, ending & ends_column, last_plane, "plane")
        ends_tile = register(m, ends_column & ends_planes, "ends_tile")
        emptying, _ = wrapping(m, emptied, _TILES - 1, "emptying")

        room = above_zero(m, 2, 2, o.valid & o.ready, start, "free_registers")
        more = Mux(emptied, full > 1, full > 0)
        m.d.comb += [start.eq(more & room & (~reading | ending)), emptied.eq(ending & ends_tile)]
        m.d.sync += reading.eq(start | (reading & ~ending))
        m.d.comb += port.addr.eq(Cat(plane, part, lane, emptying))

        tag = Signal(o.p.tag.shape(), reset_less=True)
        column = oldest.number + self._first_column(m, last_plane, plane)
        with m.If(ending):
            m.d.sync += fill(tag.stripe, column=column, part=part)
            m.d.sync += tag.completes.eq(oldest.completes & ends_tile)
            m.d.sync += tag.fresh.eq(oldest.fresh), tag.mcs.eq(oldest.mcs)

        llr = register(m, port.data, "llr")
        gathered = Signal(LLRS.size, reset_less=True)
        held = Signal(o.p.shape(), reset_less=True)
        whole = Signal()
        with m.If(delay(m, reading, FIFO_CLOCKS, "shifting", reset=True)):
            m.d.sync += gathered.eq(Cat(gathered[LLR_WIDTH:], llr))
        with m.If(~o.valid):
            m.d.sync += fill(held, llrs=gathered, tag=tag.as_value())
        m.d.sync += [
            whole.eq(delay(m, ending, FIFO_CLOCKS, "ended", reset=True) | (whole & o.valid)),
            o.valid.eq(Mux(o.valid, ~o.ready, whole)),
        ]
        m.d.comb += o.p.eq(held)

    def _first_column(self, m: Module, last_plane: Value | int, plane: Value) -> Value:
        """Where a plane of the labels starts in the word."""
        firsts = [0] * _MOST_PLANES**2
        for scheme, last in zip(self._schemes, self._last_planes, strict=True):
            for at, place in enumerate(scheme.positions[: last + 1].tolist()):
                firsts[last * _MOST_PLANES + at] = place // scheme.ldpc.z
        index = last_plane * _MOST_PLANES | plane
        return register(m, lookup(m, index, firsts, "first_columns"), "first_column")


def _planes(scheme: CodedScheme) -> int:
    """How many runs of the word the air interleaves. A uniform word is sent in its own order."""
    return scheme.planes if scheme.shaped else 1
