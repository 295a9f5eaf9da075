"""Quantities as people type them in a flag."""

import re
from argparse import ArgumentTypeError
from decimal import Decimal

_PREFIXES = {"": 0, "k": 3, "m": 6, "g": 9}


def hertz(text: str) -> float:
    found = re.fullmatch(r"([-+\d._e]+) *([kmg]?)(?:hz|s/s|sps)?", text.strip().lower())
    try:
        if found:
            return float(Decimal(found[1]).scaleb(_PREFIXES[found[2]]))
    except ArithmeticError:
        pass
    raise ArgumentTypeError(f"cannot read {text!r}; write it as 2400000, 2.4e6 or 2.4M")
