"""What the top level does at each board's pins, against the makers' documents."""

import json
import re
from types import SimpleNamespace

import numpy as np
import pytest
from amaranth.hdl import Const, Fragment, Module, Value
from amaranth.sim import Simulator

from ofdm_im import InputError, Scheme
from ofdm_im.boards.catalogue.boards import all_boards, find_board
from ofdm_im.boards.catalogue.clocks import clock_below, plan_clock
from ofdm_im.boards.catalogue.notes import all_notes, say_notes
from ofdm_im.boards.flow import steps
from ofdm_im.boards.top import leds
from ofdm_im.boards.top.level import TopLevel
from ofdm_im.boards.top.pins import pull_up_pins
from ofdm_im.boards.top.uart import Uart, example_pins
from ofdm_im.cores.mapper import MapperCore
from support import ROOT
from support.cli import run

ESP32 = {"L2": "UP", "F1": "UP"}  # wifi_gpio0 before and from v3.1.6 of the ULX3S


def pins(name, passed, monkeypatch):
    """Each pin's level, or its pull if it is an input, or "on" or "off" at the LED driver."""
    buffers, driver, levels = [], {}, {}

    class Probe(find_board(name).platform):
        def get_io_buffer(self, buffer):
            buffers.append(buffer)
            return Module()

    async def bench(ctx):
        for buffer in buffers:
            for bit, pin in enumerate(buffer.port.io.metadata):
                if buffer.direction.value == "i":
                    levels[pin.name] = pin.attrs["PULLMODE"]
                else:
                    levels[pin.name] = ctx.get(buffer.o[bit]) ^ buffer.port.invert[bit]
        for rgb in ("RGB0", "RGB1", "RGB2"):
            if f"o_{rgb}" in driver:
                lit = ctx.get(Value.cast(driver[f"i_{rgb}PWM"]))
                levels[driver[f"o_{rgb}"].metadata[0].name] = f"{rgb} {'on' if lit else 'off'}"

    monkeypatch.setattr(leds, "Instance", lambda _, **ports: driver.update(ports) or Module())
    m, platform = Module(), Probe()
    pull_up_pins(m, platform)
    leds.drive_leds(m, platform, Const(passed))
    simulator = Simulator(Fragment.get(m, platform))
    simulator.add_testbench(bench)
    simulator.run()
    return levels


@pytest.mark.parametrize(
    ("name", "passing", "failing"),
    [
        ("icesugar-pro", {"A11": 1, "B11": 0}, {"A11": 0, "B11": 1}),
        ("ulx3s-85f", ESP32 | {"B2": 1, "C2": 0}, ESP32 | {"B2": 0, "C2": 1}),
        ("icebreaker", {"37": 0, "11": 1}, {"37": 1, "11": 0}),
        ("upduino-v1", {"39": "RGB0 on", "41": "RGB2 off"}, {"39": "RGB0 off", "41": "RGB2 on"}),
        ("upduino-v3", {"39": "RGB0 on", "41": "RGB2 off"}, {"39": "RGB0 off", "41": "RGB2 on"}),
        ("fomu-pvt", {"A5": "RGB0 on", "B5": "RGB1 off"}, {"A5": "RGB0 off", "B5": "RGB1 on"}),
        ("fomu-hacker", {"B5": "RGB1 on", "C5": "RGB2 off"}, {"B5": "RGB1 off", "C5": "RGB2 on"}),
    ],
)
def test_the_verdict_at_the_pins(name, passing, failing, monkeypatch):
    assert pins(name, 1, monkeypatch) == passing
    assert pins(name, 0, monkeypatch) == failing


def test_every_board_tells_a_pass_from_a_failure(monkeypatch):
    for board in all_boards():
        assert pins(board, 1, monkeypatch) != pins(board, 0, monkeypatch), board.name


@pytest.mark.parametrize(
    ("name", "choice", "message"),
    [
        ("ulx3s-25f", "L2,C11", "L2 pulled up"),
        ("ulx3s-25f", "C11,f1", "F1 pulled up"),
        ("butterstick", "syzygy_0:S1,syzygy_0:S8", "without power.*C12,A12"),
        ("butterstick", "C12,a4", "A4 cannot carry"),
    ],
)
def test_pins_that_cannot_carry_the_link_are_refused(name, choice, message):
    board = find_board(name)
    with pytest.raises(InputError, match=message):
        Uart(pins=choice).attach(board, board.platform(), plan_clock(board))
    Uart(pins=example_pins(board.platform())).attach(board, board.platform(), plan_clock(board))


def test_an_inner_oscillator_needs_a_margin(tmp_path):
    board = find_board("upduino-v3")
    netlist = SimpleNamespace(board=board, top=TopLevel(MapperCore(Scheme())), folder=tmp_path)
    placed = SimpleNamespace(meets_timing=True, clock_mhz=48, fmax_mhz=52, seed=1)
    with pytest.raises(steps.TimingFailed, match="may run 10% fast"):
        steps.Synthesised.pack(netlist, placed)
    assert clock_below(board, 52).hz * 1.1 <= 52e6


def test_one_of_the_baud_rates_offered_suits_any_oscillator():
    (note,) = all_notes(find_board("upduino-v2"))
    rates = np.array([115200, *map(int, re.findall(r"\d{6}", note))])
    for true_rate in 115200 * np.linspace(0.9, 1.1, 41):
        assert abs(rates / true_rate - 1).min() < 0.04  # what the UART's own tests allow


@pytest.mark.parametrize(
    ("name", "mhz", "baud", "own_uart", "phrase"),
    [
        ("supercon19badge", 48, None, False, "phase detector at 8 MHz"),
        ("supercon19badge", None, 115200, True, ""),
        ("ecp5-5g-evn", 48, 115200, True, "two resistors"),
        ("ecp5-5g-evn", 48, 115200, False, ""),
        ("upduino-v3", 24, 100000, False, "--baud 93000 or 107000"),
        ("upduino-v3", 24, None, False, ""),
    ],
)
def test_a_build_says_what_applies_to_it(capsys, name, mhz, baud, own_uart, phrase):
    board = find_board(name)
    say_notes(board, plan_clock(board, mhz), baud, own_uart)
    said = capsys.readouterr().err
    assert phrase in said and bool(said) == bool(phrase)


def test_the_list_and_the_manual_have_every_board_with_a_note(capsys):
    boards = json.loads(run(capsys, "boards", "--json").stdout)["boards"]
    text = " ".join(run(capsys, "boards").stdout.split())
    manual = (ROOT / "docs" / "boards.md").read_text("utf-8").partition("## Quirks")[2]
    noted = {board["name"]: board["notes"] for board in boards if board["notes"]}
    assert noted.keys() >= {"butterstick", "ecp5-5g-evn", "icepi-zero", "supercon19badge"}
    for name, notes in noted.items():
        assert all(note in text for note in notes)
        assert f"`{name.partition('-')[0]}" in manual.partition("\n## ")[0]
