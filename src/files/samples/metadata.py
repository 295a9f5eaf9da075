"""The fields of our SigMF extension that let a recording be demapped without flags."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import InputError, whole_number
from ...model.fec.scheme import AnyScheme, scheme_from_stored
from ...model.waveform import Waveform
from . import recording


@dataclass(frozen=True)
class Metadata:
    """What a recording says of its symbols. One made by another program says nothing."""

    data_path: Path  # or the archive that holds the samples
    scheme: AnyScheme | None = None
    waveform: Waveform | None = None
    payload_bits: int | None = None


def fields_for(
    scheme: AnyScheme, waveform: Waveform | None, payload_bits: int | None
) -> dict[str, Any]:
    fields: dict[str, Any] = {"scheme": scheme.stored(), "payload_bits": payload_bits}
    if waveform is not None:
        fields["waveform"] = {"fft": waveform.fft, "cp": waveform.cp, "pilots": waveform.pilots}
    return fields


def load(path: str | Path) -> Metadata:
    found = recording.load(path)
    fields, data_path = found.fields, found.archive or found.data_path
    if "burst" in fields:
        raise InputError(f"{path} holds bursts; read it with ofdm-im receive")
    if not fields:
        return Metadata(data_path)
    try:
        scheme = scheme_from_stored(fields.get("scheme"))
        waveform = _waveform(scheme, fields["waveform"]) if "waveform" in fields else None
        if (bits := fields.get("payload_bits")) is not None:
            bits = whole_number("ofdm_im:payload_bits", bits, 0, 1 << 63)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Metadata(data_path, scheme, waveform, bits)


def _waveform(scheme: AnyScheme, stored: Any) -> Waveform:
    if not isinstance(stored, dict) or stored.keys() != {"fft", "cp", "pilots"}:
        raise InputError("ofdm_im:waveform must have exactly the keys fft, cp and pilots")
    if not isinstance(stored["pilots"], list):
        raise InputError("pilots in ofdm_im:waveform must be a list of bins")
    return Waveform(scheme, **stored)
