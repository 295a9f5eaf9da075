"""Learning the channel again from the payload's own decisions, as it changes through a burst."""

import numpy as np

from ...arrays import Complexes, energy
from ...burst import header
from .. import header_code
from ..layout import pilot_values
from .demodulate import Demodulated
from .grid import Grid
from .readers import Reader
from .smoothing import smooth, updated

_MOST_STEPS = 24
_LEAST_STEP = 512  # samples at the sender's rate
_MEMORY = 1.5  # the last estimate counts as so many symbols


def relearnt_gains(
    reader: Reader,
    grid: Grid,
    found: Demodulated,
    headers: list[header.Header],
    known: Complexes | None,
) -> Complexes:
    """Gains to replace `found.gains`. `known` is from a first `Reading`.

    A few symbols at a time are detected with the channel so far, and then teach the next.
    Afterwards each symbol takes the estimates from both sides of it.
    """
    layout, received = grid.layout, found.received
    symbols = received.shape[1]
    first, columns = header_code.symbol_count(layout), grid.columns(layout.data_bins)
    pilots = grid.columns(layout.pilot_bins)
    sent = np.zeros_like(received)
    sent[..., pilots] = pilot_values(0, symbols)
    chips = header_code.encode(layout, b"".join(fields.pack() for fields in headers))
    sent[:, :first, grid.columns(layout.header_bins)] = chips
    # Undo what the pilots have tracked, and keep the rest: the channel's shape and its level.
    steady = received * found.turns.conj()
    step = max(-(-_LEAST_STEP // layout.fft), -(-symbols // _MOST_STEPS))
    edges = [0, *range(first, symbols, step), symbols]
    channel = found.channel
    channels: list[Complexes] = []
    for part in map(slice, edges, edges[1:]):
        seen, said = steady[:, part], sent[:, part]
        if part.start:
            if len(channels) > 1:
                channel = 2 * channel - channels[-2]  # expect the last change again
            level = _level(seen[..., pilots], (channel[:, None] * said)[..., pilots], found)
            guess = reader.guess(seen[..., columns], channel[:, None, columns] * level)
            if known is not None:
                sure = known[:, part.start - first : part.stop - first]
                guess = np.where(np.isnan(sure), guess, sure)
            said[..., columns] = guess
            channel = channel * _level(seen, channel[:, None] * said, found)[:, -1]
        weight = energy(said).sum(axis=1)
        heard = (seen * said.conj()).sum(axis=1)
        heard += _MEMORY * updated(channel, heard, weight, found.first_noise, grid.bins)
        weight += _MEMORY
        channel = smooth(heard / weight, found.first_noise * (1 / weight).mean(axis=1), grid.bins)
        channels.append(channel)
    middles = (np.array(edges[:-1]) + edges[1:] - 1) / 2
    place = np.interp(np.arange(symbols), middles, np.arange(len(middles)))
    before = place.astype(np.intp).clip(0, len(middles) - 2)
    share, learnt = (place - before).astype(np.float32)[:, None], np.stack(channels, axis=1)
    gains = learnt[:, before] * (1 - share) + learnt[:, before + 1] * share
    return gains * _level(steady, gains * sent, found) * found.turns


def _level(seen: Complexes, expected: Complexes, found: Demodulated) -> Complexes:
    """Each symbol's common gain, as (bursts, symbols, 1). It is 1 unless the symbol shows more."""
    power = energy(expected).sum(axis=2) + np.float32(1e-12)
    change = np.vecdot(expected, seen) / power - 1
    doubt = 3 * found.noise[:, None].astype(np.float32) / power
    return (1 + change * (1 - doubt / np.maximum(energy(change), doubt)))[..., None]
