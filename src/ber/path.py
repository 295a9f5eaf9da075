"""From mapped symbols to what a detector gets, through one receiving antenna or several."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.arrays import Complexes, energy
from ..model.channel.flat import Channel, estimate_variance, gaussian
from ..model.codec import Codec
from . import own

Heard = tuple[Complexes, Complexes | None, Any]
"""Samples, their gains or None for 1, and their noise's variance: one, or one each."""


@dataclass(frozen=True)
class Path:
    """`noise` is N0 at each antenna. Fading, noise and the estimate's error have a generator each,
    so that a change to one leaves the others as they were."""

    scheme: Codec
    channel: Channel | own.ChannelFunction
    antennas: int
    noise: float
    rng: np.random.Generator
    estimator: np.random.Generator
    fading: np.random.Generator

    def carry(self, sent: Complexes) -> Heard:
        if self.scheme.antennas:
            return self._mixed(sent.reshape(len(sent), -1, self.scheme.antennas))
        if self.antennas == 1:
            return self._one(sent)
        # Maximum-ratio combining loses nothing, and leaves one sample with the noise of N0.
        matched, power = np.zeros(sent.shape, np.complex128), np.zeros(sent.shape)
        for _ in range(self.antennas):
            received, gains, noise = self._one(sent)
            matched += (received if gains is None else received * gains.conj()) / noise
            power += (1 if gains is None else energy(gains)) / noise
        size = np.sqrt(np.maximum(power, 1e-30) * self.noise)
        return matched * self.noise / size, size + 0j, self.noise

    def _one(self, sent: Complexes) -> Heard:
        channel, noise = self.channel, self.noise
        received = gaussian(self.rng, sent.shape, noise)
        if isinstance(channel, Channel):
            faded, gains = channel.fade(sent, self.fading, self.scheme.subcarriers_per_word)
            noise += channel.interference * self.scheme.subcarrier_energy
        else:
            faded, gains, colour = own.through(channel, sent, self.fading)
            if colour is not None:
                received *= np.sqrt(colour)
                noise = noise * colour
        received += faded
        return received, self._estimated(gains, received.shape), noise

    def _mixed(self, sent: Complexes) -> Heard:
        """`sent` is (symbols, blocks, antennas)."""
        blocks = sent.reshape(-1, sent.shape[2])
        matrix = gaussian(self.fading, (len(blocks), self.antennas, blocks.shape[1]), 1.0)
        received = gaussian(self.rng, (len(blocks), self.antennas), self.noise)
        received += np.einsum("brn,bn->br", matrix, blocks)
        return received.reshape(len(sent), -1), self._estimated(matrix, matrix.shape), self.noise

    def _estimated(self, gains: Complexes | None, shape: tuple[int, ...]) -> Complexes | None:
        channel = self.channel
        if not (
            isinstance(channel, Channel) and (variance := estimate_variance(channel, self.noise))
        ):
            return gains
        error = gaussian(self.estimator, shape, variance)
        return error + (np.complex64(1) if gains is None else gains)
