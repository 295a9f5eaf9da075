"""Bit and word errors, measured one subcarrier at a time: y = h·x + noise."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError, truth, whole_number
from ..model.bits import Bits
from ..model.channel.flat import Channel, check_channel, estimate_variance, noise_variance
from ..model.codec import Codec, Detected
from ..model.im.antennas import MAX_RECEIVING
from ..model.im.information import check_information, information
from ..model.scheme import Scheme
from .detectors import Detector, Reception, find_detector
from .intervals import Mean
from .loop import Measurement, Trial
from .path import Path
from .point import CodedPoint, Point, check_codec
from .report import Record

_INFORMATION_MARGIN = 0.002  # of a block's bits


@dataclass(frozen=True)
class Experiment(Measurement[Any]):
    """One curve, of `Point`s or, for a coded scheme, of `CodedPoint`s. `channel` may be a kind's
    name. "fixed" and "fixed-gains" are the hardware's detectors, on samples of `width` bits.

    A point stops after the batch in which `errors` symbols or words have gone wrong, or at
    `max_bits`. Its random numbers depend on the seed and its Eb/N0, so detectors meet the same
    noise.

    With `information`, a point also measures mutual information, and goes on until that is known
    to 0.2% of a block's bits. Of `receive_antennas`, each has its own fading and noise.
    """

    scheme: Codec
    channel: Channel = field(default_factory=Channel)
    detector: str = "ml"
    width: int = 16
    errors: int = 200
    max_bits: int = 10_000_000
    seed: int = 1
    _: KW_ONLY
    receive_antennas: int = 1
    information: bool = False

    def __post_init__(self) -> None:
        """Everything is refused now, so that no sweep stops halfway."""
        scheme, channel = check_codec(self.scheme), check_channel(self.channel)
        self._check_effort()
        vars(self).update(
            channel=channel,
            receive_antennas=whole_number(
                "receiving antennas", self.receive_antennas, 1, MAX_RECEIVING
            ),
            information=truth("information", self.information),
        )
        if scheme.antennas and (channel.kind != "rayleigh" or channel.taps):
            raise InputError(
                "only fading tells antennas apart; choose the rayleigh channel, with no taps"
            )
        if self.information:
            if not isinstance(scheme, Scheme):
                raise InputError(f"`information` measures a Scheme's uncoded blocks, not {scheme}")
            if estimate_variance(channel, 1):
                raise InputError("mutual information needs the true gains; drop the estimate")
            check_information(scheme)
        detector = self._detector
        vars(self).update(detector=detector.name, width=detector.check(scheme, self.width))

    @property
    def _detector(self) -> Detector:
        return find_detector(self.scheme, self.detector)

    @property
    def _trial(self) -> Trial:
        scheme = self.scheme
        rows = self.receive_antennas if scheme.antennas else 1  # of gains, for each value sent
        batches = (1 << 14, 1 << 18) if scheme.coded else (1 << 13, 1 << 19)
        return Trial(scheme.bits_per_word, scheme.subcarriers_per_word * rows, *batches)

    def _empty(self, ebn0_db: float) -> Point | CodedPoint:
        return (CodedPoint if self.scheme.coded else Point)(self.scheme, ebn0_db)

    def _batch(self, ebn0_db: float, count: int, rng: np.random.Generator) -> Point | CodedPoint:
        scheme: Any = self.scheme
        noise, size = noise_variance(scheme, ebn0_db), count * scheme.bits_per_word
        bits = np.unpackbits(np.frombuffer(rng.bytes(size // 8 + 1), np.uint8), count=size)
        sent = self._detector.send(scheme, bits, self.width)
        path = Path(scheme, self.channel, self.receive_antennas, noise, rng, *rng.spawn(1))
        received, gains = path.carry(sent)
        found = self._detector.detect(Reception(scheme, received, gains, noise, self.width))
        point = _count(self._empty(ebn0_db), bits.reshape(count, -1), found)
        if self.information:
            vars(point)["densities"] = Mean.of(information(scheme, sent, received, gains, noise))
        return point

    def _enough(self, point: Any) -> bool:
        if self.information:
            bits_a_block = point.bits / (point.densities.count or 1)
            if point.densities.margin > _INFORMATION_MARGIN * bits_a_block:
                return False
        return super()._enough(point)

    def _facts(self, point: Any) -> Record:
        channel = self.channel
        return {
            "channel": channel.kind,
            "taps": channel.taps,
            "estimate_error_db": channel.estimate_error_db,
            "training": channel.training,
            "receive_antennas": self.receive_antennas,
            "detector": self.detector,
            "width": self.width if self._detector.fixed_point else None,
        } | ({"bits_per_block": point.scheme.bits_per_block} if self.information else {})

    def __str__(self) -> str:
        title = self._detector.title.format(width=self.width)
        if self.receive_antennas > 1:
            title += f", {self.receive_antennas} receiving antennas"
        return f"{self.scheme.title}; {title}"


def _count(point: Point | CodedPoint, sent: Bits, found: Detected) -> Point | CodedPoint:
    """`sent` has a row a word. Words that only fill the last symbol do not count."""
    wrong = found.bits.ravel()[: sent.size].reshape(sent.shape) ^ sent
    failed, per_word = found.failed[: len(sent)], wrong.sum(axis=1, dtype=np.int64)
    point.index_errors = int(np.count_nonzero(wrong & point.scheme.index_places))
    point.data_errors = int(per_word.sum()) - point.index_errors
    point.squared_errors = int(per_word @ per_word)
    if isinstance(point, Point):
        point.symbols, point.symbol_errors = len(sent), int(np.count_nonzero(per_word))
        point.illegal_blocks = int(np.count_nonzero(getattr(found, "illegal", failed)))
    else:
        point.words, point.word_errors = len(sent), int(np.count_nonzero(failed | (per_word > 0)))
        point.undetected_words = point.word_errors - int(np.count_nonzero(failed))
        point.iterations = float(np.sum(getattr(found, "iterations", ())[: len(sent)]))
    return point
