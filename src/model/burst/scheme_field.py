"""The 40 bits of a burst's header that name its scheme. See docs/formats/bursts.md."""

import struct
import zlib
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from ...errors import InputError
from ..fec.codes import LENGTHS, RATES
from ..fec.scheme import AnyScheme, CodedScheme
from ..im.families import FAMILIES
from ..scheme import Scheme
from .fields import pack_fields, unpack_fields

WIDTHS = {"family": 3, "fec": 4, "code": 2, "order": 3, "interleaved": 1, "n": 12, "blocks": 15}
BITS = sum(WIDTHS.values())

# A field holds a position in its list. docs/formats/bursts.md says what later values are for.
_CODES = ("exact", "compact", "listed")
_ORDERS = (*((order, False) for order in (2, 4, 16, 64, 256)), (8, True), (16, True))  # with PSK
_FECS = (None, *((length, rate) for length in LENGTHS for rate in RATES))
_OTHER_POINTS = len(_ORDERS)
_FAMILIES = {family.number: family for family in FAMILIES.values()}


class UnknownSchemeError(InputError):
    """A sound header names a scheme that cannot be built from the header alone."""


@lru_cache(maxsize=64)
def name_scheme(scheme: AnyScheme) -> int:
    """The field's value. Bursts are always scrambled, so `scheme.scramble` plays no part."""
    if isinstance(scheme, CodedScheme):
        return _name_coded(scheme)
    if scheme.kind.number is None:
        raise InputError(
            f"a burst has one antenna, so it cannot be {scheme.family}; use map or ber"
        )
    if is_spelt_out(scheme):
        blocks = (
            _first_number(scheme.kind.positions(scheme.n), scheme.n, scheme.subblocks)
            + scheme.k
            - 1
        )
    else:
        blocks = _digest(scheme)
    values = {
        "family": scheme.kind.number,
        "fec": 0,
        "code": _CODES.index(scheme.code if scheme.patterns is None else "listed"),
        "order": _order(scheme),
        "interleaved": int(scheme.interleaved),
        "n": scheme.n - 1,
        "blocks": blocks,
    }
    return pack_fields(WIDTHS, values)


@lru_cache(maxsize=64)
def named_scheme(field: int, known: AnyScheme | None = None) -> AnyScheme:
    """The scrambled scheme that `field` names. A digest is recognised only as `known`."""
    if known is not None and name_scheme(known) == field:
        return replace(known, scramble=True)
    values = unpack_fields(WIDTHS, field)
    n, code, order = values["n"] + 1, values["code"], values["order"]
    if values["fec"]:
        with suppress(InputError, LookupError):
            if _name_coded(coded := _coded(values)) == field:
                return coded
    if (family := _FAMILIES.get(values["family"])) and not values["fec"] and code < len(_CODES):
        if order == _OTHER_POINTS:
            raise UnknownSchemeError(
                f"the bursts use a constellation at N={n} that a header cannot spell out; give the "
                "sender's scheme flags, with its `order` or `points`"
            )
        if _CODES[code] == "listed":
            raise UnknownSchemeError(
                f"the bursts use listed patterns at N={n}, M={_ORDERS[order][0]}, which a header "
                "cannot spell out; give the sender's scheme flags, with its `patterns`"
            )
        with suppress(InputError, LookupError):
            subblocks, k = _pair(family.positions(n), n, values["blocks"])
            return Scheme(
                n=n,
                k=k,
                order=_ORDERS[order][0],
                subblocks=subblocks,
                interleaved=bool(values["interleaved"]),
                scramble=True,
                code=_CODES[code],
                family=family.name,
                modes=n // subblocks // k if family.default_modes else None,
                psk=_ORDERS[order][1],
            )
    raise UnknownSchemeError(
        f"the bursts name a scheme that this release does not know ({field:010x}); upgrade ofdm-im"
    )


def is_spelt_out(scheme: Scheme) -> bool:
    """Whether the field alone gives the scheme, or holds only a digest of it."""
    return scheme.patterns is None and _order(scheme) != _OTHER_POINTS


def _name_coded(scheme: CodedScheme) -> int:
    values = dict.fromkeys(WIDTHS, 0) | {
        "fec": _FECS.index((scheme.fec_length, scheme.fec)),
        "order": _ORDERS.index((scheme.order, False)),
        "n": scheme.n - 1,
    }
    if scheme.k is not None and scheme.code is not None:
        first = _first_number(scheme.axes, scheme.subcarriers_per_word, scheme.subblocks)
        values["family"] = FAMILIES[scheme.family].number or 0
        values["code"], values["blocks"] = _CODES.index(scheme.code), first + scheme.k - 1
    return pack_fields(WIDTHS, values)


def _coded(values: dict[str, int]) -> CodedScheme:
    """The scheme that these fields would mean, if those that it leaves unread were right."""
    length, rate = _FECS[values["fec"]] or (0, "")
    order, n = _ORDERS[values["order"]][0], values["n"] + 1
    uniform = CodedScheme(fec=rate, fec_length=length, n=n, order=order, scramble=True)
    if not values["family"]:
        return uniform
    subblocks, k = _pair(uniform.axes, uniform.subcarriers_per_word, values["blocks"])
    return replace(uniform, family="shaped", k=k, subblocks=subblocks, code=_CODES[values["code"]])


def _pair(positions: int, n: int, number: int) -> tuple[int, int]:
    """The (subblocks, k) of this number."""
    for subblocks in _divisors(n):
        if (k := number - _first_number(positions, n, subblocks) + 1) <= positions // subblocks:
            return subblocks, k
    raise LookupError(number)


def _order(scheme: Scheme) -> int:
    key = scheme.order, scheme.psk
    return _ORDERS.index(key) if key in _ORDERS and scheme.points is None else _OTHER_POINTS


def _divisors(n: int) -> list[int]:
    return [d for d in range(1, n + 1) if n % d == 0]


def _first_number(positions: int, n: int, subblocks: int) -> int:
    """Pairs of (subblocks, k) are numbered in ascending order; this is the number of k = 1."""
    return sum(positions // fewer for fewer in _divisors(n) if fewer < subblocks)


def _digest(scheme: Scheme) -> int:
    text = b""
    if scheme.patterns is not None:
        listed = (subcarrier for active in scheme.patterns for subcarrier in active)
        text += bytes([scheme.block_size, scheme.k, *listed])
    if _order(scheme) == _OTHER_POINTS:
        text += struct.pack(">3H", scheme.block_size, scheme.k, scheme.order)
        # In single precision, so that the points may come from a file of either.
        text += b"".join(struct.pack(">2f", *pair) for pair in scheme.points or ())
    return zlib.crc32(text) % (1 << WIDTHS["blocks"])
