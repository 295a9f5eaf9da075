"""`ofdm-im info` for the coded link: one scheme, or the recommended ones."""

import argparse
from dataclasses import asdict, replace
from typing import Any

from ..ber.snr import shannon_esn0
from ..errors import InputError
from ..model.fec.scheme import CodedScheme
from ..model.fec.settings import RECOMMENDED, Setting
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
    rows = [{**_facts(_scheme_of(each)), "flags": _flags(each)} for each in RECOMMENDED]
    lines = [
        "Es/N0 in dB for 2% word errors, in white noise and in independent Rayleigh fading",
        "  bits  Shannon  white  fading  flags",
    ] + [
        f"{row['bits_per_subcarrier']:6.2f} {row['shannon_esn0_db']:8.1f} {row['esn0_db']:6.1f} "
        f"{row['esn0_rayleigh_db']:7.1f}  {row['flags']}"
        for row in rows
    ]
    options.print_report(args, {"schemes": rows}, "\n".join(lines))
    return 0


def _facts(scheme: CodedScheme) -> dict[str, Any]:
    """Bits are counted a word. The Es/N0 needed is known only for the recommended settings."""
    usual = replace(scheme, n=CodedScheme().n, scramble=False)
    same = (each for each in RECOMMENDED if (each.order, each.fec) == (scheme.order, scheme.fec))
    known = next((each for each in same if _scheme_of(each) == usual), None)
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
    }


def _scheme_of(setting: Setting) -> CodedScheme:
    return CodedScheme(order=setting.order, fec=setting.fec, family=setting.family, k=setting.k)


def _flags(setting: Setting) -> str:
    text = f"-M {setting.order} --fec {setting.fec}"
    text += " --family shaped" * (setting.family == "shaped")
    return text + f" -k {setting.k}" * (setting.k is not None)
