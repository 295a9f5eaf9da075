"""A sample file back to its payload, with a verdict on every word."""

import cmath
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from math import degrees, sqrt
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..errors import Error, InputError, whole_number
from ..files.payload import PayloadCheck, PayloadWriter
from ..files.samples import metadata
from ..files.samples.reader import StreamReader, read_stream
from ..model.arrays import Complexes, energy
from ..model.bits import Bits, Masks
from ..model.codec import Codec, Detected
from ..model.scrambler import scramble
from ..model.waveform import Waveform
from ..output import whole_file
from ..progress import Progress
from .scale import NOMINAL, NOT_FOUND, Scale, ScaleSearch, rounding_noise
from .words import Read, Words, axes

BATCH_SAMPLES = 1 << 18


@dataclass
class Reception:
    """What `demap_file` met. Places count from 0, and are None if there is no such word."""

    symbols: int = 0
    bits: int = 0
    words: int = 0
    illegal: int = 0  # blocks with an illegal pattern or silence; with a code, failed words
    corrected: int = 0  # blocks that were given the nearest legal pattern
    first_illegal_symbol: int | None = None
    failed_words: int = 0  # those that hold either, do not decode, or do not fit
    first_failed_word: int | None = None
    evm: float = 0.0  # of the first batch, against its decisions
    noise: float = 0.0  # N0 in the first batch, at the nominal scale
    checked: bool = False  # whether the file's CRC-32 of the payload holds
    problem: str | None = None  # why the bytes are wrong
    scale: Scale = NOMINAL

    def facts(self) -> dict[str, Any]:
        """As `demap --json` prints them."""
        facts, (gain, source) = asdict(self), self.scale
        del facts["scale"]
        phase = degrees(cmath.phase(gain))
        return facts | {"gain": abs(gain), "phase_degrees": phase, "gain_from": source}


class WrongBytes(Error):
    """The payload is known to be wrong, so nothing was written. `reception` has the details."""

    def __init__(self, reception: Reception) -> None:
        super().__init__(f"{reception.problem}; `partial=True` keeps the bytes")
        self.reception = reception


def demap_file(
    source: str | Path,
    target: str | Path | BinaryIO | None,
    scheme: Codec,
    *,
    payload: str = "bytes",
    format: str | None = None,
    width: int | None = None,
    waveform: Waveform | None = None,
    length: int | None = None,
    gain: complex | None = None,
    noise: float | None = None,
    partial: bool = False,
    detect: Callable[..., Detected] | None = None,
) -> Reception:
    """Write the payload of the samples in `source`, or raise `WrongBytes` and write nothing.

    The keywords are the flags of `ofdm-im demap`. With `partial`, wrong bytes are written too, and
    the result's `problem` says so. `detect(samples, noise=...)` takes the place of the scheme's
    own, for one batch after another, and leaves the bits scrambled.
    """
    stored = metadata.load(source, format)
    waveform = waveform or stored.waveform_for(scheme)
    bits = (
        stored.payload_bits if length is None else 8 * whole_number("`length`", length, 0, 1 << 60)
    )
    if width is not None and waveform is None:
        scheme.check_width(width)
    real = waveform is None and not scheme.constellation.imag.any()
    columns = waveform.length if waveform else scheme.n
    with ExitStack() as stack:
        reader = stack.enter_context(
            read_stream(source, format, columns=columns, width=width, real=real)
        )
        named = isinstance(target, str | Path)
        file: Any = stack.enter_context(whole_file(str(target))) if named else target
        # What goes into a pipe cannot be taken back, so it waits for the verdict.
        direct = file is not None and (partial or (named and target != "-" and file.seekable()))
        stream: Any = file if direct else stack.enter_context(tempfile.TemporaryFile())
        job = _Job(scheme, waveform, reader, stored, bits, length is None)
        seen = job.run(stream, payload, gain, noise, detect or job.words.codec.detect)
        if seen.problem and not partial:
            raise WrongBytes(seen)
        if file is not None and not direct:
            stream.seek(0)
            shutil.copyfileobj(stream, file)
    return seen


