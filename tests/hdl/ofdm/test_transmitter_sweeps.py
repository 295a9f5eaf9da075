"""The transmitter over sizes, prefixes, schemes and engines. Each takes seconds to compile."""

import numpy as np
import pytest

from ofdm_im import CodedScheme, Scheme, ladder
from ofdm_im.cores.transmitter import TransmitterCore
from ofdm_im.model.fec.scheme import make_scheme
from ofdm_im.model.ofdm import modulator
from ofdm_im.model.ofdm.fixed_tx import FFT_SIZES, FixedModulator, Packet, frame
from ofdm_im.model.ofdm.layout import Layout
from ofdm_im.sim.compiled_bench import CompiledBench
from ofdm_im.sim.link.pins import CompiledPins
from support.transmitter import Verdict, faults, noise, packet_of, start_of, starts_of

pytestmark = pytest.mark.sweep

SHAPED = {"family": "shaped", "n": 48, "order": 64, "fec": "3/4"}
DESIGNS = [
    ({"n": 58, "order": 4}, {"cp": 0}),
    ({"n": 58, "k": 58, "order": 256}, {"cp": 0, "width": 18}),
    ({"n": 48, "order": 4}, {"cp": 12, "burst_bytes": 252}),  # the least prefix without a queue
    ({"n": 48, "k": 46, "order": 256}, {"cp": 12, "width": 8}),
    ({"n": 48, "order": 16}, {"engine": "serial", "cp": 64}),
    ({"n": 48, "subblocks": 12, "interleaved": True}, {"cp": 12}),
    ({"n": 48, "subblocks": 2, "order": 64}, {"cp": 2}),
    ({"n": 1, "k": 1}, {"burst_bytes": 1}),
    ({"n": 12, "subblocks": 3, "patterns": [[0, 1], [2, 3], [0, 2], [1, 3]]}, {}),
    ({"n": 96, "order": 4}, {"fft": 128}),
    ({"n": 250, "order": 16, "code": "compact"}, {"fft": 256, "cp": 0}),
    ({"n": 384, "subblocks": 12, "order": 4}, {"fft": 512}),
    ({"n": 768, "order": 256, "code": "compact"}, {"fft": 1024, "burst_bytes": 20_000}),
    ({"n": 58}, {"raw": True, "cp": 0}),
    ({"n": 1018}, {"raw": True, "fft": 1024, "cp": 0, "width": 12}),
    ({"n": 48, "family": "dual", "order": 4}, {}),
    ({"n": 48, "family": "iq", "order": 16}, {"cp": 0}),
    ({"n": 48, "family": "iq", "order": 4, "code": "compact"}, {"cp": 32}),
    ({"n": 48, "family": "shaped", "order": 64, "k": 21}, {}),
    ({"n": 58, "family": "shaped", "order": 16, "code": "compact"}, {"cp": 0}),
    ({"n": 48, "family": "multi", "modes": 4, "subblocks": 3, "order": 4}, {}),
    ({"n": 48, "order": 8, "psk": True}, {}),
    # Most of these prefixes leave the coded path not a clock to spare.
    ({"n": 58, "fec": "1/2", "fec_length": 648}, {"cp": 0}),
    ({"n": 1, "fec": "5/6", "fec_length": 648, "order": 256}, {"burst_bytes": 70}),
    ({"n": 58, "fec": "2/3", "fec_length": 1296, "order": 4}, {"cp": 0}),
    ({"n": 48, "fec": "1/2", "order": 16}, {"cp": 0}),
    ({"n": 48, "fec": "2/3", "order": 64}, {"cp": 32}),
    ({"n": 48, "fec": "5/6", "fec_length": 648, "order": 256}, {"cp": 0}),
    ({"n": 1018, "fec": "3/4", "fec_length": 648, "order": 64}, {"fft": 1024, "cp": 0}),
    (SHAPED, {}),
    (SHAPED, {"cp": 35}),
    (SHAPED | {"subblocks": 6, "code": "exact"}, {"cp": 0}),
    (SHAPED | {"subblocks": 162, "code": "exact", "k": 2}, {"engine": "serial", "cp": 4}),
    (SHAPED | {"subblocks": 54, "fec": "2/3", "fec_length": 1296, "k": 3}, {"cp": 48}),
    (SHAPED | {"order": 16, "fec": "1/2", "fec_length": 648, "k": 60}, {"cp": 38}),
    (SHAPED | {"order": 16, "fec": "5/6"}, {"cp": 34}),
    (SHAPED | {"order": 256, "fec": "5/6"}, {"cp": 0}),
    (SHAPED | {"order": 256, "fec_length": 648, "n": 768}, {"fft": 1024, "cp": 0}),
    (SHAPED | {"subblocks": 2}, {"cp": 0}),
    # With these the FFT has no clock to spare either.
    ({"n": 58, "order": 4}, {"cp": 0, "clocks_per_sample": 4}),
    ({"n": 48, "order": 4}, {"cp": 12, "clocks_per_sample": 4}),
    ({"n": 48, "order": 16}, {"engine": "serial", "cp": 12, "clocks_per_sample": 2}),
    ({"n": 58}, {"raw": True, "cp": 0, "clocks_per_sample": 2}),
    (SHAPED | {"n": 58, "order": 16, "k": 1}, {"cp": 0, "clocks_per_sample": 4}),
]
SYMBOLS = 40  # or code words, in the longest burst: enough for a slow drift to empty every buffer


