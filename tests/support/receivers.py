"""Driving the hardware receiver: captures in, packets out, and taps on its other signals."""

import numpy as np
from amaranth.hdl import Cat, Const, Value

from ofdm_im.hdl.modem.rx.report import PROBLEMS
from ofdm_im.model.channel import Impairments
from ofdm_im.model.ofdm.fixed_rx import to_adc
from ofdm_im.sim.beats import decode
from ofdm_im.sim.compiled_bench import CompiledBench
from ofdm_im.sim.stimulus import Stalls


class TappedBench(CompiledBench):
    """Also records each of `taps`, of up to 32 bits, on every clock since the last start."""

    def __init__(self, core, optimise="-O1", **taps):
        core.taps = Cat((Value.cast(tap) | Const(0, 32))[:32] for tap in taps.values())
        super().__init__(core, optimise=optimise)
        self._names = list(taps)

    def start(self, beats, stalls):
        super().start(beats, stalls)
        self._seen = []

    def run(self, clocks):
        trace = super().run(clocks)
        self._seen.append(trace.taps.view(np.int32))
        return trace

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
