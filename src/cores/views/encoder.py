"""The encoder's inside: the column that is passing, and the checks that it has still to clear."""

from ...model.fec.codes import COLUMNS, LdpcCode
from ...sim.waveform.panel import Get, Panel


def view_encoder(panel: Panel, code: LdpcCode) -> None:
    core, group, sums = panel.core, panel.group("Word"), panel.group("Check sums", folded=True)
    step, data, parity = core["step"], core["data_column"], core["parity_column"]
    rings = [core[f"checks_{code.z}_{row}"] for row in range(len(code.shifts))]
    part, column, odd = group.row("part", "word"), group.row("column"), group.row("odd checks")
    level = group.row("odd checks, drawn", "analog")
    for row, ring in enumerate(rings):
        sums.copy(f"row {row}", ring, "hex")

    @group.probe
    def _(get: Get) -> None:
        odd.show(count := sum(get(ring).bit_count() for ring in rings))
        level.show(count)
        if get(step):
            column.show(at := (get(data) | get(parity) << len(data)).bit_length() - 1)
            part.show("data" if at < COLUMNS - len(rings) else "parity")
