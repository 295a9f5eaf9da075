"""The host against devices that are not a working board."""

import itertools
import os

import pytest

from ofdm_im import Scheme, ToolError
from ofdm_im.hdl.host.link.identity import Identity
from ofdm_im.hdl.im.design import Design
from ofdm_im.link.connection import Connection
from ofdm_im.link.port import SerialPort
from ofdm_im.link.remote import RemoteBoard
from ofdm_im.model.link_frames import Command, Deframer, frame


class Device:
    """`answer(request body)` gives the pieces that arrive, each a twentieth of a second apart."""

    name = "PORT"

    def __init__(self, answer):
        self.answer, self.pieces, self.seconds = answer, iter(()), 0

    def send(self, data):
        self.pieces = iter(self.answer(*Deframer().feed(data)))

    def receive(self):
        self.seconds += 0.05
        return next(self.pieces, b"")

    def connection(self):
        return Connection(self, 115_200, clock=lambda: self.seconds)


def reply(request, payload=b"", start=b"\x01\x80"):
    return frame(start + request[2:6] + payload)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda request: [], "no answer on PORT"),
        (lambda request: itertools.repeat(b"$GPGGA,1~\r\n"), "no sound answer"),
        (lambda request: itertools.repeat(frame(b"\x01\x80stale!")), "no sound answer"),
        (
            lambda request: itertools.chain([reply(request)[:-5]], itertools.repeat(b"0" * 64)),
            "sound",
        ),
        (lambda request: [frame(request)], "echoes"),
        (lambda request: [reply(request, start=b"\x02\x81")], "version 2"),
        (lambda request: [reply(request, start=b"\x01\x82")], "refuses the self_test"),
    ],
)
def test_a_wrong_device_gets_a_clear_error_within_seconds(answer, message):
    device = Device(answer)
    with pytest.raises(ToolError, match=message):
        device.connection().ask(Command.SELF_TEST, longest=5)
    assert device.seconds < 5


def test_a_long_answer_may_take_longer_than_the_patience():
    def trickle(request):
        whole = reply(request, bytes(200))
        return [whole[at : at + 4] for at in range(0, len(whole), 4)]

    connection = Device(trickle).connection()
    assert connection.ask(Command.MAP, b"x", longest=200) == bytes(200)
    assert connection.retries == 0


@pytest.mark.parametrize(("size", "message"), [(32, "disagrees .* symbol 0"), (31, "31 bytes")])
def test_wrong_samples_in_a_sound_frame_are_refused(size, message):
    identity = Identity(Design(Scheme(n=8, k=8)), "hx8k", 1, False, 501).encode()
    device = Device(lambda request: [reply(request, bytes(size) if request[1] else identity)])
    board = RemoteBoard(device.connection())
    with pytest.raises(ToolError, match=message):
        list(board.map(b"\xa5"))


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_an_unplugged_port_and_a_busy_one_are_named():
    board_end, host_end = os.openpty()
    port = SerialPort(os.ttyname(host_end), 115_200)
    with pytest.raises(ToolError, match="another program is using it"):
        SerialPort(port.name, 115_200)
    os.close(host_end)
    os.close(board_end)
    with pytest.raises(ToolError, match=r"lost .* check the cable"):
        Connection(port, 115_200).ask(Command.IDENTIFY, longest=100)
    port.close()
