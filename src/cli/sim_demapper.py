"""`ofdm-im sim --core demapper`: what it does that the mapper's simulation does not."""

import argparse
from contextlib import nullcontext

import numpy as np

from ..errors import InputError
from ..hdl import Demapper
from ..output import whole_file
from ..sim.reception import Reception, add_noise, receive
from ..sim.stimulus import Stalls

MAX_SAMPLES = 1 << 25
_EBN0_DB = (-50, 200)


def simulate(
    args: argparse.Namespace, demapper: Demapper, payload: bytes, stalls: Stalls
) -> Reception:
    scheme, width = demapper.scheme, demapper.width
    if args.format is not None:
        raise InputError("--format is for samples, and the demapper emits bytes; leave it out")
    if args.ebn0 is not None and not _EBN0_DB[0] <= args.ebn0 <= _EBN0_DB[1]:
        raise InputError(
            f"--ebn0 must be from {_EBN0_DB[0]} to {_EBN0_DB[1]} dB, not {args.ebn0:g}"
        )
    with nullcontext() if args.output is None else whole_file(args.output) as file:
        samples = scheme.map_fixed(np.unpackbits(np.frombuffer(payload, np.uint8)), width)
        samples = samples.reshape(-1, 2)
        if args.ebn0 is not None:
            add_noise(samples, scheme, width, args.ebn0, args.seed)
        reception = receive(demapper, samples, stalls, backend=args.backend, vcd=args.vcd)
        if file is not None:
            file.write(reception.data)
    return reception
