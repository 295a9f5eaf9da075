"""`receive --plot`: one burst's constellation, channel and patterns, and every burst's SNR."""

from typing import TYPE_CHECKING

import numpy as np

from ..model.arrays import energy
from ..model.burst.report import Burst
from ..model.im.masks import marked
from ..model.scheme import Scheme

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIZE = (11.0, 7.6)
_POINTS = 20_000  # in the constellation
_SYMBOLS = 100  # in the picture of patterns
_BURSTS = 4096  # good ones, and bad ones; past that, every other is dropped


class ReceptionPlot:
    """Keeps the first good burst, or else the first that was demodulated at all."""

    def __init__(self) -> None:
        self._burst: Burst | None = None
        self._levels: dict[bool, list[tuple[int, float]]] = {True: [], False: []}
        self._counts, self._strides = {True: 0, False: 0}, {True: 1, False: 1}

    def add(self, burst: Burst) -> None:
        ok, shown = burst.ok, burst.subcarriers
        if not self._counts[ok] % self._strides[ok] and burst.snr_db is not None:
            self._levels[ok].append((burst.start, burst.snr_db))
        if len(self._levels[ok]) > _BURSTS:
            self._levels[ok], self._strides[ok] = self._levels[ok][::2], 2 * self._strides[ok]
        self._counts[ok] += 1
        if shown and len(shown.received) and (self._burst is None or ok > self._burst.ok):
            self._burst = burst

    def draw(self, figure: "Figure") -> None:
        (points, channel), (patterns, levels) = figure.subplots(2, 2, width_ratios=(1, 1.3))
        for ok, look in ((True, "C0o"), (False, "C3x")):
            label = f"{self._counts[ok]:,} {'good' if ok else 'bad'}"
            levels.plot(*np.reshape(self._levels[ok], (-1, 2)).T, look, label=label)
        levels.set(title="Bursts", xlabel="first sample", ylabel="SNR, active subcarrier (dB)")
        low, high = levels.get_ylim()
        levels.set_ylim(low - 1, high + 1)
        levels.legend()
        if self._burst is None:
            figure.suptitle("No burst could be demodulated")
            for axes in (points, channel, patterns):
                axes.set_axis_off()
            return
        burst = self._burst
        figure.suptitle(
            f"{burst}\n" + "; ".join(str(x) for x in (burst.scheme, burst.numerology) if x)
        )
        _draw_burst(burst, points, channel, patterns)


def _draw_burst(burst: Burst, points: "Axes", channel: "Axes", patterns: "Axes") -> None:
    shown, scheme = burst.subcarriers, burst.scheme
    assert shown is not None
    count = max(1, _POINTS // shown.received.shape[1])
    received, gains = shown.received[:count], shown.gains[:count]
    values = received * gains.conj() / (energy(gains) + 1e-12)
    if not isinstance(scheme, Scheme):
        sizes, title = np.abs(values), "Size of each value"
        points.plot(values.real.ravel(), values.imag.ravel(), ".", ms=2, rasterized=True)
    else:
        lit, name = marked(scheme, scheme.detect(received, gains).mask), scheme.kind.marked
        other = "idle" if scheme.kind.silent else "other"
        sizes, title = lit.astype(float), f"Patterns: {name} is dark"
        for chosen, label in ((values[lit], name), (values[~lit], other)):
            if len(chosen):
                points.plot(chosen.real, chosen.imag, ".", ms=2, label=label, rasterized=True)
        points.legend(loc="upper right", markerscale=4)
    reach = max(1.5, 1.2 * float(np.quantile(np.abs([values.real, values.imag]), 0.99)))
    points.set(title="Equalised subcarriers", xlabel="I", ylabel="Q", aspect="equal")
    points.set(xlim=(-reach, reach), ylim=(-reach, reach))
    patterns.imshow(sizes[:_SYMBOLS], "Blues", aspect="auto", interpolation="nearest", vmin=0)
    patterns.set(title=title, xlabel="subcarrier", ylabel="symbol")
    patterns.grid(False)

    bins, decibels = shown.bins, 10 * np.log10(energy(shown.channel) + 1e-12)
    channel.plot(bins, decibels, "C0.-")
    channel.set(title="Channel, smoothed", xlabel="bin")
    channel.set_ylim(min(decibels.min(), -2) - 1, max(decibels.max(), 2) + 1)
    channel.set_ylabel("gain against the mean (dB)", color="C0")
    angles = channel.twinx()
    angles.plot(bins, np.angle(shown.channel, deg=True), "C1.")
    angles.set(ylim=(-190, 190), yticks=range(-180, 181, 90))
    angles.set_ylabel("phase (degrees)", color="C1")
    angles.grid(False)
