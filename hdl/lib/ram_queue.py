"""A queue between two streams, in a RAM that needs no read enable."""

from typing import Any

from amaranth.hdl import Module, Signal, Value

from .counters import above_zero
from .pipeline import register
from .queues import plain_fifo
from .skid import read_ahead


def queue_into(m: Module, source: Any, out: Any, depth: int) -> None:
    """Join two streams by a RAM of `depth` beats, a power of two."""
    writing = source.valid & source.ready
    reading = Signal()
    written = register(m, writing, "written", reset=True)
    freed = register(m, reading, "freed", reset=True)
    any_room = above_zero(m, depth, depth, freed, writing, "room")
    any_stored = above_zero(m, 0, depth, written, reading, "stored")
    m.d.comb += source.ready.eq(any_room)
    word = plain_fifo(m, Value.cast(source.payload), writing, reading, depth, "ram")
    read_ahead(m, out, any_stored, reading, word)
