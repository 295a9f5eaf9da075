"""Schemes written as changes to the flags' own, for `--mcs` and `--versus`."""

import argparse
import re
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from ..errors import InputError
from ..model.fec.ladder import ladder
from ..model.fec.scheme import FIELDS, AnyScheme, make_scheme
from ..model.mcs import MAX_SCHEMES, check_list
from . import options

_SHORT_FLAGS = {"n": "-n", "k": "-k", "m": "-M"}
_T = TypeVar("_T")


def add_mcs(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--mcs",
        action="append",
        metavar="CHANGES",
        help="a further scheme that a packet may pick, as changes to the flags' own, such as "
        f"k=16,M=qpsk; repeat it for up to {MAX_SCHEMES} in all. ladder is the whole list of "
        "info --recommended",
    )


def mcs_list(args: argparse.Namespace, defaults: Iterable[tuple[str, Any]] = ()) -> list[AnyScheme]:
    """The ladder, or the flags' scheme and one for each --mcs, over a core's own `defaults`."""
    if "ladder" in (text.strip().lower() for text in args.mcs):
        given = options.given_scheme_fields(args)
        if args.mcs[1:] or given.keys() - {"n"}:
            raise InputError(
                "--mcs ladder is a whole list; give it no other --mcs, and of the scheme only -n"
            )
        return list(ladder(**given))

    def scheme(flags: argparse.Namespace) -> AnyScheme:
        return make_scheme(**dict(defaults) | options.given_scheme_fields(flags))

    return list(check_list(with_changes(args, "--mcs", args.mcs, scheme)))


def with_changes(
    args: argparse.Namespace,
    flag: str,
    texts: Iterable[str],
    make: Callable[[argparse.Namespace], _T],
    more: tuple[str, ...] = (),
) -> list[_T]:
    """`make` of the flags as they are, and then as each text changes them.

    `more` names further flags, of one word, that a text may change.
    """
    made = [make(args)]
    for text in texts:
        try:
            made.append(make(_changed(args, text, more)))
        except (argparse.ArgumentError, InputError) as error:
            raise InputError(f"{flag} {text}: {error}") from None
    return made


def _changed(args: argparse.Namespace, text: str, more: tuple[str, ...]) -> argparse.Namespace:
    """The flags after the changes in `text`, which are scheme flags without their dashes."""
    parser = argparse.ArgumentParser(exit_on_error=False, allow_abbrev=False, add_help=False)
    options.add_scheme(parser)
    for name in more:
        parser.add_argument(f"--{name}", type=str.lower)
    changed = argparse.Namespace(**vars(args))
    # A comma before a digit is inside a list of patterns.
    for change in re.split(r"[,;\s]+(?=[A-Za-z])(?<!=\s)", text.strip(",; ")):
        name, _, value = (part.strip() for part in change.partition("="))
        name = name.lower().replace("_", "-")
        field = name.replace("-", "_")
        if field in (*FIELDS, *more) and value.lower() in ("no", "none", "false"):
            vars(changed).update(
                dict.fromkeys((field, "fec_length") if field == "fec" else [field])
            )
            continue
        words = [_SHORT_FLAGS.get(name, f"--{name}")]
        if value.lower() not in ("", "yes", "true"):
            words.append(value)
        if not name or parser.parse_known_args(words, changed)[1]:
            raise InputError("write changes to scheme flags as in subblocks=16,k=2,interleaved")
    return changed
