# amaranth: UnusedElaboratable=no
"""The preamble detector. `model.ofdm.fixed_rx.detection` explains the method."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.ofdm.fixed_rx import detection
from ....model.ofdm.fixed_rx.detection import FREQUENCY_BITS, LEAST_EVIDENCE, LEAST_STRENGTH
from ....model.ofdm.fixed_rx.plan import INPUT_WIDTH, ReceiverPlan
from ...dsp.arithmetic import complex_sample
from ...lib.pipeline import delay, register
from ...lib.queues import ram_delay
from .correlator import Correlator
from .repeats import Octants, Repeats

DETECTED = wiring.Signature(
    {
        "sample": Out(complex_sample(INPUT_WIDTH)),
        "mark": Out(1),
        "frequency": Out(signed(FREQUENCY_BITS)),
    }
)


class PreambleDetector(wiring.Component):
    """Takes a sample on every clock, and gives it `latency` clocks later.

    `o.mark` is high beside a burst's first sample, and `o.frequency` is then its rough CFO, in
    `FREQUENCY_BITS` for four subcarrier spacings. `repeating` is high, without that delay, while
    the latest samples look like a short training or a tone.
    """

    def __init__(self, plan: ReceiverPlan) -> None:
        self._plan, self._correlator = plan, Correlator(plan)
        scoring = Octants.latency + Repeats.latency + 3 + self._correlator.latency + 3
        self.latency = scoring + plan.layout.preamble_length + detection.peak_hold(plan)
        super().__init__(
            {"i": In(complex_sample(INPUT_WIDTH)), "o": Out(DETECTED), "repeating": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan, fft = Module(), self._plan, self._plan.fft
        m.submodules.octants = octants = Octants()
        m.submodules.short = short = Repeats(plan, fft // 4, 2 * fft)
        m.submodules.long = long = Repeats(plan, fft, 3 * fft // 2)
        m.submodules.correlator = correlator = self._correlator
        m.d.comb += [octants.i.eq(self.i), short.i.eq(octants.o), long.i.eq(octants.o)]

        frequency = self._trusted_frequency(m, short.o)
        phase = Signal(FREQUENCY_BITS + 4 + plan.doublings)
        m.d.sync += phase.eq(phase + frequency)
        octant = delay(m, octants.o.octant, Repeats.latency + 2, "octant", reset=True)
        m.d.comb += correlator.i.eq(
            register(m, (Cat(0, octant) - phase[-4:])[2:4], "quadrant", reset=True)
        )
        match = register(
            m,
            correlator.o + ram_delay(m, correlator.o, fft, "first_match", reset=True),
            "match",
            reset=True,
        )

        # The match trails the repeats, so the short training's values wait that much longer.
        behind = correlator.latency + 4
        wait = plan.layout.preamble_length - plan.layout.short_length + behind - 2
        strength = register(m, short.o.strength, "strength", reset=True)
        past = ram_delay(m, Cat(frequency, strength), wait, "short_training", reset=True)
        now = delay(m, long.o.strength - Cat(0, short.o.strength), behind - 1, "now", reset=True)
        evidence = register(
            m, (past[FREQUENCY_BITS:] + now)[:8].as_signed(), "evidence", reset=True
        )

        least_match, least_score = detection.thresholds(plan)
        score = register(m, match + evidence.shift_left(plan.doublings), "score", reset=True)
        likely = register(
            m, (evidence >= LEAST_EVIDENCE) & (match >= least_match), "likely", reset=True
        )
        candidate = register(m, likely & (score >= least_score), "candidate", reset=True)
        better = self._mark_peaks(
            m, candidate, register(m, score[:-1], "candidate_score", reset=True)
        )
        rough = delay(m, past[:FREQUENCY_BITS], 3, "rough", reset=True)
        with m.If(better):
            m.d.sync += self.o.frequency.eq(rough)
        m.d.comb += self.o.sample.eq(
            ram_delay(m, self.i.as_value(), self.latency, "line", reset=True)
        )
        return m

    def _trusted_frequency(self, m: Module, repeat: Any) -> Signal:
        clocks = detection.frequency_hold(self._plan)
        frequency = Signal(signed(FREQUENCY_BITS))
        left = Signal(range(-1, clocks), init=-1)
        m.d.sync += self.repeating.eq(repeat.strength >= LEAST_STRENGTH)
        with m.If(repeat.strength >= LEAST_STRENGTH):
            m.d.sync += [frequency.eq(repeat.turn), left.eq(clocks - 1)]
        with m.Elif(left[-1]):
            m.d.sync += frequency.eq(0)
        with m.Else():
            m.d.sync += left.eq(left - 1)
        return frequency

    def _mark_peaks(self, m: Module, candidate: Value, score: Value) -> Value:
        """Raise the mark once the best score has stood for long enough. Gives each new best."""
        clocks = detection.peak_hold(self._plan)
        best = Signal(len(score))
        searching = Signal()
        left = Signal(range(-1, clocks - 1))
        better = candidate & (score > best)
        m.d.sync += [left.eq(left - 1), self.o.mark.eq(0)]
        with m.If(better):
            m.d.sync += [best.eq(score), searching.eq(1), left.eq(clocks - 2)]
        with m.Elif(searching & left[-1]):
            m.d.sync += [best.eq(0), searching.eq(0), self.o.mark.eq(1)]
        return better
