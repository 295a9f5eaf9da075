"""A scheme as the flags that make it."""

import json
from collections.abc import Sequence
from dataclasses import asdict

from .fec.ladder import ladder
from .fec.scheme import AnyScheme

_SHORT_FLAGS = {"n": "-n", "k": "-k", "order": "-M"}


def scheme_flags(schemes: Sequence[AnyScheme]) -> list[str]:
    """The words of a command line: the first scheme's flags, and an --mcs for each other."""
    if list(schemes) == ladder(schemes[0].n):
        return ["-n", str(schemes[0].n), "--mcs", "ladder"]
    first, words = _given(schemes[0]), []
    for field, value in first.items():
        words += [_flag(field), value] if value else [_flag(field)]
    for other in map(_given, schemes[1:]):
        changes = [
            _flag(field).lstrip("-") + f"={other.get(field, 'no') or 'yes'}"
            for field in first | other
            if first.get(field) != other.get(field)
        ]
        words += ["--mcs", ",".join(changes) or f"n={first['n']}"]
    return words


def _flag(field: str) -> str:
    return _SHORT_FLAGS.get(field, f"--{field.replace('_', '-')}")


def _given(scheme: AnyScheme) -> dict[str, str]:
    """The text of each flag that it needs, which is empty for a switch."""
    fields, usual = asdict(scheme), asdict(type(scheme)())
    if fields.pop("psk", False):
        fields["order"] = f"{scheme.order}psk"
    if fields.get("points"):  # they come from a file
        fields |= {"order": None, "points": "POINTS.csv"}
    return {
        field: "" if value is True else json.dumps(value, separators=(",", ":")).strip('"')
        for field, value in fields.items()
        if value is not None and (field in (*_SHORT_FLAGS, "fec") or value != usual[field])
    }
