"""`--mcs`: a list of schemes on the command line."""

import argparse
import json

import pytest

from ofdm_im import CodedScheme, Scheme, ladder
from ofdm_im.cli import changes, options
from ofdm_im.model.spelling import scheme_flags
from support import assert_refused
from support.cli import run


def listed(words):
    options.add_scheme(parser := argparse.ArgumentParser())
    changes.add_mcs(parser)
    return changes.mcs_list(parser.parse_args(words))


def test_each_mcs_changes_the_flags_and_not_the_place_before(capsys):
    words = ("info", "-n", 8, "--scramble", "--mcs", "k=2,M=qpsk", "--mcs", "scramble=no k=8")
    rows = json.loads(run(capsys, *words, "--json").stdout)["mcs"]
    assert [(row["flags"], row["bits_per_subcarrier"]) for row in rows] == [
        ("-n 8 -k 4 -M 2 --scramble", 10 / 8),
        ("-n 8 -k 2 -M 4 --scramble", 1),
        ("-n 8 -k 8 -M 2", 1),
    ]
    assert "  1  1.000  -n 8 -k 2 -M 4 --scramble" in run(capsys, *words).stdout


def test_a_coded_list_has_its_thresholds(capsys):
    words = ("info", "-M", 4, "--fec", "1/2", "--mcs", "M=64,fec=3/4,family=shaped", "--json")
    rows = json.loads(run(capsys, *words).stdout)["mcs"]
    assert rows[0]["bits_per_subcarrier"] == 1 and rows[0]["esn0_db"] < rows[1]["esn0_db"]


def test_the_ladder_is_a_whole_list(capsys):
    rows = json.loads(run(capsys, "info", "--mcs", "ladder", "--json").stdout)["mcs"]
    assert [CodedScheme(**row["scheme"]) for row in rows] == ladder()
    assert {"flags", "bits_per_subcarrier", "esn0_db", "esn0_rayleigh_db"} <= rows[0].keys()
    assert scheme_flags(ladder(96)) == ["-n", "96", "--mcs", "ladder"]
    assert listed(["-n", "96", "--mcs", "Ladder"]) == ladder(96)


@pytest.mark.parametrize("first", range(6))
def test_a_list_is_spelled_as_flags_that_make_it_again(first):
    schemes = [
        Scheme(n=8),
        Scheme(n=8, k=2, order=8, psk=True, scramble=True),
        Scheme(n=8, subblocks=2, interleaved=True, patterns=[(0, 1), (2, 3)]),
        CodedScheme(n=8, order=4, fec="1/2", fec_length=648),
        CodedScheme(n=8, order=64, fec="3/4", family="shaped", k=100),
        Scheme(n=8, family="multi", modes=2, order=4),
    ]
    schemes.insert(0, schemes[first])
    assert listed(scheme_flags(schemes)) == schemes


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ("info --mcs n=32", "share one N"),
        ("info --mcs k=65", "--mcs k=65: k"),
        ("info --mcs ladder --mcs k=2", "a whole list"),
        ("info --mcs ladder -M 4", "a whole list"),
        ("info --mcs lanes=2", "write changes"),
        ("info --mcs k=2 --recommended", "leave out"),
        ("info" + " --mcs k=2" * 64, "not 65"),
        ("sim --core ranker --mcs k=2", "leave --mcs out"),
        ("build --board hx8k --top link --mcs k=2", "leave --mcs out"),
    ],
)
def test_a_bad_list_is_refused(capsys, words, phrase):
    assert_refused(run(capsys, *words.split()), phrase)
