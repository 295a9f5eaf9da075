import numpy as np
import pytest

from ofdm_im import InputError
from ofdm_im.files import payload, read_payload
from ofdm_im.files.text import payload as text_payload

BITS = [int(bit) for bit in "1010010100001111"]


def read(tmp_path, content, kind):
    path = tmp_path / "payload"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return np.concatenate(list(payload.payload_bits(path, kind))).tolist()


@pytest.mark.parametrize(
    ("kind", "content"),
    [
        ("bytes", b"\xa5\x0f"),
        ("hex", "a50f"),
        ("hex", "\ufeff# title\r\nA5 0F // two bytes\r\n\r\n"),
        ("hex", "{0xA5, 0X0f}"),
        ("hex", "a5:0f"),
        ("hex", "a5\r0f\r".encode("utf-16")),
        ("bits", "1010_0101 00001111\n"),
        ("bits", "0b10100101, 0b00001111"),
        ("bits", str(BITS)),
        ("bits", ",,\n" + ",".join(f"{bit}E+00" for bit in BITS) + ",,\n"),
        ("bits", "".join(f"{bit:.18e}\n" for bit in BITS)),
        ("bits", ";".join(f'"{bit}.0"' for bit in BITS)),
        ("bits", "".join(f"{bit},00\n" for bit in BITS)),
        ("bits", ";".join(f"{bit},0" for bit in BITS)),
        ("bits", ",".join(f'"{bit},0"' for bit in BITS)),
        ("bits", "1\t0\t1\t0\t0\t1\t0\t1\t0\n0\t0\t0\t1\t1\t1\t1\t\t\n"),
        ("bits", "00000000: 10100101 00001111    ..\n"),
        ("hex", "unsigned char x[] = {\n\t0xa5,\n\t0x0f /* last */\n};\nunsigned int x_len = 2;\n"),
        ("hex", "A5-0F"),
        ("hex", r"\xa5\x0f"),
    ],
)
def test_text_as_people_write_it(tmp_path, kind, content):
    assert read(tmp_path, content, kind) == BITS


@pytest.mark.parametrize("chunk", [1, 7, 64, 65, 101])
@pytest.mark.parametrize(
    ("kind", "unit"),
    [
        ("hex", "a50f"),
        ("hex", "a5:0f:"),
        ("hex", "0xa5,0x0f,"),
        ("hex", "a50f // 12 # 34" + " x" * 60 + "\n"),
        ("bits", "1010010100001111"),
        ("bits", "".join(f"{bit},00;" for bit in BITS)),
        ("bits", "".join(f"{bit:.18e} " for bit in BITS)),
    ],
)
def test_the_cut_between_chunks_changes_nothing(tmp_path, monkeypatch, chunk, kind, unit):
    monkeypatch.setattr(text_payload, "_CHUNK", chunk)
    assert read(tmp_path, (unit * 40).rstrip(":"), kind) == BITS * 40


@pytest.mark.parametrize(
    ("kind", "content", "phrase"),
    [
        ("bits", "0101\n\n0121", "line 3: '2' is not a bit"),
        ("bits", "1.01", "'.' is not a bit"),
        ("bits", "01\n" * 30000 + "x", "line 30001"),
        ("hex", "payload\na5", "line 1: 'p'"),
        ("hex", "0xa5, 0xf", "write 0f"),
        ("hex", ":0200000001020304", "Intel HEX"),
        ("hex", "# nothing\n", "no digits"),
        ("bits", ",1,0", "line 1: a cell is empty"),
        ("hex", "a5;0f\na5;;0f", "line 2: a cell is empty"),
        ("bits", "0\n#N/A\n1", "line 2: '#'"),
        ("bytes", "", "empty"),
        ("bits", "0\t1\t\t0\n", "line 1: a cell is empty"),
        ("bits", "0\t1\n\t1\t0\n", "line 2: a cell is empty"),
        ("bits", '"0","1","","0"', "a cell is empty"),
        ("bits", '0\n""\n1\n', "a cell is empty"),
        ("bits", "0,1,\n1,0,1\n", "line 1: a cell is empty"),
        ("bits", "1,0\n0,0\n1,0\n1,0\n", "decimal comma"),
        ("bits", "0b1101000 0b100000", "leading zeros"),
        ("hex", "[104, 101, 32, 108]", "decimal"),
        ("hex", "0000000 001001 002003\n0000004\n", "not an offset and bytes"),
        ("hex", "00000000: 0102  ..\n00000004: 0506  ..\n", "line 2: the offset does not follow"),
        ("hex", "00000000: 01020304 05060708  ........\n", "either byte order"),
        ("hex", "0000000" + " 00" * 16 + "\n*\n0000100\n", "octal or hex"),
        ("hex", " 00 00\n*\n 01\n", "dump with -v"),
        ("hex", "00000000: 00  .\n*\nf0000000: 01  .\n", "at most"),
    ],
    ids=range(25),
)
def test_bad_text_is_refused(tmp_path, kind, content, phrase):
    with pytest.raises(InputError, match=phrase):
        read(tmp_path, content, kind)


# As each program prints 8 bytes a line.
DUMPS = {
    "xxd": """
00000000: 6361 6665 2031 3233  cafe 123
00000008: 0000 0000 0000 0000  ........
00000010: 0000 0000 0000 0000  ........
00000018: 6162 63              abc
""",
    "xxd -e": """
00000000: 65666163 33323120  cafe 123
00000008: 00000000 00000000  ........
*
00000018:   636261           abc
""",
    "hexdump -C": """
00000000  63 61 66 65  20 31 32 33  |cafe 123|
00000008  00 00 00 00  00 00 00 00  |........|
*
00000018  61 62 63                  |abc|
0000001b
""",
    "hexdump": """
0000000 6163 6566 3120 3332
0000008 0000 0000 0000 0000
*
0000018 6261 0063
000001b
""",
    "od -tx1z": """
0000000 63 61 66 65 20 31 32 33  >cafe 123<
0000010 00 00 00 00 00 00 00 00  >........<
*
0000030 61 62 63                 >abc<
0000033
""",
    "Wireshark": """
0000   63 61 66 65 20 31 32 33   cafe 123
0008   00 00 00 00 00 00 00 00   ........
0010   00 00 00 00 00 00 00 00   ........
0018   61 62 63                  abc
""",
    "tcpdump": """
\t0x0000:  6361 6665 2031 3233
\t0x0008:  0000 0000 0000 0000
\t0x0010:  0000 0000 0000 0000
\t0x0018:  6162 63
""",
}


@pytest.mark.parametrize("program", DUMPS)
def test_dumps_give_their_bytes_alone(tmp_path, program):
    bits = read(tmp_path, DUMPS[program], "hex")
    assert np.packbits(bits).tobytes() == b"cafe 123" + bytes(16) + b"abc"


def test_words_that_happen_to_count_are_not_offsets(tmp_path):
    bits = read(tmp_path, "0000 0001\n0002 0003\n", "hex")
    assert np.packbits(bits).tolist() == [0, 0, 0, 1, 0, 2, 0, 3]


def test_read_payload(tmp_path):
    path = tmp_path / "payload.hex"
    with pytest.raises(InputError, match="No such file"):
        read_payload(path, limit=4)
    path.write_bytes(b"")
    with pytest.raises(InputError, match="empty"):
        read_payload(path, limit=4)
    path.write_bytes(b"a5\r\n")
    assert read_payload(path, limit=4) == b"a5\r\n"
    with pytest.raises(InputError, match="limit of 3 bytes"):
        read_payload(path, limit=3)
