"""Coded bursts in floating point, from the header's name to the bytes that come back."""

import zlib
from itertools import product

import numpy as np
import pytest

from ofdm_im import CodedScheme
from ofdm_im.model.burst.scheme_field import name_scheme, named_scheme
from ofdm_im.model.channel import DelayProfile, Impairments
from ofdm_im.model.fec import spreading
from ofdm_im.model.fec.codes import LENGTHS, RATES
from ofdm_im.model.ofdm.layout import Layout
from ofdm_im.model.ofdm.modulator import burst
from ofdm_im.model.ofdm.rx.receiver import find_bursts
from ofdm_im.model.ofdm.transmission import Transmission
from support import ofdm_im

pytestmark = pytest.mark.filterwarnings("error")

LAYOUT = Layout()
SHAPED = CodedScheme(fec="3/4", order=64, family="shaped", n=48, scramble=True)


def delivered(scheme, layout, count, size, snr_db, **air):
    rng = np.random.default_rng(size)
    payloads = [rng.bytes(size) for _ in range(count)]
    noise = layout.fft * layout.scale**2 / 10 ** (snr_db / 10)
    air = Impairments(noise=noise, fft=layout.fft, cfo=0.4, clock_ppm=30, delay=0.3, **air)
    pieces = [air.apply(np.pad(burst(scheme, layout, data), 30), rng) for data in payloads]
    good = [each.data for each in find_bursts(pieces, fft=layout.fft, cp=layout.cp) if each.ok]
    assert set(good) <= set(payloads)
    return len(good)


def test_the_header_names_every_code_and_block():
    schemes = [
        CodedScheme(fec=rate, fec_length=length, order=order, n=4096, scramble=True)
        for rate, length, order in product(RATES, LENGTHS, (2, 4, 16, 64, 256))
    ]
    for subblocks, code in product((1, 2, 3, 243, 486), ("exact", "compact")):
        shared = {"order": 16, "family": "shaped", "code": code, "scramble": True}
        ks = {1, 972 // subblocks - 1}
        schemes += [CodedScheme(subblocks=subblocks, k=k, **shared) for k in ks]
    assert [named_scheme(name_scheme(scheme)) for scheme in schemes] == schemes


def test_spreading_parts_neighbours_and_loses_nothing():
    for n in (*range(1, 70), 192, 768, 4096):
        values = np.arange(2 * n).reshape(2, n)
        assert (spreading.gather(spreading.spread(values)) == values).all()
    quarters = np.bincount(spreading.subcarriers(768)[:81] // 192)  # one short word
    assert quarters.min() >= 18


def test_streamed_bursts_are_those_of_the_definition():
    data = np.random.default_rng(0).bytes(700)
    streamed = np.concatenate([*Transmission(LAYOUT).of_bytes(SHAPED, [data], 200, 7)])
    defined = [
        burst(
            SHAPED,
            LAYOUT,
            data[200 * i :][:200],
            transfer=7,
            number=i,
            last=i == 3,
            transfer_crc=zlib.crc32(data),
        )
        for i in range(4)
    ]
    assert np.allclose(streamed, np.concatenate(defined), atol=1e-6)


@pytest.mark.slow
def test_shaping_works_where_uniform_qam_of_the_same_rate_fails():
    uniform = CodedScheme(fec="2/3", order=64, n=48)
    assert delivered(SHAPED, LAYOUT, 12, 800, 13.8) >= 9
    assert delivered(uniform, LAYOUT, 12, 800, 13.8) <= 4


def test_a_deep_fade_across_a_wide_band_takes_no_word():
    """In order, a short word would lie whole in the echo's null."""
    scheme = CodedScheme(fec="1/2", fec_length=648, order=64, n=768)
    echo = DelayProfile(delays=(0, 2), powers_db=(0, 0), fading=False)
    assert delivered(scheme, Layout(n=768, fft=1024), 3, 800, 20, profile=echo) == 3


@pytest.mark.slow
def test_receive_needs_no_flags(tmp_path):
    sent, air, copy = (tmp_path / name for name in ("sent", "air.sigmf-meta", "copy"))
    sent.write_bytes(np.random.default_rng(0).bytes(5000))
    flags = "--fec", "5/6", "--family", "shaped", "-M", "256", "--plot", tmp_path / "sent.png"
    assert ofdm_im("transmit", sent, air, *flags).returncode == 0
    result = ofdm_im("receive", air, copy, "--plot", tmp_path / "heard.png")
    assert "shaped 256-QAM, LDPC 5/6 of 1944, k=88" in result.stderr
    assert copy.read_bytes() == sent.read_bytes()
