"""The hardware receiver, bit for bit. `hdl.modem.rx` describes the stages."""

from .bursts import demodulate_fixed, receive_fixed, to_adc

__all__ = ["demodulate_fixed", "receive_fixed", "to_adc"]
