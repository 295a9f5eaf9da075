"""The transceiver's registers. The gateware, the data sheet and the C header all come from here."""

from dataclasses import dataclass
from typing import Literal

from ...errors import InputError, one_of, whole_number
from ..mcs import MCS_BITS
from .agc import MAX_GAIN, STEP_DB
from .converters import LEVEL_BITS, UNIT_LEVEL
from .iq import FRACTION

IDENTITY = int.from_bytes(b"OFI1")
ADDRESS_BITS = 8
_GAIN_BITS = MAX_GAIN.bit_length()


@dataclass(frozen=True)
class Register:
    """The low `bits` of a 32-bit word. Only a setting can be written, and a counter wraps."""

    address: int
    name: str
    kind: Literal["setting", "status", "counter"]
    bits: int
    meaning: str
    reset: int = 0
    signed: bool = False

    def checked(self, value: int) -> int:
        """`value`, if it can be written here."""
        if self.kind != "setting":
            raise InputError(f"the register {self.name} can only be read; write a setting")
        return whole_number(f"the register {self.name}", value, 0, (1 << self.bits) - 1)


# Programs know these addresses, so none may move.
REGISTERS = (
    Register(0x00, "identity", "status", 32, f"{IDENTITY:#x}, which is OFI1 in ASCII"),
    Register(0x04, "schemes", "status", MCS_BITS + 1, "how many schemes it is built for"),
    Register(0x08, "carrier", "status", 1, "carrier sense"),
    Register(0x0C, "level", "status", 16, "the mean of abs(I) + abs(Q) in the channel, of 32768"),
    Register(0x10, "gain", "status", _GAIN_BITS, f"the amplifier's gain, in steps of {STEP_DB} dB"),
    Register(0x14, "burst_gain", "status", _GAIN_BITS, "the gain during the latest burst"),
    Register(0x18, "iq_gain", "status", FRACTION, "Q added to Q, of 32768", signed=True),
    Register(0x1C, "iq_phase", "status", FRACTION, "I added to Q, of 32768", signed=True),
    Register(0x40, "mcs", "setting", MCS_BITS, "the default MCS, as a place in the list"),
    Register(0x44, "use_mcs", "setting", 1, "send in the default MCS, whatever a packet names"),
    Register(0x48, "tx_level", "setting", LEVEL_BITS + 1, "the amplitude, of 128", UNIT_LEVEL),
    Register(0x4C, "tx_lead", "setting", 12, "samples by which tx_enable leads a burst", 40),
    Register(0x50, "agc", "setting", 1, "let the AGC set the gain", 1),
    Register(0x54, "manual_gain", "setting", _GAIN_BITS, "the gain without the AGC", 16),
    Register(0x58, "iq_correction", "setting", 1, "correct IQ imbalance; 0 also forgets it", 1),
    Register(0x5C, "half_duplex", "setting", 1, "be deaf and hold the gain during tx_enable"),
    Register(0x60, "loopback", "setting", 1, "hear the DAC's samples, and keep tx_enable low"),
    Register(0x80, "sent", "counter", 32, "bursts that went out whole"),
    Register(0x84, "refused", "counter", 32, "packets whose MCS was beyond the list"),
    Register(0x88, "underruns", "counter", 32, "bursts cut short, as a sample came too late"),
    Register(0x8C, "good", "counter", 32, "packets delivered with a good CRC"),
    Register(0x90, "bad", "counter", 32, "packets delivered as bad"),
    Register(0x94, "dropped", "counter", 32, "bursts that found no room, and gave no packet"),
    Register(0x98, "overruns", "counter", 32, "times that samples came too fast and were lost"),
    Register(0x9C, "overloads", "counter", 32, "samples in which the ADC was at its limit"),
)


def register_named(name: str) -> Register:
    by_name = {register.name: register for register in REGISTERS}
    return by_name[one_of("the register", name, by_name)]
