"""Every family's index as masks, which is all that a selector knows how to make."""

from math import gcd

from ....errors import InputError
from ....model.im.parameters import MAX_SUBCARRIERS
from ....model.scheme import Scheme

MAX_MODES, MAX_MULTI_BLOCK = 8, 64


class _Digit(Scheme):
    """One digit of a mixed-radix X. Unlike a whole X, it reaches every mask."""

    @property
    def index_bits(self) -> int:
        return (self.index_code.size - 1).bit_length()


def has_digits(scheme: Scheme) -> bool:
    """Whether X is a mixed-radix number, as it is among more than two modes."""
    return (scheme.modes or 2) > 2


def mask_schemes(scheme: Scheme) -> list[Scheme]:
    """An on/off scheme of one block for each mask of a block. Digits come lowest first."""
    if has_digits(scheme):
        return [
            _Digit(n=n, k=scheme.k) for n in range(2 * scheme.k, scheme.positions + 1, scheme.k)
        ]
    mask = Scheme(n=scheme.positions, k=scheme.k, patterns=scheme.patterns, code=scheme.code)
    return [mask] * scheme.kind.strips


def lanes_in_block(scheme: Scheme, lanes: int) -> int:
    """The lanes that one block can use. The others go to further blocks beside it."""
    return 1 if has_digits(scheme) else gcd(lanes, scheme.block_size)


def selector_lanes(scheme: Scheme, lanes: int) -> int:
    """The positions of one mask that a beat needs."""
    return lanes_in_block(scheme, lanes) * scheme.positions // scheme.block_size


def check_masks(scheme: Scheme, lanes: int) -> None:
    """Refuse what no engine serves."""
    if scheme.positions > MAX_SUBCARRIERS:
        raise InputError(
            f"the mapper takes masks of up to {MAX_SUBCARRIERS} axes, not {scheme.positions}; "
            "use more `subblocks`"
        )
    if not has_digits(scheme):
        return
    if (scheme.modes or 2) > MAX_MODES:
        raise InputError(f"the mapper takes up to {MAX_MODES} modes, not {scheme.modes}")
    if scheme.block_size > MAX_MULTI_BLOCK:
        raise InputError(
            f"with more than two modes the mapper takes blocks of up to {MAX_MULTI_BLOCK} "
            f"subcarriers, not {scheme.block_size}; use more `subblocks`"
        )
    if scheme.subblocks % lanes:
        raise InputError(
            f"with more than two modes a block has one lane, so {lanes} lanes need a multiple of "
            f"{lanes} subblocks; leave `lanes` out, or change `subblocks`"
        )
