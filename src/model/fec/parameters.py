"""What a coded scheme is, apart from what it does: its fields, their checks and a word's layout."""

from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, one_of, shown, truth, whole_number
from .. import constellation
from ..bits import Masks
from ..codec import Codec
from ..im.codes import CODES
from ..im.parameters import MAX_SUBCARRIERS
from ..scheme import Scheme
from .codes import DEFAULT_LENGTH, RATES, LdpcCode, ldpc_code
from .settings import default_k

FAMILIES = ("uniform", "shaped")


@dataclass(frozen=True, init=False)
class CodedParameters(Codec):
    """The base of `CodedScheme`. `k` and `code` are None unless it is shaped."""

    fec: str
    fec_length: int
    n: int
    order: int
    family: str
    k: int | None
    subblocks: int
    code: str | None
    scramble: bool

    def __init__(
        self,
        *,
        fec: str = "3/4",
        fec_length: int = DEFAULT_LENGTH,
        n: int = 64,
        order: int = 2,
        family: str = "uniform",
        k: int | None = None,
        subblocks: int = 1,
        code: str | None = None,
        scramble: bool = False,
    ) -> None:
        ldpc = ldpc_code(fec_length, fec)
        if not isinstance(family, str) or family not in FAMILIES:
            raise InputError(
                f"`fec` codes uniform QAM or the shaped family, not {shown(family)}; leave "
                "`family` out, or use `family='shaped'`. Only ber and CodedIM code the others"
            )
        vars(self).update(
            fec=ldpc.rate,
            fec_length=ldpc.length,
            n=whole_number("n (subcarriers)", n, 1, MAX_SUBCARRIERS),
            order=constellation.check_order(order),
            family=family,
            k=None,
            subblocks=whole_number("subblocks", subblocks, 1, MAX_SUBCARRIERS),
            code=None,
            scramble=truth("scramble", scramble),
        )
        if self.shaped:
            vars(self).update(
                k=self._check_shaping(k),
                code=one_of("the code", "compact" if code is None else code, CODES),
            )
        elif k is not None or code is not None or self.subblocks > 1:
            raise InputError(
                "`fec` alone is uniform QAM, which has no mask; leave out `k`, `subblocks` and "
                "`code`, or add `family='shaped'`, or in ber another family"
            )

    def _check_shaping(self, k: Any) -> int:
        if self.planes < 2:
            raise InputError(f"the shaped family needs `order=16` or more, not {self.order}")
        length = self.fec_length
        fitting = [r for r in RATES if length - ldpc_code(length, r).data_bits <= self.axes]
        if self.fec not in fitting:
            raise InputError(
                f"the parity at rate {self.fec} does not fit the signs of shaped "
                f"{constellation.NAMES[self.order]}; use `fec='{fitting[0]}'` or more, or a "
                "lower `order`"
            )
        if self.subcarriers_per_word % self.subblocks:
            raise InputError(
                f"subblocks must divide a word's {self.subcarriers_per_word} subcarriers, and "
                f"{self.subblocks} does not"
            )
        block = self.axes // self.subblocks
        k = default_k(self.fec, self.order, block) if k is None else k
        return whole_number(f"k (outer axes in a block of {block})", k, 1, block - 1)

    @cached_property
    def ldpc(self) -> LdpcCode:
        return ldpc_code(self.fec_length, self.fec)

    @property
    def shaped(self) -> bool:
        return self.family == "shaped"

    @property
    def bits_per_point(self) -> int:
        return self.order.bit_length() - 1

    @property
    def planes(self) -> int:
        """The bits on one axis. BPSK has only an I axis."""
        return max(1, self.bits_per_point // 2)

    @property
    def axes(self) -> int:
        """Those of one word."""
        return self.fec_length // self.planes

    @property
    def subcarriers_per_word(self) -> int:
        return self.fec_length // self.bits_per_point

    @cached_property
    def selector_scheme(self) -> Scheme:
        """The scheme whose `Selector` and `Ranker` make one block of the mask."""
        if self.code is None:
            raise InputError("uniform QAM has no mask; use the shaped family")
        return Scheme(n=self.axes // self.subblocks, k=self.k, code=self.code)

    @property
    def index_bits(self) -> int:
        """The payload bits that choose a word's mask."""
        return self.subblocks * self.selector_scheme.index_bits if self.shaped else 0

    @property
    def bits_per_word(self) -> int:
        """Of payload."""
        return self.index_bits + self.ldpc.data_bits - self.axes * self.shaped

    @property
    def subcarrier_energy(self) -> float:
        return 1.0

    @property
    def coded(self) -> bool:
        return True

    @property
    def index_places(self) -> Masks:
        return np.arange(self.bits_per_word) < self.index_bits

    @cached_property
    def log_priors(self) -> NDArray[np.float64]:
        """How often each Gray label of an axis is sent."""
        if self.k is None:
            return np.full(1 << self.planes, -self.planes * np.log(2))
        outer, each = self.k * self.subblocks / self.axes, 1 << (self.planes - 2)
        return np.log(np.repeat([outer, 1 - outer] * 2, each) / (2 * each))

    @cached_property
    def levels(self) -> NDArray[np.float64]:
        """The level of each Gray label of an axis, for a subcarrier's mean energy of 1."""
        plain = constellation.points(self.order).real[:: self.order >> self.planes]
        if not self.shaped:
            return plain
        return plain / np.sqrt(2 * np.exp(self.log_priors) @ np.square(plain))

    @cached_property
    def positions(self) -> NDArray[np.intp]:
        """The place in the word of each bit of the labels, taken axis by axis and sign first."""
        places = np.arange(self.fec_length)
        return np.roll(places.reshape(self.planes, -1), 1, 0).T.ravel() if self.shaped else places

    @cached_property
    def inverted(self) -> Masks:
        """Which of those are sent inverted: Gray's second bit is 0 where the mask has a 1."""
        return self.positions < self.axes * self.shaped

    def stored(self) -> dict[str, Any]:
        """The scheme as JSON holds it."""
        return asdict(self)

    @classmethod
    def from_stored(cls, stored: Any) -> Self:
        """The inverse of `stored`."""
        if not isinstance(stored, dict):
            raise InputError(f"a stored scheme must be an object of fields, not {shown(stored)}")
        if unknown := [name for name in stored if name not in FIELDS]:
            raise InputError(
                f"the stored scheme has the field {shown(unknown[0])}, which this release does "
                "not know beside fec; upgrade ofdm-im"
            )
        optional = () if stored.get("family") == "shaped" else ("k", "code")
        if missing := [n for n in FIELDS if stored.get(n) is None and n not in optional]:
            raise InputError(f"the stored scheme has no value for {missing[0]}; add it")
        return cls(**stored)

    def __str__(self) -> str:
        words = [f"N={self.n}", f"{self.family} {constellation.NAMES[self.order]}"]
        words.append(f"LDPC {self.fec} of {self.fec_length}")
        if self.shaped:
            words.append(f"k={self.k}")
        if self.subblocks > 1:
            words.append(f"{self.subblocks} subblocks")
        if self.code == "exact":
            words.append("exact code")
        return ", ".join(words + ["scrambled"] * self.scramble)


FIELDS = tuple(field.name for field in fields(CodedParameters))
