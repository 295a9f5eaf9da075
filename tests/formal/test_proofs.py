"""The proofs, and the prover's own honesty."""

import pytest
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Out

from formal.cases import FULL, QUICK
from formal.proof import Proof
from formal.prover import prove

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "case",
    [pytest.param(case, marks=[pytest.mark.sweep] * (case not in QUICK)) for case in FULL],
    ids=str,
)
def test_it_is_proved(case):
    assert case.failures() == []


def test_every_proof_still_finds_the_signals_that_it_names():
    for case in FULL:
        if case.n <= 8:
            assert case.proof().covers


class Toy(wiring.Component):
    """A counter, and a register and a RAM that nothing ever sets."""

    def __init__(self):
        super().__init__({"count": Out(4), "unset": Out(1), "unwritten": Out(1)})

    def elaborate(self, platform):
        m, unset = Module(), Signal(reset_less=True)
        m.submodules.ram = ram = Memory(shape=1, depth=2, init=[])
        writer, reader = ram.write_port(), ram.read_port(domain="comb")
        m.d.sync += [self.count.eq(self.count + (self.count != 9)), unset.eq(unset)]
        m.d.comb += [self.unset.eq(unset), self.unwritten.eq(reader.data)]
        m.d.comb += [writer.en.eq(self.count == 9), writer.addr.eq(1)]
        return m


def test_what_is_false_is_not_proved():
    toy = Toy()
    proof = Proof(toy, horizon=20)
    proof.lemma(1).claim("true", toy.count <= 9)
    proof.lemma(None).claim("true, by PDR", toy.count != 12)
    proof.lemma(None).claim("false, by PDR", toy.count != 9)
    proof.lemma(2).claim("false later", toy.count != 7)
    proof.lemma(1).claim("a register starts at 0", ~toy.unset)
    proof.lemma(1).claim("a RAM starts at 0", ~toy.unwritten)
    proof.cover("reachable", toy.count == 9)
    proof.cover("unreachable", toy.count == 10)
    assert prove(proof) == [
        "false, by PDR (false on clock 10)",
        "false later (has a counterexample)",
        "the base case of: a register starts at 0 (has a counterexample)",
        "the base case of: a RAM starts at 0 (has a counterexample)",
        "the cover: unreachable (not reached)",
    ]
