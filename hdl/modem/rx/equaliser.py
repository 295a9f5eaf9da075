# amaranth: UnusedElaboratable=no
"""From spectra to matched subcarriers. `model.ofdm.fixed_rx.equaliser` gives the arithmetic."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ....model.ofdm.fixed_rx.equaliser import MATCHED_SHIFT, REFINING_SHIFT
from ....model.ofdm.fixed_rx.plan import BIN_WIDTH, MATCHED_WIDTH, ReceiverPlan
from ...dsp import parts
from ...dsp.arithmetic import complex_sample, inverted, saturate
from ...dsp.fft import indexed_sample
from ...dsp.parts import Pair, held, later
from ...lib.pipeline import delay, register
from .schedule import Schedule
from .tracker import MATCHED_CLOCKS, Tracker

_BANK_BITS = 2  # with a short prefix, a spectrum is still being read when the next but one begins
_TURNED = Tracker.latency + 1 + parts.PRODUCT_CLOCKS  # clocks from a step to its turned bin
_SMOOTHING = 8
_REFINING = parts.PRODUCT_CLOCKS + 2

# `begin` comes once between a burst's training and its first symbol. `last` ends a symbol.
MATCHED = data.StructLayout(
    {
        "matched": complex_sample(MATCHED_WIDTH),
        "power": MATCHED_WIDTH,
        **dict.fromkeys(("begin", "chip", "subcarrier", "last"), 1),
    }
)


class Equaliser(wiring.Component):
    """Stores each spectrum, and reads it back in the order of `Schedule`.

    `training` or `symbol` is high beside a spectrum's last bin, and `o.begin` follows `training`
    by `latency` clocks. Of nine multipliers, `ramp_in_logic` spares 1 and `power_in_logic` 2.
    """

    def __init__(
        self,
        plan: ReceiverPlan,
        *,
        with_header: bool,
        ramp_in_logic: bool = False,
        power_in_logic: bool = False,
    ) -> None:
        self._plan, self._power_in_logic = plan, power_in_logic
        self._schedule = Schedule(plan, with_header=with_header)
        self._tracker = Tracker(plan, in_logic=ramp_in_logic)
        self.latency = Schedule.latency + self._schedule.steps - 1 + MATCHED_CLOCKS
        bins = indexed_sample(plan.transform.out_width, plan.fft)
        super().__init__(
            {
                "i": In(stream.Signature(bins, always_ready=True)),
                "training": In(1),
                "symbol": In(1),
                "o": Out(MATCHED),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, o = Module(), self.o
        m.submodules.schedule = schedule = self._schedule
        m.submodules.tracker = tracker = self._tracker
        step = schedule.o
        m.d.comb += [schedule.training.eq(self.training), schedule.symbol.eq(self.symbol)]
        m.d.comb += [tracker.step.eq(step), tracker.restart.eq(later(m, self.training, "restart"))]

        turned = parts.turn_back(m, self._stored(m, step.bin), tracker.angle, "turned")
        gain = Signal(complex_sample(BIN_WIDTH + 1))
        matched = parts.times_conjugate(m, turned, gain, MATCHED_SHIFT, MATCHED_WIDTH, "matched")
        m.d.comb += gain.eq(self._gains(m, step, turned, gain))
        squares = []
        for axis in "iq":
            part = register(m, gain[axis], f"gain_{axis}")
            square = parts.multiply(part, part, in_logic=self._power_in_logic)
            squares.append(register(m, square[MATCHED_SHIFT:-1], f"square_{axis}"))
        power = (Cat(1, squares[0]) + Cat(1, squares[1]))[1:]
        m.d.comb += [o.matched.i.eq(matched.i), o.matched.q.eq(matched.q)]
        m.d.comb += [o.power.eq(register(m, power, "power")), tracker.across.eq(matched.q)]
        for flag in ("begin", "chip", "subcarrier", "last"):
            m.d.comb += o[flag].eq(later(m, step[flag], flag, MATCHED_CLOCKS))
        return m

    def _stored(self, m: Module, number: Value) -> Any:
        """The bin of that number in the newest whole spectrum, three clocks later."""
        plan, i = self._plan, self.i
        word = Signal(complex_sample(BIN_WIDTH), reset_less=True)
        for axis in "iq":
            m.d.sync += word[axis].eq(saturate(i.p[axis].shift_right(plan.bin_shift), BIN_WIDTH))
        bank = Signal(_BANK_BITS)
        with m.If(i.valid & i.p.last):
            m.d.sync += bank.eq(bank + 1)
        newest = held(m, bank, self.training | self.symbol, "newest")
        read_at = Cat(number, delay(m, newest, Schedule.latency - 1, "read_bank"))
        write_at = register(m, Cat(i.p.index, bank), "write_at")
        return _ram(m, word, write_at, later(m, i.valid, "storing"), read_at, "spectra")

    def _gains(self, m: Module, step: Any, turned: Pair, gain: Any) -> Any:
        """Learn the smoothed gains from the training. Gives a step's gain beside its turned bin."""
        smoothed = Signal(complex_sample(BIN_WIDTH + 1), reset_less=True)
        smooth = later(m, step.smooth, "smooth", _TURNED + _SMOOTHING - 2)
        for axis, value in zip("iq", turned, strict=True):
            change = value
            for order in range(4):
                before = register(m, change, f"before{order}_{axis}")
                change = register(m, change - before, f"change{order}_{axis}")
            rough = Mux(smooth, change[4:], 0).as_signed()
            centre = delay(m, value, _SMOOTHING - 1, f"centre_{axis}")
            m.d.sync += smoothed[axis].eq(centre - register(m, rough, f"rough_{axis}"))
        read_at = delay(m, step.bin.as_unsigned(), _TURNED - 3, "gain_bin")
        write_at = delay(m, read_at, _SMOOTHING + 3, "trained_bin")
        training = later(m, step.train, "train", _TURNED + _SMOOTHING)
        if not self._plan.coded:
            return _ram(m, smoothed, write_at, training, read_at, "gains")

        # The smoothing's register is idle during the header, so refined gains pass through it.
        refined = self._refined(m, turned, gain).as_value()
        refined = delay(m, refined, _SMOOTHING - 1 - _REFINING, "refined")
        chip = later(m, self.o.chip, "refining", _SMOOTHING - 1 - parts.PRODUCT_CLOCKS)
        with m.If(chip):
            m.d.sync += smoothed.eq(refined)
        return _ram(m, smoothed, write_at, training | later(m, chip, "learnt"), read_at, "gains")

    def _refined(self, m: Module, turned: Pair, gain: Any) -> Any:
        """The gain, moved towards a chip with its sign taken off, `_REFINING` clocks later."""
        refined = Signal(gain.shape(), reset_less=True)
        for axis, value in zip("iq", turned, strict=True):
            chip = delay(m, value, parts.PRODUCT_CLOCKS, f"chip_{axis}")
            old = delay(m, gain[axis], parts.PRODUCT_CLOCKS, f"old_{axis}")
            error = inverted(chip, self.o.matched.i[-1]) - old
            change = register(m, error.shift_right(REFINING_SHIFT), f"change_{axis}")
            m.d.sync += refined[axis].eq(register(m, old, f"older_{axis}") + change)
        return refined


def _ram(m: Module, word: Any, write_at: Value, write: Value, read_at: Value, name: str) -> Any:
    """A block RAM with a register on its read address, and one on its output."""
    m.submodules[name] = ram = Memory(
        shape=word.shape().size, depth=1 << len(write_at), init=[], attrs={"ram_style": "block"}
    )
    writer, reader = ram.write_port(), ram.read_port()
    m.d.comb += [writer.addr.eq(write_at), writer.data.eq(word), writer.en.eq(write)]
    m.d.comb += reader.addr.eq(register(m, read_at, f"{name}_read_at"))
    return data.View(word.shape(), register(m, reader.data, f"{name}_word"))
