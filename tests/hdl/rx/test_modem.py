"""The modem at its serial pins."""

import pytest

from ofdm_im import Scheme
from ofdm_im.cores.receiver import ReceiverCore
from ofdm_im.hdl.host.echo import Modem
from ofdm_im.sim.link.line import Line
from ofdm_im.sim.link.pins import PythonPins
from support import assert_refused
from support.cli import run


def test_both_ends_fit_the_multipliers_of_a_25f():
    _, receiver = ReceiverCore(Scheme(n=48)).with_transmitter()
    assert receiver.multipliers == 19 and receiver.burst_bytes == 1500


def test_the_ladder_is_refused_at_once_on_a_25f(capsys, tmp_path):
    flags = ("--mcs", "ladder", "--board", "ulx3s-25f", "--out", tmp_path)
    assert_refused(run(capsys, "build", "--top", "modem", *flags), "ulx3s-45f")


@pytest.mark.slow
def test_bytes_come_back_through_bursts():
    ends = ReceiverCore(Scheme(n=48, k=48, order=16), burst_bytes=4).with_transmitter()
    line, data = Line(PythonPins(Modem(*ends, clocks_per_bit=4)), 4), b"\0\xffmod"
    assert line.drive(line.idle(1) + line.levels(data) + line.idle(20)) == b""
    assert line.drive(line.idle(80)) == data  # which took two bursts
