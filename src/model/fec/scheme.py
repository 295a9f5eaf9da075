"""`CodedScheme`: uniform or shaped QAM under an LDPC code, and the golden model of both ends."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError, real_number, whole_number
from .. import constellation
from ..arrays import Complexes, complex_array, energy
from ..bits import Bits, Masks, count_rows
from ..im import masks
from ..im.framing import check_bits
from ..im.parameters import FIELDS as PLAIN_FIELDS
from ..noise import per_sample, whitened
from ..scheme import Scheme
from ..scrambler import scramble
from ..silence import is_silent
from . import soft
from .codes import DEFAULT_LENGTH
from .decoder import ITERATIONS, decode
from .parameters import FIELDS as CODED_FIELDS
from .parameters import CodedParameters

MAX_ITERATIONS = 1000
_BATCH_WORDS = 256
_T = TypeVar("_T", bound=np.generic)


class FailedWordWarning(RuntimeWarning):
    """`CodedScheme.demap` met a word that it could not decode, so some bits are wrong."""


@dataclass(frozen=True, eq=False)
class CodedDetection:
    """`bits` is flat, and the others have an entry a word. A word has `failed` if its parity checks
    do not hold, if no payload gives its mask, or if its samples are near-silence."""

    bits: Bits
    failed: Masks
    iterations: NDArray[Any]


@dataclass(frozen=True, init=False)
class CodedScheme(CodedParameters):
    """Words of an 802.11n LDPC code of rate `fec` and `fec_length` bits, on QAM of size `order`.

    With `family="shaped"` a word's axes form `subblocks` blocks, and in each the index `code` puts
    `k` of them on the outer levels. Words run on across symbols of `n` subcarriers. `scramble`
    applies the 802.11 scrambler to the payload. See docs/coding.md.
    """

    @cached_property
    def constellation(self) -> Complexes:
        """The values that a subcarrier takes."""
        return np.unique(self.levels[:, None] + 1j * self.levels * (self.order > 2))

    def check_width(self, width: int) -> None:
        """Refuse a width that `map_fixed` does."""
        constellation.fixed_alphabet(self.levels, constellation.check_width(self.order, width))

    def estimate_noise(self, samples: Complexes) -> float:
        """The likeliest N0 of samples at the nominal scale."""
        return soft.estimate_noise(self, samples.ravel(), np.ones(samples.size, np.complex64))

    def unscrambled(self) -> "CodedScheme":
        """The same scheme without `scramble`."""
        return self._unscrambled if self.scramble else self

    @cached_property
    def _unscrambled(self) -> "CodedScheme":
        return replace(self, scramble=False)  # kept, since it keeps its tables

    def encode(self, bits: ArrayLike) -> Bits:
        """An array of 0 and 1 to (words, fec_length) bits. Zeros pad the last word's payload."""
        payload = check_bits(bits)
        padding = -payload.size % self.bits_per_word
        rows = np.pad(payload, (0, padding)) if padding else payload
        rows = (scramble(rows) if self.scramble else rows).reshape(-1, self.bits_per_word)
        if self.shaped:
            block = self.selector_scheme
            chosen = masks.select(block, rows[:, : self.index_bits].reshape(-1, block.index_bits))
            rows = np.hstack((chosen.reshape(-1, self.axes), rows[:, self.index_bits :]))
        return self.ldpc.encode(rows)

    def extract(self, words: Bits) -> tuple[Bits, Masks]:
        """The inverse of `encode`, for words with or without their parity, and which have a mask
        that no payload gives. A block without k ones gives an X of 0."""
        rows, illegal = words[:, : self.ldpc.data_bits], np.zeros(len(words), np.bool_)
        if self.shaped:
            block = self.selector_scheme
            marks = rows[:, : self.axes].reshape(-1, block.n) != 0
            whole = count_rows(marks) == block.k
            index, wrong = np.zeros((len(marks), block.index_bits), np.uint8), ~whole
            index[whole], wrong[whole] = masks.identify(block, marks[whole])
            rows = np.hstack((index.reshape(-1, self.index_bits), rows[:, self.axes :]))
            illegal = np.logical_or.reduce(wrong.reshape(-1, self.subblocks), axis=1)
        return (scramble(rows) if self.scramble else rows).ravel(), illegal

    def modulate(self, words: Bits) -> NDArray[np.complex128]:
        """Words to (words, subcarriers_per_word) values."""
        return self._values(words, self.levels).view(complex).reshape(-1, self.subcarriers_per_word)

    def map(self, bits: ArrayLike) -> NDArray[np.complex128]:
        """An array of 0 and 1 to (symbols, n) samples. Zeros fill the last symbol."""
        return self.on_levels(bits, self.levels).view(complex)[..., 0]

    def map_fixed(self, bits: ArrayLike, width: int = 16) -> NDArray[np.int32]:
        """`map` as the hardware emits it: (symbols, n, 2) integers, with 1.0 at 2**(width - 2)."""
        levels = constellation.fixed_alphabet(self.levels, width)
        return self.on_levels(bits, levels)

    def on_levels(self, bits: ArrayLike, levels: NDArray[_T]) -> NDArray[_T]:
        """`map` as (symbols, n, 2) entries of `levels`, which stand for the scheme's own."""
        fill = -len(words := self.encode(bits)) * self.subcarriers_per_word % self.n
        return self._values(words, levels, fill).reshape(-1, self.n, 2)

    def likelihoods(
        self, samples: ArrayLike, gains: ArrayLike | None = None, *, noise: ArrayLike | None = None
    ) -> NDArray[np.float32]:
        """ln(P(0) / P(1)) of each bit before decoding, as (words, fec_length). See `demap`."""
        return np.ascontiguousarray(self.word_likelihoods(*self._heard(samples, gains, noise)))

    def demap(
        self,
        samples: ArrayLike,
        gains: ArrayLike | None = None,
        *,
        noise: ArrayLike | None = None,
        iterations: int = ITERATIONS,
    ) -> Bits:
        """The inverse of `map`: samples to a flat array of bits, the last word's padding included.

        `gains` is the channel that multiplied the samples: one value, one a subcarrier, or one a
        sample. `noise` is the variance N0 of the complex noise, given in the same way, and is
        estimated if it is left out. Bits from a word that failed come with a warning.
        """
        found = self.detect(samples, gains, noise=noise, iterations=iterations)
        if count := np.count_nonzero(found.failed):
            warnings.warn(
                f"{count} of {found.failed.size} words failed to decode, so their bits may be "
                "wrong; CodedScheme.detect tells which",
                FailedWordWarning,
                stacklevel=2,
            )
        return found.bits

    def detect(
        self,
        samples: ArrayLike,
        gains: ArrayLike | None = None,
        *,
        noise: ArrayLike | None = None,
        iterations: int = ITERATIONS,
    ) -> CodedDetection:
        """`demap`, with a flag for each word in place of the warning."""
        iterations = whole_number("iterations", iterations, 1, MAX_ITERATIONS)
        values, channel, noise = self._heard(samples, gains, noise)
        words = np.empty((len(values), self.ldpc.data_bits), np.uint8)
        sound, used = np.empty(len(words), np.bool_), np.empty(len(words), np.int64)
        for start in range(0, len(words), _BATCH_WORDS):
            part = slice(start, start + _BATCH_WORDS)
            ratios = self.word_likelihoods(values[part], channel[part], noise)
            found = decode(self.ldpc, ratios, iterations)
            words[part], used[part] = found.words[:, : words.shape[1]], found.iterations
            sound[part] = found.ok
        bits, illegal = self.extract(words)
        # The code is linear, so the faintest offset decodes as the word of zeros.
        weakest = energy(self.constellation).min() * np.vecdot(channel, channel).real
        silent = is_silent(np.vecdot(values, values).real, weakest, values.shape[1])
        return CodedDetection(bits, illegal | silent | ~sound, used)

    def decide(self, samples: Complexes, gains: Complexes) -> Complexes:
        """The nearest points, without the code's help."""
        levels = np.sort(self.levels)
        values = samples * gains.conj() / (energy(gains) + np.float32(1e-12))
        i, q = (
            levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, axis)]
            for axis in (values.real, values.imag)
        )
        return np.asarray(i + 1j * q * (self.order > 2), np.complex128)

    def word_likelihoods(
        self, values: Complexes, gains: Complexes, noise: float
    ) -> NDArray[np.float32]:
        """`likelihoods` with no checks, for whole words with a gain for each value."""
        return soft.word_likelihoods(self, values, gains, noise)

    def _values(self, words: Bits, levels: NDArray[_T], fill: int = 0) -> NDArray[_T]:
        """(subcarriers, 2) levels of I and Q, and then `fill` more of zero."""
        labels, step = (
            np.zeros((len(words), self.axes), np.uint8),
            1 if self.shaped else self.planes,
        )
        for first in self.positions[: self.planes]:
            labels += labels
            labels += words[:, first : first + step * self.axes : step]
        labels ^= np.uint8(self.shaped << self.planes >> 2)  # as `inverted` says
        points = np.zeros((len(levels), 256, 2), levels.dtype)
        points[:, : len(levels), 0] = levels
        points[..., 1] = levels[:, None] if self.order > 2 else 0
        pairs = labels.ravel().view("<u2") if self.order > 2 else labels.ravel()
        values = np.empty((len(pairs) + fill, 2), levels.dtype)
        points.reshape(-1, 2).take(pairs, axis=0, out=values[: len(pairs)], mode="wrap")
        values[len(pairs) :] = 0
        return values

    def _heard(
        self, samples: ArrayLike, gains: ArrayLike | None, noise: ArrayLike | None
    ) -> tuple[Complexes, Complexes, float]:
        """Samples and gains with a row for each whole word, and N0."""
        samples, gains, variance = whitened(self.n, samples, gains, noise)
        values, each = complex_array("samples", samples), self.subcarriers_per_word
        if values.ndim != 1 and values.shape[1:] not in ((self.n,), (each,)):
            raise InputError(f"samples must be (symbols, {self.n}), not {values.shape}")
        channel = complex_array("gains", values.dtype.type(1) if gains is None else gains)
        channel = per_sample("gains", channel, values.shape, self.n)
        count = values.size // each
        values, channel = (flat.ravel()[: count * each] for flat in (values, channel))
        # In a symbol longer than a word, whole words of zeros may fill the end.
        fewest = max(0, -(-(count * each - self.n + 1) // each))
        while count > fewest and not values[(count - 1) * each : count * each].any():
            count -= 1
        values, channel = values[: count * each], channel[: count * each]
        if variance is None:
            variance = soft.estimate_noise(self, values, channel)
        variance = real_number("noise", variance, 1e-40, 1e40)
        return values.reshape(-1, each), channel.reshape(-1, each), variance


AnyScheme = Scheme | CodedScheme
FIELDS = tuple(dict.fromkeys(PLAIN_FIELDS + CODED_FIELDS))  # all that `make_scheme` takes


def make_scheme(**fields: Any) -> AnyScheme:
    """A `CodedScheme` if `fec` is given, and else a `Scheme`."""
    fec, length = fields.pop("fec", None), fields.pop("fec_length", None)
    if fec is None:
        if length is not None or fields.get("family") == "uniform":
            what = "`family='uniform'`" if length is None else "`fec_length`"
            raise InputError(f"{what} needs a code; give `fec` as 1/2, 2/3, 3/4 or 5/6")
        return Scheme(**fields)
    for name in [name for name in fields if name not in CODED_FIELDS]:
        if (value := fields.pop(name)) is not None and value is not False:
            what = "PSK" if name == "psk" else f"`{name}`"
            raise InputError(f"`fec` is for uniform or shaped QAM, without {what}; leave one out")
    return CodedScheme(fec=fec, fec_length=DEFAULT_LENGTH if length is None else length, **fields)


def scheme_from_stored(stored: Any) -> AnyScheme:
    """The inverse of either kind's `stored`."""
    coded = isinstance(stored, dict) and "fec" in stored
    return (CodedScheme if coded else Scheme).from_stored(stored)
