"""Recordings at another scale, and what `demap_file` makes of them."""

from dataclasses import dataclass

import numpy as np

from ofdm_im import Codec, CodedScheme, InputError, Scheme
from ofdm_im.convert import WrongBytes, demap_file
from ofdm_im.model.waveform import Waveform

FAMILIES = [
    *(Scheme(n=n, order=order) for n in (8, 64) for order in (2, 4, 16, 64, 256)),
    Scheme(n=1, order=64),
    Scheme(n=16, k=16, order=16),
    Scheme(k=1, order=16),
    Scheme(n=8, order=8, psk=True),
    Scheme(n=8, order=16, scramble=True),
    Scheme(n=8, points=[1, 3, -1j, -2 + 2j]),
    *(Scheme(n=8, family="dual", order=order) for order in (2, 4, 16)),
    *(Scheme(n=n, family="iq", order=order) for n in (8, 64) for order in (4, 16, 64)),
    *(Scheme(n=n, family="shaped", order=order) for n in (8, 64) for order in (16, 64, 256)),
    *(Scheme(n=8, family="multi", order=order) for order in (2, 4, 16)),
    Scheme(n=4, family="spatial", k=1, order=16),
]
CODED = [
    CodedScheme(fec="1/2", fec_length=648),
    CodedScheme(fec="1/2", fec_length=1296, order=16),
    CodedScheme(fec="5/6", fec_length=648, order=4),
    CodedScheme(fec="5/6", fec_length=648, order=16),
    CodedScheme(fec="3/4", fec_length=648, order=64, family="shaped"),
    CodedScheme(fec="5/6", fec_length=648, order=256, scramble=True),
]
TYPES = {"ci16": ("<i2", 1 << 14, 0), "ci8": ("i1", 64, 0), "cu8": ("u1", 64, 128)}


@dataclass
class Case:
    scheme: Codec
    payload: bytes
    gain: complex = 1
    format: str = "cf32"
    margin: float = np.inf  # half the least distance, in standard deviations of the noise
    pilots: int | None = None  # with a number, the samples are a waveform
    told_length: bool = True

    def __post_init__(self):
        fft = 2 * self.scheme.n + 8
        self.waveform = (
            None if self.pilots is None else Waveform(self.scheme, fft=fft, pilots=self.pilots)
        )

    def stored(self, payload, gain=1, margin=np.inf):
        """The file's content. Integers saturate, as a converter's do."""
        samples = self.scheme.map(np.unpackbits(np.frombuffer(payload, np.uint8)))
        deviation = self.scheme.least_distance / 2 / margin
        if self.waveform:
            samples = self.waveform.modulate(samples)
            deviation *= np.sqrt(self.waveform.fft) / self.waveform.divisor
        noise = np.random.default_rng(list(payload[:8])).normal(size=(*samples.shape, 2)) @ [1, 1j]
        parts = (gain * (samples + deviation * noise)).view(float)
        if self.format == "cf32":
            return parts.astype("<f4")
        kind, one, zero = TYPES[self.format]
        return (np.rint(parts * one).clip(-2 * one, 2 * one - 1) + zero).astype(kind)

    def outcome(self, folder):
        """right, asked, failed or wrong; or twin, if map gives these samples for other bytes."""
        source, target = folder / f"x.{self.format}", folder / "out"
        (content := self.stored(self.payload, self.gain, self.margin)).tofile(source)
        length = len(self.payload) if self.told_length else None
        try:
            demap_file(source, target, self.scheme, waveform=self.waveform, length=length)
        except InputError as error:
            assert "`gain`" in str(error)
            return "asked"
        except WrongBytes:
            return "failed"
        if target.read_bytes().startswith(self.payload):
            return "right"
        demap_file(source, target, self.scheme, waveform=self.waveform, gain=1, partial=True)
        twin = self.stored(target.read_bytes()).ravel()[: content.size]
        same = twin.size == content.size and np.allclose(twin, content.ravel(), 0, 2e-4)
        return "twin" if same else "wrong"