def compiled(core):
    return CompiledBench(core.create(), optimise="-O1")


def longest_burst(scheme):
    """In bytes."""
    return int(SYMBOLS * max(scheme.bits_per_word, scheme.n * scheme.bits_per_subcarrier)) // 8


@pytest.mark.parametrize(("fields", "hardware"), DESIGNS, ids=str)
def test_bursts_are_exact_and_gapless(fields, hardware):
    scheme, rng = make_scheme(**fields), np.random.default_rng(1)
    size = longest_burst(scheme)
    core = TransmitterCore(scheme, **({"burst_bytes": size} if scheme.coded else {}) | hardware)
    bench = compiled(core)
    if core.raw:
        limit, n = 1 << core.width - 1, scheme.n
        lengths = (SYMBOLS * n, 1, n, n + 1)
        short = core.value_beats([rng.integers(-limit, limit, (2 * n, 2))] * 2)
        long = core.value_beats([rng.integers(-limit, limit, (each, 2)) for each in lengths])
    else:
        short = core.packet_beats([Packet(noise(size // 4), empty_end=True)])
        long = np.concatenate([core.directed(), core.packet_beats([Packet(noise(size))])])
        for delay in range(5):
            packet = Packet(noise(min(size, core.burst_bytes)), True)
            clocks, fault = start_of(core, bench, packet, delay)
            assert (fault, clocks <= core.latency) == (None, True)
    assert faults(core, bench, long, short) == {}


@pytest.mark.parametrize(("order", "k"), [(16, None), (16, 486), (64, None), (256, None)])
def test_a_shaped_burst_of_any_length_starts_within_4000_clocks(order, k):
    core = TransmitterCore(CodedScheme(n=48, order=order, fec="3/4", family="shaped", k=k))
    bench = compiled(core)
    runs = [starts_of(core, bench, Packet(noise(size), True)) for size in (0, 14, 640, 1500)]
    assert (core.clocks_per_sample, {fault for _, fault in runs}) == (2, {None})
    assert core.latency - 8 <= max(clocks for clocks, _ in runs) <= core.latency <= 4000


def odd_list():
    """Every length, the rarest precisions, and words of nothing but X."""
    shaped = [(16, "1/2", 648, 1), (16, "1/2", 1944, 971), (64, "2/3", 1296, 2)]
    shaped += [(256, "3/4", 648, 161), (16, "3/4", 1944, 230), (64, "5/6", 1944, 110)]
    return [CodedScheme(n=58, fec="5/6", fec_length=1296, order=64)] + [
        CodedScheme(n=58, order=order, fec=fec, fec_length=length, family="shaped", k=k)
        for order, fec, length, k in shaped
    ]


@pytest.mark.parametrize(
    ("schemes", "hardware"),
    [
        (ladder, {}),
        (ladder, {"clocks_per_sample": 4}),
        (lambda: ladder(58), {"cp": 0}),
        (lambda: ladder()[:5], {}),
        (odd_list, {"cp": 0}),
    ],
    ids=["ladder", "slower", "no prefix", "uniform", "odd"],
)
def test_every_place_of_a_list(schemes, hardware):
    core = TransmitterCore(schemes(), burst_bytes=4000, **hardware)
    bench, places = compiled(core), np.random.default_rng(0).permutation(len(core.mcs)).tolist()
    packets = [packet_of(core.mcs[mcs], 12, mcs) for mcs in places]
    for packet in packets:
        clocks, fault = starts_of(core, bench, packet)
        assert (fault, clocks <= core.specimen.latencies[packet.mcs]) == (None, True)
    twice = [each for packet in packets for each in (packet, packet._replace(data=b"?"))]
    assert faults(core, bench, core.packet_beats(twice), core.directed()) == {}


def test_the_ladder_passes_its_self_test():
    assert CompiledPins(Verdict(TransmitterCore(ladder()).self_test())).run(bytes(400_000))[-1]


@pytest.mark.parametrize("fft", FFT_SIZES)
@pytest.mark.parametrize(("share", "order"), [(2, 4), (1, 64)], ids=["half lit", "all lit"])
def test_the_error_is_57_db_below_the_signal(fft, share, order):
    scheme = Scheme(n=3 * fft // 4, k=3 * fft // 4 // share, order=order)
    model, error, power = FixedModulator(Layout(n=scheme.n, fft=fft)), 0.0, 0.0
    for fields, data in frame(scheme, [Packet(np.random.default_rng(0).bytes(45_000))], 1500):
        exact = modulator.burst(scheme, model.layout, data[:1500], number=fields.number, last=False)
        error += np.linalg.norm(model.burst(scheme, fields, data) @ [1, 1j] / 2**15 - exact) ** 2
        power += np.linalg.norm(exact) ** 2
    print(decibels := 10 * np.log10(error / power))
    assert decibels < -57
