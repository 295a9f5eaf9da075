# amaranth: UnusedElaboratable=no
"""What `sim`, `build`, `export` and `bench` ask of a core."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Literal, Self

from ..errors import InputError
from ..hdl.selftest.checker import Checker, SelfTest
from ..hdl.selftest.player import Player
from ..model.constellation import check_width
from ..model.fec.scheme import CodedScheme, make_scheme
from ..model.mcs import check_list, is_list
from ..model.scheme import ONOFF_QAM, Serves, check_scheme
from ..sim.beats import field_columns
from ..sim.stage import Stage
from ..sim.stimulus import Words, to_int
from .flags import WIDTH, Flag
from .trial import Report, Trial


class Core(Stage):
    """A stage that users reach by `--core`. Only `name` and the stage's own methods are required.

    Each of `flags` is a keyword of the constructor, and an attribute afterwards. `sim_flags` are
    keywords of `simulate`. `meanings` explains fields such as "o.last", and other ports, for the
    data sheet, which also takes in `NAME.md.jinja` from this folder.

    A core that `takes_list` may be given a list in its scheme's place, as by `--mcs`. That is then
    `mcs`, and `scheme` is its place 0.
    """

    name: ClassVar[str]
    flags: ClassVar[tuple[Flag, ...]] = (WIDTH,)
    sim_flags: ClassVar[tuple[Flag, ...]] = ()
    scheme_defaults: ClassVar[Mapping[str, Any]] = {}
    meanings: ClassVar[Mapping[str, str]] = {}
    published: ClassVar[tuple[Mapping[str, Any], ...]] = ()  # docs/performance.md's `bench` points
    multiplies: ClassVar[bool] = False  # whether an iCE40 build should use the part's multipliers
    serves: ClassVar[Serves] = ONOFF_QAM  # of the schemes without a channel code
    coded: ClassVar[Literal["never", "optional", "required"]] = "never"
    takes_list: ClassVar[bool] = False
    unchecked: ClassVar[tuple[str, ...]] = ()  # fields of `o` that a testbench cannot foresee
    headers: ClassVar[tuple[str, ...]] = ()  # further templates of this folder, for an export
    scheme: Any  # a `Scheme`, or as `coded` allows a `CodedScheme`
    mcs: tuple[Any, ...] = ()

    def __init__(self, scheme: Any, *, width: int = 16) -> None:
        if is_list(scheme):
            self.require_list()
            self.mcs = check_list(scheme)
        self.scheme = self.mcs[0] if self.mcs else scheme
        for each in self.schemes:
            if self.coded == "required" and not isinstance(each, CodedScheme):
                raise InputError(f"the {self.name} needs a code; add --fec 1/2, 2/3, 3/4 or 5/6")
            if self.coded == "never" or not isinstance(each, CodedScheme):
                check_scheme(each, replace(self.serves, who=f"the {self.name}"))
            self.width = check_width(each.order, width)

    @classmethod
    def of(cls, fields: Mapping[str, Any], **flags: Any) -> Self:
        """The core that these arguments of a scheme and these values of its flags describe."""
        return cls(make_scheme(**{**cls.scheme_defaults, **fields}), **flags)

    @classmethod
    def require_list(cls) -> None:
        if not cls.takes_list:
            raise InputError(f"the {cls.name} is built for one scheme; leave `mcs` out")

    def standalone(self) -> Any:
        """What users get, where `create` puts something around it for a simulation."""
        return self.create()

    def check_clock(self, hertz: float) -> None:
        """Refuse a clock that is too slow for it."""

    @property
    def schemes(self) -> tuple[Any, ...]:
        """Its list, or else its one scheme."""
        return self.mcs or (self.scheme,)

    @property
    def carried(self) -> str:
        """The scheme or the list, for a title."""
        return f"N={self.scheme.n}, {len(self.mcs)} schemes" if self.mcs else str(self.scheme)

    def __str__(self) -> str:
        return f"{self.carried}, {self.name}"

    @property
    def settings(self) -> dict[str, Any]:
        """The value of each flag, by its keyword."""
        return {flag.dest: getattr(self, flag.dest) for flag in self.flags}

    @property
    def clocks_per_symbol(self) -> float:
        """The sustained time between symbols."""
        return self.scheme.n

    @property
    def bits_per_symbol(self) -> float:
        """Of a list, its fastest scheme's."""
        return max(
            each.bits_per_subcarrier * each.n if each.coded else each.bits_per_symbol
            for each in self.schemes
        )

    @property
    def bits_per_clock(self) -> float:
        return self.bits_per_symbol / self.clocks_per_symbol

    @property
    def table_bits(self) -> int:
        """The least ROM that any synthesis needs. A part with less is refused at once."""
        return 0

    def ways_to_shrink(self, *, out_of_ram: bool) -> list[str]:
        scheme = self.scheme
        if isinstance(scheme, CodedScheme):
            return ["a shorter --fec-length"] + ["--code compact"] * (scheme.code == "exact")
        if scheme.patterns is not None or scheme.k == scheme.positions:
            return []
        could = out_of_ram and scheme.code == "exact" and scheme.modes is None
        return ["--code compact"] * could + ["more --subblocks"]

    def ways_to_speed_up(self) -> list[str]:
        return []

    def stimulus(self, payload: bytes) -> Words:
        """The input that a user's payload makes, for a testbench."""
        raise InputError(f"the {self.name} makes no input from a payload; leave --input out")

    def self_test_source(self) -> tuple[Any, Words]:
        """A component with the ports of `Player`, and the beats that it sends."""
        beats = self.directed()
        return Player(self.takes, [to_int(beat) for beat in beats]), beats

    def self_test(self) -> SelfTest:
        source, beats = self.self_test_source()
        checker = Checker(self.gives, *field_columns(self.gives, self.expected(beats)))
        return SelfTest(source, self.create(), checker, self.name)

    def simulate(self, trial: Trial, **flags: Any) -> Report:
        """`ofdm-im sim`. By default it runs the directed input, and reads and writes no file."""
        if any(given is not None for given in (trial.input, trial.output, trial.symbols)):
            raise InputError(
                f"the {self.name} is simulated on its own input; "
                "leave out --input, --output and --symbols"
            )
        outcome = trial.run(self, self.directed())
        return Report(str(self), outcome.beats, outcome, unit="beats")
