"""The sample formats, and which one a file's name means."""

from pathlib import Path

from ..errors import InputError

FORMATS = ("ci16", "cf32", "npy", "csv", "sigmf")
_BY_EXTENSION = {
    ".ci16": "ci16",
    ".cf32": "cf32",
    ".npy": "npy",
    ".csv": "csv",
    ".sigmf-meta": "sigmf",
    ".sigmf-data": "sigmf",
}


def choose_format(path: str | Path, given: str | None) -> str:
    """`given` if there is one, and otherwise the format of the path's extension."""
    if given is not None and given not in FORMATS:
        raise InputError(f"there is no format {given!r}; choose from {', '.join(FORMATS)}")
    chosen = given or _BY_EXTENSION.get(Path(path).suffix.lower())
    if str(path) == "-" and chosen in (None, "sigmf"):
        reason = "SigMF is two files, not a pipe" if chosen else "a pipe has no extension"
        raise InputError(f"{reason}; give --format ci16, cf32, npy or csv")
    if chosen is None:
        raise InputError(
            f"cannot tell the sample format of {path}; its name should end with "
            ".ci16, .cf32, .npy, .csv or .sigmf-meta"
        )
    return chosen
