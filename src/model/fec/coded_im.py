"""`CodedIM`: index modulation under a channel code, for measurements. It is no wire format."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError, instance_of, one_of, shown, whole_number
from ..arrays import Complexes, Reals, as_array, complex_array
from ..bits import Bits, Masks, count_rows
from ..codec import Codec, Detected
from ..im import masks, search, strips
from ..im.detection import check_noise
from ..im.framing import check_bits
from ..noise import per_sample, whitened
from ..scheme import Scheme
from ..scrambler import scramble
from .scheme import CodedDetection

CODINGS = ("bits", "mask")
_SMALL_INDEX_BITS = 8  # beyond them a coded mask does better, and listing the patterns is slow
_MOST_PUNCTURED = 0.55  # of the parity
_KNOWN = 1e6  # the LLR of a zero that is never sent


class Code(Protocol):
    """A binary block code, such as `LdpcCode`. A coded mask needs a systematic one, with its data
    first or at the `data_places` that it names."""

    @property
    def length(self) -> int: ...

    @property
    def data_bits(self) -> int: ...

    def encode(self, bits: Bits) -> Bits:
        """(words, data_bits) to (words, length)."""

    def decode(self, llr: Reals) -> Detected:
        """(words, length) values of ln(P(0) / P(1)) to `bits` and `failed`."""


@dataclass(frozen=True)
class CodedIM(Codec):
    """The waveform of `scheme`, carrying words of `code`. `coding` says what the code protects:

    - "bits": a word's bits are the scheme's payload, and `Scheme.soft_bits` gives their LLRs.
      Those are exact in small blocks. It is the default up to 256 patterns.
    - "mask": a word's data are the masks and some labels, and its parity is the other labels.
      X is ranked only after decoding, so the block may be large. A word is shortened to whole
      blocks, and parity that the labels cannot hold is punctured.

    `iterations` goes to the code's `decode`, if it is given.
    """

    scheme: Scheme
    code: Code
    coding: str | None = None
    _: KW_ONLY
    iterations: int | None = None

    def __post_init__(self) -> None:
        scheme = instance_of("the scheme", self.scheme, Scheme, "Scheme(subblocks=16)")
        if not all(
            hasattr(self.code, name) for name in ("length", "data_bits", "encode", "decode")
        ):
            raise InputError(
                "the code needs length, data_bits, encode and decode, as ldpc_code(1944, '1/2') "
                f"has, and {shown(self.code)} lacks some"
            )
        if scheme.antennas:
            raise InputError("the spatial family takes no code; leave `fec` out")
        small = scheme.index_code.index_bits <= _SMALL_INDEX_BITS
        if len(scheme.alphabet) > 2:  # which has no mask to code
            small = search.can_list(scheme.index_code, scheme.positions)
        coding = self.coding or ("bits" if small else "mask")
        vars(self).update(n=scheme.n, coding=one_of("`coding`", coding, CODINGS))
        if self.iterations is not None:
            vars(self)["iterations"] = whole_number("iterations", self.iterations, 1, 1000)
        if self.coding == "mask":
            self._check_mask()

    def _check_mask(self) -> None:
        code, instead = self.code, "use more `subblocks`, whose bits are then coded"
        if len(self.scheme.alphabet) > 2:
            raise InputError(f"a coded mask needs two modes; {instead}")
        if not self._units:
            raise InputError(f"a block does not fit a word of {code.length} bits; {instead}")
        if self._punctured > _MOST_PUNCTURED * (code.length - code.data_bits):
            raise InputError(
                f"the labels of ({self.scheme}) hold too little of the parity; raise `fec`, "
                f"`order` or `k`, or {instead}"
            )
        data = np.random.default_rng(0).integers(0, 2, (4, code.data_bits), np.uint8)
        if not np.array_equal(self._encoded(data)[:, self._data_places], data):
            raise InputError("a coded mask needs a systematic code; give it data_places")

    @cached_property
    def _unit(self) -> Scheme:
        """What a word takes a whole number of: a block, or a symbol if blocks are interleaved."""
        plain = self.scheme.unscrambled()
        return plain if plain.interleaved else replace(plain, n=plain.block_size, subblocks=1)

    @cached_property
    def _units(self) -> int:
        unit, code = self._unit, self.code
        if self.coding == "bits":
            return unit.words_for(code.length)
        marks = unit.subblocks * unit.kind.strips * unit.positions
        return min(
            code.length // (marks + unit.subblocks * unit.data_bits), code.data_bits // marks
        )

    @property
    def _blocks(self) -> int:
        return self._units * self._unit.subblocks

    @property
    def _marks(self) -> int:
        return self._blocks * self.scheme.kind.strips * self.scheme.positions

    @property
    def _index_bits(self) -> int:
        return self._blocks * self.scheme.index_bits if self.coding == "mask" else 0

    @property
    def _spare_labels(self) -> int:
        """Label bits beyond the parity."""
        return self._blocks * self.scheme.data_bits - (self.code.length - self.code.data_bits)

    @property
    def _punctured(self) -> int:
        return max(0, -self._spare_labels) if self.coding == "mask" else 0

    @cached_property
    def _data_places(self) -> NDArray[np.intp]:
        return np.asarray(getattr(self.code, "data_places", range(self.code.data_bits)))

    @cached_property
    def _label_places(self) -> NDArray[np.intp]:
        """Those bits of a word that the labels carry: some data, and parity evenly chosen."""
        parity = np.setdiff1d(np.arange(self.code.length), self._data_places)
        kept, z = len(parity) - self._punctured, getattr(self.code, "z", 1)
        if self._punctured and not len(parity) % z:  # along each chain of checks, then
            parity = parity.reshape(-1, z).T.ravel()
        data = self._data_places[self._marks :][: max(0, self._spare_labels)]
        return np.concatenate((data, np.sort(parity[np.arange(kept) * len(parity) // kept])))

    @property
    def bits_per_word(self) -> int:
        if self.coding == "bits":
            return self.code.data_bits
        return self._index_bits + max(0, self._spare_labels)

    @property
    def subcarriers_per_word(self) -> int:
        return self._units * self._unit.n

    @property
    def subcarrier_energy(self) -> float:
        return self.scheme.subcarrier_energy

    @property
    def coded(self) -> bool:
        return True

    @property
    def index_places(self) -> Masks:
        return np.arange(self.bits_per_word) < self._index_bits

    def map(self, bits: ArrayLike) -> Complexes:
        """An array of 0 and 1 to (symbols, n) values. Zeros pad the last word and symbol."""
        unit, payload = self._unit, check_bits(bits)
        rows = self._scrambled(np.pad(payload, (0, -payload.size % self.bits_per_word)))
        rows = rows.reshape(-1, self.bits_per_word)
        if self.coding == "bits":
            spare = self._units * unit.bits_per_symbol - self.code.length
            sent = np.pad(self._encoded(rows), ((0, 0), (0, spare)))
        else:
            index, rest = np.hsplit(rows, [self._index_bits])
            marks = unit.to_masks(index.reshape(len(rows) * self._units, self._unit_index_bits))
            data = np.hstack((marks.reshape(len(rows), self._marks).astype(np.uint8), rest))
            words = self._encoded(np.pad(data, ((0, 0), (0, self.code.data_bits - data.shape[1]))))
            count = len(rows) * self._blocks
            labels = words[:, self._label_places].reshape(count, unit.data_bits)
            sent = np.hstack((index.reshape(count, unit.index_bits), labels))
        values = unit.map(sent).ravel()
        return np.pad(values, (0, -len(values) % self.n)).reshape(-1, self.n)

    def llr(self, samples: ArrayLike, gains: ArrayLike | None = None, *, noise: Any) -> Reals:
        """ln(P(0) / P(1)) of each bit before decoding, as (words, length). See `detect`."""
        samples, gains, noise = whitened(self.n, samples, gains, noise)
        heard, unit, noise = complex_array("samples", samples), self._unit, check_noise(noise)
        channel = complex_array("gains", 1 if gains is None else gains)
        count = heard.size // self.subcarriers_per_word
        heard, channel = (
            each.ravel()[: count * self.subcarriers_per_word].reshape(-1, unit.n)
            for each in (heard, per_sample("gains", channel, heard.shape, self.n))
        )
        if self.coding == "bits":
            ratios = unit.soft_bits(heard, channel, noise=noise)
            return ratios.reshape(count, self._units * unit.bits_per_symbol)[:, : self.code.length]
        soft = unit.likelihoods(heard, channel, noise=noise)
        ratios = np.zeros((count, self.code.length))
        ratios[:, self._data_places] = _KNOWN
        ratios[:, self._data_places[: self._marks]] = soft.activity.reshape(count, self._marks)
        ratios[:, self._label_places] = soft.data.reshape(count, len(self._label_places))
        return ratios

    def detect(
        self, samples: ArrayLike, gains: ArrayLike | None = None, *, noise: Any = None
    ) -> CodedDetection:
        """The inverse of `map`. `gains`, and `noise`, which it needs, may differ by subcarrier."""
        ratios = self.llr(samples, gains, noise=noise)
        more = {} if self.iterations is None else {"iterations": self.iterations}
        found: Any = self.code.decode(ratios, **more)
        count = len(ratios)
        data = _rows("decode's bits", getattr(found, "bits", found), count, self.code.data_bits)
        flags = getattr(found, "failed", np.zeros(count, np.bool_))
        failed = _rows("decode's failed", flags, count, 1)[:, 0] != 0
        if self.coding == "mask":
            index, illegal = self._ranked(data[:, : self._marks])
            data = np.hstack((index, data[:, self._marks :][:, : max(0, self._spare_labels)]))
            failed |= illegal
        used = getattr(found, "iterations", np.zeros(count))
        return CodedDetection(self._scrambled(data.ravel()), failed, used)

    @property
    def _unit_index_bits(self) -> int:
        return self._unit.subblocks * self._unit.index_bits

    def _ranked(self, marks: Bits) -> tuple[Bits, Masks]:
        """Each word's index bits, and whether it has a mask that no payload gives."""
        unit, count = self._unit, len(marks)
        shape = (-1, unit.n, 2) if unit.kind.on_axes else (-1, unit.n)
        rows = strips.to_strips(unit, marks.reshape(shape) != 0)
        whole = count_rows(rows) == unit.k
        index, wrong = np.zeros((len(rows), unit.index_code.index_bits), np.uint8), ~whole
        index[whole], wrong[whole] = masks.identify(unit, rows[whole])
        each = self._blocks * unit.kind.strips
        return index.reshape(count, self._index_bits), np.any(wrong.reshape(count, each), axis=1)

    def _encoded(self, data: Bits) -> Bits:
        return _rows("encode's words", self.code.encode(data), len(data), self.code.length)

    def _scrambled(self, bits: Bits) -> Bits:
        return scramble(bits) if self.scheme.scramble else bits

    def facts(self) -> dict[str, Any]:
        code = self.code
        rate = getattr(code, "rate", f"{code.data_bits}/{code.length}")
        return {
            "fec": rate,
            "fec_length": code.length,
            **self.scheme.facts(),
            "coding": self.coding,
        }

    def __str__(self) -> str:
        code = self.code
        name = type(code).__name__ if type(code).__str__ is object.__str__ else code
        punctured = f", {self._punctured} bits punctured" * bool(self._punctured)
        return f"{self.scheme.title}, {name} on its {self.coding}{punctured}"


def _rows(name: str, values: ArrayLike, count: int, size: int) -> Bits:
    """What a code returned, as (count, size) bits."""
    array = as_array(name, values)
    if array.shape not in ((count, size), (count * size,)):
        raise InputError(f"the code's {name} must be ({count}, {size}), not {array.shape}")
    return check_bits(array).reshape(count, size)
