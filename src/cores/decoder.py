# amaranth: UnusedElaboratable=no
"""The LDPC decoder alone: a word's likelihoods to its data bits."""

from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, real_number
from ..hdl import Decoder
from ..model.bits import Bits
from ..model.channel.flat import gaussian
from ..model.fec.decoder import ITERATIONS
from ..model.fec.fixed_decoder import LLR_MAX, LLR_SCALE, decode_fixed, quantise
from ..model.fec.scheme import CodedScheme
from ..output import whole_file
from ..sim.beats import decode, encode
from ..sim.reception import bit_errors
from ..sim.stimulus import Words
from ..sim.waveform.panel import Panel
from .core import Core
from .flags import EBN0, Flag
from .payloads import noise
from .trial import Report, Trial
from .views.decoder import view_decoder

MOST = Flag(
    "--iterations", type=int, metavar="I", help=f"the most for a word (default {ITERATIONS})"
)
PACE = Flag(
    "--pace",
    type=float,
    metavar="I",
    help="iterations a word, sustained (default: --iterations; in the receiver, what fits)",
)
MAX_SIMULATED_BYTES = 1 << 18
_EFFORT = 10  # what a clock costs to simulate, against a one-lane mapper's

# Noise, against levels of 1, that each rate takes a few iterations to clear.
_NOISE = {"1/2": 0.72, "2/3": 0.59, "3/4": 0.53, "5/6": 0.47}


class DecoderCore(Core):
    """A symbol is one word. The rate that it declares holds whatever the likelihoods are."""

    name = "decoder"
    flags = (MOST, PACE)
    sim_flags = (EBN0,)
    coded = "required"
    published = ({"fec": "3/4", "order": 64, "family": "shaped", "k": 143, "pace": 7.5},)
    meanings = {  # noqa: RUF012
        "i.llr": f"{LLR_SCALE} ln(P0/P1) of a word's bit, signed",
        "i.last": "ends a packet, and drops a word that it cuts short; may be tied to 0",
        "o.bit": "a data bit",
        "o.last": "a word's last data bit",
        "o.failed": "the word ran out of iterations, and its bits may be wrong",
        "o.layers": "the layers that the word took",
    }
    scheme: CodedScheme

    def __init__(
        self, scheme: CodedScheme, *, iterations: int = ITERATIONS, pace: float | None = None
    ) -> None:
        super().__init__(scheme)
        self.code, self.iterations, self.pace = scheme.ldpc, iterations, pace
        self.specimen = self.create()

    @property
    def bits_per_symbol(self) -> int:
        return self.code.data_bits

    @property
    def clocks_per_symbol(self) -> float:
        return self.specimen.clocks_per_word

    def ways_to_shrink(self, *, out_of_ram: bool) -> list[str]:
        return ["a larger part, such as an ECP5"]

    def create(self) -> Decoder:
        return Decoder(self.scheme, iterations=self.iterations, pace=self.pace)

    def compute(self, beats: Words) -> Iterator[Words]:
        length, size, at = self.code.length, self.code.data_bits, np.arange(len(beats))
        starts = np.r_[True, decode(self.takes, beats, "last") == 1][:-1]
        place = (at - np.maximum.accumulate(np.where(starts, at, 0))) % length
        firsts = np.flatnonzero(place == length - 1) - (length - 1)
        llr = decode(self.takes, beats, "llr")[firsts[:, None] + np.argsort(self.scheme.positions)]
        found = decode_fixed(self.code, llr, self.iterations, self.pace, starts=starts[firsts])
        yield encode(
            self.gives,
            bit=found.words[:, :size].ravel(),
            last=np.tile(np.arange(size) == size - 1, len(llr)),
            failed=np.repeat(~found.ok, size),
            layers=np.repeat(found.layers, size),
        )

    def packet(self, llr: NDArray[Any]) -> Words:
        """Beats for (words, length) likelihoods in word order."""
        air = llr[:, self.scheme.positions].ravel()
        return encode(self.takes, llr=air, last=np.arange(len(air)) == len(air) - 1)

    def directed(self) -> Words:
        """A noisy word, then silence, which uses up the ration. After a word cut short, a new
        packet has two hopeless words at full scale, and one with a few errors at full scale."""
        length, size = self.code.length, self.code.data_bits
        data = np.unpackbits(np.frombuffer(noise(size), np.uint8)).reshape(8, size)
        noisy, clipped = 1.0 - 2 * self.code.encode(data[:2])
        dice = np.frombuffer(noise(12 * length), np.uint8).reshape(3, length, 4)
        spread = (dice.sum(axis=2) - 510.0) / 148  # nearly normal
        noisy += _NOISE[self.code.rate] * spread[0]
        clipped[5::311] *= -1
        rows = np.vstack((14 * noisy, np.zeros(length), 99 * np.sign(spread[1:]), 99 * clipped))
        llr = np.clip(np.rint(rows), -LLR_MAX - 1, LLR_MAX).astype(np.int8)
        second = self.packet(llr[2:])
        return np.vstack((self.packet(llr[:2]), second[-length // 5 :], second))

    def stimulus(self, payload: bytes) -> Words:
        return self.packet(self.likelihoods(np.unpackbits(np.frombuffer(payload, np.uint8))))

    def likelihoods(self, bits: Bits, ebn0: float | None = None, seed: int = 0) -> NDArray[np.int8]:
        """Those of a payload's words after white noise, from the floating-point demapper."""
        scheme, words = self.scheme, self.scheme.encode(bits)
        if ebn0 is None:
            return np.where(words, -LLR_MAX, LLR_MAX).astype(np.int8)
        variance = 10 ** (-ebn0 / 10) / scheme.bits_per_subcarrier
        values = scheme.modulate(words)
        values += gaussian(np.random.default_rng([seed, 2]), values.shape, variance)
        return quantise(scheme.word_likelihoods(values, np.ones_like(values), variance))

    def view(self, panel: Panel) -> None:
        view_decoder(panel, self.code)

    def simulate(self, trial: Trial, ebn0: float | None = None, **flags: Any) -> Report:
        scheme, size = self.scheme, self.code.data_bits
        if trial.format is not None:
            raise InputError("--format is for samples, and the decoder has none; leave it out")
        if ebn0 is not None:
            ebn0 = real_number("--ebn0", ebn0, -50, 200)
        payload, count = trial.payload(scheme.bits_per_word, MAX_SIMULATED_BYTES)
        sent = np.unpackbits(np.frombuffer(payload, np.uint8))[: count * scheme.bits_per_word]
        parts = [np.zeros((0, 1), np.uint32)]
        with nullcontext() if trial.output is None else whole_file(trial.output) as file:
            beats = self.packet(self.likelihoods(sent, ebn0, trial.seed))
            outcome = trial.run(self, beats, parts.append, effort=_EFFORT)
            given = np.concatenate(parts)[: outcome.beats // size * size]
            words = decode(self.gives, given, "bit").astype(np.uint8).reshape(-1, size)
            received = np.packbits(scheme.extract(words)[0]).tobytes()
            if file is not None:
                file.write(received)
        wrong = bit_errors(payload, received, len(sent))
        failed, layers = (decode(self.gives, given[::size], name) for name in ("failed", "layers"))
        mean = float(layers.sum()) / max(1, layers.size) / len(self.code.shifts)
        title = (
            f"{self}\n{wrong:,} of {len(sent):,} payload bits wrong; {failed.sum():,} words "
            f"flagged as failed; {mean:.2f} iterations a word"
        )
        facts = {"bit_errors": wrong, "failed_words": int(failed.sum()), "mean_iterations": mean}
        return Report(title, count, outcome, facts, unit="words")
