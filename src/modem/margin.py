"""Whether bursts survive the transmitter's own filter and rounding, before any channel."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..errors import InputError
from ..model.arrays import energy
from ..model.burst import payload
from ..model.burst.report import Burst
from ..model.constellation import least_gap
from ..model.fec.scheme import AnyScheme
from ..model.ofdm.levels import Samples
from ..model.ofdm.rx.receiver import find_bursts
from ..model.ofdm.sound import SOUND_RATE
from ..model.ofdm.transmission import Transmission

_PROBE_VALUES, _LEAST_SYMBOLS = 2048, 8
# Deviations between a point and its boundary at which no error is ever seen: without a code, and
# with one. The first leaves room for a burst with a higher peak.
_AMPLE, _AMPLE_CODED = 8.5, 4.5


@lru_cache(maxsize=128)
def has_margin(transmission: Transmission, scheme: AnyScheme) -> bool | None:
    """Judged by one burst of random bytes. None if even that does not come back."""
    symbols = max(_LEAST_SYMBOLS, _PROBE_VALUES // scheme.n)
    size = min(max(1, int(symbols * scheme.n * scheme.bits_per_subcarrier) // 8), 1 << 15)
    data = np.random.default_rng(0).bytes(size)
    pieces = replace(transmission, gap=0).of_bytes(scheme, [data], size, 0)
    heard = [burst for burst in _heard(transmission, scheme, pieces, keep=True) if burst.ok]
    if not heard or (seen := heard[0].subcarriers) is None:
        return None
    framed = payload.framed(data, heard[0].transfer_crc)
    sent = payload.values(scheme, payload.scrambled_bits(scheme, [framed]))[0]
    deviation = np.sqrt(energy(seen.received / seen.gains - sent).mean(axis=0).max() / 2)
    ample = _AMPLE_CODED if scheme.coded else _AMPLE
    return bool(least_gap(scheme.constellation) / 2 > ample * deviation)


def read_back(transmission: Transmission, scheme: AnyScheme, pieces: Iterable[Samples]) -> None:
    """Receive a whole transfer, and refuse it at the first burst that is lost."""
    number, ended = 0, False
    for burst in _heard(transmission, scheme, pieces, keep=False):
        if burst.ok and burst.number == number:
            number, ended = number + 1, bool(burst.last)
        elif burst.header is not None:
            break
    if not ended:
        raise unreadable(transmission, scheme, f"burst {number:,}")


def _heard(
    transmission: Transmission, scheme: AnyScheme, pieces: Iterable[Samples], *, keep: bool
) -> Iterator[Burst]:
    layout, rounded = transmission.layout, map(transmission.rounded, pieces)
    return find_bursts(
        (piece[:, None] for piece in rounded) if transmission.sound else rounded,
        rate=SOUND_RATE,
        fft=layout.fft,
        cp=layout.cp,
        oversample=transmission.oversample,
        scheme=scheme,
        keep=keep,
    )


def unreadable(transmission: Transmission, scheme: AnyScheme, which: str) -> InputError:
    causes, ways = [], []
    if (width := transmission.width) is not None and width < 16:
        causes.append(f"rounding to {width} bits")
        ways.append("write wider samples")
    if transmission.steps > 1 or transmission.window:
        causes.append("filtering that reaches past the prefix")
        ways.append("lengthen `cp`" + " or shorten `window`" * bool(transmission.window))
    ways.append("lower `order`" if scheme.coded else "lower `order`, or add `fec`")
    return InputError(
        f"{' or '.join(causes) or 'rounding'} would spoil {which} of this scheme even without "
        f"noise; {', '.join(ways)}"
    )
