"""The coded receiver, built once for a list of schemes."""

from dataclasses import replace

import numpy as np
import pytest

from ofdm_im import CodedScheme, Scheme, ladder
from ofdm_im.cores.receiver import ReceiverCore
from ofdm_im.hdl import Receiver
from ofdm_im.model.channel import DelayProfile
from ofdm_im.model.ofdm.fixed_rx import words
from ofdm_im.model.ofdm.modulator import burst
from ofdm_im.sim.beats import decode
from ofdm_im.sim.stimulus import Stalls
from support import refused
from support.receivers import TappedBench, captured, emitted, paced, packets

QPSK = CodedScheme(n=48, order=4, fec="1/2", fec_length=648)
SHAPED = CodedScheme(n=48, order=64, fec="3/4", family="shaped")
DENSE = CodedScheme(n=48, order=256, fec="5/6", fec_length=648)
BPSK = CodedScheme(n=48, order=2, fec="1/2", fec_length=648)
ALL_MASK = CodedScheme(n=48, order=16, fec="1/2", family="shaped", k=186)
CORE = ReceiverCore([QPSK, SHAPED, DENSE, replace(SHAPED, k=100), BPSK, ALL_MASK], burst_bytes=1500)
CLOCKS, ECHO = CORE.clocks_per_sample, DelayProfile([0, 3], [0, -10], fading=False)


@pytest.fixture(scope="module")
def bench():
    core = CORE.create()
    llr = core._back._llr.o
    status = {name: getattr(core, name) for name in ("dropped", "agc_hold", "carrier")}
    return TappedBench(core, llr=llr.p.llr, taken=llr.valid & llr.ready, **status)


def sent(scheme, data, **fields):
    return burst(scheme, CORE.layout, data, **fields)


def spoilt(signal):
    """Noise as strong as the signal, behind the header."""
    noise = np.random.default_rng(1).standard_normal(len(signal))
    return signal + (np.arange(len(signal)) >= 900) * signal.std() * noise


@pytest.mark.slow
@pytest.mark.parametrize("snr_db", [8, 17, 35])
def test_every_llr_and_every_packet_is_the_models(bench, monkeypatch, snr_db):
    """The decoder would hide a few wrong LLRs from a check of the bytes."""
    rng = np.random.default_rng(snr_db)
    bursts = [(mcs, rng.bytes(rng.integers(200))) for mcs in rng.permutation(10) % 5]
    signal = np.concatenate([sent(CORE.schemes[mcs], data) for mcs, data in bursts])
    beats = captured(CORE, signal, snr_db, profile=ECHO, cfo=-0.6, clock_ppm=40, delay=9.3)
    given = emitted(CORE, bench, beats, 0.1)
    assert decode(CORE.gives, given, "mcs")[decode(CORE.gives, given, "last") == 1].tolist() == [
        mcs for mcs, _ in bursts
    ]
    right = [data == got for (_, data), (_, got) in zip(bursts, packets(CORE, given), strict=True)]
    assert sum(right) == {8: 4, 17: 8, 35: 10}[snr_db]

    wanted, true = [], words.in_word_order
    monkeypatch.setattr(words, "in_word_order", lambda s, r: wanted.append(r.ravel()) or true(s, r))
    CORE.expected(beats)
    llrs = bench["llr"][bench["taken"] == 1]
    for (mcs, _), ratios in zip(bursts, wanted, strict=True):
        assert np.array_equal(llrs[: len(ratios)], ratios)
        llrs = llrs[len(ratios) + CORE.schemes[mcs].bits_per_point :]  # and the closing value


@pytest.mark.slow
def test_a_word_that_is_all_mask_ends_its_packet_only_with_its_last_digit(bench):
    bursts = [(ALL_MASK, bytes(range(76))), (SHAPED, b"next"), (ALL_MASK, bytes(range(150)))]
    signal = np.concatenate([sent(*each) for each in bursts])
    found = packets(CORE, emitted(CORE, bench, captured(CORE, signal, 30)))
    assert found == [(None, data) for _, data in bursts]


