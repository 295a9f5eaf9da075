import csv
import json

import pytest

from support import assert_refused
from support.cli import run

QUICK = ["ber", "--max-bits", "2e4"]


def points(capsys, *words):
    return json.loads(run(capsys, *QUICK, "--json", *words).stdout)["points"]


@pytest.mark.slow
def test_overlays_go_to_the_table_the_csv_and_the_plot(capsys, tmp_path):
    words = ["-n", 16, "--ebn0", "0,30", "--detector", "ml,fixed", "--classic"]
    words += ["--versus", "subblocks=4,patterns=01,12,23,03,interleaved"]
    files = ["--csv", tmp_path / "b.csv", "--plot", tmp_path / "b.svg"]
    table = run(capsys, *QUICK, *words, *files).stdout
    with open(tmp_path / "b.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["k"], row["detector"]) for row in rows[::2]] == [
        ("8", "ml"),
        ("8", "fixed"),
        ("2", "ml"),
        ("2", "fixed"),
        ("16", "ml"),
    ]
    assert rows[4]["patterns"] == "[[0, 1], [1, 2], [2, 3], [0, 3]]"
    for row, point in zip(rows, points(capsys, *words), strict=True):
        assert float(row["ber"]) == pytest.approx(point["ber"], rel=1e-5)
        assert point["ber_low"] <= point["ber"] < point["ber_high"]
        assert (point["bit_errors"] > 0) == (point["ebn0_db"] == 0)
        assert f"{point['ber']:.2e}" in table
        assert row["curve"] in (tmp_path / "b.svg").read_text()


