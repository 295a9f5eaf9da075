"""`ofdm-im info` for the coded link: one scheme, or a list such as the ladder."""

import argparse
from dataclasses import asdict, replace
from typing import Any

from ..errors import InputError
from ..model.channel.flat import CHANNELS
from ..model.fec.codes import DEFAULT_LENGTH
from ..model.fec.ladder import LADDER, Mcs, ladder
from ..model.fec.scheme import CodedScheme
from ..model.rates import shannon_esn0
from . import options


def describe(args: argparse.Namespace, scheme: CodedScheme) -> int:
    facts, ldpc = _facts(scheme), scheme.ldpc
    lines = {
        "a word": f"{ldpc.length} bits on {scheme.subcarriers_per_word} subcarriers, "
        f"{ldpc.length - ldpc.data_bits} of them parity",
        "payload bits a word": f"{scheme.bits_per_word}"
        + f" ({scheme.index_bits} index, {facts['data_bits']} data)" * scheme.shaped,
        "spectral efficiency": f"{scheme.bits_per_subcarrier:.4g} bits a subcarrier "
        f"(uncoded: {scheme.bits_per_point})",
        "Shannon limit": f"Es/N0 = {facts['shannon_esn0_db']:z.1f} dB",
    }
    if facts["esn0_db"] is not None:
        lines["2% word errors"] = (
            f"Es/N0 = {facts['esn0_db']:.1f} dB in white noise, "
            f"{facts['esn0_rayleigh_db']:.1f} dB in Rayleigh fading"
        )
    if scheme.shaped:
        lines["a block"] = f"{scheme.k} outer axes of {scheme.selector_scheme.n}"
        lines["table"] = f"{facts['table_bits']:,} bits ({scheme.code} code)"
    text = "\n".join([str(scheme), *(f"  {name:21} {value}" for name, value in lines.items())])
    options.print_report(args, facts, text)
    return 0


def list_recommended(args: argparse.Namespace) -> int:
    if args.near is not None or options.given_scheme_fields(args):
        raise InputError("--recommended lists settings of its own; give it no flag but --json")
    rows = _rows(ladder(CodedScheme().n))
    options.print_report(args, {"schemes": rows}, _table(rows))
    return 0


def list_mcs(args: argparse.Namespace, schemes: list[CodedScheme]) -> int:
    rows = _rows(schemes)
    options.print_report(args, {"mcs": rows}, _table(rows))
    return 0


def _rows(schemes: list[CodedScheme]) -> list[dict[str, Any]]:
    return [{**_facts(each), "flags": _flags(each)} for each in schemes]


def _table(rows: list[dict[str, Any]]) -> str:
    def needs(row: dict[str, Any], key: str, channel: str) -> str:
        if row[key] is None:
            return "- "
        return f"{row[key]:.1f} " if channel in row["recommended_in"] else f"({row[key]:.1f})"

    lines = [
        "Es/N0 in dB for 2% word errors, in white noise and in independent Rayleigh fading.",
        "In brackets: not recommended there, since a setting at least as fast needs less.",
        "mcs   bits  Shannon   white  fading   flags",
    ] + [
        f"{place:3} {row['bits_per_subcarrier']:6.2f} {row['shannon_esn0_db']:z8.1f} "
        f"{needs(row, 'esn0_db', 'awgn'):>8}{needs(row, 'esn0_rayleigh_db', 'rayleigh'):>8}  "
        f"{row['flags']}"
        for place, row in enumerate(rows)
    ]
    return "\n".join(lines)


def _measured(scheme: CodedScheme) -> Mcs | None:
    """The ladder's place for this scheme, if it has one."""
    plain = scheme.unscrambled()
    return next((mcs for mcs in LADDER if mcs.scheme(plain.n) == plain), None)


def _facts(scheme: CodedScheme) -> dict[str, Any]:
    """Bits are counted a word. The Es/N0 needed is known only for the ladder's settings."""
    known = _measured(scheme)
    return {
        "scheme": asdict(scheme),
        "index_bits": scheme.index_bits,
        "data_bits": scheme.bits_per_word - scheme.index_bits,
        "bits_per_word": scheme.bits_per_word,
        "subcarriers_per_word": scheme.subcarriers_per_word,
        "bits_per_subcarrier": scheme.bits_per_subcarrier,
        "spectral_efficiency": scheme.bits_per_subcarrier,
        "classic_spectral_efficiency": scheme.bits_per_point,
        "table_bits": scheme.selector_scheme.index_code.table_bits if scheme.shaped else 0,
        "shannon_esn0_db": shannon_esn0(scheme.bits_per_subcarrier),
        "esn0_db": known and known.esn0_db,
        "esn0_rayleigh_db": known and known.esn0_rayleigh_db,
        "recommended_in": [each for each in CHANNELS if known and known.is_recommended(each)],
    }


def _flags(scheme: CodedScheme) -> str:
    text = f"-M {scheme.order} --fec {scheme.fec}"
    text += f" --fec-length {scheme.fec_length}" * (scheme.fec_length != DEFAULT_LENGTH)
    text += " --family shaped" * scheme.shaped
    text += f" --subblocks {scheme.subblocks}" * (scheme.subblocks > 1)
    text += " --code exact" * (scheme.code == "exact")
    return text + f" -k {scheme.k}" * (scheme != replace(scheme, k=None))
