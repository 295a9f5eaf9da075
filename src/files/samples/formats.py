"""The sample formats, and which one a file's name means."""

from pathlib import Path

from ...errors import InputError

# Interleaved I and Q with no header, under SigMF's names, and the numpy type of each.
RAW = {
    "ci16": "<i2",
    "cf32": "<f4",
    "ci8": "i1",
    "cu8": "u1",
    "cu16": "<u2",
    "ci32": "<i4",
    "cu32": "<u4",
    "cf64": "<f8",
}
FORMATS = (*RAW, "npy", "csv", "sigmf")
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_OTHER_NAMES = {
    "ci16": "cs16 sc16 c16 16sc complex32s ci16_le",
    "cf32": "fc32 32fc cfile complex cf32_le",
    "ci8": "cs8 sc8 c8 8sc complex16s",
    "cu8": "uc8 complex16u",
    "cu16": "uc16 complex32u cu16_le",
    "ci32": "cs32 sc32 c32 ci32_le",
    "cu32": "cu32_le",
    "cf64": "fc64 64fc cf64_le",
    "csv": "tsv txt",
    "sigmf": "sigmf-meta sigmf-data",
}
_BY_NAME = {
    name: format for format in FORMATS for name in (format, *_OTHER_NAMES.get(format, "").split())
}
_REAL = (".f32", ".f64", ".s16", ".s8", ".u8")


def format_named(name: str) -> str:
    """Our name for a format that other tools call cs16, fc32 and so on."""
    name = name.lower().lstrip(".")
    return _BY_NAME.get(name, name)


def is_archive(path: str | Path) -> bool:
    return str(path).lower().endswith(ARCHIVES)


def choose_format(path: str | Path, given: str | None) -> str:
    """`given` if there is one, and otherwise the format of the path's extension."""
    if given is not None and format_named(given) not in FORMATS:
        raise InputError(f"there is no format {given!r}; choose from {', '.join(FORMATS)}")
    chosen = _by_ending(path) if given is None else format_named(given)
    if str(path) == "-" and chosen in (None, "sigmf"):
        reason = "SigMF is two files, not a pipe" if chosen else "a pipe has no extension"
        raise InputError(f"{reason}; give `format` as ci16, cf32, cu8, npy, csv or the like")
    if chosen is not None:
        return chosen
    if Path(path).suffix.lower() in _REAL:
        raise InputError(
            f"{path} is named as real samples, and these must be complex; "
            "if it holds I and Q in turn, give `format` as cf32, ci16, ci8 or cu8"
        )
    raise InputError(
        f"cannot tell the sample format of {path}; end its name with .ci16, .cf32, .npy, .csv or "
        ".sigmf-meta, or give `format` (GNU Radio writes cf32, rtl_sdr cu8, hackrf_transfer ci8)"
    )


def _by_ending(path: str | Path) -> str | None:
    if is_archive(path):
        return "sigmf"
    if str(path).lower().endswith("_fc.raw"):  # Gqrx
        return "cf32"
    return _BY_NAME.get(Path(path).suffix.lower().lstrip("."))
