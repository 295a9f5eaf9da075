"""The beacon at its pins: a host on its serial port, and a sound card on its one output."""

from fractions import Fraction

import numpy as np

from ..hdl.modem.sound.beacon import Beacon
from ..hdl.modem.sound.intake import XOFF
from ..model.arrays import Complexes, Reals, energy
from ..model.ofdm.layout import Layout
from ..model.ofdm.sound import BASEBAND_RATE, CARRIER, SOUND_RATE
from .link.line import Line
from .ports import CompiledPorts


class BeaconBench:
    """Compiles `beacon`, and records its pin from power-up on."""

    def __init__(self, beacon: Beacon) -> None:
        outputs = {name: getattr(beacon, name) for name in ("tx", "sound", "passed")}
        self._ports = CompiledPorts(beacon, {"rx": beacon.rx}, outputs)
        self._clock_hz, self._line = beacon.clock_hz, Line(self, beacon.clocks_per_bit)
        self._pin = bytearray()
        self.passed, self.replies = True, b""

    def run(self, rx: bytes) -> bytes:
        seen = self._ports.run(rx=np.frombuffer(rx, np.uint8))
        tx, sound = (self._ports.read(seen, pin).astype(np.uint8) for pin in ("tx", "sound"))
        self.passed = bool(self._ports.read(seen[-1:], "passed").all())
        self._pin += sound.tobytes()
        return tx.tobytes()

    def send(self, data: bytes, *, buffered: int) -> None:
        """As a host that looks for XOFF only after every `buffered` bytes."""
        for start in range(0, len(data), buffered):
            while self.replies[-1:] == bytes([XOFF]):
                self.replies += self._line.drive(self._line.idle(4))
            self.replies += self._line.drive(self._line.levels(data[start : start + buffered]))

    def garble(self) -> None:
        """Send a byte whose stop bit is low."""
        self.replies += self._line.drive(bytes(len(self._line.idle(1))) + self._line.idle(1))

    def wait(self, seconds: float) -> None:
        self.replies += self._line.drive(b"\1" * round(seconds * self._clock_hz))

    def listen(self) -> Reals:
        """The pin since the last call, through a low-pass filter, at SOUND_RATE."""
        from scipy.signal import resample_poly

        levels, self._pin = np.frombuffer(self._pin, np.int8) * np.float32(2) - 1, bytearray()
        up, down = Fraction(SOUND_RATE, self._clock_hz).as_integer_ratio()
        heard: Reals = resample_poly(levels, up, down, window=("kaiser", 9.0))
        return heard


def error_db(heard: Complexes, burst: Complexes, layout: Layout) -> float:
    """How far the subcarriers of the model's `burst`, wherever it lies in `heard`, are off.

    Only the delay and the carrier's phase are fitted. The gain must be 1, but for the known droop
    of holding each sample of sound.
    """
    from scipy.signal import correlate

    start = int(np.abs(correlate(heard, burst, "valid")).argmax())
    bins, middle = layout.trained_bins, slice(layout.cp // 2, layout.cp // 2 + layout.fft)
    ours, theirs = (
        np.fft.fft(x[layout.preamble_length :].reshape(-1, layout.symbol_length)[:, middle])[
            :, bins
        ]
        for x in (heard[start : start + len(burst)], burst)
    )
    theirs = theirs * np.sinc((CARRIER + bins * BASEBAND_RATE / layout.fft) / SOUND_RATE)
    phases = np.unwrap(np.angle((ours * theirs.conj()).sum(axis=0)))
    theirs = theirs * np.exp(1j * np.polyval(np.polyfit(bins, phases, 1), bins))
    return float(10 * np.log10(energy(ours - theirs).sum() / energy(theirs).sum()))
