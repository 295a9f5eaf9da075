# amaranth: UnusedElaboratable=no
"""The LDPC decoder alone: a word's LLRs to its data bits."""

from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..hdl import Decoder
from ..model.channel.flat import gaussian
from ..model.fec.codes import LdpcCode
from ..model.fec.decoder import ITERATIONS
from ..model.fec.fixed_decoder import LLR_MAX, LLR_SCALE, decode_fixed, quantise
from ..model.fec.fixed_soft import in_word_order
from ..model.fec.scheme import CodedScheme
from ..output import whole_file
from ..sim.beats import decode
from ..sim.reception import bit_errors
from ..sim.stimulus import Words
from ..sim.waveform.panel import Panel
from .core import Core
from .decoder_packets import Packet, encode_with, packets_of, places_of, trial_packets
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
    """A symbol is one word. The rate that it declares holds whatever the LLRs are."""

    name = "decoder"
    flags = (MOST, PACE)
    sim_flags = (EBN0,)
    coded = "required"
    takes_list = True
    published = ({"fec": "3/4", "order": 64, "family": "shaped", "k": 143, "pace": 7.5},)
    meanings = {  # noqa: RUF012
        "i.llr": f"{LLR_SCALE} ln(P0/P1) of a word's bit, signed",
        "i.last": "ends a packet, and drops a word that it cuts short; may be tied to 0",
        "i.mcs": "the packet's scheme, as a place in the list; it holds for the packet",
        "o.bit": "a data bit",
        "o.last": "a word's last data bit",
        "o.failed": "the word ran out of iterations, and its bits may be wrong",
        "o.layers": "the layers that the word took",
    }
    scheme: CodedScheme

    def __init__(self, scheme: Any, *, iterations: int = ITERATIONS, pace: Any = None) -> None:
        super().__init__(scheme)
        self.code, self.iterations, self.pace = self.scheme.ldpc, iterations, pace
        self.specimen = self.create()

    @property
    def _fastest(self) -> tuple[int, int]:
        """The data bits of a word, and its clocks."""
        pairs = zip(self.schemes, self.specimen.timings, strict=True)
        words = ((scheme.ldpc.data_bits, timing.clocks_per_word) for scheme, timing in pairs)
        return max(words, key=lambda word: word[0] / word[1])

    @property
    def bits_per_symbol(self) -> int:
        return self._fastest[0]

    @property
    def clocks_per_symbol(self) -> float:
        return self._fastest[1]

    def ways_to_shrink(self, *, out_of_ram: bool) -> list[str]:
        return ["a larger part, such as an ECP5"]

    def create(self) -> Decoder:
        return Decoder(self.schemes, iterations=self.iterations, pace=self.pace)

    def compute(self, beats: Words) -> Iterator[Words]:
        beats = beats[places_of(self.takes, beats) < len(self.schemes)]
        for packet in np.split(beats, np.flatnonzero(decode(self.takes, beats, "last")) + 1):
            if not len(packet):
                continue
            mcs = int(places_of(self.takes, packet[:1])[0])
            scheme, pace = self.schemes[mcs], self.specimen.paces[mcs]
            llr = in_word_order(scheme, decode(self.takes, packet, "llr"))
            found, size = (
                decode_fixed(scheme.ldpc, llr, self.iterations, pace),
                scheme.ldpc.data_bits,
            )
            yield encode_with(
                self.gives,
                mcs,
                bit=found.words[:, :size].ravel(),
                last=np.tile(np.arange(size) == size - 1, len(llr)),
                failed=np.repeat(~found.ok, size),
                layers=np.repeat(found.layers, size),
            )

    def packet(self, llr: NDArray[Any], mcs: int = 0) -> Words:
        """Beats for (words, length) LLRs in word order."""
        air = llr[:, self.schemes[mcs].positions].ravel()
        return encode_with(self.takes, mcs, llr=air, last=np.arange(len(air)) == len(air) - 1)

    def directed(self) -> Words:
        """A noisy word, then silence, which uses up the budget. After a word cut short, a new
        packet has two hopeless words at full scale, and one with a few errors at full scale.

        Then come noisy words for each further code and order of bits that a list has."""
        llr = _directed_words(self.code)
        second = self.packet(llr[2:])
        packets = [self.packet(llr[:2]), second[-self.code.length // 5 :], second]
        seen: set[Any] = set()
        for mcs, scheme in enumerate(self.schemes):
            kinds = {scheme.ldpc, scheme.positions.tobytes()}
            if mcs and not kinds <= seen:
                packets.append(self.packet(_directed_words(scheme.ldpc)[:1], mcs))
            seen |= kinds
        return np.vstack(packets)

    def stimulus(self, payload: bytes) -> Words:
        return self._beats(packets_of(self.schemes, payload), None, 0)

    def _beats(self, packets: list[Packet], ebn0: float | None, seed: int) -> Words:
        """The words' LLRs after white noise, from the floating-point demapper."""
        rng, beats = np.random.default_rng([seed, 2]), []
        for packet in packets:
            scheme, words = packet.scheme, packet.words
            llr = np.where(words, -LLR_MAX, LLR_MAX).astype(np.int8)
            if variance := packet.noise(ebn0):
                values = scheme.modulate(words)
                values += gaussian(rng, values.shape, variance)
                llr = quantise(scheme.word_likelihoods(values, np.ones_like(values), variance))
            beats.append(self.packet(llr, packet.mcs))
        return np.vstack(beats)

    def view(self, panel: Panel) -> None:
        view_decoder(panel, [scheme.ldpc for scheme in self.schemes])

    def simulate(self, trial: Trial, ebn0: float | None = None, **flags: Any) -> Report:
        if trial.format is not None:
            raise InputError("--format is for samples, and the decoder has none; leave it out")
        packets = trial_packets(self.schemes, trial, MAX_SIMULATED_BYTES)
        parts = [np.zeros((0, 1), np.uint32)]
        with nullcontext() if trial.output is None else whole_file(trial.output) as file:
            beats = self._beats(packets, ebn0, trial.seed)
            outcome = trial.run(self, beats, parts.append, effort=_EFFORT)
            received, failed, iterations = self._read(packets, np.concatenate(parts))
            if file is not None:
                file.write(np.packbits(received).tobytes())
        sent = np.concatenate([packet.bits for packet in packets])
        wrong = bit_errors(np.packbits(sent).tobytes(), np.packbits(received).tobytes(), len(sent))
        mean = float(iterations.sum()) / max(1, iterations.size)
        title = (
            f"{self}\n{wrong:,} of {len(sent):,} payload bits wrong; {failed.sum():,} words "
            f"flagged as failed; {mean:.2f} iterations a word"
        )
        facts = {"bit_errors": wrong, "failed_words": int(failed.sum()), "mean_iterations": mean}
        count = sum(packet.scheme.words_for(len(packet.bits)) for packet in packets)
        return Report(title, count, outcome, facts, unit="words")

    def _read(self, packets: list[Packet], given: Words) -> list[NDArray[Any]]:
        """The payload that the hardware's whole words hold, which failed, and their iterations."""
        found = []
        for _, scheme, bits in packets:
            size = scheme.ldpc.data_bits
            count = min(scheme.words_for(len(bits)), len(given) // size)
            beats, given = given[: count * size], given[count * size :]
            words = decode(self.gives, beats, "bit").astype(np.uint8).reshape(-1, size)
            failed, layers = (decode(self.gives, beats[::size], n) for n in ("failed", "layers"))
            found.append((scheme.extract(words)[0], failed, layers / len(scheme.ldpc.shifts)))
        return [np.concatenate(column) for column in zip(*found, strict=True)]


def _directed_words(code: LdpcCode) -> NDArray[np.int8]:
    """LLRs in word order: noisy, silent, hopeless twice, and clipped with a few errors."""
    length, size = code.length, code.data_bits
    data = np.unpackbits(np.frombuffer(noise(size), np.uint8)).reshape(8, size)
    noisy, clipped = 1.0 - 2 * code.encode(data[:2])
    dice = np.frombuffer(noise(12 * length), np.uint8).reshape(3, length, 4)
    spread = (dice.sum(axis=2) - 510.0) / 148  # nearly normal
    noisy += _NOISE[code.rate] * spread[0]
    clipped[5::311] *= -1
    rows = np.vstack((14 * noisy, np.zeros(length), 99 * np.sign(spread[1:]), 99 * clipped))
    return np.clip(np.rint(rows), -LLR_MAX - 1, LLR_MAX).astype(np.int8)
