# amaranth: UnusedElaboratable=no
"""A burst's SNR, from its header's chips. The model is `fixed_rx.snr`."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.fec.fixed_soft import MAX_SNR, SNR_WIDTH
from ....model.ofdm.fixed_rx import snr
from ....model.ofdm.fixed_rx.plan import MATCHED_FRACTION, MATCHED_WIDTH
from ....model.ofdm.fixed_rx.snr import ACROSS_FRACTION, ACROSS_WIDTH, CHIPS, POWER_WIDTH
from ...dsp.arithmetic import size
from ...dsp.levels import Decibels
from ...lib.pipeline import delay, register

NOISE_WIDTH = (CHIPS << ACROSS_WIDTH).bit_length()
QUARTER_DECIBELS = signed(10)


class SnrEstimator(wiring.Component):
    """After `begin`, takes the matched Q and the gain's power of a header's chips.

    From `latency` clocks after the last, and until the next header's, `snr` is in quarters of a
    decibel and `weight` is 1/N0 in whole ones. `noise` is the sum of the sizes of Q.
    """

    def __init__(self, *, refined: bool) -> None:
        self._offset = snr.snr_offset(refined=refined)
        self._decibels = Decibels((CHIPS << POWER_WIDTH).bit_length())
        self.latency = 2 + 2 + self._decibels.latency + 2
        inputs = {"across": In(signed(MATCHED_WIDTH)), "power": In(MATCHED_WIDTH)}
        outputs = {
            "snr": Out(QUARTER_DECIBELS),
            "weight": Out(SNR_WIDTH),
            "noise": Out(NOISE_WIDTH),
        }
        super().__init__({"begin": In(1), "chip": In(1), **inputs, **outputs})

    def elaborate(self, platform: Any) -> Module:
        m, shift = Module(), MATCHED_FRACTION - ACROSS_FRACTION
        m.submodules.decibels = decibels = self._decibels
        left = Signal(range(-1, CHIPS), init=-1)
        signal = Signal(len(decibels.i), reset_less=True)
        counted = register(m, self.chip & ~left[-1], "counted", reset=True)
        across = register(m, _clipped(size(self.across)[shift:], ACROSS_WIDTH), "across")
        power = register(m, _clipped(self.power[shift:], POWER_WIDTH), "power")
        with m.If(self.chip & ~left[-1]):
            m.d.sync += left.eq(left - 1)
        with m.If(counted):
            m.d.sync += [self.noise.eq(self.noise + across), signal.eq(signal + power)]
        with m.If(self.begin):
            m.d.sync += [left.eq(CHIPS - 1), self.noise.eq(CHIPS // 2), signal.eq(0)]

        # The noise's sum goes through the logarithm first, and the signal's a clock behind it.
        summed = register(m, counted & left[-1], "summed", reset=True)
        m.d.sync += decibels.i.eq(Mux(summed, self.noise, signal))
        high, low = decibels.o, register(m, decibels.o, "low")
        both = delay(m, summed, decibels.latency + 2, "both", reset=True)
        weight = Signal(QUARTER_DECIBELS, reset_less=True)
        with m.If(both):
            m.d.sync += self.snr.eq(high - low + self._offset)
            m.d.sync += weight.eq(high[1:] - low + snr.NOISE_OFFSET)
        m.d.sync += self.weight.eq(Mux(weight[-1], 0, _clipped(weight[2:-1], MAX_SNR.bit_length())))
        return m


def _clipped(value: Value, width: int) -> Value:
    return value[:width] | value[width:].any().replicate(width)
