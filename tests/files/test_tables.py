import numpy as np
import pytest

from ofdm_im import InputError
from ofdm_im.files.tables import read_patterns, read_points

TABLE = [(0, 1), (1, 2), (2, 3), (0, 3)]


def parse_patterns(text, n=None, k=None):
    return read_patterns(text).settled(n, k)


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
        "1100,0110,0011,1001",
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
        b"sep=,\nReport,\n0,1\n1,2\n2,3\n0,3\n",
        b"0,1\n1,2\n2,3\n0,3",
        b"0.000e+00 1.000e+00\n1.0 2.0\n2E+00 3\n0 3",
        b"\xef\xbb\xbfTable 2\r\n\r\nc1;c2\r\n0;1\r\n1;2\r\n;\r\n2;3 # third\r\n0;3\r\n",
        "0\t1\n1\t2\n2\t3\n0\t3\n".encode("utf-16"),
        b"[\n [\n  0,\n  1\n ],\n [1, 2], [2, 3], [0, 3]\n]",
        b"[0 1; 1 2; 2 3; 0 3]",
        b"1 1 0 0\n0 1 1 0\n0 0 1 1\n1 0 0 1\n",
        b"[[true,true,false,false],[false,true,true,false],[0,0,1,1],[1,0,0,1]]",
        b'0,1,checked\n1,2,"see page 3, twice"\n2,3\n0,3,ok\n',
        b'"0","1.0","first"\n"1","2","second"\n"2","3",""\n"0","3","last"\n',
        b"P0,0,1\nP1,1,2\nP2,2,3\nP3,0,3\n",
        b",a,b\n0,0,1\n1,1,2\n2,2,3\n3,0,3\n",
        b",0,1\n0,0,1\n1,1,2\n2,2,3\n3,0,3\n",
        b'"","V1","V2"\n"1",0,1\n"2",1,2\n"3",2,3\n"4",0,3\n',
        b"bits,set\n00,01\n01,12\n10,23\n11,03\n",
        b"0: [0, 1]\n1: [1, 2]\n2: [2, 3]\n3: [0, 3]\n",
        b"0,0,1\n1,1,2\n2,2,3\n3,0,3\n",
        b"0,00;1,00\n1,00;2,00\n2,00;3,00\n0,00;3,00\n",
        b'{"n": 4, "patterns": [[0, 1], [1, 2], [2, 3], [0, 3]]}',
        b'{"1": [1, 2], "0": [0, 1], "2": [2, 3], "3": [0, 3]}',
        b"table = [[0. 1.]\n [1. 2.]\n [2. 3.]\n [0. 3.]]",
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
        ("0--1", "not a set"),
        ("1,12,23,3", "leading 0"),
        ("01,12;23,03", "two ways"),
        ("[0,1],[1,2],3", "two ways"),
    ],
)
def test_doubtful_tables_are_refused(text, phrase):
    with pytest.raises(InputError, match=phrase):
        parse_patterns(text)


@pytest.mark.parametrize(
    ("content", "line"), [("0 l\n1 2\n2 3\n", 1), ("NaN,1\n1,2\n2,3\n", 1), ("0,1\ntotal\n", 2)]
)
def test_a_damaged_row_is_not_taken_for_a_title(tmp_path, content, line):
    (tmp_path / "table").write_text(content)
    with pytest.raises(InputError, match=f"line {line}"):
        parse_patterns(str(tmp_path / "table"))


def settled(tmp_path, content, n, k=None):
    (tmp_path / "table").write_text(content)
    return parse_patterns(str(tmp_path / "table"), n, k)


@pytest.mark.parametrize(
    ("content", "n", "k", "table"),
    [
        ("[10, 12]", 16, None, [(10,), (12,)]),
        ("[3, 12]", 16, None, [(3,), (12,)]),
        ("[10, 12]", 4, None, [(1, 0), (1, 2)]),
        ("10\n12\n", 4, None, [(1, 0), (1, 2)]),
        ("10\n12\n", 16, 1, [(10,), (12,)]),
        ("10\n12\n", 16, 2, [(1, 0), (1, 2)]),
        ("1 0\n0 1\n", 2, None, [(0,), (1,)]),
        ("0: 4 5\n1: 5 6\n2: 6 7\n3: 4 7\n", 8, None, [(4, 5), (5, 6), (6, 7), (4, 7)]),
        ("0 4 5\n1 5 6\n", 8, 2, [(4, 5), (5, 6)]),
        ("0 4 5\n1 5 6\n", 8, 3, [(0, 4, 5), (1, 5, 6)]),
        ("00,4,5\n01,5,6\n11,6,7\n10,4,7\n", 8, None, [(4, 5), (5, 6), (4, 7), (6, 7)]),
        ("row a b\n0 4 5\n1 5 6\n", 8, None, [(4, 5), (5, 6)]),
        ("1 -> 4\n0 -> 5\n", 8, None, [(5,), (4,)]),
        ("P1,4,5\nP0,5,6\n", 8, None, [(5, 6), (4, 5)]),
        ("0,[4,5]\n1,[5,6]\n", 8, None, [(4, 5), (5, 6)]),
        ("[0,4,5]\n[1,5,6]\n", 8, None, [(0, 4, 5), (1, 5, 6)]),
        ("row,a,b\n1,2,3\n0,0,1\n", 4, None, [(0, 1), (2, 3)]),
        ("a,b,row\n2,3,0\n2,4,1\n", 5, None, [(2, 3), (2, 4)]),
        ("0,1\n1,2\n2,3\n3,0\n", 4, 2, [(0, 1), (1, 2), (2, 3), (3, 0)]),
        ("0,1,2\n1,2,3\n2,3,0\n3,0,1\n", 4, 3, [(0, 1, 2), (1, 2, 3), (2, 3, 0), (3, 0, 1)]),
    ],
)
def test_the_block_tells_what_a_file_means(tmp_path, content, n, k, table):
    assert settled(tmp_path, content, n, k) == table


