"""`Burst`: what a receiver, in software or in hardware, has to say about one burst."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..arrays import Complexes
from ..fec.scheme import AnyScheme
from .header import Header

# The hardware numbers these from 1. It has no "cut", and only it has "word" and "overrun".
PROBLEMS = {
    "header": "its header is unreadable",
    "scheme": "its scheme is unknown",
    "crc": "its payload fails the CRC",
    "word": "a word of its payload fails to decode",
    "overrun": "its samples came too fast for the hardware",
    "cut": "the capture ends inside it",
}


class Numerology(NamedTuple):
    """The FFT size and prefix of a burst, and how a capture holds it."""

    fft: int
    cp: int
    oversample: float = 1
    swapped: bool = False  # I and Q
    channel: int | None = None  # from 0, if it is sound

    def __str__(self) -> str:
        words = f"FFT {self.fft}, prefix {self.cp}"
        words += f", oversampled by {self.oversample:g}" * (self.oversample != 1)
        words += f", sound on channel {self.channel + 1}" if self.channel else ""
        return words + ", I and Q swapped" * self.swapped


class Diagnosis(NamedTuple):
    """Why a burst was lost, what showed that, and the way out."""

    cause: str
    finding: str
    cure: str


@dataclass(frozen=True, eq=False)
class Subcarriers:
    """received = gains · sent + noise, as (symbols, n), and the channel estimate on `bins`."""

    received: Complexes
    gains: Complexes
    channel: Complexes
    bins: NDArray[Any]


@dataclass(frozen=True, kw_only=True, repr=False)
class Burst:
    """One received burst. It has every key of the JSON report; what is not known is None."""

    start: int
    """Its first sample, which is negative if the capture began inside its short training."""
    end: int | None = None
    """The sample after the last that was used."""
    problem: str | None = None
    """Why it is lost: "header", "scheme", "cut", "crc", "word" or "overrun"."""
    header: Header | None = None
    data: bytes | None = None
    """Its bytes, if it is `ok`."""
    transfer_crc: int | None = None
    """The CRC-32 of the whole transfer, which its last burst carries."""
    cfo: float | None = None
    """The carrier frequency offset, in subcarrier spacings."""
    snr_db: float | None = None
    """On an active subcarrier."""
    clock_ppm: float | None = None
    """How much faster the sender's sample clock is."""
    level: int | None = None
    """From the hardware: the mean of |I| + |Q| in its preamble, on a scale of 16 bits."""
    scheme: AnyScheme | None = None
    mcs: int | None = None
    """From hardware that is built for a list of schemes: its scheme's place in the list."""
    numerology: Numerology | None = None
    advice: str | None = None
    """The way out of a problem that is the user's to mend."""
    diagnosis: Diagnosis | None = None
    """What the software measured of a lost burst."""
    values: NDArray[Any] | None = field(default=None, compare=False)
    """The equalised symbols behind a raw preamble."""
    subcarriers: Subcarriers | None = field(default=None, compare=False)

    @property
    def ok(self) -> bool:
        """Whether its header's check and its CRC both hold."""
        return self.problem is None

    @property
    def cause(self) -> str | None:
        """Of a loss: "noise", "echoes", "clipping", "slip", "cut", "interference", "distortion"."""
        return None if self.diagnosis is None else self.diagnosis.cause

    @property
    def transfer(self) -> int | None:
        """The identifier of its transfer."""
        return None if self.header is None else self.header.transfer

    @property
    def number(self) -> int | None:
        """Its place in the transfer, from 0."""
        return None if self.header is None else self.header.number

    @property
    def last(self) -> bool | None:
        """Whether it ends the transfer."""
        return None if self.header is None else self.header.last

    @property
    def bytes(self) -> int | None:
        """The length of its data."""
        return None if self.header is None else self.header.length

    def facts(self) -> dict[str, Any]:
        """An entry of `bursts` in the JSON report."""
        return {
            "start": self.start,
            "ok": self.ok,
            "problem": self.problem,
            "cause": self.cause,
            "cfo": _rounded(self.cfo, 4),
            "snr_db": _rounded(self.snr_db, 1),
            "clock_ppm": _rounded(self.clock_ppm, 1),
            **{key: getattr(self, key) for key in ("transfer", "number", "last", "bytes")},
        }

    def __str__(self) -> str:
        words = []
        if (header := self.header) is not None:
            words.append(f"number {header.number}{' (last)' * header.last}")
            words.append(f"transfer {header.transfer}, {header.length:,} bytes")
        if self.snr_db is not None:
            words.append(f"SNR {self.snr_db:.1f} dB")
        if self.cfo is not None:
            words.append(f"offset {_rounded(self.cfo, 3):+.3f} subcarriers")
        verdict = "ok" if self.problem is None else PROBLEMS[self.problem]
        if self.diagnosis is not None and self.problem != "cut":
            verdict += f", as {self.diagnosis.finding}"
        return f"burst at {self.start:,}: {verdict}{'; ' * bool(words)}{', '.join(words)}"

    def __repr__(self) -> str:
        return f"<{self}>"


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits) + 0.0  # which turns -0.0 into 0.0
