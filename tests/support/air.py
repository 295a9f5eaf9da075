"""What happens to a signal between a sender and a file, made with scipy and none of our code."""

import numpy as np
from scipy import signal

RATE = 48_000


def noisy(samples, snr_db, rng):
    """White noise over the whole rate, against the mean power of what is not silence."""
    power = np.mean(abs(samples[abs(samples) > 1e-3 * abs(samples).max()]) ** 2)
    noise = rng.standard_normal(len(samples))
    if np.iscomplexobj(samples):
        noise = (noise + 1j * rng.standard_normal(len(samples))) / 2**0.5
    return samples + noise * (power / 10 ** (snr_db / 10)) ** 0.5


def echoed(samples, delay, gain):
    return np.pad(samples, (0, delay)) + gain * np.pad(samples, (delay, 0))


def slipped(samples, place, count):
    """So many samples are repeated, or if it is negative, lost."""
    return np.r_[samples[:place], samples[place - count :]]


def reverberant(sound, seconds, direct_db, rng):
    """A direct path, and after 2 ms a Gaussian tail that falls by 60 dB in `seconds`."""
    times = np.arange(int(1.2 * seconds * RATE)) / RATE
    tail = rng.standard_normal(len(times)) * 10 ** (-3 * times / seconds) * (times > 0.002)
    response = tail / np.linalg.norm(tail)
    response[0] = 10 ** (direct_db / 20)
    return signal.fftconvolve(sound, response)


def loudspeaker(sound):
    """Falls by 24 dB an octave below 800 Hz and above 7 kHz, with a peak of 10 dB at 3 kHz."""
    sound = signal.sosfilt(signal.butter(4, (800, 7000), "bandpass", fs=RATE, output="sos"), sound)
    return sound + 2.16 * signal.lfilter(*signal.iirpeak(3000, 3, RATE), sound)


def clocked(sound, ppm):
    """As a recorder takes it whose clock is so much slower."""
    fine = signal.resample_poly(sound, 16, 1)
    return np.interp(np.arange(0, len(fine), 16 * (1 + 1e-6 * ppm)), np.arange(len(fine)), fine)


def room(sound, rng, seconds=0.5, direct_db=-5, ppm=50, snr_db=30):
    heard = clocked(reverberant(loudspeaker(sound), seconds, direct_db, rng), ppm)
    return noisy(heard, snr_db, rng)
