# amaranth: UnusedElaboratable=no
"""Finding preambles. `model.ofdm.fixed_rx.detection` explains the method."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .....model.ofdm.fixed_rx import detection
from .....model.ofdm.fixed_rx.detection import FREQUENCY_BITS, LEAST_EVIDENCE, LEAST_STRENGTH
from .....model.ofdm.fixed_rx.plan import INPUT_WIDTH, ReceiverPlan
from ....dsp.arithmetic import complex_sample
from ....dsp.parts import delayed_sample, held, later, long_delay, marked
from .correlator import Correlator
from .repeats import Octants, Repeats


class Finder(wiring.Component):
    """Gives the samples `latency` clocks later, with a mark on the first of each burst."""

    def __init__(self, plan: ReceiverPlan) -> None:
        self._plan, self._correlator = plan, Correlator(plan)
        scoring = Octants.latency + Repeats.latency + 3 + self._correlator.latency + 3
        self.latency = scoring + plan.layout.preamble_length + detection.peak_hold(plan)
        super().__init__(
            {"i": In(complex_sample(INPUT_WIDTH)), "o": Out(marked(INPUT_WIDTH, FREQUENCY_BITS))}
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
        octant = later(m, octants.o.octant, "octant", Repeats.latency + 2)
        m.d.comb += correlator.i.eq(later(m, (Cat(0, octant) - phase[-4:])[2:4], "quadrant"))
        match = later(m, correlator.o + long_delay(m, correlator.o, fft, "first_match"), "match")

        # The match trails the repeats, so the short training's values wait that much longer.
        behind = correlator.latency + 4
        wait = plan.layout.preamble_length - plan.layout.short_length + behind - 2
        strength = later(m, short.o.strength, "strength")
        past = long_delay(m, Cat(frequency, strength), wait, "short_training")
        now = later(m, long.o.strength - Cat(0, short.o.strength), "now", behind - 1)
        evidence = later(m, (past[FREQUENCY_BITS:] + now)[:8].as_signed(), "evidence")

        least_match, least_score = detection.thresholds(plan)
        score = later(m, match + evidence.shift_left(plan.doublings), "score")
        likely = later(m, (evidence >= LEAST_EVIDENCE) & (match >= least_match), "likely")
        candidate = later(m, likely & (score >= least_score), "candidate")
        better = self._mark_peaks(m, candidate, later(m, score[:-1], "candidate_score"))
        rough = later(m, past[:FREQUENCY_BITS], "rough", 3)
        m.d.comb += self.o.frequency.eq(held(m, rough, better, "best_frequency"))
        m.d.comb += self.o.sample.eq(delayed_sample(m, self.i, self.latency, "line", zeroed=True))
        return m

    def _trusted_frequency(self, m: Module, repeat: Any) -> Signal:
        clocks = detection.frequency_hold(self._plan)
        frequency = Signal(signed(FREQUENCY_BITS))
        left = Signal(range(-1, clocks), init=-1)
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
