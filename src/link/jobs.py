"""Whole files through a board, with progress."""

import zlib
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from .. import convert
from ..errors import InputError
from ..files import StreamWriter
from ..files.samples import metadata, recording
from ..files.samples.formats import RAW, choose_format
from ..model.arrays import Complexes
from ..model.fixed_receiver import demap_fixed, quantize
from ..model.im.detection import Detection
from ..model.scrambler import scramble
from ..progress import Progress
from .remote import RemoteBoard


@dataclass(frozen=True)
class Done:
    payload_bytes: int
    symbols: int
    illegal_blocks: int = 0


def map_payload(board: RemoteBoard, payload: bytes, writer: StreamWriter | None) -> Done:
    symbols, total = 0, -(-8 * len(payload) // board.identity.design.scheme.bits_per_symbol)
    if writer is not None:
        writer.fields.update(payload_bits=8 * len(payload), payload_crc32=zlib.crc32(payload))
    with Progress("Mapping", total, "symbols") as progress:
        for samples in board.map(payload):
            if writer is not None:
                writer.write_fixed(samples)
            progress.update(symbols := symbols + len(samples))
    return Done(len(payload), symbols)


def demap_file(
    board: RemoteBoard, source: str, target: BinaryIO | None, **flags: Any
) -> convert.Reception:
    """`convert.demap_file`, with the board as its detector."""
    design, stored = board.identity.design, metadata.load(source, flags.get("format"))
    scheme, done = design.scheme, 0
    if (stored.scheme or stored.codec or scheme) != scheme or stored.waveform:
        kind = "a time waveform" if stored.waveform else stored.scheme or stored.codec
        raise InputError(f"{source} holds {kind}, but the board takes symbols of {scheme}")

    def detect(samples: Complexes, noise: float | None) -> Detection:
        nonlocal done
        fixed, first, pieces = quantize(samples, design.width), done * scheme.bits_per_symbol, []
        for piece, _ in board.demap(fixed, done):
            pieces.append(piece)
            progress.update(done := done + len(piece) // scheme.bits_per_symbol)
        bits = np.concatenate(pieces)
        illegal = demap_fixed(scheme, fixed, design.width)[1]  # the board has one flag a request
        return Detection(
            scramble(bits, first) if scheme.scramble else bits, illegal, illegal & False
        )

    format = choose_format(source, flags.get("format"))
    held = recording.load(source).component if format == "sigmf" else RAW.get(format, "i4")
    width = min(design.width, 8 * np.dtype(held).itemsize)  # a file may be narrower than the board
    with Progress("Demapping", unit="symbols") as progress:
        return convert.demap_file(source, target, scheme, width=width, detect=detect, **flags)
