"""A payload file to a sample file."""

from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..files.payload import PayloadCheck, payload_bits
from ..files.samples.formats import choose_format
from ..files.samples.reader import regroup
from ..files.samples.writer import holds_integers, width_written, write_samples
from ..model.arrays import Complexes
from ..model.codec import Codec
from ..model.scrambler import scramble
from ..model.waveform import Waveform
from ..progress import Progress
from .words import axes

BATCH_SAMPLES = 1 << 19


def map_file(
    source: str | Path,
    target: str | Path,
    scheme: Codec,
    *,
    payload: str = "bytes",
    format: str | None = None,
    width: int | None = None,
    waveform: Waveform | None = None,
    sample_rate: float | None = None,
    frequency: float | None = None,
    watch: Callable[[Complexes], None] | None = None,
) -> int:
    """Write the samples of the payload in `source`, whole or not at all, and return its bits.

    The keywords are the flags of `ofdm-im map`. `watch` sees each batch of (symbols, n) values.
    """
    format, check = choose_format(target, format), PayloadCheck()
    plain, size = scheme.unscrambled(), scheme.subcarriers_per_word
    if format != "sigmf" and (sample_rate, frequency) != (None, None):
        raise InputError(
            f"{format} has no place for `sample_rate` or `frequency`; write .sigmf-meta or .sigmf"
        )
    if holds_integers(format) or width is not None:
        width = width_written(format, width)
        (waveform or scheme).check_width(width)
    fixed = None if waveform else width  # a waveform is rounded after its FFT
    pieces = payload_bits(source, payload)
    pieces = chain([next(pieces)], pieces)  # a bad input is refused before any output starts

    def pairs() -> Iterator[NDArray[Any]]:
        """I and Q in turn, word after word."""
        for piece in regroup(pieces, max(1, BATCH_SAMPLES // size) * scheme.bits_per_word):
            bits = np.pad(piece, (0, -len(piece) % scheme.bits_per_word))
            bits = bits if plain is scheme else scramble(bits, check.bits)
            parts = (
                plain.map_fixed(bits, fixed)
                if fixed
                else axes(plain.map(bits).astype(complex, copy=False))
            )
            yield parts.ravel()[: 2 * size * scheme.words_for(len(bits))]
            check.add(piece)
            progress.update(check.bits // 8)

    batch = max(1, BATCH_SAMPLES // (waveform.length if waveform else scheme.n))
    file = write_samples(
        target,
        scheme,
        format=format,
        width=width,
        waveform=waveform,
        sample_rate=sample_rate,
        frequency=frequency,
    )
    with file as writer, Progress("mapping", unit="bytes") as progress:
        for parts in regroup(pairs(), 2 * scheme.n * batch):
            parts = np.pad(parts, (0, -len(parts) % (2 * scheme.n))).reshape(-1, scheme.n, 2)
            if watch:
                watch(parts @ [1, 1j] / (2 ** (fixed - 2) if fixed else 1))
            if waveform:
                time = waveform.modulate(
                    parts.view(complex)[..., 0], writer.samples // waveform.length
                )
                writer.write(waveform.rounded(time, width) if width else time)
            elif fixed:
                writer.write_fixed(parts)
            else:
                writer.write(parts.view(complex)[..., 0])
        writer.fields.update(payload_bits=check.bits, payload_crc32=check.crc32)
    return check.bits
