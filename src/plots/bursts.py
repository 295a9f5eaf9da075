"""`transmit --plot`: the spectrum and the distribution of peaks, beside classic OFDM's."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..model.arrays import Complexes, Reals, energy
from ..model.burst import payload
from ..model.fec.scheme import AnyScheme, CodedScheme
from ..model.ofdm import sound
from ..model.ofdm.layout import Layout, pilot_values
from ..model.ofdm.transmission import Transmission
from ..model.rates import classic_of
from ..model.scheme import Scheme

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIZE = (11.0, 4.4)
_SAMPLES = 1 << 19  # of the start of the signal, which is all that is drawn
_PEAK_OVERSAMPLE = 4  # finds the peaks between the samples, which the amplifier sees


@dataclass(frozen=True)
class Curve:
    label: str
    samples: Complexes
    values: Complexes  # (symbols, n)


def symbols_drawn(layout: Layout) -> int:
    return _SAMPLES // layout.symbol_length


def payload_curves(
    transmission: Transmission, scheme: AnyScheme, data: bytes, burst_bytes: int
) -> list[Curve]:
    """The payload's start in this scheme, and in classic OFDM with the same constellation."""
    classic = classic_of(
        Scheme(n=scheme.n, order=scheme.order) if isinstance(scheme, CodedScheme) else scheme
    )
    classic = replace(classic, scramble=True)
    labels = {scheme: str(scheme), classic: f"classic OFDM: {classic}"}
    curves = []
    for each, label in labels.items():
        bits = symbols_drawn(transmission.layout) * each.n * each.bits_per_subcarrier
        part = data[: max(1, int(bits) // 8)]
        cuts = (
            part[start : start + burst_bytes] for start in range(0, len(part) or 1, burst_bytes)
        )
        rows = (payload.scrambled_bits(each, [payload.framed(cut)]) for cut in cuts)
        values = np.concatenate([payload.values(each, row)[0] for row in rows])
        samples = _start(transmission.of_bytes(each, [part], burst_bytes, 0), transmission)
        curves.append(Curve(label.removesuffix(", scrambled"), samples, values))
    return curves


def raw_curves(transmission: Transmission, values: Complexes) -> list[Curve]:
    """The user's values, and as many random symbols of classic QPSK."""
    classic = 1j ** (np.random.default_rng(0).integers(4, size=values.shape) + 0.5)
    return [
        Curve(label, _start(transmission.of_values([each]), transmission), each)
        for label, each in (("your values", values), ("classic OFDM: random QPSK", classic))
    ]


def draw(
    figure: "Figure",
    transmission: Transmission,
    curves: list[Curve],
    *,
    as_sound: bool,
    sample_rate: float | None,
) -> None:
    from scipy.signal import welch

    layout = transmission.layout
    left, right = figure.subplots(1, 2)
    factor = sound.STEPS if as_sound else transmission.oversample
    if as_sound:
        rate, unit = sound.SOUND_RATE / 1e3, "kHz"
    elif sample_rate is not None:
        rate, unit = (sample_rate / 1e6, "MHz") if sample_rate >= 1e6 else (sample_rate, "Hz")
    else:
        rate, unit = layout.fft * factor, "subcarrier spacings"
    top = 0.0
    for place, curve in enumerate(curves):
        look = {"label": curve.label, "zorder": 3 - place, "linewidth": 1.2}
        signal = np.concatenate([*sound.to_sound([curve.samples])]) if as_sound else curve.samples
        segment = min(4 * layout.fft * factor, len(signal) // 4)
        frequency, density = welch(
            signal, rate, "blackmanharris", segment, detrend=False, return_onesided=as_sound
        )
        top, order = top or float(density.max()), np.argsort(frequency)
        left.plot(frequency[order], 10 * np.log10(density[order] / top + 1e-12), **look)
        ratios = np.sort(_peak_ratios(layout, curve.values))
        right.semilogy(ratios, 1 - np.arange(len(ratios)) / len(ratios), ".-", ms=2, **look)
    left.set(title="Spectrum", xlabel=f"frequency ({unit})", ylabel="power density (dB)")
    left.set_ylim(max(left.get_ylim()[0], -100), None)
    right.set(
        title=f"Peaks of {len(curves[0].values):,} symbols, {_PEAK_OVERSAMPLE} times oversampled",
        xlabel="a symbol's peak over the mean power (dB)",
        ylabel="share of symbols that reach it",
    )
    right.legend(loc="lower left")


def _start(pieces: Iterable[Complexes], transmission: Transmission) -> Complexes:
    taken, count = [], 0
    for piece in pieces:
        taken.append(piece)
        if (count := count + len(piece)) >= max(_SAMPLES, 16 * transmission.layout.fft):
            break
    return np.concatenate(taken)


def _peak_ratios(layout: Layout, values: Complexes) -> Reals:
    values = values[: symbols_drawn(layout)]
    spectrum = np.zeros((len(values), _PEAK_OVERSAMPLE * layout.fft), np.complex64)
    spectrum[:, layout.data_bins] = values
    spectrum[:, layout.pilot_bins] = pilot_values(0, len(values))
    power = energy(np.fft.ifft(spectrum))
    return 10 * np.log10(power.max(axis=1) / power.mean())
