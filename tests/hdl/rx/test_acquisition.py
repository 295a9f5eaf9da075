"""The stages that move with the samples, each against its model and against what was sent."""

import numpy as np
import pytest

from ofdm_im.hdl.modem.rx.acquisition import Acquisition
from ofdm_im.hdl.modem.rx.detector import PreambleDetector
from ofdm_im.model.channel import Impairments
from ofdm_im.model.ofdm.fixed_rx import detection, to_adc
from ofdm_im.model.ofdm.fixed_rx.conditioning import Conditioned
from ofdm_im.model.ofdm.fixed_rx.plan import ReceiverPlan
from ofdm_im.model.ofdm.layout import Layout
from ofdm_im.model.ofdm.modulator import raw_burst
from ofdm_im.testing import simulate

PLAN = ReceiverPlan(Layout())
BURST = raw_burst(PLAN.layout, np.ones((2, 48)) / 4)


def arriving(**impairments):
    return to_adc(Impairments(noise=1e-3, **impairments).apply(BURST)).astype(np.int64)


def acquired(samples, marks, rough, **options):
    stage = Acquisition(PLAN, **options)

    async def bench(ctx):
        found = []
        for time, (i, q) in enumerate(samples.tolist()):
            ctx.set(stage.i.sample, {"i": i, "q": q})
            ctx.set(stage.i.mark, time in marks)
            ctx.set(stage.i.frequency, rough if time in marks else 0)
            ctx.set(stage.position, time)
            found += [ctx.get(stage.o)] * ctx.get(stage.done)
            await ctx.tick()
        return found

    return simulate(stage, bench)[0]


def test_the_detector_marks_the_first_sample():
    samples, stage = arriving(cfo=-1.3, dc=0.2, delay=9), PreambleDetector(PLAN)

    async def bench(ctx):
        given, marked = [], []
        for time, (i, q) in enumerate(np.pad(samples, ((0, stage.latency), (0, 0))).tolist()):
            ctx.set(stage.i, {"i": i, "q": q})
            given.append([ctx.get(stage.o.sample.i), ctx.get(stage.o.sample.q)])
            marked += [(time - stage.latency, ctx.get(stage.o.frequency))] * ctx.get(stage.o.mark)
            await ctx.tick()
        return given[stage.latency :], marked

    given, marked = simulate(stage, bench)[0]
    assert marked == detection.find_preambles(PLAN, samples) and given == samples.tolist()
    ((start, frequency),) = marked
    assert start == 9 and abs(frequency / 16 + 1.3) < 0.1


@pytest.mark.parametrize(
    ("cfo", "gain_db", "in_logic"), [(0.6, 6, False), (-1.7, -30, True), (0.3, -55, False)]
)
def test_dc_level_and_cfo_are_measured(cfo, gain_db, in_logic):
    clean, rough = arriving(cfo=cfo, gain_db=gain_db), round(16 * cfo) + 3
    samples = clean + np.array([-3000, 1000])
    (found,) = acquired(samples, {0}, rough, in_logic=in_logic)
    model = Conditioned(PLAN, samples, detection.Found(0, rough))
    assert [found.dc.i, found.dc.q] == model.dc.tolist() and found.gain == model.gain
    assert (found.arrival.level, found.arrival.frequency) == (model.level, model.frequency)
    assert abs(model.frequency / 4096 - cfo) < 0.01
    assert model.level == pytest.approx(np.abs(clean[160:320]).sum(axis=1).mean(), rel=0.1)
    assert np.abs(model.dc - [-3000, 1000]).max() < model.level / 20 + 1


@pytest.mark.parametrize(("distance", "kept"), [(0, 1), (1, 2)])
def test_a_crowded_mark_gives_way(distance, kept):
    second = PLAN.spacing + distance
    found = acquired(np.tile(arriving(), (2, 1)), {0, second}, 0)
    assert [each.arrival.start for each in found] == [0, second][-kept:]
