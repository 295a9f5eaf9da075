"""The whole receiver: from a capture to packets, or to equalised symbols."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ....errors import InputError, whole_number
from ...bits import Bits
from ...burst import header, payload
from ...burst.header import Header
from ...burst.report import Burst
from ...burst.scheme_field import name_scheme
from ...fec.pace import pace_for
from ...fec.scheme import AnyScheme, CodedScheme
from ...fixed_gains import demap_matched
from ...fixed_receiver import SERVES as DEMAPPED
from ...scheme import check_scheme
from .. import header_code
from ..layout import Layout
from .arithmetic import ANGLE_WIDTH, Integers, saturate, size
from .conditioning import Conditioned
from .detection import Found, find_preambles
from .equaliser import Equaliser, divide, power
from .plan import INPUT_WIDTH, MATCHED_FRACTION, MATCHED_WIDTH, ReceiverPlan
from .words import decode_words, estimate_snr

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
    scheme: AnyScheme,
    layout: Layout,
    samples: ArrayLike,
    *,
    width: int = INPUT_WIDTH,
    max_bytes: int = DEFAULT_BURST_BYTES,
    pace: float | None = None,
) -> list[Burst]:
    """What `Receiver` makes of (count, 2) integers with silence after them."""
    scheme, bursts = scrambled(scheme), []
    layout.check_holds(scheme.n)
    plan, pace = ReceiverPlan(layout, isinstance(scheme, CodedScheme)), pace_for(scheme, pace)
    skip, whitening, used = (
        header_code.symbol_count(layout),
        header_whitening(layout),
        _used(layout),
    )
    for source, room in _bursts(plan, samples, width):
        equaliser = Equaliser(plan, source.training())
        fields, read, heard = None, None, min(skip, room)
        if room >= skip:
            head = source.symbols(0, skip), layout.header_bins, whitening
            chips = equaliser.refine(*head, used) if plan.coded else equaliser.match(*head)
            fields = read_header(chips[..., 0])
        problem = "crc" if fields else "header"
        if fields and not accepts(fields, scheme, max_bytes):
            fields, problem = None, "scheme"
        if fields:
            count = scheme.symbols_for(fields.payload_bits)
            heard = min(skip + count, room)
            if skip + count <= room:
                matched = equaliser.match(source.symbols(skip, count), layout.data_bins)
                powers = np.tile(power(equaliser.gains[layout.data_bins]), (count, 1))
                bits: Bits | None
                if isinstance(scheme, CodedScheme):
                    snr = estimate_snr(chips[used][:, 1])
                    bits = decode_words(scheme, matched, powers, snr, fields.payload_bits, pace)
                else:
                    bits, _ = demap_matched(scheme, matched, powers, MATCHED_WIDTH)
                problem = "word" if bits is None else problem
                read = (
                    None if bits is None else payload.unframed(np.packbits(bits).tobytes(), fields)
                )
        outcome: dict[str, Any] = {"problem": problem}
        if read is not None and read.ok:
            outcome = {"data": read.data, "transfer_crc": read.transfer_crc}
        bursts.append(_burst(source, heard, header=fields, **outcome))
    return bursts


def demodulate_fixed(
    layout: Layout, samples: ArrayLike, count: int, *, width: int = INPUT_WIDTH
) -> list[Burst]:
    """What `Receiver(raw=count)` makes of them. A new preamble leaves a burst fewer symbols."""
    plan, bursts = ReceiverPlan(layout), []
    for source, room in _bursts(plan, samples, width):
        equaliser = Equaliser(plan, source.training())
        matched = equaliser.match(source.symbols(0, min(count, room)), layout.data_bins)
        values = divide(matched, power(equaliser.gains[layout.data_bins]))
        bursts.append(_burst(source, len(values), values=values))
    return bursts


@lru_cache(maxsize=8)
def _scrambled(scheme: AnyScheme) -> AnyScheme:
    """One object for every call, since a scheme keeps its tables."""
    return replace(scheme, scramble=True)


def scrambled(scheme: AnyScheme) -> AnyScheme:
    """The scheme as a burst carries it, if the hardware takes it."""
    return _scrambled(scheme if isinstance(scheme, CodedScheme) else check_scheme(scheme, SERVES))


def accepts(fields: Header, scheme: AnyScheme, max_bytes: int) -> bool:
    named = fields.version in header.VERSIONS and fields.scheme == name_scheme(scheme)
    return named and fields.length <= max_bytes


def header_whitening(layout: Layout) -> Integers:
    """1 on each (symbol, header bin) whose chip is sent negated."""
    zeros = header_code.encode(layout, bytes(header.BYTES))[0]
    plain = np.repeat(2 * np.array(header_code.ROWS[0]) - 1, zeros.shape[1] // header_code.CHIPS)
    return (zeros != plain).astype(np.int64)


def _used(layout: Layout) -> NDArray[np.bool_]:
    """Which (symbol, header bin) hold a chip of the header's first copy."""
    bins = len(layout.header_bins)
    abreast = bins // header_code.CHIPS
    return (
        np.arange(0, header_code.WORDS, abreast)[:, None] + np.arange(bins) % abreast
        < header_code.WORDS
    )


def read_header(soft: Integers) -> Header | None:
    """Decode (symbols, header bins) chips. One of value v counts as v + 1/2, as it was floored."""
    chips = saturate(soft >> CHIP_SHIFT, CHIP_WIDTH).reshape(len(soft), header_code.CHIPS, -1)
    words = chips.swapaxes(1, 2).reshape(-1, header_code.CHIPS)[: header_code.WORDS]
    scores = (2 * words + 1) @ (2 * np.array(header_code.ROWS).T - 1) >> 1
    rows = size(scores).argmax(axis=1)
    nibbles = (rows + 8 * (scores[np.arange(len(rows)), rows] < 0)).astype(np.uint8)
    return Header.unpack((nibbles[0::2] << 4 | nibbles[1::2]).tobytes())


def _bursts(
    plan: ReceiverPlan, samples: ArrayLike, width: int
) -> Iterator[tuple[Conditioned, int]]:
    """Each burst, and how many of its symbols end before the next one starts."""
    values, layout = _aligned(samples, width), plan.layout
    never = Found(1 << 62, 0)
    found = pairwise([*find_preambles(plan, values), never])
    kept = [this for this, following in found if following.start - this.start > plan.spacing]
    for this, following in pairwise([*kept, never]):
        room = following.start - this.start - layout.preamble_length + plan.backoff
        yield Conditioned(plan, values, this), room // layout.symbol_length


def _burst(source: Conditioned, symbols: int, **contents: Any) -> Burst:
    layout = source.plan.layout
    end = source.found.start + layout.preamble_length + symbols * layout.symbol_length
    return Burst(
        start=source.found.start, end=end, cfo=source.frequency / 2**ANGLE_WIDTH, **contents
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
