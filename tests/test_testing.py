"""`ofdm_im.testing`, used as the manual shows."""

import numpy as np
import pytest
from amaranth.hdl import EnableInserter, Signal

from ofdm_im import Error, InputError, Scheme, testing
from ofdm_im.hdl import Demapper, Mapper, SymbolMapper, Transmitter
from ofdm_im.testing import exchange, receive, receive_packet, send, send_packet, simulate

SCHEME = Scheme(n=8, order=4)
PACKETS = [b"seven b", b"x", b"fourteen bytes"]


def samples(packet):
    return SCHEME.map_fixed(np.unpackbits(np.frombuffer(packet, np.uint8)))


@pytest.mark.parametrize("options", [{}, {"lanes": 4, "input_bytes": 3}])
def test_bytes_in_and_samples_out(options):
    got = exchange(Mapper(SCHEME, **options), PACKETS, stall=0.4)
    assert [part.tolist() for part in got] == [samples(p).reshape(-1, 2).tolist() for p in PACKETS]


@pytest.mark.parametrize("shape", [(-1, 2), (-1, 8, 2)])
def test_samples_in_and_bytes_out(shape):
    got = exchange(Demapper(SCHEME), [samples(p).reshape(shape) for p in PACKETS], stall=0.4)
    assert got == [b"seven b", b"x\0", b"fourteen bytes"]


def test_gains_travel_beside_the_samples():
    sent = samples(PACKETS[0])
    gains = np.broadcast_to([-16384, 0], sent.shape)
    assert exchange(Demapper(SCHEME, gains=True), [-sent], gains=gains) == PACKETS[:1]


def test_any_other_payload_goes_as_a_dict():
    mapper = SymbolMapper(Scheme(n=8))
    _, beats = simulate(
        mapper,
        lambda ctx: send(ctx, mapper.i, [{"bits": 0b111111_1001, "last": 1}]),
        lambda ctx: receive(ctx, mapper.o),
    )
    assert [beat.samples[0].i // 16384 for beat in beats] == [0, 0, 1, 0, -1, 0, -1, 1]


@pytest.mark.parametrize("side", ["i.valid", "o.ready"])
@pytest.mark.slow
def test_stalls_are_seeded_and_take_their_share_of_clocks(side):
    def share(seed):
        core = Demapper(SCHEME) if side == "i.valid" else Mapper(SCHEME)
        packet = samples(bytes(49)) if side == "i.valid" else bytes(49)

        async def watch(ctx):
            signal = core.i.valid if side == "i.valid" else core.o.ready
            return [(await ctx.tick().sample(signal))[-1] for _ in range(200)]

        return simulate(
            core,
            lambda ctx: send_packet(ctx, core.i, packet, stall=0.25, seed=seed),
            lambda ctx: receive_packet(ctx, core.o, stall=0.25, seed=seed),
            watch,
        )[-1]

    first = share(1)
    assert first == share(1) != share(2) and 130 < sum(first) < 170


def test_a_hang_is_an_error_and_no_endless_run(monkeypatch):
    monkeypatch.setattr(testing, "_PATIENCE", 100)
    with pytest.raises(Error, match="100 clocks"):
        exchange(EnableInserter(Signal())(Mapper(SCHEME)), PACKETS)


@pytest.mark.parametrize(
    ("core", "packets", "options", "phrase"),
    [
        (Mapper, b"abc", {}, "must be a list"),
        (Mapper, ["text"], {}, "takes bytes"),
        (Mapper, [b"abc"], {"stall": 1}, "fraction"),
        (Mapper, [b"abc"], {"colour": 1}, "no field colour"),
        (Demapper, [b"abc"], {}, "takes an array"),
        (Demapper, [np.zeros((1, 8), complex)], {}, "map_fixed"),
        (Demapper, [np.full((8, 2), 40000)], {}, "to 32767"),
    ],
)
def test_bad_input_names_the_cause(core, packets, options, phrase):
    with pytest.raises(InputError, match=phrase):
        exchange(core(SCHEME), packets, **options)


@pytest.mark.slow
@pytest.mark.parametrize(("count", "bursts"), [(None, 5), (1, 1)])
def test_exchange_gives_every_burst_of_a_packet_that_is_cut(count, bursts):
    transmitter = Transmitter(Scheme(n=48, order=64), burst_bytes=8)
    assert len(exchange(transmitter, [bytes(40)], count=count, transfer_end=1)) == bursts
