# amaranth: UnusedElaboratable=no
"""A layered min-sum decoder for the LDPC codes, which `model.fec.fixed_decoder` defines.

i ─> Loader ─> beliefs ─> rotator ─> CheckNodes ─┬─> StoppingRule ─> Unloader ─> o
                  ^──────────────────────────────┘
"""

from collections.abc import Sequence
from itertools import accumulate
from math import ceil
from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...errors import InputError
from ...model.fec.codes import LENGTHS
from ...model.fec.decoder import ITERATIONS
from ...model.fec.fixed_decoder import LayerBudget
from ...model.fec.schedule import LANES, TURNAROUND, WRITE_BACK, Step, schedule_for
from ...model.fec.scheme import CodedScheme
from ..lib.counters import above_zero, wrapping
from ..lib.pipeline import delay, register
from ..lib.queues import FIFO_CLOCKS, plain_fifo
from ..lib.rom import Rom, lookup, setting
from ..lib.streams import fill
from .decoder_checks import CheckNodes
from .decoder_layouts import belief_layout, llr_beat, step_layout
from .decoder_loader import Loader
from .decoder_stopping import StoppingRule
from .decoder_unloader import Unloader
from .scheme_list import coded_schemes

_ROTATOR = (range(3), range(3, 5))  # the bits of a turn that each of its stages takes

# Clocks from a step's read; those from `_ANSWERED` on are beyond the schedule's span.
_TURNED = FIFO_CLOCKS + len(_ROTATOR)
_ANSWERED = _TURNED + CheckNodes.ANSWERING
_WRITTEN = _ANSWERED + CheckNodes.ADDING
_JUDGED = _WRITTEN + StoppingRule.LATENCY
assert _WRITTEN + 1 == WRITE_BACK
assert _JUDGED + 1 + FIFO_CLOCKS == TURNAROUND  # a clock to start, and the schedule's ROM


class DecoderTiming(NamedTuple):
    """One scheme's times, in clocks. Whatever the LLRs, n words of a packet are decoded within
    n * `clocks_per_word` + `spare_clocks`. `latency` bounds the time from a word's last beat in to
    its first beat out, if no other word is in the way."""

    budget: LayerBudget
    clocks_per_iteration: int
    clocks_per_word: int
    spare_clocks: int
    latency: int

    @classmethod
    def of(cls, scheme: CodedScheme, budget: LayerBudget, slots: int) -> "DecoderTiming":
        schedule = schedule_for(scheme.ldpc)
        slowest = LANES + schedule.clocks(budget.most)  # its last stripe waits for an idle step
        # A word holds its slot from its first LLR until its verdict.
        housed = ceil((scheme.fec_length + slowest) / slots)
        return cls(
            budget,
            clocks_per_iteration=len(schedule.steps),
            clocks_per_word=max(schedule.clocks_per_word(budget.pace), housed),
            spare_clocks=ceil((budget.most - budget.pace) * schedule.clocks_per_layer),
            latency=Loader.latency(scheme) + slowest + Unloader.LATENCY,
        )


def _slots_for(words: list[tuple[CodedScheme, LayerBudget]]) -> int:
    """Four, unless short words need eight to keep their pace while one of them is slow."""
    short = (word for word in words if word[0].fec_length < max(LENGTHS))
    return 4 if all(DecoderTiming.of(*w, 4) == DecoderTiming.of(*w, 8) for w in short) else 8


