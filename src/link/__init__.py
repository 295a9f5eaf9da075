"""The host side of the serial link to a board. docs/formats/link.md gives its protocol."""

from .modem import RemoteModem, open_modem

__all__ = ["RemoteModem", "open_modem"]
