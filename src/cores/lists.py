"""The packets that exercise a mapper or a demapper which has a list of schemes."""

from collections.abc import Sequence
from dataclasses import replace

from ..model.mcs import MAX_SCHEMES
from ..model.scheme import Scheme
from ..sim.stimulus import Packet
from .payloads import directed_payload, noise
from .trial import DEFAULT_SYMBOLS, MAX_PAYLOAD_BYTES, Trial

_DIRECTED_BYTES = 1024  # in all, so that a self-test's ROM stays small


def directed_packets(schemes: Sequence[Scheme]) -> list[Packet]:
    """The first corners of each scheme's table; a packet to drop; and ends of every kind."""
    share = _DIRECTED_BYTES // len(schemes)
    packets = [Packet(directed_payload(s)[:share], mcs=place) for place, s in enumerate(schemes)]
    packets += [Packet(noise(3), mcs=len(schemes))] * (len(schemes) < MAX_SCHEMES)
    exact = -(-schemes[0].bits_per_symbol // 8)
    for number, length in enumerate((exact, 1, 0, exact + 1)):
        packets.append(Packet(noise(length), number % 2 == 0, number % len(schemes)))
    return packets


def trial_packets(
    trial: Trial, schemes: Sequence[Scheme], limit: int = MAX_PAYLOAD_BYTES
) -> list[Packet]:
    """A packet in each scheme in turn: the whole input file, or a share of the random symbols."""
    limit //= len(schemes)
    if trial.input is not None:
        payload, _ = trial.payload(schemes[0], limit)
        return [Packet(payload, mcs=place) for place in range(len(schemes))]
    asked = DEFAULT_SYMBOLS if trial.symbols is None else trial.symbols
    packets = []
    for place, scheme in enumerate(schemes[: max(1, asked)]):
        share = replace(trial, symbols=-(-(asked - place) // len(schemes)), seed=trial.seed + place)
        packets.append(Packet(share.payload(scheme, limit)[0], mcs=place))
    return packets


def symbol_count(packets: Sequence[Packet], schemes: Sequence[Scheme]) -> int:
    return sum(schemes[packet.mcs or 0].symbols_for(8 * len(packet.data)) for packet in packets)
