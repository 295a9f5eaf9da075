"""`find_scale` for any alphabet: the gain at which the samples lie nearest to its points."""

from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import Complexes, energy
from ..model.constellation import least_gap
from ..model.scheme import Scheme

_VALUES = 512
_TRIALS = 1.03 ** np.array(sorted(range(-24, 25), key=abs))  # a payload sways the mean energy
_CLEARLY = 2  # the ratio of squared misfits that tells two gains apart


def fit_gain(
    scheme: Scheme, values: Complexes, pilots: Complexes | None
) -> tuple[complex, str | None]:
    """The gain and what showed it; 1 and None unless another fits clearly better.

    `pilots` are as they came, over what was sent. Only they can show a phase.
    """
    points = np.unique(scheme.alphabet)
    size = sqrt(energy(values).mean() * scheme.block_size / scheme.block_energy)
    values = values.ravel()[:: -(-values.size // _VALUES) | 1]

    def nearest(gain: complex) -> NDArray[Any]:
        seen = values / gain
        parts = seen.view(np.float64) if scheme.kind.on_axes else seen
        return points[np.abs(parts[:, None] - points).argmin(axis=1)].view(np.complex128)

    def refined(gain: complex, turning: bool) -> complex:
        for _ in range(2):
            if power := energy(decided := nearest(gain)).sum():
                gain = complex(np.vdot(decided, values) / power)
                gain = gain if turning else gain.real
        return gain

    def misfit(gain: complex) -> float:
        """The floor keeps the last digits of clean samples from choosing between gains."""
        return max(float(energy(values - gain * nearest(gain)).mean()), 1e-8 * size**2)

    if pilots is not None and abs(pilots.mean()) > pilots.std() * max(0.5, 3 / sqrt(pilots.size)):
        gain, source = refined(complex(pilots.mean()), True), "pilots"
        if abs(np.angle(gain)) > np.pi / len(points) + 3 * pilots.std() / abs(gain) / sqrt(
            pilots.size
        ):
            return gain, source  # the points may look the same when turned
    else:
        fits = {gain: misfit(gain) for gain in (refined(size * each, False) for each in _TRIALS)}
        gain = next(gain for gain, fit in fits.items() if fit <= 1.5 * min(fits.values()))
        source = "samples"
    harmless = abs(gain - 1) * np.abs(points).max() < 0.07 * least_gap(points)
    return (1, None) if harmless or misfit(1) <= _CLEARLY * misfit(gain) else (gain, source)
