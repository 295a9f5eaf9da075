import csv
import json

import pytest

from support import assert_refused
from support.cli import run

QUICK = ["ber", "--max-bits", "2e4"]


def points(capsys, *words):
    return json.loads(run(capsys, *QUICK, "--json", *words).stdout)["points"]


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
    ],
)
def test_sweeps(capsys, words, sweep):
    assert [point["ebn0_db"] for point in points(capsys, "--ebn0", *words.split())] == sweep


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
        ("--taps 4", "rayleigh"),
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
