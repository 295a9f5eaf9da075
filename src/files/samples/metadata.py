"""The SigMF fields of a file of symbols, as docs/formats/ofdm_im.sigmf-ext.md defines them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import InputError, whole_number
from ...model.codec import Codec
from ...model.fec.scheme import AnyScheme, scheme_from_stored
from ...model.waveform import Waveform
from . import recording
from .formats import choose_format


@dataclass(frozen=True)
class Metadata:
    """What a file says of its symbols. Only SigMF that we wrote says anything."""

    scheme: AnyScheme | None = None
    codec: str | None = None  # the name of one that is not built in
    waveform: dict[str, Any] | None = None
    payload_bits: int | None = None
    payload_crc32: int | None = None

    def waveform_for(self, scheme: Codec) -> Waveform | None:
        return None if self.waveform is None else Waveform(scheme, **self.waveform)


def fields_for(scheme: Codec, waveform: Waveform | None) -> dict[str, Any]:
    fields = {"scheme": stored} if (stored := scheme.stored()) else {"codec": str(scheme)}
    return fields | {
        "waveform": waveform and {k: vars(waveform)[k] for k in ("fft", "cp", "pilots")}
    }


def load(path: str | Path, format: str | None = None) -> Metadata:
    fields = recording.load(path).fields if choose_format(path, format) == "sigmf" else {}
    if "burst" in fields:
        raise InputError(f"{path} holds bursts; read it with ofdm-im receive")
    if not fields:
        return Metadata()
    try:
        scheme = None if "codec" in fields else scheme_from_stored(fields.get("scheme"))
        match waveform := fields.get("waveform"):
            case {"fft": _, "cp": _, "pilots": list(), **others} if not others:
                pass
            case _ if waveform is not None:
                raise InputError("ofdm_im:waveform must have just fft, cp and a list of pilots")
        bits, crc32 = (
            whole_number(f"ofdm_im:{key}", fields[key], 0, most) if key in fields else None
            for key, most in (("payload_bits", 1 << 63), ("payload_crc32", (1 << 32) - 1))
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Metadata(scheme, fields.get("codec"), waveform, bits, crc32)
