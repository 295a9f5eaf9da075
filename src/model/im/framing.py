"""The wire format: how bits fall into symbols and blocks, and blocks onto subcarriers."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError
from ..arrays import as_array
from ..bits import Bits, to_groups
from ..scrambler import scramble
from . import strips
from .parameters import Parameters
from .spreading import spread

_T = TypeVar("_T", bound=np.generic)
_BATCH_BLOCKS = 16384  # long enough to hide numpy's overhead, short enough to stay in cache
_FEWEST, _MOST = 1 << 18, 1 << 23  # samples in a batch


def check_bits(bits: ArrayLike) -> Bits:
    flat = as_array("bits", bits).ravel()
    if flat.size and not _all_binary(flat):
        raise InputError("bits must be an array of 0 and 1; for bytes, use numpy.unpackbits first")
    return flat.astype(np.uint8, copy=False)


def to_symbols(scheme: Parameters, bits: ArrayLike) -> Bits:
    """Check a payload, pad it with zeros and cut it into one row a symbol."""
    payload = check_bits(bits)
    if padding := -payload.size % scheme.bits_per_symbol:
        payload = np.concatenate((payload, np.zeros(padding, np.uint8)))
    return payload.reshape(-1, scheme.bits_per_symbol)


def modulate(scheme: Parameters, bits: ArrayLike, alphabet: NDArray[_T]) -> NDArray[_T]:
    """Map a payload to entries of `alphabet`, which stands for the scheme's own: (symbols, n) of
    them, or (symbols, n, 2) on axes."""
    symbols = to_symbols(scheme, bits)
    if scheme.scramble:
        symbols = scramble(symbols)
    per_symbol, entry = scheme.subblocks * scheme.kind.strips, alphabet.shape[2:]
    values = np.empty(
        (len(symbols), *(scheme.n, 2)[: 1 + scheme.kind.on_axes], *entry), alphabet.dtype
    )
    for part in batches(scheme, len(symbols), per_symbol):
        index, data = strips.split(scheme, symbols[part].reshape(-1, scheme.bits_per_block))
        modes = scheme.index_code.select(index)
        out = values[part].reshape(*modes.shape, *entry)
        if scheme.kind.silent:
            spread(modes, data, np.concatenate((alphabet[0, :1], alphabet[1])), out)
        else:
            labels = modes * np.int16(alphabet.shape[1]) + to_groups(data, scheme.label_bits)
            alphabet.reshape(-1, *entry).take(labels, axis=0, out=out, mode="clip")
        if scheme.interleaved or scheme.kind.strips > 1:
            values[part] = strips.from_strips(scheme, out.copy())
    return values


def batches(scheme: Parameters, count: int, strips_each: int = 1) -> Iterator[slice]:
    """As many of `count` things as are best selected or ranked together."""
    most = min(max(_BATCH_BLOCKS, _FEWEST // scheme.positions), _MOST // scheme.positions)
    step = max(1, most // strips_each)
    return (slice(start, start + step) for start in range(0, count, step))


def pick(scheme: Parameters, symbols: NDArray[_T], blocks: NDArray[np.intp]) -> NDArray[_T]:
    """Some rows of `to_blocks`, without a copy of the others."""
    symbol, block = np.divmod(blocks, scheme.subblocks)
    if scheme.interleaved:
        return symbols.reshape(-1, scheme.block_size, scheme.subblocks)[symbol, :, block]
    return symbols.reshape(-1, scheme.subblocks, scheme.block_size)[symbol, block]


def to_blocks(scheme: Parameters, symbols: NDArray[_T]) -> NDArray[_T]:
    """Regroup (symbols, n) values as one row a block, in the order that blocks take their bits."""
    if scheme.interleaved:
        symbols = symbols.reshape(-1, scheme.block_size, scheme.subblocks).swapaxes(1, 2)
    return symbols.reshape(-1, scheme.block_size)


def _all_binary(values: NDArray[Any]) -> bool:
    if values.dtype.kind in "bu":
        return bool(values.max() <= 1)
    if values.dtype.kind == "i":
        return bool(np.bitwise_or.reduce(values) >> 1 == 0)
    return values.dtype.kind == "f" and bool(((values == 0) | (values == 1)).all())
