# amaranth: UnusedElaboratable=no
"""The selector and the ranker alone: X to mask, and mask to X."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np

from ..errors import InputError
from ..hdl import Ranker, Selector
from ..model.bits import Bits, Masks, from_ints
from ..model.im.directed import directed_indices
from ..model.scheme import Scheme
from ..output import whole_file
from ..sim.beats import decode
from ..sim.stimulus import Words
from .core import Core
from .flags import ENGINE, LANES
from .payloads import noise
from .trial import Report, Trial

MAX_SUBCARRIERS = 1 << 25  # in one simulation
_MOST_DIRECTED = 1 << 14  # subcarriers
_MASK_MEANINGS = {
    "active": "a bit a subcarrier, set if it is active; the lowest comes first, in bit 0",
    "symbol_end": "a mask's last beat",
    "packet_end": "the last beat of a packet's last mask",
}
_X_MEANINGS = {"x": "X", "last": "a packet's last X"}


def _words(*columns: Any) -> Words:
    """Columns of bits, the lowest first, as beats."""
    bits = np.column_stack(columns).astype(np.uint8, copy=False)
    padded = np.pad(bits, ((0, 0), (0, -bits.shape[1] % 32)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<u4")


def _bits(beats: Words, count: int) -> Bits:
    """The lowest `count` bits of each beat, the lowest first."""
    return np.unpackbits(beats.astype("<u4").view(np.uint8), axis=1, count=count, bitorder="little")


def _ending(count: int) -> Masks:
    return np.arange(count) == count - 1


class _IndexCore(Core):
    """A symbol is one mask, and carries only its index bits."""

    lanes: int

    def __str__(self) -> str:
        scheme = self.scheme
        code = "listed patterns" if scheme.patterns else f"{scheme.code} code"
        lanes = f"{self.lanes} lane{'s' * (self.lanes > 1)}"
        return f"N={scheme.n}, k={scheme.k}, {code}, {lanes}, {self.name}"

    @property
    def bits_per_symbol(self) -> int:
        return self.scheme.index_bits

    @property
    def clocks_per_symbol(self) -> float:
        return self.specimen.clocks_per_symbol

    def ways_to_shrink(self, *, out_of_ram: bool) -> list[str]:
        exact = self.scheme.code == "exact" and self.scheme.patterns is None
        other = ["fewer --lanes"] if self.lanes > 1 else ["--code compact"] * (out_of_ram and exact)
        return [*other, "a smaller -n"]

    def mask_beats(self, masks: Masks, last: Masks) -> Words:
        ends = np.tile(_ending(self.scheme.n // self.lanes), (len(masks), 1))
        return _words(masks.reshape(-1, self.lanes), ends.ravel(), (ends & last[:, None]).ravel())

    def _rows(self, payload: bytes) -> Bits:
        """The payload as values of X, most significant bit first. Zeros pad the last."""
        bits, size = np.unpackbits(np.frombuffer(payload, np.uint8)), self.scheme.index_bits
        return np.pad(bits, (0, -len(bits) % size)).reshape(-1, size)

    def _directed_rows(self) -> tuple[Bits, Masks]:
        """X that reach the table's corners, then noise; and which of them end a packet."""
        scheme, most = self.scheme, max(4, _MOST_DIRECTED // self.scheme.n)
        corners = from_ints(directed_indices(scheme)[:most], scheme.index_bits)
        rows = np.vstack((corners, self._rows(noise(scheme.index_bits))))
        return rows, np.arange(len(rows))[::-1] % 5 == 0

    def _run(
        self, trial: Trial, beats_of: Callable[[Bits], Words], written: Callable[[Words], bytes]
    ) -> Report:
        if trial.format is not None:
            raise InputError(f"--format is for samples, and the {self.name} has none; leave it out")
        bits = self.scheme.index_bits
        # To `Trial`, a scheme with as many bits a symbol.
        sized = Scheme(n=bits, k=bits)
        payload, count = trial.payload(sized, MAX_SUBCARRIERS // self.scheme.n * bits // 8)
        parts = [np.zeros((0, -(-self.gives.size // 32)), np.uint32)]
        with nullcontext() if trial.output is None else whole_file(trial.output) as file:
            beats, clocks = beats_of(self._rows(payload)[:count]), count * self.clocks_per_symbol
            outcome = trial.run(self, beats, parts.append, clocks=clocks, effort=self.lanes)
            if file is not None:
                file.write(written(np.concatenate(parts)))
        return Report(str(self), count, outcome)


class SelectorCore(_IndexCore):
    name = "selector"
    flags = (ENGINE, LANES)
    published = ({"lanes": 64},)
    meanings = {  # noqa: RUF012
        **{f"i.{field}": text for field, text in _X_MEANINGS.items()},
        **{f"o.{field}": text for field, text in _MASK_MEANINGS.items()},
    }

    def __init__(self, scheme: Scheme, *, engine: str | None = None, lanes: int = 1) -> None:
        super().__init__(scheme)
        self.specimen = Selector(scheme, engine=engine, lanes=lanes)
        self.engine, self.lanes = self.specimen.engine, self.specimen.lanes

    @property
    def table_bits(self) -> int:
        return 0 if self.engine == "lut" else self.specimen.table_bits

    def create(self) -> Selector:
        return Selector(self.scheme, engine=self.engine, lanes=self.lanes)

    def compute(self, beats: Words) -> Iterator[Words]:
        bits = _bits(beats, self.scheme.index_bits + 1)
        masks = self.scheme.index_code.select(np.ascontiguousarray(bits[:, -2::-1]))
        yield self.mask_beats(masks, bits[:, -1] == 1)

    def directed(self) -> Words:
        rows, last = self._directed_rows()
        return _words(rows[:, ::-1], last)

    def stimulus(self, payload: bytes) -> Words:
        return self._packet(self._rows(payload))

    def simulate(self, trial: Trial, **flags: Any) -> Report:
        return self._run(trial, self._packet, self._lines)

    def _packet(self, rows: Bits) -> Words:
        return _words(rows[:, ::-1], _ending(len(rows)))

    def _lines(self, beats: Words) -> bytes:
        """A line of 0 and 1 for each whole mask."""
        n, digits = self.scheme.n, _bits(beats, self.lanes).ravel() + ord("0")
        masks = digits[: len(digits) // n * n].reshape(-1, n)
        return np.pad(masks, ((0, 0), (0, 1)), constant_values=ord("\n")).tobytes()


class RankerCore(_IndexCore):
    name = "ranker"
    flags = (LANES,)
    published = ({"lanes": 64},)
    meanings = {  # noqa: RUF012
        **{f"i.{field}": text for field, text in _MASK_MEANINGS.items()},
        **{f"o.{field}": text for field, text in _X_MEANINGS.items()},
        "o.illegal": "no X gives this mask",
    }

    def __init__(self, scheme: Scheme, *, lanes: int = 1) -> None:
        super().__init__(scheme)
        self.specimen = Ranker(scheme, lanes=lanes)
        self.lanes = self.specimen.lanes

    @property
    def table_bits(self) -> int:
        return self.scheme.index_code.table_bits

    def create(self) -> Ranker:
        return Ranker(self.scheme, lanes=self.lanes)

    def compute(self, beats: Words) -> Iterator[Words]:
        scheme = self.scheme
        masks, last = self._masks(beats)
        rows = np.zeros((len(masks), scheme.index_bits), np.uint8)
        legal = masks.sum(axis=1) == scheme.k
        if len(weighted := np.flatnonzero(legal)):
            rows[weighted], legal[weighted] = scheme.index_code.identify(masks[weighted])
        yield _words(rows[:, ::-1], last, ~legal)

    def directed(self) -> Words:
        """Legal masks, then some turned round, which need not be, then some of other weights."""
        rows, last = self._directed_rows()
        legal, n = self.scheme.index_code.select(rows), self.scheme.n
        flipped = legal[-4:] ^ (np.arange(n) == np.array([[0], [1], [n // 2], [n - 1]]))
        odd = np.vstack((legal[:4, ::-1], flipped, legal[:1] & False, legal[:1] | True))
        return self.mask_beats(np.vstack((legal, odd)), np.r_[last, _ending(len(odd))])

    def stimulus(self, payload: bytes) -> Words:
        return self._packet(self._rows(payload))

    def simulate(self, trial: Trial, **flags: Any) -> Report:
        size = self.scheme.index_bits
        return self._run(
            trial, self._packet, lambda beats: np.packbits(_bits(beats, size)[:, ::-1]).tobytes()
        )

    def _packet(self, rows: Bits) -> Words:
        return self.mask_beats(self.scheme.index_code.select(rows), _ending(len(rows)))

    def _masks(self, beats: Words) -> tuple[Masks, Masks]:
        """The whole masks among `beats`, the short ones filled, and which of them end a packet."""
        per_mask, at = self.scheme.n // self.lanes, np.arange(len(beats))
        packet_end = decode(self.takes, beats, "packet_end") == 1
        flagged = packet_end | (decode(self.takes, beats, "symbol_end") == 1)
        place = (at - np.maximum.accumulate(np.where(np.roll(flagged, 1), at, 0))) % per_mask
        ends = flagged | (place == per_mask - 1)
        masks = np.zeros((ends.sum() + 1, per_mask, self.lanes), np.bool_)
        masks[np.cumsum(ends) - ends, place] = _bits(beats, self.lanes)
        return masks[:-1].reshape(-1, self.scheme.n), packet_end[ends]
