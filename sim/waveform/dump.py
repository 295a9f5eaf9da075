"""One dump from two: the rows under `view`, and all of the design's signals under `bench`."""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from heapq import merge
from itertools import count, product
from operator import itemgetter
from pathlib import Path
from typing import IO

from ...errors import ToolError
from .log import CLOCK_NS, Log, Shown, identifier, is_text, time_of
from .panel import Row

_BLANK_TEXT = r"\040"  # a space
_FS_A_NS = 1_000_000
_ID_CHARACTERS = [chr(code) for code in range(33, 127)]
_STATE = re.compile(r"^(s\w+)/\d+ ")  # Amaranth writes NAME/number; the name is enough


def write_vcd(file: IO[bytes], design: IO[str] | None, log: Log) -> None:
    """`design` is Amaranth's dump of the same clocks, if it simulated them."""
    if design is not None:
        design.seek(0)
    file.writelines(line.encode() for line in _lines(design or _clock_alone(log.clocks), log))


def keep_latest(design: IO[str]) -> None:
    """Cut a dump that is being written down to its header and each signal's present value."""
    design.seek(0)
    header, marker, changes = design.read().partition("$enddefinitions $end\n")
    latest = {
        line.rpartition(" ")[2] if " " in line else line[1:]: line
        for line in changes.splitlines(keepends=True)
        if line[0] not in "#$"
    }
    design.seek(0)
    design.truncate()
    design.writelines([header, marker, *latest.values()])


def find_converter() -> str:
    if not (converter := shutil.which("vcd2fst")):
        raise ToolError("FST needs vcd2fst; install the gtkwave package, or name a .vcd file")
    return converter


def write_fst(file: IO[bytes], design: IO[str] | None, log: Log) -> None:
    with tempfile.TemporaryDirectory() as folder:
        vcd, fst = Path(folder, "run.vcd"), Path(folder, "run.fst")
        with vcd.open("wb") as text:
            write_vcd(text, design, log)
        done = subprocess.run([find_converter(), vcd, fst], capture_output=True, check=False)
        if done.returncode or not fst.exists():
            reason = " ".join((done.stderr + done.stdout).decode(errors="replace").split())
            raise ToolError(f"vcd2fst failed ({reason[:100] or 'no message'}); name a .vcd file")
        with fst.open("rb") as packed:
            shutil.copyfileobj(packed, file)


def _clock_alone(clocks: range) -> Iterator[str]:
    """The dump that Amaranth would make of a design with no other signal."""
    yield from ("$scope module bench $end\n", "$var wire 1 ! clk $end\n")
    yield from ("$var wire 1 % rst $end\n", "$upscope $end\n", "$enddefinitions $end\n")
    if not clocks.start:
        yield from ("0!\n", "1%\n")
    for clock in clocks:
        rise = time_of(clock) * _FS_A_NS
        yield from (f"#{rise}\n", "1!\n", *["0%\n"] * (clock == clocks.start))
        yield from (f"#{rise + CLOCK_NS * _FS_A_NS // 2}\n", "0!\n")


def _lines(design: Iterator[str], log: Log) -> Iterator[str]:
    yield "$timescale 1 ns $end\n"
    taken, domain = set(), dict[str, str]()
    while not (line := next(design)).startswith("$enddefinitions"):
        if line.startswith("$var"):
            code, name = line.split()[3:5]
            taken.add(code)
            if name in ("clk", "rst"):  # Amaranth lists them only in the modules that use them
                domain.setdefault(name, line)
        if line.startswith(("$var", "$scope", "$upscope")):
            yield line

    every = ("".join(code) for size in count(1) for code in product(_ID_CHARACTERS, repeat=size))
    free = (code for code in every if code not in taken and code[0] != "$")
    codes = dict(zip(log.rows, free, strict=False))
    yield "$scope module view $end\n"
    yield from domain.values()
    for group in log.groups:
        yield f"$scope module {identifier(group.title)} $end\n"
        for row in group.rows:
            kind = "string 1" if is_text(row) else f"wire {row.width}"
            yield f"$var {kind} {codes[row]} {identifier(row.name)} $end\n"
        yield "$upscope $end\n"
    yield "$upscope $end\n$enddefinitions $end\n"

    start = time_of(log.clocks.start) if log.clocks.start else 0
    end, now = time_of(log.clocks.stop), None
    in_reset = ((0, _change(row, None, codes[row])) for row in log.rows if not start)
    rows = ((time_of(at), _change(row, value, codes[row])) for at, row, value in log.changes())
    for time, line in merge(_design_changes(design, start), in_reset, rows, key=itemgetter(0)):
        if time >= end:
            break
        if time != now:
            yield f"#{(now := time)}\n"
        yield line
    yield f"#{end}\n"


def _design_changes(design: Iterator[str], start: int) -> Iterator[tuple[int, str]]:
    time = start
    for line in design:
        if line[0] == "#":
            time = max(start, int(line[1:]) // _FS_A_NS)
        elif line[0] != "$":
            yield time, _STATE.sub(r"\1 ", line) if line[0] == "s" else line


def _change(row: Row, value: Shown, code: str) -> str:
    if is_text(row):
        return f"s{_BLANK_TEXT if value is None else '_'.join(str(value).split())} {code}\n"
    if value is None and row.style in ("analog", "bit"):
        value = 0  # a plot and a flag read best if they rest at zero
    bits = "z" if value is None else f"{int(value) & (1 << row.width) - 1:b}"
    return f"{bits}{code}\n" if row.width == 1 else f"b{bits} {code}\n"
