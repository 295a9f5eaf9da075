"""`transmit`: a payload to bursts of time samples."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, shown, truth, whole_number
from ..model.arrays import complex_rows
from ..model.burst.header import IDENTIFIERS, MAX_LENGTH
from ..model.burst.payload import transfer_id
from ..model.compiled import expect_long_work
from ..model.fec.scheme import AnyScheme, CodedScheme
from ..model.ofdm.layout import DEFAULT_FFT, DEFAULT_N, Layout
from ..model.ofdm.levels import Samples
from ..model.ofdm.modulator import burst_length
from ..model.ofdm.room import room_setting
from ..model.ofdm.rx.tape import MAX_BURST_SAMPLES
from ..model.ofdm.sound import LEAD_IN, TAIL
from ..model.ofdm.transmission import DEFAULT_BURST_BYTES, Transmission, check_burst_count
from ..model.scheme import Scheme
from .margin import has_margin, read_back, unreadable

MAX_ARRAY_SAMPLES = 1 << 30
_LONG = 1 << 16  # bytes


def transmit(
    payload: bytes | ArrayLike,
    scheme: AnyScheme | None = None,
    *,
    fft: int | None = None,
    cp: int | None = None,
    burst_bytes: int = DEFAULT_BURST_BYTES,
    gap: int = 0,
    transfer: int | None = None,
    oversample: int = 1,
    window: int | bool = 0,
    width: int | None = None,
    raw: bool = False,
    room: bool = False,
    sound: bool = False,
) -> NDArray[Any]:
    """Turn a file's bytes into bursts, as one array of time samples with full scale at 1.

    Args:
        payload: The bytes, or with `raw` a (symbols, n) array of subcarrier values.
        scheme: A `Scheme` or a `CodedScheme`; by default `Scheme(n=48)`. Bursts are always
            scrambled. An FFT of 64 has room for `n=48`, and not for a scheme's default of 64.
        fft: The FFT size, by default 64.
        cp: The cyclic prefix, by default a quarter of `fft`.
        burst_bytes: The most payload in a burst.
        gap: Samples of silence between bursts.
        transfer: The 16-bit identifier, by default a digest of the payload.
        oversample: Raises the sample rate by this factor.
        window: Samples over which each symbol blends into the next. True is a quarter of `cp`.
        width: Rounds I and Q to so many bits.
        raw: Sends the values behind one preamble, with pilots and no header.
        room: Chooses the layout, and by default the scheme, for a loudspeaker and a microphone.
            It sets the scheme's `n`.
        sound: Gives real samples at 48 kHz, with a lead-in and a tail, in place of complex ones.

    Raises:
        InputError: An argument is wrong, or these settings make bursts that cannot be received.
    """
    if not isinstance(scheme, Scheme | CodedScheme | None):
        raise InputError(f"scheme must be a Scheme or a CodedScheme, not {shown(scheme)}")
    if truth("room", room):
        scheme, layout = room_setting(scheme, fft, cp)
    else:
        scheme = Scheme(n=DEFAULT_N) if scheme is None else scheme
        layout = Layout(n=scheme.n, fft=DEFAULT_FFT if fft is None else fft, cp=cp)
    if (sound := truth("sound", sound)) and oversample != 1:
        raise InputError("sound has a fixed rate; leave out `oversample`")
    transmission = Transmission(layout, gap, window_of(layout, window), oversample, width, sound)
    pieces: list[Samples] = []
    if truth("raw", raw):
        pieces.extend(transmission.of_values([complex_rows("payload", payload, layout.n)]))
    else:
        data, burst_bytes = _as_bytes(payload), check_burst_bytes(burst_bytes)
        if (count := transmission.length(scheme, len(data), burst_bytes)) > MAX_ARRAY_SAMPLES:
            raise InputError(
                f"that makes {count:,} samples, and an array may have {MAX_ARRAY_SAMPLES:,}; "
                "send less at a time, or use the command, which streams"
            )
        transfer = transfer_id(burst_bytes, [data]) if transfer is None else transfer
        send(transmission, scheme, [data], pieces.append, len(data), burst_bytes, transfer)
    pieces = [transmission.rounded(piece) for piece in pieces]
    if sound:
        return np.concatenate([np.zeros(LEAD_IN), *pieces, np.zeros(TAIL)], dtype=np.float32)
    return np.concatenate(pieces, dtype=np.complex64)


def send(
    transmission: Transmission,
    scheme: AnyScheme,
    chunks: Iterable[bytes],
    write: Callable[[Samples], object],
    size: int | None,
    burst_bytes: int,
    transfer: int,
) -> None:
    """Pass the bursts of a payload of `size` bytes, if that is known, to `write` piece by piece.

    Where narrow samples leave little margin, each burst is raised to fill them. If it is still
    little, every burst is received as it is sent, which is slower.
    """
    transfer = whole_number("`transfer`", transfer, 0, IDENTIFIERS - 1)
    check_burst_count(-(-(size or 0) // burst_bytes))
    longest = burst_bytes if size is None else min(size, burst_bytes)
    samples = burst_length(scheme, transmission.layout, longest) * transmission.oversample
    if samples > MAX_BURST_SAMPLES:
        raise InputError(
            f"a burst would have {samples:,} samples, and a receiver holds {MAX_BURST_SAMPLES:,}; "
            "lower `burst_bytes`" + " or `oversample`" * (transmission.oversample > 1)
        )
    if (size or 0) > _LONG:
        expect_long_work()
    if (transmission.width or 16) < 16 and not has_margin(transmission, scheme):
        transmission = replace(transmission, fill=True)
    safe = has_margin(transmission, scheme)
    if safe is None:
        raise unreadable(transmission, scheme, "bursts")

    def written() -> Iterator[Samples]:
        for piece in transmission.of_bytes(scheme, chunks, burst_bytes, transfer):
            write(piece)
            yield piece

    pieces = written()
    if not safe:
        read_back(transmission, scheme, pieces)
    for _ in pieces:
        pass


def check_burst_bytes(burst_bytes: int) -> int:
    return whole_number("`burst_bytes`", burst_bytes, 1, MAX_LENGTH)


def window_of(layout: Layout, window: int | bool) -> int:
    """The samples that a `window` argument stands for."""
    if isinstance(window, bool):
        return window * min(-(-layout.cp // 4), layout.fft // 2)
    return window


def _as_bytes(payload: object) -> bytes:
    if isinstance(payload, bytes | bytearray | memoryview):
        return bytes(payload)
    if isinstance(payload, np.ndarray) and payload.dtype == np.uint8:
        return payload.tobytes()
    way_out = "; use text.encode()" * isinstance(payload, str)
    raise InputError(f"payload must be bytes or an array of uint8, not {shown(payload)}{way_out}")
