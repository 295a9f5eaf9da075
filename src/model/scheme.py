"""`Scheme`: the parameters of an OFDM-IM waveform, and the golden model of both ends."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, instance_of, whole_number
from . import constellation
from .arrays import Complexes
from .bits import Bits, Masks
from .codec import Codec
from .im import codes, detection, framing, masks, soft
from .im.families import FAMILIES
from .im.multi import Modes, MultiCode, check_modes
from .im.parameters import Parameters
from .im.patterns import check_active
from .noise import whitened

CODES = tuple(codes.CODES)


@dataclass(frozen=True, init=False)
class Scheme(Parameters, Codec):
    """A symbol of `n` subcarriers, cut into `subblocks` equal blocks with `k` active in each.

    `k` defaults to half a block, and `order` is the size of the constellation (the paper's M).
    With `interleaved`, block b holds subcarriers b, b + subblocks, and so on. `patterns` replaces
    the index code by a list of active sets. `scramble` applies the 802.11 scrambler to the payload.
    `family` says what the index chooses, and `modes` among how many constellations, for "multi".
    `psk` puts the points on a circle, and `points` gives your own. See docs/scheme.md.
    """

    @property
    def bits_per_word(self) -> int:
        """A word is one symbol."""
        return self.bits_per_symbol

    @property
    def bits_per_subcarrier(self) -> float:
        """The spectral efficiency. A block of antennas shares one subcarrier."""
        return self.bits_per_block / (1 if self.kind.antennas else self.block_size)

    @property
    def subcarrier_energy(self) -> float:
        """The share of the subcarriers that are lit."""
        return self.block_energy / self.block_size

    @cached_property
    def constellation(self) -> Complexes:
        """The values that a subcarrier takes."""
        values = np.unique(self.alphabet)
        return (values[:, None] + 1j * values).ravel() if self.kind.on_axes else values

    @cached_property
    def least_distance(self) -> float:
        """Two words differ in one label, or else in the modes of two positions."""
        labels = min(map(constellation.least_gap, self.alphabet[int(self.kind.silent) :]))
        modes = sqrt(2) * constellation.least_gap(np.unique(self.alphabet))
        return min(labels, modes) if self.index_bits else labels

    @property
    def peak_sum(self) -> float:
        """The most that the magnitudes of one symbol's values can add up to."""
        if self.kind.antennas:
            raise InputError(
                "the spatial family gives a value an antenna, not a subcarrier; drop `fft`"
            )
        corner, tones = float(np.abs(self.alphabet).max()), self.block_energy
        if self.kind.on_axes:  # I and Q share a subcarrier or, where there is room, have one each
            both = max(0, 2 * tones - self.block_size)
            corner *= (both * sqrt(2) + 2 * (tones - both)) / tones
        return tones * self.subblocks * corner

    def check_width(self, width: int) -> None:
        """Refuse a width that `map_fixed` does."""
        self.fixed_alphabet(constellation.check_width(self.order, width))

    def unscrambled(self) -> "Scheme":
        """The same scheme without `scramble`."""
        return self._unscrambled if self.scramble else self

    @cached_property
    def _unscrambled(self) -> "Scheme":
        return replace(self, scramble=False)  # kept, since it keeps its tables

    @property
    def index_places(self) -> Masks:
        """Each block's bits begin with its index bits."""
        return np.tile(np.arange(self.bits_per_block) < self.index_bits, self.subblocks)

    @property
    def antennas(self) -> int:
        """A block's size in the spatial family, and 0 in the others."""
        return self.block_size if self.kind.antennas else 0

    @property
    def is_classic(self) -> bool:
        """Whether it is OFDM without index modulation."""
        return self.kind.number == 0 and self.k == self.block_size

    @property
    def title(self) -> str:
        """Its name in a table or a plot."""
        name = str(self)
        return f"classic OFDM, {name.replace(f' k={self.k},', '')}" if self.is_classic else name

    def unrank(self, x: int) -> tuple[int, ...]:
        """The active subcarriers of a block that carries `x`, in ascending order.

        Among more than two modes, it is each subcarrier's mode.
        """
        return self.index_code.unrank(whole_number("x", x, 0, self.index_code.size - 1))

    def rank(self, active: Iterable[int]) -> int:
        """The inverse of `unrank`."""
        if isinstance(code := self.index_code, MultiCode):
            return code.rank(check_modes(active, code.n, code.modes))
        return code.rank(check_active(active, self.positions, self.k))

    def to_masks(self, bits: ArrayLike) -> Modes:
        """`unrank` in bulk: (symbols, subblocks * index_bits) bits to (symbols, n) marks.

        Marks on axes are (symbols, n, 2), and the multi family gives each subcarrier's mode.
        """
        return masks.to_masks(self, bits)

    def from_masks(self, marks: ArrayLike) -> tuple[Bits, Masks]:
        """The inverse of `to_masks`, and which blocks are illegal, as (symbols, subblocks)."""
        return masks.from_masks(self, marks)

    def map(self, bits: ArrayLike) -> NDArray[np.complex128]:
        """Map an array of 0 and 1 to (symbols, n) samples. Zeros pad the last symbol."""
        values = framing.modulate(self, bits, self.alphabet)
        return values.view(np.complex128).reshape(-1, self.n)

    def map_fixed(self, bits: ArrayLike, width: int = 16) -> NDArray[np.int32]:
        """`map` as the hardware emits it: (symbols, n, 2) integers, with 1.0 at 2**(width - 2)."""
        return framing.modulate(self, bits, self.fixed_alphabet(width))

    def fixed_alphabet(self, width: int = 16) -> NDArray[np.int32]:
        """What `map_fixed` sends, by mode and label: (I, Q) pairs, or levels if axes are marked."""
        if not self.is_qam_or_silence:
            return constellation.fixed_alphabet(self.alphabet, width)
        points = constellation.fixed_points(self.order, width)
        return np.stack((0 * points, points))

    def demap(
        self,
        samples: ArrayLike,
        gains: ArrayLike | None = None,
        *,
        detector: str = "ml",
        noise: ArrayLike | None = None,
    ) -> Bits:
        """The inverse of `map`: (symbols, n) samples to a flat array of bits, padding included.

        `gains` is the channel that multiplied the samples: one value, one a subcarrier, or one a
        sample. `detector` is "ml", "llr" or "greedy"; "llr" needs `noise`, the variance N0 of the
        complex noise, given in the same way. Bits from an illegal pattern, or from near-silence,
        come with a warning.

        Pass the samples unequalised, on the scale of `map`, so that faded subcarriers count for
        less. NaN, infinity and parts beyond 1e15 are refused. One call is one packet, so the
        scrambler restarts each time.

        Each detector scores the subcarriers, picks an active set, and takes the nearest points.
        Equal scores go to the lower subcarrier. Where there are modes, a position's score is its
        best in mode 1 less its best in mode 0, and "greedy" is not offered.

        - "ml" scores the largest |y|² - |y - h·s|² over the points s, and takes the legal pattern
          with the highest total, in O(N·k) a block. It is exact, except in a compact code, or
          among more than two modes, with too many patterns to list (2**index_bits times a mask's
          length passes 262,144). There it flags an illegal result in place of correcting it.
        - "llr" scores ln Σ exp((|y|² - |y - h·s|²) / N0), and takes the k highest, legal or not.
        - "greedy" scores |y|², and takes the k highest, legal or not.

        In the spatial family each block has its own matrix: `gains` is (R, N) or (blocks, R, N),
        and `samples` is (symbols, subblocks·R). Without `gains`, each antenna has a channel to
        itself. With k > 1, "ml" tries every codeword, and refuses if their number times the
        antennas passes 2**21. "linear" is an MMSE filter, which needs `noise`.
        """
        found = self.detect(samples, gains, detector=detector, noise=noise)
        if count := np.count_nonzero(found.illegal):
            warnings.warn(
                f"{count} of {found.illegal.size} blocks held an illegal pattern or silence, so "
                "their bits are wrong; Scheme.detect tells which",
                detection.IllegalPatternWarning,
                stacklevel=2,
            )
        return found.bits

    def detect(
        self,
        samples: ArrayLike,
        gains: ArrayLike | None = None,
        *,
        detector: str = "ml",
        noise: ArrayLike | None = None,
    ) -> detection.Detection:
        """`demap`, with flags for each block in place of the warning.

        The result has `bits`, the `mask` as `to_masks` gives it, and two flags shaped (symbols,
        subblocks). They are no checksum, since most wrong patterns are legal.

        - `corrected`: the k highest scores were illegal, and "ml" took the best legal pattern.
        - `illegal`: the detector kept an illegal pattern. The index bits are then the low bits of
          its rank, or 0 if `patterns` lacks it. Near-silence is flagged too: a block, a symbol or
          a whole call with under an eighth of the energy of its weakest possible word, or less
          for fewer than nine samples.
        """
        samples, gains, variance = self._whitened(samples, gains, noise)
        return detection.detect(self, samples, gains, detector, variance)

    def soft_bits(
        self, samples: ArrayLike, gains: ArrayLike | None = None, *, noise: ArrayLike
    ) -> NDArray[np.float64]:
        """The LLR, ln(P(0) / P(1)), of each bit that `demap` returns, with no max-log step.

        It is exact if the patterns can be listed: at k = N/2 in blocks of up to 16, and for
        `patterns` and classic OFDM. In larger blocks the index bits' values are estimates, with
        the signs of "ml" and one size for the whole mask, and the data bits' are those of
        `likelihoods`. In the spatial family with k > 1, both start from the linear filter.
        """
        return soft.soft_bits(self, *self._whitened(samples, gains, noise)).astype(
            float, copy=False
        )

    def likelihoods(
        self, samples: ArrayLike, gains: ArrayLike | None = None, *, noise: ArrayLike
    ) -> soft.Likelihoods:
        """LLRs at any size: `activity`, shaped as the mask, and `data`, (symbols, subblocks, p2).

        Both are exact sums over all C(N,k) patterns, the illegal ones included, which takes time
        and memory of N·k a block. Values beyond about ±690 keep only their sign. Among three or
        more modes each subcarrier is judged alone, and `activity` is ln P(mode), in one more axis.
        """
        return soft.likelihoods(self, *self._whitened(samples, gains, noise))

    def _whitened(self, samples: ArrayLike, gains: ArrayLike | None, noise: Any) -> tuple[Any, ...]:
        if self.antennas and np.iterable(noise):
            raise InputError("the spatial family takes one variance as noise")
        return whitened(self.n, samples, gains, noise)


@dataclass(frozen=True)
class Serves:
    """The schemes that a core or a fixed-point model takes. `who` names it in a refusal."""

    who: str = "this hardware or fixed-point model"
    families: tuple[str, ...] = ("onoff",)
    any_points: bool = False  # PSK and the user's own

    def __contains__(self, scheme: Scheme) -> bool:
        usual_points = not scheme.psk and scheme.points is None
        return scheme.family in self.families and (self.any_points or usual_points)

    def __str__(self) -> str:
        *others, last = self.families
        names = f"{', '.join(others)} and {last} families" if others else f"{last} family"
        return f"the {names}" + " with BPSK, QPSK or QAM" * (not self.any_points)


ONOFF_QAM = Serves()
EVERY_SCHEME = Serves(families=tuple(FAMILIES), any_points=True)


def check_scheme(scheme: Any, serves: Serves = ONOFF_QAM, *, any_family: bool = False) -> Scheme:
    """Return `scheme`, or refuse what was given in a `Scheme`'s place.

    Also refuse what the caller does not say that it `serves`, so that nothing can take another
    family or constellation for the usual one. `any_family` is short for `EVERY_SCHEME`.
    """
    if hasattr(scheme, "fec"):  # a CodedScheme, whose module imports this one
        raise InputError(
            f"({scheme}) is coded, and this takes only an uncoded scheme; in hardware, `fec` is "
            "for the cores transmitter, receiver, encoder, decoder and soft-demapper"
        )
    checked = instance_of("the scheme", scheme, Scheme, "Scheme(n=64)")
    if not any_family and checked not in serves:
        raise InputError(
            f"{serves.who} serves only {serves}, not ({checked}); map, demap and ber take it in "
            "floating point, and docs/scheme.md says which cores do"
        )
    return checked