@pytest.mark.parametrize(
    ("content", "n", "phrase"),
    [
        ("10\n12\n", 16, "`k=1` or `k=2`"),
        ("1100\n0011\n", 8, "masks of 4"),
        ("1100\n0111\n", 4, "number of ones"),
        ("1 2\n3 4\n", 4, "count from 1"),
        ("0,1,2\n1,2,3\n2,0,3\n3,0,1\n", 4, "row numbers"),
        ("0 4 5\n1 5 6\n2 6 7\n3 4 7\n", 8, "line 1: the first column"),
        ("Index table\n0 1\n1 2\n2 3\n3 0\n", 4, "the first column"),
        ("entry,a,b\n1,4,5\n2,5,6\n", 8, "line 2: the first column"),
        ("0,4,5\n1,5,6\n3,6,7\n2,4,7\n", 8, "the first column"),
        (",1\n1,2\n", 4, "line 1"),
        ("0: 4 5\n2: 5 6\n", 8, "labels do not number"),
        ("0,1\n2\n2,3\n0,3\n", 4, "line 2"),
        ("a,b,weight\n0,1,3\n1,2,3\n", 4, "'weight' holds no subcarriers"),
    ],
)
def test_a_file_that_could_mean_something_else_is_refused(tmp_path, content, n, phrase):
    with pytest.raises(InputError, match=phrase):
        settled(tmp_path, content, n)


SQUARE = ((1, 1), (-1, 1), (1, -1), (-1, -1))


def points(tmp_path, content):
    (tmp_path / "points").write_text(content)
    return read_points(str(tmp_path / "points"))


@pytest.mark.parametrize(
    "content",
    [
        "1,1\n-1,1\n1,-1\n-1,-1",
        "My points\n\nI;Q;note\n1,0;1,0;first\n-1,0;1,0;\n1,0;-1,0;see 3\n-1,0;-1,0;\n",
        "1+1j\n-1+1j\n1-1j\n-1-1j\n",
        "[1+1j, -1+1j, 1-1j, -1-1j]",
        "x,y\n1,1\n-1,1\n1,-1\n-1,-1\n",
        "bits,I,Q\n00,1,1\n01,-1,1\n11,-1,-1\n10,1,-1\n",
        "I,Q,bits\n1,1,0\n-1,1,1\n-1,-1,11\n1,-1,10\n",
        "symbol,I,Q\ns0,1,1\ns1,-1,1\ns3,-1,-1\ns2,1,-1\n",
        "00 1 1\n01 -1 1\n11 -1 -1\n10 1 -1\n",
        "00: 1,1\n01: -1,1\n11: -1,-1\n10: 1,-1\n",
        "0 -> 1+1j\n1 -> -1+1j\n3 -> -1-1j\n2 -> 1-1j\n",
        ",0,1\n0,1,1\n1,-1,1\n2,1,-1\n3,-1,-1\n",
    ],
)
def test_a_file_of_points(tmp_path, content):
    assert points(tmp_path, content) == SQUARE


def test_real_points_and_a_first_point_of_0_1(tmp_path):
    assert points(tmp_path, "0,1\n0.5,0.5\n-0.5,0.5\n0.0,-1.0\n")[0] == (0, 1)
    assert points(tmp_path, "i,q\n0,1\n1,0\n") == ((0, 1), (1, 0))
    for content in "3\n-1\n", "3, -1", "bits,level\n1,-1\n0,3\n", "1: -1\n0: 3\n":
        assert points(tmp_path, content) == ((3, 0), (-1, 0))
    np.save(tmp_path / "x.npy", np.array([0.1 + 1j, -1]))
    assert read_points(str(tmp_path / "x.npy")) == ((0.1, 1), (-1, 0))


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        ("0,-3\n1,-1\n2,3\n3,1\n", "may not be I and Q"),
        ("-3,00\n-1,01\n3,10\n1,11\n", "may not be I and Q"),
        ("magnitude,phase\n1,0\n1,180\n", "may not be I and Q"),
        ("b1,b0,I,Q\n0,0,1,1\n0,1,-1,1\n1,1,-1,-1\n1,0,1,-1\n", "line 2: column 1"),
        ("index,bits,I,Q\n0,00,1,1\n1,01,-1,1\n2,11,-1,-1\n3,10,1,-1\n", "column 2"),
        ("bits,I,Q\n00,1,1\n01,-1,1\n01,-1,-1\n10,1,-1\n", "column 1"),
        ("1,1,0.25\n-1,1,0.75\n", "column 1"),
        ("1,1\n-1\n1,-1\n-1,-1\n", "line 2"),
        ("1,1\n-1,1,2\n1,-1\n-1,-1\n", "line 2"),
        ("1\n", "from 2"),
    ],
)
def test_doubtful_points_are_refused(tmp_path, content, phrase):
    with pytest.raises(InputError, match=phrase):
        points(tmp_path, content)
