"""Named bit fields in one integer. The first field is the most significant."""

from collections.abc import Mapping

from ...errors import InputError


def pack_fields(widths: Mapping[str, int], values: Mapping[str, int]) -> int:
    word = 0
    for name, width in widths.items():
        if (value := int(values[name])) >> width:
            raise InputError(f"a header's {name} must be from 0 to {(1 << width) - 1}, not {value}")
        word = word << width | value
    return word


def unpack_fields(widths: Mapping[str, int], word: int) -> dict[str, int]:
    values = {}
    for name, width in reversed(list(widths.items())):
        word, values[name] = divmod(word, 1 << width)
    return values
