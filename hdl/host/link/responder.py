"""Reading a request's header, and answering it with the right service."""

from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Cat, Module, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.link_frames import TAG_BYTES, VERSION, Command, Status
from .body import BODY


class Responder(wiring.Component):
    """Answers one request after each reset, once `enable` is high.

    A service is held in reset unless its bit of `chosen` is set, so each request finds it fresh.
    One that has a `restart` gets that instead, and is built elsewhere, beyond any such reset.
    One with no `i` ignores the payload; one with an `i` answers an empty payload with nothing.
    """

    def __init__(self, services: Mapping[Command, Any]) -> None:
        self._services = services
        super().__init__(
            {"enable": In(1), "i": In(BODY), "o": Out(BODY), "chosen": Out(len(Command))}
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        version_known = Signal()
        tag_bytes = Signal(range(TAG_BYTES))
        speaks_unasked = Cat(
            self.chosen[command]
            for command, service in self._services.items()
            if not hasattr(service, "i")
        ).any()
        with m.If(o.ready):
            m.d.sync += o.valid.eq(0)

        def send(byte: Any, last: Any = 0) -> None:
            m.d.sync += o.valid.eq(1), o.p.data.eq(byte), o.p.last.eq(last)

        with m.FSM() as fsm:
            with m.State("wait"), m.If(self.enable):
                m.next = "version"
            with m.State("version"):
                m.d.comb += i.ready.eq(1)
                with m.If(i.valid):
                    m.d.sync += version_known.eq(i.p.data == VERSION)
                    send(VERSION)
                    m.next = "command"
            with m.State("command"):
                m.d.comb += i.ready.eq(1)
                with m.If(i.valid):
                    for command in self._services:
                        m.d.sync += self.chosen[command].eq(version_known & (i.p.data == command))
                    m.next = "status"
            with m.State("status"), m.If(~o.valid):
                with m.If(self.chosen.any()):
                    send(Status.OK)
                with m.Elif(version_known):
                    send(Status.UNKNOWN_COMMAND)
                with m.Else():
                    send(Status.UNKNOWN_VERSION)
                m.next = "tag"
            with m.State("tag"), m.If(~o.valid):
                m.d.comb += i.ready.eq(1)
                with m.If(i.valid):
                    send(i.p.data)
                    m.d.sync += tag_bytes.eq(tag_bytes + 1)
                    with m.If(tag_bytes == TAG_BYTES - 1):
                        with m.If(speaks_unasked | self.chosen.any() & ~i.p.last):
                            m.next = "serve"
                        with m.Else():
                            m.d.sync += o.p.last.eq(1)
                            m.next = "done"
            with m.State("serve"):
                pass
            with m.State("done"):
                pass

        for command, service in self._services.items():
            resting = Signal(init=1)
            serving = Signal()
            if hasattr(service, "restart"):
                m.d.comb += service.restart.eq(resting)
            else:
                m.submodules[command.name.lower()] = ResetInserter(resting)(service)
            m.d.sync += resting.eq(~self.chosen[command])
            m.d.sync += serving.eq(self.chosen[command] & fsm.ongoing("serve"))
            if hasattr(service, "i"):
                m.d.comb += service.i.p.eq(i.p), service.i.valid.eq(serving & i.valid)
                with m.If(serving):
                    m.d.comb += i.ready.eq(service.i.ready)
            m.d.comb += service.o.ready.eq(serving & ~o.valid)
            with m.If(service.o.valid & service.o.ready):
                send(service.o.p.data, service.o.p.last)
        return m
