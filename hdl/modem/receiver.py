# amaranth: UnusedElaboratable=no
"""The receiver as users instantiate it."""

from typing import Any

from amaranth.hdl import EnableInserter, Module, ResetInserter, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...errors import InputError, whole_number
from ...model.burst.header import MAX_LENGTH
from ...model.fec.pace import pace_for
from ...model.fec.scheme import AnyScheme, CodedScheme
from ...model.ofdm.fixed_rx.bursts import DEFAULT_BURST_BYTES, MAX_WIDTH, MIN_WIDTH, scrambled
from ...model.ofdm.fixed_rx.equaliser import RAW_WIDTH
from ...model.ofdm.fixed_rx.plan import INPUT_WIDTH, ReceiverPlan
from ...model.ofdm.layout import DEFAULT_FFT, DEFAULT_N, Layout
from ...model.scheme import Scheme
from ..dsp.arithmetic import complex_sample
from ..lib.streams import sample_beat
from .rx.coded_packets import CodedPackets
from .rx.front import Front
from .rx.packets import Packets
from .rx.queue import DROPPED_WIDTH, PacketQueue
from .rx.symbols import MAX_SYMBOLS, Symbols
from .rx.sync.level import Meter

DEFAULT_MULTIPLIERS = 28  # an ECP5-25F's
_RAW_VALUES = 2048  # that the queue holds


