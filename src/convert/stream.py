"""Mapping and demapping a stream of any length, a batch of symbols at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..files.payload import PayloadWriter
from ..files.samples.reader import SampleReader
from ..files.samples.stream_reader import regroup
from ..files.samples.writer import SampleWriter
from ..model.arrays import Complexes
from ..model.bits import Bits
from ..model.fec.scheme import AnyScheme
from ..model.im import framing, masks
from ..model.scheme import Scheme
from ..model.scrambler import PERIOD, scramble
from ..model.waveform import Waveform
from ..plots.grid import Grid
from ..progress import Progress
from .rounding import evm, rounded_to
from .scale import Scale, find_scale

_BATCH_SAMPLES = 1 << 19


@dataclass
class Reception:
    """What demapping a stream met. The flags of `Detection` are counted in blocks."""

    symbols: int = 0
    bits: int = 0
    illegal: int = 0
    first_illegal_symbol: int | None = None
    corrected: int = 0
    evm: float = 0.0  # the RMS distance of the first batch from its decisions, over their RMS size


def map_stream(
    scheme: Scheme,
    payload: Iterable[Bits],
    writer: SampleWriter,
    *,
    waveform: Waveform | None = None,
    width: int | None = None,
    grid: Grid | None = None,
) -> int:
    """Write the payload's symbols, in fixed point if there is a `width`, and count its bits."""
    plain, total = replace(scheme, scramble=False), 0
    batch = _BATCH_SAMPLES // (scheme.n if waveform is None else waveform.length)
    with Progress("mapping", unit="bytes") as progress:
        for piece in regroup(payload, batch * scheme.bits_per_symbol):
            bits = scrambled(scheme, framing.to_symbols(scheme, piece).ravel(), total)
            if waveform is None and width is not None:
                writer.write_fixed(plain.map_fixed(bits, width))
            else:
                samples: Complexes = plain.map(bits)
                if waveform is not None:
                    samples = waveform.modulate(samples, writer.symbols)
                if width is not None:
                    samples = np.rint(samples * 2 ** (width - 2)) / 2 ** (width - 2)
                writer.write(samples)
            if grid is not None:
                index = bits.reshape(-1, scheme.bits_per_block)[:, : scheme.index_bits]
                rows = index.reshape(len(index) // scheme.subblocks, -1)
                grid.add(masks.marked(scheme, scheme.to_masks(rows)))
            total += len(piece)
            progress.update(total // 8)
    writer.payload_bits = total
    return total


def demap_stream(
    scheme: Scheme,
    reader: SampleReader,
    writer: PayloadWriter,
    *,
    bits: int | None = None,
    exact: bool = False,
    waveform: Waveform | None = None,
    detector: str = "ml",
    noise: float | None = None,
    gain: complex | None = None,
    width: int | None = None,
) -> tuple[Reception, Scale]:
    """Write the first `bits` of the payload, or all of it with its padding.

    With `exact`, the file may hold no more symbols than those bits need. Without a `gain`, the
    first batch decides the scale. `width` is that of the samples, if the user named one.
    """
    plain, seen = replace(scheme, scramble=False), Reception()
    scale = Scale(1 if gain is None else gain)
    with Progress("demapping", reader.symbols, "symbols") as progress:
        for samples in needed_batches(scheme, reader, bits, exact, _BATCH_SAMPLES):
            if not seen.symbols:
                width = width or rounded_to(scheme.order, samples)
                if gain is None:
                    scale = find_scale(scheme, samples, waveform, width)
            samples = scale.undo(samples)
            if waveform is not None:
                samples = waveform.demodulate(samples)
            found = plain.detect(samples, detector=detector, noise=noise)
            if not seen.symbols:
                rounding = width if scale.gain == 1 else None
                seen.evm = evm(plain, samples, found.bits, waveform, rounding)
            if seen.first_illegal_symbol is None and found.illegal.any():
                seen.first_illegal_symbol = seen.symbols + int(found.illegal.any(axis=1).argmax())
            payload = scrambled(scheme, found.bits, seen.bits)
            payload = payload if bits is None else payload[: bits - seen.bits]
            writer.write(payload)
            seen.symbols += len(samples)
            seen.bits += len(payload)
            seen.illegal += int(found.illegal.sum())
            seen.corrected += int(found.corrected.sum())
            progress.update(seen.symbols)
    writer.finish()
    return seen, scale


def needed_batches(
    scheme: AnyScheme, reader: SampleReader, bits: int | None, exact: bool, samples: int
) -> Iterator[Complexes]:
    """The batches that hold `bits`. The rest is read too, so that damage anywhere is reported."""
    batches = reader.batches(max(1, samples // reader.columns))
    if bits is None:
        yield from batches
        return
    if isinstance(scheme, Scheme):
        unit, each = scheme.bits_per_symbol, scheme.n
    else:
        unit, each = scheme.bits_per_word, scheme.subcarriers_per_word
    needed = -(-bits // unit * each // scheme.n)

    def check(symbols: int) -> None:
        facts = f"it holds {symbols:,} symbols, and {-(-bits // 8):,} bytes take {needed:,}"
        if symbols < needed:
            raise InputError(
                f"{reader.name} is truncated: {facts}; "
                f"--length {symbols * scheme.n // each * unit // 8} reads what is there"
            )
        if exact and symbols > needed:
            raise InputError(
                f"{reader.name} is longer than its metadata says: {facts}; give --length to choose"
            )

    if reader.symbols is not None:
        check(reader.symbols)
    done = 0
    for batch in batches:
        if done < needed:
            yield batch[: needed - done]
        done += len(batch)
    check(done)


def scrambled(scheme: AnyScheme, bits: Bits, offset: int) -> Bits:
    """Scramble or descramble bits that start `offset` into the payload."""
    if not scheme.scramble:
        return bits
    lead = offset % PERIOD
    return scramble(np.concatenate((np.zeros(lead, np.uint8), bits)))[lead:]
