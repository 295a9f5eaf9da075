# amaranth: UnusedElaboratable=no
"""The soft demapper: subcarriers and their gains to the LLRs that a decoder takes."""

from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np

from ..errors import InputError
from ..hdl import SoftDemapper
from ..model.channel.flat import gaussian
from ..model.fec.fixed_decoder import decode_fixed
from ..model.fec.fixed_soft import MAX_SNR, in_word_order, snr_step, soft_demap
from ..model.fec.scheme import CodedScheme
from ..model.fixed_receiver import quantize
from ..output import whole_file
from ..sim.beats import decode, encode
from ..sim.stimulus import Words
from ..sim.waveform.panel import Panel
from .core import Core
from .decoder_packets import Packet, encode_with, packets_of, places_of, trial_packets
from .flags import EBN0
from .payloads import noise
from .trial import Report, Trial

MAX_SIMULATED_WORDS = 1 << 12
_PLANES = ("sign", "outer", "third", "fourth")


class SoftDemapperCore(Core):
    """A symbol is one word."""

    name = "soft-demapper"
    sim_flags = (EBN0,)
    coded = "required"
    multiplies = True
    takes_list = True
    meanings = {  # noqa: RUF012
        "i.samples": "a subcarrier as it arrived: I, then Q",
        "i.gains": "its gain, in the same format",
        "i.snr": f"1/N0 in whole dB, from 0 to {MAX_SNR}",
        "i.last": "ends a packet",
        "i.mcs": "the subcarrier's scheme, as a place in the list",
        "o.llr": "a bit's LLR, signed, and positive for a 0",
        "o.last": "the last bit of a packet's last subcarrier",
    }
    scheme: CodedScheme

    def __init__(self, scheme: Any, *, width: int = 16) -> None:
        super().__init__(scheme, width=width)
        self.specimen = self.create()
        self._fastest = max(self.schemes, key=lambda each: each.bits_per_word / each.fec_length)

    @property
    def bits_per_symbol(self) -> int:
        return self._fastest.bits_per_word

    @property
    def clocks_per_symbol(self) -> float:
        return self._fastest.fec_length

    def ways_to_shrink(self, *, out_of_ram: bool) -> list[str]:
        return ["a smaller --width"]

    def create(self) -> SoftDemapper:
        return SoftDemapper(self.schemes, width=self.width)

    def compute(self, beats: Words) -> Iterator[Words]:
        names = ("samples", "gains", "snr", "last")
        samples, gains, snr, last = (decode(self.takes, beats, name) for name in names)
        places = places_of(self.takes, beats)
        # Each subcarrier has a row, of which its scheme fills the start.
        ratios, ends, used = np.zeros((3, len(beats), 2 * len(_PLANES)), np.int8)
        for mcs, scheme in enumerate(self.schemes):
            own, bits = places == mcs, scheme.bits_per_point
            ratios[own, :bits] = soft_demap(scheme, samples[own], gains[own], snr[own], self.width)
            ends[own, bits - 1], used[own, :bits] = last[own], 1
        at = np.nonzero(used)
        yield encode_with(self.gives, places[at[0]], llr=ratios[at], last=ends[at])

    def directed(self) -> Words:
        """Noise of every size at every SNR, then the largest numbers of each sign, and silence.

        The schemes of a list take turns."""
        count, limit = 7 * (MAX_SNR + 1), 1 << self.width - 1
        rows = np.frombuffer(noise(16 * count), "<i4").reshape(-1, 4) >> 32 - self.width
        rows = rows >> (np.arange(count) % 7 // 2)[:, None]
        corners = np.where(np.arange(16)[:, None] >> np.arange(4) & 1, -limit, limit - 1)
        rows = np.vstack((rows, corners, np.zeros((1, 4), int)))
        at = np.arange(len(rows))
        flags = {"snr": at % (MAX_SNR + 1), "last": at[::-1] % 50 == 0}
        return encode_with(
            self.takes, at % len(self.schemes), samples=rows[:, :2], gains=rows[:, 2:], **flags
        )

    def stimulus(self, payload: bytes) -> Words:
        return self._beats(packets_of(self.schemes, payload), None, 0)

    def view(self, panel: Panel) -> None:
        part, group = panel.core / "llrs", panel.group("Folding")
        busy, on_q, plane = part["busy"], part["on_q"], part["plane"]
        axis, bit = group.row("axis", "word"), group.row("bit", "word")
        group.copy("distance", part["distance"], "signed", valid=busy)
        if any(scheme.shaped for scheme in self.schemes):
            group.copy("prior", part["prior"], "signed", valid=busy & (plane == 1))

        @group.follow(busy, on_q, plane)
        def _(busy: int, on_q: int, plane: int) -> None:
            if busy:
                axis.show("IQ"[on_q])
                bit.show(_PLANES[plane])

    def simulate(self, trial: Trial, ebn0: float | None = None, **flags: Any) -> Report:
        if trial.format is not None:
            raise InputError("--format is for samples, and LLRs are bytes; leave it out")
        most = MAX_SIMULATED_WORDS * min(scheme.bits_per_word for scheme in self.schemes) // 8
        packets, parts = trial_packets(self.schemes, trial, most), [encode(self.gives, llr=[])]
        words = [packet.words for packet in packets]
        with nullcontext() if trial.output is None else whole_file(trial.output) as file:
            beats = self._beats(packets, ebn0, trial.seed)
            outcome = trial.run(self, beats, parts.append, clocks=sum(w.size for w in words))
            ratios = decode(self.gives, np.concatenate(parts), "llr").astype(np.int8)
            if file is not None:
                file.write(ratios.tobytes())
        wrong = bits = lost = count = 0
        for packet, sent in zip(packets, words, strict=True):
            heard, ratios = in_word_order(packet.scheme, ratios[: sent.size]), ratios[sent.size :]
            sent = sent[: len(heard)]
            wrong += int(np.count_nonzero((heard < 0) != sent))
            lost += int((decode_fixed(packet.scheme.ldpc, heard).words != sent).any(axis=1).sum())
            bits, count = bits + sent.size, count + len(sent)
        title = (
            f"{self}\n{wrong:,} of {bits:,} LLRs point the wrong way; "
            f"from them the decoder's model gets {lost:,} of {count:,} words wrong"
        )
        return Report(title, count, outcome, {"bit_errors": wrong, "word_errors": lost}, "words")

    def _beats(self, packets: list[Packet], ebn0: float | None, seed: int) -> Words:
        """The words' subcarriers in white noise, behind gains of 1, j, -1, -j and so on."""
        rng, beats = np.random.default_rng([seed, 2]), []
        for packet in packets:
            points, variance = packet.scheme.modulate(packet.words).ravel(), packet.noise(ebn0)
            gains = np.resize([1, 1j, -1, -1j], len(points))
            heard = points * gains + gaussian(rng, points.shape, variance)
            fields = {"samples": quantize(heard, self.width), "gains": quantize(gains, self.width)}
            last = np.arange(len(points))[::-1] == 0
            snr = snr_step(variance)
            beats.append(encode_with(self.takes, packet.mcs, **fields, snr=snr, last=last))
        return np.vstack(beats)
