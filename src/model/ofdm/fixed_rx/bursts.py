"""The whole receiver: from a capture to packets, or to equalised symbols."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ....errors import InputError, whole_number
from ...burst import payload
from ...burst.header import VERSIONS, Header
from ...burst.report import Burst
from ...burst.scheme_field import name_scheme
from ...fec.pace import pace_for
from ...fec.scheme import AnyScheme, CodedScheme
from ...fixed_gains import demap_matched
from ...fixed_receiver import SERVES as DEMAPPED
from ...mcs import MAX_SCHEMES, check_list, is_list
from ...scheme import check_scheme
from .. import header_code
from ..layout import Layout
from .arithmetic import ANGLE_WIDTH, Integers, saturate, size
from .conditioning import Conditioned
from .detection import Found, find_preambles
from .equaliser import Equaliser, divide
from .plan import INPUT_WIDTH, MATCHED_FRACTION, MATCHED_WIDTH, ReceiverPlan
from .words import decode_words

SERVES = replace(DEMAPPED, who="the hardware receiver")
DEFAULT_BURST_BYTES = 4096
MIN_WIDTH, MAX_WIDTH = 8, 24
CHIP_SHIFT, CHIP_WIDTH = MATCHED_FRACTION - 4, 6  # a header's chip, of which 1.0 is then 16


def to_adc(samples: ArrayLike, width: int = INPUT_WIDTH) -> NDArray[np.int32]:
    """Complex samples whose full scale is 1, as (count, 2) integers, rounded and clipped."""
    values = np.asarray(samples, np.complex128).ravel().view(np.float64).reshape(-1, 2)
    scale = 1 << width - 1
    return np.rint(values * scale).clip(-scale, scale - 1).astype(np.int32)


def receive_fixed(
    scheme: AnyScheme | Sequence[CodedScheme],
    layout: Layout,
    samples: ArrayLike,
    *,
    width: int = INPUT_WIDTH,
    max_bytes: int = DEFAULT_BURST_BYTES,
    pace: float | None = None,
) -> list[Burst]:
    """What `Receiver` makes of (count, 2) integers with silence after them.

    "scheme" is the problem of a valid header that names no scheme of the receiver's, or a length
    above `max_bytes`. "crc" includes a burst that the next one cuts short.
    """
    schemes = received_schemes(scheme)
    layout.check_holds(schemes[0].n)
    names, paces = [*map(name_scheme, schemes)], [pace_for(each, pace) for each in schemes]
    plan, skip = ReceiverPlan(layout, schemes[0].coded), header_code.symbol_count(layout)

    def read(source: Conditioned, equaliser: Equaliser, room: int) -> Burst:
        if room < skip:
            return _burst(source, room, problem="header")
        chips, quality = equaliser.header(source.symbols(0, skip, equaliser.backoff))
        report = partial(_burst, source, snr_db=quality.snr / 4)
        if (fields := read_header(chips ^ -header_code.negated(layout))) is None:
            return report(skip, problem="header")
        if not (
            fields.version in VERSIONS and fields.scheme in names and fields.length <= max_bytes
        ):
            return report(skip, problem="scheme")
        chosen, size = schemes[mcs := names.index(fields.scheme)], fields.payload_bits
        report = partial(report, header=fields, scheme=chosen, mcs=mcs if is_list(scheme) else None)
        if room < skip + (count := chosen.symbols_for(size)):
            return report(room, problem="crc")
        spectra = source.symbols(skip, count, equaliser.backoff)
        if isinstance(chosen, CodedScheme):
            matched, powers = equaliser.payload(spectra, chosen, quality.weight)
            bits = decode_words(chosen, matched, powers, quality.weight, size, paces[mcs])
        else:
            bits, _ = demap_matched(chosen, *equaliser.payload(spectra), MATCHED_WIDTH)
        if bits is None:
            return report(skip + count, problem="word")
        data, crc, ok = payload.unframed(np.packbits(bits).tobytes(), fields)
        if not ok:
            return report(skip + count, problem="crc")
        return report(skip + count, data=data, transfer_crc=crc)

    return [read(*each) for each in _bursts(plan, samples, width)]


def demodulate_fixed(
    layout: Layout, samples: ArrayLike, count: int, *, width: int = INPUT_WIDTH
) -> list[Burst]:
    """What `Receiver(raw=count)` makes of them, as each burst's (symbols, n, 2) `values`.

    A new preamble leaves a burst fewer symbols.
    """
    bursts = []
    for source, equaliser, room in _bursts(ReceiverPlan(layout), samples, width):
        values = divide(*equaliser.payload(source.symbols(0, min(count, room), equaliser.backoff)))
        bursts.append(_burst(source, len(values), values=values))
    return bursts


def received_schemes(scheme: AnyScheme | Sequence[CodedScheme]) -> tuple[AnyScheme, ...]:
    """One scheme or a list, as bursts carry them, if the hardware takes them."""
    if not is_list(scheme):
        return (
            _scrambled(scheme if isinstance(scheme, CodedScheme) else check_scheme(scheme, SERVES)),
        )
    for place, each in enumerate(schemes := check_list(scheme)):
        if not isinstance(each, CodedScheme):
            raise InputError(
                f"a receiver's list holds coded schemes, and place {place} is not; give it `fec`"
            )
    return tuple(map(_scrambled, schemes))


@lru_cache(maxsize=2 * MAX_SCHEMES)
def _scrambled(scheme: AnyScheme) -> AnyScheme:
    """One object for every call, since a scheme keeps its tables."""
    return replace(scheme, scramble=True)


def read_header(soft: Integers) -> Header | None:
    """Decode (symbols, header bins) chips without their whitening."""
    # One of value v counts as v + 1/2, as it was floored.
    chips = saturate(soft >> CHIP_SHIFT, CHIP_WIDTH).reshape(len(soft), header_code.CHIPS, -1)
    words = chips.swapaxes(1, 2).reshape(-1, header_code.CHIPS)[: header_code.WORDS]
    scores = (2 * words + 1) @ (2 * np.array(header_code.ROWS).T - 1) >> 1
    rows = size(scores).argmax(axis=1)
    nibbles = (rows + 8 * (scores[np.arange(len(rows)), rows] < 0)).astype(np.uint8)
    return Header.unpack((nibbles[0::2] << 4 | nibbles[1::2]).tobytes())


def _bursts(
    plan: ReceiverPlan, samples: ArrayLike, width: int
) -> Iterator[tuple[Conditioned, Equaliser, int]]:
    """Each burst, once trained, and how many of its symbols come before the next one starts."""
    values, layout = _aligned(samples, width), plan.layout
    never = Found(1 << 62, 0)
    found = pairwise([*find_preambles(plan, values), never])
    kept = [this for this, following in found if following.start - this.start > plan.spacing]
    for this, following in pairwise([*kept, never]):
        source = Conditioned(plan, values, this)
        equaliser = Equaliser(plan, source.training())
        room = following.start + plan.overlap - this.start - layout.preamble_length
        yield source, equaliser, (room + equaliser.backoff) // layout.symbol_length


def _burst(source: Conditioned, symbols: int, **contents: Any) -> Burst:
    layout, start = source.plan.layout, source.found.start
    return Burst(
        start=start,
        end=start + layout.preamble_length + symbols * layout.symbol_length,
        cfo=source.frequency / 2**ANGLE_WIDTH,
        level=source.level,
        **contents,
    )


def _aligned(samples: ArrayLike, width: int) -> Any:
    values = np.asarray(samples)
    limit = 1 << whole_number("the sample width", width, MIN_WIDTH, MAX_WIDTH) - 1
    if values.dtype.kind not in "iu" or values.ndim != 2 or values.shape[1] != 2:
        raise InputError(
            f"samples must be integers of shape (count, 2), not {values.dtype} {values.shape}; "
            "to_adc() converts complex samples"
        )
    if values.size and not -limit <= int(values.min()) <= int(values.max()) < limit:
        raise InputError(f"a sample does not fit in {width} bits; saturate it or raise the width")
    return values.astype(np.int32) << max(0, INPUT_WIDTH - width) >> max(0, width - INPUT_WIDTH)
