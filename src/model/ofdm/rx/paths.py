"""The channel as echoes: which of them matter, and the window that avoids their overlap."""

import numpy as np

from ...arrays import Complexes, Reals, energy
from .grid import Grid, Indices, turn


def delay_profile(channel: Complexes, noise: Reals, grid: Grid, middle: Indices) -> Reals:
    """The power at each delay from `middle` - size / 2 on, against the strongest, less what noise
    gives. Delays that are a whole transform apart look alike."""
    bins = grid.bins
    taper = np.cos(np.pi / 2 * bins / (np.abs(bins).max() + 2)).astype(np.float32) ** 2
    spectrum = np.zeros((len(channel), grid.size), np.complex64)
    spectrum[:, bins] = (
        channel * taper * turn(np.outer(middle, bins) % grid.size * (2 * np.pi / grid.size))
    )
    spectrum[:, 0] = (spectrum[:, 1] + spectrum[:, -1]) / 2  # a hole would smear over all delays
    power = energy(np.fft.fftshift(np.fft.ifft(spectrum), axes=1))
    peak = power.max(axis=1) + 1e-30
    floor = np.maximum(8 * noise * (taper**2).sum() / (2 * grid.size**2), 1e-3 * peak)
    return (power - floor[:, None]).clip(0) / peak[:, None]


def first_and_last(profile: Reals) -> tuple[Indices, Indices]:
    """The delays of the outermost peaks within 13 dB of the strongest."""
    size = profile.shape[1]
    inner = profile[:, 1:-1]
    peaks = (inner > 0.05) & (inner >= profile[:, :-2]) & (inner >= profile[:, 2:])
    delays = np.where(peaks, np.arange(1, size - 1) - size // 2, 0)
    return delays.min(axis=1), delays.max(axis=1)


def best_backoff(profile: Reals, middle: Indices, cp: int, preferred: float) -> Indices:
    """How many samples before its prefix's end a window should open.

    A path of delay d is clean for backoffs from -d to cp - d. Outside that range it brings in the
    neighbouring symbol, in proportion to its power and to the excess.
    """
    half = profile.shape[1] // 2
    padded = np.pad(profile.astype(np.float64), ((0, 0), (0, cp)))
    # Column x of each: the sum of power times distance, over the paths before x and after x.
    before = (padded.cumsum(axis=1) - padded).cumsum(axis=1)
    after = (padded[:, ::-1].cumsum(axis=1) - padded[:, ::-1]).cumsum(axis=1)[:, ::-1]
    backoffs = half - np.arange(2 * half) - middle[:, None]
    cost = before[:, : 2 * half] + after[:, cp:] + 1e-9 * np.abs(backoffs - preferred)
    return half - cost.argmin(axis=1) - middle
