# amaranth: UnusedElaboratable=no
"""The transmitter as users instantiate it."""

from dataclasses import replace
from typing import Any

from amaranth.hdl import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...errors import InputError, truth, whole_number
from ...model.burst.header import CRC_BYTES, MAX_LENGTH
from ...model.burst.scheme_field import name_scheme
from ...model.fec.scheme import AnyScheme, CodedScheme
from ...model.ofdm.fixed_tx import SERVES, FixedModulator
from ...model.ofdm.layout import DEFAULT_FFT, DEFAULT_N, Layout
from ...model.ofdm.transmission import DEFAULT_BURST_BYTES
from ...model.scheme import Scheme, check_scheme
from ..dsp.fft import Fft
from ..im.engines import index_kind
from ..im.mapper import Mapper
from ..lib.queues import plain_fifo
from ..lib.streams import sample_beat
from .tx.beats import FRAMED_BEAT, PACKET_BEAT, value_beat
from .tx.coded_mapper import CodedMapper
from .tx.framer import Framer
from .tx.grid import GridBuilder
from .tx.header import HeaderEncoder
from .tx.player import Player
from .tx.queue import PacketQueue
from .tx.scaler import Scaler

MAX_RAW_VALUES = 1 << 16
_RAW_VALUES = 512  # one ECP5 block RAM
_GRID_HOLES = 7  # clocks that pilots, DC and a credit's return add to a symbol's time in the mapper
_CONTROL_CLOCKS = 100  # above the sum of the queues', the header's and the player's registers


