"""The ladder: its frozen places, what it gains over Wi-Fi's steps, and the choice of a place."""

import hashlib
import json
import zlib
from functools import cache

import numpy as np
import pytest

from ofdm_im import CodedScheme, InputError, choose_mcs, ladder
from ofdm_im.ber import Experiment
from ofdm_im.model.burst.scheme_field import name_scheme
from ofdm_im.model.channel.flat import gaussian
from ofdm_im.model.fec.fixed_decoder import decode_fixed
from ofdm_im.model.fec.fixed_soft import fixed_likelihoods
from ofdm_im.model.fec.ladder import LADDER, Mcs
from ofdm_im.model.fec.pace import pace_for
from ofdm_im.model.ofdm import modulator
from ofdm_im.model.ofdm.layout import Layout
from support import ROOT, burst_spec
from support.cli import run

VECTORS = json.loads((ROOT / "docs" / "formats" / "ladder-vectors.json").read_text())
PAYLOAD = VECTORS["payload"].encode()

# Uniform QAM that the ladder leaves out. A sweep measures these too.
RIVALS = (
    Mcs(16, "2/3", None, 9.4, 12.6),
    Mcs(16, "3/4", None, 10.6, 14.6),
    Mcs(64, "1/2", None, 11.4, 13.7),
    Mcs(64, "2/3", None, 14.3, 17.5),
    Mcs(64, "3/4", None, 15.9, 19.6),
    Mcs(64, "5/6", None, 17.6, 22.3),
    Mcs(256, "2/3", None, 19.2, 22.3),
)
UNIFORM = {(m.order, m.fec): m for m in LADDER + RIVALS if m.k is None and m.fec_length == 1944}
WIFI_RATES = {4: "1/2 3/4", 16: "1/2 3/4", 64: "2/3 3/4 5/6", 256: "3/4 5/6"}
WIFI = [UNIFORM[order, fec] for order, rates in WIFI_RATES.items() for fec in rates.split()]


def rate(mcs):
    return mcs.scheme().bits_per_subcarrier


def mean_rate(steps, threshold):
    """Of the fastest step that works, over 1.5 to 23 dB."""
    snrs = np.linspace(1.5, 23, 2151)
    return np.max([rate(mcs) * (threshold(mcs) <= snrs) for mcs in steps], axis=0).mean()


def digest(samples):
    integers = np.rint(np.array(samples).view(float) * 2**15).astype("<i2")
    return hashlib.sha256(integers.tobytes()).hexdigest()


def test_no_place_has_moved(capsys):
    rows = json.loads(run(capsys, "info", "--recommended", "--json").stdout)["schemes"]
    for scheme, row, frozen in zip(ladder(), rows, VECTORS["places"], strict=True):
        samples = modulator.burst(scheme, Layout(), PAYLOAD, transfer_crc=zlib.crc32(PAYLOAD))
        found = row["flags"], f"{name_scheme(scheme):010x}", digest(samples)
        assert found == (frozen["flags"], frozen["scheme_field"], frozen["sha256"])


@pytest.mark.parametrize("place", [1, 7, 24, 40])
def test_the_manual_gives_the_frozen_bursts(place):
    stored = ladder()[place].stored()
    samples = burst_spec.burst(stored, 64, 16, PAYLOAD, 0, 0, True, zlib.crc32(PAYLOAD))
    assert digest(samples) == VECTORS["places"][place]["sha256"]


def test_it_spans_the_rates_with_two_precisions_of_the_compact_code():
    rates, shaped = [rate(mcs) for mcs in LADDER], [each for each in ladder() if each.shaped]
    assert rates == sorted(rates) and (rates[0], rates[-1]) == (0.5, pytest.approx(20 / 3))
    assert {each.selector_scheme.index_code.weights.precision for each in shaped} == {12, 13}
    assert {each.n for each in ladder(n=96)} == {96}


