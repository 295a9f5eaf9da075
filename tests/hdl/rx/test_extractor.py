# amaranth: UnusedElaboratable=no
from dataclasses import replace

import numpy as np
import pytest
from amaranth.lib import data

from ofdm_im import CodedScheme
from ofdm_im.hdl.modem.rx.extractor import Extractor
from ofdm_im.testing import simulate
from support import refused

BEAT = data.StructLayout({"bit": 1, "last": 1, "failed": 1, "mcs": 6})
SETTLING = 24  # clocks that the receiver may add to a word


def shaped(order, fec, k, length=648):
    return CodedScheme(n=48, order=order, fec=fec, fec_length=length, family="shaped", k=k)


MIXED = [
    shaped(256, "5/6", 30),
    CodedScheme(n=48, fec="1/2", fec_length=648),
    shaped(16, "1/2", 160),  # all mask
    shaped(64, "3/4", 1),
    shaped(64, "2/3", 214),
    shaped(256, "3/4", 88, 1944),
]


def run(schemes, words, stall=0.0):
    """For each (mcs, data bits, failed): its payload, whether it was spoiled, and its clocks."""
    extractor, rng = Extractor(schemes, BEAT), np.random.default_rng(0)
    i, o, chunks, spoiled, ends = extractor.i, extractor.o, [], set(), [0]

    async def drive(ctx):
        now = 0

        async def tick():
            nonlocal now
            now += 1
            *_, taken, valid, chunk, bad = await ctx.tick().sample(
                i.valid & i.ready, o.valid, o.p, extractor.spoiled
            )
            if bad:
                spoiled.add(max(0, len(chunks) - (not valid)))
            if valid:
                chunks.extend(f"{chunk.bits:0{len(o.p.bits)}b}"[: chunk.count])
            return taken

        for mcs, bits, failed in words:
            for at, bit in enumerate(bits.tolist(), 1):
                ctx.set(i.valid, 0)
                while rng.random() < stall:
                    await tick()
                ctx.set(i.p, {"bit": bit, "last": at == len(bits), "failed": failed, "mcs": mcs})
                ctx.set(i.valid, 1)
                while not await tick():
                    pass
            ends.append(now)
        ctx.set(i.valid, 0)
        for _ in range(5):
            await tick()

    simulate(extractor, drive)
    return np.array(chunks, np.uint8), bool(spoiled), np.diff(ends), extractor


def word(scheme, payload):
    return scheme.encode(payload)[0, : scheme.ldpc.data_bits]


@pytest.mark.slow
@pytest.mark.parametrize("stall", [0, 0.2])
def test_the_scheme_may_change_with_every_word(stall):
    order, rng = [0, 2, 3, 1, 4, 2, 5, 0], np.random.default_rng(1)
    payloads = [rng.integers(0, 2, MIXED[mcs].bits_per_word, np.uint8) for mcs in order]
    payloads[1][:], payloads[-1][:] = 1, 0
    words = [(mcs, word(MIXED[mcs], bits), 0) for mcs, bits in zip(order, payloads, strict=True)]
    given, spoiled, clocks, extractor = run(MIXED, words, stall)
    assert np.array_equal(given, np.concatenate(payloads))
    assert not spoiled
    if not stall:
        assert clocks.sum() == sum(extractor.clocks_per_word[mcs] for mcs in order)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["failed", "weight", "too large", "strayed"])
def test_a_bad_word_is_flagged_and_keeps_its_length(fault):
    scheme = MIXED[0]
    bits, axes = word(scheme, np.zeros(scheme.bits_per_word, np.uint8)), np.arange(scheme.axes)
    if fault == "weight":
        bits[scheme.k] = 1
    elif fault != "failed":
        bits[: scheme.axes] = np.roll(axes < scheme.k, -scheme.k - 20 * (fault == "strayed"))
    assert scheme.extract(bits[None])[1] == (fault != "failed")
    given, spoiled, *_ = run(MIXED, [(0, bits, fault == "failed")])
    assert (len(given), spoiled) == (scheme.bits_per_word, True)


@pytest.mark.parametrize("length", [648, 1944])
def test_the_longest_x_passes_at_five_clocks_a_sample(length):
    schemes = [shaped(4**planes, "5/6", length // planes // 2, length) for planes in (2, 3, 4)]
    schemes.append(shaped(64, "3/4", length // 6, length))
    taken = Extractor(schemes, BEAT).clocks_per_word
    for scheme, clocks, pace in zip(schemes, taken, (5, 5, 5, 4), strict=True):
        assert clocks + SETTLING <= pace * scheme.subcarriers_per_word * 80 / 48


@pytest.mark.parametrize("change", [{"code": "exact"}, {"subblocks": 3}])
def test_a_list_refuses_what_needs_another_ranker(change):
    with refused("place 1"):
        Extractor([MIXED[0], replace(MIXED[0], k=9, **change)], BEAT)
