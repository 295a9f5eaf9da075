"""The transceiver: both ends of the modem, joined to a radio's converters."""
