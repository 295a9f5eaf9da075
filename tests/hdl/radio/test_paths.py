"""To the DAC and from the ADC: bit for bit, and against 802.11a's mask."""

import numpy as np
import pytest
from scipy.signal import welch

from ofdm_im import Scheme
from ofdm_im.hdl.radio.paths import DownConverter, UpConverter
from ofdm_im.model.ofdm.fixed_tx import FixedModulator
from ofdm_im.model.ofdm.layout import Layout
from ofdm_im.model.radio.converters import Converters
from support import refused
from support.radios import axes, clocked

KINDS = [Converters(16), Converters(12, 2), Converters(14, 4), Converters(8, 4, real=True)]


def burst_of(converters, layout, symbols):
    scheme, width = Scheme(n=48, k=48, order=64), converters.inner_width
    bits = np.random.default_rng(1).integers(0, 2, symbols * scheme.bits_per_symbol)
    values = scheme.map_fixed(bits, width)
    return values @ [1, 1j], FixedModulator(layout, width).raw_burst(values)


def emitted(converters, layout, burst, level=128):
    part, times, spill = UpConverter(converters, layout), converters.oversample, converters.spill
    padded = np.pad(burst, ((spill, spill + 2 + part.latency // times), (0, 0)))
    count = np.arange(len(padded)) + 1 - spill
    ends = np.r_[160, np.arange(320, len(burst) + 1, layout.symbol_length)]
    inputs = [
        *axes(part.i, padded),
        (part.first, count == 1),
        (part.field_end, np.isin(count, ends)),
    ]
    inputs = [
        (port, column.repeat(times)) for port, column in [*inputs, (part.level, 0 * count + level)]
    ]
    return clocked(part, inputs, [part.o.i, part.o.q])[part.latency :]


@pytest.mark.parametrize(("converters", "cp"), [*zip(KINDS, (8, 16, 20, 16), strict=True)], ids=str)
def test_up(converters, cp):
    layout = Layout(cp=cp)
    _, burst = burst_of(converters, layout, 1)
    burst[330:350] *= 2  # so that the level and the filters saturate
    wanted = converters.to_dac(burst, layout, 255)
    np.testing.assert_array_equal(emitted(converters, layout, burst, 255), wanted)


@pytest.mark.parametrize("converters", KINDS, ids=str)
def test_down(converters):
    limit, part = 2 ** (converters.width - 1), DownConverter(converters)
    x = np.pad(np.random.default_rng(2).integers(-limit, limit, (300, 2)), ((40, 120), (0, 0)))
    x[50:54] = -limit
    seen = clocked(part, axes(part.i, x), [part.o.i, part.o.q, part.giving])[part.latency :]
    given = seen[seen[:, 2] == 1, :2]
    np.testing.assert_array_equal(given, converters.from_adc(x)[: len(given)])
    assert len(given) * converters.oversample == len(seen)


def mask_margin_db(signal):
    """Below the mask of 802.11a, in 156 kHz at 40 MS/s, relative to the mean of the passband."""
    mhz, power = welch(signal, 40, nperseg=256, return_onesided=False, detrend=False)
    db = 10 * np.log10(power / power[abs(mhz) < 8].mean())
    return (np.interp(abs(mhz), [9, 11, 20], [0, -20, -28]) - db)[abs(mhz) >= 9].min()


@pytest.mark.slow
def test_the_spectrum_meets_the_mask_with_a_low_evm():
    converters, layout = Converters(12, 2), Layout()
    values, burst = burst_of(converters, layout, 40)
    signal = emitted(converters, layout, burst) @ [1, 1j]
    # An ideal receiver at the DAC's rate, with its window mid-prefix and one gain for all.
    symbols = signal[2 * (converters.spill + 320) :][: 40 * 160].reshape(40, 160)[:, 18:146]
    bins = (np.asarray(layout.data_bins) + 32) % 64 - 32
    heard = np.fft.fft(np.roll(symbols, -14, axis=1))[:, bins]
    error = heard / (np.vdot(values, heard) / np.vdot(values, values)) - values
    evm_db = 20 * np.log10(np.linalg.norm(error) / np.linalg.norm(values))
    print(f"EVM {evm_db:.1f} dB, {mask_margin_db(signal):.1f} dB below the mask")
    assert evm_db < -38 and mask_margin_db(signal) > 3
    assert mask_margin_db((burst @ [1, 1j]).repeat(2)) < 0


def test_converters_that_cannot_be_are_refused():
    for fields, words in (
        ({"oversample": 3}, "1, 2 or 4"),
        ({"real": True}, "--oversample 4"),
        ({"width": 7}, "8 to 16"),
    ):
        with refused(words):
            Converters(**fields)
