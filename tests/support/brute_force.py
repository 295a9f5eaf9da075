"""Receivers that try every codeword. They share nothing with the real ones but `map`."""

import numpy as np

from ofdm_im import Scheme


def gaussian(rng, shape, variance=1.0):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) * np.sqrt(variance / 2)


def codebook(scheme):
    """Every payload of one symbol, and its samples. The scheme must not scramble."""
    width = scheme.bits_per_symbol
    words = (np.arange(1 << width)[:, None] >> np.arange(width)[::-1] & 1).astype(np.uint8)
    return words, scheme.map(words)


def distances(book, samples, gains):
    """|y - h·x|² for every received symbol (rows) and codeword (columns)."""
    cross = (samples * gains.conj()) @ book.conj().T
    own = np.abs(gains) ** 2 @ (np.abs(book) ** 2).T
    return (np.abs(samples) ** 2).sum(axis=1, keepdims=True) - 2 * cross.real + own


def nearest_bits(scheme, samples, gains):
    words, book = codebook(scheme)
    return words[distances(book, samples, gains).argmin(axis=1)].ravel()


def nearest_bits_by_pattern(scheme, samples, gains):
    """For one block with too many codewords: every legal pattern, and every point on each tone."""
    labels, points = codebook(Scheme(n=1, order=scheme.order))
    cost = np.abs(samples[..., None] - gains[..., None] * points.ravel()) ** 2
    patterns = np.array([scheme.unrank(x) for x in range(1 << scheme.index_bits)])
    extra = cost.min(axis=2) - np.abs(samples) ** 2
    x = extra[:, patterns].sum(axis=2).argmin(axis=1)
    index = x[:, None] >> np.arange(scheme.index_bits)[::-1] & 1
    data = labels[np.take_along_axis(cost.argmin(axis=2), patterns[x], axis=1)]
    return np.hstack((index, data.reshape(len(x), -1))).ravel()


def log_ratios(scheme, samples, gains, noise):
    words, book = codebook(scheme)
    odds = -distances(book, samples, gains) / noise
    total = np.logaddexp.reduce
    columns = [total(odds[:, bit == 0], 1) - total(odds[:, bit == 1], 1) for bit in words.T]
    return np.column_stack(columns).ravel()
