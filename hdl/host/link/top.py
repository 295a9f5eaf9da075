"""The link top level without its board: the self-test, and then the same mapper on a UART."""

from typing import Any

from amaranth.hdl import Cat, Module, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.link_frames import Command, component_bytes
from ...im.demapper.core import Demapper
from ...selftest.checker import SelfTest
from .identity import Identity
from .line import most_payload, serve
from .services import ConstantReply, DemapService, MapService, ValueReply


class LinkCore(wiring.Component):
    """`test` is a mapper's. It takes about `test_clocks`, and fails after twice as long.

    A request that comes before `tested` rises waits for it.
    """

    def __init__(
        self, test: SelfTest, *, board: str, clock_hz: float, clocks_per_bit: int, demapper: bool
    ) -> None:
        self.clocks_per_bit = clocks_per_bit
        self.mapper = mapper = test.core
        design, script, scheme = mapper.design, test.source.script, mapper.design.scheme
        one_symbol = -(-scheme.bits_per_symbol // 8)
        if demapper:
            one_symbol = 2 * component_bytes(design.width) * scheme.n
        most = most_payload(one_symbol)
        self.identity = Identity(design, board, round(clock_hz), demapper, most)

        self._source, self._checker = test.source, test.checker
        symbols = self._checker.beat_count // design.beats_per_symbol
        self.test_clocks = symbols * mapper.clocks_per_symbol * 5 // 4
        slack = (1 << script.count_bits) + len(script.packets) * mapper.latency
        self._test_limit = 1 << (2 * (self.test_clocks + slack)).bit_length()
        super().__init__(
            {"rx": In(1, init=1), "tx": Out(1, init=1), "tested": Out(1), "passed": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m, design = Module(), self.identity.design
        services = {
            Command.IDENTIFY: ConstantReply(self.identity.encode()),
            Command.SELF_TEST: (verdict := ValueReply(5)),
            Command.MAP: (mapping := MapService(design)),
        }
        if self.identity.demapper:
            services[Command.DEMAP] = DemapService(Demapper(design.scheme, width=design.width))

        responder = serve(m, self, services, self.identity.max_payload)
        m.d.comb += responder.enable.eq(self.tested)

        cycles = self._self_test(m)
        m.d.comb += verdict.value.eq(Cat(self.passed, [0] * 7, cycles))
        self._share_mapper(m, mapping, wanted=responder.chosen[Command.MAP])
        return m

    def _self_test(self, m: Module) -> Any:
        m.submodules.source = self._source
        m.submodules.checker = self._checker
        m.d.comb += self._checker.ragged.eq(self._source.ragged)
        cycles = Signal(range(self._test_limit + 1))
        with m.If(~self.tested):
            m.d.sync += [
                cycles.eq(cycles + 1),
                self.passed.eq(self._checker.passed),
                self.tested.eq(self._checker.passed | cycles[-1]),
            ]
        return cycles

    def _share_mapper(self, m: Module, mapping: MapService, wanted: Any) -> None:
        mapper, source, checker = self.mapper, self._source.o, self._checker.i
        resting = Signal()
        shared = Signal()
        m.submodules.mapper = ResetInserter(resting)(mapper)
        m.d.sync += resting.eq(self.tested & ~wanted), shared.eq(self.tested)
        # Whoever does not have the mapper is finished or in reset, and may watch its outputs.
        for port in (source, mapping.to_core):
            m.d.comb += port.ready.eq(mapper.i.ready)
        for port in (checker, mapping.from_core):
            m.d.comb += port.valid.eq(mapper.o.valid), port.p.eq(mapper.o.p)
        with m.If(shared):
            m.d.comb += mapper.i.valid.eq(mapping.to_core.valid), mapper.i.p.eq(mapping.to_core.p)
            m.d.comb += mapper.o.ready.eq(mapping.from_core.ready)
        with m.Else():
            m.d.comb += mapper.i.valid.eq(source.valid), mapper.i.p.eq(source.p)
            m.d.comb += mapper.o.ready.eq(checker.ready)
