"""A few strong echoes that outlast the prefix: measuring them in time, and undoing them.

The preamble is known, and so is the header once it is read. Paths are fitted to those samples one
by one, strongest first (matching pursuit), and a Wiener filter then inverts them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, energy
from ...burst.header import Header
from .. import header_code, modulator
from ..resampling import shifted
from .demodulate import Demodulated
from .grid import Grid, Indices
from .training import Locks

_MOST_PATHS = 6
_TAPS = np.arange(-5, 6)  # around a path, which may lie between samples
_SURE = 16  # a path's match, in squared deviations of the noise
_LARGEST = 256  # FFT size; the prefix of a longer symbol outlasts such echoes


class Echoes(NamedTuple):
    span: int  # samples from the first path to the last
    excess: float  # the share of the signal that the prefix does not protect
    samples: Complexes  # the burst without them
    lock: Locks


def cancel(
    samples: Complexes, grid: Grid, lock: Locks, found: Demodulated, header: Header | None
) -> Echoes | None:
    """For one burst. None unless such echoes are a large part of what disturbs it."""
    if grid.oversample > 1 or grid.size > _LARGEST:
        return None
    known = grid.layout.preamble
    if header is not None:
        known = modulator.head(grid.layout, header_code.encode(grid.layout, header.pack())[0])
    reach, symbols = len(known) // 2, found.ends.shape[1]
    first = int(lock.start[0]) - 4 * reach
    places = first + np.arange(grid.length(symbols + 1) + 8 * reach)
    signal = samples.take(places, mode="clip") * (places >= 0)
    signal = shifted(signal - signal.mean(), -found.cfo[0] / grid.size, 0)
    paths, delays, taps, noise = _fit(signal[4 * reach :][: len(known)], known, grid.size)
    if not len(paths):
        return None
    powers = np.array([energy(taps[abs(delays - path) <= 1]).sum() for path in paths])
    # What each path leaks into other symbols, with the window at its best place for each.
    late = paths - np.r_[paths, paths - grid.cp][:, None]
    leaks = (np.maximum(-late, late - grid.cp).clip(0) * 2 / grid.size).clip(0, 1)
    excess = float((leaks @ powers).min() / powers.sum())
    if excess < found.noise[0] / (1 + found.noise[0]) / 6:
        return None
    response = np.zeros(length := 1 << len(signal).bit_length(), complex)
    response[delays] = taps
    gains = np.fft.fft(response)
    inverse = gains.conj() / (energy(gains) + noise / energy(known).mean())
    clean = np.fft.ifft(np.fft.fft(signal, length) * inverse)[: len(signal)].astype(np.complex64)
    zero = np.zeros(1, np.intp)
    lock = replace(lock.moved(-first), first=zero, middle=zero, cfo=np.zeros(1))
    return Echoes(int(np.ptp(paths[powers > excess * powers.sum() / 10])), excess, clean, lock)


def _fit(
    heard: Complexes, known: Complexes, size: int
) -> tuple[Indices, Indices, Complexes, float]:
    """The paths' delays, those of their taps, the taps, and the variance of what is left."""
    count, length = len(known), 2 << len(known).bit_length()
    choices, padded = np.arange(-size, count // 2), np.pad(known, count)
    paths, delays, taps = np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0, complex)
    # The short training would match at every period, so only the fit uses it.
    matched = np.fft.fft(known * (np.arange(count) >= 5 * size // 2), length).conj()
    left, rows, noise = heard.astype(complex), np.arange(count), float(energy(heard).mean())
    while len(paths) < min(_MOST_PATHS, count // 50):
        matches = energy(np.fft.ifft(np.fft.fft(left, length) * matched)[choices])
        if matches.max() <= _SURE * noise * energy(matched).mean() * 64 / 52:
            break
        paths = np.r_[paths, choices[matches.argmax()]]
        delays = np.unique(paths[:, None] + _TAPS)
        # Before these another burst may echo, and after them the payload has begun.
        rows = np.arange(min(delays[-1], 2 * size), count + min(0, delays[0]))
        basis = padded[count + rows[:, None] - delays]
        normal = basis.conj().T @ basis
        normal += 1e-5 * normal[0, 0].real * np.eye(len(delays))  # the guard bands say nothing
        taps = np.linalg.solve(normal, basis.conj().T @ heard[rows])
        left = np.zeros(count, complex)
        left[rows] = heard[rows] - basis @ taps
        noise = float(energy(left).sum() / (len(rows) - len(delays)))
    return paths, delays, taps, noise
