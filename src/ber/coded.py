"""The Monte Carlo loop for coded words, one subcarrier at a time."""

from dataclasses import KW_ONLY, dataclass, field
from math import nan

import numpy as np

from ..errors import instance_of, one_of, whole_number
from ..model.arrays import Complexes
from ..model.bits import Bits
from ..model.channel.flat import Channel, check_channel
from ..model.constellation import check_width, fixed_alphabet
from ..model.fec.fixed_decoder import decode_fixed
from ..model.fec.fixed_soft import fixed_likelihoods
from ..model.fec.scheme import CodedDetection, CodedScheme
from ..model.fixed_gains import check_gains_width
from ..model.im.antennas import MAX_RECEIVING
from ..progress import Progress
from . import snr
from .antennas import Path
from .measure import check_effort
from .point import Counts, bit_interval, wilson

DETECTORS = ("ml", "fixed", "fixed-gains")
_FIRST_BATCH, _LARGEST_BATCH = 32, 512  # words


@dataclass
class CodedPoint(Counts):
    """A word is in error if the decoder flags it, or if a bit of its payload is wrong. Of those,
    the `undetected_words` were not flagged. The rates are NaN until a word has been added.
    """

    scheme: CodedScheme
    words: int = 0
    word_errors: int = 0
    undetected_words: int = 0
    index_errors: int = 0
    data_errors: int = 0
    squared_errors: int = 0  # the sum over words of their wrong bits, squared
    iterations: float = field(default=0.0, init=False)  # the hardware's may end partway

    @property
    def word_error_rate(self) -> float:
        return self.word_errors / (self.words or nan)

    @property
    def word_interval(self) -> tuple[float, float]:
        """A 95% confidence interval for `word_error_rate`."""
        return wilson(self.word_error_rate, self.words)

    @property
    def mean_iterations(self) -> float:
        return self.iterations / (self.words or nan)

    @property
    def bits(self) -> int:
        return self.words * self.scheme.bits_per_word

    @property
    def bit_errors(self) -> int:
        return self.index_errors + self.data_errors

    @property
    def ber(self) -> float:
        return self.bit_errors / (self.bits or nan)

    @property
    def ber_interval(self) -> tuple[float, float]:
        """A 95% confidence interval for `ber`."""
        size = self.scheme.bits_per_word
        return bit_interval(self.bit_errors, self.squared_errors, self.words, size)

    @property
    def index_ber(self) -> float | None:
        """None for uniform QAM."""
        bits = self.words * self.scheme.index_bits
        return self.index_errors / (bits or nan) if self.scheme.index_bits else None

    @property
    def data_ber(self) -> float | None:
        """None if the mask carries the whole payload."""
        each = self.scheme.bits_per_word - self.scheme.index_bits
        return self.data_errors / (self.words * each or nan) if each else None


@dataclass(frozen=True)
class CodedExperiment:
    """One curve of word errors. The detector "ml" is floating point, and "fixed" is the hardware's
    soft demapper and decoder, on samples and gains with the steps of `width` bits, never clipped.

    A point stops after the batch in which `errors` words have gone wrong, or at `max_bits` of
    payload. The rest is as for `Experiment`.
    """

    scheme: CodedScheme
    channel: Channel = field(default_factory=Channel)
    detector: str = "ml"
    _: KW_ONLY
    width: int = 16
    errors: int = 200
    max_bits: int = 10_000_000
    seed: int = 1
    receive_antennas: int = 1

    def __post_init__(self) -> None:
        instance_of("the scheme", self.scheme, CodedScheme, 'CodedScheme(fec="3/4")')
        detector = one_of("the detector with --fec", self.detector, DETECTORS)
        vars(self).update(
            channel=check_channel(self.channel),
            detector="ml" if detector == "ml" else "fixed",  # the hardware always has the gains
            width=check_width(self.scheme.order, self.width),
            receive_antennas=whole_number(
                "receiving antennas", self.receive_antennas, 1, MAX_RECEIVING
            ),
            **check_effort(self.errors, self.max_bits, self.seed),
        )
        if self.detector == "fixed":  # now, so that what it refuses stops no sweep halfway
            fixed_alphabet(self.scheme.levels, check_gains_width(self.scheme.order, self.width))

    def measure(self, ebn0_db: float) -> CodedPoint:
        """Eb is the energy of a payload bit, so it pays for the parity."""
        scheme, point = self.scheme, CodedPoint(self.scheme, ebn0_db)
        noise, rng = snr.noise(scheme, point.ebn0_db), snr.generator(self.seed, point.ebn0_db)
        path = Path(scheme, self.channel, self.receive_antennas, noise, rng, *rng.spawn(1))
        most, batch = scheme.words_for(self.max_bits), _FIRST_BATCH
        with Progress(f"{self} at Eb/N0 = {point.ebn0_db:.4g} dB", unit="words") as progress:
            while point.word_errors < self.errors and point.words < most:
                words = min(batch, most - point.words)
                size, used = words * scheme.bits_per_word, words * scheme.subcarriers_per_word
                bits = np.unpackbits(np.frombuffer(rng.bytes(size // 8 + 1), np.uint8), count=size)
                received, gains = path.carry(self._send(bits))
                gains = None if gains is None else gains.ravel()[:used]
                _count(point, bits, self._detect(received.ravel()[:used], gains, noise))
                progress.update(point.words)
                batch = min(2 * batch, _LARGEST_BATCH)
        return point

    def _send(self, bits: Bits) -> Complexes:
        if self.detector == "ml":
            return self.scheme.map(bits)
        pairs = self.scheme.map_fixed(bits, self.width) / 2 ** (self.width - 2)
        return pairs.view(np.complex128)[..., 0]

    def _detect(self, samples: Complexes, gains: Complexes | None, noise: float) -> CodedDetection:
        scheme, step = self.scheme, 2.0 ** (2 - self.width)
        if self.detector == "ml":
            return scheme.detect(samples, gains, noise=noise)
        y, h = (step * np.rint(each / step) for each in (samples, 1 if gains is None else gains))
        found = decode_fixed(scheme.ldpc, fixed_likelihoods(scheme, y, h, noise=noise))
        bits, illegal = scheme.extract(found.words)
        return CodedDetection(bits, illegal | ~found.ok, found.layers / len(scheme.ldpc.shifts))

    def __str__(self) -> str:
        title = "floating point" if self.detector == "ml" else f"{self.width}-bit fixed point"
        if self.receive_antennas > 1:
            title += f", {self.receive_antennas} receiving antennas"
        return f"{self.scheme}; {title}"


def _count(point: CodedPoint, sent: Bits, found: CodedDetection) -> None:
    wrong = (found.bits ^ sent).reshape(len(found.failed), -1)
    per_word = wrong.sum(axis=1, dtype=np.int64)
    index_errors = int(np.count_nonzero(wrong[:, : point.scheme.index_bits]))
    point.words += len(wrong)
    point.word_errors += int(np.count_nonzero(found.failed | (per_word > 0)))
    point.undetected_words += int(np.count_nonzero(~found.failed & (per_word > 0)))
    point.index_errors += index_errors
    point.data_errors += int(per_word.sum()) - index_errors
    point.squared_errors += int(per_word @ per_word)
    point.iterations += float(found.iterations.sum())
