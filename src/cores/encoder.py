# amaranth: UnusedElaboratable=no
"""The LDPC encoder alone: a word's data bits to the whole word."""

from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np

from ..errors import InputError
from ..hdl import Encoder
from ..model.bits import Bits, Masks
from ..model.fec.scheme import CodedScheme
from ..output import whole_file
from ..sim.stimulus import Words, pack, unpack
from ..sim.waveform.panel import Panel
from .core import Core
from .flags import LANES
from .payloads import noise
from .trial import Report, Trial
from .views.encoder import view_encoder

MAX_SIMULATED_BYTES = 1 << 22
_MOST_DIRECTED = 2  # whole words, which at one lane fill a self-test's ROM of 4,096


class EncoderCore(Core):
    """A symbol is one word."""

    name = "encoder"
    flags = (LANES,)
    coded = "required"
    meanings = {  # noqa: RUF012
        "i.bits": "data bits, the first in the most significant place",
        "i.last": "ends a word early; may be tied to 0",
        "o.bits": "the word's bits, the first in the most significant place",
        "o.last": "a word's last beat",
    }

    def __init__(self, scheme: CodedScheme, *, lanes: int = 1) -> None:
        super().__init__(scheme)
        if scheme.shaped or scheme.scramble:
            raise InputError(
                "the encoder only adds parity; leave out --family and --scramble, or use "
                "--core transmitter"
            )
        self.specimen = Encoder(scheme, lanes=lanes)
        self.code, self.lanes = scheme.ldpc, self.specimen.lanes

    def __str__(self) -> str:
        lanes = f"{self.lanes} lane{'s' * (self.lanes > 1)}"
        return f"LDPC {self.code.rate} of {self.code.length}, {lanes}, {self.name}"

    @property
    def bits_per_symbol(self) -> int:
        return self.code.data_bits

    @property
    def clocks_per_symbol(self) -> float:
        return self.specimen.clocks_per_word

    def ways_to_shrink(self, *, out_of_ram: bool) -> list[str]:
        return ["fewer --lanes"] * (self.lanes > 1) + ["a shorter --fec-length"]

    def create(self) -> Encoder:
        return Encoder(self.scheme, lanes=self.lanes)

    def compute(self, beats: Words) -> Iterator[Words]:
        per_word, at = self.code.data_bits // self.lanes, np.arange(len(beats))
        flagged = unpack(beats, self.lanes, 1) == 1
        place = (at - np.maximum.accumulate(np.where(np.roll(flagged, 1), at, 0))) % per_word
        ends = flagged | (place == per_word - 1)
        rows = np.zeros((ends.sum() + 1, per_word, self.lanes), np.uint8)
        rows[np.cumsum(ends) - ends, place] = self.bits_of(beats)
        words = self.code.encode(rows[:-1].reshape(-1, self.code.data_bits))
        last = np.arange(1, words.size // self.lanes + 1) % self.specimen.clocks_per_word == 0
        yield self.beats_of(words, last)
        if len(beats) and not ends[-1]:  # data passes through before its word is whole
            yield self.beats_of(rows[-1, : place[-1] + 1])

    def directed(self) -> Words:
        """A word that ends by itself, one that is flagged, and one that ends after a beat."""
        size = _MOST_DIRECTED * self.code.data_bits
        bits = np.unpackbits(np.frombuffer(noise(size // 8 + 1), np.uint8), count=size)
        bits = np.r_[bits, np.ones(self.lanes, np.uint8)]
        return self.beats_of(bits, np.arange(len(bits) // self.lanes)[::-1] < 2)

    def stimulus(self, payload: bytes) -> Words:
        return self._packet(np.unpackbits(np.frombuffer(payload, np.uint8)))

    def beats_of(self, bits: Bits, last: Masks | bool = False) -> Words:
        rows = bits.reshape(-1, self.lanes)
        return pack([(column, 1) for column in (*rows.T[::-1], np.broadcast_to(last, len(rows)))])

    def bits_of(self, beats: Words) -> Bits:
        """(beats, lanes), the first bit first."""
        columns = [unpack(beats, lane, 1).astype(np.uint8) for lane in range(self.lanes)]
        return np.column_stack(columns[::-1])

    def view(self, panel: Panel) -> None:
        view_encoder(panel, self.code)

    def simulate(self, trial: Trial, **flags: Any) -> Report:
        if trial.format is not None:
            raise InputError("--format is for samples, and the encoder has none; leave it out")
        payload, count = trial.payload(self.code.data_bits, MAX_SIMULATED_BYTES)
        bits = np.unpackbits(np.frombuffer(payload, np.uint8))
        parts = [np.zeros((0, self.lanes), np.uint8)]
        with nullcontext() if trial.output is None else whole_file(trial.output) as file:
            outcome = trial.run(
                self,
                self._packet(bits),
                lambda beats: parts.append(self.bits_of(beats)),
                clocks=count * self.clocks_per_symbol,
                effort=self.lanes,
            )
            if file is not None:
                file.write(np.packbits(np.concatenate(parts)).tobytes())
        return Report(str(self), count, outcome, unit="words")

    def _packet(self, bits: Bits) -> Words:
        padded = np.pad(bits, (0, -len(bits) % self.lanes))
        return self.beats_of(padded, np.arange(len(padded) // self.lanes)[::-1] == 0)