def test_it_carries_an_eighth_more_than_wifis_steps():
    ours, theirs = (mean_rate(steps, lambda mcs: mcs.esn0_db) for steps in (LADDER, WIFI))
    assert len(WIFI) == 9 and ours / theirs > 1.125


@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
def test_the_choice_is_never_slower_than_uniform_qam(channel):
    for uniform in UNIFORM.values():
        snr = uniform.threshold(channel)
        chosen = LADDER[choose_mcs(snr + 2, channel, margin_db=2)]
        assert chosen.threshold(channel) <= snr and rate(chosen) >= rate(uniform)
        assert chosen.is_recommended(channel)


def test_the_choice_keeps_a_margin_and_has_ends():
    shaped = CodedScheme(n=48, order=64, fec="3/4", family="shaped")
    assert ladder()[choose_mcs(14.7)] == shaped != ladder()[choose_mcs(14.5)]
    assert (choose_mcs(-20), choose_mcs(0), choose_mcs(60, "rayleigh")) == (0, 0, len(LADDER) - 1)
    for arguments in ((float("nan"),), ("high",), (10, "fading")):
        with pytest.raises(InputError):
            choose_mcs(*arguments)


def test_info_recommends_no_loser_and_describes_each_place(capsys):
    rows = json.loads(run(capsys, "info", "--recommended", "--json").stdout)["schemes"]
    lines = run(capsys, "info", "--recommended").stdout.splitlines()[-len(rows) :]
    for row, line in zip(rows, lines, strict=True):
        bits, faded, flags = row["bits_per_subcarrier"], row["esn0_rayleigh_db"], row.pop("flags")
        loses = any(rate(m) >= bits and m.esn0_rayleigh_db < faded for m in LADDER + RIVALS)
        assert ("rayleigh" in row["recommended_in"]) != loses
        assert line.endswith(f"({faded:.1f})  {flags}" if loses else f" {faded:.1f}   {flags}")
        assert json.loads(run(capsys, "info", "--json", *flags.split()).stdout) == row


@pytest.mark.sweep
@pytest.mark.parametrize("mcs", LADDER + RIVALS, ids=lambda mcs: str(mcs.scheme()))
@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
def test_a_setting_needs_what_info_says(mcs, channel):
    found = Experiment(mcs.scheme(), channel).threshold(0.02)
    print(f"\n{mcs.scheme()}; {channel}: {found:.2f} dB")
    assert found == pytest.approx(mcs.threshold(channel), abs=0.15)


@cache
def paced_threshold(mcs):
    """In white noise through the hardware's LLRs and decoder, with bursts of 1,500 bytes."""
    scheme, rng = mcs.scheme(), np.random.default_rng(1)
    each = scheme.words_for(8 * 1500)
    count = 3000 // each * each
    sent = scheme.modulate(scheme.encode(rng.integers(0, 2, count * scheme.bits_per_word)))
    starts = np.arange(count) % each == 0

    @cache
    def excess(step):
        noise = 10 ** (-(mcs.esn0_db + step / 8) / 10)
        llr = fixed_likelihoods(scheme, sent + gaussian(rng, sent.shape, noise), noise=noise)
        found = decode_fixed(scheme.ldpc, llr, pace=pace_for(scheme), starts=starts)
        return np.log((~found.ok).mean() / 0.02)

    step = 0
    while excess(step) < 0 or excess(step + 1) >= 0:
        step += 1 if excess(step) >= 0 else -1
    found = mcs.esn0_db + (step + excess(step) / (excess(step) - excess(step + 1))) / 8
    print(f"\n{scheme}: {found:.2f} dB")
    return found


@pytest.mark.sweep
def test_the_hardware_keeps_the_gain_over_wifis_steps():
    steps = [mcs for mcs in LADDER if mcs.is_recommended("awgn")]
    ours, theirs = (mean_rate(each, paced_threshold) for each in (steps, WIFI))
    print(f"\n{ours:.3f} bits against {theirs:.3f}: {ours / theirs:.3f} times")
    assert ours / theirs > 1.12
