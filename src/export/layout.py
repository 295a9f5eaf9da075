"""Making generated Verilog fit to be read: plain names, and short lines."""

import re
import textwrap

from .names import RESERVED
from .wires import STATE

LINE = 100
_LONGEST_LITERAL = 64  # digits
_NAME = re.compile(r"\\(\S+) |\b([A-Za-z_]\w*)")
_HEADER = re.compile(r"^module (\w+) ?\(([^)]*)\);\n", re.MULTILINE)
_PORT = re.compile(r"^  (input|output) (\S+ )?(\w+);\n  (wire|reg) .*\n", re.MULTILINE)
_INSTANCE = re.compile(r"^(  (\w+) \w+ \(\n)((?:    \..*\n)+)", re.MULTILINE)
_STATE = re.compile(rf"^  \(\* {STATE} = .*\n  wire (\S+ )?(\w+);\n", re.MULTILINE)
_STARTED = re.compile(r"^(  reg (?:\S+ )?(\w+)) = (\S+);$", re.MULTILINE)
_LITERAL = re.compile(rf"\b(\d+)'([hb])([0-9a-fxz]{{{_LONGEST_LITERAL + 1},}})")


def plain_names(verilog: str) -> tuple[str, dict[str, str]]:
    """Replace each escaped identifier by a plain one that nothing else uses. Also gives the map."""
    found = _NAME.findall(verilog)
    taken, names = {*RESERVED, *(plain for _, plain in found)}, {}
    for escaped in dict.fromkeys(escaped for escaped, _ in found if escaped):
        name = re.sub(r"\W+", "_", escaped, flags=re.ASCII).rstrip("_")
        name = f"n{name}" if not name or name[0].isdigit() else name
        while name in taken:
            name += "_"
        taken.add(name)
        names[escaped] = name

    def replace(match: re.Match[str]) -> str:
        word_follows = re.match(r"\w", verilog[match.end() : match.end() + 1])
        return names[match[1]] + " " * bool(word_follows)

    return re.sub(r"\\(\S+) ", replace, verilog), names


def name_read_registers(verilog: str) -> str:
    """Yosys numbers the register behind a memory's read port. Call it after the memory."""

    def rename(module: str) -> str:
        for number, memory in re.findall(r"\b(_\d+_) <= (\w+)\[", module):
            name = f"{memory}_read"
            while re.search(rf"\b{name}\b", module):
                name += "_"
            module = re.sub(rf"\b{number}\b", name, module)
        return module

    return "endmodule".join(map(rename, verilog.split("endmodule")))


def declare_states(verilog: str) -> str:
    """Turn the wires that hold states' codes into parameters, below the module's header."""

    def declare(module: str) -> str:
        lines = []
        for width, name in _STATE.findall(module):
            (code,) = re.findall(assignment := rf"  assign {name} = (.*);\n", module)
            lines.append((code, f"  localparam {width or '[0:0] '}{name} = {code};\n"))
            module = re.sub(assignment, "", module)
        declared = "".join(line for _, line in sorted(lines))
        return _HEADER.sub(lambda header: header[0] + declared, _STATE.sub("", module))

    return "endmodule".join(map(declare, verilog.split("endmodule")))


def explain_starts(verilog: str) -> str:
    """Give each register's initial value a statement of its own, with the reason."""
    return _STARTED.sub(r"\1;\n  initial \2 = \3;  // for simulators: any start will do", verilog)


def order_ports(verilog: str) -> str:
    """Declare ports in the header, and connect them in that order. Yosys goes by the alphabet."""
    orders = {name: re.findall(r"\w+", ports) for name, ports in _HEADER.findall(verilog)}

    def declare(module: str) -> str:
        ports = {
            name: f"  {way:<6} {kind:<4} {width}{name}"
            for way, width, name, kind in _PORT.findall(module)
        }

        def header(found: re.Match[str]) -> str:
            lines = ",\n".join(ports[name] for name in orders[found[1]])
            return f"module {found[1]}(\n{lines}\n);\n"

        return _HEADER.sub(header, _PORT.sub("", module))

    def connect(found: re.Match[str]) -> str:
        pins = {line[5 : line.index("(")]: line.rstrip(",") for line in found[3].splitlines()}
        return found[1] + ",\n".join(pins[name] for name in orders[found[2]]) + "\n"

    return _INSTANCE.sub(connect, "endmodule".join(map(declare, verilog.split("endmodule"))))


def short_lines(verilog: str) -> str:
    """Cut long literals into concatenations, and wrap code between words."""
    lines = []
    for line in _LITERAL.sub(_in_pieces, verilog).split("\n"):
        if len(line) <= LINE or "//" in line or '"' in line:
            lines.append(line)
        else:
            indent = " " * (len(line) - len(line.lstrip()) + 4)
            lines += wrap(line, later=indent)
    return "\n".join(lines)


def wrap(text: str, width: int = LINE, first: str = "", later: str = "") -> list[str]:
    return textwrap.TextWrapper(
        width,
        break_long_words=False,
        break_on_hyphens=False,
        initial_indent=first,
        subsequent_indent=later,
    ).wrap(text)


def _in_pieces(literal: re.Match[str]) -> str:
    bits, base, digits = int(literal[1]), literal[2], literal[3]
    size, pieces = _LONGEST_LITERAL * (4 if base == "h" else 1), []
    while bits > 0:
        pieces.append(f"{min(size, bits)}'{base}{digits[-_LONGEST_LITERAL:] or 0}")
        bits, digits = bits - size, digits[:-_LONGEST_LITERAL]
    return f"{{{', '.join(reversed(pieces))}}}"
