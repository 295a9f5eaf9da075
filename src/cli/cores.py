"""`--core`, and the flags that only some cores or top levels take."""

import argparse
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from amaranth.hdl import UnusedElaboratable

from ..cores import CORES, Core, MapperCore
from ..cores.flags import ENGINE, Flag
from ..errors import InputError
from ..hdl.im.design import Design
from ..model.fec.scheme import make_scheme
from ..model.scheme import Scheme
from . import changes, options

Owners = Mapping[str, Iterable[Flag]]


def add_core(parser: argparse.ArgumentParser) -> None:
    """`--core`, the scheme's flags and the hardware's."""
    default = next(iter(CORES))
    parser.add_argument("--core", type=str.lower, choices=CORES, help=f"default: {default}")
    options.add_scheme(parser)
    changes.add_mcs(parser)
    add_flags(parser.add_argument_group("hardware"), _hardware_flags())


def add_flags(group: argparse._ActionsContainer, owners: Owners) -> None:
    """Every flag of any owner. Each defaults to None, so that we can tell which were given."""
    for flag, names in _by_flag(owners).items():
        note = f"; for: {', '.join(names)}" * (len(names) < len(owners))
        ours: dict[str, Any] = {"help": flag.arguments.get("help", "") + note, "default": None}
        group.add_argument(flag.name, **(flag.arguments | ours))


def given_flags(
    args: argparse.Namespace, owners: Owners, chosen: str, option: str
) -> dict[str, Any]:
    """The values given to the flags of `chosen`. Another owner's flag is refused."""
    values = {}
    for flag, names in _by_flag(owners).items():
        if (value := getattr(args, flag.dest, None)) is None:
            continue
        if chosen in names:
            values[flag.dest] = value
        elif value != flag.neutral:
            listed = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
            raise InputError(
                f"{flag.name} is for the {listed}, not the {chosen}; "
                f"leave it out, or add {option} {names[0]}"
            )
    return values


def core_from(args: argparse.Namespace, name: str | None = None) -> Core:
    """The core of this name, or else of `--core`."""
    warnings.simplefilter("ignore", UnusedElaboratable)  # some are made only to be asked
    kind = CORES[name or args.core or next(iter(CORES))]
    fields = options.given_scheme_fields(args)
    if args.engine == ENGINE.neutral and not {"k", "patterns", "fec"} & fields.keys():
        fields["k"] = _block_size({**kind.scheme_defaults, **fields})
    flags = given_flags(args, _hardware_flags(), kind.name, "--core")
    if not getattr(args, "mcs", None):
        return kind.of(fields, **flags)
    kind.require_list()
    return kind(changes.mcs_list(args, kind.scheme_defaults.items()), **flags)


def add_design(parser: argparse.ArgumentParser) -> None:
    """The mapper's hardware flags, for a command that has no `--core`."""
    add_flags(parser.add_argument_group("hardware"), {MapperCore.name: MapperCore.flags})


def design_from(args: argparse.Namespace) -> Design:
    core = core_from(args, MapperCore.name)
    assert isinstance(core, MapperCore)
    return core.design


def _block_size(fields: Mapping[str, Any]) -> int | None:
    scheme = make_scheme(**fields)
    return scheme.block_size if isinstance(scheme, Scheme) else None


def _hardware_flags() -> Owners:
    return {name: core.flags for name, core in CORES.items()}


def _by_flag(owners: Owners) -> dict[Flag, list[str]]:
    names: dict[Flag, list[str]] = {}
    for name, flags in owners.items():
        for flag in flags:
            names.setdefault(flag, []).append(name)
    return names
