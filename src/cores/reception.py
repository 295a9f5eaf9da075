"""`sim --core receiver`: a capture in, and out what the hardware made of it."""

import io
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from math import frexp
from typing import Any

import numpy as np

from ..errors import InputError
from ..files.samples.capture import open_capture
from ..files.samples.writer import write_stream
from ..model.arrays import Complexes
from ..model.burst.report import Burst
from ..model.burst.transfers import Transfers, choose
from ..model.ofdm.fixed_rx import to_adc
from ..model.ofdm.fixed_rx.arithmetic import ANGLE_WIDTH
from ..model.ofdm.fixed_rx.equaliser import RAW_WIDTH
from ..model.ofdm.fixed_rx.plan import ReceiverPlan
from ..model.ofdm.modulator import burst_length
from ..output import whole_file
from ..sim.beats import decode, encode
from ..sim.stimulus import Words
from .deliveries import delivered_bursts
from .flags import Flag
from .trial import Report, Trial

MAX_SIMULATED_SAMPLES = 1 << 24
_ADVICE = "check the capture's format, and that --fft and --cp are the sender's"
PARTIAL = Flag(
    "--partial",
    action="store_true",
    default=None,
    help="keep an incomplete file, with zeros in its gaps",
)


class _Unfinished(Exception):
    """Raised through an open output, which is then not kept."""


def simulate_reception(core: Any, trial: Trial, *, partial: bool = False) -> Report:
    """`core` is a `ReceiverCore`. Without --input it gets clean bursts of random bytes."""
    if partial and core.raw:
        raise InputError("--raw reads no header, so leave out --partial")
    place: Callable[[int], int] = int
    if trial.input is None:
        symbols = MAX_SIMULATED_SAMPLES // (core.specimen.flush + core.layout.symbol_length)
        bits = max(1, int(core.bits_per_symbol))
        payload, _ = trial.payload(bits, symbols * bits // 8)
        samples = core.transmitted(payload)
    else:
        samples, place = _read(core, trial.input, trial.format)

    with suppress(_Unfinished), _open_output(core, trial.output) as file:
        beats, batches = core.flushed(to_adc(samples, core.width)), [encode(core.gives, last=[])]
        clocks, effort = len(beats) * core.clocks_per_sample, 4 if core.is_coded else 2
        outcome = trial.run(core, beats, batches.append, clocks=clocks, effort=effort)
        emitted = np.concatenate(batches)
        if core.raw:
            bursts = list(_symbols(core, emitted, len(samples), file))
            failure, keep = None if bursts else f"found no preamble; {_ADVICE}", bool(bursts)
        else:
            delivered, _ = delivered_bursts(core.gives, emitted, core.schemes)
            bursts = [_noticing_cuts(core, burst, len(samples)) for burst in delivered]
            failure, keep = assemble(bursts, file, partial)
        if not keep:
            raise _Unfinished

    good = sum(burst.ok for burst in bursts)
    title = f"{core}\n{len(bursts):,} burst{'s' * (len(bursts) != 1)}, {good:,} ok"
    listed = [
        replace(burst, start=place(burst.start)).facts() | {"level": burst.level, "mcs": burst.mcs}
        for burst in bursts
    ]
    if not core.raw:
        for each, entered in zip(listed, outcome.seen["delivered"], strict=False):
            each["delivered"] = place(entered)
    facts = {"ok": failure is None, "bursts": listed, "clocks_per_sample": core.clocks_per_sample}
    return Report(title, len(beats), outcome, facts, "samples", trial.output and failure)


def _read(core: Any, path: str, format: str | None) -> tuple[Complexes, Callable[[int], int]]:
    """The capture with a full scale of 1, and where each sample lies in its file."""
    with open_capture(path, format) as capture:
        for key, own in {"fft": core.fft, "cp": core.cp, "oversample": 1}.items():
            if (stored := capture.stored.get(key, own)) != own:
                way_out = "use `receive`" if key == "oversample" else f"give --{key} {stored}"
                raise InputError(f"{capture.name} was sent with --{key} {stored}; {way_out}")
        pieces, count = [np.zeros(0, np.complex64)], 0
        for piece in capture.pieces:
            pieces.append(piece)
            if (count := count + len(piece)) > MAX_SIMULATED_SAMPLES:
                raise InputError(
                    f"{capture.name} holds over {MAX_SIMULATED_SAMPLES:,} samples, the most that "
                    "sim takes; give it a part, or use `receive`"
                )
    samples = np.concatenate(pieces)
    parts = samples.view(samples.real.dtype)
    peak = float(np.abs(parts).max(initial=0))
    # Integers were read with a full scale of 2, and go in as they are. Others have no set scale.
    integers = core.width >= 16 and 2**-14 <= peak <= 2 and not (parts * 2**14 % 1).any()
    return samples.astype(np.complex128) / 2.0 ** (1 if integers else frexp(peak)[1]), capture.place


def _open_output(core: Any, path: str | None) -> AbstractContextManager[Any]:
    if path is None:
        return nullcontext()
    if not core.raw:
        return whole_file(path)
    format = "npy" if path == "-" else None
    return write_stream(path, format=format, row=(core.raw, core.scheme.n), place="subcarrier")


def _arrival(core: Any, beats: Words) -> dict[str, Any]:
    start, frequency, level = (
        decode(core.gives, beats[:1], n) for n in ("start", "frequency", "level")
    )
    cfo = int(frequency[0]) / 2**ANGLE_WIDTH
    return {"start": int(start.astype(np.int32)[0]), "cfo": cfo, "level": int(level[0])}


def _symbols(core: Any, emitted: Words, samples: int, writer: Any) -> Iterator[Burst]:
    """Write each burst's symbols, with zeros for those behind a new preamble or the file's end."""
    layout, starts = core.layout, decode(core.gives, emitted, "start")
    for beats in np.split(emitted, np.flatnonzero(np.diff(starts)) + 1) if len(starts) else ():
        burst = Burst(**_arrival(core, beats))
        if writer is not None:
            heard = samples + ReceiverPlan(layout).backoff - burst.start - layout.preamble_length
            count = np.clip(heard // layout.symbol_length, 0, core.raw) * layout.n
            values = decode(core.gives, beats[:count], "samples") @ [1, 1j] / 2 ** (RAW_WIDTH - 2)
            writer.write(np.pad(values, (0, core.raw * layout.n - len(values))))
        yield burst


def _noticing_cuts(core: Any, burst: Burst, samples: int) -> Burst:
    if burst.ok or (header := burst.header) is None or burst.scheme is None:
        return burst
    length = burst_length(burst.scheme, core.layout, header.length, last=header.has_transfer_crc)
    return replace(burst, problem="cut") if burst.start + length > samples else burst


def assemble(bursts: list[Burst], file: Any, partial: bool) -> tuple[str | None, bool]:
    """Write the first whole transfer. Gives what is missing, and whether to keep the file."""
    transfers = Transfers(io.BytesIO())
    for burst in bursts:
        transfers.add(burst)
    if (chosen := choose(transfers.files())) is None:
        nothing = f"found no {'readable header' if bursts else 'burst'}; {_ADVICE}"
        return transfers.advice or nothing, False
    keep = chosen.whole or (partial and chosen.received > 0)
    if keep and file is not None:
        file.writelines(chosen.pieces())
    if chosen.whole:
        return None, True
    way_out = "the output has zeros in the gaps" if keep else "--partial keeps what came"
    return f"transfer {chosen.name} {chosen.shortfall()}; {way_out}", keep
