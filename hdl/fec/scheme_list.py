"""What the LLR stage and the decoder share when a packet's `mcs` picks one of a list of schemes."""

from typing import Any

from amaranth.hdl import Const, Value
from amaranth.lib import data

from ...errors import InputError
from ...model.fec.scheme import CodedScheme
from ...model.mcs import MCS_BITS, check_list, is_list

Schemes = tuple[CodedScheme, ...]


def coded_schemes(schemes: Any, who: str) -> Schemes:
    """One scheme or a list of them, checked."""
    listed = schemes if is_list(schemes) else [schemes]
    if not all(isinstance(scheme, CodedScheme) for scheme in listed):
        raise InputError(f"{who} needs a CodedScheme; give `fec` as 1/2, 2/3, 3/4 or 5/6")
    return check_list(listed)


def with_mcs(fields: Any, schemes: Schemes) -> data.StructLayout:
    """A beat of these fields, and of `mcs` if there is a choice."""
    return data.StructLayout({**fields, "mcs": MCS_BITS} if schemes[1:] else fields)


def mcs_of(beat: Any, schemes: Schemes) -> Value:
    """A beat's place, in as few bits as the list needs."""
    return beat.mcs[: (len(schemes) - 1).bit_length()] if schemes[1:] else Const(0, 0)


def is_listed(beat: Any, schemes: Schemes) -> Value:
    """Whether a beat's place is within the list."""
    return beat.mcs < len(schemes) if schemes[1:] else Const(1)
