# amaranth: UnusedElaboratable=no
"""The transmitter as users instantiate it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...errors import InputError, truth, whole_number
from ...model.burst.header import CRC_BYTES, MAX_LENGTH
from ...model.burst.scheme_field import name_scheme
from ...model.fec.scheme import AnyScheme, CodedScheme
from ...model.mcs import is_list
from ...model.ofdm import header_code
from ...model.ofdm.fixed_tx import SERVES, FixedModulator
from ...model.ofdm.layout import DEFAULT_FFT, DEFAULT_N, Layout
from ...model.ofdm.transmission import DEFAULT_BURST_BYTES
from ...model.scheme import Scheme, check_scheme
from ..dsp.fft import Fft
from ..fec.scheme_list import coded_schemes
from ..im.engines import index_kind
from ..im.mapper import Mapper
from ..lib.queues import plain_fifo
from ..lib.rom import setting
from ..lib.streams import sample_beat
from .tx.beats import FRAMED_BEAT, packet_beat, value_beat
from .tx.coded_mapper import CodedMapper
from .tx.framer import Framer
from .tx.grid import GridBuilder
from .tx.header import HeaderEncoder
from .tx.player import Player
from .tx.queue import PacketQueue
from .tx.scaler import Scaler

MAX_CLOCKS_PER_SAMPLE = 4096
MAX_RAW_VALUES = 1 << 16
_TIMER_CLOCKS = 2  # that the wait for a coded packet's values takes, beyond its count
_MOST_QUEUED = 2  # bursts: the framer takes no more until the newer one has started
_RAW_VALUES = 512  # one ECP5 block RAM
_GRID_HOLES = 7  # clocks that pilots, DC and a credit's return add to a symbol's time in the mapper


class Transmitter(wiring.Component):
    """Turns packets of bytes into bursts of time samples. `scheme` defaults to Scheme(n=48).

        bytes > Framer > PacketQueue > Mapper > GridBuilder > Fft > Scaler > Player > samples
                   `---> HeaderEncoder -------------^

    `i` carries a byte of `data`, `keep` and `last` as in `Mapper`; an empty packet makes a burst
    too. `transfer_end`, read with `last`, marks a transfer's last packet. A header's transfer
    identifier is `transfer` plus the number of transfers ended since reset, so it may be left at 0.
    A packet above `burst_bytes` is cut into bursts of that size, and loses nothing.

    `o` carries `samples[0].i` and `.q`, with `packet_end` on a burst's last sample. A burst starts
    only when all its bytes are inside, within `latency` clocks if the core is idle. It then has a
    sample ready on every clock, for a sink that takes at most one in `clocks_per_sample`. That is
    by default the least that the scheme needs. With more, a shaped burst starts sooner and the FFT
    has fewer `multipliers`.

    With a `CodedScheme`, a `CodedMapper` takes the mapper's place. With a list of up to 64, `i`
    also has these fields, of which all but the last are read with a packet's first beat:

    - `mcs`, the packet's place in the list. A place beyond it sends nothing, and pulses the output
      `dropped`. Its bursts still use up their numbers, so a receiver misses them.
    - `numbered`, for a packet that the host numbers itself, as when it sends a lost burst again.
      Its identifier is then `transfer` alone, and the core's own counts and CRC stay as they are.
    - `number` and `transfer_crc`, for such a packet: its first burst's number, and beside
      `transfer_end` the CRC-32 of the whole transfer.

    With `raw`, `i` carries subcarrier values as `Mapper` gives them, and bursts have no header.
    `symbol_end` is ignored there, and zeros fill the last symbol. A packet above `burst_symbols`
    starts when the buffer is full, and has no gap so long as its source keeps up.

    No input reaches an output without passing a register. A reset of one clock, at any time,
    discards everything inside.

    Args:
        scheme: Coded, or of any family but spatial, with levels under 2. It is always scrambled.
        fft: 64, 128, 256, 512 or 1024, and at least the scheme's `n` + 6.
        cp: The cyclic prefix, from 0 to `fft`; by default a quarter of it.
        width: Bits in I and in Q, from 8 to 18. They saturate at full scale, 2**(width - 1).
        engine: The selector's: "ring" by default, or "serial", which is smaller on an iCE40.
        burst_bytes: The most payload in a burst, up to 65,535. It waits in a RAM of 8 more words
            of 9 bits, rounded up to a power of two.
        burst_symbols: With `raw`, the symbols that can be held back; by default 512 values' worth.
    """

    def __init__(
        self,
        scheme: AnyScheme | Sequence[CodedScheme] | None = None,
        *,
        fft: int = DEFAULT_FFT,
        cp: int | None = None,
        width: int = 16,
        engine: str | None = None,
        burst_bytes: int = DEFAULT_BURST_BYTES,
        raw: bool = False,
        burst_symbols: int | None = None,
        clocks_per_sample: int | None = None,
    ) -> None:
        self.schemes: tuple[Any, ...] = tuple(replace(s, scramble=True) for s in _listed(scheme))
        self.scheme, self.listed, self.raw = self.schemes[0], is_list(scheme), truth("raw", raw)
        if self.raw and self.scheme.coded:
            raise InputError("`raw` sends subcarrier values as they are; leave `fec` or `raw` out")
        self.layout = layout = Layout(n=self.scheme.n, fft=fft, cp=cp)
        self.model = model = FixedModulator(layout, width).serving(self.schemes)
        self.burst_bytes = whole_number("the bytes in a burst", burst_bytes, 1, MAX_LENGTH)
        self.burst_symbols = whole_number(
            "the symbols in a raw burst",
            max(2, _RAW_VALUES // layout.n) if burst_symbols is None else burst_symbols,
            2,
            MAX_RAW_VALUES // layout.n,
        )
        self.mapper: Mapper | CodedMapper | None = None
        if self.scheme.coded:
            self.mapper = CodedMapper(self.schemes, model, engine=engine)
        elif not self.raw:
            self.mapper = self._choose_mapper(self.scheme, engine)
        self.clocks_per_sample = self._check_clocks(clocks_per_sample)
        pace = max(pace for pace in Fft.PACES if pace <= self.clocks_per_sample)
        self._fft = Fft(model.transform, pace=pace)
        compact = any(each.code == "compact" for each in self.schemes) and not self.raw
        self.multipliers = self._fft.multipliers + compact
        self._grid = GridBuilder(model, credits=Player.SLOTS, raw=self.raw, pace=pace)
        samples = sample_beat(1, model.width)
        super().__init__(
            {
                "i": In(stream.Signature(samples if self.raw else packet_beat(self.listed))),
                "o": Out(stream.Signature(samples)),
                **({"dropped": Out(1)} if self.listed else {}),
            }
        )

    @property
    def latency(self) -> int:
        """The most clocks from a packet's last beat to an idle core's first sample."""
        return max(self.latencies)

    @property
    def latencies(self) -> list[int]:
        """The same for each of `schemes`."""
        transform = 2 * (self.layout.fft - 1) * self._fft.pace + self._fft.latency
        after = self._grid.latency + transform + Scaler.latency + Player.LATENCY
        if (mapper := self.mapper) is None:
            return [PacketQueue.LATENCY + after]
        if isinstance(mapper, CodedMapper):
            starts = [mapper.switching + wait + _TIMER_CLOCKS for wait in self._waits(mapper)]
        else:  # to gather a symbol and to start it; or those, and to fill the queue
            starts = [mapper.latency + (6 if self._needs_slack else 2) * mapper.clocks_per_symbol]
        ready = (max(PacketQueue.LATENCY + start, HeaderEncoder.LATENCY) for start in starts)
        return [Framer.LATENCY + clocks + after for clocks in ready]

    def _waits(self, mapper: CodedMapper) -> list[int]:
        """How long each scheme's burst must wait after the mapper has begun on its packet.

        The preamble and the header play while the first symbol is still being made.
        """
        layout, clocks = self.layout, self.clocks_per_sample
        samples = layout.preamble_length + header_code.symbol_count(layout) * layout.symbol_length
        covered = (samples - Player.READ_AHEAD) * clocks - self._fft.pace + _TIMER_CLOCKS
        leads = (mapper.lead(scheme, layout.symbol_length * clocks) for scheme in self.schemes)
        return [max(0, lead - covered) for lead in leads]

    def _check_clocks(self, asked: int | None) -> int:
        period = 1 if self.mapper is None else self.mapper.clocks_per_symbol
        least = -(-period // self.layout.symbol_length)
        if asked is None:
            return least
        if (clocks := whole_number("`clocks_per_sample`", asked, 1, MAX_CLOCKS_PER_SAMPLE)) < least:
            raise InputError(
                f"a symbol takes up to {period} clocks to map and has {self.layout.symbol_length} "
                f"samples, so a burst would have gaps; use `clocks_per_sample={least}` or more"
            )
        return clocks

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
        pace = self._fft.pace
        period = max(self.mapper.clocks_per_symbol, pace * self.layout.n)
        spare = self.clocks_per_sample * self.layout.symbol_length - period
        return 2 * spare < period + pace * _GRID_HOLES

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        model, layout = self.model, self.layout
        m.submodules.grid = grid = self._grid
        if self.mapper is None:
            self._feed(m, self.i, grid.i, self.burst_symbols)
        else:
            m.submodules.framer = framer = Framer(
                self.burst_bytes, len(self.schemes) if self.listed else None
            )
            names = [name_scheme(scheme) for scheme in self.schemes]
            m.submodules.header = header = HeaderEncoder(layout, names)
            m.submodules.packets = packets = PacketQueue(
                FRAMED_BEAT, self.burst_bytes + 2 * CRC_BYTES, packets=_MOST_QUEUED
            )
            m.submodules.mapper = mapper = self.mapper
            wiring.connect(m, wiring.flipped(self.i), framer.i)
            wiring.connect(m, framer.fields, header.i)
            wiring.connect(m, header.o, grid.chips)
            wiring.connect(m, framer.o, packets.i)
            if self.listed:
                m.d.comb += self.dropped.eq(framer.dropped)
            if isinstance(mapper, CodedMapper):
                wiring.connect(m, packets.o, mapper.i)
                wiring.connect(m, mapper.o, grid.i)
                m.d.comb += mapper.mcs.eq(framer.fields.p.mcs)
                m.d.comb += grid.promised.eq(self._has_waited(m, mapper, framer.fields))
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

    def _has_waited(self, m: Module, mapper: CodedMapper, fields: Any) -> Value:
        """Whether the burst whose header is in `fields` is sure to get its values in time.

        The framer takes no more bytes until that header is sent, so one timer is enough.
        """
        waits = self._waits(mapper)
        begun = Signal()
        left = Signal(range(-1, max(waits) + 1), reset_less=True)
        m.d.sync += begun.eq(mapper.starting | begun & ~fields.ready)
        first = setting(m, fields.p.mcs, [wait - 1 for wait in waits], "wait")
        with m.If(~begun):
            m.d.sync += left.eq(first)
        with m.Elif(~left[-1]):
            m.d.sync += left.eq(left - 1)
        return begun & left[-1]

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


def _listed(scheme: Any) -> Sequence[AnyScheme]:
    if is_list(scheme) and len(scheme) != 1:
        return coded_schemes(scheme, "a transmitter's list")
    (only,) = scheme if is_list(scheme) else [scheme]
    if isinstance(only, CodedScheme):
        return [only]
    return [Scheme(n=DEFAULT_N) if only is None else check_scheme(only, SERVES)]
