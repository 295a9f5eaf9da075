"""Two modems at their pins: a UART each, and 8-bit real converters joined by a cable."""

import json
import random

import numpy as np
import pytest

from ofdm_im import Scheme
from ofdm_im.cores.transceiver import TransceiverCore
from ofdm_im.link import RemoteModem
from ofdm_im.link.connection import Connection
from ofdm_im.link.simulated import simulated_radio
from ofdm_im.model.channel.interpolation import REACH, interpolate
from ofdm_im.model.link_frames import DEFAULT_BAUD
from ofdm_im.sim.link.line import Line, pseudo_terminal
from ofdm_im.sim.ports import CompiledPorts
from support import assert_refused, refused, require
from support.cli import run

pytestmark = pytest.mark.slow
CLOCKS_PER_BIT, STEP = 4, 800
HZ = CLOCKS_PER_BIT * DEFAULT_BAUD


@pytest.fixture(scope="module")
def design():
    require("g++")
    scheme = Scheme(n=48, k=48, order=4)
    m, link = simulated_radio(
        TransceiverCore(scheme, width=8, oversample=4, real=True, burst_bytes=100)
    )
    return CompiledPorts(m, {"rx": link.rx, "adc": link.adc}, {"tx": link.tx, "dac": link.dac})


class Board:
    """Its ADC hears the DAC of `far`, through a cable of two steps and at its own clock's times."""

    name = "a board"

    def __init__(self, design, ppm=0):
        self.ports, self.rate, self.far = design.copy(), 1 + ppm / 1e6, self
        self.line, self.dac, self.rng = (
            Line(self, CLOCKS_PER_BIT),
            np.zeros(0),
            np.random.default_rng(1),
        )
        self.waiting, self.answered, self.harm = b"\1" * 40, b"", lambda data: data

    def run(self, rx):
        times = (len(self.dac) + np.arange(len(rx))) / self.rate * self.far.rate - 2 * STEP
        first = max(0, int(times[0]) - REACH)
        heard = 0.7 * interpolate(self.far.dac[first:], times - first).real
        adc = np.rint(heard + 131 + self.rng.normal(0, 0.6, len(rx))).clip(0, 255).astype(int)
        seen = self.ports.run(rx=np.frombuffer(rx, np.uint8), adc=adc)
        self.dac = np.r_[self.dac, self.ports.read(seen, "dac") - 128.0]
        return self.ports.read(seen, "tx").astype(np.uint8).tobytes()

    def step(self):
        levels, self.waiting = self.waiting[:STEP].ljust(STEP, b"\1"), self.waiting[STEP:]
        self.answered += self.line.drive(levels)

    def send(self, data):
        self.waiting += self.line.levels(self.harm(data))

    def receive(self):
        for board in dict.fromkeys((self, self.far)):
            board.step()
        answered, self.answered = self.answered, b""
        return self.harm(answered)

    def modem(self):
        self.link = Connection(
            self, DEFAULT_BAUD, patience=4 * STEP / HZ, clock=lambda: self.line.clocks / HZ
        )
        return RemoteModem(self.link)


def pair(design):
    one, other = Board(design, 20), Board(design, -20)
    one.far, other.far = other, one
    return one, other


def heard(modem, count):
    bursts = [burst for _ in range(count + 12) if (burst := modem.receive())]
    assert all(burst.ok for burst in bursts)
    return bursts


def test_two_boards_exchange_a_file(design):
    one, other = (board.modem() for board in pair(design))
    for sender, listener, size in ((one, other, 450), (other, one, 200)):
        file, bursts = random.Random(size).randbytes(size), []
        for _ in sender.send_file(file):
            bursts += filter(None, [listener.receive()])
        bursts += heard(listener, 1)
        assert b"".join(burst.data for burst in bursts) == file and bursts[-1].header.last
    assert [one.read(name) for name in ("sent", "good", "bad", "underruns")] == [5, 2, 0, 0]


def test_requests_that_come_twice_or_are_cut_short_act_once(design):
    board = Board(design)
    modem, rng = board.modem(), random.Random(2)
    modem.write("tx_level", 150)
    sending = board.send

    def send(data):
        """Twice; or with a stray byte behind it, which stops the board's work at any point."""
        fate = rng.random()
        sending(data * 2 if fate < 0.4 else data + b"\0" * (fate < 0.6))

    board.send, payloads = send, [b"", b"~}" * 50, b"x", b"x"]
    for payload in payloads:
        modem.send(payload)
    assert [burst.data for burst in heard(modem, 4)] == payloads
    assert (modem.read("sent"), modem.read("tx_level")) == (4, 150) and board.link.retries > 0
    with refused("can only be read"):
        modem.write("good", 0)
    with refused("holds 100 bytes"):
        modem.send(bytes(101))


def test_the_command(design, capsys, tmp_path):
    (source := tmp_path / "in.bin").write_bytes(random.Random(3).randbytes(230))
    with pseudo_terminal(Board(design).line) as port:
        flags = (
            "--input",
            source,
            "--output",
            tmp_path / "out.bin",
            "--set",
            "Loopback=1",
            "--json",
        )
        facts = json.loads(run(capsys, "link", "--port", port, *flags).stdout)
        assert (tmp_path / "out.bin").read_bytes() == source.read_bytes()
        assert facts["registers"]["good"] == 3 and facts["received_bytes"] == 230
        result = run(capsys, "link", "--port", port, "--output", tmp_path / "none", "--wait", 0.2)
        assert result.returncode and "no readable burst" in result.stderr
        assert not (tmp_path / "none").exists()
        assert_refused(run(capsys, "link", "--port", port, "--set", "agc=2"), "0 to 1")
