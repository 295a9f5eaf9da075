"""A delay profile as OFDM's subcarriers see it, behind a prefix that holds every echo."""

from math import ceil

import numpy as np

from ..arrays import Complexes, Reals
from .multipath import DIRECT_DOPPLER, DelayProfile

MAX_CYCLES = 80  # of the Doppler shift in one draw of the channel
_SYMBOL_PERIOD = 1.25  # over the transform's length: the prefix is a quarter


def cycles(doppler: float, symbols: int) -> float:
    """How far a Doppler shift, in subcarrier spacings, turns the phase in so many symbols."""
    return doppler * symbols * _SYMBOL_PERIOD


def fade(
    profile: DelayProfile, doppler: float, fft: int, values: Complexes, rng: np.random.Generator
) -> tuple[Complexes, Complexes]:
    """(draws, symbols, n) values as they arrive, and each one's gain, averaged over its symbol.

    What a gain's change within the symbol adds to that is inter-carrier interference.
    """
    draws, symbols, n = values.shape
    delays, shifts = np.array(profile.delays), _shifts(doppler, symbols)
    shape, powers = (draws, len(delays)), profile.powers / len(shifts)

    def scattered() -> Complexes:
        if profile.fading:
            unit = rng.standard_normal((*shape, 2)).view(np.complex128)[..., 0] / 2**0.5
        else:
            unit = np.exp(2j * np.pi * rng.random(shape))
        return _response(unit * powers**0.5, delays, fft, n)

    waves = [(shift, scattered) for shift in shifts]
    if profile.direct_power:
        direct = profile.direct_power**0.5 * np.exp(2j * np.pi * rng.random((draws, 1)))
        first = delays.min(keepdims=True)
        waves.append((DIRECT_DOPPLER * doppler, lambda: _response(direct, first, fft, n)))
    gains = np.zeros(values.shape, np.complex128)
    time = np.zeros((draws, symbols, fft * bool(doppler)), np.complex128)
    for shift, response in waves:
        starts = np.exp(2j * np.pi * cycles(shift, 1) * np.arange(symbols))
        within = np.exp(2j * np.pi * shift / fft * np.arange(fft))
        wave = response()[:, None] * starts[:, None]
        gains += wave * within.mean()
        if doppler:
            time += np.fft.ifft(wave * values, fft) * within
    return np.fft.fft(time)[..., :n] if doppler else values * gains, gains


def interference(profile: DelayProfile, doppler: float) -> float:
    """The share of a subcarrier's power that Doppler moves into the others."""
    kept = np.mean(np.sinc(_shifts(doppler, 1)) ** 2) * profile.powers.sum()
    return max(0.0, float(1 - kept - np.sinc(DIRECT_DOPPLER * doppler) ** 2 * profile.direct_power))


def _response(paths: Complexes, delays: Reals, fft: int, n: int) -> Complexes:
    """(draws, paths) gains to those of the `n` subcarriers around DC."""
    bins = np.arange(n) - n // 2
    if np.array_equal(delays, np.arange(len(delays))):
        return np.fft.fft(paths, fft).take(bins, axis=1)
    return paths @ np.exp(-2j * np.pi / fft * np.outer(delays, bins))


def _shifts(doppler: float, symbols: int) -> Reals:
    """Waves from evenly spaced directions, enough to give Clarke's correlation over the symbols."""
    count = ceil(1.1 * np.pi * cycles(doppler, symbols)) + 3 if doppler else 1
    return doppler * np.cos(np.pi * (np.arange(count) + 0.5) / count)
