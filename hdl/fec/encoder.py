# amaranth: UnusedElaboratable=no
"""The LDPC encoder as users instantiate it."""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from itertools import product
from operator import or_, xor
from typing import Any

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...errors import InputError, whole_number
from ...model.fec.codes import COLUMNS, LdpcCode
from ...model.fec.scheme import CodedScheme
from ..lib.counters import every
from ..lib.pipeline import delay, register
from ..lib.rom import setting
from ..lib.skid import READ_AHEAD_CLOCKS, read_ahead
from .scheme_list import coded_schemes


def bit_beat(lanes: int) -> data.StructLayout:
    """Bits of a word, the first in the most significant place."""
    return data.StructLayout({"bits": lanes, "last": 1})


class Encoder(wiring.Component):
    """A word's data bits in; the same bits and their parity out, `lanes` a clock.

    Only the scheme's `fec` and `fec_length` play a part, and `lanes` must divide the code's z.

    `i` carries `bits`, the first in the most significant place. A word's data ends by itself, so
    `last` may stay low; if it comes sooner, zeros make up the rest. `o` has `last` on a word's last
    beat. The input waits while the parity leaves, and words follow each other with no gap.

    Given a list of schemes it has an input `mcs`, a place in that list. That may change only
    while nothing is inside, and two clocks before the next beat.

    No input reaches an output without a register. A reset of one clock discards everything inside.
    """

    def __init__(self, scheme: CodedScheme | Sequence[CodedScheme], *, lanes: int = 1) -> None:
        schemes = coded_schemes(scheme, "the encoder")
        self._codes = [each.ldpc for each in schemes]
        self.scheme, self.code = schemes[0], self._codes[0]
        for z in sorted(code.z for code in self._codes):
            self.lanes = whole_number("lanes", lanes, 1, z if len(schemes) == 1 else z // 2)
            if z % self.lanes:
                choices = ", ".join(str(d) for d in range(1, z + 1) if z % d == 0)
                raise InputError(f"lanes must divide this code's z of {z}: choose from {choices}")
        self.clocks_per_word = max(code.length for code in self._codes) // self.lanes
        self.latency = READ_AHEAD_CLOCKS
        beats = stream.Signature(bit_beat(self.lanes))
        choice = {"mcs": In(range(len(schemes)))} if len(schemes) > 1 else {}
        super().__init__({"i": In(beats), "o": Out(beats), **choice})

    def elaborate(self, platform: Any) -> Module:
        m, i = Module(), self.i
        distinct = list(dict.fromkeys(self._codes))
        places = [distinct.index(code) for code in self._codes]
        choice = setting(m, getattr(self, "mcs", 0), places, "code")

        chosen = {
            code: setting(m, choice, [int(each == code) for each in distinct], f"is_code_{place}")
            for place, code in enumerate(distinct)
        }
        beats = setting(m, choice, [code.z // self.lanes for code in distinct], "column_beats")

        # One-hot: the column of data, or the run of parity, that the next beat belongs to.
        column = Signal(max(map(_data_columns, distinct)), init=1)
        run = Signal(max(len(code.shifts) for code in distinct))
        taking = Signal(init=1)
        moving = Signal()
        column_ends = every(m, moving, beats)
        data_ends = Cat(column[_data_columns(code) - 1] & on for code, on in chosen.items()).any()
        word_ends = Cat(run[len(code.shifts) - 1] & on for code, on in chosen.items()).any()
        with m.If(moving & i.p.last):
            m.d.sync += taking.eq(0)
        with m.If(moving & column_ends):
            m.d.sync += [column.eq(Cat(0, column)), run.eq(Cat(data_ends, run))]
            with m.If(data_ends):
                m.d.sync += taking.eq(0)
            with m.If(word_ends):
                m.d.sync += [column[0].eq(1), run.eq(0), taking.eq(1)]

        step = register(m, moving, "step", reset=True)
        bits = register(m, Mux(taking, i.p.bits[::-1], 0), "bits")
        passing = register(m, column, "data_column"), register(m, run, "parity_column")
        sent: Value = bits
        for z in sorted({code.z for code in distinct}):
            sharing = {code: on for code, on in chosen.items() if code.z == z}
            sent |= _parity(m, sharing, step, bits, *passing)
        beat = Cat(register(m, sent, "sent")[::-1], delay(m, column_ends & word_ends, 2, "last"))
        room = read_ahead(m, self.o, i.valid | ~taking, moving, beat)
        m.d.comb += i.ready.eq(room & taking)
        return m


def _data_columns(code: LdpcCode) -> int:
    return COLUMNS - len(code.shifts)


def _parity(
    m: Module, chosen: dict[LdpcCode, Any], step: Value, bits: Value, column: Value, run: Value
) -> Value:
    """This beat's parity bits, for codes of one z; zeros beside data, or if none is `chosen`.

    Each row of the base matrix keeps the sums of its z checks in a ring that turns with the beats,
    so a column's shift is only a matter of where its bits join the ring. Each parity bit is the one
    that clears a check. It joins like the data, and leaves all rings at zero.
    Here the first bit is the lowest.
    """
    (z,), lanes = {code.z for code in chosen}, len(bits)
    rows = max(len(code.shifts) for code in chosen)
    rings = [Signal(z, name=f"checks_{z}_{row}") for row in range(rows)]
    heads = [ring[:lanes] for ring in rings]
    # The first run of parity is in three rows. Two turn it alike, so they cancel in the total.
    # Each of the others is in two neighbouring rows, unturned, in every code.
    runs = [Signal(lanes, name=f"run_{z}_{row}") for row in range(rows)]
    for bit, given, sums in zip(run, runs, [reduce(xor, heads), *heads], strict=False):
        m.d.comb += given.eq(Mux(bit, sums, 0))

    joining = defaultdict[tuple[int, int], list[Value]](list)  # by row and place in its ring
    for row, lane in product(range(1, rows), range(lanes)):
        for neighbour in (row - 1, row):
            joining[neighbour, lane].append(runs[row][lane])
    for code, on in chosen.items():
        own, first = Mux(on, bits, 0), _data_columns(code)
        for row, at in np.argwhere(code.shifts[:, : first + 1] >= 0).tolist():
            for lane in range(lanes):
                term = runs[0][lane] & on if at == first else column[at] & own[lane]
                joining[row, (lane - int(code.shifts[row, at])) % z].append(term)
    for row, ring in enumerate(rings):
        terms = Cat(reduce(or_, joining[row, place] or [Const(0)]) for place in range(z))
        with m.If(step):
            m.d.sync += ring.eq((ring ^ terms).rotate_right(lanes))
    return reduce(or_, runs)