@pytest.mark.slow
def test_a_sweep_with_no_errors_still_plots(capsys, tmp_path):
    assert run(capsys, *QUICK, "--ebn0", 40, "--plot", tmp_path / "b.pdf").returncode == 0
    assert (tmp_path / "b.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("words", "sweep"),
    [
        ("-4:4:5", [-4, 0, 4]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("-1 2 2", [-1, 2]),
        ("1:3,7", [1, 2, 3, 7]),
        ("[0, 2 : 3]", [0, 2, 3]),
    ],
)
def test_sweeps(capsys, words, sweep):
    assert [point["ebn0_db"] for point in points(capsys, "--ebn0", *words.split())] == sweep


def test_es_counts_idle_subcarriers(capsys):
    words = ["-M", 16, "--classic", "--esn0", 10]
    found = points(capsys, *words, "--detector", "['ml'; 'fixed-gains']", "--training", 2)
    assert [(p["esn0_db"], p["bits_per_subcarrier"], p["width"], p["training"]) for p in found] == [
        (10, 188 / 64, None, 2),
        (10, 188 / 64, 16, 2),
        (10, 4, None, 2),
    ]
    assert [p["ebn0_db"] for p in found] == pytest.approx([5.320, 5.320, 3.979], abs=1e-3)
    assert "Es/N0" in run(capsys, *QUICK, *words).stdout


def test_the_flags_of_a_burst_reach_its_record(capsys):
    words = "--burst --burst-bytes 500 --fft 128 --cp 8 --profile 0:0 1.5:-9 --steady --cfo -0.3"
    words += " --clock-ppm 20 --doppler 1e-4 --clip 9 --esn0 20 --classic"
    words += " --phase-noise 1e-5 --iq-imbalance -0.2,1"
    point, classic = points(capsys, *words.split())
    wanted = {"n": 48, "k": 24, "fft": 128, "cp": 8, "burst_bytes": 500, "fading": False}
    wanted |= {"delays": [0, 1.5], "powers_db": [0, -9], "cfo": -0.3, "clock_ppm": 20}
    wanted |= {"doppler": 1e-4, "clip_db": 9, "bursts": 5, "burst_loss": 0, "burst_loss_low": 0}
    wanted |= {"phase_noise": 1e-5, "iq_imbalance_db": -0.2, "iq_imbalance_degrees": 1}
    assert {key: point[key] for key in wanted} == wanted
    assert (point["snr_db"], classic["snr_db"]) == (pytest.approx(23.01, abs=0.01), 20)
    # A preamble, 4 symbols of header, and 4,064 bits at 48 a symbol.
    assert classic["bits_per_sample"] == 4000 / (640 + (4 + 85) * 136)


def test_channels_are_given_in_seconds_and_hertz(capsys):
    (tgn,) = points(capsys, "--profile", "TGn-E", "--sample-rate", "40M", "--ebn0", 9)
    assert (tgn["delays"][-1], tgn["conditions"]) == (29.2, "TGn E at 40 MS/s")
    words = "--profile tdl-d --delay-spread 100ns --doppler 1.5kHz --fft 128 --ebn0 9"
    (tdl,) = points(capsys, *words.split())
    assert (tdl["channel"], tdl["delays"][-1]) == ("rician", 25.05)
    assert tdl["doppler"] == pytest.approx(1500 / (20e6 / 128))
    words = "--burst --profile 0:0,0.1us:-6 --k-factor 9 --amplifier 12 --sample-rate 10M --ebn0 30"
    (own,) = points(capsys, *words.split())
    assert (own["delays"], own["k_factor_db"], own["amplifier_db"]) == ([0, 1], 9, 12)
    assert own["goodput"] == own["bits_per_sample"] * 10e6 > 0


@pytest.mark.slow
def test_burst_loss_goes_to_the_table_the_csv_and_the_plot(capsys, tmp_path):
    words = ["--burst", "--burst-bytes", 20, "--taps", 2, "--esn0", "-9,40", "--max-bits", 800]
    files = ["--csv", tmp_path / "b.csv", "--plot", tmp_path / "b.svg"]
    table = run(capsys, "ber", *words, "--detector", "ml,fixed,fixed-gains", *files).stdout
    with open(tmp_path / "b.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["detector"], row["burst_loss"], row["delays"]) for row in rows] == [
        (detector, loss, "[0, 1]") for detector in ("ml", "fixed") for loss in "10"
    ]
    assert table.count("0.00e+00 to 4.34e-01") == 2  # Wilson, 0 of 5
    assert all(row["curve"] in (tmp_path / "b.svg").read_text() for row in rows)


def test_versus_changes_only_what_it_names(capsys):
    found = points(capsys, "-M", 4, "--scramble", "--ebn0", 0, "--versus", "N=8 scramble=no")
    assert [(p["n"], p["k"], p["order"], p["scramble"]) for p in found] == [
        (64, 32, 4, True),
        (8, 4, 4, False),
    ]


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ("--ebn0 0:20:5", "did you mean 0:5:20"),
        ("--ebn0 0:0:5", "positive step"),
        ("--ebn0 0:1e-9:5", "1,000 points"),
        ("--ebn0 nan", "Eb/N0"),
        ("--ebn0 ten", "cannot read"),
        ("--detector ml,best", "ml, llr, greedy, fixed"),
        ("--versus blocks=4", "subblocks=16"),
        ("--versus k=many", "k=many"),
        ("--versus subblocks=5", "does not divide"),
        ("--taps 4 --channel awgn", "leave --channel out"),
        ("--ebn0 1 --esn0 1", "one of them"),
        ("--esn0 1:x", "cannot read --esn0"),
        ("--estimate-error 20", "-200 to 0"),
        ("--cfo 0.1", "add --burst"),
        ("--burst --training 2", "its own estimate"),
        ("--burst --detector llr", "ml, fixed or fixed-gains"),
        ("--burst -n 64", "--fft 128"),
        ("--burst --fft 96 --detector ml,fixed", "96"),
        ("--burst --doppler 0.1", "taps"),
        ("--burst --taps 2 --delay-spread 1", "one of them"),
        ("--burst --taps 2 --channel awgn", "leave --channel out"),
        ("--burst --iq-imbalance 1", "as in 1,5"),
        ("--profile tgn-z", "tgn-b to tgn-f"),
        ("--profile tdl-a", "needs its --delay-spread"),
        ("--profile tdl-a --delay-spread 100", "its unit"),
        ("--profile tgn-b --delay-spread 50ns", "its own delay spread"),
        ("--profile tgn-f --sample-rate 80M", "raise --fft"),
        ("--delay-spread 2parsecs", "100ns"),
        ("--doppler fast --taps 2", "100Hz"),
        ("--doppler 0.1", "taps"),
        ("--channel rician", "--k-factor"),
        ("--amplifier 6", "add --burst"),
        ("--burst -n 56 --clock-ppm 20", "raise --fft"),
        ("--jobs 0", "--jobs"),
        ("--burst --steady", "--taps"),
        ("--burst --profile 0,3", "0:0,2.5:-6"),
        ("--burst -n 1 --fft 256 --burst-bytes 60000", "lower --burst-bytes"),
        ("--errors 0", "errors"),
        ("--seed -1", "seed"),
        ("--csv no/such/folder.csv", "cannot write"),
        ("--plot curves.txt", ".png"),
        ("--csv - --json", "standard output"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(capsys, words, phrase):
    result = run(capsys, "ber", *words.split())
    assert_refused(result, phrase)
    assert not result.stdout
