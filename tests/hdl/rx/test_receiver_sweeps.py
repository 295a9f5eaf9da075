"""Long runs of the hardware receiver, each of whose beats is compared with its model."""

import numpy as np
import pytest

import ofdm_im
from ofdm_im import CodedScheme, Scheme
from ofdm_im.cores.receiver import ReceiverCore
from ofdm_im.model.channel import DelayProfile
from ofdm_im.model.fec.ladder import LADDER
from ofdm_im.model.ofdm.modulator import burst
from ofdm_im.sim.beats import decode
from ofdm_im.sim.compiled_bench import CompiledBench
from support.receivers import captured, emitted, packets

pytestmark = pytest.mark.sweep
ECHOES = DelayProfile([0, 2, 5], [0, -6, -10], fading=False)
SHAPED = {"order": 64, "fec": "3/4", "family": "shaped"}


@pytest.mark.parametrize(
    ("scheme", "flags"),
    [
        (Scheme(n=96, order=16, subblocks=4, interleaved=True), {"fft": 128, "width": 12}),
        (Scheme(n=192, order=64), {"fft": 256, "cp": 16}),
        (Scheme(n=58, k=58, order=256), {"cp": 0, "width": 18}),
        (Scheme(n=12, subblocks=3), {"cp": 64, "burst_bytes": 100, "multipliers": 0}),
        (Scheme(n=384, code="compact"), {"fft": 512}),
        (Scheme(n=48, order=16), {"clocks_per_sample": 2, "cp": 1}),
        (CodedScheme(n=48, **SHAPED), {}),
        (CodedScheme(n=53, order=2, fec="2/3", fec_length=1296), {"cp": 4}),
        (CodedScheme(n=200, **SHAPED), {"fft": 256, "multipliers": 0}),
    ],
    ids=str,
)
def test_bursts_without_gaps_at_any_size(scheme, flags):
    core, rng = ReceiverCore(scheme, **flags), np.random.default_rng(1)
    bench = CompiledBench(core.create(), optimise="-O1")
    sent = [rng.bytes(size) for size in (core.burst_bytes, *rng.integers(0, 100, 24))]
    signal = np.concatenate([burst(core.scheme, core.layout, data) for data in sent])
    for stall in (0, 0.2):
        given = emitted(core, bench, captured(core, signal, 45, cfo=0.6), stall)
        assert packets(core, given) == [(None, data) for data in sent]
    for snr_db in (6, 16):
        emitted(core, bench, captured(core, signal, snr_db, profile=ECHOES, delay=7.5))
    emitted(core, bench, core.directed(), 0.05)


def test_one_receiver_follows_the_whole_ladder_in_any_order():
    core, rng = ReceiverCore(ofdm_im.ladder()), np.random.default_rng(2)
    order = rng.permutation(2 * len(core.schemes)) % len(core.schemes)
    sent = [rng.bytes(rng.integers(1, 700)) for _ in order]
    pairs = zip(sent, order, strict=True)
    signal = np.concatenate([ofdm_im.transmit(data, core.schemes[mcs]) for data, mcs in pairs])
    bench, offsets = CompiledBench(core.create(), optimise="-O1"), {"cfo": 0.6, "clock_ppm": 40}
    beats = captured(core, signal, 30, profile=ECHOES, delay=20.3, **offsets)
    assert packets(core, emitted(core, bench, beats)) == [(None, data) for data in sent]
    found = packets(core, emitted(core, bench, captured(core, signal, 12, **offsets)))
    assert all(each == (None, data) or not each[1] for each, data in zip(found, sent, strict=True))


def test_at_its_threshold_each_setting_fares_as_in_a_core_of_its_own():
    whole, rng, lost = ReceiverCore(ofdm_im.ladder()), np.random.default_rng(3), 0
    for scheme, mcs in zip(whole.schemes, LADDER, strict=True):
        signal = np.concatenate([burst(scheme, whole.layout, rng.bytes(300)) for _ in range(6)])
        samples = decode(whole.takes, captured(whole, signal, mcs.esn0_db, cfo=0.6), "samples")
        alone = [(each.problem, each.data) for each in ReceiverCore(scheme).model(samples)]
        assert [(each.problem, each.data) for each in whole.model(samples)] == alone
        lost += 6 - sum(problem is None for problem, _ in alone)
    assert 20 < lost < 200