class Receiver(wiring.Component):
    """Turns time samples into checked packets. `scheme` defaults to Scheme(n=48).

        samples > Finder > DcRemover > Amplifier > Mixer > Windows > Fft > Equaliser
                > Packets, CodedPackets (for a `CodedScheme`) or Symbols (with `raw`) > PacketQueue

    `i` is always ready. It takes `samples[0].i` and `.q` at any level, and ignores the flags, so a
    `Transmitter` connects to it. Everything moves only when a sample comes: a burst's packet
    starts to leave within `latency` samples of its last, so keep them coming.

    `o` gives one packet for each burst: a byte of `data` a beat, and `last`. Every beat also has
    `ok`, `problem`, `start` (the burst's first sample, counted from reset), `frequency` (its offset
    in 2**-12 subcarrier spacings) and the header's `transfer`, `number`, `final` and `length`.
    A bad burst gives no byte, only one beat without `keep` or `ok`. Its `problem` is 1 for the
    header's check, 2 for another scheme or a length above `burst_bytes`, and 3 for the CRC.

    With a `CodedScheme`, samples may come once in `clocks_per_sample` clocks, on average, which
    gives the decoder `pace` iterations a word. Decoding goes on between samples, so `flush` samples
    bring a burst in, and `latency` counts clocks. `problem` may also be 4 for a word that did not
    decode, and 5 if the samples came too fast.

    With `raw`, the first `raw` symbols behind each preamble leave as packets of equalised
    `samples`, with 1.0 at 2**14, `symbol` as their number, `start` and `frequency`.

    A packet that finds the queue full is dropped whole, and counted in `dropped`. `level` is the
    mean of |I| + |Q| over the last `fft` samples, on a scale of 16 bits, and `overload` says that
    one of them reached 15/16 of full scale. To use at most `multipliers`, up to six are built from
    logic. A reset of one clock, at any time, discards everything inside.
    """

    def __init__(
        self,
        scheme: AnyScheme | None = None,
        *,
        fft: int = DEFAULT_FFT,
        cp: int | None = None,
        width: int = 16,
        burst_bytes: int = DEFAULT_BURST_BYTES,
        raw: int | None = None,
        multipliers: int = DEFAULT_MULTIPLIERS,
        pace: float | None = None,
    ) -> None:
        self.scheme = scheme = scrambled(Scheme(n=DEFAULT_N) if scheme is None else scheme)
        self.layout = layout = Layout(n=scheme.n, fft=fft, cp=cp)
        self.width = whole_number("the sample width", width, MIN_WIDTH, MAX_WIDTH)
        self.burst_bytes = whole_number("the bytes in a burst", burst_bytes, 1, MAX_LENGTH)
        self.raw = None if raw is None else whole_number("the raw symbols", raw, 1, MAX_SYMBOLS)
        self.pace = pace_for(scheme, pace)
        allowed = whole_number("the multipliers", multipliers, 0, 1000)
        plan = ReceiverPlan(layout, coded=isinstance(scheme, CodedScheme))

        self._back = back = self._choose_back(plan)
        word: dict[str, Any] = {"data": 8, "keep": 1}
        if self.raw is not None:
            word = {"samples": data.ArrayLayout(complex_sample(RAW_WIDTH), 1)}
        own = back.multipliers
        self._front = Front(plan, with_header=self.raw is None, multipliers=allowed - own)
        self.multipliers = self._front.multipliers + own
        report = back.o.report.shape()
        depth = 2 * self.burst_bytes if self.raw is None else _RAW_VALUES
        self._queue = PacketQueue(len(back.o.word), report, max(depth, 16))
        if isinstance(back, CodedPackets):
            self.clocks_per_sample = back.clocks_per_sample
            self.flush = self._front.latency + back.flush
            self.latency = self.flush * self.clocks_per_sample + back.latency + 8
        else:
            self.clocks_per_sample = 1
            self.flush = self.latency = self._front.latency + back.latency + 8
        super().__init__(
            {
                "i": In(stream.Signature(sample_beat(1, self.width))),
                "o": Out(
                    stream.Signature(data.StructLayout({**word, "last": 1, **report.members}))
                ),
                "level": Out(INPUT_WIDTH),
                "overload": Out(1),
                "dropped": Out(DROPPED_WIDTH),
            }
        )

    def _choose_back(self, plan: ReceiverPlan) -> Packets | CodedPackets | Symbols:
        scheme, layout = self.scheme, self.layout
        if isinstance(scheme, CodedScheme):
            if self.raw is not None:
                raise InputError("`raw` decodes nothing; leave `fec` out")
            return CodedPackets(scheme, layout, self.burst_bytes, self.pace)
        back = Packets(scheme, self.burst_bytes) if self.raw is None else Symbols(self.raw)
        if back.latency >= layout.preamble_length - plan.backoff:
            raise InputError(
                f"the demapper for {scheme} needs longer than a preamble to finish a burst; "
                f"use `fft={2 * layout.fft}`, or more `subblocks`"
            )
        return back

    def elaborate(self, platform: Any) -> Module:
        m, front, back, queue = Module(), self._front, self._back, self._queue
        sample = Signal(complex_sample(INPUT_WIDTH))
        # The clock after a reset runs with the state held, which loads every memory's output.
        running = Signal(init=1, name="running")
        starting = Signal(init=1)
        m.d.comb += self.i.ready.eq(1)
        m.d.sync += [running.eq(self.i.valid), starting.eq(0)]
        for axis in "iq":
            m.d.sync += sample[axis].eq(
                self.i.p.samples[0][axis].shift_left(INPUT_WIDTH - self.width)
            )

        meter = Meter(self.layout.fft)
        paced: dict[str, Any] = {"meter": meter, "front": front}
        if isinstance(back, CodedPackets):
            m.submodules.back = back
            m.d.comb += back.moving.eq(running)
            m.d.sync += self.dropped.eq(queue.dropped + back.missed)
        else:
            paced["back"] = back
            m.d.comb += self.dropped.eq(queue.dropped)
        for name, part in paced.items():
            m.submodules[name] = ResetInserter(starting)(EnableInserter(running)(part))
        m.submodules.queue = queue
        m.d.comb += [meter.i.eq(sample), front.i.eq(sample)]
        m.d.comb += [back.i.eq(front.o), back.arrival.eq(front.arrival)]
        m.d.comb += [self.level.eq(meter.level), self.overload.eq(meter.overload)]
        moved = running if "back" in paced else 1
        m.d.sync += [queue.i.put.eq(back.o.put & moved), queue.i.end.eq(back.o.end & moved)]
        m.d.sync += [getattr(queue.i, n).eq(getattr(back.o, n)) for n in ("word", "keep", "report")]

        o, beat = self.o, queue.o.p
        m.d.comb += [o.valid.eq(queue.o.valid), queue.o.ready.eq(o.ready)]
        m.d.comb += o.p.last.eq(beat.last)
        m.d.comb += [o.p[name].eq(beat.report[name]) for name in beat.report.shape().members]
        if self.raw is None:
            m.d.comb += [o.p.data.eq(beat.word), o.p.keep.eq(beat.keep)]
        else:
            m.d.comb += Value.cast(o.p.samples).eq(beat.word)
        return m
