"""Bit and word errors, measured one subcarrier at a time: y = h·x + noise."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError, truth, whole_number
from ..model.bits import Bits
from ..model.channel.flat import Channel, check_channel, estimate_variance, noise_variance
from ..model.codec import Codec
from ..model.compiled import expect_long_work
from ..model.im.antennas import MAX_RECEIVING
from ..model.im.information import check_information, information
from ..model.scheme import Scheme
from . import own
from .detectors import Detector, Reception, find_detector
from .intervals import Mean
from .measurement import Measurement, Trial
from .path import Path
from .point import CodedPoint, Point, check_codec
from .report import Record

_INFORMATION_MARGIN = 0.002  # of a block's bits


@dataclass(frozen=True)
class Experiment(Measurement[Any]):
    """One curve, of `Point`s or, for a coded scheme, of `CodedPoint`s.

    `channel` is a `Channel`, its kind's name, a `DelayProfile`, or a function (values, rng) of
    (symbols, n) values. That returns them as they arrive, to which the noise is then added; or
    also the gains that the receiver knows; or those and each subcarrier's noise, over N0.

    `detector` is a name, of which "fixed" and "fixed-gains" are the hardware's on samples of
    `width` bits, or a function (samples, gains, noise) that returns bits as `Scheme.demap` does.
    `label` replaces the curve's name.

    A point stops after the batch in which `errors` symbols or words have gone wrong, or at
    `max_bits`. Its random numbers depend on the seed and its Eb/N0, so detectors meet the same
    noise.

    With `information`, a point also measures mutual information, and goes on until that is known
    to 0.2% of a block's bits. Of `receive_antennas`, each has its own fading and noise.
    """

    scheme: Codec
    channel: Channel | own.ChannelFunction = field(default_factory=Channel)
    detector: str | own.DetectorFunction = "ml"
    width: int = 16
    errors: int = 200
    max_bits: int = 10_000_000
    seed: int = 1
    _: KW_ONLY
    receive_antennas: int = 1
    information: bool = False
    label: str | None = None

    def __post_init__(self) -> None:
        """Everything is refused now, so that no sweep stops halfway."""
        scheme, channel = check_codec(self.scheme), self.channel
        own.check_energy(scheme)
        if isinstance(channel, Channel) or not own.is_function(channel):
            channel = check_channel(channel)  # type: ignore[arg-type]
            channel.check_size(scheme.n, scheme.subcarriers_per_word)
        self._check_effort()
        vars(self).update(
            channel=channel,
            receive_antennas=whole_number(
                "receiving antennas", self.receive_antennas, 1, MAX_RECEIVING
            ),
            information=truth("information", self.information),
        )
        if scheme.antennas and (self._built_in.kind != "rayleigh" or self._built_in.paths):
            raise InputError(
                "only fading tells antennas apart; choose the rayleigh channel, with no taps"
            )
        if self.information:
            self._check_information()
        detector = self._detector
        vars(self)["width"] = detector.check(scheme, self.width)
        if isinstance(self.detector, str):
            vars(self)["detector"] = detector.name

    def _check_information(self) -> None:
        scheme, channel = self.scheme, self._built_in
        if not isinstance(scheme, Scheme):
            raise InputError(f"`information` measures a Scheme's uncoded blocks, not {scheme}")
        if estimate_variance(channel, 1):
            raise InputError("mutual information needs the true gains; drop the estimate")
        if channel is not self.channel or channel.doppler:
            raise InputError("mutual information needs a built-in channel without Doppler")
        own.check_inherited(scheme, "mutual information", "map")
        check_information(scheme)

    @property
    def _built_in(self) -> Channel:
        """The channel, or in a function's place the plainest one."""
        return self.channel if isinstance(self.channel, Channel) else Channel()

    @property
    def _detector(self) -> Detector:
        return find_detector(self.scheme, self.detector)

    @property
    def _trial(self) -> Trial:
        scheme = self.scheme
        rows = self.receive_antennas if scheme.antennas else 1  # of gains, for each value sent
        batches = (1 << 14, 1 << 18) if scheme.coded else (1 << 13, 1 << 19)
        return Trial(scheme.bits_per_word, scheme.subcarriers_per_word * rows, *batches)

    def empty(self, ebn0_db: float) -> Point | CodedPoint:
        return (CodedPoint if self.scheme.coded else Point)(self.scheme, ebn0_db)

    def _batch(self, ebn0_db: float, count: int, rng: np.random.Generator) -> Point | CodedPoint:
        scheme: Any = self.scheme
        if scheme.coded:
            expect_long_work()
        noise, size = noise_variance(scheme, ebn0_db), count * scheme.bits_per_word
        bits = np.unpackbits(np.frombuffer(rng.bytes(size // 8 + 1), np.uint8), count=size)
        detector = self._detector
        sent = detector.send(scheme, bits, self.width)
        path = Path(scheme, self.channel, self.receive_antennas, noise, rng, *rng.spawn(2))
        heard, point = path.carry(sent), self.empty(ebn0_db)
        if self.information:  # by symbol, since its blocks may fade together
            by_symbol = information(scheme, sent, *heard).reshape(count, -1).mean(axis=1)
            vars(point)["densities"] = Mean.of(by_symbol)
        found = detector.detect(Reception(scheme, *heard, self.width))
        return _count(point, bits.reshape(count, -1), found)

    def enough(self, point: Any) -> bool:
        if self.information:
            known = point.densities.margin <= _INFORMATION_MARGIN * point.scheme.bits_per_block
            return known and super().enough(point)
        return super().enough(point)

    def _facts(self, point: Any) -> Record:
        channel, profile = self._built_in, self._built_in.profile
        return {
            "channel": channel.kind if channel is self.channel else own.name_of(self.channel),
            "taps": channel.taps,
            "estimate_error_db": channel.estimate_error_db,
            "training": channel.training,
            "receive_antennas": self.receive_antennas,
            "detector": self._detector.name,
            "width": self.width if self._detector.fixed_point else None,
            "k_factor_db": (profile or channel).k_factor_db,
            "delays": profile and profile.delays,
            "powers_db": profile and profile.powers_db,
            "doppler": channel.doppler,
            "fft": channel.fft,
        } | ({"bits_per_block": point.scheme.bits_per_block} if self.information else {})

    def __str__(self) -> str:
        title = self._detector.title.format(width=self.width)
        if self.receive_antennas > 1:
            title += f", {self.receive_antennas} receiving antennas"
        return self.label or f"{self.scheme.title}; {title}"


def _count(point: Point | CodedPoint, sent: Bits, result: Any) -> Point | CodedPoint:
    """`sent` has a row a word."""
    found = own.checked_detection(result, point.scheme, len(sent), "the detector")
    wrong = found.bits.reshape(sent.shape) ^ sent
    failed, per_word = found.failed, wrong.sum(axis=1, dtype=np.int64)
    point.index_errors = int(np.count_nonzero(wrong & point.scheme.index_places))
    point.data_errors = int(per_word.sum()) - point.index_errors
    point.squared_errors = int(per_word @ per_word)
    if isinstance(point, Point):
        point.symbols, point.symbol_errors = len(sent), int(np.count_nonzero(per_word))
        point.illegal_blocks = int(np.count_nonzero(getattr(result, "illegal", failed)))
    else:
        point.words, point.word_errors = len(sent), int(np.count_nonzero(failed | (per_word > 0)))
        point.undetected_words = point.word_errors - int(np.count_nonzero(failed))
        point.iterations = float(found.iterations.sum())
    return point
