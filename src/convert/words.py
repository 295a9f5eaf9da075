"""A codec's words as the rows of an array, and whether received rows can be trusted."""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Complexes, Reals, energy
from ..model.bits import Bits, Masks
from ..model.codec import Codec, Detected

# Noise is measured by its margin: half the least distance, in standard deviations.
POOR = 3  # below this, uncoded samples do not fit
_HARMLESS = 6  # above this, a word fits even if the rest of the file is cleaner
_SURPRISE = 25  # white noise makes a word an outlier about once in exp(this)
_LOG_ODDS = 4.6  # an uncoded word must be a hundred times as likely as the next


class Read(NamedTuple):
    """What was decided, with a row for each word."""

    bits: Bits  # still scrambled
    ideal: Complexes  # the values of those bits
    failed: Masks


class Words:
    """Maps and detects (words, size) arrays. The scrambler is left to the caller."""

    def __init__(self, codec: Codec) -> None:
        self.codec, self.size = codec.unscrambled(), codec.subcarriers_per_word
        self.half_gap = codec.least_distance / 2
        levels = np.abs(axes(codec.constellation)).round(9)
        self.outermost = float(levels.max())
        self.several_levels = len(np.unique(levels[levels > 0])) > 1

    def map(self, bits: Bits) -> Complexes:
        count = self.codec.words_for(bits.size)
        return self.codec.map(bits.ravel()).ravel()[: count * self.size].reshape(count, -1)

    def symbols(self, values: Complexes) -> Complexes:
        """Zeros fill the last one."""
        fill = -values.size % self.codec.n
        return (np.pad(values.ravel(), (0, fill)) if fill else values).reshape(-1, self.codec.n)

    def read(self, values: Complexes) -> Read:
        """A decoder is told the noise at which words begin to fail, which suits any less."""
        noise = self.half_gap**2 if self.codec.coded else None
        return self.rows(self.codec.detect(self.symbols(values), noise=noise), len(values))

    def rows(self, found: Detected, count: int) -> Read:
        """A detector may add words for the fill, or take silent words at the end for fill."""
        bits = np.asarray(found.bits, np.uint8).reshape(-1, self.codec.bits_per_word)[:count]
        failed = np.asarray(found.failed, np.bool_)[:count]
        if lost := count - len(bits):
            bits, failed = np.pad(bits, ((0, lost), (0, 0))), np.append(failed, [True] * lost)
        return Read(bits, self.map(bits), failed)

    def calmed(self, values: Complexes) -> Complexes:
        """Cut impulses down to what noise could do, so that none rules a decoder."""
        most = self.outermost + 4 * self.half_gap
        return axes(values).clip(-most, most).view(values.dtype) if self.codec.coded else values

    def noise_at(self, margin: float) -> float:
        return 2 * (self.half_gap / margin) ** 2

    def misfits(self, values: Complexes, read: Read, rounding: float) -> Masks:
        """The words that detection passed, but whose samples are not those words in mild noise.

        `rounding` is the least noise that samples of this file can be taken to have.
        """
        if self.codec.coded:  # parity vouches for a word, unless a stuck receiver made it up
            return ~(abs(levels(values, read.ideal) - 1) < 0.5)
        error = values - read.ideal
        power, count = energy(error), np.count_nonzero(read.ideal, axis=1).clip(1)
        noise = noise_of(power, read.ideal).clip(rounding)
        poor, harmless = self.noise_at(POOR), self.noise_at(_HARMLESS)
        usual = min(poor, float(np.median(noise / (1 - 1 / (3 * count)))))
        most = usual * (1 + np.sqrt(2 * _SURPRISE / count) + _SURPRISE / count)
        wrong: Masks = noise > most.clip(harmless, poor if usual == poor else None)
        wrong |= power.max(axis=1) > max(2 * _SURPRISE * usual, self.half_gap**2 / 4)
        # A word is in doubt if a little more of the same error would change it.
        feared = usual * (1 + 4 / np.sqrt(count.sum()))  # a few values may understate the noise
        stretch = 1 / (1 - min(0.5, 0.02 + _LOG_ODDS * feared / (4 * self.half_gap**2)))
        if (near := ~wrong & (stretch**2 * power.sum(axis=1) >= self.half_gap**2)).any():
            wrong[near] = self.changes(read.ideal[near] + stretch * error[near], read.bits[near])
        return wrong

    def changes(self, values: Complexes, bits: Bits) -> Masks:
        found = self.codec.detect(self.symbols(values))
        others = np.reshape(found.bits, (-1, bits.shape[1]))[: len(bits)]
        return np.logical_or.reduce(others != bits, axis=1)


def axes(values: Complexes) -> Reals:
    """I and Q in turn along the last axis."""
    return np.ascontiguousarray(values).view(values.real.dtype)


def levels(values: Complexes, ideal: Complexes) -> Complexes:
    """Each word's gain, by least squares."""
    return np.einsum("wn,wn->w", ideal.conj(), values) / energy(ideal).sum(axis=1).clip(1e-30)


def noise_of(power: Reals, ideal: Complexes) -> Reals:
    """Each word's N0, from its squared errors. Idle subcarriers must not dilute a wrong gain."""
    lit = ideal != 0
    return np.maximum(power.mean(axis=1), (power * lit).sum(axis=1) / lit.sum(axis=1).clip(1))
