"""The encoder's inside: the column that is passing, and the checks that it has still to clear."""

from amaranth.hdl import Cat

from ...model.fec.codes import COLUMNS, LdpcCode
from ...sim.waveform.log import Log
from ...sim.waveform.panel import Panel, Scene


def view_encoder(panel: Panel, code: LdpcCode) -> None:
    core, group, sums = panel.core, panel.group("Word"), panel.group("Check sums", folded=True)
    step, data, parity = core["step"], core["data_column"], core["parity_column"]
    rings = [core[f"checks_{code.z}_{row}"] for row in range(len(code.shifts))]
    part, column, odd = group.row("part", "word"), group.row("column"), group.row("odd checks")
    level = group.row("odd checks, drawn", "analog")
    for row, ring in enumerate(rings):
        sums.copy(f"row {row}", ring, "hex")

    @group.follow(step, Cat(data, parity), Cat(rings))
    def _(step: int, columns: int, checks: int) -> None:
        odd.show(checks.bit_count())
        level.show(checks.bit_count())
        if step:
            column.show(at := columns.bit_length() - 1)
            part.show("data" if at < COLUMNS - len(rings) else "parity")

    def first_word(log: Log) -> Scene:
        start = log.first(part)
        turn = log.first(part, "parity".__eq__, start)
        return Scene(start, turn, log.first(panel.output["last"], bool, turn) + 1)

    panel.scene = first_word
