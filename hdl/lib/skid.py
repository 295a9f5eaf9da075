"""Skid buffers: they catch what is already under way when a stream stalls."""

from collections.abc import Callable
from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value

from .counters import above_zero
from .pipeline import delay, register
from .queues import FIFO_CLOCKS, plain_fifo

SKID_DEPTH = FIFO_CLOCKS + 2  # the clocks from deciding to read to learning that the beat left
READ_AHEAD_CLOCKS = FIFO_CLOCKS + 2  # from `available` to a beat, if nothing is in the way
_WIDE_BITS = 64


def read_ahead(
    m: Module,
    out: Any,
    available: Value,
    reading: Signal,
    word: Value,
    convert: Callable[[Value], Value] = lambda word: word,
) -> Value:
    """Drive `reading`, and give the stream `out` each `word` that comes `FIFO_CLOCKS` after it.

    A short FIFO catches the reads under way when `out` stalls, so the RAM needs no enable.
    `convert` is logic between that FIFO and the register of `out`. Returns whether a read
    would go ahead now, if a word were `available`.
    """
    leaving = Signal()
    arriving = delay(m, reading, FIFO_CLOCKS, "reading", reset=True)
    any_room = above_zero(m, SKID_DEPTH, SKID_DEPTH, leaving, reading, "skid_room")
    any_caught = above_zero(m, 0, SKID_DEPTH, arriving, leaving, "caught")
    free = ~out.valid | out.ready
    m.d.comb += [reading.eq(available & any_room), leaving.eq(any_caught & free)]
    oldest = convert(plain_fifo(m, word, arriving, leaving, SKID_DEPTH, "skid", now=True))
    loading: Value = leaving
    if len(word) < _WIDE_BITS:
        with m.If(free):
            m.d.sync += out.valid.eq(any_caught)
    else:
        # `ready` has far to go, so each of its loads gets a LUT of its own, with none before it.
        m.d.sync += out.valid.eq(any_caught | ~free)
        loading = any_caught & (~register(m, any_caught | ~free, "occupied") | out.ready)
    with m.If(loading):
        m.d.sync += Value.cast(out.payload).eq(oldest)
    return any_room


def stall_late(m: Module, out: Any, valid: Value, payload: Value) -> tuple[Signal, Signal]:
    """Give `out` the end of a pipeline that stops a clock after `out` does. It adds no delay.

    Gives two flip-flops, `running` and its inverse, so that a small load and a large one need not
    share a net. The pipeline must be empty for a clock after a reset.
    """
    waiting = out.valid & ~out.ready
    running = Signal(init=1)
    stalled = register(m, waiting, "stalled", reset=True)
    replaying = register(m, waiting, "replaying")  # with no reset, synthesis keeps it apart
    caught = Signal(len(payload), reset_less=True)
    m.d.sync += running.eq(~waiting)
    with m.If(~stalled):
        m.d.sync += caught.eq(payload)
    m.d.comb += [
        out.valid.eq(valid | ~running),
        Value.cast(out.payload).eq(Mux(replaying, caught, payload)),
    ]
    return running, stalled
