"""What a waveform shows: groups of rows, which probes fill from the design's signals."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from amaranth.hdl import Signal
from amaranth.lib import wiring

Get = Callable[[Any], int]
"""The value of a signal or an expression on this clock."""

Style = Literal["bit", "dec", "signed", "hex", "bin", "word", "analog"]


@dataclass
class Later:
    """A value that is shown now and known only afterwards, such as a mask that leaves in pieces."""

    value: int | None = None


@dataclass(eq=False)
class Row:
    """One trace. It is blank unless a probe shows something. `width` is its least, in bits.

    A `minor` row is folded away if the screen has no room for it.
    """

    name: str
    style: Style = "dec"
    width: int = 1
    value: int | str | Later | None = None
    clocks_left: int = 0
    minor: bool = False

    def show(self, value: int | str | Later | None, clocks: int = 1) -> None:
        """From this clock, for `clocks` or until something else is shown."""
        self.value, self.clocks_left = value, clocks

    def age(self) -> None:
        self.clocks_left -= 1
        if self.clocks_left <= 0:
            self.value = None


Probe = Callable[[Get], None]
Follower = Callable[..., None]


class Scene(NamedTuple):
    """The clocks that a layout opens on, with the cursor on `focus` or after it.

    If the `legible` rows have no room for their values, it opens on less, around `focus`.
    """

    start: int
    focus: int
    end: int
    legible: tuple[Row, ...] = ()


@dataclass(eq=False)
class Group:
    """Rows under a title. It stands still while the part behind it, clocked by `enable`, does."""

    title: str
    folded: bool = False
    enable: Any = None
    rows: list[Row] = field(default_factory=list)
    probes: list[Probe] = field(default_factory=list)
    followed: list[list[Any]] = field(default_factory=list)  # by each probe that says
    moved: bool = True

    def __getitem__(self, name: str) -> Row:
        return {row.name: row for row in self.rows}[name]

    def row(self, name: str, style: Style = "dec", width: int = 1) -> Row:
        self.rows.append(
            Row(name, style, max(width, 2 if style == "dec" else 1))
        )  # a bus, not a wire
        return self.rows[-1]

    def probe(self, function: Probe) -> Probe:
        """Have `function` called on every clock from reset. It may show values in any group."""
        self.probes.append(function)
        return function

    def follow(self, *values: Any) -> Callable[[Follower], Follower]:
        """A probe that is called with `values`. A view that has no other kind can be compiled."""

        def add(function: Follower) -> Follower:
            self.followed.append(list(values))
            self.probe(lambda get: function(*map(get, values)))
            return function

        return add

    def copy(self, name: str, value: Any, style: Style = "dec", *, valid: Any = 1) -> None:
        """A row that shows `value` wherever `valid` is high."""
        row = self.row(name, style, len(value))
        self.follow(value, valid)(lambda now, is_valid: row.show(now if is_valid else None))


class Scope:
    """A module of the elaborated design. `part` is its component, and `scope / "a"` a submodule."""

    def __init__(self, design: Any, fragment: Any) -> None:
        self._design, self._fragment = design, fragment
        origins = fragment.origins or ()
        self.part: Any = next((o for o in origins if isinstance(o, wiring.Component)), None)
        self.submodules = {name: child for child, name, _ in fragment.subfragments}

    def __truediv__(self, name: str) -> "Scope":
        return Scope(self._design, self.submodules[name])

    def __getitem__(self, name: str) -> Signal:
        """The one signal of this name in the module."""
        signals = self._design.fragments[self._fragment].signal_names
        found = [signal for signal in signals if signal.name == name]
        if len(found) != 1:
            raise KeyError(f"{len(found)} signals are named {name}")
        return found[0]


class Panel:
    """What `Stage.view` adds to. Its groups go between `input` and `output`.

    `scene` is given the run's `Log`, and chooses where the layout opens.
    """

    def __init__(self, core: Scope) -> None:
        self.core = core
        self.clock, self.input, self.output = Group("Clock"), Group("Input"), Group("Output")
        self._inside: list[Group] = []
        self.scene: Callable[[Any], Scene] | None = None

    def __getitem__(self, title: str) -> Group:
        return {group.title: group for group in self.groups}[title]

    def group(self, title: str, *, folded: bool = False, enable: Any = None) -> Group:
        self._inside.append(Group(title, folded, enable))
        return self._inside[-1]

    @property
    def groups(self) -> list[Group]:
        """From top to bottom. Folded ones come last, and leave the screen to the others."""
        groups = [self.clock, self.input, *self._inside, self.output]
        return sorted((group for group in groups if group.rows), key=lambda group: group.folded)

    @property
    def followed(self) -> list[Any] | None:
        """All that `read` will ask for, if every probe has said."""
        groups = [self.clock, self.input, *self._inside, self.output]
        if any(len(group.followed) < len(group.probes) for group in groups):
            return None
        values = [value for group in groups for each in group.followed for value in each]
        values += [group.enable for group in groups if group.enable is not None]
        return list({id(value): value for value in values}.values())

    def read(self, get: Get) -> None:
        """Bring every row to this clock."""
        groups = [self.clock, self.input, *self._inside, self.output]
        moving = [group for group in groups if group.moved]
        for group in moving:
            for row in group.rows:
                row.age()
        for group in moving:
            for probe in group.probes:
                probe(get)
        for group in groups:
            group.moved = group.enable is None or bool(get(group.enable))
