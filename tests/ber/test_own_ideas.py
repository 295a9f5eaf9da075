"""A user's own scheme, measured as ours are."""

from types import SimpleNamespace

import numpy as np
import pytest

from ofdm_im import Codec, InputError
from ofdm_im.ber import BurstExperiment, Channel, Experiment, theory


class Repeat(Codec):
    """BPSK, with each bit on three subcarriers."""

    n, bits_per_word = 12, 4

    def map(self, bits):
        return (2.0 * np.asarray(bits) - 1).repeat(3).reshape(-1, self.n) + 0j

    def detect(self, samples, gains=None, *, noise=None):
        matched = samples if gains is None else samples * gains.conj()
        bits = matched.real.reshape(-1, 3).sum(axis=1) > 0
        return SimpleNamespace(bits=bits, failed=np.zeros(len(samples), bool))


def test_a_codec_of_four_members_meets_theory():
    experiment = Experiment(Repeat(), errors=3000)
    row = experiment.record(experiment.measure(4))
    assert row["ber"] == pytest.approx(theory.classic_bpsk(Channel(), 4), rel=0.06)
    assert (row["n"], row["index_ber"], row["bits_per_subcarrier"]) == (12, None, 1 / 3)
    assert row["curve"].startswith("Repeat")


def test_what_needs_a_built_in_scheme_says_so():
    with pytest.raises(InputError, match="must be ml"):
        Experiment(Repeat(), detector="fixed")
    with pytest.raises(InputError, match="with Experiment"):
        BurstExperiment(Repeat())
