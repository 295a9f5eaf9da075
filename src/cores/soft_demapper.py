# amaranth: UnusedElaboratable=no
"""The soft demapper: subcarriers and their gains to the likelihoods that a decoder takes."""

from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np

from ..errors import InputError, real_number
from ..hdl import SoftDemapper
from ..model.channel.flat import gaussian
from ..model.fec.fixed_decoder import decode_fixed
from ..model.fec.fixed_soft import MAX_SNR, SoftPlan, in_word_order, snr_step, soft_demap
from ..model.fec.scheme import CodedScheme
from ..model.fixed_receiver import quantize
from ..output import whole_file
from ..sim.beats import decode, encode
from ..sim.stimulus import Words
from ..sim.waveform.panel import Get, Panel
from .core import Core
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
    meanings = {  # noqa: RUF012
        "i.samples": "a subcarrier as it arrived: I, then Q",
        "i.gains": "its gain, in the same format",
        "i.snr": f"1/N0 in whole dB, from 0 to {MAX_SNR}",
        "i.last": "ends a packet",
        "o.llr": "a bit's likelihood, signed, and positive for a 0",
        "o.last": "the last bit of a packet's last subcarrier",
    }
    scheme: CodedScheme

    def __init__(self, scheme: CodedScheme, *, width: int = 16) -> None:
        super().__init__(scheme, width=width)
        self.specimen, self.plan = self.create(), SoftPlan(scheme)

    @property
    def bits_per_symbol(self) -> int:
        return self.scheme.bits_per_word

    @property
    def clocks_per_symbol(self) -> float:
        return self.scheme.fec_length

    def ways_to_shrink(self, *, out_of_ram: bool) -> list[str]:
        return ["a smaller --width"]

    def create(self) -> SoftDemapper:
        return SoftDemapper(self.scheme, width=self.width)

    def compute(self, beats: Words) -> Iterator[Words]:
        samples, gains, snr, last = (decode(self.takes, beats, name) for name in self.takes.members)
        ratios = soft_demap(self.scheme, samples, gains, snr, self.width)
        ends = np.zeros(ratios.shape, np.bool_)
        ends[:, -1] = last
        yield encode(self.gives, llr=ratios.ravel(), last=ends.ravel())

    def directed(self) -> Words:
        """Noise of every size at every SNR, then the largest numbers of each sign, and silence."""
        count, limit = 7 * (MAX_SNR + 1), 1 << self.width - 1
        rows = np.frombuffer(noise(16 * count), "<i4").reshape(-1, 4) >> 32 - self.width
        rows = rows >> (np.arange(count) % 7 // 2)[:, None]
        corners = np.where(np.arange(16)[:, None] >> np.arange(4) & 1, -limit, limit - 1)
        rows = np.vstack((rows, corners, np.zeros((1, 4), int)))
        at = np.arange(len(rows))
        flags = {"snr": at % (MAX_SNR + 1), "last": at[::-1] % 50 == 0}
        return encode(self.takes, samples=rows[:, :2], gains=rows[:, 2:], **flags)

    def stimulus(self, payload: bytes) -> Words:
        return self._packet(self._words(payload), 0, 0)

    def view(self, panel: Panel) -> None:
        part, planes = panel.core / "likelihoods", self.scheme.planes
        group, turns = panel.group("Folding"), part["taken"][-self.scheme.bits_per_point :]
        axis, bit = group.row("axis", "word"), group.row("bit", "word")
        group.copy("distance", part["distance"], "signed", valid=turns.any())
        if self.scheme.shaped:
            group.copy("prior", part["prior"], "signed", valid=turns[1::planes].any())

        @group.probe
        def _(get: Get) -> None:
            if (turn := get(turns).bit_length() - 1) >= 0:
                axis.show("IQ"[turn // planes])
                bit.show(_PLANES[turn % planes])

    def simulate(self, trial: Trial, ebn0: float | None = None, **flags: Any) -> Report:
        scheme, variance = self.scheme, 0.0
        if trial.format is not None:
            raise InputError("--format is for samples, and likelihoods are bytes; leave it out")
        if ebn0 is not None:
            ratio = 10 ** (real_number("--ebn0", ebn0, -50, 200) / 10)
            variance = 1 / (ratio * scheme.bits_per_subcarrier)
        most = MAX_SIMULATED_WORDS * scheme.bits_per_word // 8
        payload, count = trial.payload(scheme.bits_per_word, most)
        words, parts = self._words(payload), [encode(self.gives, llr=[])]
        with nullcontext() if trial.output is None else whole_file(trial.output) as file:
            beats = self._packet(words, variance, trial.seed)
            outcome = trial.run(self, beats, parts.append, clocks=words.size)
            ratios = decode(self.gives, np.concatenate(parts), "llr").astype(np.int8)
            if file is not None:
                file.write(ratios.tobytes())
        heard = in_word_order(scheme, ratios)[: len(words)]
        sent = words[: len(heard)]
        wrong = int(np.count_nonzero((heard < 0) != sent))
        lost = int((decode_fixed(scheme.ldpc, heard).words != sent).any(axis=1).sum())
        title = (
            f"{self}\n{wrong:,} of {sent.size:,} likelihoods point the wrong way; "
            f"from them the decoder's model gets {lost:,} of {len(sent):,} words wrong"
        )
        return Report(title, count, outcome, {"bit_errors": wrong, "word_errors": lost}, "words")

    def _words(self, payload: bytes) -> Any:
        return self.scheme.encode(np.unpackbits(np.frombuffer(payload, np.uint8)))

    def _packet(self, words: Any, variance: float, seed: int) -> Words:
        """The words' subcarriers in white noise, behind gains of 1, j, -1, -j and so on."""
        points = self.scheme.modulate(words).ravel()
        gains = np.resize([1, 1j, -1, -1j], len(points))
        heard = points * gains + gaussian(np.random.default_rng([seed, 2]), points.shape, variance)
        return encode(
            self.takes,
            samples=quantize(heard, self.width),
            gains=quantize(gains, self.width),
            snr=snr_step(variance),
            last=np.arange(len(points))[::-1] == 0,
        )
