"""One burst in floating point, written as the format defines it. Full scale is 1 on each axis."""

import zlib

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..burst import payload
from ..burst.header import Header
from ..burst.scheme_field import name_scheme
from ..fec.scheme import AnyScheme
from . import header_code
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
    transfer_crc: int | None = None,
) -> Samples:
    """The preamble, the header and the payload. `transfer_crc` defaults to the CRC of `data`."""
    layout.check_holds(scheme.n)
    fields = Header(
        scheme=name_scheme(scheme), length=len(data), transfer=transfer, number=number, last=last
    )
    chips = header_code.encode(layout, fields.pack())[0]
    crc = zlib.crc32(data) if transfer_crc is None else transfer_crc
    bits = payload.scrambled_bits(scheme, [payload.framed(data, crc if last else None)])
    body = _symbols(layout, layout.data_bins, payload.values(scheme, bits)[0], len(chips))
    return np.concatenate((head(layout, chips), body))


def head(layout: Layout, chips: ArrayLike) -> Samples:
    """The preamble, then the header's symbols."""
    return np.concatenate((layout.preamble, _symbols(layout, layout.header_bins, chips, 0)))


def raw_burst(layout: Layout, values: ArrayLike) -> Samples:
    """The preamble, then (symbols, n) subcarrier values with pilots and no header."""
    return np.concatenate((layout.preamble, _symbols(layout, layout.data_bins, values, 0)))


def burst_length(scheme: AnyScheme, layout: Layout, length: int, *, last: bool = True) -> int:
    """Samples in a burst of `length` payload bytes."""
    bits = Header(scheme=0, length=length, last=last).payload_bits
    symbols = header_code.symbol_count(layout) + scheme.symbols_for(bits)
    return layout.preamble_length + symbols * layout.symbol_length


def _symbols(layout: Layout, bins: NDArray[np.intp], values: ArrayLike, first: int) -> Samples:
    rows = np.asarray(values)
    spectrum = np.zeros((len(rows), layout.fft), np.complex128)
    spectrum[:, bins] = rows
    spectrum[:, layout.pilot_bins] = pilot_values(first, len(rows))
    time = np.fft.ifft(spectrum, norm="forward") * layout.scale
    return np.concatenate((time[:, layout.fft - layout.cp :], time), axis=1).ravel()
