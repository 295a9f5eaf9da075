"""`ofdm-im info`: what a scheme carries and what its table costs."""

import argparse
from dataclasses import asdict
from math import comb

from ..errors import InputError, real_number
from ..model import rates
from ..model.fec.scheme import CodedScheme
from ..model.im.multi import MultiCode
from ..model.scheme import Scheme
from ..model.spelling import scheme_flags
from . import changes, info_coded, options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_scheme(parser)
    changes.add_mcs(parser)
    parser.add_argument(
        "--near",
        type=float,
        metavar="BITS",
        help="list the schemes with about so many bits a subcarrier, at this -n and --subblocks",
    )
    parser.add_argument(
        "--recommended", action="store_true", help="list the ladder of --fec settings"
    )
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    if args.mcs:
        return _list_mcs(args)
    if args.recommended:
        return info_coded.list_recommended(args)
    if args.near is not None:
        return _list_near(args)
    scheme = options.scheme_from(args)
    if isinstance(scheme, CodedScheme):
        return info_coded.describe(args, scheme)
    code, strips = scheme.index_code, scheme.kind.strips
    patterns = code.size if isinstance(code, MultiCode) else comb(scheme.positions, scheme.k)
    facts = {
        "scheme": asdict(scheme),
        "index_bits": scheme.index_bits,
        "data_bits": scheme.data_bits,
        "bits_per_symbol": scheme.bits_per_symbol,
        "spectral_efficiency": scheme.bits_per_subcarrier,
        "classic_spectral_efficiency": scheme.bits_per_point,
        "legal_fraction": (1 << scheme.index_bits) / patterns**strips,
        "index_bits_lost": strips * (patterns.bit_length() - 1) - scheme.index_bits,
        "table_bits": code.table_bits * (scheme.k < scheme.positions),
        "plain_table_bits": scheme.positions * scheme.k * code.index_bits,
    }
    lost = facts["index_bits_lost"]
    lines = [
        str(scheme),
        f"  index bits a block    {scheme.index_bits}"
        + (f" ({lost} fewer than the exact code carries)" if lost else ""),
        f"  data bits a block     {scheme.data_bits}",
        f"  bits a symbol         {scheme.bits_per_symbol}",
        f"  spectral efficiency   {facts['spectral_efficiency']:.4g} bits a subcarrier "
        f"(classic OFDM: {scheme.bits_per_point})",
        f"  legal patterns        {facts['legal_fraction']:.1%} of all",
        f"  table                 {facts['table_bits']:,} bits "
        f"(plain N x k table: {facts['plain_table_bits']:,})",
    ]
    options.print_report(args, facts, "\n".join(lines))
    return 0


def _list_mcs(args: argparse.Namespace) -> int:
    if args.recommended or args.near is not None:
        raise InputError("--mcs lists your own schemes; leave out --near and --recommended")
    schemes = changes.mcs_list(args)
    if (coded := [each for each in schemes if isinstance(each, CodedScheme)]) == schemes:
        return info_coded.list_mcs(args, coded)
    rows = [
        {
            "scheme": asdict(each),
            "flags": " ".join(scheme_flags([each])),
            "bits_per_subcarrier": each.bits_per_subcarrier,
        }
        for each in schemes
    ]
    lines = ["mcs   bits  flags"] + [
        f"{place:3} {row['bits_per_subcarrier']:6.3f}  {row['flags']}"
        for place, row in enumerate(rows)
    ]
    options.print_report(args, {"mcs": rows}, "\n".join(lines))
    return 0


def _list_near(args: argparse.Namespace) -> int:
    rate = real_number("--near, in bits a subcarrier,", args.near, 1e-3, 16)
    given = options.given_scheme_fields(args)
    family = given.pop("family", None)
    if "fec" in given:
        raise InputError("--near lists uncoded schemes; for coded ones use info --recommended")
    if given.keys() - {"n", "subblocks"}:
        raise InputError("--near chooses the scheme; give it only -n, --subblocks and --family")
    found = [each for each in rates.near(Scheme(**given), rate) if family in (None, each.family)]
    rows = [
        {
            "scheme": asdict(each),
            "bits_per_subcarrier": each.bits_per_subcarrier,
            "distance_db": rates.distance_db(each),
        }
        for each in found
    ]
    lines = [f"{'bits':>6} {'distance':>9}  flags (distance is d^2/Eb against classic BPSK)"] + [
        f"{row['bits_per_subcarrier']:6.3f} {row['distance_db']:+6.1f} dB  {_flags(each)}"
        for row, each in zip(rows, found, strict=True)
    ]
    none = f"no scheme is within {rates.TOLERANCE:.0%} of {rate:g} bits; try a larger -n"
    options.print_report(args, {"schemes": rows}, "\n".join(lines) if found else none)
    return 0


def _flags(scheme: Scheme) -> str:
    marks = f"-k {scheme.k}" if scheme.modes is None else f"--modes {scheme.modes}"
    text = f"--family {scheme.family} -n {scheme.n} {marks} -M {scheme.order}{'psk' * scheme.psk}"
    text += f" --subblocks {scheme.subblocks}" * (scheme.subblocks > 1)
    return text + "  (classic OFDM)" * scheme.is_classic
