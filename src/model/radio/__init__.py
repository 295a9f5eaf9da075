"""What lies between the modem and a radio's converters, bit for bit. See docs/transceiver.md."""
