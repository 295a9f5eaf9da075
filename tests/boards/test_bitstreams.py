"""Whole builds, run at their pins."""

import json
import re

import numpy as np
import pytest

from ofdm_im import Scheme
from ofdm_im.link.remote import RemoteBoard
from ofdm_im.sim.link.line import Line
from support import ofdm_im, readback, require
from support.link import LinePort

pytestmark = pytest.mark.slow

# The iCEBreaker's LEDs light on a low level.
ICEBREAKER = "chip chip(.pin_35(oscillator), .pin_6(rx), .pin_9(tx), .pin_37(pass), .pin_11(fail));"
ULX3S = (
    "top chip(.clk25_0__io(oscillator), .link_uart_0__rx__io(rx), .link_uart_0__tx__io(tx), "
    ".led_0__io(pass), .led_1__io(fail));"
)


def build(folder, words):
    result = ofdm_im("build", *words.split(), "--out", folder, "--json")
    assert result.returncode == 0, result.stderr
    assert "Warning" not in result.stderr and "Unused" not in result.stderr
    facts = json.loads(result.stdout)
    assert facts["fmax_mhz"] >= facts["clock_mhz"] and facts["critical_path"]
    assert min(facts["luts"], facts["flipflops"], facts["brams"]) > 0
    return facts


def check_link(chip, periods_per_bit, scheme, width=16):
    """Returns the self-test's length in clocks."""
    board = RemoteBoard(LinePort(Line(chip, periods_per_bit)).connection(patience=1000))
    verdict, payload = board.self_test(), (3 * b"~ at the pins")[: scheme.bits_per_symbol // 8]
    assert verdict.passed
    expected = scheme.map_fixed(np.unpackbits(np.frombuffer(payload, np.uint8)), width)
    assert np.array_equal(np.concatenate(list(board.map(payload))), expected)
    return verdict.cycles


@pytest.fixture(scope="module")
def icebreaker(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a folder with spaces")
    return folder, build(folder, "--board icebreaker --top link --core mapper --baud 3000000")


def test_an_ice40_bitstream_is_built(icebreaker):
    folder, facts = icebreaker
    assert facts["bitstream"] == str(folder / "top.bin")
    assert (facts["clock_mhz"], facts["bits_per_clock"]) == (12, 92 / 64)
    assert facts["luts"] <= facts["logic_cells"] <= facts["luts"] + facts["flipflops"] + 100


def test_the_unpacked_ice40_image_works_and_fails_with_a_flipped_table_bit(icebreaker):
    require("iceunpack", "icebox_vlog", "iverilog")
    folder, _ = icebreaker
    verilog = readback.unpack_ice40(folder / "top.bin", "sg48")
    with readback.simulate(verilog, ICEBREAKER, 12, folder) as chip:
        chip.run(b"\1" * 100)
        assert chip.leds() == "10"
        clocks = check_link(chip, 4, Scheme(n=64))
        assert chip.leds() == "01"

    # Every walk reads the table's first word, so any RAM of the table will do.
    cells = json.loads((folder / "top.json").read_text())["modules"]["top"]["cells"]
    row = next(
        cell["parameters"]["INIT_0"]
        for name, cell in sorted(cells.items())
        if cell["type"] == "SB_RAM40_4K" and "selector.rom.bits_0" in name
    )
    flipped, count = re.subn(f"{int(row, 2):064x}", f"{int(row, 2) ^ 1:064x}", verilog)
    assert count == 1
    with readback.simulate(flipped, ICEBREAKER, 12, folder) as chip:
        chip.run(b"\1" * (clocks + 1000))
        assert chip.leds() == "10"


def test_the_demapper_s_image_passes_its_self_test_from_the_ice40_pll(tmp_path):
    require("iceunpack", "icebox_vlog", "iverilog")
    build(tmp_path, "--board icebreaker --core demapper -n 32 --clock 24")
    verilog = readback.unpack_ice40(tmp_path / "top.bin", "sg48")
    leds_only = "chip chip(.pin_37(pass), .pin_11(fail));"
    with readback.simulate(verilog, leds_only, 12, tmp_path) as chip:
        for periods, leds in ((500, "10"), (3500, "01")):
            chip.wait(periods)
            assert chip.leds() == leds


def test_an_ecp5_bitstream_is_built_and_its_netlist_works(tmp_path):
    words = "--board ulx3s-25f --top link --core mapper -n 48 --engine ring --clock 31.25"
    # Dense symbols shorten the self-test, and narrow samples the answer.
    facts = build(tmp_path, words + " -M 64 --width 8 --baud 6250000 --uart-pins gpio_0:0+,C11")
    assert (tmp_path / "top.bit").stat().st_size > 10_000
    # The link's input and the ESP32's two pins, which no logic reads.
    assert (tmp_path / "top-1.config").read_text().count("PULLMODE UP") == 3
    # nextpnr works the clock out from the PLL's dividers by itself.
    (clock,) = json.loads((tmp_path / "report-1.json").read_text())["fmax"].values()
    assert clock["constraint"] == pytest.approx(facts["clock_mhz"], rel=1e-3)
    require("iverilog")
    with readback.simulate(readback.ecp5_netlist(tmp_path), ULX3S, 25, tmp_path) as chip:
        check_link(chip, 4, Scheme(n=48, order=64), width=8)
        assert chip.leds() == "10"
