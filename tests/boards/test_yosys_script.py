"""What the flow changes before Yosys reads a design."""

import re

import pytest

from ofdm_im import Scheme
from ofdm_im.boards.flow import steps
from ofdm_im.boards.flow.yosys_script import tell_elements_from_bits
from ofdm_im.boards.top.harness import CoreOnly
from ofdm_im.cores.demapper import DemapperCore


def test_an_element_is_renamed_and_a_selection_is_not():
    line = r"connect \x[12].y[0] [3] \x [7:4]"
    assert tell_elements_from_bits(line) == r"connect \x<12>.y<0> [3] \x [7:4]"


@pytest.mark.slow
@pytest.mark.parametrize("lanes", [2, pytest.param(64, marks=pytest.mark.sweep)])
def test_no_wire_has_the_name_of_anothers_bit(lanes, tmp_path):
    """Whether ABC9 meets such a pair depends on the wires' order. With 64 lanes it does."""
    core = DemapperCore(Scheme(n=max(4, lanes)), lanes=lanes)
    steps.synthesise(CoreOnly(core), "ulx3s-25f", tmp_path)
    names = set(re.findall(r"^ *wire .* (\S+)$", (tmp_path / "top.il").read_text(), re.MULTILINE))
    assert any(name.endswith("samples<1>") for name in names)
    assert [n for n in names if (bit := re.fullmatch(r"(.*)\[\d+\]", n)) and bit[1] in names] == []
