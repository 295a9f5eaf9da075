"""From a design to a bitstream: Yosys, nextpnr and the packer, run inside one build folder.

`build` does it all, as `ofdm-im build` does. For measuring, synthesise once and place often:

    netlist = synthesise(TopLevel(MapperCore(Scheme())), "ulx3s-25f", folder, clock_mhz=130)
    for seed in (1, 2, 3):
        placed = netlist.place(seed)      # a report.Placement; a timing miss does not raise
        print(placed.fmax_mhz, placed.luts, placed.logic_cells, placed.flipflops, placed.brams)
    print(placed.describe_path())
    netlist.pack(placed)                  # only if a bitstream is wanted; refuses a timing miss

`CoreOnly(core)` in place of `TopLevel(core)` measures it without the self-test.
nextpnr works towards the clock that it is given, so give one near the result that you expect.
A design too large raises `DoesNotFit`.
The folder keeps `yosys.log`, and `nextpnr-SEED.log` and `report-SEED.json` for each seed.
"""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import Any

from ... import tools
from ...errors import ToolError, whole_number
from ...output import make_folder, note_output, whole_file
from ...progress import say
from ..catalogue.boards import Board, find_board
from ..catalogue.clocks import ClockPlan, clock_below, plan_clock
from ..top.level import TopLevel
from . import fit
from .report import Placement, overflows, read_placement
from .yosys_script import adapt, tell_elements_from_bits

MAX_SEED = 2**31 - 1
_MEASURING_MHZ = {"ice40": 48, "ecp5": 165}
_ICE40_WITH_MULTIPLIERS = ("iCE40UP", "iCE5LP")
_IMAGES = ("top.bin", "top.bit", "top.svf")
_EARLIER_RESULTS = re.compile(
    r"(top|nextpnr|report)-\d+\.(asc|config|log|json)|(top|cells)\.json|wrappers\.v|yosys\.log"
)


class DoesNotFit(ToolError):
    """The design needs more of some resource than the part has."""


class TimingFailed(ToolError):
    """The routed design is slower than its clock."""


@dataclass(frozen=True)
class Synthesised:
    """A synthesised top level, with the platform's own command lines for the later tools."""

    top: TopLevel
    board: Board
    clock: ClockPlan
    folder: Path
    uncounted: dict[str, int]
    yosys_version: str
    place_command: list[str]
    pack_command: list[str]

    def place(self, seed: int = 1, *, options: Sequence[str] = ()) -> Placement:
        """Place and route. `options` go to nextpnr."""
        seed = whole_number("the seed", seed, 0, MAX_SEED)
        mhz = self.clock.hz / 1e6
        say(f"Placing and routing for {mhz:.5g} MHz ({self.clock.source}), seed {seed}")
        log_name, report = f"nextpnr-{seed}.log", self.folder / f"report-{seed}.json"
        tool, *arguments = self._for_seed(self.place_command, seed)
        arguments[arguments.index("--log") + 1] = log_name
        arguments += ["--seed", str(seed), "--freq", f"{mhz:.6f}", "--timing-allow-fail"]
        arguments += ["--report", report.name, *options]
        result = tools.run(tool, arguments, self.folder, check=False)
        log_path = self.folder / log_name
        log = log_path.read_text("utf-8", "replace") if log_path.exists() else result.stdout
        if result.returncode:
            if short := overflows(log):
                raise DoesNotFit(fit.explain_overflow(self.top, self.board, short))
            error = next(iter(re.findall(r"ERROR: (.*)", log + result.stdout)), "no message")
            if re.search(r"legal placement|Failed to expand region|utilisation limit", error):
                raise DoesNotFit(fit.explain_crowding(self.top, self.board))
            raise ToolError(f"{tool} failed: {error}; see {log_path}")
        versions = {"yosys": self.yosys_version, "nextpnr": _nextpnr_version(tool, self.folder)}
        placed = read_placement(
            report,
            log,
            clock_mhz=mhz,
            part=self.board.part.name,
            seed=seed,
            tools=versions,
            bits_per_clock=self.top.bits_per_clock(self.clock),
        )
        less: dict[str, Any] = {
            figure: getattr(placed, figure) - extra
            for figure, extra in self.uncounted.items()
            if extra
        }
        return replace(placed, **less)

    def pack(self, placed: Placement) -> Path:
        """Write the bitstream of a placement that meets its timing."""
        drift, second = self.board.oscillator_tolerance, self.top.second_clock
        if second and (reached := placed.second_fmax_mhz) and reached < second.hz / 1e6:
            raise TimingFailed(
                f"timing failed: the converters' side reaches {reached:g} MHz but its clock is "
                f"{second.hz / 1e6:g} MHz, so no bitstream was written; try a lower --sample-rate "
                "or another --seed"
            )
        if not placed.meets_timing or (drift and placed.fmax_mhz < placed.clock_mhz * (1 + drift)):
            slower = clock_below(self.board, 0.95 * min(placed.fmax_mhz, placed.clock_mhz))
            faster = "".join(f", {way}" for way in self.top.core.ways_to_speed_up())
            raise TimingFailed(
                f"timing failed: the design reaches {placed.fmax_mhz:g} MHz but its clock is "
                f"{placed.clock_mhz:.5g} MHz{f' and may run {drift:.0%} fast' if drift else ''}, "
                "so no bitstream was written; try --clock "
                f"{slower.hz / 1e6:.5g}{faster} or another --seed "
                f"(the critical path is in {self.folder / f'nextpnr-{placed.seed}.log'})"
            )
        say("Packing the bitstream")
        tool, *arguments = self._for_seed(self.pack_command, placed.seed)
        drafts = {name: self.folder / f"{name}.part" for name in _IMAGES if name in arguments}
        try:
            arguments = [drafts[word].name if word in drafts else word for word in arguments]
            tools.run(tool, arguments, self.folder)
            images = [draft.replace(self.folder / name) for name, draft in drafts.items()]
        finally:
            for draft in drafts.values():
                draft.unlink(missing_ok=True)
        return images[0]

    @staticmethod
    def _for_seed(command: list[str], seed: int) -> list[str]:
        return [re.sub(r"^top\.(asc|config)$", rf"top-{seed}.\1", word) for word in command]


