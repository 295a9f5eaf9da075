"""What is told of each burst, and the checks behind it: its header's, and its payload's CRC."""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.crc.catalog import CRC32_ETHERNET

from ....model.burst import header
from ....model.burst.header import CRC_BYTES
from ....model.burst.report import PROBLEMS as DESCRIBED
from ....model.burst.scheme_field import name_scheme
from ....model.fec.scheme import AnyScheme
from ....model.mcs import MCS_BITS
from ....model.ofdm.layout import Layout
from ...lib.pipeline import register
from .acquisition import ARRIVAL
from .header import HeaderDecoder
from .snr import QUARTER_DECIBELS

PROBLEMS = (None, *(name for name in DESCRIBED if name != "cut"))  # by their numbers
UNCODED_PROBLEMS = PROBLEMS[:4]
# A valid header of a burst that will be read: its bytes with their CRCs, and its first sample.
ACCEPTED = data.StructLayout({"valid": 1, "size": header.WIDTHS["length"] + 1, "start": 32})


def report_layout(problems: Sequence[str | None], *, with_mcs: bool = False) -> data.StructLayout:
    """New fields go last, so that the old ones keep their bits of an export's `tuser`."""
    return data.StructLayout(
        {
            "ok": 1,
            "problem": range(len(problems)),
            "final": 1,
            **{name: header.WIDTHS[name] for name in ("number", "transfer", "length")},
            **ARRIVAL.members,
            "snr": QUARTER_DECIBELS,
            "version": header.WIDTHS["version"],
            "transfer_crc": 8 * CRC_BYTES,
            **({"mcs": MCS_BITS} if with_mcs else {}),
        }
    )


def has_transfer_crc(report: Any) -> Value:
    return report.final & report.version[1]


def follow_header(
    m: Module, front: Any, report: Any, layout: Layout, schemes: Sequence[AnyScheme], most: int
) -> tuple[Value, Any]:
    """Start `report` at each preamble, and fill it in from the header, for up to `most` bytes.

    Gives a pulse for a header that is refused, and an `ACCEPTED`, beside which `report` is filled
    and has "crc" for its `problem`. It drives the front end's `mcs`.
    """
    m.submodules.header = decoder = HeaderDecoder(layout)
    m.d.comb += decoder.i.eq(front.matched)
    fields = decoder.fields
    matches = register(m, Cat(fields.scheme == name_scheme(each) for each in schemes), "matches")
    named = fields.version.matches(*header.VERSIONS) & matches.any()
    wanted = register(m, named & (fields.length <= most), "wanted")
    known = decoder.done & decoder.valid & wanted
    first = [[*map(name_scheme, schemes)].index(name_scheme(each)) for each in schemes]
    places = (Mux(match, place, 0) for match, place in zip(matches, first, strict=True))
    mcs = register(m, reduce(or_, places), "mcs")

    with m.If(decoder.done):
        m.d.sync += report.snr.eq(front.matched.snr)
    with m.If(decoder.done & decoder.valid):
        m.d.sync += report.problem.eq(Mux(wanted, *map(PROBLEMS.index, ("crc", "scheme"))))
    with m.If(known):
        m.d.sync += [report.final.eq(fields.last), front.mcs.eq(mcs)]
        m.d.sync += [report[n].eq(fields[n]) for n in ("number", "transfer", "length", "version")]
        if "mcs" in report.shape().members:
            m.d.sync += report.mcs.eq(mcs)
    with m.If(register(m, front.matched.begin, "begun", reset=True)):
        m.d.sync += [report.eq(0), report.problem.eq(PROBLEMS.index("header"))]
        m.d.sync += [report[name].eq(front.arrival[name]) for name in ARRIVAL.members]

    accepted = Signal(ACCEPTED)
    crcs = Mux(fields.last & fields.version[1], 2 * CRC_BYTES, CRC_BYTES)
    m.d.sync += [
        accepted.valid.eq(known),
        accepted.size.eq(fields.length[: most.bit_length()] + crcs),
    ]
    m.d.comb += accepted.start.eq(report.start)
    return decoder.done & ~known, accepted


class Checked(NamedTuple):
    payload: Value  # the byte at hand is one of the payload's
    done: Value  # a clock after the CRC's last byte
    valid: Value  # from then on
    transfer_crc: Value  # or 0


def check_bytes(
    m: Module, octets: Any, report: Any, *, start: Value, stop: Value, most: int
) -> Checked:
    """From `start` until any `stop`, take from a stream the bytes and CRCs that `report` says."""
    length, long = report.length, has_transfer_crc(report)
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
        arriving & ~left[-1],
        register(m, ending, "checked", reset=True),
        crc.match_detected,
        transfer_crc,
    )
