"""Eb/N0 and Es/N0. Es is a subcarrier's mean energy, idle ones counted."""

from math import log10

import numpy as np

from ..errors import real_number
from ..model.codec import Codec

MAX_DB = 100


def check_db(name: str, value: float) -> float:
    return real_number(f"{name} in dB", value, -MAX_DB, MAX_DB)


def to_esn0(scheme: Codec, ebn0_db: float) -> float:
    """Rounded, so that a value which came from `to_ebn0` returns as the user wrote it."""
    return round(ebn0_db + 10 * log10(scheme.bits_per_subcarrier), 9) + 0.0


def to_ebn0(scheme: Codec, esn0_db: float) -> float:
    return esn0_db - 10 * log10(scheme.bits_per_subcarrier)


def generator(seed: int, ebn0_db: float, batch: int) -> np.random.Generator:
    """A batch's random numbers, which depend on no other batch and no other point."""
    return np.random.default_rng([seed, round((ebn0_db + MAX_DB) * 1000), batch])
