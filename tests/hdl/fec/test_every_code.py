"""The decoder against its model for all twelve codes, and every order of their bits."""

import numpy as np
import pytest

from ofdm_im import CodedScheme, ladder
from ofdm_im.cores.decoder import DecoderCore
from ofdm_im.model.fec.codes import RATES
from ofdm_im.model.fec.pace import pace_for
from ofdm_im.sim.compiled_bench import CompiledBench
from ofdm_im.sim.stimulus import Stalls
from support.decoder import clocks_to_spare, mixed_packets

pytestmark = pytest.mark.sweep

# Only the loader knows the order, and it does not know the rate. 2 is uniform, and the rest shaped.
ORDERS = {1944: (2, 16, 64, 256), 1296: (16, 64, 256, 2), 648: (16, 2, 256, 64)}


def check(core, places):
    rng = np.random.default_rng(core.code.data_bits)
    bench = CompiledBench(core.create(), optimise="-O1")
    beats = np.vstack((core.directed(), mixed_packets(core, rng, rng.permutation(places), 8)))
    for source, sink in ((0, 0), (0.4, 0.1), (0.1, 0.7)):
        stalls = Stalls.random(source, sink, int(rng.integers(1 << 30)))
        for limit in rng.integers(1, 3 * core.latency, 4):  # the next run begins with a reset
            core.check(bench, beats, stalls, limit=int(limit))
        assert core.check(bench, beats, stalls).first_mismatch is None
    for mcs in set(places):
        assert clocks_to_spare(core, bench, mcs, 12).min() >= 0


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("length", ORDERS)
def test_it_equals_its_model_and_keeps_its_time(length, rate):
    order = ORDERS[length][RATES.index(rate)]
    shaping = {"family": "shaped", "order": order} if order > 2 else {}
    check(DecoderCore(CodedScheme(fec=rate, fec_length=length, **shaping), pace=7.5), [0] * 6)


SHORT = [
    CodedScheme(fec="5/6", fec_length=648, order=256, family="shaped"),
    *(CodedScheme(fec=fec, fec_length=648, order=256) for fec in RATES[:3]),
    CodedScheme(order=64, family="shaped"),
]


@pytest.mark.parametrize(("schemes", "slots"), [(ladder(), 4), (SHORT, 8)], ids=["ladder", "short"])
def test_one_decoder_serves_a_list_at_the_receivers_pace(schemes, slots):
    core = DecoderCore(schemes, pace=[pace_for(each) for each in schemes])
    assert core.specimen.slots == slots
    check(core, range(len(schemes)))
