"""The hardware, as Amaranth components. The names below are public; the modules are not."""

from .demapper import Demapper
from .mapper import Mapper, SymbolMapper

__all__ = ["Demapper", "Mapper", "SymbolMapper"]
