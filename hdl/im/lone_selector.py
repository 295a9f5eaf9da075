# amaranth: UnusedElaboratable=no
"""The selector alone, as users instantiate it: a constant-weight encoder."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...errors import InputError
from ...model.im.compact.roms import WORD
from ...model.scheme import Scheme, check_scheme
from ..lib.counters import every
from ..lib.output_queue import OutputQueue
from ..lib.queues import ram_delay
from ..lib.streams import fill
from .compact.plan import SPREAD_LATENCY, CompactPlan
from .compact.playback import Playback
from .compact.selector import CompactSelector
from .design import Design


def framed_mask_beat(lanes: int) -> data.StructLayout:
    """Which of `lanes` subcarriers are active, with the flags of a `sample_beat`."""
    return data.StructLayout({"active": lanes, "symbol_end": 1, "packet_end": 1})


def check_one_block(scheme: Scheme, core: str) -> Scheme:
    """Refuse what has no meaning without data bits and a payload."""
    if check_scheme(scheme).subblocks > 1:
        raise InputError(
            f"the {core} works on one block; give its size as `n={scheme.block_size}`, "
            "and leave `subblocks` out"
        )
    if scheme.scramble:
        raise InputError(f"the {core} has no scrambler; leave `scramble` out")
    if not scheme.index_bits:
        raise InputError(
            f"{scheme} has no index bits, so the {core} has no work; lower k or list more patterns"
        )
    return scheme


class Selector(wiring.Component):
    """X in, its mask out, `lanes` subcarriers a clock. The scheme's constellation plays no part.

    `i` carries `x`, and `last`, which ends a packet. `o` carries `active`, lowest subcarrier first
    and in bit 0, with `symbol_end` on a mask's last beat and `packet_end` beside it after `last`.

    `latency` is the most clocks from an X to its mask's first beat, if nothing is in the way. No
    input reaches an output without a register. A reset of one clock discards everything inside.
    """

    def __init__(self, scheme: Scheme, *, engine: str | None = None, lanes: int = 1) -> None:
        self.scheme = scheme = check_one_block(scheme, "selector")
        bare = Scheme(n=scheme.n, k=scheme.k, patterns=scheme.patterns, code=scheme.code)
        if scheme.code != "exact" and lanes != 1:
            raise InputError(f"the {scheme.code} code's selector has one lane; leave `lanes` out")
        design = Design(bare, engine=engine, lanes=lanes)
        self.engine, self.lanes, self._beats = design.engine, design.lanes, design.beats_per_symbol
        self.table_bits = design.built_as.table_bits(bare)
        if (walk := design.built_as.selector) is None:
            self._plan, self._walk = CompactPlan(bare), None
            self.clocks_per_symbol, in_flight = scheme.n, SPREAD_LATENCY
            # A walk may wait almost a turn for its place in the ring.
            loading = self._plan.index_words + self._plan.ring
            latency = loading + self._plan.walk_clocks + SPREAD_LATENCY
        else:
            self._walk = walk(bare, self.lanes)
            self.clocks_per_symbol, latency = self._walk.interval, self._walk.latency
            in_flight = (latency // self._walk.interval + 2) * self._beats
        self._queue = OutputQueue(framed_mask_beat(self.lanes), in_flight)
        self.latency = latency + OutputQueue.LATENCY
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout({"x": scheme.index_bits, "last": 1}))),
                "o": Out(stream.Signature(framed_mask_beat(self.lanes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, i = Module(), self.i
        m.submodules.queue = queue = self._queue
        wiring.connect(m, queue.o, wiring.flipped(self.o))
        if (walk := self._walk) is None:
            self._compact(m)
            return m
        m.submodules.walk = walk
        last = ram_delay(m, i.p.last, walk.latency + self._beats - 1, "last")
        m.d.comb += [
            walk.i.payload.eq(i.p.x),
            walk.i.valid.eq(i.valid & queue.room),
            i.ready.eq(walk.i.ready & queue.room),
            queue.i.valid.eq(walk.o.valid),
        ]
        mask = walk.o.p
        m.d.comb += fill(
            queue.i.p, active=mask.active, symbol_end=mask.last, packet_end=mask.last & last
        )
        return m

    def _compact(self, m: Module) -> None:
        """The mapper's walk and playback, with X cut into words and no data bits."""
        plan, i, queue = self._plan, self.i, self._queue
        m.submodules.walk = walk = CompactSelector([plan.code], plan.slots)
        m.submodules.playback = playback = Playback(plan)
        wiring.connect(m, walk.o, playback.decisions)

        words = Signal(WORD * plan.index_words, reset_less=True)
        last = Signal(reset_less=True)
        moving = walk.i.valid & walk.i.ready
        finishing = moving & every(m, moving, plan.index_words)
        with m.If(i.ready):
            m.d.sync += [words.eq(i.p.x), last.eq(i.p.last), walk.i.valid.eq(i.valid)]
        with m.Elif(moving):
            m.d.sync += [words.eq(Cat(Const(0, WORD), words)), walk.i.valid.eq(~finishing)]

        label = playback.o.p
        m.d.comb += [
            i.ready.eq(~walk.i.valid),
            walk.i.payload.eq(words[-WORD:]),
            walk.release.eq(playback.o.valid & label.symbol_end),
            playback.data.valid.eq(finishing),
            playback.data.p.block_end.eq(1),
            playback.data.p.packet_end.eq(last),
            playback.room.eq(queue.room),
            queue.i.valid.eq(playback.o.valid),
        ]
        m.d.comb += fill(
            queue.i.p,
            active=label.labels[0].active,
            symbol_end=label.symbol_end,
            packet_end=label.packet_end,
        )
