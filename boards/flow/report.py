"""Reading nextpnr's report and log."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_RESOURCE_NAMES = {
    "ICESTORM_LC": "logic cells",
    "ICESTORM_RAM": "RAM blocks",
    "ICESTORM_DSP": "DSP blocks",
    "TRELLIS_COMB": "LUTs",
    "TRELLIS_FF": "flip-flops",
    "TRELLIS_RAMW": "LUT RAMs",
    "DP16KD": "RAM blocks",
    "MULT18X18D": "DSP blocks",
}


@dataclass(frozen=True)
class Hop:
    """One step of the critical path. `net` is empty inside a cell."""

    kind: str
    delay_ns: float
    cell: str
    net: str


@dataclass(frozen=True)
class Placement:
    """The post-route figures of one seed, for the whole top level.

    `logic_cells` is None on ECP5, where `luts` also counts LUTs that serve as carry or RAM.
    """

    part: str
    seed: int
    clock_mhz: float
    bits_per_clock: float
    fmax_mhz: float
    meets_timing: bool
    luts: int
    logic_cells: int | None
    flipflops: int
    brams: int
    dsps: int
    tools: dict[str, str]
    critical_path: tuple[Hop, ...]
    second_fmax_mhz: float | None = None  # of the converters' clock

    def describe_path(self) -> str:
        """The critical path, a line a net, with the running total of delay."""
        lines, total = [], 0.0
        for hop in self.critical_path:
            total += hop.delay_ns
            lines.append(f"{total:6.2f} ns  {hop.delay_ns:+.2f} {hop.kind:9} {hop.net or hop.cell}")
        return "\n".join(lines)


def read_placement(report: Path, log: str, *, clock_mhz: float, **known: Any) -> Placement:
    facts = json.loads(report.read_text(encoding="utf-8"))
    used = {name: entry["used"] for name, entry in facts["utilization"].items()}
    clocks = facts["fmax"]
    # A divider has a clock of its own, so the core's is the one held to the planned rate.
    second = next(
        (net for net in clocks if re.search("second_clock|converter|pins_clk", net)), None
    )
    core = min(clocks.keys() - {second}, key=lambda net: abs(clocks[net]["constraint"] - clock_mhz))
    paths = [path["path"] for path in facts["critical_paths"] if _within(path, core)]

    def cells(kind: str) -> int:
        return sum(int(count) for count in re.findall(rf"(\d+) LCs used as {kind}", log))

    ice40 = "ICESTORM_LC" in used
    return Placement(
        clock_mhz=clock_mhz,
        fmax_mhz=round(clocks[core]["achieved"], 2),
        meets_timing=clocks[core]["achieved"] >= clock_mhz
        and all(
            clocks[net]["achieved"] >= clocks[net]["constraint"] for net in clocks.keys() - {core}
        ),
        luts=cells("LUT4 (?:only|and DFF)") if ice40 else used["TRELLIS_COMB"],
        logic_cells=used.get("ICESTORM_LC"),
        flipflops=cells("(?:DFF only|LUT4 and DFF)") if ice40 else used["TRELLIS_FF"],
        brams=used.get("ICESTORM_RAM" if ice40 else "DP16KD", 0),
        dsps=used.get("ICESTORM_DSP" if ice40 else "MULT18X18D", 0),
        critical_path=tuple(
            Hop(hop["type"], round(hop["delay"], 3), hop["to"]["cell"], hop.get("net", ""))
            for path in paths[:1]
            for hop in path
        ),
        second_fmax_mhz=second and round(clocks[second]["achieved"], 2),
        **known,
    )


def overflows(log: str) -> dict[str, tuple[int, int]]:
    """The resources of which a design needs more than the part has: (needed, available)."""
    return {
        _RESOURCE_NAMES.get(name, name): (int(needed), int(available))
        for name, needed, available in re.findall(r"(\w+): +(\d+)/ *(\d+) +\d+%", log)
        if int(needed) > int(available)
    }


def _within(path: dict[str, Any], clock: str) -> bool:
    return all(path[end].endswith(f"edge {clock}") for end in ("from", "to"))
