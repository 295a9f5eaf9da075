"""The receiver: from samples back to bits."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError, one_of, real_number, shown
from ..arrays import Complexes, Reals, complex_array, complex_rows, energy
from ..bits import Bits, Masks
from ..scrambler import scramble
from ..silence import is_silent
from . import antennas, assignment, framing, masks, merits, search, strips
from .combinadic import ExactCode
from .likelihood import Evidence
from .merits import Merits
from .multi import Modes
from .parameters import Parameters

DETECTORS = ("ml", "llr", "greedy")  # for samples that no matrix has mixed
_NEED_NOISE = ("llr", "linear")


class IllegalPatternWarning(RuntimeWarning):
    """`Scheme.demap` met an active set that no payload produces, so some bits are wrong."""


@dataclass(frozen=True, eq=False)
class Detection:
    """A receiver's decisions. `bits` is flat, the flags are (symbols, subblocks), and `mask` holds
    the patterns as `Scheme.to_masks` does.

    Where the k best subcarriers are not a legal pattern, exactly one flag is set: `corrected` if
    the detector went on to the best legal pattern, and `illegal` if it kept them. Near-silence
    has no pattern at all, and is `illegal` too.
    """

    bits: Bits
    illegal: Masks
    corrected: Masks
    mask: Modes = field(default_factory=lambda: np.zeros((0, 0), np.bool_))

    @property
    def failed(self) -> Masks:
        """The symbols that hold an illegal block."""
        return np.logical_or.reduce(self.illegal, axis=1)


@dataclass(frozen=True)
class Decisions:
    """One row a strip, before the descrambler."""

    modes: Modes
    index: Bits
    data: Bits
    illegal: Masks
    corrected: Masks


def detect(
    scheme: Parameters,
    samples: ArrayLike,
    gains: ArrayLike | None,
    detector: str,
    noise: float | None,
) -> Detection:
    noise = check_detector(detector, noise)
    check_suits(scheme, detector)
    if scheme.kind.antennas and scheme.k > 1 and gains is not None and detector == "ml":
        heard, matrix = antennas.checked(scheme, samples, gains)
        codewords = antennas.nearest(scheme, heard, matrix)
        received, channel = codewords.reshape(-1, scheme.n), None
        sent = energy(np.einsum("brn,bn->br", matrix, codewords)).sum(axis=1)
        silent = _silent(scheme, _total(heard), sent, heard.shape[1])
    else:
        received, channel = scalar(scheme, samples, gains, noise)
        heard = framing.to_blocks(scheme, received)
        count = scheme.block_size
        if scheme.kind.antennas and gains is not None:
            count = min(count, np.shape(gains)[-2])  # the receiving antennas
        silent = _silent(scheme, _total(heard), _weakest(scheme, channel), count)
    found = decide(scheme, received, channel, detector, noise)
    bits = strips.join(scheme, found.index, found.data).ravel()
    return Detection(
        bits=scramble(bits) if scheme.scramble else bits,
        illegal=masks.by_block(scheme, found.illegal) | silent,
        corrected=masks.by_block(scheme, found.corrected) & ~silent,
        mask=masks.public(scheme, found.modes),
    )


def decide(
    scheme: Parameters,
    received: Complexes,
    channel: Complexes | None,
    detector: str,
    noise: float | None,
) -> Decisions:
    """`detect` for what `scalar` returns."""
    count = len(received) * scheme.subblocks * scheme.kind.strips
    modes = masks.blank(scheme, count)
    data = np.empty((count, scheme.data_bits // scheme.kind.strips), np.uint8)
    for place, blocks, evidence in merits.pieces(scheme, received, channel):
        if detector == "greedy":
            modes[place] = search.best_k(energy(blocks), scheme.k)
        else:
            modes[place] = _best(scheme, evidence, noise if detector == "llr" else None)
        data[place] = evidence.slice(modes[place])
    index, illegal = masks.identify(scheme, modes)
    found = Decisions(modes, index, data, illegal, np.zeros_like(illegal))
    if detector in ("ml", "linear") and is_searched(scheme):
        _correct(scheme, received, channel, found)
    return found


def is_searched(scheme: Parameters) -> bool:
    """Whether `ml` can find the best legal pattern, where the best of all is illegal."""
    code = scheme.index_code
    return isinstance(code, ExactCode) or search.can_list(code, scheme.positions)


def check_detector(detector: str, noise: float | None) -> float | None:
    """Refuse a detector, or a noise variance that it cannot use. Returns the variance."""
    if not isinstance(detector, str) or detector not in (*DETECTORS, *_NEED_NOISE):
        raise InputError(
            f"there is no detector {shown(detector)}; choose from {', '.join(DETECTORS)}, or "
            "linear for antennas"
        )
    if noise is None and detector in _NEED_NOISE:
        raise InputError(f"the {detector} detector needs the noise variance N0; give `noise`")
    return None if noise is None else check_noise(noise)


def check_suits(scheme: Parameters, detector: str) -> None:
    one_of(f"the detector for the {scheme.family} family", detector, scheme.kind.detectors)


def check_noise(noise: Any) -> float:
    return real_number("the noise variance, which is positive,", noise, 1e-60, 1e60)


def scalar(
    scheme: Parameters, samples: ArrayLike, gains: ArrayLike | None, noise: float | None
) -> tuple[Complexes, Complexes | None]:
    """Checked samples and their own gains, both as (symbols, n)."""
    if scheme.kind.antennas and gains is not None:
        return antennas.separate(scheme, *antennas.checked(scheme, samples, gains), noise)
    received = complex_rows("samples", samples, scheme.n)
    if gains is None:
        return received, None
    channel = complex_array("gains", gains).astype(np.complex128, copy=False)
    if channel.shape == (received.size,) and np.ndim(samples) == 1:
        return received, channel.reshape(received.shape)
    try:
        return received, np.broadcast_to(channel, received.shape)
    except ValueError:
        raise InputError(
            f"gains of shape {channel.shape} do not fit samples of shape {received.shape}; "
            "give one gain, one a subcarrier, or one a sample"
        ) from None


def _total(blocks: Complexes) -> Reals:
    parts = np.ascontiguousarray(blocks).view(blocks.real.dtype)
    return np.einsum("bn,bn->b", parts, parts)


def _weakest(scheme: Parameters, channel: Complexes | None) -> Reals:
    """The least energy of each block: its innermost points on its weakest subcarriers."""
    lit, points = scheme.block_energy, scheme.alphabet[int(scheme.kind.silent) :]
    point = energy(points).min() * (1 + scheme.kind.on_axes)
    if channel is None:
        return np.array(point * lit)
    return point * np.sort(framing.to_blocks(scheme, energy(channel)))[:, :lit].sum(axis=1)


def _silent(scheme: Parameters, heard: Reals, weakest: Reals, count: int) -> Masks:
    """Blocks of `count` samples that are silent: alone, with their symbol, or with all others."""
    both = np.stack(np.broadcast_arrays(heard, weakest)).reshape(2, -1, scheme.subblocks)
    symbols, whole = both.sum(axis=2, keepdims=True), both.sum(axis=(1, 2))
    return (
        is_silent(both[0], both[1], count)
        | is_silent(symbols[0], symbols[1], count * scheme.subblocks)
        | is_silent(whole[0], whole[1], count * max(1, len(heard)))
    )


def _best(scheme: Parameters, evidence: Evidence | Merits, noise: float | None) -> Modes:
    """The best pattern, legal or not: by the nearest points, or with `noise` by all of them."""
    if isinstance(evidence, Merits) and len(scheme.alphabet) > 2:
        return assignment.best_modes(
            evidence.by_mode if noise is None else evidence.mode_odds(noise)
        )
    if noise is None:
        return evidence.best_k(scheme.k)
    unmarked, marked = evidence.mode_odds(noise)
    return search.best_k(marked - unmarked, scheme.k)


def _correct(
    scheme: Parameters, received: Complexes, channel: Complexes | None, found: Decisions
) -> None:
    """Put the best legal pattern in the place of each illegal one."""
    code, per_block = scheme.index_code, scheme.kind.strips
    strays = np.flatnonzero(masks.by_block(scheme, found.illegal))
    step = merits.piece_blocks(scheme) * 8
    for chosen in (strays[start : start + step] for start in range(0, len(strays), step)):
        theirs = None if channel is None else framing.pick(scheme, channel, chosen)
        evidence = merits.weigh(scheme, framing.pick(scheme, received, chosen), theirs)
        if isinstance(evidence, Merits) and len(scheme.alphabet) > 2:
            listed = search.legal_patterns(code, scheme.positions)
            better = None if listed is None else assignment.best_listed(listed, evidence.by_mode)
        else:
            better = search.best_legal(code, evidence.best_merit())
        if better is None:
            return
        rows = (chosen[:, None] * per_block + np.arange(per_block)).ravel()
        found.modes[rows], found.data[rows] = better, evidence.slice(better)
        found.index[rows] = code.identify(better)[0]
    found.corrected[:], found.illegal[:] = found.illegal, False
