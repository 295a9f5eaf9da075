"""The hardware, as Amaranth components. The names below are public; the modules are not."""

from .mapper import Mapper, SymbolMapper

__all__ = ["Mapper", "SymbolMapper"]
