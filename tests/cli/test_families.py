# amaranth: UnusedElaboratable=no
"""The families through the commands, and which hardware serves them."""

import csv
import json
from contextlib import nullcontext

import numpy as np
import pytest

from ofdm_im import InputError, Scheme, hdl
from ofdm_im.ber import BurstExperiment, Channel, Experiment
from ofdm_im.ber.theory import union_bound
from ofdm_im.cores import CORES
from ofdm_im.hdl.im.demapper import MatchedDemapper
from ofdm_im.hdl.im.design import Design
from ofdm_im.model.burst.header import Header
from ofdm_im.model.fixed_gains import demap_matched, demap_with_gains
from ofdm_im.model.fixed_receiver import demap_fixed
from ofdm_im.model.im.families import FAMILIES
from ofdm_im.model.ofdm.fixed_rx import receive_fixed
from ofdm_im.model.ofdm.fixed_tx import FixedModulator
from ofdm_im.model.ofdm.layout import Layout
from support import ROOT, assert_refused
from support.cli import run

PAYLOAD = np.random.default_rng(1).bytes(400)
FLAGS = [
    "--family dual",
    "--family dual -M qpsk --subblocks 12 --interleaved",
    "--family iq -M 16 -k 30 --code compact",
    "--family shaped -M 64",
    "--family multi --modes 8 -M qpsk",
    "-M 8psk",
    "-M 32psk",
    "--family dual --points points.txt",
]


