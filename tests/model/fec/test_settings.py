import zlib
from itertools import product
from math import comb

import pytest

from ofdm_im import CodedScheme
from ofdm_im.model.fec.codes import LENGTHS, RATES
from support import assert_refused
from support.cli import run


@pytest.mark.parametrize(
    ("order", "fec", "subblocks", "k"),
    [
        (16, "2/3", 1, 172),
        (16, "5/6", 1, 172),
        (64, "3/4", 1, 143),
        (64, "5/6", 1, 143),
        (64, "3/4", 6, 26),
        (256, "5/6", 1, 88),
    ],
)
def test_the_published_defaults(order, fec, subblocks, k):
    assert CodedScheme(order=order, fec=fec, family="shaped", subblocks=subblocks).k == k


@pytest.mark.slow
def test_every_shaped_scheme_has_a_default_that_never_changes():
    chosen = []
    for (place, order), length in product(enumerate((16, 64, 256)), LENGTHS):
        each = length // (order.bit_length() - 1)
        for fec, blocks in product(RATES[place:], range(1, each + 1)):
            if each % blocks == 0:
                fields = {"fec": fec, "fec_length": length, "order": order, "subblocks": blocks}
                k, n = CodedScheme(family="shaped", **fields).k, 2 * each // blocks
                assert k <= n // 2
                assert n < 8 or comb(n, k) ** 3 >= 4**n  # two thirds of a bit an axis, or more
                chosen.append(k)
    assert (len(chosen), zlib.crc32(str(chosen).encode())) == (319, 258493699)


def test_info_counts_a_word(capsys):
    flags = ["--fec", "3/4", "-M", 64, "--family", "shaped", "--subblocks", 6, "--code", "exact"]
    index = 6 * (comb(108, 26).bit_length() - 1)
    text = run(capsys, "info", *flags).stdout
    assert f"{index + 810} ({index} index, 810 data)" in text
    assert "26 outer axes of 108" in text
    assert "word errors" not in text  # which no one has measured for it
    assert_refused(run(capsys, "info", "--recommended", *flags), "no flag")
    assert_refused(run(capsys, "info", "--near", 4, "--fec", "1/2"), "--recommended")