class Decoder(wiring.Component):
    """A word's LLRs in, one a clock; its data bits out, one a clock.

    Args:
        scheme: A `CodedScheme`, or a list of up to 64 for one datapath.
        iterations: The most that a word takes.
        pace: A lower mean, or one for each scheme. A packet's first word may take `iterations`,
            and each other `pace` and what the one before left unused.

    Ports:
        i: `llr` is 3.5 ln(P0/P1) in six bits, in the order in which the scheme sends a word's bits.
            `last` ends a packet, and drops a word that it cuts short.
        o: `bit`, with `last` on a word's last. Every beat has `failed`, and the `layers` that the
            word took. Unless it `failed`, all of the word's checks hold.

    With more than one scheme both streams have `mcs`, a place in the list, which holds for a
    packet. Packets may follow each other at once. Beats with a place beyond the list are dropped.

    `timings` has a `DecoderTiming` for each scheme, and its times are also attributes here, as the
    longest over the list. Words load and leave while another is decoded, and `slots` of them fit
    on either side. Results never depend on timing, or on the list's other schemes. No input reaches
    an output without passing a register. A reset of one clock discards everything.
    """

    def __init__(
        self,
        scheme: CodedScheme | Sequence[CodedScheme],
        *,
        iterations: int = ITERATIONS,
        pace: float | Sequence[float | None] | None = None,
    ) -> None:
        self.schemes = schemes = coded_schemes(scheme, "the decoder")
        paces: Any = pace if isinstance(pace, list | tuple) else [pace] * len(schemes)
        if len(paces) != len(schemes):
            raise InputError(
                f"`pace` must be one number or one for each of the {len(schemes)} schemes, "
                f"not {len(paces)}"
            )
        budgets = [
            LayerBudget.of(scheme.ldpc, iterations, each)
            for scheme, each in zip(schemes, paces, strict=True)
        ]
        words = list(zip(schemes, budgets, strict=True))
        self.paces, self.slots = paces, _slots_for(words)
        self.timings = timings = [DecoderTiming.of(*word, self.slots) for word in words]
        self.clocks_per_iteration = max(each.clocks_per_iteration for each in timings)
        self.clocks_per_word = max(each.clocks_per_word for each in timings)
        self.spare_clocks = max(each.spare_clocks for each in timings)
        self.latency = max(each.latency for each in timings)

        self._codes = list(dict.fromkeys(scheme.ldpc for scheme in schemes))
        self._schedules = [schedule_for(code) for code in self._codes]
        self._loader = Loader(schemes)
        self._checks = CheckNodes(belief_layout(schemes), step_layout(schemes), self._schedules)
        self._stopping = StoppingRule(schemes, budgets)
        self._unloader = Unloader(schemes, self._stopping.verdict.p.shape(), self.slots)
        super().__init__(
            {
                "i": In(stream.Signature(llr_beat(schemes))),
                "o": Out(stream.Signature(self._unloader.o.p.shape())),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.loader = loader = self._loader
        m.submodules.checks = checks = self._checks
        m.submodules.stopping = stopping = self._stopping
        m.submodules.unloader = unloader = self._unloader
        wiring.connect(m, wiring.flipped(self.i), loader.i)
        wiring.connect(m, unloader.o, wiring.flipped(self.o))
        stop, tag, slots = stopping.verdict.valid, loader.o.p.tag, self.slots

        load = Signal()
        loaded = load & tag.completes
        start = Signal()
        running = Signal()
        loading, _ = wrapping(m, loaded, slots - 1, "loading")
        slot, _ = wrapping(m, stop, slots - 1, "slot")
        room = above_zero(m, slots, slots, stop, loaded, "free_slots")
        waiting = above_zero(m, 0, slots, loaded, start, "full_slots")
        way_out = above_zero(m, slots, slots, unloader.freed, start, "free_outputs")
        word = self._oldest_word(m, loaded, stop)
        m.d.comb += start.eq(~running & waiting & way_out)
        m.d.sync += running.eq(start | (running & ~stop))
        m.d.comb += stopping.start.eq(start), stopping.fresh.eq(word.fresh)
        m.d.comb += stopping.mcs.eq(word.mcs), checks.code.eq(register(m, word.code, "code"))
        m.d.comb += unloader.verdict.valid.eq(stop)
        m.d.comb += unloader.verdict.p.eq(Cat(stopping.verdict.p, word.mcs))

        read, first = self._steps(m, running, word.code)
        fetching = register(m, running & ~stop, "fetching", reset=True)
        live = register(m, fetching & ~stop, "live", reset=True)
        turned, active = self._follow(m, live & read.active, stop)

        stripe = Cat(read.step.stripe, slot)
        shape = checks.before.shape().size
        m.submodules.beliefs = ram = Memory(shape=shape, depth=1 << len(stripe), init=[])
        writer, reader = ram.write_port(), ram.read_port()
        turn = register(m, Mux(first, read.first_turn, read.turn), "turn")
        m.d.comb += [
            reader.addr.eq(stripe),
            checks.before.eq(_rotated(m, register(m, reader.data, "stored"), turn)),
            checks.active.eq(turned),
            checks.step.eq(delay(m, read.step.as_value(), _TURNED, "step")),
            checks.first.eq(delay(m, first, _TURNED - 1, "first")),
        ]

        # A stripe is loaded in the place of an idle step, so decoding never waits for it.
        where = Mux(load, Cat(tag.stripe, loading), Cat(checks.answered.stripe, slot))
        writing = load | active[_ANSWERED]
        m.d.sync += load.eq(loader.o.valid & room & ~load & ~active[_ANSWERED - 1])
        m.d.comb += [
            loader.o.ready.eq(load),
            checks.load.eq(load),
            checks.llrs.eq(loader.o.p.llrs),
            writer.addr.eq(delay(m, where, CheckNodes.ADDING, "where")),
            writer.en.eq(delay(m, writing, CheckNodes.ADDING, "writing", reset=True)),
            writer.data.eq(checks.after),
        ]
        self._decide(m, active)
        return m

    def _oldest_word(self, m: Module, loaded: Value, stop: Value) -> Any:
        """What is known of the word that is being decoded, or is next."""
        tag, codes = self._loader.o.p.tag, [self._codes.index(s.ldpc) for s in self.schemes]
        layout = {"fresh": 1, "mcs": len(tag.mcs), "code": range(len(self._codes))}
        word = Signal(data.StructLayout(layout))
        code = lookup(m, tag.mcs, codes, "codes")
        m.d.comb += fill(word, fresh=tag.fresh, mcs=tag.mcs, code=code)
        return word.shape()(
            plain_fifo(m, word.as_value(), loaded, stop, self.slots, "words", now=True)
        )

    def _steps(self, m: Module, running: Value, code: Value) -> tuple[Any, Value]:
        """The code's schedule, round and round from two clocks into `running`; and whether this
        is the first time round."""
        turns = dict.fromkeys(("turn", "first_turn"), range(LANES))
        layout = data.StructLayout({"active": 1, **turns, "step": self._checks.step.shape()})
        words = [_fields(step) for schedule in self._schedules for step in schedule.steps]
        m.submodules.schedules = rom = Rom(words, shape=layout)
        *starts, _ = bounds = [0, *accumulate(len(each.steps) for each in self._schedules)]
        at = Signal(range(len(words)), reset_less=True)
        next_to_last = setting(m, code, [end - 2 for end in bounds[1:]], "next_to_last")
        wraps = register(m, running & (at == next_to_last), "wraps")
        m.d.sync += at.eq(Mux(running & ~wraps, at + 1, lookup(m, code, starts, "starts")))
        m.d.comb += rom.addr.eq(at)
        first = Signal(reset_less=True)
        m.d.sync += first.eq(~running | (first & ~wraps))
        read = layout(register(m, rom.data.as_value(), "read"))
        return read, delay(m, first, FIFO_CLOCKS, "first_read")

    def _follow(self, m: Module, reading: Value, stop: Value) -> tuple[Value, dict[int, Value]]:
        """Whether there is a step at the rotator's end, and at each clock beyond the span from
        just before `_ANSWERED`. A verdict drops those under way."""
        taps = [schedule.span + _ANSWERED - 2 for schedule in self._schedules]
        early = Signal(max(taps))
        late = Signal(_JUDGED - _ANSWERED + 2)
        # Gates, so that it is 0 in Verilog too while no word has given `code` a value.
        tapped = Cat(
            early[tap - 1] & (self._checks.code == at) for at, tap in enumerate(taps)
        ).any()
        m.d.sync += early.eq(Mux(stop, 0, Cat(reading, early)))
        m.d.sync += late.eq(Mux(stop, 0, Cat(tapped, late)))
        return early[_TURNED - 1], dict(enumerate(late, _ANSWERED - 1))

    def _decide(self, m: Module, active: dict[int, Value]) -> None:
        """Decisions wait for the verdict on the layer before theirs, which may end the word."""
        checks, stopping, decisions = self._checks, self._stopping, self._unloader.decisions
        step, ones = checks.answered.shape(), Cat(belief[-1] for belief in checks.after)
        written = step(delay(m, checks.answered.as_value(), CheckNodes.ADDING, "written"))
        judging = step(delay(m, written.as_value(), StoppingRule.LATENCY - 1, "judging"))
        judged = step(register(m, judging.as_value(), "judged"))
        decided = delay(m, ones, StoppingRule.LATENCY, "ones")
        m.d.comb += [
            stopping.ones.eq(ones),
            stopping.flipped.eq(checks.flipped),
            stopping.erased.eq(checks.erased),
            stopping.opens.eq(written.opens),
            stopping.closes.eq(written.closes),
            stopping.counts.eq(active[_JUDGED - 1]),
            stopping.ends_layer.eq(judging.ends_layer),
            decisions.valid.eq(active[_JUDGED]),
            *fill(decisions.p, stripe=judged.stripe, ones=decided, rotation=judged.rotation),
        ]


def _fields(step: Step) -> dict[str, Any]:
    """A step as the ROM holds it."""
    fields = step._asdict()
    stripe = {name: fields.pop(name) for name in ("column", "part")}
    reading = {name: fields.pop(name) for name in ("active", "turn", "first_turn")}
    return {**reading, "step": {**fields, "stripe": stripe}}


def _rotated(m: Module, stripe: Value, turn: Value) -> Value:
    """A clock a stage later, lane l has what lane l + `turn` had. `turn` comes a clock early."""
    width = len(stripe) // LANES
    for stage, bits in enumerate(_ROTATOR):
        turn = register(m, turn, f"turn_{stage}")
        for bit in bits:
            mixed = Signal(len(stripe), name=f"turned_by_{1 << bit}")
            m.d.comb += mixed.eq(Mux(turn[bit], stripe.rotate_right(width << bit), stripe))
            stripe = mixed
        stripe = register(m, stripe, f"turned_{stage}")
    return stripe
