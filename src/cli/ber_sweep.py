"""What `ofdm-im ber` runs over: the values of --ebn0 or --esn0, and the schemes of --versus."""

import argparse
import re
from math import ceil, isfinite, log10

from ..ber.report import AXES
from ..ber.snr import check_db, shannon_esn0, to_ebn0
from ..errors import InputError
from ..model.codec import Codec
from ..model.fec.coded_im import CodedIM
from ..model.fec.codes import DEFAULT_LENGTH, ldpc_code
from ..model.fec.parameters import FAMILIES as WIRE_FAMILIES
from ..model.fec.scheme import FIELDS
from ..model.scheme import Scheme
from . import burst_options, options
from .lists import split_list

MAX_POINTS = 1000
_SHORT_FLAGS = {"n": "-n", "k": "-k", "m": "-M"}


def read_sweep(axis: str, text: str) -> list[float]:
    """The values in dB of a list whose items may be FIRST:STEP:LAST. `axis` is one of AXES."""
    flag = f"--{axis.removesuffix('_db')}"
    values: list[float] = []
    for word in split_list(text) or [text]:
        try:
            numbers = [float(number) for number in word.split(":")]
        except ValueError:
            numbers = []
        if not 1 <= len(numbers) <= 3:
            raise InputError(f"cannot read {flag} {word!r}; write 0,5,10 or 0:5:10, in dB")
        first, last = check_db(AXES[axis], numbers[0]), check_db(AXES[axis], numbers[-1])
        step = numbers[1] if len(numbers) == 3 else 1.0
        if last < first or not isfinite(step) or step <= 0:
            raise InputError(f"{flag} {word} must rise, as FIRST:STEP:LAST with a positive step")
        if len(numbers) == 3 and step > last - first + 1e-9:
            raise InputError(
                f"{flag} takes FIRST:STEP:LAST, and {word} steps past its end; "
                f"did you mean {first:g}:{last:g}:{step:g}?"
            )
        steps = (last - first) / step + 1e-9
        if len(values) + steps >= MAX_POINTS:
            raise InputError(f"{flag} may have {MAX_POINTS:,} points; take larger steps")
        values += [round(first + step * i, 9) for i in range(int(steps) + 1)]
    return list(dict.fromkeys(values))


def coded_sweep(scheme: Codec, fades: bool, antennas: int) -> list[float]:
    """Eb/N0 from a little above the Shannon limit, in steps that suit a code's steep curve."""
    limit = to_ebn0(scheme, shannon_esn0(scheme.bits_per_subcarrier)) - 10 * log10(antennas)
    step = 1 if fades else 0.25
    first = ceil((limit + 1) / step)
    return [step * float(each) for each in range(first, first + (40 if fades else 80))]


def read_schemes(args: argparse.Namespace) -> list[Codec]:
    """The scheme of the flags, and one for each --versus."""
    schemes = [_scheme(args)]
    for changes in args.versus:
        try:
            schemes.append(_scheme(_changed(args, changes)))
        except (argparse.ArgumentError, InputError) as error:
            raise InputError(f"--versus {changes}: {error}") from None
    return schemes


def _scheme(args: argparse.Namespace) -> Codec:
    """Beside the schemes of the other commands, `ber` puts a code on any family."""
    fields = options.given_scheme_fields(args)
    if args.coding and ("fec" not in fields or fields.get("family", "uniform") == "uniform"):
        raise InputError("--coding needs --fec, and a --family such as onoff")
    if "fec" not in fields or (
        fields.get("family", "uniform") in WIRE_FAMILIES and not args.coding
    ):
        return (burst_options.burst_scheme_from if args.burst else options.scheme_from)(args)
    if args.burst:
        raise InputError("a burst's code is for uniform or shaped QAM only; leave --burst out")
    code = ldpc_code(fields.pop("fec_length", DEFAULT_LENGTH), fields.pop("fec"))
    return CodedIM(Scheme(**fields), code, args.coding)


def _changed(args: argparse.Namespace, changes: str) -> argparse.Namespace:
    """The flags after `changes`, which are scheme flags without their dashes."""
    parser = argparse.ArgumentParser(exit_on_error=False, allow_abbrev=False, add_help=False)
    options.add_scheme(parser)
    parser.add_argument("--coding", type=str.lower)
    changed = argparse.Namespace(**vars(args))
    # A comma before a digit is inside a list of patterns.
    for change in re.split(r"[,;\s]+(?=[A-Za-z])(?<!=\s)", changes.strip(",; ")):
        name, _, value = (part.strip() for part in change.partition("="))
        name = name.lower().replace("_", "-")
        field = name.replace("-", "_")
        if field in (*FIELDS, "coding") and value.lower() in ("no", "none", "false"):
            setattr(changed, field, None)
            if field == "fec":
                changed.fec_length = changed.coding = None
            continue
        words = [_SHORT_FLAGS.get(name, f"--{name}")]
        if value.lower() not in ("", "yes", "true"):
            words.append(value)
        if not name or parser.parse_known_args(words, changed)[1]:
            raise InputError("write changes to scheme flags as in subblocks=16,k=2,interleaved")
    return changed
