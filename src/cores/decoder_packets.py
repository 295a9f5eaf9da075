"""A payload as packets of coded words, for the decoder and the soft demapper to simulate."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from ..errors import real_number
from ..model.bits import Bits
from ..model.fec.scheme import CodedScheme
from ..sim.beats import decode, encode
from ..sim.stimulus import Words
from .trial import Trial


class Packet(NamedTuple):
    mcs: int
    scheme: CodedScheme
    bits: Bits  # of payload

    @property
    def words(self) -> Bits:
        return self.scheme.encode(self.bits)

    def noise(self, ebn0: float | None) -> float:
        """The variance N0 at this Eb/N0, or 0 without one."""
        if ebn0 is None:
            return 0.0
        return 10 ** (-real_number("`ebn0`", ebn0, -50, 200) / 10) / self.scheme.bits_per_subcarrier


def packets_of(schemes: Sequence[CodedScheme], payload: bytes) -> list[Packet]:
    """One packet for one scheme. The schemes of a list take a word each, in turn."""
    bits, packets = np.unpackbits(np.frombuffer(payload, np.uint8)), []
    for mcs, scheme in cycle(enumerate(schemes)):
        size = scheme.bits_per_word if schemes[1:] else len(bits)
        packets.append(Packet(mcs, scheme, bits[:size]))
        if not len(bits := bits[size:]):
            break
    return packets


def trial_packets(schemes: Sequence[CodedScheme], trial: Trial, limit: int) -> list[Packet]:
    """Those of the trial's file, or of as many random words as it asks for."""
    payload, count = trial.payload(max(scheme.bits_per_word for scheme in schemes), limit)
    packets = packets_of(schemes, payload)
    return packets if trial.input is not None else packets[:count]


def encode_with(layout: Any, mcs: Any, **fields: Any) -> Words:
    """`encode`, with `mcs` where the layout has it."""
    return encode(layout, **fields, **({"mcs": mcs} if "mcs" in layout.members else {}))


def places_of(layout: Any, beats: Words) -> Any:
    """Each beat's `mcs`, which is 0 where the layout has none."""
    return decode(layout, beats, "mcs") if "mcs" in layout.members else np.zeros(len(beats), int)
