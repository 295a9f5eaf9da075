"""Measured points as records, as rows of a table and as CSV."""

import csv
import io
from collections.abc import Iterator, Sequence
from typing import Any

from .point import BurstPoint, CodedPoint, Counts, Point

Record = dict[str, Any]

AXES = {"ebn0_db": "Eb/N0", "esn0_db": "Es/N0"}
"""What a sweep can run over: a record's key, and its name for people."""

# Users' CSV files have these columns in these places. Any other key goes after them.
_KEYS = {
    Point: """curve ebn0_db ber ber_low ber_high index_ber data_ber bits bit_errors index_errors
        data_errors symbols symbol_errors illegal_blocks n k order subblocks interleaved patterns
        scramble code channel taps detector width seed esn0_db bits_per_subcarrier
        estimate_error_db training family modes psk points receive_antennas information
        information_low information_high bits_per_block""",
    CodedPoint: """curve ebn0_db esn0_db bits_per_subcarrier word_error_rate word_error_rate_low
        word_error_rate_high words word_errors undetected_words mean_iterations ber ber_low
        ber_high index_ber data_ber bits bit_errors index_errors data_errors * channel taps
        estimate_error_db training receive_antennas detector width seed""",
    BurstPoint: """curve ebn0_db esn0_db snr_db burst_loss burst_loss_low burst_loss_high bursts
        lost_bursts missed_bursts wrong_bursts bits_per_subcarrier bits_per_sample * fft cp
        burst_bytes delays powers_db fading doppler cfo clock_ppm clip_db detector width seed""",
}  # * is the scheme's fields

# A table's columns, by the figure that leads it: title, key and format. A figure that has an
# interval shows it if it leads.
_BITS = (
    ("BER", "ber", "9.2e"),
    ("index BER", "index_ber", "10.2e"),
    ("data BER", "data_ber", "9.2e"),
    ("bits", "bits", "14,"),
    ("wrong symbols", "symbol_errors", "14,"),
    ("illegal", "illegal_blocks", "8,"),
)
_TABLES = {
    "burst_loss": (
        ("SNR", "snr_db", "z6.2f"),
        ("burst loss", "burst_loss", "11.2e"),
        ("bursts", "bursts", "10,"),
        ("lost", "lost_bursts", "8,"),
        ("no header", "missed_bursts", "10,"),
        ("false CRC", "wrong_bursts", "10,"),
    ),
    "word_error_rate": (
        ("word errors", "word_error_rate", "11.2e"),
        ("BER", "ber", "9.2e"),
        ("words", "words", "11,"),
        ("wrong", "word_errors", "8,"),
        ("undetected", "undetected_words", "10,"),
        ("iterations", "mean_iterations", "10.1f"),
    ),
    "information": (("bits a block", "information", "12.5g"), *_BITS),
    "ber": _BITS,
}


def record(point: Counts, facts: Record) -> Record:
    """The point's counts and intervals, its scheme's fields, and the experiment's `facts`."""
    fields = point.scheme.facts()
    keys = _KEYS[type(point)].replace("*", " ".join(fields)).split()
    known = fields | facts | {key: getattr(point, key) for key in keys if hasattr(point, key)}
    for name, (low, high) in point.intervals().items():
        known |= {f"{name}_low": low, f"{name}_high": high}
    if "information_low" not in known:
        known.pop("information", None)
    return {key: known[key] for key in (*keys, *known) if key in known}


def main_figure(row: Record) -> str:
    """The key that leads a record's table and its plot."""
    return next(key for key in _TABLES if key in row)


def table_lines(row: Record, axis: str) -> tuple[str, str]:
    """A heading, and the record as a row under it."""
    titles, cells = zip((AXES[axis], f"{row[axis]:7g}"), *_columns(row), strict=True)
    return " ".join(map(str.rjust, titles, map(len, cells))), " ".join(cells)


def _columns(row: Record) -> Iterator[tuple[str, str]]:
    lead = main_figure(row)
    for title, key, form in _TABLES[lead]:
        yield title, "-".rjust(len(format(0, form))) if row[key] is None else format(row[key], form)
        if key == lead:
            form = "8.5g" if key == "information" else "8.2e"
            yield "95% interval    ", f" {row[f'{key}_low']:{form}} to {row[f'{key}_high']:{form}}"


def to_csv(records: Sequence[Record]) -> bytes:
    """Coded and uncoded records have different keys; a cell is empty where its record has none."""
    text, keys = io.StringIO(), dict.fromkeys(key for row in records for key in row)
    writer = csv.DictWriter(text, keys, lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in records)
    return text.getvalue().encode()


def _cell(value: Any) -> Any:
    if isinstance(value, tuple):
        # In brackets, so that no spreadsheet takes 0-1 for a date or a formula.
        return f"[{', '.join(str(_cell(item)) for item in value)}]"
    return f"{value:.6g}" if isinstance(value, float) else value
