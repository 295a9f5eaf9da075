"""Why a burst was lost: the first cause that a measurement shows, and its cure."""

from functools import cached_property
from math import ceil

import numpy as np

from ...arrays import Complexes, Reals, energy
from ...burst.report import Diagnosis
from .. import header_code, room
from ..layout import MAX_FFT
from ..sound import BASEBAND_RATE
from .grid import Indices
from .readers import Reader
from .repairs import Repairs
from .tuning import Stretch

ENDED = Diagnosis("cut", "the capture's end cuts it", "record until the sender has finished")
_GAPS = "look for gaps at the sender and the recorder; a smaller `burst_bytes` loses less to each"
_LONGEST = 1 << 16  # samples that are searched for echoes
_SURE = 5.5  # standard deviations


class Lost:
    """One burst, with no `reader` if its header was lost. `following` holds the start of the next
    preamble, if there is one."""

    def __init__(
        self, stretch: Stretch, repairs: Repairs, reader: Reader | None, following: Indices
    ) -> None:
        self.stretch, self.repairs, self.reader, self.following = (
            stretch,
            repairs,
            reader,
            following,
        )
        self.grid, self.lock, self.found = repairs.grid, repairs.lock, repairs.found

    def diagnosis(self) -> Diagnosis:
        tests = self._dropout, self._clipping, self._echoes, self._overlap, self._slip, self._click
        return next(filter(None, (test() for test in tests)), None) or self._noise()

    def _dropout(self) -> Diagnosis | None:
        power, noise = self._levels, self.found.first_noise[0]
        gone = np.flatnonzero(power[:-1] < 0.25 + noise / 3)  # zeros may fill the last
        if noise > 0.5 or not len(gone):
            return None
        if self._slipped is not None and self._slipped < gone[0] - 5:
            return None  # samples were lost before, so it only ends early
        return Diagnosis("cut", f"a gap cuts {len(gone)} of its {len(power)} symbols out", _GAPS)

    def _overlap(self) -> Diagnosis | None:
        if not np.any(self.following < self._span.stop - 2 * self.grid.size):
            return None
        symbol = int(self.grid.symbols_within(self.following - self.lock.start)[0])
        if self._slipped is not None and self._slipped < symbol - 5:
            return None
        return Diagnosis("cut", "another burst cuts into it", _GAPS)

    def _clipping(self) -> Diagnosis | None:
        values = self.stretch.recorded(self._span.start, self._span.stop).astype(float)
        low, high = values.min(), values.max()
        edge = 0.002 * (high - low)
        share = np.mean((values <= low + edge) | (values >= high - edge))
        cure = f"turn the level down, or {self._sturdier}"
        if share > max(0.001, 12 / len(values)) and len(np.unique(values[:4096])) > 16:
            return Diagnosis("clipping", f"clipping flattens {share:.1%} of its samples", cure)
        # A filter behind the clipping rounds it off. The peaks stay lower than OFDM's are, and
        # the errors pull them in, where noise would push them out.
        squares, power = np.square(values - values.mean()), energy(self._signal)
        flat = len(power) > 1000 and all(
            np.mean(each**2) < limit * np.mean(each) ** 2
            for each, limit in ((squares, 2.6), (power, 1.85))
        )
        pulls = (self._errors * self._signal.conj()).real * (power > 2.5 * power.mean())
        pulled = pulls.sum() < -_SURE * np.linalg.norm(pulls)
        return (
            Diagnosis("clipping", "clipping flattens its peaks", cure) if flat or pulled else None
        )

    def _slip(self) -> Diagnosis | None:
        if self._slipped is None:
            return None
        where = f"near symbol {self._slipped} of {len(self._levels)}"
        cure = f"give the recorder a larger buffer, or send with {self._shorter}"
        return Diagnosis("slip", f"a slip lost or repeated samples {where}", cure)

    def _echoes(self) -> Diagnosis | None:
        if not (delay := self._echo_delay()):
            return None
        layout, reach = self.grid.layout, ceil(delay / self.grid.oversample)
        if self.stretch.tuning.channel is None:
            length, prefix = f"{reach} samples", str(layout.cp)
            cp = min(MAX_FFT // 2, 1 << max(3 * reach // 2, layout.cp).bit_length())
            fft = max(layout.fft, min(4 * cp, MAX_FFT // 2))
            cure = f"send with `cp={cp}` `fft={fft}` `n={3 * fft // 4}`"
        else:
            length, prefix = (f"{1e3 * x / BASEBAND_RATE:.3g} ms" for x in (reach, layout.cp))
            cure = "send with transmit `room=True`"
            if layout.cp >= room.CP:
                cure = f"move the microphone nearer, or {cure} `fft={2 * room.FFT}`"
        finding = f"echoes last {length} or more, beyond the prefix of {prefix}"
        return Diagnosis("echoes", finding, cure)

    def _echo_delay(self) -> int:
        """Of the longest echo that matters, by four measurements, or 0."""
        if (echoes := self.repairs.echoes) is not None and echoes.span > self.grid.cp:
            return echoes.span
        size, cp, signal = self.grid.size, int(self.grid.cp), self._signal
        share = self.found.noise[0] / (1 + self.found.noise[0])
        # The signal's past may explain its errors, or else itself. Its prefixes and its training
        # repeat without any echo, so they are left out.
        delays = np.arange(cp + 2, min(len(signal) // 3, 32 * size))
        delays, payload = delays[abs(delays - size) > cp + 1], signal[5 * size :]
        if delay := _memory(self._errors, signal, delays, 0.1) or _memory(
            payload, payload, delays[delays > size], share / 8
        ):
            return delay
        # Reverberation that is too faint for those still rings on after the burst.
        end = self._span.stop + cp
        after = self._power(end, end + 2 * size) / signal.var()
        ringing = self.reader and 0 < 8 * self._quiet < after and share / 8 < after < 2 * share
        return cp + 2 * size if ringing and after < 0.2 else 0

    def _click(self) -> Diagnosis | None:
        errors = self._pilot_errors
        if errors.max() < 12 * self.found.noise[0] + 1e-3:
            return None
        finding = f"a click or another signal struck symbol {errors.argmax()} of {len(errors)}"
        return Diagnosis("interference", finding, f"send with {self._shorter}")

    def _noise(self) -> Diagnosis:
        held = f"holds its SNR at {self.found.snr_db[0]:.1f} dB"
        # Noise is there before a burst too, and in its training.
        silent_before = 0 < self._quiet < self.found.noise[0] / (1 + self.found.noise[0]) / 10
        if silent_before or self.found.first_noise[0] < self._pilot_errors.mean() / 8:
            cure = f"avoid compression, voice filters and movement, or {self._sturdier}"
            return Diagnosis("distortion", f"distortion, not noise, {held}", cure)
        return Diagnosis("noise", f"noise {held}", f"strengthen the signal, or {self._sturdier}")

    @property
    def _shorter(self) -> str:
        coded = self.reader is not None and self.reader.scheme.coded
        return "`fec='1/2'` and " * (not coded) + "a smaller `burst_bytes`"

    @property
    def _sturdier(self) -> str:
        if self.reader is not None and self.reader.scheme.coded:
            return "send with a lower `order` or `fec`"
        return "send with `order=4` `fec='1/2'`"

    @cached_property
    def _span(self) -> slice:
        """The burst's samples, as far as they are known to be its own."""
        start = int(self.lock.start[0])
        stop = min(start + self.grid.length(len(self._levels)), self.stretch.end)
        return slice(max(start, self.stretch.captured.start), stop)

    @cached_property
    def _signal(self) -> Complexes:
        """From the burst's start. With no header to give its length, whatever follows counts."""
        start = int(self.lock.start[0])
        stop = self._span.stop if self.reader else start + 60 * self.grid.size
        samples = self.stretch.samples[start : min(stop, start + _LONGEST, self.stretch.end)]
        return (samples - samples.mean()).astype(np.complex128)

    @cached_property
    def _levels(self) -> Reals:
        """Each symbol's power, over what was sent."""
        power = energy(self.found.received[0]).mean(axis=1)
        if self.reader is not None:
            scheme, first = self.reader.scheme, header_code.symbol_count(self.grid.layout)
            power[first:] *= len(self.grid.bins) / (scheme.n * scheme.subcarrier_energy + 4)
        return power

    @cached_property
    def _pilot_errors(self) -> Reals:
        return self.found.pilot_errors(self.found.gains)[0]

    @cached_property
    def _slipped(self) -> int | None:
        """The symbol at which the pilots step, or are lost while the level holds."""
        if self._levels.max() > 3:
            return None  # something louder struck it
        slips = self.repairs.slips.slips if self.repairs.slips else []
        if steps := [s.symbol for s in slips if abs(s.delay) > 0.04 or abs(s.phase) > 2]:
            return min(steps)
        errors = self._pilot_errors
        for symbol in np.flatnonzero(errors[:-3] > 0.2 + 10 * self.found.first_noise[0])[:1]:
            before, after = errors[max(0, symbol - 5) : symbol], slice(symbol, symbol + 8)
            sudden = symbol and 10 * np.median(before) < np.quantile(errors[after], 0.6)
            if sudden and abs(np.median(self._levels[after]) - 1) < 0.3:
                return int(symbol)
        return None

    @cached_property
    def _errors(self) -> Complexes:
        """In time, beside `_signal`: what the payload's nearest points leave unexplained."""
        grid, found, errors = self.grid, self.found, np.zeros_like(self._signal)
        rows = np.flatnonzero(found.ends[0] <= len(errors))
        rows = rows[header_code.symbol_count(grid.layout) : -1]
        if self.reader is None or not len(rows):
            return errors
        bins, times = grid.layout.data_bins, np.arange(grid.size)
        received, gains = (x[0, rows][:, grid.columns(bins)] for x in (found.received, found.gains))
        spectra = np.zeros((len(rows), grid.size), complex)
        spectra[:, bins] = received - gains * self.reader.guess(received, gains)
        carrier = np.exp(2j * np.pi * self.lock.cfo[0] / grid.size * times)
        errors[found.ends[0, rows, None] - grid.size + times] = np.fft.ifft(spectra) * carrier
        return errors

    @cached_property
    def _quiet(self) -> float:
        """The power just before the burst, over the burst's; 0 if the capture does not show it."""
        stop = self._span.start - self.grid.size // 2
        return self._power(stop - 4 * self.grid.size, stop) / (self._signal.var() + 1e-300)

    def _power(self, start: int, stop: int) -> float:
        start, stop = max(start, self.stretch.captured.start), min(stop, self.stretch.end)
        return (
            float(self.stretch.samples[start:stop].var()) if stop - start >= self.grid.size else 0
        )


def _memory(target: Complexes, signal: Complexes, delays: Indices, least: float) -> int:
    """How far back `signal` explains more than the `least` share of `target`, or 0."""
    if len(delays) < 32 or not target.any():
        return 0
    length = 1 << int(len(signal) + delays[-1]).bit_length()
    ours, theirs, our_power, their_power = np.fft.fft(
        [target, signal, energy(target), energy(signal)], length
    )
    overlap = np.fft.ifft(our_power * their_power.conj()).real
    power = energy(np.fft.ifft(ours * theirs.conj())[delays]) / (
        overlap[delays] + 1e-9 * overlap[0]
    )
    # Chance gives 1 at each delay if the spectra are flat. Otherwise neighbours vary together.
    one, other = (energy(x).reshape(32, -1).mean(axis=1) for x in (ours, theirs))
    both = one * other / (one.mean() * other.mean())
    spread = np.mean(both**2) / both.mean() ** 2
    excess, least = power / both.mean() - 1, least * np.count_nonzero(target) / both.mean()
    if excess.max() > max(20, least / 2):
        return int(delays[np.flatnonzero(excess > max(20, excess.max() / 10))[-1]])
    totals = excess.cumsum()
    sure = totals / np.sqrt(spread * (np.arange(len(delays)) + 20))
    return int(delays[sure.argmax()]) if sure.max() > _SURE and totals.max() > least else 0