@pytest.mark.slow
def test_bad_bursts_cost_the_next_nothing_nor_does_a_reset(bench):
    good = sent(SHAPED, b"good")
    # The right header on a word whose mask has another weight.
    wrong_weight = np.r_[good[:880], sent(CORE.schemes[3], b"good")[880:]]
    bad = [spoilt(sent(SHAPED, bytes(1500))), *[spoilt(sent(DENSE, b""))] * 4, wrong_weight]
    bad += [sent(replace(SHAPED, k=99), b""), sent(DENSE, bytes(1501))]
    cut = [sent(DENSE, bytes(200))[:length] for length in (361, 873, 960, 1033)]
    signal = np.concatenate([*bad, good, *(part for each in cut for part in (each, good))])
    beats = captured(CORE, signal, 35)
    found = packets(CORE, emitted(CORE, bench, beats))
    assert [problem for problem, _ in found[:8]] == ["word"] * 6 + ["scheme"] * 2
    assert [data for problem, data in found if problem is None] == [b"good"] * 5
    for clocks in (2500, 5000, 9000):
        CORE.check(bench, beats, Stalls.random(), limit=clocks)
        assert packets(CORE, emitted(CORE, bench, captured(CORE, good, 30))) == [(None, b"good")]


@pytest.mark.slow
@pytest.mark.parametrize("clocks", [1, 2, 3])
def test_samples_that_come_too_fast_cost_whole_bursts_which_are_flagged_or_counted(bench, clocks):
    rng = np.random.default_rng(clocks)
    payloads = [rng.bytes(size) for size in (1500, 1500, 1500, *[9] * 6)]
    signal = np.concatenate([*(sent(SHAPED, data) for data in payloads), np.zeros(3000)])
    beats = captured(CORE, np.r_[signal, sent(QPSK, b"later")], 30)
    gaps = np.where(np.arange(len(beats)) < len(signal) - 2000, clocks, CLOCKS)
    bench.start(beats, Stalls(np.isin(np.arange(gaps.sum() + 1), gaps.cumsum()), np.ones(1, bool)))
    trace = bench.run(gaps.sum() + 5000)
    found = packets(CORE, trace.payload[trace.valid])
    assert len(found) + bench["dropped"][-1] == len(payloads) + 1
    assert "overrun" in dict(found) and found[-1] == (None, b"later")
    assert {data for problem, data in found[:-1] if problem is None} < set(payloads)


@pytest.mark.slow
def test_a_short_burst_is_delivered_within_1200_samples(bench):
    signal = sent(QPSK, bytes(14))
    trace = paced(bench, captured(CORE, np.r_[signal, np.zeros(2000)], 3), CLOCKS, 0)
    assert packets(CORE, trace.payload[trace.valid]) == [(None, bytes(14))]
    assert np.flatnonzero(trace.valid)[-1] / CLOCKS - len(signal) < 1200


@pytest.mark.slow
@pytest.mark.parametrize(("scheme", "size"), [(SHAPED, 1000), (QPSK, 200), (DENSE, 0)])
def test_the_gain_is_held_from_the_short_training_to_the_bursts_end(bench, scheme, size):
    signal = sent(scheme, bytes(size))
    paced(bench, captured(CORE, np.r_[np.zeros(500), signal, np.zeros(2000)], 20), CLOCKS, 0)
    rise, fall = np.flatnonzero(np.diff(bench["agc_hold"])) / CLOCKS - 500
    assert 64 < rise < 90 and len(signal) <= fall <= max(len(signal) + 8, 1500)
    assert (bench["carrier"] >= np.roll(bench["agc_hold"], 1)).all()


@pytest.mark.slow
def test_a_tone_is_a_carrier_but_lets_the_gain_move(bench):
    paced(bench, captured(CORE, 0.2 * np.exp(0.4321j * np.arange(2000)), 30), CLOCKS, 0)
    assert bench["carrier"][1900 * CLOCKS] and not bench["agc_hold"][1900 * CLOCKS]


def test_it_declares_the_clocks_that_its_decoder_needs():
    core = ReceiverCore(SHAPED)
    assert (core.clocks_per_sample, core.specimen.multipliers) == (4, 19)
    assert core.bits_per_clock == pytest.approx(1298 / 324 * 48 / (80 * 4))
    assert Receiver(SHAPED, pace=9.5).clocks_per_sample == 5


@pytest.mark.slow
def test_the_whole_ladder_takes_five_clocks_a_sample():
    assert Receiver(ladder()).clocks_per_sample == 5


@pytest.mark.parametrize(
    ("scheme", "flags", "cause"),
    [
        (DENSE, {"raw": 3}, "--fec"),
        (replace(SHAPED, fec="5/6", k=647, code="exact"), {}, "lower -k"),
        (Scheme(n=48), {"pace": 8}, "--fec"),
        (Scheme(n=48, family="iq", order=256), {}, "lower -M"),
        (SHAPED, {"clocks_per_sample": 3}, "--clocks-per-sample 4"),
        ([SHAPED, Scheme(n=48)], {}, "place 1"),
    ],
    ids=["raw", "k", "pace", "bytes", "clock", "list"],
)
def test_refusals(scheme, flags, cause):
    with refused(cause):
        Receiver(scheme, **flags)
