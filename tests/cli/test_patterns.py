from argparse import ArgumentTypeError

import pytest

from ofdm_im.cli.patterns import parse_patterns

TABLE = [(0, 1), (1, 2), (2, 3), (0, 3)]


@pytest.mark.parametrize(
    "text",
    [
        "01,12,23,03",
        " 01;12; 23;03;",
        "01 12 23 03",
        "0-1, 1-2, 2-3, 0-3",
        "[[0, 1], [1, 2], [2, 3], [0, 3]]",
        "{0,1},{1,2},{2,3},{0,3}",
        "[0 1; 1 2; 2 3; 0 3]",
        "0,1;1,2;2,3;0,3",
    ],
)
def test_tables_as_people_type_them(text):
    assert parse_patterns(text) == TABLE


def test_large_numbers_and_lone_subcarriers():
    assert parse_patterns("0-11,4-15") == parse_patterns("[0,11],[4,15]") == [(0, 11), (4, 15)]
    assert parse_patterns("[3],[12]") == [(3,), (12,)]
    assert parse_patterns("3,1") == [(3,), (1,)]


@pytest.mark.parametrize(
    "content",
    [
        b"01\n12\n23\n03\n",
        b"0,1\n1,2\n2,3\n0,3",
        b"0.000e+00 1.000e+00\n1.0 2.0\n2E+00 3\n0 3",
        b"\xef\xbb\xbfTable 2\r\n\r\nc1;c2\r\n0;1\r\n1;2\r\n;\r\n2;3 # third\r\n0;3\r\n",
        "0\t1\n1\t2\n2\t3\n0\t3\n".encode("utf-16"),
        b"[\n [\n  0,\n  1\n ],\n [1, 2], [2, 3], [0, 3]\n]",
    ],
)
def test_a_file_of_patterns(tmp_path, content):
    (tmp_path / "table").write_bytes(content)
    assert parse_patterns(str(tmp_path / "table")) == TABLE


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("", "no patterns"),
        ("0a,12", "neither a table nor a file"),
        ("0--1", "cannot read"),
        ("1,12,23,3", "leading 0"),
        ("01,12;23,03", "two ways"),
        ("[0,1],[1,2],3", "two ways"),
    ],
)
def test_doubtful_tables_are_refused(text, phrase):
    with pytest.raises(ArgumentTypeError, match=phrase):
        parse_patterns(text)


@pytest.mark.parametrize(
    ("content", "line"), [("0 l\n1 2\n2 3\n", 1), ("NaN,1\n1,2\n2,3\n", 1), ("0,1\ntotal\n", 2)]
)
def test_a_damaged_row_is_not_taken_for_a_title(tmp_path, content, line):
    (tmp_path / "table").write_text(content)
    with pytest.raises(ArgumentTypeError, match=f"line {line}"):
        parse_patterns(str(tmp_path / "table"))
