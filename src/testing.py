"""Drivers for your own Amaranth testbench. docs/simulation.md has examples.

They work on any stream of bytes or samples, in the `sync` domain. With `stall`, a driver holds
back on that fraction of clocks, chosen at random from `seed`. A driver that waits 100,000 clocks
for one beat raises `ofdm_im.Error`.
"""

import random
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import nullcontext
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from amaranth.sim import Simulator
from numpy.typing import ArrayLike, NDArray

from .cores.simulated_radio import SimulatedRadio
from .errors import Error, InputError

__all__ = [
    "SimulatedRadio",
    "exchange",
    "receive",
    "receive_packet",
    "send",
    "send_packet",
    "simulate",
]

Packet = bytes | NDArray[np.int64]
_PATIENCE = 100_000  # clocks that a driver waits for one beat
_USUAL_LATENCY = 1000  # clocks, for a design that states none


async def send(
    ctx: Any, port: Any, beats: Iterable[Any], *, stall: float = 0.0, seed: int = 0
) -> None:
    """Offer each payload, a dict of its fields, until it is taken."""
    pauses = _pauses(stall, f"send {seed}")
    for number, beat in enumerate(beats):
        while next(pauses):
            await ctx.tick()
        ctx.set(port.payload, beat)
        ctx.set(port.valid, 1)
        for _ in range(_PATIENCE):
            if (await ctx.tick().sample(port.ready))[-1]:
                break
        else:
            raise Error(f"beat {number} was not taken in {_PATIENCE:,} clocks; is the output read?")
        ctx.set(port.valid, 0)


async def receive(
    ctx: Any, port: Any, count: int | None = None, *, stall: float = 0.0, seed: int = 0
) -> list[Any]:
    """The next `count` payloads, or those up to the end of a packet."""
    pauses, waited = _pauses(stall, f"receive {seed}"), 0
    beats: list[Any] = []
    end = _end_flag(port) if count is None else None
    if count is None and end is None:
        raise InputError("this stream does not mark the end of a packet; give a count")
    stallable = not port.signature.always_ready
    while len(beats) != count:
        if stallable:
            ctx.set(port.ready, not next(pauses))
        *_, moved, beat = await ctx.tick().sample(port.valid & port.ready, port.payload)
        if (waited := 0 if moved else waited + 1) > _PATIENCE:
            raise Error(f"no beat came in {_PATIENCE:,} clocks, after {len(beats)} that did")
        if moved:
            beats.append(beat)
            if end is not None and beat[end]:
                break
    if stallable:
        ctx.set(port.ready, 0)
    return beats


async def send_packet(
    ctx: Any,
    port: Any,
    packet: bytes | ArrayLike,
    *,
    stall: float = 0.0,
    seed: int = 0,
    **fields: Any,
) -> None:
    """Send bytes, or (I, Q) integers shaped (samples, 2) or (symbols, n, 2), as one packet.

    `fields` fill the rest of the payload: a number goes on every beat, and an array of the
    samples' shape, such as `gains`, goes beside them.
    """
    members = _members(port)
    if unknown := fields.keys() - members.keys():
        raise InputError(f"this stream has no field {min(unknown)}; it has {', '.join(members)}")
    if isinstance(packet, bytes | bytearray) != ("samples" not in members):
        kind = "an array of (I, Q) integers" if "samples" in members else "bytes"
        raise InputError(f"this stream takes {kind}, not {type(packet).__name__}")
    arrays = {name: value for name, value in fields.items() if np.ndim(value)}
    if isinstance(packet, bytes | bytearray):
        beats = _byte_beats(members, bytes(packet))
    else:
        beats = _sample_beats(members, {"samples": packet, **arrays})
    if beats and (end := _end_flag(port)):
        beats[-1][end] = 1
    await send(ctx, port, (fields | beat for beat in beats), stall=stall, seed=seed)


async def receive_packet(
    ctx: Any, port: Any, count: int | None = None, *, stall: float = 0.0, seed: int = 0
) -> Packet:
    """The next packet, or `count` beats: as bytes, or as (samples, 2) integers."""
    members = _members(port)
    beats = await receive(ctx, port, count, stall=stall, seed=seed)
    if "samples" in members:
        pairs = [(sample.i, sample.q) for beat in beats for sample in beat.samples]
        return np.array(pairs, np.int64).reshape(-1, 2)
    size = port.payload.shape()["data"].width // 8
    return b"".join(
        beat.data.to_bytes(size, "little")[: beat.keep.bit_length() if "keep" in members else size]
        for beat in beats
    )


