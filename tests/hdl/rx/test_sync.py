"""Each stage ahead of the transform, alone, against its part of the model."""

import numpy as np
import pytest
from amaranth.hdl import Value

from ofdm_im.hdl.modem.rx.sync.finder import Finder
from ofdm_im.hdl.modem.rx.sync.frequency import Mixer
from ofdm_im.hdl.modem.rx.sync.level import Amplifier, DcRemover, Meter
from ofdm_im.model.channel import Impairments
from ofdm_im.model.ofdm.fixed_rx import conditioning, detection, to_adc
from ofdm_im.model.ofdm.fixed_rx.plan import ReceiverPlan
from ofdm_im.model.ofdm.layout import Layout
from ofdm_im.model.ofdm.modulator import raw_burst
from ofdm_im.testing import simulate

PLAN = ReceiverPlan(Layout())
BURST = raw_burst(PLAN.layout, np.ones((1, 48)) / 4)


def arriving(**impairments):
    return to_adc(Impairments(noise=1e-3, **impairments).apply(BURST)).astype(np.int64)


def through(stage, samples, marks=(), frequency=0):
    """The stage's samples with its latency taken out, and the frequency at each of its marks."""
    port = getattr(stage.i, "sample", stage.i)

    async def bench(ctx):
        given, marked = [], {}
        for time, (i, q) in enumerate(np.pad(samples, ((0, stage.latency), (0, 0))).tolist()):
            ctx.set(port, {"i": i, "q": q})
            if marks:
                ctx.set(stage.i.mark, time in marks)
                ctx.set(stage.i.frequency, frequency if time in marks else 0)
            given.append([ctx.get(stage.o.sample.i), ctx.get(stage.o.sample.q)])
            if ctx.get(stage.o.mark):
                marked[time - stage.latency] = ctx.get(stage.o.frequency)
            await ctx.tick()
        return np.array(given[stage.latency :]), marked

    return simulate(stage, bench)[0]


def test_the_finder_marks_the_first_sample():
    samples = arriving(cfo=-1.3, dc=0.2, delay=9)
    given, marked = through(Finder(PLAN), samples)
    assert list(marked.items()) == detection.find_preambles(PLAN, samples)
    assert list(marked) == [9] and abs(marked[9] / 16 + 1.3) < 0.1
    assert (given == samples).all()


@pytest.mark.parametrize(("distance", "kept"), [(0, 1), (1, 2)])
def test_dc_goes_and_so_does_a_crowded_mark(distance, kept):
    samples, second = np.tile(arriving(cfo=0.6, dc=-0.3 + 0.1j), (2, 1)), PLAN.spacing + distance
    given, marked = through(DcRemover(PLAN), samples, {0, second}, -7)
    assert marked == dict.fromkeys([0, second][-kept:], -7)
    dc = conditioning.dc_offset(PLAN, samples[second:])
    assert (given[second:] == samples[second:] - dc).all()
    assert np.abs(dc / 32768 - [-0.3, 0.1]).max() < 0.01


@pytest.mark.parametrize("gain_db", [12, -30, -70])
def test_the_amplifier_levels(gain_db):
    samples = arriving(gain_db=gain_db)
    given, marked = through(Amplifier(PLAN), samples, {0}, 5)
    assert marked == {0: 5}
    assert (given == conditioning.amplify(samples, conditioning.gain(PLAN, samples))).all()
    assert gain_db < -50 or 1700 < np.std(given[160:320] @ [1, 1j]) < 2000


@pytest.mark.parametrize(("cfo", "in_logic"), [(0.6, False), (-1.7, True), (0.3, False)])
def test_the_mixer_measures_and_turns_back(cfo, in_logic):
    samples, rough = arriving(cfo=cfo, gain_db=-12), round(16 * cfo) + 3
    given, marked = through(Mixer(PLAN, in_logic=in_logic), samples, {0}, rough)
    assert marked == {0: conditioning.frequency(PLAN, samples, rough)}
    assert abs(marked[0] / 4096 - cfo) < 0.01
    assert (given == conditioning.mix(PLAN, samples, np.arange(len(samples)), marked[0])).all()


def test_the_meter_reads_each_block():
    meter = Meter(64)
    samples = np.random.default_rng(1).integers(-30720, 30720, (4, 64, 2)) // [
        [[1]],
        [[9]],
        [[1]],
        [[1]],
    ]
    samples[2, 0, 1] = -30721

    async def bench(ctx):
        read = []
        for i, q in [*samples.reshape(-1, 2).tolist(), *[(0, 0)] * 3]:
            ctx.set(Value.cast(meter.i), q << 16 | i & 0xFFFF)
            read.append((ctx.get(meter.level), ctx.get(meter.overload)))
            await ctx.tick()
        return read[66::64]

    levels, overloads = zip(*simulate(meter, bench)[0], strict=True)
    assert np.abs(levels - np.abs(samples).sum(axis=2).mean(axis=1)).max() < 2.5
    assert overloads == (0, 0, 1, 0)
