"""The table of cores. `sim`, `build`, `export` and `bench` know a core only from here."""

from .core import Core
from .decoder import DecoderCore
from .demapper import DemapperCore
from .encoder import EncoderCore
from .mapper import MapperCore
from .receiver import ReceiverCore
from .selector import RankerCore, SelectorCore
from .soft_demapper import SoftDemapperCore
from .transceiver import TransceiverCore
from .transmitter import TransmitterCore

__all__ = ["CORES", "Core", "MapperCore"]

# The first is the default.
CORES: dict[str, type[Core]] = {
    core.name: core
    for core in (
        MapperCore,
        DemapperCore,
        TransmitterCore,
        ReceiverCore,
        TransceiverCore,
        SelectorCore,
        RankerCore,
        EncoderCore,
        SoftDemapperCore,
        DecoderCore,
    )
}
