"""Kernels give the same answers in Python and compiled, and short work never loads the compiler."""

import subprocess
import sys

import numpy as np
import pytest

from ofdm_im import CodedScheme, Scheme, receive, transmit
from ofdm_im.model import compiled
from ofdm_im.model.channel import Impairments
from ofdm_im.model.channel.flat import gaussian

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def both_ways(monkeypatch):
    """Python also checks every index, which compiled code does not."""

    def results(work):
        for patience in np.inf, -1:
            monkeypatch.setattr(compiled, "_PATIENCE", patience)
            yield work()

    monkeypatch.setattr(compiled, "_spent", 0)
    return results


@pytest.mark.parametrize(
    ("fields", "noise"),
    [
        ({"order": 64, "fec": "3/4", "family": "shaped"}, 0.048),
        ({"order": 2, "fec": "1/2", "fec_length": 648}, 1.4),
        ({"order": 256, "fec": "5/6", "fec_length": 1296}, 1e-30),
    ],
)
def test_likelihoods_and_decoding_agree_to_the_bit(both_ways, fields, noise):
    scheme, rng = CodedScheme(**fields), np.random.default_rng(1)
    sent = scheme.map(rng.integers(0, 2, 4 * scheme.bits_per_word))
    heard = sent + gaussian(rng, sent.shape, noise)

    def work():
        llr = scheme.likelihoods(heard, noise=noise)
        found = scheme.ldpc.decode(llr)
        return llr, found.words, found.iterations

    assert all(map(np.array_equal, *both_ways(work)))


@pytest.mark.parametrize(
    ("n", "k", "code"),
    [(64, 32, "exact"), (130, 3, "exact"), (200, 120, "exact"), (648, 143, "compact")],
)
def test_the_walks_agree_on_legal_patterns_and_others(both_ways, n, k, code):
    code, rng = Scheme(n=n, k=k, code=code).index_code, np.random.default_rng(n)
    rows = rng.integers(0, 2, (6, code.index_bits), np.uint8)
    rows[0], rows[1] = 0, 1

    def work():
        masks = code.select(rows)
        return masks, *code.identify(np.vstack((masks, masks[:, ::-1])))

    assert all(map(np.array_equal, *both_ways(work)))


def test_the_receiver_agrees_but_for_rounding(both_ways):
    air = Impairments(cfo=0.3, clock_ppm=80, noise=1e-4)
    heard = air.apply(np.pad(transmit(bytes(range(100))), 50), np.random.default_rng(1))
    plain, quick = both_ways(lambda: receive(heard).bursts[0])
    assert plain.data == quick.data == bytes(range(100))
    for key in "start", "cfo", "clock_ppm", "snr_db":
        assert getattr(plain, key) == pytest.approx(getattr(quick, key), rel=1e-3)


@pytest.mark.slow
def test_only_long_work_loads_the_compiler(tmp_path):
    (tmp_path / "short").write_bytes(bytes(200))
    (tmp_path / "long").write_bytes(bytes(200_000))
    coded = "-M 64 --fec 3/4 --family shaped"
    lines = [f"info {coded}", "sim --symbols 10", f"transmit short a.ci16 {coded}"]
    lines += ["receive a.ci16 got", f"transmit long a.ci16 {coded}"]
    program = (
        "import sys; from ofdm_im.cli import main\n"
        f"print([main(line.split()) or 'numba' in sys.modules for line in {lines}])"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert printed.splitlines()[-1] == str([False] * 4 + [True])
