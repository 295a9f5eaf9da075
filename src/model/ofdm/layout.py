"""`Layout`: where a burst's training, pilots, header and data lie. See docs/formats/bursts.md."""

from dataclasses import dataclass
from functools import cached_property
from math import sqrt

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, whole_number
from ..im.parameters import MAX_SUBCARRIERS
from ..scrambler import PERIOD, scramble

Bins = NDArray[np.intp]

DEFAULT_N, DEFAULT_FFT = 48, 64
MIN_FFT, MAX_FFT = 16, 8192
PILOTS = (1, 1, 1, -1)
PILOT_STATE = 0b1111111  # of the scrambler that gives each symbol's pilots their sign
SHORT_LEVEL = sqrt(13 / 6)  # on I and on Q: a quarter of the bins then carry the power of all

# IEEE 802.11a's sequences, lowest bin first and without DC.
_SHORT_64 = "+-+--+--++++"
_LONG_64 = "++--++-+-++++++--++-+-++++" + "+--++-+-+-----++--+-+-++++"


@dataclass(frozen=True, init=False)
class Layout:
    """Symbols of `cp` + `fft` samples that carry `n` subcarriers and four pilots.

    Bins count from DC, so a negative one also indexes numpy's spectrum. The pilots, the header and
    the training under them depend on `fft` alone: a receiver can read the header with
    `Layout.of_header(fft, cp)`, and learn `n` from it. Only an `n` above the header's own count of
    bins changes the preamble, by adding bins to the edges of the long training.
    """

    n: int
    fft: int
    cp: int

    def __init__(self, *, n: int = DEFAULT_N, fft: int = DEFAULT_FFT, cp: int | None = None):
        fft = whole_number("the FFT size", fft, MIN_FFT, MAX_FFT)
        if fft % 4:
            raise InputError(
                f"the short training repeats four times in a symbol, so the FFT size must be a "
                f"multiple of 4; use `fft={fft + -fft % 4}`"
            )
        n = whole_number("n (subcarriers)", n, 1, MAX_SUBCARRIERS)
        if n + len(PILOTS) + 2 > fft:
            roomy = 1 << (-(-4 * n // 3) - 1).bit_length()
            raise InputError(
                f"an FFT of {fft} holds at most {fft - len(PILOTS) - 2} subcarriers beside its "
                f"pilots, not {n}; use `fft={max(roomy, 2 * MIN_FFT)}`, or a smaller `n` "
                f"such as {fft * 3 // 4 if fft > 16 else 10}"
            )
        cp = fft // 4 if cp is None else whole_number("the cyclic prefix", cp, 0, fft)
        vars(self).update(n=n, fft=fft, cp=cp)

    @classmethod
    def of_header(cls, fft: int = DEFAULT_FFT, cp: int | None = None) -> "Layout":
        """The layout whose subcarriers are exactly the header's bins."""
        fft = cls(n=1, fft=fft, cp=cp).fft
        return cls(n=min(_header_count(fft), MAX_SUBCARRIERS), fft=fft, cp=cp)

    def check_holds(self, n: int) -> None:
        """Refuse a scheme whose symbols have another count of subcarriers."""
        if n != self.n:
            raise InputError(
                f"the scheme has {n} subcarriers and the layout {self.n}; give both the same `n`, "
                f"which for an FFT of {DEFAULT_FFT} is usually {DEFAULT_N}"
            )

    @property
    def symbol_length(self) -> int:
        return self.cp + self.fft

    @property
    def short_length(self) -> int:
        """Ten periods of fft / 4 samples."""
        return 5 * self.fft // 2

    @property
    def preamble_length(self) -> int:
        """The short training, then half a long training symbol and two whole ones."""
        return 5 * self.fft

    @property
    def shift(self) -> int:
        """A sample is the sum of the tones over 2**shift, where full scale is 1 on I and on Q.

        That leaves at least four standard deviations of room on each axis with every bin lit.
        """
        return ((8 * self.fft - 1).bit_length() + 1) // 2

    @property
    def scale(self) -> float:
        return 2.0**-self.shift

    @cached_property
    def pilot_bins(self) -> Bins:
        """Evenly spaced, so that their phases give a slope by sums alone."""
        edge = (_header_count(self.fft) + len(PILOTS)) // 2
        return (7 * edge + 13) // 26 * np.array([-3, -1, 1, 3])

    @cached_property
    def data_bins(self) -> Bins:
        """The bin of each subcarrier, ascending."""
        return self._innermost(self.n)

    @cached_property
    def header_bins(self) -> Bins:
        return self._innermost(_header_count(self.fft))

    @cached_property
    def trained_bins(self) -> Bins:
        """Every bin that the burst uses, ascending. The long training covers them all."""
        return np.unique(np.concatenate((self.header_bins, self.data_bins, self.pilot_bins)))

    @property
    def edge(self) -> float:
        """The frequency of the outermost bin in use, over the sample rate."""
        return -int(self.trained_bins[0]) / self.fft

    @cached_property
    def short_training(self) -> NDArray[np.complex128]:
        """Its spectrum, indexed by bin."""
        quarters = int(self.header_bins[-1]) // 4
        steps = np.delete(np.arange(-quarters, quarters + 1), quarters)
        signs = _signs(_SHORT_64) if self.fft == 64 else _rudin_shapiro(steps)
        spectrum = np.zeros(self.fft, np.complex128)
        spectrum[4 * steps] = SHORT_LEVEL * (1 + 1j) * signs
        return spectrum

    @cached_property
    def long_training(self) -> NDArray[np.float64]:
        """Its spectrum, indexed by bin: 1 or -1 on `trained_bins`."""
        spectrum = np.zeros(self.fft)
        spectrum[self.trained_bins] = _rudin_shapiro(self.trained_bins)
        if self.fft == 64:
            spectrum[np.r_[-26:0, 1:27]] = _signs(_LONG_64)
        return spectrum

    @cached_property
    def preamble(self) -> NDArray[np.complex128]:
        """The first `preamble_length` samples of every burst, at `scale`."""
        short, long = np.fft.ifft([self.short_training, self.long_training], norm="forward")
        parts = np.resize(short, self.short_length), long[self.fft // 2 :], long, long
        return np.concatenate(parts) * self.scale

    def _innermost(self, count: int) -> Bins:
        """The `count` bins nearest to DC that hold no pilot, the odd one below it."""
        above = np.setdiff1d(np.arange(1, self.fft // 2), self.pilot_bins)
        return np.concatenate((-above[: (count + 1) // 2][::-1], above[: count // 2]))


def pilot_values(first: int, count: int) -> NDArray[np.float64]:
    """The (count, 4) pilots of the symbols from `first` on; 0 is the first after the preamble."""
    return _PILOT_ROWS[np.arange(first, first + count) % PERIOD]


def scrambler_signs(state: int) -> NDArray[np.float64]:
    """One period of the scrambler's output from `state`, with 0 as +1."""
    sequence = scramble(np.zeros(2 * PERIOD, np.uint8))
    latest = bytes(int(bit) for bit in f"{state:07b}")  # the state is the last seven outputs
    return 1.0 - 2.0 * np.roll(sequence[:PERIOD], -sequence.tobytes().index(latest) - 7)


_PILOT_ROWS = np.outer(scrambler_signs(PILOT_STATE), PILOTS)


def _header_count(fft: int) -> int:
    return 12 * (fft // 16) if fft >= 32 else 6


def _signs(text: str) -> NDArray[np.float64]:
    return np.array([1.0 if sign == "+" else -1.0 for sign in text])


def _rudin_shapiro(index: Bins) -> NDArray[np.float64]:
    """-1 where a 16-bit two's complement index has an odd count of adjacent pairs of ones.

    Any run of this sequence has low peaks in time, and hardware needs only a few gates for it.
    """
    pairs = (index & index >> 1 & 0x7FFF).tolist()
    return np.array([1.0 - 2.0 * (value.bit_count() & 1) for value in pairs])
