"""What is told of each burst, and the checks behind it: its header's, and its payload's CRC."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.crc.catalog import CRC32_ETHERNET

from ....model.burst import header
from ....model.burst.header import CRC_BYTES
from ....model.burst.report import PROBLEMS as DESCRIBED
from ....model.burst.scheme_field import name_scheme
from ....model.fec.scheme import AnyScheme
from ....model.ofdm.fixed_rx.conditioning import FREQUENCY_WIDTH
from ...dsp.parts import later
from ...lib.pipeline import register
from .header import HeaderDecoder

PROBLEMS = (None, *(name for name in DESCRIBED if name != "cut"))
UNCODED_PROBLEMS = PROBLEMS[:4]
ARRIVAL = data.StructLayout({"start": 32, "frequency": signed(FREQUENCY_WIDTH)})


def report_layout(problems: Sequence[str | None]) -> data.StructLayout:
    fields = {name: header.WIDTHS[name] for name in ("number", "transfer", "length")}
    verdict = {"ok": 1, "problem": range(len(problems)), "final": 1}
    transfer = {"version": header.WIDTHS["version"], "transfer_crc": 8 * CRC_BYTES}
    return data.StructLayout({**verdict, **fields, **ARRIVAL.members, **transfer})


def has_transfer_crc(report: Any) -> Value:
    return report.final & report.version[1]


def follow_header(
    m: Module, i: Any, arrival: Any, report: Any, scheme: AnyScheme, burst_bytes: int
) -> tuple[HeaderDecoder, Value]:
    """Start `report` at each preamble, and fill it in from the header. Gives the header's decoder,
    and beside its `done` whether the burst is one to receive. `problem` is then "crc"."""
    m.submodules.header = decoder = HeaderDecoder()
    m.d.comb += decoder.i.eq(i)
    fields = decoder.fields
    named = fields.version.matches(*header.VERSIONS) & (fields.scheme == name_scheme(scheme))
    wanted = register(m, named & (fields.length <= burst_bytes), "wanted")
    known = decoder.sound & wanted
    with m.If(decoder.done & decoder.sound):
        m.d.sync += report.problem.eq(Mux(wanted, *map(PROBLEMS.index, ("crc", "scheme"))))
    with m.If(decoder.done & known):
        m.d.sync += [report.final.eq(fields.last), report.number.eq(fields.number)]
        m.d.sync += [report.transfer.eq(fields.transfer), report.length.eq(fields.length)]
        m.d.sync += report.version.eq(fields.version)
    with m.If(later(m, i.begin, "begun")):
        m.d.sync += [report.eq(0), report.problem.eq(PROBLEMS.index("header"))]
        m.d.sync += [report[name].eq(arrival[name]) for name in ARRIVAL.members]
    return decoder, known


class Checked(NamedTuple):
    payload: Value  # the byte at hand is one of the payload's
    done: Value  # a clock after the CRC's last byte
    sound: Value  # from then on
    transfer_crc: Value  # or 0


def check_bytes(
    m: Module, octets: Any, *, start: Value, stop: Value, length: Value, long: Value, most: int
) -> Checked:
    """From `start` until any `stop`, take `length` bytes and their CRCs, two if `long`."""
    m.submodules.crc = crc = CRC32_ETHERNET(data_width=8).create()
    # Bytes of the payload after the next one. It goes below -1 through the CRC's.
    left = Signal(range(-2 * CRC_BYTES - 1, most), reset_less=True)
    reading = Signal()
    arriving = reading & octets.valid
    ending = arriving & left[-1] & (left[:2] == 0) & (left[2] ^ long)
    m.d.comb += [crc.start.eq(start), crc.valid.eq(arriving), crc.data.eq(octets.p.data)]
    with m.If(arriving):
        m.d.sync += [left.eq(left - 1), reading.eq(~ending)]
    with m.If(start):
        m.d.sync += [left.eq(length - 1), reading.eq(1)]
    transfer_crc = Signal(8 * CRC_BYTES, reset_less=True)
    with m.If(arriving & left[-1] & left[2] & long):
        m.d.sync += transfer_crc.eq(Cat(transfer_crc[8:], octets.p.data))
    with m.If(start):
        m.d.sync += transfer_crc.eq(0)
    with m.If(stop):
        m.d.sync += reading.eq(0)
    return Checked(
        arriving & ~left[-1], later(m, ending, "checked"), crc.match_detected, transfer_crc
    )
