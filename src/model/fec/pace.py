"""How many iterations the hardware receiver's decoder can afford."""

from fractions import Fraction
from functools import cache

from ...errors import InputError
from .codes import LdpcCode
from .decoder import ITERATIONS
from .fixed_decoder import LayerBudget
from .schedule import schedule_for
from .scheme import AnyScheme, CodedScheme

_SAMPLES_A_SUBCARRIER = Fraction(64 + 16, 48)  # in the default layout
_AMPLE = 45  # iterations, times the bits of a subcarrier: denser points settle in fewer


def pace_for(scheme: AnyScheme, pace: float | None = None) -> float | None:
    """The decoder's mean iterations a word: `pace` if it is given, and None without a code.

    The default is the most that fit 5 clocks a sample at N=48, FFT 64 and prefix 16, or that fit
    4 clocks where those are ample.
    """
    if not isinstance(scheme, CodedScheme):
        if pace is not None:
            raise InputError("`pace` is the decoder's; add `fec`, or leave it out")
        return None
    if pace is None:
        return _default(scheme.ldpc, scheme.bits_per_point)
    LayerBudget.of(scheme.ldpc, ITERATIONS, pace)
    return pace


@cache
def _default(code: LdpcCode, bits_per_point: int) -> float:
    schedule, layers = schedule_for(code), len(code.shifts)
    samples = code.length // bits_per_point * _SAMPLES_A_SUBCARRIER
    times = {count: schedule.clocks_per_word(count) for count in range(ITERATIONS * layers + 1)}
    at_4, at_5 = (
        max((count for count, time in times.items() if time <= clocks * samples), default=0)
        for clocks in (4, 5)
    )
    ample = int(min(ITERATIONS, _AMPLE / bits_per_point) * layers)
    return (at_4 if at_4 >= ample else at_5) / layers
