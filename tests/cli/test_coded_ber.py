"""`ber` with --fec."""

import csv
import json

import numpy as np
import pytest

from ofdm_im import CodedScheme
from ofdm_im.ber import CodedExperiment
from ofdm_im.model.fec.scheme import CodedDetection
from support import assert_refused
from support.cli import run

SHAPED = "--fec 3/4 -M 64 --family shaped"


def points(capsys, words):
    result = run(capsys, "ber", "--json", *words.split())
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)["points"]


@pytest.mark.slow
def test_four_bits_meet_the_reference_and_shaped_hardware_beats_uniform(capsys):
    """A separate implementation lost 2% of words at 13.58 dB shaped, and 14.32 dB uniform."""
    (shaped,) = points(capsys, f"{SHAPED} --esn0 13.68 --max-bits 2e6")
    (uniform,) = points(capsys, "--fec 2/3 -M 64 --esn0 14.42 --max-bits 2e6")
    assert 0.004 < shaped["word_error_rate"] < 0.02
    assert 0.004 < uniform["word_error_rate"] < 0.02
    assert shaped["ebn0_db"] == pytest.approx(13.68 - 10 * np.log10(1298 / 324))
    words = f"{SHAPED} --detector fixed --equal-rate --esn0 13.86 --max-bits 5e5"
    hardware, rival = points(capsys, words)
    assert hardware["word_error_rate"] < 0.02 < 0.2 < rival["word_error_rate"]
    assert (rival["family"], rival["order"], rival["fec"]) == ("uniform", 64, "2/3")


def test_flagged_words_and_wrong_words_both_count(monkeypatch):
    scheme, true_detect = CodedScheme(order=64, family="shaped", fec_length=648), CodedScheme.detect

    def detect(self, *args, **more):
        found = true_detect(self, *args, **more)
        found.bits[[0, 1, scheme.bits_per_word - 1, scheme.bits_per_word]] ^= 1
        return CodedDetection(found.bits, np.isin(np.arange(10), (1, 7)), found.iterations)

    monkeypatch.setattr(CodedScheme, "detect", detect)
    point = CodedExperiment(scheme, max_bits=10 * scheme.bits_per_word).measure(30)
    assert (point.words, point.word_errors, point.undetected_words) == (10, 3, 1)
    assert (point.index_errors, point.data_errors, point.word_error_rate) == (3, 1, 0.3)


def test_a_point_stops_on_wrong_words(capsys):
    (point,) = points(capsys, "--fec 1/2 --fec-length 648 --ebn0 1.5 --errors 20")
    assert 20 <= point["word_errors"] < 60
    assert point["word_error_rate_low"] < point["word_error_rate"] < point["word_error_rate_high"]


@pytest.mark.parametrize("detector", ["ml", "fixed-gains"])
def test_fading_needs_more_and_a_second_antenna_less(capsys, detector):
    link = f"--fec 1/2 --fec-length 648 -M 16 -n 700 --channel rayleigh --detector {detector}"
    link += " --max-bits 1e4 --esn0"
    low, high = points(capsys, f"{link} 7.5,12")
    (both,) = points(capsys, f"{link} 7.5 --receive-antennas 2")
    assert low["word_error_rate"] > 0.5
    assert high["word_errors"] == both["word_errors"] == 0


@pytest.mark.slow
def test_coded_and_uncoded_curves_share_a_table_and_a_plot(capsys, tmp_path):
    words = "--fec 1/2 --fec-length 648 -M 4 --errors 9 --max-bits 1e4 --versus fec=none --classic"
    words += f" --versus fec_length=1296 --csv {tmp_path}/b.csv --plot {tmp_path}/b.svg"
    curves = {}
    points(capsys, words)
    with open(tmp_path / "b.csv", newline="") as file:
        for row in csv.DictReader(file):
            curves.setdefault(row["curve"], []).append(row)
    assert [rows[0]["fec_length"] for rows in curves.values()] == ["648", "", "1296", ""]
    for name, rows in curves.items():
        assert name in (tmp_path / "b.svg").read_text()
        if rows[0]["fec"]:  # the default sweep ends at its first clean point
            assert [row["word_errors"] == "0" for row in rows] == [False] * (len(rows) - 1) + [True]


@pytest.mark.slow
def test_coded_bursts_arrive_where_uncoded_ones_of_the_same_rate_do_not(capsys):
    words = f"--burst {SHAPED} --burst-bytes 300 --esn0 15.5 --max-bits 9600 --detector ml,fixed"
    found = points(capsys, f"{words} --cfo 0.3 --versus fec=none,family=none,M=16,k=48")
    assert [point["lost_bursts"] for point in found[:2]] == [0, 0]
    assert all(point["burst_loss"] > 0.5 for point in found[2:])


def test_index_modulation_takes_a_code_that_suits_its_blocks(capsys):
    words = "--fec 3/4 -M 4 --family onoff --esn0 8.25 --max-bits 2e4 --versus subblocks=16"
    found = points(capsys, f"{words} --versus coding=bits")
    assert [point["coding"] for point in found] == ["mask", "bits", "bits"]
    assert [point["word_errors"] > 0 for point in found] == [False, False, True]
    assert found[1]["bits_per_subcarrier"] == 1.5 * 0.75


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ("--fec 1/2 --information", "uncoded"),
        ("--fec 1/2 --detector greedy", "fixed"),
        ("--fec 1/2 --equal-rate", "no shaped setting"),
        ("--fec 1/2 --versus family=multi", "--versus family=multi"),
        ("--fec 1/2 --family onoff -k 4", "too little of the parity"),
        ("--fec 1/2 --family onoff --burst", "leave --burst out"),
        ("--fec 1/2 --coding mask", "--family"),
        ("--fec 5/6 -M 256 --family shaped -k 1 --detector fixed --width 5", "width"),
    ],
)
def test_refusals(capsys, words, phrase):
    assert_refused(run(capsys, "ber", *words.split()), phrase)
