"""Telling silence from a word. A detector alone cannot, since it always finds a nearest one."""

from .arrays import Reals
from .bits import Masks

_FALSE_ALARM = 1e-8


def is_silent(heard: Reals, weakest: Reals, count: int) -> Masks:
    """Whether the energy `heard` in `count` samples is far below that of the `weakest` word.

    Noise can cancel a short word. At any SNR the chance that it leaves a share r of the energy is
    below r**count, so fewer samples must be quieter.
    """
    return heard < weakest * min(1 / 8, _FALSE_ALARM ** (1 / count))
