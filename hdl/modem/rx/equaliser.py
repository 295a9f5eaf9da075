# amaranth: UnusedElaboratable=no
"""From spectra to matched subcarriers. `model.ofdm.fixed_rx.equaliser` gives the arithmetic.

spectra ─> Rotator ─┬─> conj(gain) * bin ─┬─> o
              ^     └─> ChannelEstimate   ├─> SnrEstimator
           Tracker <──────────────────────┴─> Slicer ─> Tracker, ChannelEstimate
"""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ....model.fec.fixed_soft import SNR_WIDTH
from ....model.fec.scheme import CodedScheme
from ....model.mcs import MCS_BITS
from ....model.ofdm import header_code
from ....model.ofdm.fixed_rx.equaliser import ERROR_SHIFT, ERROR_WIDTH, GAIN_WIDTH, MATCHED_SHIFT
from ....model.ofdm.fixed_rx.plan import BIN_WIDTH, EARLY_SYMBOLS, MATCHED_WIDTH, ReceiverPlan
from ...dsp.arithmetic import complex_sample, saturate
from ...dsp.fft import indexed_sample
from ...dsp.nco import Rotator
from ...dsp.products import ComplexMultiplier, Products
from ...lib.counters import above_zero
from ...lib.pipeline import delay, register
from ...lib.queues import plain_fifo
from .estimate import ChannelEstimate
from .schedule import Schedule, Waits
from .slicer import Slicer
from .snr import QUARTER_DECIBELS, SnrEstimator
from .tracker import ERROR, Tracker
from .windows import SPECTRA

# `begin` comes once between a burst's training and its first symbol. `last` ends a payload's
# symbol. The `snr`, in quarters of a dB, and the `weight`, 1/N0 in dB, hold from soon after the
# header's last chip.
MATCHED = data.StructLayout(
    {
        "matched": complex_sample(MATCHED_WIDTH),
        "power": MATCHED_WIDTH,
        **dict.fromkeys(("begin", "chip", "subcarrier", "last"), 1),
        "snr": QUARTER_DECIBELS,
        "weight": SNR_WIDTH,
    }
)
_SPECTRUM_CLOCKS = 3  # the address's register, the RAM, and its output register


