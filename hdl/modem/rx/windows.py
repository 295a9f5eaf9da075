# amaranth: UnusedElaboratable=no
"""The receiver's one buffer: samples enter at the air's pace, and leave as the FFT's windows."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ....model.ofdm.fixed_rx.arithmetic import ANGLE_WIDTH
from ....model.ofdm.fixed_rx.conditioning import FREQUENCY_WIDTH
from ....model.ofdm.fixed_rx.plan import INPUT_WIDTH, ReceiverPlan
from ...dsp.arithmetic import complex_sample
from ...dsp.nco import Nco
from ...lib.counters import above_zero, burst
from ...lib.pipeline import delay, register
from .acquisition import PREAMBLE
from .conditioner import WINDOW_SAMPLE

SPECTRA = 4  # windows that may be under way, each with a bank in the equaliser
_DEPTH = 16  # of the buffer, in FFT sizes
_READ_CLOCKS = 3  # the address's register, the RAM, and its output register
_COMPARING = 3  # clocks until the comparisons follow a change of position


class Windows(wiring.Component):
    """Reads each burst's two long symbols, and then symbol upon symbol until the next burst.

    Writing: beside `moving`, `sample` is stored at `position`. `measuring`, `measured` and `found`
    are `Acquisition`'s `busy`, `done` and `o`. No window passes a preamble that may yet count.

    Reading: `o` gives a sample in `pace` clocks, and skips the prefixes, so spare clocks drain the
    buffer. `opened` pulses as a window starts, beside `training` if it is a burst's first. The
    next waits for `centred`, and opens `shift` samples early. `freed` returns one of `SPECTRA`
    credits. `preamble` is the burst's, and changes no sooner than `reading` clocks after a sample.

    If the writing laps the reading, the burst is given up, and `overrun` pulses once its windows
    are freed. `missed` pulses for a burst that gets no window at all.
    """

    def __init__(self, plan: ReceiverPlan, pace: int, *, reading: int) -> None:
        self._plan, self._pace, self._draining = plan, pace, _READ_CLOCKS + reading
        self._bits = (_DEPTH * plan.fft).bit_length() + 4  # of a position, with room to be lapped
        self.latency = _COMPARING + _READ_CLOCKS + 1  # from a window's last sample to its first
        inputs = {
            "sample": In(complex_sample(INPUT_WIDTH)),
            "position": In(32),
            "found": In(PREAMBLE),
            "shift": In(range(-plan.fft // 4, plan.fft // 4 + 1)),
            **{n: In(1) for n in ("moving", "measuring", "measured", "centred", "freed")},
        }
        pulses = {name: Out(1) for name in ("opened", "training", "overrun", "missed")}
        super().__init__({**inputs, **pulses, "preamble": Out(PREAMBLE), "o": Out(WINDOW_SAMPLE)})

    def elaborate(self, platform: Any) -> Module:
        m, plan, fft = Module(), self._plan, self._plan.fft
        following = Signal(PREAMBLE, reset_less=True)
        waiting = Signal()
        start_at = Signal(self._bits, reset_less=True)  # of the next window
        whole, cut, lapped = self._compare(m, start_at, following, waiting)
        out = Signal(range(SPECTRA + 1))
        m.d.sync += out.eq(out + self.opened - self.freed)
        credit = above_zero(m, SPECTRA, SPECTRA, self.freed, self.opened, "credits")

        strides = {"next": 1, "prefix": 1 + plan.layout.cp, "up": fft, "down": 1 - fft, "back": -1}
        nco = Nco(ANGLE_WIDTH + fft.bit_length() - 1, FREQUENCY_WIDTH, [*strides.values()])
        m.submodules.nco = nco
        step = dict(zip(strides, nco.step, strict=True))
        m.d.comb += nco.frequency.eq(self.preamble.arrival.frequency)
        free, idle = self._read(m, start_at, step)
        m.d.comb += self.o.angle.eq(delay(m, nco.angle, _READ_CLOCKS - Nco.latency + 1, "angle"))

        gap = plan.training_backoff + plan.layout.cp - plan.backoff
        skip = Signal(range(-fft // 2, gap + fft // 2), reset_less=True)  # samples to step over
        settle = Signal()
        settling, _ = burst(m, settle, _COMPARING)
        quiet = register(m, ~burst(m, ~idle, self._draining)[0] & idle, "quiet")
        aimed = Signal()
        with m.If(self.centred):
            m.d.sync += aimed.eq(1)
        missing = Signal()
        m.d.sync += self.overrun.eq(0)
        confirmed = delay(m, waiting, _COMPARING, "confirmed", reset=True)
        with m.FSM():
            with m.State("idle"), m.If(waiting & quiet):
                m.d.comb += [nco.restart.eq(1), settle.eq(1)]
                m.d.sync += [self.preamble.eq(following), waiting.eq(0), aimed.eq(0), skip.eq(gap)]
                m.d.sync += start_at.eq(following.arrival.start + plan.training_start)
                m.next = "training"
            with m.State("training"), m.If(~settling):
                with m.If(lapped):
                    m.d.comb += missing.eq(1)
                    m.next = "idle"
                with m.Elif(credit):
                    m.d.comb += [self.opened.eq(1), self.training.eq(1)]
                    m.d.sync += start_at.eq(start_at + 2 * fft)
                    m.next = "skip"
            with m.State("skip"):
                with m.If(self.centred):
                    m.d.sync += skip.eq(skip - self.shift)
                with m.Elif(idle & skip.any()):
                    forward = Mux(skip[-1], -1, 1)
                    m.d.comb += [step["next"].eq(~skip[-1]), step["back"].eq(skip[-1])]
                    m.d.sync += [skip.eq(skip - forward), start_at.eq(start_at + forward)]
                with m.Elif(idle & aimed):
                    m.d.comb += settle.eq(1)
                    m.next = "symbols"
            with m.State("symbols"), m.If(~settling & free):
                with m.If(lapped):
                    m.next = "overrun"
                with m.Elif(cut):
                    with m.If(confirmed):
                        m.next = "idle"
                with m.Elif(whole & credit):
                    m.d.comb += self.opened.eq(1)
                    m.d.sync += start_at.eq(start_at + plan.layout.symbol_length)
            with m.State("overrun"), m.If(out == 0):
                m.d.sync += self.overrun.eq(1)
                m.next = "idle"

        arriving = self.moving & self.measured
        with m.If(arriving & ~waiting):
            m.d.sync += [following.eq(self.found), waiting.eq(1)]
        m.d.sync += self.missed.eq(missing | arriving & waiting)
        return m

    def _compare(
        self, m: Module, start_at: Value, following: Any, waiting: Value
    ) -> tuple[Value, Value, Value]:
        """Whether the next window is all there, is cut by a preamble, or has been overwritten."""
        plan, bits = self._plan, self._bits
        ahead = register(m, (self.position - start_at)[:bits].as_signed(), "ahead")
        mark = Mux(waiting, following.arrival.start, self.found.arrival.start)[:bits]
        room = register(m, (register(m, mark, "mark") - start_at)[:bits].as_signed(), "room")
        marked = delay(m, waiting | self.measuring, 2, "marked", reset=True)
        return (
            register(m, ahead >= plan.fft, "whole"),
            register(m, marked & (room < plan.fft - plan.overlap), "cut"),
            register(m, ahead >= (_DEPTH - 2) * plan.fft, "lapped"),
        )

    def _read(self, m: Module, start_at: Value, step: dict[str, Value]) -> tuple[Value, Value]:
        """Play each window that is `opened`. Gives whether one may be, and whether none is."""
        fft, o = self._plan.fft, self.o
        m.submodules.samples = ram = Memory(
            shape=len(o.sample.as_value()), depth=_DEPTH * fft, init=[]
        )
        writer, reader = ram.write_port(), ram.read_port()
        m.d.comb += [writer.addr.eq(self.position), writer.data.eq(self.sample)]
        m.d.comb += writer.en.eq(self.moving)

        # A training's two symbols are read in turn, a sample of each.
        at = Signal.like(reader.addr, reset_less=True)
        left = Signal(range(-1, fft), reset_less=True)
        turn = Signal(self._pace)  # one-hot while a window plays: the clock within a sample
        first = Signal(reset_less=True)
        second = Signal(reset_less=True)
        last = left[-1] & ~first
        m.d.sync += turn.eq(Cat(turn[-1] & ~last, turn))
        with m.If(turn[-1]):
            m.d.sync += [first.eq(second), second.eq(first)]
            m.d.comb += [step["up"].eq(first), step["down"].eq(second & ~last)]
            m.d.comb += step["next"].eq(Mux(last, second, ~first & ~second))
            m.d.comb += step["prefix"].eq(last & ~second)
            with m.If(~first):
                m.d.sync += [at.eq(at + 1), left.eq(left - 1)]
        with m.If(self.opened):
            m.d.sync += [at.eq(start_at), left.eq(fft - 2), turn.eq(1)]
            m.d.sync += [first.eq(self.training), second.eq(0)]

        m.d.comb += [
            reader.addr.eq(register(m, at + Mux(second, fft, 0), "address")),
            o.sample.eq(register(m, reader.data, "sample")),
            o.valid.eq(delay(m, turn[0], _READ_CLOCKS, "valid", reset=True)),
            o.first.eq(delay(m, first, _READ_CLOCKS, "first")),
            o.second.eq(delay(m, second, _READ_CLOCKS, "second")),
        ]
        return ~turn.any() | turn[-1] & last, ~turn.any()
