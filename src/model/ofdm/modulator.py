"""One burst in floating point, written as the format defines it. Full scale is 1 on each axis."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..burst import payload
from ..burst.scheme_field import name_scheme
from ..fec.scheme import AnyScheme, CodedScheme
from ..fec.spreading import spread
from . import header
from .layout import Layout, pilot_values

Samples = NDArray[np.complex128]


def burst(
    scheme: AnyScheme,
    layout: Layout,
    data: bytes,
    *,
    transfer: int = 0,
    number: int = 0,
    last: bool = True,
) -> Samples:
    """The preamble, the header and the payload."""
    fields = header.Header(
        scheme=name_scheme(scheme), length=len(data), transfer=transfer, number=number, last=last
    )
    chips = header.encode(layout, fields.pack())[0]
    bits = np.unpackbits(np.frombuffer(payload.with_crc(data), np.uint8))
    values = replace(scheme, scramble=True).map(bits)
    if isinstance(scheme, CodedScheme):
        values = spread(values)
    head = _symbols(layout, layout.header_bins, chips, 0)
    body = _symbols(layout, layout.data_bins, values, len(chips))
    return np.concatenate((layout.preamble, head, body))


def raw_burst(layout: Layout, values: ArrayLike) -> Samples:
    """The preamble, then (symbols, n) subcarrier values with pilots and no header."""
    return np.concatenate((layout.preamble, _symbols(layout, layout.data_bins, values, 0)))


def burst_length(scheme: AnyScheme, layout: Layout, length: int) -> int:
    """Samples in a burst of `length` payload bytes."""
    symbols = header.symbol_count(layout) + payload.symbol_count(scheme, length)
    return layout.preamble_length + symbols * layout.symbol_length


def _symbols(layout: Layout, bins: NDArray[np.intp], values: ArrayLike, first: int) -> Samples:
    rows = np.asarray(values)
    spectrum = np.zeros((len(rows), layout.fft), np.complex128)
    spectrum[:, bins] = rows
    spectrum[:, layout.pilot_bins] = pilot_values(first, len(rows))
    time = np.fft.ifft(spectrum, norm="forward") * layout.scale
    return np.concatenate((time[:, layout.fft - layout.cp :], time), axis=1).ravel()
