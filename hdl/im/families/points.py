# amaranth: UnusedElaboratable=no
"""From labels to samples, for any alphabet.

A subcarrier's label is its data bits, I's above Q's, and over them its marks: its mode, or a bit
for its I axis and then one for its Q axis. With every position marked, one bit stands for both.
"""

from typing import Any, NamedTuple

import numpy as np
from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from ....model import constellation
from ....model.scheme import Scheme
from ...lib.pipeline import delay, register
from ...lib.rom import Rom, lookup
from ...lib.streams import fill, sample_beat
from ..beats import label_beat
from ..modulator import Modulator

_LOGIC_ADDRESS = 5  # bits of a table that fits between the output queue and its register
_ROM_CLOCKS = 2


def label_layout(scheme: Scheme) -> data.StructLayout:
    axes = 1 + scheme.kind.on_axes
    marks = 1 if scheme.k == scheme.positions else axes * (len(scheme.alphabet) - 1).bit_length()
    return data.StructLayout({"group": axes * scheme.label_bits, "marks": marks})


def packed_bits(scheme: Scheme) -> int:
    """The `bits_per_point` of the `label_beat` that has room for this scheme's labels."""
    return label_layout(scheme).size - 1


def check_width(scheme: Scheme, width: int) -> int:
    """Refuse a sample width that cannot hold the scheme's points, or keep them apart."""
    scheme.fixed_alphabet(width)
    return constellation.check_width(scheme.order, width)


def make_modulator(scheme: Scheme, lanes: int, width: int, depth: int) -> Any:
    """A component with the ports and the rules of `Modulator`, and `modulator_latency`."""
    if scheme.is_qam_or_silence:
        return Modulator(scheme.order, lanes, width, depth)
    return (_RomModulator if _needs_rom(scheme) else _LogicModulator)(scheme, lanes, width, depth)


def modulator_latency(scheme: Scheme) -> int:
    return Modulator.LATENCY + _ROM_CLOCKS * _needs_rom(scheme)


def _by_label(scheme: Scheme, alphabet: NDArray[Any]) -> NDArray[Any]:
    """(I, Q) of every label, from an alphabet of levels or of pairs."""
    layout, size = label_layout(scheme), scheme.label_bits
    marks, group = np.divmod(np.arange(1 << layout.size), 1 << layout["group"].width)
    if not scheme.kind.on_axes:
        return alphabet[marks.clip(max=len(alphabet) - 1), group]
    q_marks = marks >> layout["marks"].width - 1
    return np.stack((alphabet[marks & 1, group >> size], alphabet[q_marks, group % (1 << size)]), 1)


def _addresses(scheme: Scheme) -> list[list[int]]:
    """The bits of a label on which I depends, and those for Q. A square grid halves them."""
    exact = scheme.alphabet
    pairs = _by_label(scheme, exact if scheme.kind.on_axes else np.dstack((exact.real, exact.imag)))
    labels, bits = np.arange(len(pairs)), range(label_layout(scheme).size)
    return [[bit for bit in bits if (axis != axis[labels ^ 1 << bit]).any()] for axis in pairs.T]


def _needs_rom(scheme: Scheme) -> bool:
    return not scheme.is_qam_or_silence and max(map(len, _addresses(scheme))) > _LOGIC_ADDRESS


class _Table(NamedTuple):
    """The levels of I or of Q, by some `bits` of a label. `lit` is the bit that can silence it."""

    name: str
    bits: list[int]
    lit: int | None
    words: list[int]

    def address(self, label: Any) -> Value:
        bits = label.as_value()
        # An idle position's data may come from an unwritten RAM word, which Verilog reads as X.
        return Cat(bits[at] if self.lit is None else bits[at] & bits[self.lit] for at in self.bits)


def _tables(scheme: Scheme, width: int) -> list[_Table]:
    pairs, layout = _by_label(scheme, scheme.fixed_alphabet(width)), label_layout(scheme)
    marks, tables = (layout["marks"].offset, layout.size - 1), []
    for name, bits, mark, levels in zip("iq", _addresses(scheme), marks, pairs.T, strict=True):
        labels = [0]
        for bit in bits:
            labels += [label | 1 << bit for label in labels]
        words = [int(levels[label]) % (1 << width) for label in labels]
        tables.append(_Table(name, bits, mark if scheme.kind.silent else None, words))
    return tables


class _LogicModulator(Modulator):
    """Few points: labels queue, and become samples as they leave."""

    def __init__(self, scheme: Scheme, lanes: int, width: int, depth: int) -> None:
        self._tables = _tables(scheme, width)
        super().__init__(1 << packed_bits(scheme), lanes, width, depth)

    def _sample(self, m: Module, label: Any, lane: int) -> Value:
        sample = []
        for table in self._tables:
            name = f"{table.name}_{lane}"
            level = Signal(self._width, name=name)
            m.d.comb += level.eq(lookup(m, table.address(label), table.words, f"{name}_levels"))
            sample.append(level)
        return Cat(sample)


class _SampleQueue(Modulator):
    """Its labels are samples already."""

    def __init__(self, lanes: int, width: int, depth: int) -> None:
        super().__init__(1 << 2 * width - 1, lanes, width, depth)

    def _sample(self, m: Module, label: Any, lane: int) -> Value:
        return label.as_value()


class _RomModulator(wiring.Component):
    """Many points: a clocked ROM makes the samples, before the queue, where nothing stalls.

    It has the ports of `Modulator`, and takes two clocks more.
    """

    def __init__(self, scheme: Scheme, lanes: int, width: int, depth: int) -> None:
        self._tables, self._width = _tables(scheme, width), width
        self._queue = _SampleQueue(lanes, width, depth)
        labels = label_beat(lanes, packed_bits(scheme))
        super().__init__(
            {
                "i": In(stream.Signature(labels, always_ready=True)),
                "o": Out(stream.Signature(sample_beat(lanes, width))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, i = Module(), self.i
        m.submodules.queue = queue = self._queue
        levels = []
        for lane, label in enumerate(i.p.labels):
            for table in self._tables:
                name = f"{table.name}_{lane}"
                m.submodules[f"{name}_levels"] = rom = Rom(table.words, shape=self._width)
                m.d.comb += rom.addr.eq(table.address(label))
                levels.append(register(m, rom.data, name))
        m.d.comb += [
            queue.i.valid.eq(delay(m, i.valid, _ROM_CLOCKS, "valid", reset=True)),
            *fill(
                queue.i.p,
                labels=Cat(levels),
                symbol_end=delay(m, i.p.symbol_end, _ROM_CLOCKS, "symbol_end"),
                packet_end=delay(m, i.p.packet_end, _ROM_CLOCKS, "packet_end"),
            ),
        ]
        wiring.connect(m, queue.o, wiring.flipped(self.o))
        return m
