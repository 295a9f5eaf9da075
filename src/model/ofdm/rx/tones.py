"""Taking steady tones out of a capture: a spur, a whistle, a neighbour's carrier."""

import numpy as np

from ...arrays import Complexes, energy
from .grid import transform
from .tuning import Stretch

_BLOCK = 1 << 16  # samples over which a tone must hold still
_MOST = 8  # tones in a block
_FAINTEST = 1e-5  # of a block's energy; what is left below this is not worth a look
_SLICES = 64  # of a block, in which a tone's phase is read


def without_tones(stretch: Stretch) -> Stretch | None:
    """A cleaned copy, or None if neither its first block nor its last shows a tone."""
    captured = stretch.samples[stretch.captured]
    ends = [captured[:_BLOCK], captured[-_BLOCK:]][: 1 + (len(captured) > _BLOCK)]
    if all(_line(block) is None for block in ends):
        return None
    samples = stretch.samples.copy()
    for block in np.array_split(samples[stretch.captured], max(1, len(captured) // _BLOCK)):
        block[:] = _cleaned(block)
    return stretch.holding(samples)


def _cleaned(block: Complexes) -> Complexes:
    block = block.astype(np.complex128)
    mean, count = block.mean(), len(block)
    slices = np.pad(block - mean, (0, -count % _SLICES)).reshape(_SLICES, -1)
    varying, inner = slices.reshape(-1)[:count], np.arange(slices.shape[1])
    outer = (np.arange(_SLICES) - (_SLICES - 1) / 2) * len(inner)
    faintest = _FAINTEST * np.vdot(varying, varying).real
    for _ in range(_MOST):
        if np.vdot(varying, varying).real <= faintest or (frequency := _line(varying)) is None:
            break
        for _ in range(5):  # Newton's steps towards the periodogram's peak
            across, within = (np.exp(2j * np.pi * frequency * times) for times in (outer, inner))
            sums = slices @ within.conj() * across.conj()
            level = sums * sums.sum().conj()
            frequency += (level.imag @ outer) / (np.abs(level) @ outer**2 + 1e-300) / (2 * np.pi)
        varying -= np.outer(across * sums.sum() / count, within).reshape(-1)[:count]
    return varying + mean


def _line(block: Complexes) -> float | None:
    """The strongest line's frequency in cycles a sample, if it stands well above the rest.

    The measure of the rest is a high quantile, because a burst played in a loop is all lines.
    """
    if len(block) < 8 * _SLICES:
        return None
    varying = block - block.mean()
    varying *= 1 / (float(np.abs(varying.view(varying.real.dtype)).max()) + 1e-30)
    power = energy(transform(varying.astype(np.complex64), _BLOCK * (1 + (len(block) > _BLOCK))))
    peak, rest = int(power.argmax()), len(power) * 995 // 1000
    return peak / len(power) if power[peak] > 5 * np.partition(power, rest)[rest] else None
