"""SigMF metadata, with an extension of ours that lets a recording be demapped without flags."""

import json
import warnings
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from .. import __version__
from ..errors import InputError, whole_number
from ..model.scheme import Scheme
from ..model.waveform import Waveform
from .source import open_text

FORMAT_VERSION = 1
MAX_CHARACTERS = 1 << 25
_DATATYPES = {
    f"c{name}_{ending}": order + code
    for name, code in (("f32", "f4"), ("f64", "f8"), ("i16", "i2"))
    for ending, order in (("le", "<"), ("be", ">"))
}


@dataclass(frozen=True)
class Metadata:
    """What we use of a recording's metadata. One made by another program has no scheme."""

    data_path: Path
    component: str  # the numpy type of I and of Q
    scheme: Scheme | None
    waveform: Waveform | None
    payload_bits: int | None


def paths(path: str | Path) -> tuple[Path, Path]:
    """The metadata file and the data file of the recording that `path` names."""
    path = Path(path)
    named = path.suffix.lower() in (".sigmf-meta", ".sigmf-data")
    stem = str(path.with_suffix("") if named else path)
    meta = path if path.suffix.lower() == ".sigmf-meta" else Path(f"{stem}.sigmf-meta")
    return meta, Path(f"{stem}.sigmf-data")


def dumps(scheme: Scheme, waveform: Waveform | None, payload_bits: int | None) -> str:
    from sigmf import SigMFFile

    domain = "subcarrier values" if waveform is None else "time samples"
    fields: dict[str, Any] = {
        "core:datatype": "cf32_le",
        "core:description": f"OFDM-IM {domain}: {scheme}",
        "core:recorder": f"ofdm-im {__version__}",
        "core:extensions": [
            {"name": "ofdm_im", "version": f"{FORMAT_VERSION}.0.0", "optional": True}
        ],
        "ofdm_im:version": FORMAT_VERSION,
        "ofdm_im:scheme": asdict(scheme),
    }
    if waveform is not None:
        fields["ofdm_im:waveform"] = {key: vars(waveform)[key] for key in ("fft", "cp", "pilots")}
    if payload_bits is not None:
        fields["ofdm_im:payload_bits"] = payload_bits
    recording = SigMFFile(global_info=fields)
    recording.add_capture(0)
    return f"{recording.dumps()}\n"


def load(path: str | Path) -> Metadata:
    meta_path, data_path = paths(path)
    with open_text(meta_path) as text:
        content = text.read(MAX_CHARACTERS + 1)
    try:
        if len(content) > MAX_CHARACTERS:
            raise InputError(f"metadata may have {MAX_CHARACTERS:,} characters; drop annotations")
        document = _validated(content)
        fields = document["global"]
        if "core:dataset" in fields:
            data_path = meta_path.parent / fields["core:dataset"]
        return Metadata(data_path, _component(document), *_our_fields(fields))
    except InputError as error:
        raise InputError(f"{meta_path}: {error}") from None


def _validated(content: str) -> dict[str, Any]:
    from jsonschema import ValidationError  # type: ignore[import-untyped]
    from sigmf.validate import validate

    try:
        document = json.loads(content, parse_float=_number)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON ({error}); mend it or map the payload again") from None
    try:
        with warnings.catch_warnings(action="ignore"):  # others' undeclared extensions are harmless
            validate(document)
    except ValidationError as error:
        place = "/".join(map(str, error.absolute_path)) or "the top level"
        raise InputError(f"not valid SigMF at {place}: {error.message[-160:]}") from None
    return document


def _number(text: str) -> int | float:
    """JSON has one kind of number, and some programs write 64 as 64.0."""
    return int(value) if (value := float(text)).is_integer() else value


def _component(document: dict[str, Any]) -> str:
    fields = document["global"]
    framed = any(capture.get("core:header_bytes") for capture in document["captures"])
    if fields.get("core:num_channels", 1) != 1 or fields.get("core:trailing_bytes") or framed:
        raise InputError("only one channel with no header or trailer can be read; convert it first")
    if (datatype := fields["core:datatype"]) not in _DATATYPES:
        raise InputError(f"cannot read {datatype} samples; convert them to cf32_le or ci16_le")
    return _DATATYPES[datatype]


def _our_fields(fields: dict[str, Any]) -> tuple[Scheme | None, Waveform | None, int | None]:
    if not any(key.startswith("ofdm_im:") for key in fields):
        return None, None, None
    if (version := fields.get("ofdm_im:version")) != FORMAT_VERSION:
        raise InputError(
            f"ofdm_im:version is {version!r}, and this release reads {FORMAT_VERSION}; "
            "upgrade ofdm-im"
        )
    scheme = Scheme(**_object(fields, "ofdm_im:scheme", asdict(Scheme())))
    waveform = None
    if "ofdm_im:waveform" in fields:
        model = {"fft": 0, "cp": 0, "pilots": []}
        waveform = Waveform(scheme, **_object(fields, "ofdm_im:waveform", model))
    if (bits := fields.get("ofdm_im:payload_bits")) is not None:
        bits = whole_number("ofdm_im:payload_bits", bits, 0, 1 << 63)
    return scheme, waveform, bits


def _object(fields: dict[str, Any], key: str, model: dict[str, Any]) -> dict[str, Any]:
    """The object at `key`, which must have the keys of `model` and values of the same types."""
    found = fields.get(key)
    if not isinstance(found, dict) or found.keys() != model.keys():
        raise InputError(f"{key} must have exactly the keys {', '.join(model)}")
    for name, value in found.items():
        if model[name] is not None and type(value) is not type(model[name]):
            raise InputError(f"{name} in {key} cannot be {json.dumps(value)[:40]}")
    return found
