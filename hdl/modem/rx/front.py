# amaranth: UnusedElaboratable=no
"""From time samples to matched subcarriers.

on each sample   PreambleDetector ─> Acquisition
                        └───────────────┴──> Windows
on each clock       Equaliser <─ Fft <─ Conditioner <─┘
"""

from collections.abc import Sequence
from itertools import count
from typing import Any

from amaranth.hdl import EnableInserter, Module, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.fec.scheme import CodedScheme
from ....model.mcs import MCS_BITS
from ....model.ofdm import header_code
from ....model.ofdm.fixed_rx.plan import INPUT_WIDTH, ReceiverPlan
from ...dsp.arithmetic import complex_sample
from ...dsp.fft import Fft
from .acquisition import ARRIVAL, Acquisition
from .conditioner import Conditioner
from .detector import PreambleDetector
from .equaliser import MATCHED, Equaliser
from .windows import SPECTRA, Windows

# What the front end gives the part that reads packets, and takes from it. From a clock after
# `matched.begin`, `arrival` is that burst's. `overrun` says that the rest of a burst is lost. A
# symbol waits for `room`, and `begin` for `may_begin`. `mcs` is the header's.
FRONT_PORT = wiring.Signature(
    {
        "matched": Out(MATCHED),
        "arrival": Out(ARRIVAL),
        "overrun": Out(1),
        "room": In(1),
        "may_begin": In(1),
        "mcs": In(MCS_BITS),
    }
)
_SPARED = {"ramp": 1, "cfo": 3, "power": 2}  # multipliers, in the order of their cost in logic


class FrontEnd(wiring.Component):
    """Takes `i` beside `moving`, once in `clocks_per_sample` clocks on average, or less often.

    That is at least `pace`, and the more it is, the fewer multipliers are needed. To use no more
    than `multipliers`, up to six are built from logic; the attribute says how many are left.
    A symbol is read once `flush` samples have followed it, and leaves within `latency` clocks more.
    `mark`, `repeating` and `position` are the detector's, and `marked` is the last mark's position.
    `starting` must be high for the first clock after a reset, and `moving` with it.
    """

    def __init__(
        self,
        plan: ReceiverPlan,
        coded: Sequence[CodedScheme],
        *,
        with_header: bool,
        pace: int,
        multipliers: int,
    ) -> None:
        self._plan, self._detector = plan, PreambleDetector(plan)
        shared = max(each for each in Fft.PACES if each <= pace)
        self._conditioner, self._fft = Conditioner(shared), Fft(plan.transform, pace=shared)
        self._windows = Windows(plan, shared, reading=self._conditioner.reading)
        for spared in range(len(_SPARED) + 1):
            in_logic = list(_SPARED)[:spared]
            self._acquisition = Acquisition(plan, in_logic="cfo" in in_logic)
            self._equaliser = Equaliser(
                plan,
                coded,
                with_header=with_header,
                ramp_in_logic="ramp" in in_logic,
                power_in_logic="power" in in_logic,
            )
            parts = self._acquisition, self._conditioner, self._fft, self._equaliser
            self.multipliers = sum(part.multipliers for part in parts)
            if self.multipliers <= multipliers:
                break

        layout, frames, window = plan.layout, self._equaliser.clocks, shared * plan.fft
        symbols = header_code.symbol_count(layout) * with_header
        self.head = layout.preamble_length + symbols * layout.symbol_length
        transforming = (
            self._windows.latency + self._conditioner.latency + self._fft.latency + window
        )
        # The reading waits for the mean delay, and for a smoothing that outlasts the spare banks.
        waiting = 2 * window + transforming + frames["delay"] + self._equaliser.latency
        reading = waiting + symbols * window + max(0, frames["smoothing"] - (SPECTRA - 2) * window)
        learning = frames["delay"] + frames["training"] + frames["smoothing"]
        equalising = learning + symbols * frames["header"]
        self.clocks_per_sample = next(
            clocks
            for clocks in count(pace)
            if max(reading, equalising) <= clocks * self.head
            and max(window, frames["payload"]) <= clocks * layout.symbol_length
        )
        self.lag = self._detector.latency
        self.flush = self.lag + plan.training_backoff + 2
        held = (plan.spacing - plan.training_start) * self.clocks_per_sample
        self.latency = held + waiting + learning + transforming + window + frames["payload"]
        inputs = {"moving": In(1), "starting": In(1), "i": In(complex_sample(INPUT_WIDTH))}
        status = {name: Out(1) for name in ("mark", "repeating", "missed")}
        places = {name: Out(ARRIVAL["start"].shape) for name in ("position", "marked")}
        super().__init__({**inputs, **status, **places, "o": Out(FRONT_PORT)})

    def elaborate(self, platform: Any) -> Module:
        m, o = Module(), self.o
        detector, acquisition, windows = self._detector, self._acquisition, self._windows
        conditioner, fft, equaliser = self._conditioner, self._fft, self._equaliser
        # The clock after a reset runs with the state held, which loads every memory's output.
        for name, part in (("detector", detector), ("acquisition", acquisition)):
            m.submodules[name] = ResetInserter(self.starting)(EnableInserter(self.moving)(part))
        m.submodules.windows, m.submodules.conditioner = windows, conditioner
        m.submodules.fft, m.submodules.equaliser = fft, equaliser

        position = Signal.like(self.position, init=-self.lag % (1 << len(self.position)))
        with m.If(self.moving & ~self.starting):
            m.d.sync += position.eq(position + 1)
        wiring.connect(m, detector.o, acquisition.i)
        wiring.connect(m, windows.o, conditioner.i)
        wiring.connect(m, conditioner.o, fft.i)
        wiring.connect(m, fft.o, equaliser.i)
        m.d.comb += [
            detector.i.eq(self.i),
            acquisition.position.eq(position),
            windows.moving.eq(self.moving),
            windows.position.eq(position),
            windows.sample.eq(detector.o.sample),
            windows.measuring.eq(acquisition.busy),
            windows.measured.eq(acquisition.done),
            windows.found.eq(acquisition.o),
            conditioner.preamble.eq(windows.preamble),
            *(getattr(equaliser, n).eq(getattr(windows, n)) for n in ("opened", "training")),
            *(getattr(windows, n).eq(getattr(equaliser, n)) for n in ("freed", "centred", "shift")),
            *(getattr(equaliser, n).eq(getattr(o, n)) for n in ("room", "may_begin", "mcs")),
            o.matched.eq(equaliser.o),
            o.overrun.eq(windows.overrun),
            self.missed.eq(windows.missed),
            self.mark.eq(detector.o.mark),
            self.repeating.eq(detector.repeating),
            self.position.eq(position),
            self.marked.eq(acquisition.o.arrival.start),
        ]
        with m.If(equaliser.centred):  # the windows are still waiting for this
            m.d.sync += o.arrival.eq(windows.preamble.arrival)
        return m
