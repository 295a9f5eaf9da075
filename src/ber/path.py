"""Several receiving antennas: a matrix for the spatial family, and diversity for the others."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Complexes, energy
from ..model.channel.flat import Channel, estimate_variance, gaussian
from ..model.codec import Codec


@dataclass(frozen=True)
class Path:
    """From mapped symbols to the samples and gains that a detector gets. N0 is at each antenna."""

    scheme: Codec
    channel: Channel
    antennas: int
    noise: float
    rng: np.random.Generator
    estimator: np.random.Generator  # apart, so that a poor estimate meets the same noise too

    def carry(self, sent: Complexes) -> tuple[Complexes, Complexes | None]:
        if self.scheme.antennas:
            return self._mixed(sent.reshape(len(sent), -1, self.scheme.antennas))
        if self.antennas == 1:
            return self._one(sent)
        # Maximum-ratio combining loses nothing, and leaves one sample with the same N0.
        matched, power = np.zeros(sent.shape, np.complex128), np.zeros(sent.shape)
        for _ in range(self.antennas):
            received, gains = self._one(sent)
            matched += received if gains is None else received * gains.conj()
            power += 1 if gains is None else energy(gains)
        return matched / np.sqrt(power), np.sqrt(power) + 0j

    def _one(self, sent: Complexes) -> tuple[Complexes, Complexes | None]:
        gains = self.channel.gains(self.rng, len(sent), self.scheme.n)
        received = gaussian(self.rng, (len(sent), self.scheme.n), self.noise)
        received += sent if gains is None else sent * gains
        return received, self._estimated(gains, received.shape)

    def _mixed(self, sent: Complexes) -> tuple[Complexes, Complexes | None]:
        """`sent` is (symbols, blocks, antennas)."""
        blocks = sent.reshape(-1, sent.shape[2])
        matrix = gaussian(self.rng, (len(blocks), self.antennas, blocks.shape[1]), 1.0)
        received = gaussian(self.rng, (len(blocks), self.antennas), self.noise)
        received += np.einsum("brn,bn->br", matrix, blocks)
        return received.reshape(len(sent), -1), self._estimated(matrix, matrix.shape)

    def _estimated(self, gains: Complexes | None, shape: tuple[int, ...]) -> Complexes | None:
        if not (variance := estimate_variance(self.channel, self.noise)):
            return gains
        error = gaussian(self.estimator, shape, variance)
        return error + (np.complex64(1) if gains is None else gains)