class Equaliser(wiring.Component):
    """Stores each spectrum, and reads it back a bin a clock, in the order of `Schedule`.

    `opened` and `training` announce each spectrum, and `freed`, `centred` and `shift` answer
    `Windows`. `room` and `may_begin` are the schedule's. `o` gives conj(gain) * bin and |gain|²,
    with 1.0 at 2**17, `latency` clocks after the schedule chooses a frame's first step.
    Under a code, `mcs` picks the one of `coded` whose decisions steer a payload.
    `ramp_in_logic` spares one of the `multipliers`, and `power_in_logic` two.
    """

    def __init__(
        self,
        plan: ReceiverPlan,
        coded: Sequence[CodedScheme],
        *,
        with_header: bool,
        ramp_in_logic: bool = False,
        power_in_logic: bool = False,
    ) -> None:
        self._plan = plan
        self._tracker, self._rotator = Tracker(plan, in_logic=ramp_in_logic), Rotator(BIN_WIDTH)
        self._match = ComplexMultiplier(
            GAIN_WIDTH, GAIN_WIDTH, drop=MATCHED_SHIFT, width=MATCHED_WIDTH
        )
        self._squares = Products(2, GAIN_WIDTH, GAIN_WIDTH, in_logic=power_in_logic)
        self._slicer = slicer = Slicer(coded) if coded else None
        self._snr = SnrEstimator(refined=plan.coded) if with_header else None
        parts = self._tracker, self._rotator, self._match, self._squares, slicer
        self.multipliers = sum(part.multipliers for part in parts if part)

        # The clocks from a step to each of its values.
        self._fetched = self._tracker.latency + Rotator.LEAD
        self._turned = self._fetched + self._rotator.latency
        self._matched = self._turned + self._match.latency
        assert self._squares.latency + 1 == self._match.latency
        self._decided = self._matched + (slicer.deciding if slicer else 0)
        nudging = self._match.latency + slicer.nudging if slicer else 0
        self._estimate = ChannelEstimate(plan, matching=self._match.latency, nudging=nudging)
        waits = Waits(self._estimate.written, self._decided + 1, self._matched + 1)
        self._schedule = Schedule(plan, waits, with_header=with_header)
        self.clocks, self.latency = self._schedule.clocks, Schedule.latency + self._matched

        bins = indexed_sample(plan.transform.out_width, plan.fft)
        super().__init__(
            {
                "i": In(stream.Signature(bins, always_ready=True)),
                **{name: In(1) for name in ("opened", "training", "room", "may_begin")},
                "mcs": In(MCS_BITS),
                **{name: Out(1) for name in ("freed", "centred")},
                "shift": Out(self._tracker.shift.shape()),
                "o": Out(MATCHED),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, o = Module(), self.o
        m.submodules.schedule = schedule = self._schedule
        m.submodules.tracker = tracker = self._tracker
        m.submodules.rotator = rotator = self._rotator
        m.submodules.estimate = estimate = self._estimate
        m.submodules.match = match = self._match
        m.submodules.squares = squares = self._squares
        steps = [schedule.o]  # by their age
        for age in range(self._decided):
            steps.append(
                schedule.o.shape()(register(m, steps[-1].as_value(), f"step{age}", reset=True))
            )

        m.d.comb += [schedule.room.eq(self.room), schedule.may_begin.eq(self.may_begin)]
        m.d.comb += [tracker.step.eq(steps[0]), tracker.symbol.eq(schedule.symbol)]
        m.d.comb += [self.centred.eq(tracker.centred), self.shift.eq(tracker.shift)]
        m.d.comb += [
            rotator.angle.eq(tracker.angle),
            rotator.i.eq(self._stored(m, steps[self._fetched - _SPECTRUM_CLOCKS])),
            estimate.step.eq(steps[self._turned - ChannelEstimate.LEAD]),
            estimate.turned.eq(rotator.o),
            match.a.eq(rotator.o),
            match.b.eq(estimate.gain),
            o.matched.eq(match.o),
        ]
        for n, axis in enumerate("iq"):
            m.d.comb += [squares.a[n].eq(estimate.gain[axis]), squares.b[n].eq(estimate.gain[axis])]
        i, q = (Cat(1, squares.o[n][MATCHED_SHIFT:-1]) for n in range(2))
        m.d.comb += o.power.eq(register(m, (i + q)[1:], "power"))
        step = steps[self._matched]
        m.d.comb += [o[flag].eq(step[flag]) for flag in ("begin", "chip", "subcarrier", "last")]
        m.d.comb += self.freed.eq(step.release)

        if (snr := self._snr) is not None:
            m.submodules.snr = snr
            m.d.comb += [snr.begin.eq(o.begin), snr.chip.eq(o.chip), snr.power.eq(o.power)]
            m.d.comb += [snr.across.eq(o.matched.q), estimate.noise.eq(snr.noise)]
            m.d.comb += [o.snr.eq(snr.snr), o.weight.eq(snr.weight)]
        self._steer(m, step, steps[-1])
        return m

    def _steer(self, m: Module, step: Any, decided: Any) -> None:
        """Give the loops the errors of pilots, and under a code of chips and decisions too."""
        o, estimate, symbol = self.o, self._estimate, self._schedule.symbol
        negative = step.chip & o.matched.i[-1] & self._plan.coded
        across = saturate(o.matched.q.shift_right(ERROR_SHIFT), ERROR_WIDTH)
        error = Signal(ERROR)
        m.d.comb += self._tracker.error.eq(error)
        m.d.sync += [
            error.valid.eq(step.pilot | step.measure | step.chip & self._plan.coded),
            error.value.eq(across ^ negative.replicate(ERROR_WIDTH)),
            error.lower.eq(step.bin[-1]),
        ]
        if (slicer := self._slicer) is None:
            return
        m.submodules.slicer = slicer
        gain_signs = Cat(estimate.gain.i[-1], estimate.gain.q[-1])
        in_header = symbol != header_code.symbol_count(self._plan.layout)
        m.d.comb += [
            *(getattr(slicer, name).eq(o[name]) for name in ("matched", "power", "weight")),
            slicer.valid.eq(o.subcarrier),
            slicer.gain_signs.eq(delay(m, gain_signs, self._match.latency, "gain_signs")),
            slicer.mcs.eq(self.mcs),
            self._tracker.agile.eq(slicer.agile),
            estimate.nudge.eq(slicer.nudge),
            estimate.negative.eq(o.matched.i[-1]),
        ]
        m.d.sync += estimate.early.eq(symbol < EARLY_SYMBOLS)
        m.d.sync += estimate.learning.eq(in_header | slicer.adapting)
        with m.If(decided.subcarrier):
            m.d.sync += [error.valid.eq(1), error.lower.eq(decided.bin[-1])]
            m.d.sync += error.value.eq(saturate(slicer.across, ERROR_WIDTH))

    def _stored(self, m: Module, step: Any) -> Value:
        """Store the spectra as they come. Gives a step's bin of the oldest."""
        plan, i, schedule = self._plan, self.i, self._schedule
        word = Signal(complex_sample(BIN_WIDTH), reset_less=True)
        for axis in "iq":
            m.d.sync += word[axis].eq(saturate(i.p[axis].shift_right(plan.bin_shift), BIN_WIDTH))
        m.submodules.spectra = ram = Memory(
            shape=word.shape().size, depth=SPECTRA * plan.fft, init=[], attrs={"ram_style": "block"}
        )
        writer, reader = ram.write_port(), ram.read_port()
        filling = Signal(range(SPECTRA))
        oldest = Signal(range(SPECTRA))
        filled = i.valid & i.p.last
        m.d.sync += [filling.eq(filling + filled), oldest.eq(oldest + step.release)]
        m.d.comb += [
            writer.en.eq(register(m, i.valid, "storing", reset=True)),
            writer.addr.eq(register(m, Cat(i.p.index, filling), "write_at")),
            writer.data.eq(word),
            reader.addr.eq(register(m, Cat(step.bin, oldest), "read_at")),
            schedule.present.eq(above_zero(m, 0, SPECTRA, filled, schedule.taken, "whole")),
        ]
        kind = plain_fifo(m, self.training, self.opened, schedule.taken, SPECTRA, "kinds", now=True)
        m.d.sync += schedule.training.eq(kind)
        return register(m, reader.data, "bin")