@pytest.fixture
def ofdm_im(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_bytes(PAYLOAD)
    (tmp_path / "points.txt").write_text("# I, Q\n1, 0\n-1, 0\n0.5, 2\n-0.5, -2\n")
    return lambda line: run(capsys, *line.split())


def points(ofdm_im, flags):
    return json.loads(ofdm_im(f"ber --json {flags}").stdout)["points"]


@pytest.mark.parametrize("flags", [*FLAGS, "--family spatial -k 2"])
def test_files_return_the_payload_at_any_scale(ofdm_im, tmp_path, flags):
    flags += " -n 48"
    assert ofdm_im(f"map in x.sigmf-meta {flags} --scramble").returncode == 0
    assert "ofdm-im:" not in ofdm_im("demap x.sigmf-meta out").stderr  # no warning or note
    assert (tmp_path / "out").read_bytes() == PAYLOAD
    for extra, gain in ("", 37), ("--fft 64 --pilots 4", 0.2j * ("spatial" not in flags)):
        if gain:
            ofdm_im(f"map in x.cf32 {flags} {extra}")
            (np.fromfile("x.cf32", np.complex64) * gain).tofile("x.cf32")
            assert (
                "nominal scale" in ofdm_im(f"demap x.cf32 out {flags} {extra} --length 400").stderr
            )
            assert (tmp_path / "out").read_bytes() == PAYLOAD


@pytest.mark.parametrize("flags", FLAGS)
def test_bursts_return_the_payload(ofdm_im, tmp_path, flags):
    assert ofdm_im(f"transmit in x.ci16 --burst-bytes 250 {flags}").returncode == 0
    if "32psk" in flags or "--points" in flags:
        assert "--points" in ofdm_im("receive x.ci16 out --fft 64 --cp 16").stderr
    else:
        flags = ""  # the header says it all
    assert ofdm_im(f"receive x.ci16 out --fft 64 --cp 16 {flags}").returncode == 0
    assert (tmp_path / "out").read_bytes() == PAYLOAD


UNUSUAL = {
    name: Scheme(n=48, family=name, order=16, subblocks=6) for name in list(FAMILIES)[1:]
} | {
    "psk": Scheme(n=48, order=16, psk=True),
    "points": Scheme(n=48, points=[1, 1j]),
}
DEMAPPED = {"dual", "iq", "shaped"}
SERVED = {  # as docs/scheme.md has it
    "mapper": set(UNUSUAL),
    "transmitter": set(UNUSUAL) - {"spatial"},
    "demapper": DEMAPPED,
    "receiver": DEMAPPED,
    "selector": set(),
    "ranker": set(),
}


@pytest.mark.parametrize("name", UNUSUAL)
def test_hardware_and_fixed_point_refuse_just_what_they_do_not_serve(name):
    scheme, pairs, layout = UNUSUAL[name], np.zeros((1, 48, 2), int), Layout(n=48)
    others = {
        "mapper": [hdl.SymbolMapper, Design],
        "transmitter": [
            lambda s: FixedModulator(layout, 16).burst(s, Header(scheme=0, length=0), b"")
        ],
        "demapper": [
            lambda s: hdl.Demapper(s, gains=True),
            lambda s: MatchedDemapper(s, width=16),
            lambda s: demap_fixed(s, pairs),
            lambda s: demap_with_gains(s, pairs, pairs, 16),
            lambda s: demap_matched(s, pairs, pairs[..., 0], 16),
            lambda s: Experiment(s, "rayleigh", "fixed"),
            lambda s: Experiment(s, "rayleigh", "fixed-gains"),
        ],
        "receiver": [
            lambda s: receive_fixed(s, layout, pairs[0]),
            *[lambda s: BurstExperiment(s, detector="fixed")] * (name != "spatial"),
        ],
    }
    for core, served in SERVED.items():
        for make in CORES[core], getattr(hdl, core.title()), *others.get(core, []):
            with (
                nullcontext() if name in served else pytest.raises(InputError, match="serves only")
            ):
                make(scheme)


@pytest.mark.parametrize("core", list(SERVED)[1:])
def test_hardware_commands_refuse_in_one_line(ofdm_im, core):
    for command in "sim", "export --out x.v", "build --board ulx3s-25f":
        refused = ofdm_im(f"{command} --core {core} --family spatial")
        assert_refused(refused, f"{core} serves only the onoff")


@pytest.mark.parametrize(
    ("line", "phrase"),
    [
        ("sim --fec 1/2", "--fec is for"),
        ("sim --family multi --modes 16", "8 modes"),
        ("transmit in x.cf32 --family spatial", "one antenna"),
        ("ber --burst --family spatial", "one antenna"),
        ("map in x.cf32 --family spatial --fft 128", "--fft"),
        ("map in x.ci16 --family shaped -M 64 -k 1", "short of 2"),
        ("info --points missing.csv", "missing.csv"),
        ("map in points.txt --format csv --points points.txt", "points.txt"),
        ("info --near 2 -M 16", "only -n"),
        ("ber --family spatial", "--detector linear"),
        ("ber --family spatial -k 1 --channel awgn", "rayleigh"),
        ("ber --family multi --information", "more subblocks"),
        ("ber --code compact --information", "exact code"),
        ("ber --information --training 2", "true gains"),
        ("ber --burst --receive-antennas 2", "--burst"),
        ("ber --detector linear", "onoff"),
    ],
)
def test_bad_requests_are_refused(ofdm_im, line, phrase):
    assert_refused(ofdm_im(line), phrase)


def test_spatial_modulation_agrees_with_imtoolkit(ofdm_im):
    with open(ROOT / "tests" / "vectors" / "imtoolkit-spatial.csv") as file:
        rows = list(csv.DictReader(file))
    link = "--family spatial -n 2 -k 1 -M qpsk --information --errors 500 --max-bits 1e5"
    found = points(ofdm_im, f"{link} --esn0 -10:5:20")
    found += points(ofdm_im, "--family spatial -n 2 -k 1 -M qpsk --errors 500 --esn0 25,30")
    for row, point in zip(rows, found, strict=True):
        assert point["esn0_db"] == float(row["snr_db"])
        if row["ber"]:
            assert point["ber"] == pytest.approx(float(row["ber"]), rel=0.12)
        if row["information"]:
            assert point["information"] == pytest.approx(float(row["information"]), abs=0.03)
            assert 0 < point["information_high"] - point["information_low"] < 0.04


def test_dual_mode_meets_its_union_bound():
    scheme = Scheme(family="dual", n=4, order=4)
    point = Experiment(scheme, errors=400).measure(9)
    assert point.ber == pytest.approx(union_bound(scheme, Channel(), 9), rel=0.15)


def test_two_antennas_give_the_closed_form_of_diversity():
    point = Experiment(Scheme(k=64), "rayleigh", errors=2000, receive_antennas=2).measure(5)
    one = (1 - (1 + 10**-0.5) ** -0.5) / 2
    assert point.ber == pytest.approx(one**2 * (3 - 2 * one), rel=0.06)


def test_schemes_near_a_rate_are_listed_and_overlaid(ofdm_im):
    listed = json.loads(ofdm_im("info --near 1 --json").stdout)["schemes"]
    assert all(abs(row["bits_per_subcarrier"] - 1) <= 0.05 for row in listed)
    by_key = {tuple(row["scheme"][key] for key in ("family", "k", "order")): row for row in listed}
    assert by_key["onoff", 64, 2]["distance_db"] == 0
    assert by_key["onoff", 12, 4]["distance_db"] == pytest.approx(10 * np.log10(65 / 12 / 2))
    flags = ofdm_im("info --near 3 --family shaped").stdout.splitlines()[1].split("dB")[1]
    assert json.loads(ofdm_im(f"info --json {flags}").stdout)[
        "spectral_efficiency"
    ] == pytest.approx(3, rel=0.02)
    found = points(ofdm_im, "-k 64 -M qpsk --equal-rate --ebn0 3 --max-bits 1e3")
    assert {point["family"] for point in found} == {"onoff", "dual", "iq"}
    assert all(abs(point["bits_per_subcarrier"] - 2) <= 0.1 for point in found)
