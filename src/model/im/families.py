"""The table of families. A scheme's own row is `scheme.kind`; nothing else knows one by name.

A block has *positions*, which are its subcarriers or their I and Q axes. The index bits give each
position a *mode*, and the data bits choose a *label* in that mode's row of the alphabet. The
positions that share one mask are a *strip*.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...errors import InputError, shown, whole_number
from .. import constellation
from . import alphabets

_MAX_COMPACT = 4096  # positions


@dataclass(frozen=True, kw_only=True)
class Family:
    name: str
    number: int | None  # in a burst's header
    alphabet: Callable[[alphabets.Recipe], alphabets.Alphabet]
    marked: str  # what a plot calls a subcarrier that the mask marks
    silent: bool = False  # mode 0 sends nothing, and takes no label
    on_axes: bool = False  # positions are axes, so the constellation is square QAM
    strips: int = 1  # in a block
    least_order: int = 2
    default_modes: int | None = None  # if the user may choose how many
    antennas: bool = False  # positions are antennas, which the channel mixes
    detectors: tuple[str, ...] = ("ml", "llr")

    def positions(self, block: int) -> int:
        return block * (1 + self.on_axes) // self.strips

    def check_layout(self, block: int, code: str, listed: bool, interleaved: bool) -> None:
        if self.default_modes and (listed or code != "exact"):
            raise InputError(
                f"the {self.name} family has one index code; drop `code` and `patterns`"
            )
        if listed and self.positions(block) != block:
            raise InputError(f"patterns list subcarriers, and {self.name} marks axes; drop them")
        if code != "exact" and self.positions(block) > _MAX_COMPACT:
            raise InputError(
                f"the {code} code takes up to {_MAX_COMPACT} axes, not {self.positions(block)}; "
                "use more subblocks"
            )
        if self.antennas and interleaved:
            raise InputError("each block of antennas has its own channel; drop `interleaved`")

    def check_marks(self, block: int, modes: Any, k: Any) -> tuple[int | None, int | None]:
        """The number of modes, and k if it is settled."""
        if k is not None:
            what = "active subcarriers" if self.number == 0 else "marks"
            k = whole_number(f"k ({what} in a block of {block})", k, 1, self.positions(block))
        if self.default_modes is None:
            if modes is not None:
                raise InputError(f"the {self.name} family takes no modes; drop them, or use multi")
            return None, k
        most = constellation.MAX_POINTS // 2
        modes = whole_number("modes", self.default_modes if modes is None else modes, 2, most)
        if block % modes:
            raise InputError(f"modes must divide a block: {modes} does not divide {block}")
        if k not in (None, block // modes):
            raise InputError(f"each of {modes} modes has {block // modes} subcarriers; drop k={k}")
        return modes, block // modes

    def check_constellation(
        self, modes: int | None, order: Any, psk: bool, points: Any
    ) -> tuple[int, bool, constellation.Pairs | None]:
        """The order, whether it is PSK, and the user's own points, which set the order."""
        groups, pairs = 1 if self.silent else modes or 2, None
        if self.on_axes and (psk or points is not None):
            raise InputError(f"the {self.name} family needs square QAM, not PSK or listed points")
        if points is None:
            order = constellation.check_order(order, psk)
        elif psk:
            raise InputError("points replace PSK; give one or the other")
        else:
            pairs = constellation.check_points(points, groups)
            if whole_number("M", order, 2, 256) not in (
                2,
                len(pairs) // groups,
            ):  # 2 is the default
                raise InputError(f"the points make M={len(pairs) // groups}; drop M={shown(order)}")
            order = len(pairs) // groups
        if order < self.least_order:
            raise InputError(
                f"the {self.name} family needs `order={self.least_order}` or more, not {order}"
            )
        if order * groups > constellation.MAX_POINTS:
            raise InputError(
                f"{groups} modes of {order} points pass the limit of {constellation.MAX_POINTS} "
                "in all; lower either"
            )
        return order, psk and order > 2, pairs


FAMILIES = {
    family.name: family
    for family in (
        Family(
            name="onoff",
            number=0,
            alphabet=alphabets.on_off,
            marked="active",
            silent=True,
            detectors=("ml", "llr", "greedy"),
        ),
        Family(name="dual", number=1, alphabet=alphabets.two_modes, marked="second mode"),
        Family(
            name="iq",
            number=2,
            alphabet=alphabets.on_off_axes,
            marked="I axis lit",
            silent=True,
            on_axes=True,
            strips=2,
            least_order=4,
        ),
        Family(
            name="shaped",
            number=3,
            alphabet=alphabets.inner_outer,
            marked="I axis outer",
            on_axes=True,
            least_order=16,
        ),
        Family(
            name="multi",
            number=4,
            alphabet=alphabets.many_modes,
            marked="last mode",
            default_modes=4,
        ),
        Family(
            name="spatial",
            number=None,
            alphabet=alphabets.on_off,
            marked="active",
            silent=True,
            antennas=True,
            detectors=("ml", "linear"),
        ),
    )
}
