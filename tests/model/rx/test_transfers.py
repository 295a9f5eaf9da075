"""Putting files together from bursts."""

import io
import random
import zlib

import pytest

from ofdm_im import Burst
from ofdm_im.model.burst.header import Header
from ofdm_im.model.burst.transfers import Transfers, Wanted, choose


def bursts(text, transfer=1, *, ok=True, version=2, scheme=0):
    """Two bytes a burst."""
    parts = [text[at : at + 2].encode() for at in range(0, len(text), 2)]
    shared = {"scheme": scheme, "transfer": transfer, "version": version}
    headers = [
        Header(length=len(data), number=i, last=i == len(parts) - 1, **shared)
        for i, data in enumerate(parts)
    ]
    return [
        Burst(
            start=0,
            problem=None if ok else "crc",
            header=header,
            data=data if ok else None,
            transfer_crc=zlib.crc32(text.encode()) if ok and header.has_transfer_crc else None,
        )
        for header, data in zip(headers, parts, strict=True)
    ]


def files(heard):
    transfers = Transfers(io.BytesIO())
    for burst in heard:
        transfers.add(burst)
    return transfers.files()


def outcome(heard, name=None):
    best = choose(files(heard), Wanted.of(name))
    return b"".join(best.pieces()), best.whole or best.shortfall()


@pytest.mark.parametrize("version", [1, 2])
def test_repeats_merge_in_any_order(version):
    a = bursts("abcdefg", version=version)
    assert outcome([a[2], a[3], a[0], a[2], a[3], a[1]]) == (b"abcdefg", True)


def test_transfers_never_mix():
    a, b = bursts("abcde"), bursts("VWXYZ", transfer=2)
    assert outcome([a[0], b[1], a[2]]) == (b"ab\0\0e", "is missing burst 1 (of 0 to 2)")
    assert outcome([a[0], *b, a[1]]) == (b"VWXYZ", True)
    assert outcome([*a, *b], name=2) == (b"VWXYZ", True)


def test_halves_of_two_files_with_one_identifier_are_not_a_file():
    a, b = bursts("abcd"), bursts("WXYZ")
    assert "fails the CRC of the whole file" in outcome([a[0], b[1]])[1]


def test_a_lost_burst_may_come_again_in_another_scheme():
    a, again = bursts("abcde"), bursts("abcde", scheme=7)
    assert outcome([a[0], a[2], again[1]]) == (b"abcde", True)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("texts", [("abcde", "VWXYZ"), ("abcdefg", "abXYefg"), ("abcde", "abc")])
def test_two_whole_files_with_one_identifier_are_both_recovered(version, texts):
    a, b = (bursts(text, version=version) for text in texts)
    if version == 1 and a[-1] == b[-1]:
        b[-1] = bursts((texts := (texts[0], texts[1][:-1] + "!"))[1], version=1)[-1]
    assert [file.data for file in files([*a, *b, *a])] == [text.encode() for text in texts]
    assert outcome([*a, *b], "1:2") == (texts[1].encode(), True)


def test_long_files_from_two_senders_at_once_are_told_apart():
    texts = "ab" * 40 + "c", "XY" * 40 + "Z"
    heard = [burst for pair in zip(*map(bursts, texts), strict=True) for burst in pair]
    assert [file.data for file in files(heard)] == [text.encode() for text in texts]


def test_a_second_file_that_lost_a_burst_is_named_as_incomplete():
    a, b = bursts("abcdefg"), bursts("TUVWXYZ")
    assert outcome([*a, *b[1:]], "1:2") == (b"\0\0VWXYZ", "is missing burst 0 (of 0 to 3)")
    assert outcome([*a, *b[:2]], "1:2") == (b"TUVW", "is missing every burst from 2 on")


def test_whatever_is_heard_only_files_that_were_sent_are_whole():
    rng, wholes = random.Random(1), 0
    for _ in range(500):
        texts = {"".join(rng.choices("ab", k=rng.randint(1, 8))) for _ in range(3)}
        sent = {text.encode(): bursts(text) for text in sorted(texts)}
        heard = rng.choices([burst for each in sent.values() for burst in each], k=12)
        found = {file.data for file in files(heard) if file.whole}
        assert found == {text for text, each in sent.items() if all(b in heard for b in each)}
        wholes += len(found)
    assert wholes > 500


def test_version_1_refuses_a_clash_that_it_can_see():
    a, b = bursts("abcde", version=1), bursts("VWXYZ", version=1)
    assert outcome([a[1], a[2], *b, *b]) == (b"VWXYZ", True)
    assert "share the identifier" in outcome([a[1], a[2], b[0], b[1]])[1]


def test_a_bad_burst_gives_its_size_but_not_its_bytes():
    bad, good = bursts("XXXXX", ok=False), bursts("abcde")
    assert outcome([good[0], bad[2]]) == (b"ab\0\0\0", "is missing bursts 1, 2 (of 0 to 2)")
    assert outcome([*bad, *good, *bad]) == (b"abcde", True)


def test_missing_bursts_are_named():
    a = bursts("ab" * 20)
    assert outcome([a[1], a[6]])[1] == "is missing bursts 0, 2-5 and every burst from 7 on"
