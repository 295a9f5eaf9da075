"""The default pace keeps up with the air. tests/hdl/fec holds the hardware to these times."""

from itertools import product

import numpy as np
import pytest

from ofdm_im import CodedScheme
from ofdm_im.model.channel.flat import gaussian
from ofdm_im.model.fec.codes import LENGTHS, RATES
from ofdm_im.model.fec.fixed_decoder import LayerBudget, decode_fixed
from ofdm_im.model.fec.fixed_soft import fixed_likelihoods
from ofdm_im.model.fec.pace import pace_for
from ofdm_im.model.fec.schedule import schedule_for


def clocks_a_sample(scheme, more_layers=0):
    layers = LayerBudget.of(scheme.ldpc, 20, pace_for(scheme)).pace + more_layers
    samples = scheme.subcarriers_per_word * 80 / 48
    return schedule_for(scheme.ldpc).clocks_per_word(layers) / samples


@pytest.mark.parametrize("length", LENGTHS)
def test_every_setting_fits_five_clocks_a_sample_and_wastes_no_layer(length):
    for fec, order in product(RATES, (2, 4, 16, 64, 256)):
        scheme = CodedScheme(fec=fec, fec_length=length, order=order)
        assert clocks_a_sample(scheme) <= 5
        limit = 4 if clocks_a_sample(scheme) <= 4 else 5
        assert pace_for(scheme) == 20 or clocks_a_sample(scheme, 1) > limit


def test_the_usual_settings_fit_four():
    for fec, order in product(RATES[1:], (2, 4, 16, 64)):
        assert clocks_a_sample(CodedScheme(fec=fec, order=order)) <= 4
    assert clocks_a_sample(CodedScheme(fec="1/2", order=4)) <= 4


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("order", "fec", "family", "length", "esn0_db"),
    [
        (16, "1/2", "uniform", 648, 7.5),
        (64, "2/3", "shaped", 648, 12.9),
        (256, "3/4", "shaped", 648, 19.0),
        (256, "5/6", "shaped", 648, 20.85),
        (64, "2/3", "shaped", 1944, 12.1),
        (64, "3/4", "shaped", 1944, 13.55),
        (256, "3/4", "shaped", 1944, 18.15),
    ],
)
@pytest.mark.parametrize("burst_bytes", [640, 1500])
def test_the_pace_costs_under_a_tenth_of_a_db(order, fec, family, length, esn0_db, burst_bytes):
    """Where a tenth or more of the bursts are lost, on the same noise."""
    scheme = CodedScheme(order=order, fec=fec, family=family, fec_length=length)
    rng, each = np.random.default_rng(1), scheme.words_for(8 * burst_bytes)
    sent = scheme.modulate(scheme.encode(rng.integers(0, 2, 300 * each * scheme.bits_per_word)))
    noise, starts = gaussian(rng, sent.shape, 1), np.arange(len(sent)) % each == 0

    def lost(db, pace):
        llr = fixed_likelihoods(scheme, sent + noise / 10 ** (db / 20), noise=10 ** (-db / 10))
        ok = decode_fixed(scheme.ldpc, llr, pace=pace, starts=starts).ok
        return 1 - ok.reshape(-1, each).all(axis=1).mean()

    assert lost(esn0_db + 0.1, pace_for(scheme)) < lost(esn0_db, None)
