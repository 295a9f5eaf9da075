# amaranth: UnusedElaboratable=no
"""What the equaliser does on each clock: a table of steps, in one frame for each job.

    delay      the training's middle bins, each against the one below       centre
    training   every bin, lowest first                                      rebase, begin
    header     pilots, correct   [pilots]   the chips, word by word         [correct] predict
    smoothing  [for each pass, its bins and a verdict]
    payload    pilots, correct   [pilots]   the subcarriers, lowest first   [correct] predict

The parts in brackets are for coded schemes.
"""

from itertools import accumulate
from typing import Any, NamedTuple

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....model.ofdm import header_code
from ....model.ofdm.fixed_rx import smoothing
from ....model.ofdm.fixed_rx.plan import TRACKING_CLOCKS, Loops, ReceiverPlan
from ....model.ofdm.layout import PILOTS
from ...lib.pipeline import delay, register
from ...lib.rom import Rom

Step = dict[str, int]
# What a step does with its bin.
_READS = "negate neighbour measure train copy smooth credit pilot known chip subcarrier last"
# And with the loops. A `correct` counts its repeats in the place of a bin.
_CONTROLS = "restart centre rebase correct decisions clear predict verdict begin release"


def step_layout(plan: ReceiverPlan) -> data.StructLayout:
    flags = dict.fromkeys(f"{_READS} {_CONTROLS}".split(), 1)
    return data.StructLayout({"bin": signed(plan.fft.bit_length() - 1), **flags})


class Waits(NamedTuple):
    """Clocks from a step until a later one can see what it did."""

    written: int  # to a gain
    decided: int  # to the sums of errors, if it is a payload's subcarrier
    summed: int  # the same for any other


