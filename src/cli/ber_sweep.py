"""What `ofdm-im ber` runs over: the values of --ebn0 or --esn0, and the schemes of --versus."""

import argparse
from math import ceil, isfinite, log10

from ..ber.report import AXES
from ..ber.snr import check_db, to_ebn0
from ..errors import InputError
from ..model.codec import Codec
from ..model.fec.coded_im import CodedIM
from ..model.fec.codes import DEFAULT_LENGTH, ldpc_code
from ..model.rates import shannon_esn0
from ..model.scheme import Scheme
from . import burst_options, options
from .changes import with_changes
from .lists import split_list

MAX_POINTS = 1000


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
    schemes = with_changes(args, "--versus", args.versus, _scheme, more=("coding",))
    if args.coding and not any(isinstance(each, CodedIM) for each in schemes):
        raise InputError("--coding needs --fec, and a --family such as onoff")
    return schemes


def _scheme(args: argparse.Namespace) -> Codec:
    """Beside the schemes of the other commands, `ber` puts a code on any family."""
    fields = options.given_scheme_fields(args)
    family = fields.get("family", "uniform")
    if "fec" not in fields or family == "uniform" or (family == "shaped" and not args.coding):
        return (burst_options.burst_scheme_from if args.burst else options.scheme_from)(args)
    if args.burst:
        raise InputError("a burst's code is for uniform or shaped QAM only; leave --burst out")
    code = ldpc_code(fields.pop("fec_length", DEFAULT_LENGTH), fields.pop("fec"))
    return CodedIM(Scheme(**fields), code, args.coding)
