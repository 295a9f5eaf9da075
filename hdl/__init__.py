"""The hardware, as Amaranth components. The names below are public; the modules are not."""

from .fec.decoder import Decoder
from .fec.encoder import Encoder
from .fec.soft_demapper import SoftDemapper
from .im.demapper import Demapper
from .im.lone_ranker import Ranker
from .im.lone_selector import Selector
from .im.mapper import Mapper, SymbolMapper
from .modem.receiver import Receiver
from .modem.transmitter import Transmitter
from .radio.transceiver import Transceiver

__all__ = [
    "Decoder",
    "Demapper",
    "Encoder",
    "Mapper",
    "Ranker",
    "Receiver",
    "Selector",
    "SoftDemapper",
    "SymbolMapper",
    "Transceiver",
    "Transmitter",
]