class Transmitter(wiring.Component):
    """Turns packets of bytes into bursts of time samples. `scheme` defaults to Scheme(n=48).

        bytes > Framer > PacketQueue > Mapper > GridBuilder > Fft > Scaler > Player > samples
                   `---> HeaderEncoder ----------^

    `i` carries a byte of `data`, `keep` and `last` as in `Mapper`; an empty packet makes a burst
    too. `transfer_end`, read with `last`, marks a transfer's last packet. A header's transfer
    identifier is `transfer` plus the number of transfers ended since reset, so it may be left at 0.
    A packet above `burst_bytes` is cut into bursts of that size, and loses nothing.

    `o` carries `samples[0].i` and `.q`, with `packet_end` on a burst's last sample. A burst starts
    only when all its bytes are inside, and then has a sample ready on every clock.

    With a `CodedScheme`, a `CodedMapper` takes the mapper's place. That, or a mask on each axis,
    may need several `clocks_per_sample`; the promise then holds for a sink that is no faster.

    With `raw`, `i` carries subcarrier values as `Mapper` gives them, and bursts have no header.
    `symbol_end` is ignored there, and zeros fill the last symbol. A packet above `burst_symbols`
    starts when the buffer is full, and has no gap so long as its source keeps up.

    No input reaches an output without passing a register. A reset of one clock, at any time,
    discards everything inside.
    """

    clocks_per_sample = 1  # only a channel code or a mask on each axis may raise it

    def __init__(
        self,
        scheme: AnyScheme | None = None,
        *,
        fft: int = DEFAULT_FFT,
        cp: int | None = None,
        width: int = 16,
        engine: str | None = None,
        burst_bytes: int = DEFAULT_BURST_BYTES,
        raw: bool = False,
        burst_symbols: int | None = None,
    ) -> None:
        if not isinstance(scheme, CodedScheme):
            scheme = Scheme(n=DEFAULT_N) if scheme is None else check_scheme(scheme, SERVES)
        elif truth("raw", raw):
            raise InputError("`raw` sends subcarrier values as they are; leave `fec` or `raw` out")
        self.scheme, self.raw = replace(scheme, scramble=True), truth("raw", raw)
        self.layout = layout = Layout(n=scheme.n, fft=fft, cp=cp)
        self.model = model = FixedModulator(layout, width)
        self.burst_bytes = whole_number("the bytes in a burst", burst_bytes, 1, MAX_LENGTH)
        self.burst_symbols = whole_number(
            "the symbols in a raw burst",
            max(2, _RAW_VALUES // layout.n) if burst_symbols is None else burst_symbols,
            2,
            MAX_RAW_VALUES // layout.n,
        )
        self.mapper: Mapper | CodedMapper | None = None
        if isinstance(self.scheme, CodedScheme):
            self.mapper = CodedMapper(self.scheme, engine=engine, width=model.value_width)
        elif not self.raw:
            self.mapper = self._choose_mapper(self.scheme, engine)
        if self.mapper is not None:
            self.clocks_per_sample = -(-self.mapper.clocks_per_symbol // layout.symbol_length)
        self._fft = Fft(model.transform)
        samples = sample_beat(1, model.width)
        super().__init__(
            {
                "i": In(stream.Signature(samples if self.raw else PACKET_BEAT)),
                "o": Out(stream.Signature(samples)),
            }
        )

    @property
    def latency(self) -> int:
        """A bound on the clocks from a packet's last beat to an idle core's first sample."""
        clocks = 2 * self.layout.fft + self._fft.latency + _CONTROL_CLOCKS
        if self.mapper is None:
            return clocks
        if isinstance(self.mapper, CodedMapper):
            return clocks + self.mapper.latency
        symbols = (
            6 if self._needs_slack else 2
        )  # to gather a symbol, to start it, to fill the queue
        return clocks + self.mapper.latency + symbols * self.mapper.clocks_per_symbol

    def _choose_mapper(self, scheme: Scheme, engine: str | None) -> Mapper:
        allowed = self.layout.symbol_length * (2 if scheme.kind.on_axes else 1)
        if engine is None and index_kind(scheme) == "exact":
            engine = "ring"
        if scheme.bits_per_symbol > 8 * scheme.n:
            raise InputError(
                f"the transmitter maps at most 8 bits a subcarrier, and {scheme} has more; lower k"
            )
        mapper = Mapper(scheme, engine=engine, width=self.model.value_width, input_bytes=1)
        if mapper.clocks_per_symbol > allowed:
            raise InputError(
                f"the {mapper.design.engine} engine takes {mapper.clocks_per_symbol} clocks a "
                f"symbol, and a burst without gaps allows {allowed}; leave `engine` out, or "
                "lengthen `cp`"
            )
        return mapper

    @property
    def _needs_slack(self) -> bool:
        """A stalled mapper can miss its turn to start, which two symbols' spare clocks cover."""
        assert self.mapper is not None
        period = self.mapper.clocks_per_symbol
        spare = self.clocks_per_sample * self.layout.symbol_length - period
        return 2 * spare < period + _GRID_HOLES

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        model, layout = self.model, self.layout
        m.submodules.grid = grid = GridBuilder(
            layout, model.value_width, credits=Player.SLOTS, raw=self.raw
        )
        if self.mapper is None:
            self._feed(m, self.i, grid.i, self.burst_symbols)
        else:
            m.submodules.framer = framer = Framer(self.burst_bytes)
            m.submodules.header = header = HeaderEncoder(layout, name_scheme(self.scheme))
            m.submodules.packets = packets = PacketQueue(
                FRAMED_BEAT, self.burst_bytes + 2 * CRC_BYTES
            )
            m.submodules.mapper = mapper = self.mapper
            wiring.connect(m, wiring.flipped(self.i), framer.i)
            wiring.connect(m, framer.fields, header.i)
            wiring.connect(m, header.o, grid.chips)
            wiring.connect(m, framer.o, packets.i)
            if isinstance(mapper, CodedMapper):
                wiring.connect(m, packets.o, mapper.i)
                wiring.connect(m, mapper.o, grid.i)
            else:
                m.d.comb += [
                    mapper.i.valid.eq(packets.o.valid),
                    mapper.i.p.data.eq(packets.o.p.data),
                    mapper.i.p.keep.eq(1),
                    mapper.i.p.last.eq(packets.o.p.last),
                    packets.o.ready.eq(mapper.i.ready),
                ]
                self._feed(m, mapper.o, grid.i, 2 if self._needs_slack else 0)

        m.submodules.fft = fft = self._fft
        m.submodules.scaler = scaler = Scaler(model)
        m.submodules.player = player = Player(layout, model.width)
        m.d.comb += [fft.i.valid.eq(grid.o.valid), scaler.i.valid.eq(fft.o.valid)]
        m.d.comb += [fft.i.payload[name].eq(grid.o.payload[name]) for name in "iq"]
        m.d.comb += [scaler.i.p[name].eq(fft.o.p[name]) for name, _ in fft.o.payload.shape()]
        # The transform carries no flags, so this one waits beside it.
        entered, left = grid.o.valid & grid.o.p.last, fft.o.valid & fft.o.p.last
        ends = plain_fifo(m, grid.o.p.burst_end, entered, left, Player.SLOTS, "ends", now=True)
        m.d.comb += [scaler.i.p.burst_end.eq(ends), grid.freed.eq(player.freed)]
        wiring.connect(m, scaler.o, player.i)
        wiring.connect(m, player.o, wiring.flipped(self.o))
        return m

    def _feed(self, m: Module, source: Any, sink: Any, symbols: int) -> None:
        """Take a stream of `sample_beat` to the grid, through a queue of `symbols` if any."""
        width = self.model.value_width
        if symbols:
            depth = max(symbols * self.layout.n, 16)
            m.submodules.values = queue = PacketQueue(value_beat(width), depth)
            wiring.connect(m, queue.o, sink)
            sink = queue.i
        for axis in "iq":
            value = source.p.samples[0][axis]
            m.d.comb += sink.payload[axis].eq(value.shift_left(width - len(value)))
        m.d.comb += [
            sink.valid.eq(source.valid),
            sink.p.last.eq(source.p.packet_end),
            source.ready.eq(sink.ready),
        ]
