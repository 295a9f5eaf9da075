from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ofdm_im import Scheme, ToolError
from ofdm_im.hdl.host.link.identity import Identity, ModemIdentity
from ofdm_im.hdl.im.design import Design
from ofdm_im.link import RemoteModem
from ofdm_im.model.link_frames import Deframer, frame

bodies = st.lists(st.sampled_from([0x7E, 0x7D, 0x5E, 0x5D, 0, 0xFF]), min_size=6).map(bytes)


def test_a_frame_is_as_documented():
    # CBF43926 is the published check value of CRC-32.
    assert frame(b"123456789") == b"\x7e123456789\x26\x39\xf4\xcb\x7e"
    assert frame(b"\x7e\x7d").startswith(b"\x7e\x7d\x5e\x7d\x5d")


@given(st.lists(bodies, max_size=4), st.binary(max_size=9), st.integers(1, 20))
def test_frames_survive_noise_between_them_and_any_cutting(sent, noise, step):
    stream, deframer = b"".join(noise + frame(body) for body in sent), Deframer()
    pieces = [stream[at : at + step] for at in range(0, len(stream), step)]
    assert [body for piece in pieces for body in deframer.feed(piece)] == sent


def test_no_single_wrong_bit_is_accepted():
    sound = int.from_bytes(frame(b"\x01\x02\x7e\x7d\x5e\x00payload"))
    size = -(-sound.bit_length() // 8)
    for bit in range(8, 8 * size - 8):
        assert Deframer().feed((sound ^ 1 << bit).to_bytes(size)) == []


def test_an_identity_survives_the_wire():
    scheme = Scheme(n=8, subblocks=2, patterns=[(0, 1), (2, 3)], order=16, scramble=True)
    identity = Identity(Design(scheme, lanes=4, width=12), "hx8k", 12_000_000, True, 501)
    assert Identity.decode(identity.encode()) == identity


def test_the_first_release_s_identity_stays_readable():
    identity = Identity.decode(
        b'{"design":{"scheme":{"n":64,"k":32,"order":2,"subblocks":1,"interleaved":false,'
        b'"patterns":null,"scramble":false,"code":"exact"},"engine":"serial","lanes":1,"width":16,'
        b'"input_bytes":1},"board":"icebreaker","clock_hz":12000000,"demapper":false,'
        b'"max_payload":501}'
    )
    assert identity == Identity(Design(Scheme()), "icebreaker", 12_000_000, False, 501)


@pytest.mark.parametrize("text", [b"", b"\xff", b"[]", b'{"design":{"scheme":{"n":0}}}'])
def test_a_strange_identity_is_explained(text):
    with pytest.raises(ToolError, match="build and program it again"):
        Identity.decode(text)


def test_a_modems_requests_and_answers_are_as_documented():
    identity = (
        b'{"modem":"m","board":"b","clock_hz":1,"sample_rate":5e6,"burst_bytes":9,"schemes":[7,8]}'
    )
    report = "2a 00 02 01 01 3412 030000 0200 78563412 10000000 0020 00f8 fcff"
    answers, asked = ["0000000000", "01", "0001000000", "6869" + report, "00"], []

    def ask(command, payload, longest):
        asked.append((command, payload.hex()))
        return bytes.fromhex(answers.pop(0))

    modem = RemoteModem(SimpleNamespace(ask=ask, clock=lambda: 0, baud=9600, patience=1), identity)
    modem.send(b"hi", mcs=1, transfer=0x1234, number=3, transfer_crc=0x12345678)
    burst = modem.receive()
    assert asked[1][1][8:] == "0101013412030000785634126869"
    assert [asked[0], asked[1][0], *asked[3:]] == [(4, "80"), 5, (6, "00"), (6, "2a")]
    assert (burst.data, burst.transfer, burst.number, burst.mcs) == (b"hi", 0x1234, 3, 1)
    assert (burst.start, burst.level, burst.cfo, burst.snr_db) == (16, 8192, -0.5, -1)
    assert ModemIdentity.decode(modem.identity.encode()) == modem.identity
