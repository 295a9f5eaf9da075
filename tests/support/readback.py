"""Running a finished build in Icarus, at its pins: an iCE40 bitstream, or an ECP5 netlist."""

import re
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

from ofdm_im import tools

HERE = Path(__file__).parent
_ECP5_CELLS = "LUT2 LUT4 PFUMX L6MUX21 CCU2C TRELLIS_FF TRELLIS_DPR16X4 TRELLIS_IO IB OBZ"


def unpack_ice40(bitstream, package):
    """The Verilog of the image itself, by icestorm, which shares no code with Yosys or nextpnr."""
    folder = bitstream.parent
    subprocess.run(["iceunpack", bitstream.name, "unpacked.asc"], cwd=folder, check=True)
    # Its ports are named after package pins, so the tests check the pin-out too.
    command = ["icebox_vlog", "-s", "-l", "-d", package, "unpacked.asc"]
    chip = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout
    return chip + yosys_models(["ice40/cells_sim.v"], ["SB_RAM40_4K"])


def ecp5_netlist(folder):
    """The Verilog of the netlist that nextpnr was given."""
    script = "read_json top.json; hierarchy -top top; splitnets; opt_clean -purge; "
    tools.run("yosys", ["-q", "-p", script + "write_verilog -noattr netlist.v"], folder)
    files = [f"lattice/{name}.vh" for name in ("common_sim", "ccu2c_sim", "cells_io")]
    models = yosys_models(files, _ECP5_CELLS.split())
    return (folder / "netlist.v").read_text() + models + dp16kd_shell() + multiplier_model()


def yosys_models(files, names):
    """Just these modules, without the timing sections that Icarus 11 rejects."""
    text = "".join((tools._package_folder("yosys") / "share" / file).read_text() for file in files)
    text = re.sub(
        r"\bspecify\b.*?\bendspecify\b|`ICE40_DEFAULT_\w+(\(.*?\))?", "", text, flags=re.S
    )
    text = text.replace("`SB_DFF_INIT", "initial Q = 0;")
    return "\n".join(re.search(rf"^module {n}\b.*?endmodule", text, re.S | re.M)[0] for n in names)


def pins(bus, width):
    return ", ".join(f"{bus}{bit}" for bit in reversed(range(width)))


def multiplier_model():
    """MULT18X18D as nextpnr builds it: the product's register always has CE0 and RST0."""
    registers = "".join(
        f"""
        parameter REG_INPUT{side}_CLK = "NONE", REG_INPUT{side}_CE = "CE0";
        parameter REG_INPUT{side}_RST = "RST0";
        reg [17:0] held{side} = 0;
        always @(posedge CLK0)
            if (rst[REG_INPUT{side}_RST % 4]) held{side} <= 0;
            else if (ce[REG_INPUT{side}_CE % 4]) held{side} <= {{{pins(side, 18)}}};
        wire [17:0] bits{side} = REG_INPUT{side}_CLK == "CLK0" ? held{side} : {{{pins(side, 18)}}};
        wire signed [18:0] factor{side} = {{SIGNED{side} & bits{side}[17], bits{side}}};"""
        for side in "AB"
    )
    return f"""
        module MULT18X18D (
            input {", ".join(pins(bus, 18) for bus in "ABC")}, SIGNEDA, SIGNEDB, SOURCEA, SOURCEB,
            input CLK0, {pins("CE", 3)}, {pins("RST", 3)}, output {pins("P", 36)});
        parameter REG_OUTPUT_CLK = "NONE";
        wire [2:0] ce = {{{pins("CE", 3)}}}, rst = {{{pins("RST", 3)}}};
        {registers}
        wire signed [35:0] product = factorA * factorB;
        reg [35:0] held = 0;
        always @(posedge CLK0) if (RST0) held <= 0; else if (CE0) held <= product;
        assign {{{pins("P", 36)}}} = REG_OUTPUT_CLK == "CLK0" ? held : product;
        endmodule
    """


def dp16kd_shell():
    singles = [pin + side for side in "AB" for pin in ("CLK", "CE", "OCE", "WE", "RST")]
    inputs = {"ADA": 14, "ADB": 14, "DIA": 18, "DIB": 18}
    buses = inputs | {"DOA": 18, "DOB": 18}
    rows = [f"INITVAL_{row:02X}" for row in reversed(range(64))]
    ignored = "GSR RESETMODE ASYNC_RESET_RELEASE CLKAMUX CLKBMUX CSDECODE_A CSDECODE_B"
    settings = [*ignored.split(), "WRITEMODE_A", "WRITEMODE_B", "REGMODE_A", "REGMODE_B"]
    return f"""
        module DP16KD (
            input {", ".join(singles)}, {pins("CSA", 3)}, {pins("CSB", 3)},
            input {", ".join(pins(*bus) for bus in inputs.items())},
            output {pins("DOA", 18)}, {pins("DOB", 18)});
        parameter {", ".join(f"{name} = 0" for name in settings)};
        parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18;
        parameter [319:0] {", ".join(f"{row} = 0" for row in rows)};
        dp16kd_model #(DATA_WIDTH_A, DATA_WIDTH_B, REGMODE_A, REGMODE_B, {{{", ".join(rows)}}})
            inner ({", ".join(f".{pin}({pin})" for pin in singles)},
                   {", ".join(f".{bus}({{{pins(bus, n)}}})" for bus, n in buses.items())});
        endmodule
    """


class Chip:
    """`run` is that of `ofdm_im.sim.link.pins.Pins`, with a level a period of the oscillator."""

    def __init__(self, process):
        self._process = process

    def run(self, rx):
        steps = range(0, len(rx), 4096)  # neither pipe may fill
        text = b"".join(self._ask(rx[at : at + 4096].translate(b"01" * 128)) for at in steps)
        assert b"x" not in text, "the tx pin is undefined"
        return text.translate(bytes(level != ord("0") for level in range(256)))

    def wait(self, periods):
        """Let time pass, for a chip with no UART."""
        for done in range(0, periods, 4096):
            self._ask(b"1" * min(4096, periods - done))

    def leds(self):
        """The levels of the pass and fail pins, such as "10"."""
        return self._ask(b"?", 2).decode()

    def _ask(self, commands, length=None):
        self._process.stdin.write(commands + b"\n")
        self._process.stdin.flush()
        return self._process.stdout.read(length or len(commands))


@contextmanager
def simulate(verilog, instance, mhz, folder):
    """`instance` joins the chip to the bench's `oscillator`, `rx`, `tx`, `pass` and `fail`."""
    (folder / "chip.v").write_text(verilog)
    sources = [shutil.copy(HERE / name, folder) for name in ("pin_bench.v", "primitive_models.v")]
    command = ["iverilog", "-g2012", f"-DCHIP={instance}", f"-DMHZ={mhz:f}", "-s", "bench"]
    subprocess.run([*command, "-o", "chip.vvp", *sources, "chip.v"], cwd=folder, check=True)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(["vvp", "-n", "chip.vvp"], cwd=folder, **pipes) as process:
        try:
            yield Chip(process)
        finally:
            process.kill()
