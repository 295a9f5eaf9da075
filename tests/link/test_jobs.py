"""Other people's sample files through a board, here one that answers from the model."""

import io
from types import SimpleNamespace

import numpy as np
import pytest

from ofdm_im import Scheme
from ofdm_im.convert import WrongBytes
from ofdm_im.link.jobs import demap_file
from ofdm_im.model.fixed_receiver import demap_fixed

SCHEME = Scheme(n=8, order=16, scramble=True)
PAYLOAD = np.random.default_rng(1).bytes(110)
PARTS = SCHEME.map(np.unpackbits(np.frombuffer(PAYLOAD, np.uint8))).view(np.float64)
BOARD = SimpleNamespace(
    identity=SimpleNamespace(design=SimpleNamespace(scheme=SCHEME, width=16)),
    demap=lambda samples, first: [(demap_fixed(SCHEME, samples)[0].ravel(), 0)],
)


@pytest.mark.parametrize(
    ("name", "values", "gain", "found"),
    [
        ("a.cf32", PARTS.astype("<f4"), None, 1),
        ("a.cf32", (PARTS / 100).astype("<f4"), None, 0.01),
        ("a.cf32", (PARTS / -100).astype("<f4"), -0.01, -0.01),
        ("a.ci8", np.rint(PARTS * 64).astype("i1"), None, 1),
    ],
)
def test_samples_reach_the_board_at_its_scale(tmp_path, name, values, gain, found):
    values.tofile(tmp_path / name)
    seen = demap_file(BOARD, str(tmp_path / name), stream := io.BytesIO(), gain=gain)
    assert (stream.getvalue(), seen.scale.gain) == (PAYLOAD, pytest.approx(found))


def test_samples_that_do_not_fit_give_no_bytes(tmp_path):
    (PARTS / (1 + (np.arange(40) == 30)[:, None])).astype("<f4").tofile(tmp_path / "a.cf32")
    with pytest.raises(WrongBytes, match="symbol 30"):
        demap_file(BOARD, str(tmp_path / "a.cf32"), stream := io.BytesIO())
    assert not stream.getvalue()