def simulate(
    design: Any, *testbenches: Callable[[Any], Awaitable[Any]], vcd: str | Path | None = None
) -> list[Any]:
    """Run async functions of `ctx` side by side on a 100 MHz clock, and list what they return."""
    results: list[Any] = [None] * len(testbenches)
    simulator = Simulator(design)
    simulator.add_clock(1e-8)

    def keeping(place: int) -> Callable[[Any], Awaitable[None]]:
        async def testbench(ctx: Any) -> None:
            await ctx.delay(0)  # all start before any can fail, or Python warns of the others
            results[place] = await testbenches[place](ctx)

        return testbench

    for place in range(len(testbenches)):
        simulator.add_testbench(keeping(place))
    with nullcontext() if vcd is None else simulator.write_vcd(str(vcd)):
        simulator.run()
    return results


def exchange(
    core: Any,
    packets: Iterable[bytes | ArrayLike],
    *,
    count: int | None = None,
    stall: float = 0.0,
    seed: int = 0,
    vcd: str | Path | None = None,
    **fields: Any,
) -> list[Packet]:
    """Send `packets` into `core.i`, and list the packets that leave `core.o`.

    It waits for as many as were sent, and then for any more that come within the core's
    `latency`. With `count` it waits for that many, and discards the rest.
    """
    if isinstance(packets, bytes | bytearray | str):
        raise InputError("packets must be a list; write [packet] to send one")
    sent, sending = list(packets), True

    async def source(ctx: Any) -> None:
        nonlocal sending
        for number, packet in enumerate(sent):
            await send_packet(ctx, core.i, packet, stall=stall, seed=seed + number, **fields)
        sending = False

    async def has_more(ctx: Any) -> bool:
        patience = getattr(core, "latency", _USUAL_LATENCY) if count is None else 0
        while not ctx.get(core.o.valid) and (sending or (patience := patience - 1) >= 0):
            await ctx.tick()
        return bool(ctx.get(core.o.valid)) and (sending or count is None)

    async def sink(ctx: Any) -> list[Packet]:
        got: list[Packet] = []
        while len(got) < (len(sent) if count is None else count) or await has_more(ctx):
            got.append(await receive_packet(ctx, core.o, stall=stall, seed=seed + len(got)))
        return got[:count]

    return simulate(core, source, sink, vcd=vcd)[1]


def _pauses(stall: float, seed: str) -> Iterator[bool]:
    if not isinstance(stall, Real) or not 0 <= stall < 1:
        raise InputError(f"stall must be a fraction from 0 to below 1, not {stall!r}")
    rng = random.Random(seed)
    return iter(lambda: rng.random() < stall, None)


def _members(port: Any) -> dict[str, Any]:
    members = dict(getattr(port.payload.shape(), "members", {}))
    if not {"data", "samples"} & members.keys():
        raise InputError("this stream carries neither data nor samples; use send and receive")
    return members


def _end_flag(port: Any) -> str | None:
    members = getattr(port.payload.shape(), "members", {})
    return next((name for name in ("packet_end", "last") if name in members), None)


def _byte_beats(members: dict[str, Any], packet: bytes) -> list[dict[str, Any]]:
    size = members.get("keep", 1)
    pieces = [packet[start : start + size] for start in range(0, len(packet), size)]
    if "keep" not in members:
        return [{"data": piece[0]} for piece in pieces]
    return [
        {"data": int.from_bytes(piece, "little"), "keep": (1 << len(piece)) - 1}
        for piece in pieces or [b""]
    ]


def _sample_beats(members: dict[str, Any], arrays: dict[str, Any]) -> list[dict[str, Any]]:
    shape, lanes = np.shape(arrays["samples"]), members["samples"].length
    if len(shape) not in (2, 3) or shape[-1] != 2 or shape[-2] % lanes:
        raise InputError(
            f"samples must have shape (samples, 2) or (symbols, n, 2), in whole beats of {lanes}, "
            f"not {shape}; Scheme.map_fixed gives that"
        )
    columns = {}
    for name, array in arrays.items():
        values, limit = np.asarray(array), 1 << members[name].elem_shape["i"].width - 1
        fits = values.dtype.kind in "iu" and ((-limit <= values) & (values < limit)).all()
        if values.shape != shape or not fits:
            raise InputError(f"{name} must be {shape} integers from {-limit} to {limit - 1}")
        rows = values.reshape(-1, lanes, 2).tolist()
        columns[name] = [[{"i": i, "q": q} for i, q in row] for row in rows]
    beats = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    if len(shape) == 3 and "symbol_end" in members:
        for beat in beats[shape[1] // lanes - 1 :: shape[1] // lanes]:
            beat["symbol_end"] = 1
    return beats
