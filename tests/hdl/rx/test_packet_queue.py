"""The queue behind the receiver drops whole packets, and counts them."""

import random

import pytest
from amaranth.lib import data

from ofdm_im.hdl.modem.rx.queue import PacketQueue
from ofdm_im.testing import simulate


def exchange(packets, ready):
    """`packets` are (words, keep). Gives those that left, by their numbers, and the drop count."""
    queue = PacketQueue(8, data.StructLayout({"number": 16}), 16, 16)

    async def bench(ctx):
        script = []
        for number, (words, keep) in enumerate(packets):
            script += [(1, 0, word, 0, 0) for word in words]
            script += [(0, 1, 0, keep, number), (0, 0, 0, 0, 0)]
        left, beats, dropped, i, o = {}, [], 0, queue.i, queue.o
        for clock, row in enumerate(script + [(0,) * 5] * (9 * len(packets) + 30)):
            for port, value in zip(
                (i.put, i.end, i.word, i.keep, i.report.number), row, strict=True
            ):
                ctx.set(port, value)
            ctx.set(o.ready, clock >= len(script) or ready(clock))
            *_, moved, beat = await ctx.tick().sample(o.valid & o.ready, o.payload)
            dropped += ctx.get(queue.dropped)
            beats += [beat] * moved
            if moved and beat.last:
                (number,) = {each.report.number for each in beats}
                left[number], beats = [each.word for each in beats if each.keep], []
        return left, dropped

    return simulate(queue, bench)[0]


@pytest.mark.parametrize("readiness", [0.2, 0.9])
def test_packets_leave_whole_and_in_order_or_are_counted(readiness):
    rng = random.Random(1)
    packets = [(list(rng.randbytes(rng.randrange(18))), rng.random() < 0.8) for _ in range(40)]
    left, dropped = exchange(packets, lambda _: rng.random() < readiness)
    assert list(left) == sorted(left) and len(left) + dropped == 40 and 0 < dropped < 35
    assert all(words == packets[n][0] * packets[n][1] for n, words in left.items())


def test_it_holds_as_many_words_and_packets_as_it_says():
    assert exchange([([1] * 15, 1), ([2] * 9, 1)], lambda _: 0) == ({0: [1] * 15}, 1)
    left, dropped = exchange([([], 0)] * 20, lambda _: 0)
    assert list(left) == list(range(16)) and dropped == 4  # one of them waits at the output
