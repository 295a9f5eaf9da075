"""What the exported files say about a core."""

import re
import shlex
from typing import Any

from ..cores import Core
from ..hdl.lib.axi import Axi, Slot, padded
from ..model.spelling import scheme_flags
from .layout import wrap

_MEANINGS = {
    "aclk": "clock",
    "aresetn": "synchronous reset, active low; one clock discards everything inside",
    "tvalid": "a beat is offered",
    "tready": "the beat is taken",
    "i.mcs": "the packet's scheme, as a place in the list; read on the packet's first beat",
    "o.mcs": "the packet's scheme, as a place in the list",
    "dropped": "high for a clock for each packet whose place is beyond the list",
}
_LONGEST_COMMAND = 250


def describe(core: Core, axi: Axi, name: str, flat: bool, target: str) -> dict[str, Any]:
    words = ["--core", core.name, "--name", name, *scheme_flags(core.schemes)]
    words += [word for flag in core.flags for word in flag.spell(core.settings[flag.dest])]
    words += ["--flat"] * flat + ["--target", target] * (target != "portable")
    return {
        **core.settings,
        "name": name,
        "core": core.name,
        "this": core,
        "title": f"OFDM-IM {core.name}: {str(core).removesuffix(f', {core.name}')}",
        "command": _command(words),
        "target": target,
        "scheme": core.scheme,
        "padded": padded(core.width),
        "clocks_per_symbol": core.clocks_per_symbol,
        "bits_per_clock": core.bits_per_clock,
        "latency": core.latency,
        "pace": getattr(core, "input_pace", 1),
        "inputs": axi.inputs,
        "outputs": axi.outputs,
        "others": axi.others,
        "looped": type(core.specimen) is not type(axi.core),
        "checked": _checked_bits(core, axi),
        "ports": [
            {
                "name": port,
                "direction": member.flow.name.lower(),
                "bits": member.shape,
                "meaning": _meaning(core, axi, port).replace("|", "\\|"),
            }
            for port, member in axi.signature.members.items()
        ],
    }


def _checked_bits(core: Core, axi: Axi) -> int:
    """A mask for an output beat, as the testbench joins it."""
    slots = [slot for port in axi.outputs for slot in axi.slots[port]]
    return int("".join("01"[s.field not in core.unchecked] * s.bits for s in reversed(slots)), 2)


def _command(words: list[str]) -> list[str]:
    """The lines of a command. A list of patterns may hold line breaks."""
    line = f"ofdm-im export {shlex.join(words)} --out FILE.v"
    if len(line) <= _LONGEST_COMMAND:
        return [line]
    if not (parts := re.fullmatch(r"(.*) ('.*') (.*)", line)):
        *lines, last = wrap(line)
        return [*(f"{each} \\" for each in lines), last]
    *sets, last = wrap(parts[2].replace("],", "], "))
    return [f"{parts[1]} \\", *sets, f"{last} \\", parts[3]]


def _meaning(core: Core, axi: Axi, port: str) -> str:
    meanings = {**_MEANINGS, **core.meanings}
    if port not in axi.slots:
        return meanings.get(port) or meanings.get(port.rpartition("_")[2], port)
    spans: dict[str, list[int]] = {}
    side, at = "i" if port in axi.inputs else "o", 0
    for slot in axi.slots[port]:
        spans.setdefault(slot.field, []).extend((at, at + slot.bits - 1))
        at += slot.bits
    return "; ".join(
        f"{_bits(ends[-1], ends[0])}, " * (len(spans) > 1)
        + meanings.get(f"{side}.{field}", field)
        + _extension([slot for slot in axi.slots[port] if slot.field == field], side)
        for field, ends in spans.items()
    )


def _bits(high: int, low: int) -> str:
    return f"bit {low}" if high == low else f"bits {high}:{low}"


def _extension(slots: list[Slot], side: str) -> str:
    """What lies above a number that does not fill its bytes."""
    notes = []
    for shape, bits in dict.fromkeys((slot.shape, slot.bits) for slot in slots):
        if shape.width < bits:
            filled = "copies of its sign" if shape.signed else "zeros"
            above = "the rest is ignored" if side == "i" else f"the rest is {filled}"
            which = "each number" if len(slots) > 1 else "it"
            notes.append(f" ({which} is {_bits(shape.width - 1, 0)} of {bits}, and {above})")
    return "".join(notes)
