"""Reading the payloads of many bursts from their subcarriers, which are (bursts, symbols, n).

The scrambler starts again in each burst, so the bits that a reader gives are still scrambled.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Reals
from ...bits import Bits
from ...burst import payload
from ...fec.scheme import AnyScheme
from ...fec.spreading import subcarriers
from ..layout import Layout
from .grid import Indices

_LEAST_NOISE = 1e-4  # below this, the gains' own error is what counts


class Reading(NamedTuple):
    bits: Bits  # a row for each burst
    known: Complexes | None = None  # the values that are certain, and NaN for the others


class Reader(NamedTuple):
    """For payloads of so many `words`."""

    scheme: AnyScheme
    words: int

    def bins(self, layout: Layout) -> Indices:
        """Where each of a symbol's values lies, in the order of words."""
        return layout.data_bins[subcarriers(layout.n)] if self.scheme.coded else layout.data_bins

    def unit(self, noise: Reals) -> Reals:
        """One decoder serves all the bursts, so each is scaled to a noise of 1."""
        return np.sqrt(noise.clip(_LEAST_NOISE)) if self.scheme.coded else np.ones(len(noise))

    def read(self, received: Complexes, gains: Complexes) -> Reading:
        """From values on `bins`, over `unit`."""
        scheme, count = self.scheme.unscrambled(), len(received)
        used = self.words * scheme.subcarriers_per_word
        received, gains = (x.reshape(count, -1)[:, :used] for x in (received, gains))
        shape = -1, scheme.subcarriers_per_word
        found = scheme.detect(received.reshape(shape), gains.reshape(shape), noise=1.0)
        # Silence at the very end is taken for a symbol's fill, and gives no words.
        lacking = count * self.words - len(found.failed)
        bits = np.pad(found.bits, (0, lacking * scheme.bits_per_word)).reshape(count, -1)
        failed = np.pad(found.failed, (0, lacking), constant_values=True)
        if not (scheme.coded and failed.any()):
            return Reading(bits)
        sent = scheme.map(bits).ravel()[: received.size].reshape(shape)
        sent[failed] = np.nan
        return Reading(bits, payload.in_symbols(scheme, sent.reshape(count, -1)))

    def guess(self, received: Complexes, gains: Complexes) -> Complexes:
        """The likeliest values, from these symbols alone."""
        n = self.scheme.n
        decide = self.scheme.unscrambled().decide
        return decide(received.reshape(-1, n), gains.reshape(-1, n)).reshape(received.shape)
