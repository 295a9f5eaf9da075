"""What a scheme is, apart from what it does: its fields, their checks and their stored form."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any, Self

from numpy.typing import ArrayLike

from ...errors import InputError, one_of, shown, truth, whole_number
from .. import constellation
from .alphabets import Alphabet, Recipe
from .code import IndexCode
from .codes import CODES
from .families import FAMILIES, Family
from .multi import MultiCode
from .patterns import Patterns, TableCode, check_patterns

MAX_SUBCARRIERS = 4096
_ALWAYS_STORED = 8  # the fields of the first release


@dataclass(frozen=True, init=False)
class Parameters:
    """The base of `Scheme`, for the modules that `Scheme` is built from.

    A new field goes last, with a default under which a scheme means what it meant without it.
    """

    n: int
    k: int
    order: int
    subblocks: int
    interleaved: bool
    patterns: Patterns | None
    scramble: bool
    code: str
    family: str
    modes: int | None
    psk: bool
    points: constellation.Pairs | None

    def __init__(
        self,
        *,
        n: int = 64,
        k: int | None = None,
        order: int = 2,
        subblocks: int = 1,
        interleaved: bool = False,
        patterns: Sequence[Iterable[int]] | None = None,
        scramble: bool = False,
        code: str = "exact",
        family: str = "onoff",
        modes: int | None = None,
        psk: bool = False,
        points: ArrayLike | None = None,
    ) -> None:
        n = whole_number("n (subcarriers)", n, 1, MAX_SUBCARRIERS)
        subblocks = whole_number("subblocks", subblocks, 1, n)
        if n % subblocks:
            raise InputError(f"subblocks must divide n: {subblocks} does not divide {n}")
        block = n // subblocks
        code = one_of("the code", code, CODES)
        kind = FAMILIES[one_of("the family", family, FAMILIES)]
        interleaved = truth("interleaved", interleaved) and subblocks > 1
        kind.check_layout(block, code, patterns is not None, interleaved)
        modes, k = kind.check_marks(block, modes, k)
        order, psk, pairs = kind.check_constellation(modes, order, truth("psk", psk), points)
        if patterns is not None:
            if code != "exact":
                raise InputError(f"patterns replace the {code} code; give one or the other")
            patterns = check_patterns(patterns, block, k)
            k = len(patterns[0])
        vars(self).update(
            n=n,
            k=max(1, block // 2) if k is None else k,
            order=order,
            subblocks=subblocks,
            interleaved=interleaved,
            patterns=patterns,
            scramble=truth("scramble", scramble),
            code=code,
            family=kind.name,
            modes=modes,
            psk=psk,
            points=pairs,
        )
        if pairs and kind.silent and self.k < block and abs(self.alphabet[1]).min() < 1e-6:
            raise InputError("a point at 0 cannot be told from an idle subcarrier; move it")

    @cached_property
    def index_code(self) -> IndexCode:
        """The rule that turns a block's index bits into its active set."""
        if self.patterns is not None:
            return TableCode(self.block_size, self.patterns)
        if self.modes is not None and self.modes > 2:
            return MultiCode(self.block_size, self.modes)
        return CODES[self.code](self.positions, self.k)

    @property
    def kind(self) -> Family:
        """The row of the table of families."""
        return FAMILIES[self.family]

    @cached_property
    def alphabet(self) -> Alphabet:
        """What a position can send, as (modes, labels): points, or levels where it is an axis."""
        share = self.k / self.positions
        table = self.kind.alphabet(
            Recipe(self.order, self.psk, self.points, self.modes or 2, share)
        )
        table = table.copy()  # contiguous
        table.flags.writeable = False
        return table

    @property
    def is_qam_or_silence(self) -> bool:
        """Whether a subcarrier is 0 or a point of IEEE 802.11."""
        return self.kind.silent and not (self.kind.on_axes or self.psk or self.points)

    @property
    def positions(self) -> int:
        """The length of one mask."""
        return self.kind.positions(self.block_size)

    @property
    def label_bits(self) -> int:
        return int(self.alphabet.shape[1]).bit_length() - 1

    @property
    def block_energy(self) -> int:
        """Its mean, which is 1 for each subcarrier that is lit."""
        return self.k if self.kind.silent else self.block_size

    @property
    def block_size(self) -> int:
        """Subcarriers in one block."""
        return self.n // self.subblocks

    @property
    def index_bits(self) -> int:
        """Bits that choose one block's active set: the paper's p1."""
        return self.kind.strips * self.index_code.index_bits

    @property
    def bits_per_point(self) -> int:
        return self.order.bit_length() - 1

    @property
    def data_bits(self) -> int:
        """Bits on one block's constellation points: the paper's p2."""
        return self.kind.strips * (self.k if self.kind.silent else self.positions) * self.label_bits

    @property
    def bits_per_block(self) -> int:
        return self.index_bits + self.data_bits

    @property
    def bits_per_symbol(self) -> int:
        """The paper's m."""
        return self.subblocks * self.bits_per_block

    def stored(self) -> dict[str, Any]:
        """The scheme as JSON holds it. Later fields are left out while they have their defaults,
        so that a release without them still opens it."""
        default = asdict(type(self)())
        return {
            name: value
            for name, value in asdict(self).items()
            if name in FIELDS[:_ALWAYS_STORED] or value != default[name]
        }

    @classmethod
    def from_stored(cls, stored: Any) -> Self:
        """The inverse of `stored`, for what this release or an earlier one wrote."""
        if not isinstance(stored, dict):
            raise InputError(f"a stored scheme must be an object of fields, not {shown(stored)}")
        known = [field.name for field in fields(cls)]
        if unknown := [name for name in stored if name not in known]:
            raise InputError(
                f"the stored scheme has the field {shown(unknown[0])}, which this release does "
                "not know; upgrade ofdm-im"
            )
        for name in FIELDS[:_ALWAYS_STORED]:
            if name not in stored or (stored[name] is None and name != "patterns"):
                raise InputError(f"the stored scheme has no value for {name}; add it")
        return cls(**stored)

    def __str__(self) -> str:
        words = [self.family] * (self.kind.number != 0) + [f"N={self.n}"]
        words.append(f"k={self.k}" if self.modes is None else f"{self.modes} modes")
        if self.points is not None:
            words.append(f"{len(self.points)} listed points")
        else:
            words.append(f"{self.order}-PSK" if self.psk else constellation.NAMES[self.order])
        if self.subblocks > 1:
            words.append(f"{self.subblocks}{' interleaved' * self.interleaved} subblocks")
        if self.patterns is not None:
            words.append(f"{len(self.patterns)} listed patterns")
        if self.code != "exact":
            words.append(f"{self.code} code")
        if self.scramble:
            words.append("scrambled")
        return ", ".join(words)


FIELDS = tuple(field.name for field in fields(Parameters))
