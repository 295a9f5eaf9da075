"""The setting for a loudspeaker and a microphone: long symbols, and a prefix that outlasts most
of a room's reverberation. docs/modem-results.md has the measurements behind it."""

from dataclasses import replace

from ...errors import InputError
from ..fec.scheme import AnyScheme, CodedScheme
from .layout import Layout

FFT, CP = 2048, 1024  # 213 ms and 107 ms
SCHEME = {"order": 4, "fec": "1/2"}


def room_setting(
    scheme: AnyScheme | None, fft: int | None, cp: int | None
) -> tuple[AnyScheme, Layout]:
    """Whatever is given replaces the room's own. The scheme's `n` is set to fill the band."""
    if scheme is None:
        scheme = CodedScheme(**SCHEME)  # type: ignore[arg-type]
    if not scheme.coded:
        raise InputError("`room` needs a code, since echoes fade some subcarriers out; give `fec`")
    fft = Layout.of_header(FFT if fft is None else fft).fft
    layout = Layout.of_header(fft, fft * CP // FFT if cp is None else cp)
    return replace(scheme, n=layout.n), layout
