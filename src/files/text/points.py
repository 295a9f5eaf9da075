"""A user's own constellation as text: a point on each line, or all on one."""

import re
from typing import Any

from ...errors import InputError
from .table import Table, find_table, has_data, label_order, may_be_iq, number

_LABEL = re.compile(r"\W*(|bits?|labels?|index|idx|row|id|no?|j|symbol|code|word)\W*", re.I)
_ARROW = re.compile(r"(?m)^( *\d+) *(?::|->|=>?) *(?=.*?([,;\t|]|$))")  # as in 01: -1,1


def parse_points(text: str, name: str) -> list[complex]:
    """In the order of the lines, or of a column that numbers them."""
    text, arrows = _ARROW.subn(lambda label: label[1] + (label[2] or " "), text)
    table = find_table(lines := text.splitlines(), name)
    body = enumerate(map(table.cells, lines[table.start :]), table.start + 1)
    rows, size = {n: row for n, row in body if has_data(row)}, len(table.roles or table.rows[0])
    cells = [[*row, *[""] * size][:size] for row in rows.values()]
    columns = {c: [row[c] for row in cells] for c in range(size)}
    columns = {c: each for c, each in columns.items() if re.search(r"\d", "".join(each))}
    orders = {c: order for c, each in columns.items() if (order := label_order(each))}
    one_line = len(rows) == 1 and not table.roles
    used = [*columns] if one_line else _used(table, [*columns], [*orders], arrows > 0, name)
    labels = [
        c for c in columns if c not in used and (c in orders or number(cells[0][c]) is not None)
    ]
    for column in labels:
        if column not in orders or orders[column] != orders[labels[0]]:
            raise InputError(
                f"{name}, line {min(rows)}: column {column + 1} holds neither points nor the "
                "number of each, once; drop it, and list the points in the order of their bits"
            )
    points: list[complex] = []
    for (line, row), padded in zip(rows.items(), cells, strict=True):
        values: list[Any] = [number(padded[c]) for c in used]
        if None in values or any(number(cell) is not None for cell in row[size:]):
            raise InputError(f"{name}, line {line}: this is not a point like those around it")
        points += values if one_line else [complex(*values)]
    places = orders[labels[0]] if labels else range(len(points))
    return [point for _, point in sorted(zip(places, points, strict=True))]


def _used(
    table: Table, filled: list[int], counting: list[int], arrows: bool, name: str
) -> list[int]:
    """The columns of I and Q, or the one of whole points."""
    if table.roles:
        return [table.roles.index("i"), table.roles.index("q")]
    titled = len(table.titles) == len(table.rows[0])
    labelled = arrows or (titled and _LABEL.fullmatch(table.titles[0]))
    if table.complex_cells or len(filled) <= 1 + bool(labelled):
        return filled[-1:]
    if not may_be_iq(table, filled[-2:]) or (len(filled) == 2 and counting and not titled):
        raise InputError(
            f"{name}, line {table.start + 1}: these columns may not be I and Q; title them i,q, "
            "or bits,level for real points after their labels"
        )
    return filled[-2:]
