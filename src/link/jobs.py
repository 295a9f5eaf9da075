"""Whole files through a board, with progress."""

from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from ..convert.rounding import rounded_to
from ..convert.scale import Scale, find_scale
from ..errors import InputError
from ..files import SampleWriter
from ..files.payload import PayloadWriter
from ..files.samples import metadata, recording
from ..files.samples.formats import RAW, choose_format
from ..files.samples.reader import read_samples
from ..model.constellation import MAX_WIDTH
from ..model.fixed_receiver import quantize
from ..progress import Progress, say
from .remote import RemoteBoard

_BATCH_SYMBOLS = 256


@dataclass(frozen=True)
class Done:
    payload_bytes: int
    symbols: int
    illegal_blocks: int = 0


def map_payload(board: RemoteBoard, payload: bytes, writer: SampleWriter | None) -> Done:
    symbols, total = 0, -(-8 * len(payload) // board.identity.design.scheme.bits_per_symbol)
    if writer is not None:
        writer.payload_bits = 8 * len(payload)
    with Progress("Mapping", total, "symbols") as progress:
        for samples in board.map(payload):
            if writer is not None:
                writer.write_fixed(samples)
            progress.update(symbols := symbols + len(samples))
    return Done(len(payload), symbols)


def demap_file(
    board: RemoteBoard,
    path: str,
    format: str | None,
    stream: BinaryIO | None,
    length: int | None,
    gain: complex | None = None,
) -> Done:
    """Without a `length` in bytes or one in the file's metadata, the padding is written too.

    The samples are brought to the board's scale; without a `gain`, it is found from them.
    """
    design, format = board.identity.design, choose_format(path, format)
    wanted = None if length is None else 8 * length
    if format == "sigmf" and (stored := metadata.load(path)).scheme is not None:
        if stored.scheme != design.scheme or stored.waveform is not None:
            kind = stored.scheme if stored.waveform is None else "a time waveform"
            raise InputError(f"{path} holds {kind}, but the board takes symbols of {design.scheme}")
        wanted = stored.payload_bits if wanted is None else wanted
    writer = None if stream is None else PayloadWriter(stream, "bytes")
    symbols = illegal = kept = 0
    real = design.scheme.order == 2 and design.scheme.is_qam_or_silence  # plain BPSK has no Q
    scale, width = Scale(1 if gain is None else gain), min(design.width, _bits_held(path, format))
    with (
        read_samples(path, format, design.scheme.n, width=width, real=real) as reader,
        Progress("Demapping", reader.symbols, "symbols") as progress,
    ):
        for batch in reader.batches(_BATCH_SYMBOLS):
            if gain is None and not symbols:
                scale = find_scale(
                    design.scheme, batch, width=rounded_to(design.scheme.order, batch)
                )
                if remark := scale.remark():
                    say(f"ofdm-im: {remark}")
            for bits, flagged in board.demap(quantize(scale.undo(batch), design.width), symbols):
                progress.update(symbols := symbols + len(bits) // design.scheme.bits_per_symbol)
                payload = bits if wanted is None else bits[: wanted - kept]
                illegal, kept = illegal + flagged, kept + len(payload)
                if writer is not None:
                    writer.write(payload)
    if wanted is not None and kept < wanted:
        raise InputError(
            f"{path} holds only {kept // 8:,} bytes, not {wanted // 8:,}; check --length"
        )
    if writer is not None:
        writer.finish()
    return Done(-(-kept // 8), symbols, illegal)


def _bits_held(path: str, format: str) -> int:
    """The size of I and of Q in a file, which may be narrower than the board's."""
    component = recording.load(path).component if format == "sigmf" else RAW.get(format)
    return MAX_WIDTH if component is None else 8 * np.dtype(component).itemsize
