# amaranth: UnusedElaboratable=no
"""The receiver as users instantiate it."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import EnableInserter, Module, ResetInserter, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...errors import InputError, whole_number
from ...model.burst.header import MAX_LENGTH
from ...model.fec.pace import pace_for
from ...model.fec.scheme import AnyScheme, CodedScheme
from ...model.mcs import is_list
from ...model.ofdm.fixed_rx.bursts import (
    DEFAULT_BURST_BYTES,
    MAX_WIDTH,
    MIN_WIDTH,
    received_schemes,
)
from ...model.ofdm.fixed_rx.equaliser import RAW_WIDTH
from ...model.ofdm.fixed_rx.plan import INPUT_WIDTH, ReceiverPlan
from ...model.ofdm.layout import DEFAULT_FFT, DEFAULT_N, Layout
from ...model.scheme import Scheme
from ..dsp.arithmetic import complex_sample
from ..dsp.levels import LevelMeter
from ..lib.streams import sample_beat
from .rx.carrier import CarrierSense
from .rx.coded_packets import CodedPackets
from .rx.front import FrontEnd
from .rx.packets import Packets
from .rx.queue import PacketQueue
from .rx.symbols import MAX_SYMBOLS, Symbols

DEFAULT_MULTIPLIERS = 28  # an ECP5-25F's
MAX_CLOCKS_PER_SAMPLE = 1 << 16
DROPPED_WIDTH = 16
_RAW_VALUES, _PACKETS = 2048, 16  # that the queue holds
_QUEUE_CLOCKS = 16  # above the sum of the registers at the input and in the queue


class Receiver(wiring.Component):
    """Turns time samples into checked packets.

    Args:
        scheme: The sender's, by default `Scheme(n=48)`. With a list of `CodedScheme`s, each burst
            is read in the one that its header names.
        fft: 64, 128, 256 or 512.
        cp: The cyclic prefix, by default a quarter of `fft`.
        width: Bits in I and in Q. The top 16 count.
        burst_bytes: The longest payload.
        raw: Read no header, and give this many equalised symbols behind each preamble.
        multipliers: Build up to six multipliers from logic, to stay within this many.
        pace: The LDPC decoder's mean iterations a word.
        clocks_per_sample: Promise that samples come no faster than this on average, which saves
            multipliers up to 4. The default is the least that the schemes allow.

    Attributes:
        i: Always ready. It takes `samples[0].i` and `.q` at any level, and ignores the flags, so a
            `Transmitter` connects to it.
        o: One packet for each burst: a byte of `data` a beat, and `last`. Every beat also has `ok`,
            `problem`, `start`, `frequency`, `level`, `snr`, the header's `transfer`, `number`,
            `final`, `length` and `version`, `transfer_crc`, and with a list `mcs`. A bad burst
            gives one beat without `keep` or `ok`. With `raw`, each symbol is a packet of `samples`.
        level: The mean of abs(I) + abs(Q) over the last `fft` samples, on a scale of 16 bits.
        overload: One of those samples reached 15/16 of full scale.
        carrier: Carrier sense: high from a short training to its burst's end, and through a tone.
        agc_hold: The same without tones. A radio's gain must not change while it is high.
        dropped: Counts the bursts that found no room, and so gave no packet.
        flush: The samples that must follow a burst, silence or noise, to bring it in.
        latency: A bound on the clocks from a burst's last sample to its packet's first beat, while
            samples keep coming at `clocks_per_sample`.

    A reset of one clock, at any time, discards everything inside.
    """

    def __init__(
        self,
        scheme: AnyScheme | Sequence[CodedScheme] | None = None,
        *,
        fft: int = DEFAULT_FFT,
        cp: int | None = None,
        width: int = 16,
        burst_bytes: int = DEFAULT_BURST_BYTES,
        raw: int | None = None,
        multipliers: int = DEFAULT_MULTIPLIERS,
        pace: float | None = None,
        clocks_per_sample: int | None = None,
    ) -> None:
        self.schemes = received_schemes(Scheme(n=DEFAULT_N) if scheme is None else scheme)
        self.scheme = self.schemes[0]
        self.layout = layout = Layout(n=self.scheme.n, fft=fft, cp=cp)
        self.width = whole_number("the sample width", width, MIN_WIDTH, MAX_WIDTH)
        self.burst_bytes = whole_number("the bytes in a burst", burst_bytes, 1, MAX_LENGTH)
        self.raw = None if raw is None else whole_number("the raw symbols", raw, 1, MAX_SYMBOLS)
        self.pace = pace_for(self.scheme, pace)
        allowed = whole_number("the multipliers", multipliers, 0, 1000)
        asked = 1 if clocks_per_sample is None else clocks_per_sample
        asked = whole_number("`clocks_per_sample`", asked, 1, MAX_CLOCKS_PER_SAMPLE)

        plan = ReceiverPlan(layout, coded=self.scheme.coded)
        coded = [each for each in self.schemes if isinstance(each, CodedScheme)]
        self._back = back = self._choose_back(coded, pace, with_mcs=is_list(scheme))
        self._front = front = FrontEnd(
            plan,
            coded,
            with_header=self.raw is None,
            pace=max(asked, back.clocks_per_sample),
            multipliers=allowed - back.multipliers,
        )
        self.clocks_per_sample = front.clocks_per_sample
        if clocks_per_sample is not None and asked < self.clocks_per_sample:
            raise InputError(
                f"this receiver needs `clocks_per_sample={self.clocks_per_sample}` or more, not "
                f"{asked}; raise the clock, or lower `pace` or `order`"
            )
        self.multipliers, self.flush = front.multipliers + back.multipliers, front.flush
        self.latency = self.flush * self.clocks_per_sample + front.latency + back.latency
        self.latency += _QUEUE_CLOCKS

        report = back.o.report.shape()
        word: dict[str, Any] = {"data": 8, "keep": 1}
        sizes = max(2 * self.burst_bytes, 16), _PACKETS
        if self.raw is not None:
            word = {"samples": data.ArrayLayout(complex_sample(RAW_WIDTH), 1)}
            sizes = _RAW_VALUES, min(256, max(_PACKETS, _RAW_VALUES // layout.n))
        self._queue = PacketQueue(len(back.o.word), report, *sizes)
        given = data.StructLayout({**word, "last": 1, **report.members})
        super().__init__(
            {
                "i": In(stream.Signature(sample_beat(1, self.width))),
                "o": Out(stream.Signature(given)),
                "level": Out(INPUT_WIDTH),
                "overload": Out(1),
                "dropped": Out(DROPPED_WIDTH),
                "carrier": Out(1),
                "agc_hold": Out(1),
            }
        )

    def _choose_back(
        self, coded: list[CodedScheme], pace: float | None, *, with_mcs: bool
    ) -> Packets | CodedPackets | Symbols:
        if self.raw is not None:
            if coded:
                raise InputError("`raw` decodes nothing; leave `fec` out")
            return Symbols(self.raw)
        if isinstance(self.scheme, Scheme):
            return Packets(self.scheme, self.layout, self.burst_bytes)
        return CodedPackets(coded, self.layout, self.burst_bytes, pace, with_mcs=with_mcs)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.front = front = self._front
        m.submodules.back = back = self._back
        m.submodules.queue = queue = self._queue
        sample = Signal(complex_sample(INPUT_WIDTH))
        moving = Signal(init=1, name="running")
        starting = Signal(init=1)
        m.d.comb += self.i.ready.eq(1)
        m.d.sync += [moving.eq(self.i.valid), starting.eq(0)]
        given = self.i.p.samples[0]
        m.d.sync += [sample[n].eq(given[n].shift_left(INPUT_WIDTH - self.width)) for n in "iq"]
        m.d.comb += [front.i.eq(sample), front.moving.eq(moving), front.starting.eq(starting)]
        wiring.connect(m, front.o, back.i)
        self._watch(m, sample, moving, starting)

        for name in back.o.signature.members:
            m.d.sync += getattr(queue.i, name).eq(getattr(back.o, name))
        m.d.sync += self.dropped.eq(self.dropped + queue.dropped + front.missed)
        o, beat = self.o, queue.o.p
        m.d.comb += [o.valid.eq(queue.o.valid), queue.o.ready.eq(o.ready), o.p.last.eq(beat.last)]
        m.d.comb += [o.p[name].eq(beat.report[name]) for name in beat.report.shape().members]
        if self.raw is None:
            m.d.comb += [o.p.data.eq(beat.word), o.p.keep.eq(beat.keep)]
        else:
            m.d.comb += Value.cast(o.p.samples).eq(beat.word)
        return m

    def _watch(self, m: Module, sample: Any, moving: Value, starting: Value) -> None:
        """Drive what a radio's AGC and its access to the channel go by."""
        front, layout = self._front, self.layout
        meter = LevelMeter(INPUT_WIDTH, layout.fft)
        m.submodules.meter = ResetInserter(starting)(EnableInserter(moving)(meter))
        m.d.comb += [
            meter.i.eq(sample),
            self.level.eq(meter.level),
            self.overload.eq(meter.overload),
        ]

        wait = front.head - front.lag + (self.raw or 0) * layout.symbol_length
        if self.raw is None:
            wait = front.head + front.latency // self.clocks_per_sample
        m.submodules.carrier_sense = sense = CarrierSense(
            layout,
            self.schemes,
            most=self.burst_bytes,
            lag=front.lag,
            head=front.head,
            wait=max(wait, 1),
        )
        shared = "moving", "repeating", "mark", "position", "marked"
        m.d.comb += [getattr(sense, name).eq(getattr(front, name)) for name in shared]
        m.d.comb += [self.carrier.eq(sense.carrier), self.agc_hold.eq(sense.hold)]
        if not isinstance(self._back, Symbols):
            m.d.comb += [sense.accepted.eq(self._back.accepted), sense.mcs.eq(front.o.mcs)]
