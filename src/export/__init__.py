# amaranth: UnusedElaboratable=no
"""A core as Verilog, with a data sheet, a testbench and a FuseSoC core file beside it."""

import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..boards.catalogue.boards import Board
from ..boards.flow.steps import measure_top
from ..cores import Core
from ..errors import InputError
from ..hdl.lib.axi import Axi
from ..output import whole_file
from ..version import __version__
from .facts import describe
from .layout import short_lines
from .names import check_name
from .stock import Exported
from .templates import render
from .vectors import MAX_INLINE_BEATS, vectors
from .verilog import to_verilog


def export(
    core: Core,
    out: Path,
    name: str | None = None,
    *,
    flat: bool = False,
    target: str = "portable",
    hex_files: bool = False,
    payload: bytes | None = None,
    board: Board | None = None,
) -> dict[str, Any]:
    """Write every file or none, and return the facts that they state.

    If `out` is `-`, the Verilog alone goes to standard output. With a `board`, the Verilog goes
    through the stock tools for the data sheet.
    """
    if target == "ecp5" and board is not None and board.part.family != target:
        raise InputError(
            f"--target ecp5 is for ECP5 parts, and {board.name} has an {board.part.name}; "
            "leave out --target, or choose another --board"
        )
    axi = Axi(core.standalone())
    usual = f"ofdm_im_{core.name.replace('-', '_')}"
    name = check_name(usual if name is None else name, axi.signature.members)
    paths = _paths(out, hex_files, target, core.headers)
    facts = {
        **describe(core, axi, name, flat, target),
        "version": __version__,
        "paths": paths,
        "size": None,
    }
    with ExitStack() as stack:
        files = {kind: stack.enter_context(whole_file(path)) for kind, path in paths.items()}
        texts: dict[str, Iterable[str]] = {}
        if "testbench" in files:
            sides = vectors(core, axi, payload)
            if hex_files:
                texts |= {side: (f"{word}\n" for word in sides[side]) for side in sides}
            elif payload is not None and max(map(len, sides.values())) > MAX_INLINE_BEATS:
                raise InputError(
                    f"a testbench holds {MAX_INLINE_BEATS:,} beats itself; add --vectors"
                )
            if board is not None:
                with tempfile.TemporaryDirectory(prefix="ofdm-im-") as folder:
                    facts["size"] = measure_top(Exported(core, target), board, folder)
            texts["testbench"] = [short_lines(render("testbench.v", facts | sides))]
            texts["datasheet"] = [render("datasheet.md", facts | {"board": board})]
            texts["fusesoc"] = [render("fusesoc.core", facts)]
            texts |= {header: [render(header, facts)] for header in core.headers}
        verilog = {"verilog": to_verilog(axi, name, flat=flat, target=target)}
        texts["verilog"] = [render("header.v", facts | verilog)]
        if "primitives" in files:
            texts["primitives"] = [render("primitives.v", facts | verilog)]
        for kind, file in files.items():
            file.writelines(text.encode(errors="surrogateescape") for text in texts[kind])
    return facts


def _paths(out: Path, hex_files: bool, target: str, headers: Iterable[str]) -> dict[str, Path]:
    if str(out) == "-":
        return {"verilog": out}
    if out.suffix.lower() not in (".v", ".sv"):
        raise InputError(f"--out must name a file that ends in .v, such as core.v, not {out}")
    sides = ("stimulus", "expected") if hex_files else ()
    return {
        "verilog": out,
        "testbench": out.with_stem(f"{out.stem}_tb"),
        "datasheet": out.with_name(f"{out.stem}_datasheet.md"),
        "fusesoc": out.with_suffix(".core"),
        **({"primitives": out.with_stem(f"{out.stem}_dp16kd")} if target == "ecp5" else {}),
        **{side: out.with_name(f"{out.stem}_{side}.hex") for side in sides},
        **{header: out.with_name(f"{out.stem}_{header}") for header in headers},
    }
