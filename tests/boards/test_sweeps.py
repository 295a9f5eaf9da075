"""Every board, every bit of the table, and ROMs of many shapes."""

import random

import pytest

from ofdm_im import Scheme
from ofdm_im.boards.catalogue.boards import all_boards
from ofdm_im.boards.catalogue.clocks import plan_clock
from ofdm_im.boards.flow import steps
from ofdm_im.boards.top.level import TopLevel
from ofdm_im.boards.top.link import LinkTop
from ofdm_im.boards.top.uart import Uart, example_pins
from ofdm_im.cores.mapper import MapperCore
from ofdm_im.hdl.im.design import Design
from support.export import export
from support.ice40_gates import Sample, read_back, run_export
from support.table_faults import NO_FAULT, reachable_bits, verdicts

pytestmark = pytest.mark.sweep


@pytest.mark.parametrize("board", all_boards(), ids=lambda board: board.name)
def test_it_builds_and_meets_timing(board, tmp_path):
    """The link uses all that differs between boards: clock, reset, LEDs and UART pins."""
    core, pins = MapperCore(Scheme(n=8)), None if board.has_uart else example_pins(board.platform())
    no_link = board.part.luts <= 1280 or pins == "RX,TX"
    top = TopLevel(core) if no_link else LinkTop(core, Uart(pins=pins), demapper=False)
    if board.has_pll:
        mhz = {"ice40": 24, "ecp5": 75}[board.part.family]
        mhz += not plan_clock(board, mhz).pll  # to a rate that no divider gives
    else:  # halve a fast oscillator, so that the divider is built too
        mhz = board.oscillator_hz / 2e6 if board.oscillator_hz > 20e6 else None
    bitstream, placed = steps.build(top, board, tmp_path, clock_mhz=mhz)
    assert placed.meets_timing and bitstream.stat().st_size


@pytest.mark.parametrize(("n", "engine", "bits"), [(64, "serial", 15_626), (32, "ring", 1886)])
def test_the_self_test_fails_for_each_flipped_bit_of_the_table(n, engine, bits):
    design = Design(Scheme(n=n), engine=engine)
    faults = reachable_bits(design.scheme)
    sound, *flipped = verdicts(design, [NO_FAULT, *faults])
    assert sound and len(flipped) == bits
    assert [fault for fault, passed in zip(faults, flipped, strict=True) if passed] == []


@pytest.mark.parametrize("seed", range(6))
def test_ten_random_roms_are_right_after_a_plain_synth_ice40(seed, tmp_path):
    rng, kinds = random.Random(seed), ("memory", "board", "export", "lookup")
    shapes = [
        (rng.randint(1, 36), round(2 ** rng.uniform(5, 11.5)), rng.choice((0, 0, 1, 5)))
        for _ in range(10)
    ]
    read = read_back([Sample(kind, *shape) for shape in shapes for kind in kinds], tmp_path)
    for shape in shapes:
        plain, *ours = (read[Sample(kind, *shape)] for kind in kinds)
        assert [reading.wrong_words for reading in ours] == [0, 0, 0], shape
        assert ours[0].blocks <= plain.blocks, shape


@pytest.mark.parametrize(
    "flags",
    [
        "-n 40 -k 13 -M qpsk",
        "-n 12 --engine lut",
        "-n 48 --engine ring",
        "-n 128 --code compact",
        "-n 24 --engine table",
        "--core demapper -n 48",
        "--core demapper -n 128 --code compact",
    ],
)
def test_an_export_passes_its_testbench_after_a_plain_synth_ice40(flags, tmp_path):
    verdict, _ = run_export(export(tmp_path, *flags.split(), "--name", "core"), "core")
    assert verdict.startswith("PASS")
