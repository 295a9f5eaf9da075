"""The preambles of one stretch of a capture."""

import numpy as np

from ...arrays import Complexes
from .acquire import acquire
from .grid import Grid
from .search import candidates
from .training import Locks
from .tuning import Stretch


def margin(grid: Grid) -> int:
    """Samples to each side of a stretch: a preamble, and the doubt about its place."""
    return 9 * grid.size


def preambles(stretch: Stretch, grid: Grid, earliest: int) -> Locks:
    """Those that begin at index `earliest` or later."""
    extra, samples = margin(grid), centred(stretch.samples)
    found = candidates(samples, grid)
    inside = (found.start >= extra // 2) & (found.start < len(samples) - 3 * extra // 4)
    locks = acquire(samples, grid, found.only(inside))
    return locks[(locks.start >= earliest) & (locks.start < stretch.end)]


def centred(samples: Complexes) -> Complexes:
    """Without most of a large DC offset, which single precision could not square and take off."""
    some = samples[:: len(samples) // 1024 + 1]
    middle = np.complex64(complex(np.median(some.real), np.median(some.imag)))
    return samples - middle if abs(middle) > np.median(np.abs(some - middle)) else samples