def synthesise(
    top: TopLevel,
    board: str | type | Board,
    folder: str | Path,
    *,
    clock_mhz: float | None = None,
    synth_options: Sequence[str] = (),
) -> Synthesised:
    """`synth_options` go to Yosys's synth command."""
    board = find_board(board)
    clock, platform, part = plan_clock(board, clock_mhz), board.platform(), board.part
    top.core.check_clock(clock.hz)
    top.attach(board, platform, clock)
    _remove_earlier_results(Path(folder))
    fit.refuse_hopeless_table(top, board)
    design = top.design(board, clock)
    folder = make_folder(folder)
    with whole_file(folder / "top.il", at_once=True) as rtlil:
        say(f"Elaborating {top} for {board.name} ({part.name})")
        if top.core.multiplies and part.name.startswith(_ICE40_WITH_MULTIPLIERS):
            synth_options = ["-dsp", *synth_options]
        files = platform.prepare(design, "top").files
        rtlil.write(tell_elements_from_bits(files.pop("top.il")).encode())
    ecp5_pass = part.family == "ecp5" and not top.stock
    files["top.ys"] = adapt(files["top.ys"], folder, synth_options, ecp5_pass=ecp5_pass)

    _, place_command, pack_command, *_ = json.loads(files["build_top.json"])["commands"]
    if not top.has_pins:
        constraints = "pcf" if part.family == "ice40" else "lpf"
        files[f"top.{constraints}"] = ""
        place_command.append(f"--{constraints}-allow-unconstrained")
    for name, content in files.items():
        if not name.startswith("build_top.") and name != "top.debug.v":
            make_folder((folder / name).parent)
            with whole_file(folder / name, at_once=True) as file:
                file.write(content.encode() if isinstance(content, str) else content)

    say(f"Synthesising with Yosys; the logs are in {folder}")
    tools.run("yosys", ["-q", "-l", "yosys.log", "top.ys"], folder)
    with open(folder / "top.json", encoding="utf-8") as netlist:
        creator = re.search(r'"Yosys ([^\s"]+)', netlist.read(500))
    version = creator[1] if creator else "unknown"
    uncounted = top.finish(folder / "top.json", board)
    return Synthesised(top, board, clock, folder, uncounted, version, place_command, pack_command)


def build(
    top: TopLevel, board: str | type | Board, folder: str | Path, *, seed: int = 1, **options: Any
) -> tuple[Path, Placement]:
    """The bitstream and its figures. `options` are those of `synthesise`."""
    seed = whole_number("the seed", seed, 0, MAX_SEED)
    netlist = synthesise(top, board, folder, **options)
    placed = netlist.place(seed)
    return netlist.pack(placed), placed


def measure_top(
    top: TopLevel, board: Board, folder: str | Path, seed: int = 1, clock_mhz: float | None = None
) -> Placement:
    """A core's own figures. Without `clock_mhz`, its clock is the limit that it reaches."""
    aim = measuring_clock(board) if clock_mhz is None else clock_mhz
    placed = synthesise(top, board, folder, clock_mhz=aim).place(seed)
    if clock_mhz is None:
        return replace(placed, clock_mhz=placed.fmax_mhz, meets_timing=True)
    return placed


def measuring_clock(board: Board) -> float:
    """The MHz for nextpnr to work towards, where the figure wanted is the limit that it reports."""
    return clock_below(board, _MEASURING_MHZ[board.part.family]).hz / 1e6


def _nextpnr_version(tool: str, folder: Path) -> str:
    if not tools.is_native(tool):
        return ".".join(metadata.version(f"yowasp-{tool}").split(".")[:3])
    found = re.search(r"Version (?:nextpnr-)?([^\s)]+)", tools.run(tool, ["-V"], folder).stdout)
    return found[1] if found else "unknown"


def _remove_earlier_results(folder: Path) -> None:
    """A build that fails must not leave another's bitstream or figures looking like its own."""
    earlier = [
        path
        for path in (folder.iterdir() if folder.is_dir() else ())
        if path.name in _IMAGES or _EARLIER_RESULTS.fullmatch(path.name)
    ]
    for path in earlier:
        note_output(path)  # these are also the names that the tools write, so none may be an input
    for path in earlier:
        path.unlink()