class Schedule(wiring.Component):
    """Plays frames on `o`, `latency` clocks after it chooses each. A clock lies between two.

    A frame that reads a spectrum waits for `present`, which says that the oldest is whole, and
    `training`, which says of what kind it is. `taken` pulses as its last frame starts. A symbol
    also waits for `room`, and a training's second frame for `may_begin`. Beside `o`, `symbol`
    counts a header's, and stays at their number in the payload. `clocks` gives each frame's time.
    """

    latency = 3

    def __init__(self, plan: ReceiverPlan, waits: Waits, *, with_header: bool) -> None:
        self._plan, self._waits, layout = plan, waits, plan.layout
        self._symbols = header_code.symbol_count(layout) * with_header
        bins, abreast = layout.header_bins.tolist(), len(layout.header_bins) // header_code.CHIPS
        chips = [{"bin": n, "chip": 1} for word in range(abreast) for n in bins[word::abreast]]
        subcarriers = [{"bin": n, "subcarrier": 1} for n in layout.data_bins.tolist()]
        subcarriers[-1]["last"] = 1
        loops = [plan.header_steps(0), plan.payload_steps(agile=True)]
        self._frames = {
            "delay": self._delay(),
            "training": self._training(),
            "header": self._symbol(chips, waits.summed, *loops[0]) * with_header,
            "smoothing": self._smoothing() if plan.coded else [],
            "payload": self._symbol(subcarriers, waits.decided, *loops[1]),
        }
        self.clocks = {name: len(steps) + 1 for name, steps in self._frames.items()}
        inputs = {name: In(1) for name in ("present", "training", "room", "may_begin")}
        outputs = {"symbol": Out(range(self._symbols + 1)), "o": Out(step_layout(plan))}
        super().__init__({**inputs, "taken": Out(1), **outputs})

    def elaborate(self, platform: Any) -> Module:
        m, frames = Module(), self._frames
        words = [step for steps in frames.values() for step in steps]
        firsts = dict(zip(frames, accumulate(map(len, frames.values()), initial=0), strict=False))
        m.submodules.table = table = Rom(words, shape=self.o.shape(), style="block")
        busy = Signal()
        left = Signal(range(-1, max(self.clocks.values())), reset_less=True)
        symbol = Signal.like(self.symbol, init=self._symbols)
        played = Signal.like(self.symbol)
        untrained = Signal()
        unsmoothed = Signal()

        def play(name: str) -> None:
            m.d.sync += [table.addr.eq(firsts[name]), left.eq(len(frames[name]) - 2), busy.eq(1)]
            m.d.sync += played.eq(symbol)

        with m.If(busy):
            m.d.sync += [table.addr.eq(table.addr + 1), left.eq(left - 1), busy.eq(~left[-1])]
        with m.Elif(untrained), m.If(self.may_begin):
            play("training")
            m.d.comb += self.taken.eq(1)
            m.d.sync += [untrained.eq(0), symbol.eq(0)]
        with m.Elif(unsmoothed):
            play("smoothing")
            m.d.sync += unsmoothed.eq(0)
        with m.Elif(self.present & self.training):
            play("delay")
            m.d.sync += untrained.eq(1)
        with m.Elif(self.present & self.room):
            m.d.comb += self.taken.eq(1)
            with m.If(symbol == self._symbols):
                play("payload")
            with m.Else():
                play("header")
                m.d.sync += symbol.eq(symbol + 1)
                m.d.sync += unsmoothed.eq(self._plan.coded & (symbol == self._symbols - 1))

        word = register(m, table.data.as_value(), "word")
        m.d.sync += self.o.eq(Mux(delay(m, busy, 2, "reading", reset=True), word, 0))
        m.d.comb += self.symbol.eq(delay(m, played, self.latency, "played"))
        return m

    def _delay(self) -> list[Step]:
        measured = self._plan.delay_bins.tolist()
        reads = [
            self._trained(n) | {"neighbour": 1, "measure": int(n in measured)}
            for n in range(measured[0] - 1, measured[-1] + 1)
        ]
        start = [{"restart": 1, "clear": 1}, {}]
        return [*start, *reads, *_idle(self._waits.summed), {"centre": 1, "clear": 1}]

    def _training(self) -> list[Step]:
        bins = zip(self._plan.swept_bins.tolist(), self._plan.smoothed.tolist(), strict=True)
        reads = [self._trained(n) | {"train": 1, "smooth": int(smooth)} for n, smooth in bins]
        return [*reads, {"rebase": 1}, *_idle(self._waits.written - 2), {"begin": 1, "release": 1}]

    def _trained(self, number: int) -> Step:
        return {"bin": number, "negate": int(self._plan.layout.long_training[number] < 0)}

    def _symbol(self, reads: list[Step], wait: int, pilots: Loops, decisions: Loops) -> list[Step]:
        plan, waits = self._plan, self._waits
        signs = zip(plan.layout.pilot_bins.tolist(), PILOTS, strict=True)
        known = [{"bin": n, "negate": int(sign < 0)} for n, sign in signs]
        steps = [step | {"pilot": 1} for step in known]
        if not plan.prompt:  # the correction is for the next symbol alone
            steps += [*reads, *_idle(waits.summed - len(reads))]
            steps[-1] = steps[-1] | {"correct": 1, "clear": 1}
            return [*steps, {"predict": 1, "release": 1}]
        steps += [*_idle(waits.summed - 1), *_corrections(pilots), {}]
        if not plan.coded:
            assert len(steps) == len(known) + TRACKING_CLOCKS
            return [*steps, *reads[:-1], reads[-1] | {"predict": 1, "release": 1}]
        tail = [
            *_idle(wait - 1),
            *_corrections(decisions, decisions=1),
            {"predict": 1, "release": 1},
        ]
        steps += [step | {"known": 1} for step in known]
        return [*steps, *reads, *tail, *_idle(waits.written - len(tail))]

    def _smoothing(self) -> list[Step]:
        steps: list[Step] = []
        for each in smoothing.passes(self._plan):
            columns = each.bins.tolist(), each.written.tolist(), each.smoothed.tolist()
            assert each.credits <= len(each.bins)
            for place, (n, written, smooth) in enumerate(zip(*columns, strict=True)):
                steps.append(
                    {"bin": n, "copy": written, "smooth": smooth, "credit": place < each.credits}
                )
            steps += [*_idle(self._waits.written), {"verdict": 1}]
        return steps


def _corrections(loops: Loops, **flags: int) -> list[Step]:
    count = max(loops)
    return [{"correct": 1, "bin": n, "clear": n == count - 1, **flags} for n in range(count)]


def _idle(count: int) -> list[Step]:
    return [{} for _ in range(count)]
