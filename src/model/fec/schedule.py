"""The hardware decoder's schedule: what it reads on each clock of an iteration.

Every code's Z is `parts` times 27. Taking every `parts`-th bit splits a column into *stripes* of 27
bits, and a layer into *windows* of 27 checks. A window meets one stripe of each of its columns,
turned round, and takes a clock for each. The windows of one layer share no bit, so neither their
order nor that of their columns changes the result. Both are chosen to keep the pipeline full.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise, permutations, product
from math import ceil
from typing import NamedTuple

from .codes import LdpcCode
from .fixed_decoder import light_columns

LANES = 27
WRITE_BACK = 10  # clocks from a stripe's read until it can be read again, beyond `Schedule.span`
TURNAROUND = 15  # clocks from a word's last read to the next word's first, beyond the span
_LONGEST_RUN = 22  # of busy clocks; the loader needs an idle one in each `LANES`
_SWEEPS = 3


class Step(NamedTuple):
    """One clock. A stripe is stored as it was last seen: lane l has its bit l + `rotation`."""

    active: int = 0
    column: int = 0
    part: int = 0  # which of the column's stripes
    light: int = 0  # whether it is one of `light_columns`
    rotation: int = 0
    turn: int = 0  # from how the stripe is stored, to `rotation`
    first_turn: int = 0  # the same in the first iteration, which finds stripes unturned
    opens: int = 0  # a window's first step
    closes: int = 0  # a window's last
    ends_layer: int = 0


@dataclass(frozen=True)
class Schedule:
    """One iteration of `code`. No window has more steps than `span`, or opens sooner after the
    last; that is also how many clocks its writes trail its reads, beyond a fixed pipeline."""

    code: LdpcCode
    steps: tuple[Step, ...]
    span: int

    @cached_property
    def _layer_ends(self) -> list[int]:
        return [at + 1 for at, step in enumerate(self.steps) if step.ends_layer]

    @property
    def clocks_per_layer(self) -> float:
        """On average."""
        return len(self.steps) / len(self._layer_ends)

    def clocks(self, layers: int) -> int:
        """From the start of a word that takes this many layers to that of a word behind it."""
        iterations, layer = divmod(layers - 1, len(self._layer_ends))
        return iterations * len(self.steps) + self._layer_ends[layer] + self.span + TURNAROUND

    def clocks_per_word(self, layers: int) -> int:
        """The sustained time of words that take this many layers on average, their loading too."""
        counts, mean = range(1, len(self._layer_ends) + 1), self.clocks_per_layer
        overhead = max(self.clocks(count) - count * mean for count in counts)
        return max(ceil(layers * mean + overhead), self.code.length)


_Window = dict[int, int]  # the rotation of each stripe, in the order of reading


@cache
def schedule_for(code: LdpcCode) -> Schedule:
    parts, rows = code.z // LANES, code.shifts.tolist()
    layers = [[_window(row, part, parts) for part in range(parts)] for row in rows]
    span = max(len(layer[0]) for layer in layers)

    def starts(layers: list[list[_Window]]) -> list[int]:
        return _starts(_ordered(layers), span)

    for _, at in product(range(_SWEEPS), range(len(layers))):
        choices = [
            [*layers[:at], [*order], *layers[at + 1 :]] for order in permutations(layers[at])
        ]
        layers = min(choices, key=lambda choice: starts(choice)[-1])
    return Schedule(code, _steps(_ordered(layers), starts(layers), code), span)


def _window(shifts: list[int], part: int, parts: int) -> _Window:
    return {
        column * parts + (part + shift) % parts: (part + shift) // parts % LANES
        for column, shift in enumerate(shifts)
        if shift >= 0
    }


def _ordered(layers: list[list[_Window]]) -> list[_Window]:
    """Each window starts with the stripes that are needed soon, and ends with those just used."""
    windows = [window for layer in layers for window in layer]
    count, haste = len(windows), dict[tuple[int, int], float]()
    for stripe, uses in _uses(windows).items():
        for before, after in pairwise([*uses, uses[0] + count]):
            for at, sign in ((before, -1), (after % count, 1)):
                haste[at, stripe] = haste.get((at, stripe), 0) + sign / (after - before)
    return [
        dict(sorted(window.items(), key=lambda item: haste[at, item[0]]))
        for at, window in enumerate(windows)
    ]


def _uses(windows: list[_Window]) -> dict[int, list[int]]:
    uses: dict[int, list[int]] = {}
    for at, window in enumerate(windows):
        for stripe in window:
            uses.setdefault(stripe, []).append(at)
    return uses


def _starts(windows: list[_Window], span: int) -> list[int]:
    """The clock on which each window opens, and then the next iteration."""
    starts, first_read, settled = list[int](), dict[int, int](), dict[int, int]()
    earliest = run_start = run_end = 0
    for window in windows:
        start = max(earliest, *(settled.get(stripe, 0) - at for at, stripe in enumerate(window)))
        if start == run_end and start + len(window) - run_start > _LONGEST_RUN:
            start += 1
        run_start, run_end = run_start if start == run_end else start, start + len(window)
        for clock, stripe in enumerate(window, start):
            first_read.setdefault(stripe, clock)
            settled[stripe] = clock + span + WRITE_BACK
        starts.append(start)
        earliest = start + span
    waits = (settled[stripe] - first_read[stripe] for stripe in settled)
    return [*starts, max(earliest, run_end + 1, *waits)]


def _steps(windows: list[_Window], starts: list[int], code: LdpcCode) -> tuple[Step, ...]:
    parts, light = code.z // LANES, light_columns(code)
    steps, loaded = [Step()] * starts[-1], dict[int, int]()
    stored = {stripe: rotation for window in windows for stripe, rotation in window.items()}
    for number, window in enumerate(windows):
        for at, (stripe, rotation) in enumerate(window.items()):
            closes = at == len(window) - 1
            steps[starts[number] + at] = Step(
                active=1,
                column=stripe // parts,
                part=stripe % parts,
                light=int(light[stripe // parts]),
                rotation=rotation,
                turn=(rotation - stored[stripe]) % LANES,
                first_turn=(rotation - loaded.get(stripe, 0)) % LANES,
                opens=at == 0,
                closes=closes,
                ends_layer=closes and number % parts == parts - 1,
            )
            stored[stripe] = loaded[stripe] = rotation
    return tuple(steps)
