"""A payload to a file of subcarrier values and back, for any `Codec`, in constant memory."""

from .demapping import Reception, WrongBytes, demap_file
from .mapping import map_file

__all__ = ["Reception", "WrongBytes", "demap_file", "map_file"]
