"""What every top level with a link has between its two pins and its services.

    rx ─> UartReceiver ─> FrameReceiver ─> Responder ─> FrameSender ─> UartTransmitter ─> tx

Nothing here needs a timeout. The first byte of any frame resets all that serves the one before.
"""

from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Module, ResetInserter, Signal
from amaranth.lib import wiring

from ....model.link_frames import CRC_BYTES, HEADER_BYTES, Command
from ...lib.uart import UartReceiver, UartTransmitter
from .frames import FrameReceiver, FrameSender
from .responder import Responder

_LEAST_BUFFER_BYTES = 512  # one iCE40 RAM block
_OVERHEAD = HEADER_BYTES + CRC_BYTES


def most_payload(needed: int) -> int:
    """What a request may carry, in the smallest buffer that has room for `needed` bytes."""
    return max(_LEAST_BUFFER_BYTES, 1 << (needed + _OVERHEAD).bit_length()) - 1 - _OVERHEAD


def serve(m: Module, top: Any, services: Mapping[Command, Any], payload: int) -> Any:
    """Answer on `top`'s `rx` and `tx`, at its `clocks_per_bit`. Gives the `Responder`."""
    forget = Signal(init=1)
    m.submodules.uart_in = uart_in = UartReceiver(top.clocks_per_bit)
    m.submodules.receiver = receiver = FrameReceiver(payload + 1 + _OVERHEAD)
    m.submodules.responder = responder = ResetInserter(forget)(Responder(services))
    m.submodules.sender = sender = ResetInserter(forget)(FrameSender())
    m.submodules.uart_out = uart_out = UartTransmitter(top.clocks_per_bit)
    m.d.sync += forget.eq(receiver.arriving)
    m.d.comb += uart_in.pin.eq(top.rx), top.tx.eq(uart_out.pin)
    wiring.connect(m, uart_in.o, receiver.i)
    wiring.connect(m, receiver.o, responder.i)
    wiring.connect(m, responder.o, sender.i)
    wiring.connect(m, sender.o, uart_out.i)
    return responder
