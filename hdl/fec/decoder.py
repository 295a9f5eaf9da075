# amaranth: UnusedElaboratable=no
"""A layered min-sum decoder for the LDPC codes, which `model.fec.fixed_decoder` defines.

i ─> Loader ─> beliefs ─> turn ─> Checks ─┬─> Judge ─> Unloader ─> o
                  ^───────────────────────┘
"""

from math import ceil
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...errors import InputError
from ...model.fec.codes import COLUMNS
from ...model.fec.decoder import ITERATIONS
from ...model.fec.fixed_decoder import LayerBudget
from ...model.fec.schedule import LANES, TURNAROUND, WRITE_BACK, Step, schedule_for
from ...model.fec.scheme import CodedScheme
from ..lib.counters import above_zero
from ..lib.pipeline import delay, register
from ..lib.queues import plain_fifo, ram_delay
from ..lib.rom import Rom
from ..lib.streams import fill
from .decoder_checks import Checks, belief_layout
from .decoder_judge import Judge
from .decoder_loader import LIKELIHOOD_BEAT, Loader
from .decoder_unloader import SLOTS, Unloader

_RESTART = 4  # clocks from one word's verdict to the next one's first read
_READING = 4  # from a step's read until its stripe is turned


class Decoder(wiring.Component):
    """A word's likelihoods in, one a clock; its data bits out, one a clock.

    `i` has `llr`, 3.5 ln(P0/P1) in six bits, in the order in which `scheme` sends a word's bits.
    `last` ends a packet, and drops a word that it cuts short. `o` has `bit`, `last` on a word's
    last, and on every beat `failed` and the `layers` that the word took. Unless it `failed`, all
    of the word's checks hold.

    A word takes at most `iterations`. With a lower `pace`, that is so for a packet's first word;
    each other has `pace` and what the one before left unused. Results never depend on timing.

    Whatever the values, n words of a packet are decoded within n * `clocks_per_word` +
    `spare_clocks`. Words load and leave meanwhile, and four can wait on either side. `latency`
    bounds the clocks from a word's last beat in to its first beat out, if no other is in the way.
    No input reaches an output without passing a register. A reset of one clock discards everything.
    """

    def __init__(
        self, scheme: CodedScheme, *, iterations: int = ITERATIONS, pace: float | None = None
    ) -> None:
        if not isinstance(scheme, CodedScheme):
            raise InputError("the decoder needs a CodedScheme; give `fec` as 1/2, 2/3, 3/4 or 5/6")
        self.scheme, code = scheme, scheme.ldpc
        self.ration = ration = LayerBudget.of(code, iterations, pace)
        self._plan = plan = schedule_for(code)
        self._beliefs, layers = belief_layout(code), len(code.shifts)
        self._loader = Loader(scheme)
        self._checks = Checks(self._beliefs, plan)
        self._judge = Judge(self._beliefs, layers, ration)
        self._unloader = Unloader(code, self._judge.verdict.p.shape())
        self._answered = _READING + self._checks.answering
        self._judged = self._answered + Checks.ADDING + Judge.LATENCY
        assert self._judged + _RESTART - 1 == plan.span + TURNAROUND
        assert self._answered + Checks.ADDING + 1 == plan.span + WRITE_BACK

        self.clocks_per_iteration = len(plan.steps)
        self.clocks_per_word = plan.clocks_per_word(ration.pace)
        self.spare_clocks = ceil((ration.most - ration.pace) * plan.clocks_per_layer)
        ends = self._loader.latency + LANES + self._unloader.latency
        self.latency = plan.clocks(ration.most) + ends
        super().__init__(
            {
                "i": In(stream.Signature(LIKELIHOOD_BEAT)),
                "o": Out(stream.Signature(self._unloader.o.p.shape())),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.loader = loader = self._loader
        m.submodules.checks = checks = self._checks
        m.submodules.judge = judge = self._judge
        m.submodules.unloader = unloader = self._unloader
        wiring.connect(m, wiring.flipped(self.i), loader.i)
        wiring.connect(m, judge.verdict, unloader.verdict)
        wiring.connect(m, unloader.o, wiring.flipped(self.o))
        stop, tag = judge.verdict.valid, loader.o.p.tag

        load = Signal()
        loaded = Signal()
        start = Signal()
        running = Signal()
        loading = Signal(range(SLOTS))
        slot = Signal(range(SLOTS))
        room = above_zero(m, SLOTS, SLOTS, stop, loaded, "free_slots")
        waiting = above_zero(m, 0, SLOTS, loaded, start, "full_slots")
        way_out = above_zero(m, SLOTS, SLOTS, unloader.freed, start, "free_outputs")
        fresh = plain_fifo(m, tag.fresh, loaded, start, SLOTS, "fresh", now=True)
        m.d.comb += loaded.eq(load & tag.completes), start.eq(~running & waiting & way_out)
        m.d.comb += judge.start.eq(start), judge.fresh.eq(fresh)
        m.d.sync += running.eq(start | (running & ~stop))
        m.d.sync += loading.eq(loading + loaded), slot.eq(slot + stop)

        # Bit n says that there is a step n clocks after its read. A verdict drops those under way.
        step, first = self._steps(m, running)
        fetching = register(m, running & ~stop, "fetching", reset=True)
        live = register(m, fetching & ~stop, "live", reset=True)
        later = Signal(self._judged)
        active = Cat(live & step.active, later)
        m.d.sync += later.eq(Mux(stop, 0, active))

        depth = SLOTS << len(step.stripe)
        m.submodules.beliefs = ram = Memory(shape=self._beliefs.size, depth=depth, init=[])
        writer, reader = ram.write_port(), ram.read_port()
        turn = register(m, Mux(first, step.first_turn, step.turn), "turn")
        m.d.comb += [
            reader.addr.eq(Cat(step.stripe, slot)),
            checks.before.eq(_turned(m, register(m, reader.data, "stored"), turn)),
            checks.active.eq(active[_READING]),
            checks.opens.eq(delay(m, step.opens, _READING, "opens")),
            checks.first.eq(delay(m, first, _READING - 1, "first")),
        ]

        # A stripe is loaded in the place of an idle step, so decoding never waits for it.
        answered = step.shape()(ram_delay(m, step.as_value(), self._answered, "answered"))
        where = Mux(load, Cat(tag.stripe, loading), Cat(answered.stripe, slot))
        writing = load | active[self._answered]
        m.d.sync += load.eq(loader.o.valid & room & ~load & ~active[self._answered - 1])
        m.d.comb += [
            loader.o.ready.eq(load),
            checks.load.eq(load),
            checks.likelihoods.eq(loader.o.p.likelihoods),
            writer.addr.eq(delay(m, where, Checks.ADDING, "where")),
            writer.en.eq(delay(m, writing, Checks.ADDING, "writing", reset=True)),
            writer.data.eq(checks.after),
        ]
        written = delay(m, answered.as_value(), Checks.ADDING, "written")
        self._decide(m, written, step.shape(), active)
        return m

    def _decide(self, m: Module, step: Value, layout: Any, active: Value) -> None:
        """Decisions wait for the verdict on the layer before theirs, which may end the word."""
        checks, judge, unloader, written = self._checks, self._judge, self._unloader, layout(step)
        judging = layout(delay(m, step, Judge.LATENCY - 1, "judging"))
        judged = layout(register(m, judging.as_value(), "judged"))
        ones = delay(m, Cat(belief[-1] for belief in checks.after), Judge.LATENCY, "ones")
        m.d.comb += [
            judge.beliefs.eq(checks.after),
            judge.was_one.eq(checks.was_one),
            judge.opens.eq(written.opens),
            judge.closes.eq(written.closes),
            judge.counts.eq(active[-2]),
            judge.ends_layer.eq(judging.ends_layer),
            unloader.decisions.valid.eq(active[-1]),
            *fill(unloader.decisions.p, stripe=judged.stripe, ones=ones, rotation=judged.rotation),
        ]

    def _steps(self, m: Module, running: Value) -> tuple[Any, Value]:
        """The plan, round and round from two clocks into `running`; and the first time round."""
        steps, stripes = self._plan.steps, COLUMNS * self.scheme.ldpc.z // LANES
        turns = dict.fromkeys(("rotation", "turn", "first_turn"), range(LANES))
        layout = data.StructLayout(
            {**dict.fromkeys(Step._fields, 1), "stripe": range(stripes), **turns}
        )
        m.submodules.plan = rom = Rom([step._asdict() for step in steps], shape=layout)
        clock = Signal(range(len(steps)), reset_less=True)
        first = Signal(reset_less=True)
        wraps = register(m, running & (clock == len(steps) - 2), "wraps")
        m.d.sync += clock.eq(Mux(running & ~wraps, clock + 1, 0))
        m.d.sync += first.eq(~running | (first & ~wraps))
        m.d.comb += rom.addr.eq(clock)
        return layout(register(m, rom.data.as_value(), "step")), delay(m, first, 2, "first_step")


def _turned(m: Module, stripe: Value, turn: Value) -> Value:
    """Two clocks later, lane l has what lane l + `turn` had. `turn` comes a clock early."""
    width = len(stripe) // LANES
    for stage, bits in enumerate((range(3), range(3, len(turn)))):
        turn = register(m, turn, f"turn_{stage}")
        for bit in bits:
            mixed = Signal(len(stripe), name=f"turned_by_{1 << bit}")
            m.d.comb += mixed.eq(Mux(turn[bit], stripe.rotate_right(width << bit), stripe))
            stripe = mixed
        stripe = register(m, stripe, f"turned_{stage}")
    return stripe
