"""Mapping and demapping a coded stream of any length, a batch of words at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

from ..errors import InputError
from ..files.payload import PayloadWriter
from ..files.samples.reader import SampleReader
from ..files.samples.stream_reader import regroup
from ..files.samples.writer import SampleWriter
from ..model.arrays import Complexes, energy
from ..model.bits import Bits
from ..model.fec.scheme import CodedDetection, CodedScheme
from ..model.fec.soft import estimate_noise
from ..model.waveform import Waveform
from ..plots.grid import Grid
from ..progress import Progress
from .coded_scale import find_coded_scale, half_gap, limited
from .scale import Scale, pilot_ratios
from .stream import Reception, needed_batches, scrambled

_BATCH_WORDS = 512
_BATCH_SAMPLES = 1 << 18


@dataclass
class CodedReception(Reception):
    """A word that failed also counts as `illegal`, so one test serves both kinds of scheme."""

    words: int = 0
    failed_words: int = 0
    first_failed_word: int | None = None
    noise: float = 0.0  # N0 in the first batch


def map_words(
    scheme: CodedScheme,
    payload: Iterable[Bits],
    writer: SampleWriter,
    *,
    waveform: Waveform | None = None,
    width: int | None = None,
    grid: Grid | None = None,
) -> int:
    """`map_stream` for a coded scheme."""
    plain, total = _word_a_row(scheme), 0

    def values(progress: Progress) -> Iterator[Complexes]:
        nonlocal total
        for piece in regroup(payload, _BATCH_WORDS * scheme.bits_per_word):
            bits = scrambled(scheme, np.pad(piece, (0, -len(piece) % scheme.bits_per_word)), total)
            if waveform is None and width is not None:
                yield (plain.map_fixed(bits, width) / 2 ** (width - 2)).view(np.complex128).ravel()
            else:
                yield plain.map(bits).ravel()
            total += len(piece)
            progress.update(total // 8)

    batch = max(1, _BATCH_SAMPLES // (scheme.n if waveform is None else waveform.length))
    with Progress("mapping", unit="bytes") as progress:
        for piece in regroup(values(progress), batch * scheme.n):
            samples = np.pad(piece, (0, -len(piece) % scheme.n)).reshape(-1, scheme.n)
            if grid is not None:
                outer = np.abs(samples.real) > scheme.levels.max() / 2 + half_gap(scheme) / 2
                grid.add(outer if scheme.shaped else samples != 0)
            if waveform is not None:
                samples = waveform.modulate(samples, writer.symbols)
                if width is not None:
                    samples = np.rint(samples * 2 ** (width - 2)) / 2 ** (width - 2)
            writer.write(samples)
    writer.payload_bits = total
    return total


def demap_words(
    scheme: CodedScheme,
    reader: SampleReader,
    writer: PayloadWriter,
    *,
    bits: int | None = None,
    exact: bool = False,
    waveform: Waveform | None = None,
    noise: float | None = None,
    gain: complex | None = None,
) -> tuple[CodedReception, Scale]:
    """`demap_stream` for a coded scheme. Without `noise`, each batch shows its own."""
    plain, seen, scale = _word_a_row(scheme), CodedReception(), Scale(1 if gain is None else gain)
    pilots: list[Complexes] = []

    def subcarriers() -> Iterator[Complexes]:
        for samples in needed_batches(scheme, reader, bits, exact, _BATCH_SAMPLES):
            if waveform is not None and waveform.pilots and not seen.symbols:
                pilots.append(pilot_ratios(waveform, samples))
            seen.symbols += len(samples)
            yield (samples if waveform is None else waveform.demodulate(samples)).ravel()

    with Progress("demapping", reader.symbols, "symbols") as progress:
        for values, certain in _words(scheme, subcarriers(), reader.name, bits):
            if gain is None and not seen.words:
                scale = find_coded_scale(plain, values[:certain], *pilots)
            values = scale.undo(values)
            calm = limited(plain, values)
            level = _noise(plain, calm[:certain]) if noise is None else noise
            # Clean samples must not make the decoder so sure that it cannot mend a damaged stretch.
            least = half_gap(scheme) ** 2 / 8 if noise is None else 0
            found = _without_fill(plain.detect(calm, noise=max(level, least)), calm, certain)
            if not seen.words:
                seen.noise, seen.evm = level, _evm(plain, values, found, level)
            payload = scrambled(scheme, found.bits, seen.bits)
            payload = payload if bits is None else payload[: bits - seen.bits]
            writer.write(payload)
            _count(seen, scheme, found, len(payload))
            progress.update(seen.symbols)
    writer.finish()
    return seen, scale


def _word_a_row(scheme: CodedScheme) -> CodedScheme:
    return replace(scheme, n=scheme.subcarriers_per_word, scramble=False)


def _words(
    scheme: CodedScheme, batches: Iterable[Complexes], name: str, bits: int | None
) -> Iterator[tuple[Complexes, int]]:
    """Flat batches of symbols as rows of words, with how many of the rows are certainly words.

    A symbol may be longer than a word. Then what fills the last one looks like more words, and only
    the payload's length tells for certain.
    """
    each, done = scheme.subcarriers_per_word, 0
    held: Complexes = np.empty(0, np.complex64)
    for batch in batches:
        if count := len(held) // each:
            yield held[: count * each].reshape(count, each), count
        held, done = np.concatenate((held[count * each :], batch)), done + count
    count, certain = len(held) // each, (len(held) - scheme.n) // each + 1
    if bits is not None:
        count = certain = scheme.words_for(bits) - done
    elif count < certain:
        whole = (done + count) * scheme.bits_per_word // 8
        raise InputError(
            f"{name} is truncated or belongs to another scheme: it ends inside a word of {each} "
            "subcarriers; check -n, -M and --fec-length"
            + f", or read what is there with --length {whole}"
            * (whole > 0)
        )
    if count:
        yield held[: count * each].reshape(count, each), certain


def _noise(scheme: CodedScheme, values: Complexes) -> float:
    return estimate_noise(scheme, values.ravel(), np.ones(values.size, np.complex64))


def _without_fill(found: CodedDetection, values: Complexes, certain: int) -> CodedDetection:
    """Drop the last rows if they may be fill, did not decode, and are much weaker than a word."""
    count, power = len(values), energy(values).mean(axis=1)
    while count > certain and found.failed[count - 1] and power[count - 1] < 0.8 * power[0]:
        count -= 1
    bits = found.bits.reshape(len(values), -1)[:count].ravel()
    return CodedDetection(bits, found.failed[:count], found.iterations[:count])


def _evm(scheme: CodedScheme, values: Complexes, found: CodedDetection, noise: float) -> float:
    """Against the words that decoded; with none, what the noise implies."""
    if not len(good := np.flatnonzero(~found.failed)):
        return sqrt(noise)
    ideal = scheme.map(found.bits.reshape(len(found.failed), -1)[good].ravel())
    return sqrt(energy(values[good] - ideal).sum() / energy(ideal).sum())


def _count(seen: CodedReception, scheme: CodedScheme, found: CodedDetection, bits: int) -> None:
    if seen.first_failed_word is None and found.failed.any():
        seen.first_failed_word = seen.words + int(found.failed.argmax())
        seen.first_illegal_symbol = seen.first_failed_word * scheme.subcarriers_per_word // scheme.n
    seen.words += len(found.failed)
    seen.bits += bits
    seen.illegal = seen.failed_words = seen.failed_words + int(found.failed.sum())
