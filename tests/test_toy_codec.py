"""A codec of one's own needs four members, and no edit anywhere else."""

from math import erfc, sqrt
from types import SimpleNamespace

import numpy as np
import pytest

from ofdm_im import Codec, InputError
from ofdm_im.ber import Experiment
from ofdm_im.convert import WrongBytes, demap_file, map_file
from ofdm_im.model.waveform import Waveform
from support import assert_refused
from support.cli import run

PAYLOAD = np.random.default_rng(0).bytes(500)


class Twice(Codec):
    """Three bits a symbol, each sent twice: as ±1 on a low subcarrier, and as ±j on a high one."""

    n = 6
    bits_per_word = 3

    def map(self, bits):
        signs = 1.0 - 2 * np.pad(bits, (0, -len(bits) % 3)).reshape(-1, 3)
        return np.hstack((signs, 1j * signs))

    def detect(self, samples, gains=None, *, noise=None):
        matched = np.reshape(samples * np.conj(1 if gains is None else gains), (-1, 6))
        bits = matched[:, :3].real + matched[:, 3:].imag < 0
        return SimpleNamespace(bits=bits.ravel().astype(np.uint8), failed=np.zeros(len(bits), bool))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_bytes(PAYLOAD)
    return tmp_path


@pytest.mark.parametrize("name", ["x.ci16", "x.cu8", "x.npy", "x.csv", "x.sigmf"])
@pytest.mark.parametrize("fft", [None, 16])
def test_it_goes_through_every_kind_of_file(folder, name, fft):
    waveform = fft and Waveform(Twice(), fft=fft, cp=4, pilots=2)
    assert map_file("in", name, Twice(), waveform=waveform) == 8 * len(PAYLOAD)
    seen = demap_file(name, "out", Twice(), waveform=waveform, length=len(PAYLOAD))
    assert ((folder / "out").read_bytes(), seen.checked) == (PAYLOAD, name == "x.sigmf")


def test_its_scale_is_found_and_its_damage_is_placed(folder):
    map_file("in", "x.npy", Twice())
    samples = np.load("x.npy")
    np.save("x.npy", 0.03 * (samples + np.random.default_rng(1).normal(0, 0.05, samples.shape)))
    assert demap_file("x.npy", "out", Twice()).scale.gain == pytest.approx(0.03, rel=0.01)
    assert (folder / "out").read_bytes().startswith(PAYLOAD)
    samples[1000] = 0
    np.save("x.npy", samples)
    with pytest.raises(WrongBytes, match="symbol 1,000 at byte 375"):
        demap_file("x.npy", "out", Twice())


def test_a_width_too_narrow_for_it_is_refused():
    class Faint(Twice):
        def map(self, bits):
            return super().map(bits) / 1000

    with pytest.raises(InputError, match="too coarse for Faint"):
        map_file("in", "x.ci8", Faint())


def test_the_command_does_not_take_its_recording_for_another_scheme(capsys):
    map_file("in", "x.sigmf-meta", Twice())
    assert_refused(run(capsys, "demap", "x.sigmf-meta", "out"), "'Twice'", "demap_file")


def test_its_error_rate_is_that_of_bpsk():
    point = Experiment(Twice(), errors=2000).measure(4)
    assert point.ber == pytest.approx(erfc(sqrt(10**0.4)) / 2, rel=0.1)
