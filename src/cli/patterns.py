"""Reading the value of `--patterns`."""

import argparse
import re


def parse_patterns(text: str) -> list[tuple[int, ...]]:
    """Read `01,12,23,03`, a digit a subcarrier, or `0-11,4-15` for larger numbers."""
    words = re.split(r"[,;\s]+", text.strip(",; \t\r\n"))
    if not all(re.fullmatch(r"[0-9]+(-[0-9]+)*", word) for word in words):
        raise argparse.ArgumentTypeError(
            f"cannot read {text!r}; write patterns as 01,12,23,03, or as 0-11,4-15 above 9"
        )
    return [tuple(map(int, word.split("-") if "-" in text else word)) for word in words]
