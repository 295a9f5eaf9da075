"""Driving the hardware receiver: captures in, packets out, and taps on its other signals."""

import numpy as np
from amaranth.hdl import Cat, Module, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ofdm_im.hdl.modem.rx.report import PROBLEMS
from ofdm_im.model.channel import Impairments
from ofdm_im.model.ofdm.fixed_rx import to_adc
from ofdm_im.sim.beats import decode
from ofdm_im.sim.compiled_bench import CompiledBench
from ofdm_im.sim.stimulus import Stalls


class _Tapped(wiring.Component):
    def __init__(self, core, taps):
        self.core, self.taps = core, taps
        self.bits = -(-len(Value.cast(core.o.p)) // 32) * 32
        given = stream.Signature(self.bits + 32 * len(taps))
        super().__init__({"i": In(stream.Signature(core.i.p.shape())), "o": Out(given)})

    def elaborate(self, platform):
        m, o = Module(), self.o
        m.submodules.core = core = self.core
        wiring.connect(m, wiring.flipped(self.i), core.i)
        m.d.comb += [o.valid.eq(core.o.valid), core.o.ready.eq(o.ready)]
        m.d.comb += o.p[: self.bits].eq(Cat(core.o.p))
        m.d.comb += [o.p[self.bits :].word_select(n, 32).eq(t) for n, t in enumerate(self.taps)]
        return m


class TappedBench(CompiledBench):
    """Also records each of `taps`, of up to 32 bits, on every clock since the last start."""

    def __init__(self, core, optimise="-O1", **taps):
        super().__init__(_Tapped(core, list(taps.values())), optimise=optimise)
        self.core, self._names = core, list(taps)

    def start(self, beats, stalls):
        super().start(beats, stalls)
        self._seen = []

    def run(self, clocks):
        trace = super().run(clocks)
        payload, taps = np.hsplit(trace.payload, [trace.payload.shape[1] - len(self._names)])
        self._seen.append(taps.view(np.int32))
        return trace._replace(payload=payload)

    def __getitem__(self, name):
        return np.concatenate(self._seen)[:, self._names.index(name)]


def captured(core, signal, snr_db, seed=1, **channel):
    """The beats that an ADC gives for a signal at half its nominal level."""
    noise = core.fft * core.layout.scale**2 / 10 ** (snr_db / 10)
    heard = Impairments(noise=noise, fft=core.fft, **channel).apply(signal, seed)
    return core.flushed(to_adc(heard / 2, core.width))


def emitted(core, bench, beats, stall=0.0):
    """What the hardware gives, all of which must be what its model gives."""
    parts = [core.expected(beats[:0])]
    outcome = core.check(bench, beats, Stalls.random(stall, stall), emitted=parts.append)
    assert outcome.first_mismatch is None
    return np.concatenate(parts)


def packets(core, beats):
    """Each packet's problem and bytes."""
    names = ("data", "keep", "last", "problem")
    data, keep, last, problem = (decode(core.gives, beats, name) for name in names)
    return [
        (PROBLEMS[problem[at[0]]], bytes(data[at][keep[at] == 1].tolist()))
        for at in np.split(np.arange(len(beats)), np.flatnonzero(last) + 1)[:-1]
    ]


def paced(bench, beats, clocks, more):
    """The trace of a sample once in `clocks`, and of `more` clocks, with no model beside it."""
    bench.start(beats, Stalls(np.arange(clocks) == 0, np.ones(1, bool)))
    return bench.run(clocks * len(beats) + more)