class _Job:
    def __init__(
        self,
        scheme: Codec,
        waveform: Waveform | None,
        reader: StreamReader,
        stored: metadata.Metadata,
        bits: int | None,
        exact: bool,
    ) -> None:
        """With `exact`, the file holds `bits` and no more."""
        self.scheme, self.waveform, self.reader, self.words = (
            scheme,
            waveform,
            reader,
            Words(scheme),
        )
        self.seen, self.step, self.exact = Reception(), reader.step, exact and bits is not None
        # A shorter length still reads as far as the check does, if the file goes so far.
        covered = stored.payload_bits or 0
        whole = exact or scheme.symbols_for(covered) <= (reader.symbols or 0)
        self.crc32 = stored.payload_crc32 if whole and covered else None
        self.wanted, self.covered = bits, covered
        self.needed = bits if self.crc32 is None else max(bits or 0, covered)

    def run(
        self,
        stream: BinaryIO,
        payload: str,
        gain: complex | None,
        noise: float | None,
        detect: Callable[..., Detected],
    ) -> Reception:
        words, seen, size = self.words, self.seen, self.scheme.bits_per_word
        writer, check, cause = PayloadWriter(stream, payload), PayloadCheck(), ""
        seen.scale = NOMINAL if gain is None else Scale(gain, "stated")
        with Progress("demapping", self.reader.symbols, "symbols") as progress:
            for samples, heard, certain in self._rows():
                first, padding = seen.words * size, self._padding(len(heard))
                if gain is None and not first:
                    known = (self.step, padding, self.crc32 is not None)
                    search = ScaleSearch(words, self.waveform, samples, heard[:certain], *known)
                    seen.scale, self.step = search.scale(), search.step
                values = heard if seen.scale.gain == 1 else heard.astype(complex) / seen.scale.gain
                values = words.calmed(values)
                shown = words.codec.estimate_noise(values[:certain]) if noise is None else noise
                # Clean samples must not make a decoder so sure that it cannot mend any damage.
                least = words.noise_at(4) if noise is None else 0
                found = detect(words.symbols(values), noise=shown and max(shown, least))
                read = words.rows(found, len(values))
                misfit = self._misfits(heard, values, read)
                if self.exact and len(padding):
                    misfit[-1] |= (read.bits[-1, -len(padding) :] != padding).any()
                count = _without_fill(values, read.failed | misfit, certain, shown or 0, words)
                if not first:
                    self._measure(values[:count], read.ideal[:count], read.failed[:count], shown)
                cause = cause or self._cause(found, read.failed[:count], misfit[:count])
                self._count(found, read.failed[:count], misfit[:count])
                bits = self._scrambled(read.bits[:count].ravel(), first)
                check.add(bits[: max(0, self.covered - first)])
                writer.write(
                    kept := bits if self.wanted is None else bits[: max(0, self.wanted - first)]
                )
                seen.bits += len(kept)
                progress.update(seen.symbols)
        writer.finish()
        seen.checked = check.crc32 == self.crc32
        seen.problem = None if seen.checked else self._problem(cause)
        return seen

    def _symbols(self) -> Iterator[Complexes]:
        """The batches that hold the payload. The rest is read too, to report damage anywhere."""
        scheme, reader, done = self.scheme, self.reader, 0
        needed = None if self.needed is None else scheme.symbols_for(self.needed)

        def check(symbols: int | None) -> None:
            if symbols is None or needed is None:
                return
            facts = f"it holds {symbols:,} symbols, and its payload takes {needed:,}"
            if symbols < needed:
                raise self._cut(f"truncated: {facts}", symbols * scheme.n // self.words.size)
            if self.exact and symbols > needed:
                raise InputError(
                    f"{reader.name} is longer than its metadata says: {facts}; give `length`"
                )

        check(reader.symbols)
        for batch in reader.batches(max(1, BATCH_SAMPLES // (reader.columns or 1))):
            if needed is None or done < needed:
                yield batch[: needed and needed - done]
            done += len(batch)
        check(done)

    def _rows(self) -> Iterator[tuple[Complexes, Complexes, int]]:
        """Batches of samples, their (words, size) values, and how many of those are surely words.

        A symbol may be longer than a word. Then what fills the last one looks like more words.
        """
        size, done = self.words.size, 0
        held: Complexes = np.empty(0, np.complex64)
        samples = held.reshape(0, self.reader.columns or 1)
        for batch in self._symbols():
            if count := held.size // size:
                yield samples, held[: count * size].reshape(count, size), count
                samples = samples[:0]
            values = self.waveform.demodulate(batch) if self.waveform else batch
            rest, done = held[count * size :], done + count
            held = np.append(rest, values) if len(rest) else values.ravel()
            samples = batch if done else np.concatenate((samples, batch))
            self.seen.symbols += len(batch)
        count, certain = held.size // size, (held.size - self.scheme.n) // size + 1
        if self.needed is not None:
            count = certain = self.scheme.words_for(self.needed) - done
        elif count < certain:
            raise self._cut("truncated, or of another scheme: it ends inside a word", done + count)
        if count:
            yield samples, held[: count * size].reshape(count, size), certain

    def _cut(self, what: str, words: int) -> InputError:
        whole = words * self.scheme.bits_per_word // 8
        return InputError(f"{self.reader.name} is {what}; `length={whole}` reads what is there")

    def _scrambled(self, bits: Bits, first: int) -> Bits:
        return bits if self.words.codec is self.scheme else scramble(bits, first)

    def _padding(self, count: int) -> Bits:
        """The bits that follow the payload, if the next `count` words reach its end."""
        end = (self.seen.words + count) * self.scheme.bits_per_word
        needed = end if self.needed is None else min(end, self.needed)
        return self._scrambled(np.zeros(end - needed, np.uint8), needed)

    def _misfits(self, heard: Complexes, values: Complexes, read: Read) -> Masks:
        words, gain = self.words, self.seen.scale.gain
        if gain == 1 and self._as_mapped(values, read.ideal):
            return np.zeros(len(values), np.bool_)
        rounding = rounding_noise(self.step, self.waveform) / abs(gain) ** 2
        wrong = words.misfits(values, read, rounding)
        if self.step and not (self.waveform or self.scheme.coded):
            # A value at the rail may stand for any beyond it.
            parts = axes(heard)
            railed = abs(abs(parts) - 2) <= self.step
            if (some := railed.any(axis=1)).any():
                far = np.sign(parts) * max(2, abs(gain) * words.outermost)
                pushed = np.where(railed, far, parts)[some].astype(float).view(complex) / gain
                wrong[some] |= words.changes(pushed, read.bits[some])
        return wrong

    def _as_mapped(self, values: Complexes, ideal: Complexes) -> bool:
        """Whether the values are just what `map_file` writes, and so need no second look."""
        waveform, step = self.waveform, self.step
        if waveform and step and self.words.size == self.scheme.n:
            time = waveform.modulate(ideal, self.seen.words)
            ideal = waveform.demodulate(np.rint(time / step) * step)
        error = axes(ideal).astype(np.float32)
        error -= axes(values)
        return bool(max(error.max(), -error.min()) <= step / 2 * (not waveform) + 1e-5)

    def _measure(
        self, values: Complexes, ideal: Complexes, failed: Masks, noise: float | None
    ) -> None:
        """With a code, against the words that decoded."""
        good = ~failed | (not self.scheme.coded)
        error = float(energy(values[good] - ideal[good]).mean()) if good.any() else noise or 0
        self.seen.noise = noise or error
        self.seen.evm = sqrt(error / self.scheme.subcarrier_energy)

    def _cause(self, found: Detected, failed: Masks, misfit: Masks) -> str:
        """What is wrong with the first bad word, if there is one."""
        illegal = failed | _blocks(found, "corrected", len(failed)).any(axis=1)
        if not (bad := illegal | misfit).any():
            return ""
        if not illegal[bad.argmax()]:
            return "has samples that do not fit, or too much noise"
        return "does not decode" if self.scheme.coded else "holds an illegal pattern or silence"

    def _count(self, found: Detected, failed: Masks, misfit: Masks) -> None:
        seen, corrected = self.seen, _blocks(found, "corrected", len(failed))
        bad = failed | misfit | corrected.any(axis=1)
        if seen.first_illegal_symbol is None and failed.any():
            seen.first_illegal_symbol = self._symbol_of(seen.words + int(failed.argmax()))
        if seen.first_failed_word is None and bad.any():
            seen.first_failed_word = seen.words + int(bad.argmax())
        seen.illegal += int(max(failed.sum(), _blocks(found, "illegal", len(failed)).sum()))
        seen.corrected += int(corrected.sum())
        seen.failed_words += int(bad.sum())
        seen.words += len(bad)

    def _symbol_of(self, word: int) -> int:
        return word * self.words.size // self.scheme.n

    def _problem(self, cause: str) -> str | None:
        seen, name = self.seen, self.reader.name
        if seen.first_failed_word is None:
            if seen.scale == NOT_FOUND and self.crc32 is None:
                return f"{name} fits {self.scheme} at no scale; check the scheme, or give `gain`"
            advice = "so its samples are damaged or inverted, or need another `gain`"
            return None if self.crc32 is None else f"{name} fails its payload's CRC-32, {advice}"
        byte = seen.first_failed_word * self.scheme.bits_per_word // 8
        return (
            f"{name}: {seen.failed_words:,} of {seen.words:,} words failed; the first, in symbol "
            f"{self._symbol_of(seen.first_failed_word):,} at byte {byte:,}, {cause}"
            + f"; check the scheme ({self.scheme}) and the format, or give `gain`"
            * (2 * seen.failed_words > seen.words or seen.scale == NOT_FOUND)
        )


def _blocks(found: Detected, flag: str, count: int) -> Masks:
    """A flag that `Scheme.detect` gives for each block of a word. Other detectors have none."""
    return np.asarray(getattr(found, flag, np.zeros((count, 0), np.bool_)))[:count]


def _without_fill(values: Complexes, bad: Masks, certain: int, noise: float, words: Words) -> int:
    """The count of the rows, less the last ones if they may be fill and hold only noise."""
    count, quiet = len(values), 1.3 * noise + 0.05 * words.codec.subcarrier_energy
    while count > certain and bad[count - 1] and energy(values[count - 1]).mean() < quiet:
        count -= 1
    return count
