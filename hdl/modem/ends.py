# amaranth: UnusedElaboratable=no
"""A transmitter and a receiver that suit each other."""

from typing import Any

from ...errors import whole_number
from ...model.mcs import is_list
from ...model.ofdm.transmission import DEFAULT_BURST_BYTES
from .receiver import DEFAULT_MULTIPLIERS, Receiver
from .transmitter import Transmitter


def both_ends(
    scheme: Any,
    *,
    burst_bytes: int = DEFAULT_BURST_BYTES,
    pace: float | None = None,
    multipliers: int = DEFAULT_MULTIPLIERS,
    reserved: int = 0,
    clocks_per_sample: int | None = None,
    usual_clocks: int = 1,
    numbered: bool = False,
    **shared: Any,
) -> tuple[Transmitter, Receiver]:
    """They share `multipliers`, less the `reserved` ones, as far as they can.

    Without `clocks_per_sample` they take `usual_clocks`, or more if either needs it. `numbered`
    gives the transmitter a list's fields, even for one scheme.
    """
    shared["burst_bytes"] = burst_bytes
    sent = [scheme] if numbered and not is_list(scheme) else scheme
    if clocks_per_sample is None:
        ends = Transmitter(sent, **shared), Receiver(scheme, pace=pace, **shared)
        clocks_per_sample = max(usual_clocks, *(end.clocks_per_sample for end in ends))
    transmitter = Transmitter(sent, clocks_per_sample=clocks_per_sample, **shared)
    left = whole_number("`multipliers`", multipliers, 0, 1000) - reserved - transmitter.multipliers
    return transmitter, Receiver(
        scheme, pace=pace, multipliers=max(left, 0), clocks_per_sample=clocks_per_sample, **shared
    )
