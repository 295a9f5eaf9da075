# amaranth: UnusedElaboratable=no
"""A proof's circuit: a core with every input left free, and the logic that watches it."""

from dataclasses import dataclass, field

from amaranth.back import rtlil
from amaranth.hdl import Cat, ClockDomain, Const, Fragment, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.utils import ceil_log2


@dataclass
class Lemma:
    """Claims that are proved together, given those of the lemmas before.

    The proof is by induction over `depth` clocks, or by PDR if `depth` is None.
    """

    depth: int | None
    broken: dict[str, Value] = field(default_factory=dict)
    hints: set[str] = field(default_factory=set)

    def claim(self, name, holds, *, when=1):
        assert name not in self.broken
        self.broken[name] = Value.cast(when).bool() & ~Value.cast(holds).bool()

    def hint(self, name, holds, *, when=1):
        """A claim that only serves the induction. It is proved like any other."""
        self.claim(name, holds, when=when)
        self.hints.add(name)


class Proof:
    """Collects claims, which must hold on every clock, and covers, which some run must reach.

    A run begins with one clock of reset, before which every register and RAM holds anything at
    all. So it also stands for a reset at any later time.
    """

    def __init__(self, core, *, horizon):
        """`horizon` is how many clocks to search for a cover or a counterexample."""
        self.m, self.horizon, self.lemmas, self.covers = Module(), horizon, [], {}
        self._fragment = self.m.submodules.core = Fragment.get(core, None)
        self._free = [
            Value.cast(value)
            for _, member, value in core.signature.flatten(core)
            if member.flow == wiring.In and isinstance(Value.cast(value), Signal)
        ]

    def free(self, name, shape=1):
        """A value that the prover chooses afresh on every clock."""
        self._free.append(Signal(shape, name=name))
        return self._free[-1]

    def let(self, value):
        """`value` as a signal, so that its logic is built once however often it is used."""
        signal = Signal(Value.cast(value).shape(), name="let")
        self.m.d.comb += signal.eq(value)
        return signal

    def past(self, value, clocks=1):
        """`value` some clocks ago, or 0 if that was before the reset."""
        for _ in range(clocks):
            value, earlier = Signal(Value.cast(value).shape(), name="past"), value
            self.m.d.sync += value.eq(earlier)
        return value

    def lasted(self, condition, clocks):
        """Whether `condition` holds now, and held on the `clocks` clocks before."""
        run = Signal(range(clocks + 1))
        with self.m.If(~condition):
            self.m.d.sync += run.eq(0)
        with self.m.Elif(run < clocks):
            self.m.d.sync += run.eq(run + 1)
        return condition & (run >= clocks)

    def lemma(self, depth):
        self.lemmas.append(Lemma(depth))
        return self.lemmas[-1]

    def cover(self, name, happens):
        assert name not in self.covers
        self.covers[name] = happens

    def part(self, path):
        """The elaborated submodule at a dotted path."""
        fragment = self._fragment
        for name in filter(None, path.split(".")):
            fragment = fragment.find_subfragment(name)
        return fragment

    def component(self, path):
        return self.part(path).origins[0]

    def signals(self, path):
        """What the submodule at `path` drives, by name. Of two with one name, the first."""
        found = {}
        for statements in self.part(path).statements.values():
            for signal in statements._lhs_signals():
                found.setdefault(signal.name, signal)
        return found

    def read_data(self, path):
        """The read register of the RAM at `path`."""
        return self.part(path)._read_ports[0]._data

    def rows(self, path):
        """The words of the RAM at `path`."""
        ram = self.part(path)
        depth, width = ram._data.depth, len(ram._read_ports[0]._data)
        words = [Signal(width, name="row") for _ in range(depth)]
        for row, word in enumerate(words):
            address = Const(row, ceil_log2(depth))
            ram.read_port(domain="comb", addr=address, data=word, en=Const(1), transparent_for=())
        return words

    def circuit(self):
        """RTLIL, and the meaning of each bit of its output.

        ("run", name) rises when a claim or hint fails in a run from reset; the first outputs,
        ("claim", name), are the same without the hints. ("step", name) rises in a run from any
        state, on the first clock that its lemma fails. ("cover", name) rises when that is reached.
        """
        m = self.m
        m.domains.sync = sync = ClockDomain()

        def flag(value):
            """Low at first, then high for good from the clock after `value`."""
            signal = Signal(reset_less=True, attrs={"starts_low": 1})
            m.d.sync += signal.eq(signal | value)
            return signal

        m.d.comb += sync.rst.eq(~flag(1) & self.free("from_reset"))
        was_reset = flag(sync.rst)
        outputs = {
            ("claim", name): was_reset & value
            for lemma in self.lemmas
            for name, value in lemma.broken.items()
            if name not in lemma.hints
        }
        outputs |= {("cover", name): was_reset & event for name, event in self.covers.items()}
        earlier = Const(0)
        for lemma in self.lemmas:
            broken = {name: self.let(value) for name, value in lemma.broken.items()}
            so_far = self.let(earlier | Cat(broken.values()).any())
            first = ~flag(so_far | sync.rst) & ~earlier
            for kind, gate in (("run", was_reset), ("step", first)):
                assert not any((kind, name) in outputs for name in broken)
                outputs |= {(kind, name): gate & value for name, value in broken.items()}
            earlier = so_far
        assert all(len(value) == 1 for value in outputs.values())
        ports = [sync.clk, *self._free, self.let(Cat(outputs.values()))]
        return rtlil.convert(m, ports=ports, emit_src=False), list(outputs)
