import numpy as np
import pytest

from ofdm_im import InputError
from ofdm_im.files import read_stream

PAIR = [0.5 - 1j, 0.25j]


def read(tmp_path, text, real=False, **options):
    (tmp_path / "x.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    with read_stream(tmp_path / "x.csv", columns=2, real=real, **options) as opened:
        return np.concatenate(list(opened.batches(3)))


@pytest.mark.parametrize(
    "text",
    [
        "0.5,-1\n0,0.25",
        "# i q\n5e-1  -1.0\n 0.0 2.5E-01\n",
        "0,0,0.5,-1\n0,1,0,0.25\n",
        "\ufeffCapture 7\r\n\r\nSymbol;Subcarrier;I;Q\r\n0;0;0,5;-1\r\n;;;\r\n0;1;0;0,25\r\n",
        'Q, I ,note\n"−1","0,5","a, b"\n0.25,0,\n\n',
        ",real,imag\n0,0.5,-1\n1,0,0.25\n",
        "symbol\tsample\ti\tq\t\n1\t1\t.5\t-1\t\n1\t2\t0\t.25\t\n".encode("utf-16"),
        "I Data,Q Data\n0.5,-1\n0,0.25\n",
        "Model,DSO 3\nTime (s),rx_imag,rx_real\n0,-1,0.5\n1e-6,0.25,0\n",
        "Time,CH1,CH2\n0,0.5,-1\n1e-6,0,0.25\n",
        "time,i,q\n(s),(V),(V)\n0,0.5,-1\n1,0,0.25\n",
        "XDelta,1e-6\nY\n0.5,-1\n0,0.25\n",
        "# q i\n-1 0.5\n0.25 0\n",
        "i,re,im\n0,0.5,-1\n1,0,0.25\n",
        "Var1,Var2\n0.5,-1\n0,0.25\n",
        ",0,1\n0,0.5,-1.0\n1,0.0,0.25\n",
        " (5.0e-01-1.0e+00j)\n (0.0e+00+2.5e-01j)\n",
        " (5.0e-01+-1.0e+00j)  (0.0e+00+2.5e-01j)\n",
        ",0\n0,(0.5-1j)\n1,0.25j\n",
        "0.5-1i,0+0.25i\n",
        "   0.5000 - 1.0000i   0.0000 + 0.2500i\n",
        "signal\r\n0,5-i\r\n0,0+0,25i\r\n",
        "0.5-1i,first\n0.25i,second\n",
        '"","x"\n"1",0.5-1i\n"2",0+0.25i\n',
        "0.5 - 1.0im\n0.0 + 0.25im\n",
        "(0.5,-1)\n(0,0.25)\n",
        "[(0.5-1j), 0.25j]",
    ],
)
def test_csv_as_people_save_it(tmp_path, text):
    assert read(tmp_path, text).tolist() == [PAIR]


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("magnitude,phase\n1,0\n1,0\n", "names the columns i and q"),
        ("0,1\n0.5,-1.0\n0.0,0.25\n", "line 1 could be pandas' header"),
        ("i,q\n(0.5),1\n0,0\n", "line 2: '.0.5.' is not a number"),
        ("0.5,x\n0,0\n0,0\n", "names the columns i and q"),
        ("i,q\n0,5,-1\n0,0\n", "line 2: expected 2 cells, not 3"),
        ("i,q\n1,0\n1", "line 3: expected 2 cells"),
        ("i,q\n1,0\n1,\n", "line 3: expected 2 cells"),
        ("i,q\n1,0\nnan,0\n", "sample 1 of symbol 0 is NaN"),
        ("i,q\n1,0\n#N/A,0\n0,0\n", "line 3: '#N/A' is not a number"),
        ("i,q,re\n", "two columns"),
        ("i,q\n", "no samples"),
        ("symbol,subcarrier,i,q\n0,0,1,0\n1,1,1,0\n", "line 3: this row is out of sequence"),
        ("subcarrier,i,q\n0,1,0\n0,1,0\n", "line 3: this row is out of sequence"),
        ("\0\0\0\0", "not CSV"),
        ("# magnitude,phase\n1,0\n1,0\n", "it has # magnitude, phase"),
        ("time,volts\n0,1\n1,0\n", "it has time, volts"),
        ("about 0.5,1\n0,0\n0,0\n", "line 1 is not all numbers"),
        (",1\n0,0\n", "line 1: '' is not a number"),
        ("1\n0\n", "1 real number"),
        ("1+1i,0,1i\n1+1i,0,1i\n", "transpose"),
        ("1+1i\n1+1\n", "line 2: '1\\+1' is not a number"),
        *[
            (f"0.31,-0.94\n0,0\n0.94,0.31\n0.31,{cut}", "ends inside a number")
            for cut in ("-0", "-0.", "-0.9")
        ],
        ("1.5e-01,2.5e-01\n" * 3 + "3.5e-01,4.5", "ends inside a number"),
        ("0.3+0.9i\n" * 5 + "0.5", "ends inside a number"),
    ],
)
def test_doubtful_csv_is_refused(tmp_path, text, phrase):
    with pytest.raises(InputError, match=phrase):
        read(tmp_path, text)


@pytest.mark.parametrize("last", ["0.31,-0.94", "0,0", "0.94,0.31\n", "0.31,-0.9\n"])
def test_a_whole_last_number_is_not_taken_for_a_cut_one(tmp_path, last):
    samples = read(tmp_path, f"0.31,-0.94\n0,0\n0.94,0.31\n{last}")
    assert samples[-1, -1] == complex(*map(float, last.split(",")))


def test_whole_numbers_are_fixed_point_only_with_a_width(tmp_path):
    assert read(tmp_path, "512,-1024\n0,256\n", width=12).tolist() == [PAIR]
    assert read(tmp_path, "512,-1024\n0,256\n")[0, 0] == 512 - 1024j
    assert read(tmp_path, "1,0\n-1,0\n", width=12).tolist() == [[1, -1]]


def test_a_rising_first_column_is_a_time(tmp_path):
    text = "".join(f"{t / 1e6},{z.real},{z.imag}\n" for t, z in enumerate(PAIR * 2))
    assert read(tmp_path, text).tolist() == [PAIR] * 2


def test_real_samples_where_the_constellation_is_real(tmp_path):
    assert read(tmp_path, "1\n0\n0\n-1\n", real=True).tolist() == [[1, 0], [0, -1]]


def test_a_flat_stream_notices_a_missing_row(tmp_path):
    rows = [f"{symbol},{place},1,0\n" for symbol in range(3) for place in range(3)]
    (tmp_path / "x.csv").write_text("".join(rows))
    with read_stream(tmp_path / "x.csv") as stream:
        assert len(next(stream.pieces())) == 9
    (tmp_path / "x.csv").write_text("".join(rows[:4] + rows[5:]))
    with pytest.raises(InputError, match="line 5"), read_stream(tmp_path / "x.csv") as stream:
        next(stream.pieces())
