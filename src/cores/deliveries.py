"""The hardware receiver's packets, as the bursts that the rest of the library knows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..hdl.modem.rx.report import PROBLEMS
from ..model.burst.header import Header
from ..model.burst.report import Burst
from ..model.burst.scheme_field import name_scheme
from ..model.ofdm.fixed_rx.arithmetic import ANGLE_WIDTH
from ..sim.beats import decode
from ..sim.stimulus import Words

_OTHER_SCHEME = (
    "the bursts name another scheme, or are longer than --burst-bytes; give the sender's scheme "
    "flags, which `receive` shows, or its --mcs"
)


def reported_burst(report: Mapping[str, int], data: bytes, names: Sequence[int]) -> Burst:
    """`report` has the fields of the receiver's `o`, and `names` its schemes as a header does."""
    problem = PROBLEMS[report["problem"]]
    burst = Burst(
        problem=problem,
        start=report["start"] - (report["start"] >> 31 << 32),
        cfo=report["frequency"] / 2**ANGLE_WIDTH,
        level=report["level"],
        snr_db=report["snr"] / 4,
        advice=_OTHER_SCHEME if problem == "scheme" else None,
    )
    if problem in ("header", "scheme"):
        return burst
    fields = {name: report[name] for name in ("length", "transfer", "number", "version")}
    header = Header(scheme=names[report.get("mcs", 0)], last=bool(report["final"]), **fields)
    crc = report["transfer_crc"] if burst.ok and header.has_transfer_crc else None
    return replace(
        burst,
        header=header,
        mcs=report.get("mcs"),
        data=data if burst.ok else None,
        transfer_crc=crc,
    )


def delivered_bursts(
    layout: Any, beats: Words, schemes: Sequence[Any]
) -> tuple[list[Burst], Words]:
    """One for each whole packet, and the beats that are left."""
    *packets, rest = np.split(beats, np.flatnonzero(decode(layout, beats, "last")) + 1)
    bursts, names = [], [name_scheme(scheme) for scheme in schemes]
    for packet in packets:
        report = {name: int(decode(layout, packet[:1], name)[0]) for name, _ in layout}
        data = decode(layout, packet[decode(layout, packet, "keep") == 1], "data")
        burst = reported_burst(report, data.astype(np.uint8).tobytes(), names)
        bursts.append(replace(burst, scheme=schemes[burst.mcs or 0]) if burst.header else burst)
    return bursts, rest
