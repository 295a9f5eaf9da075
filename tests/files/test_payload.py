import numpy as np
import pytest

from ofdm_im import InputError
from ofdm_im.files import payload, read_payload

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
        ("bits", "".join(f"{bit:.18e} " for bit in BITS)),
    ],
)
def test_the_cut_between_chunks_changes_nothing(tmp_path, monkeypatch, chunk, kind, unit):
    monkeypatch.setattr(payload, "_CHUNK", chunk)
    assert read(tmp_path, (unit * 40).rstrip(":"), kind) == BITS * 40


@pytest.mark.parametrize(
    ("kind", "content", "phrase"),
    [
        ("bits", "0101\n\n0121", "line 3: '2' is not a bit"),
        ("bits", "1.01", "'.' is not a bit"),
        ("bits", "01\n" * 30000 + "x", "line 30001"),
        ("hex", "payload\na5", "line 1: 'p'"),
        ("hex", "0xa5, 0xf", "write 0f"),
        ("hex", "00000000: a50f", "':'"),
        ("hex", "# nothing\n", "no digits"),
        ("bits", ",1,0", "line 1: a cell is empty"),
        ("hex", "a5;0f\na5;;0f", "line 2: a cell is empty"),
        ("bits", "0\n#N/A\n1", "line 2: '#'"),
        ("bytes", "", "empty"),
    ],
    ids=range(11),
)
def test_bad_text_is_refused(tmp_path, kind, content, phrase):
    with pytest.raises(InputError, match=phrase):
        read(tmp_path, content, kind)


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
