"""The default pace keeps up with the air. tests/hdl/fec holds the hardware to these times."""

from itertools import product

import pytest

from ofdm_im import CodedScheme
from ofdm_im.model.fec.codes import LENGTHS, RATES
from ofdm_im.model.fec.fixed_decoder import LayerBudget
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
