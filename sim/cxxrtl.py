"""Compiling a design with Yosys's CXXRTL and a C++ compiler. Results are cached."""

import ctypes
import hashlib
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from amaranth.back import rtlil
from amaranth.hdl import Value

from .. import tools
from ..errors import InputError, ToolError
from ..output import whole_file
from ..progress import say

# NDEBUG: slots of a pipeline that hold no symbol may read past the end of a table.
_FLAGS = "-std=c++14 -shared -fPIC -fvisibility-inlines-hidden -fstrict-aliasing -DCXXRTL_NDEBUG"
_SCRIPT = (
    "read_rtlil design.il; hierarchy -top top; proc; flatten; opt_expr; opt_clean -purge; "
    "write_cxxrtl -g0 design.h"
)
# CXXRTL copies a register only if it changed, a branch that random data mispredicts half the time.
_BRANCHLESS_COMMIT = (
    r"if \(([pi]_\w+)\.commit\(observer\)\) changed = true;",
    r"changed |= \1.curr != \1.next; \1.curr = \1.next;",
)
_CACHED_LIBRARIES = 64
_WHOLE, _PIECE = 400, 30  # statements in a function: at most, and in each piece of a longer one


def find_compiler() -> list[str] | None:
    """The command in CXX, or else the first usual compiler on PATH."""
    candidates = [shlex.split(os.environ.get("CXX", "")), ["c++"], ["g++"], ["clang++"]]
    return next((words for words in candidates if words and shutil.which(words[0])), None)


def compile_design(
    design: Any, ports: Mapping[str, Value], driver: Path, *, optimise: str = "-O2"
) -> ctypes.CDLL:
    """Build `driver`, which includes "clocked.h" and finds the design there."""
    compiler = find_compiler()
    if compiler is None:
        raise ToolError("no C++ compiler was found; install g++ or clang++, or set CXX")
    named = {name: (signal, None) for name, signal in ports.items()}
    netlist = rtlil.convert(design, ports=named, emit_src=False)
    command = [
        *compiler,
        *_FLAGS.split(),
        optimise,
        "-I.",
        f"-I{_include_folder()}",
        "driver.cc",
        "-o",
        "design.so",
    ]
    shared = Path(__file__).with_name("clocked.h").read_text()
    source, runtime = driver.read_text().replace('#include "clocked.h"', shared), _runtime_header()
    key = hashlib.sha256(
        repr((netlist, source, runtime, command, _SCRIPT, _BRANCHLESS_COMMIT, _PIECE)).encode()
    ).hexdigest()
    cached = _cache_folder() / f"{key[:32]}.so"
    if cached.is_file():
        with suppress(ToolError):  # a damaged copy is made again
            return _load(cached)

    say("Compiling the simulation")
    with tempfile.TemporaryDirectory(prefix="ofdm-im-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / "design.il").write_text(netlist)
        (folder / "driver.cc").write_text(source)
        (folder / "cxxrtl").mkdir()
        (folder / "cxxrtl" / "cxxrtl.h").write_text(runtime)
        tools.run("yosys", ["-q", "-p", _SCRIPT], folder)
        generated = folder / "design.h"
        generated.write_text(_in_pieces(re.sub(*_BRANCHLESS_COMMIT, generated.read_text())))
        result = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if result.returncode:
            errors = [line for line in result.stderr.splitlines() if "error" in line]
            raise ToolError(f"{compiler[0]} failed: {errors[0] if errors else 'no message'}")
        library = _load(folder / "design.so")
        _remember(folder / "design.so", cached)
        return library


def _in_pieces(source: str) -> str:
    """Cut a long `eval` into small functions, as a compiler's time grows faster than a function."""
    body, ending, tail = source.rpartition("\treturn converged;\n")
    head, *statements = re.split(r"(?m)^(?=\t// (?:cell|connection|memory))", body)
    if len(statements) <= _WHOLE:
        return source
    pieces = ("".join(statements[at : at + _PIECE]) for at in range(0, len(statements), _PIECE))
    calls = (f"[&]() __attribute__((noinline, flatten)) {{\n{piece}}}();\n" for piece in pieces)
    return "".join((head, *calls, ending, tail))


def _load(library: Path) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(str(library))
    except OSError as error:
        raise ToolError(f"the compiled simulation does not load ({error})") from None


def _include_folder() -> Path:
    return tools.yosys_share() / "include" / "backends" / "cxxrtl" / "runtime"


def _runtime_header() -> str:
    """CXXRTL's header without its forced inlining, which takes minutes on a wide design."""
    header = _include_folder() / "cxxrtl" / "cxxrtl.h"
    return header.read_text().replace("__attribute__((__always_inline__))", "")


def _cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "ofdm-im"


def _remember(library: Path, cached: Path) -> None:
    """Keep the newest libraries. A cache that cannot be written only costs time."""
    with suppress(OSError, InputError):
        cached.parent.mkdir(parents=True, exist_ok=True)
        with whole_file(cached, at_once=True) as file:
            file.write(library.read_bytes())
        for old in sorted(cached.parent.glob("*.so"), key=os.path.getmtime)[:-_CACHED_LIBRARIES]:
            old.unlink()
