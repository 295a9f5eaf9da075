import runpy

import numpy as np
import pytest

from ofdm_im import CodedScheme, InputError, Scheme
from ofdm_im.model.ofdm import modulator
from ofdm_im.model.ofdm.layout import Layout
from support import ROOT

pytestmark = pytest.mark.slow

EXAMPLE = ROOT / "examples" / "dac.py"
SCHEME = Scheme(n=48, order=4)
CODED = CodedScheme(n=48, order=64, fec="2/3")


def play(scheme=SCHEME, **clocks):
    example = runpy.run_path(str(EXAMPLE))
    return example["play"](example["Radio"](scheme), b"hello", **clocks)


@pytest.mark.parametrize(("scheme", "core_mhz"), [(SCHEME, 20.01), (CODED, 40.01), (CODED, None)])
def test_the_dac_gets_the_whole_burst_from_a_clock_barely_faster(scheme, core_mhz):
    codes, underrun = play(scheme, core_mhz=core_mhz)
    expected = modulator.burst(scheme, Layout(), b"hello") * 2048
    assert not underrun
    assert np.abs((codes - 2048) @ [1, 1j] - expected).max() < 1


@pytest.mark.parametrize(("scheme", "core_mhz"), [(SCHEME, 19), (CODED, 20.5)])
def test_a_slow_core_clock_is_refused(scheme, core_mhz):
    with pytest.raises(InputError, match="or more"):
        play(scheme, core_mhz=core_mhz)
