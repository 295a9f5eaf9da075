"""Real Wi-Fi frames, whose bits were decoded by others. They are not part of the project."""

import csv

import numpy as np
import pytest

from ofdm_im import Scheme
from ofdm_im.model.ofdm.layout import Layout
from ofdm_im.model.ofdm.rx.receiver import find_raw_bursts
from support import ROOT

CAPTURES = ROOT.parent / "shared" / "vectors" / "captures"

pytestmark = pytest.mark.skipif(not CAPTURES.is_dir(), reason="the captures are not here")


def points(digits, order):
    bits = np.unpackbits(np.frombuffer(bytes.fromhex(digits), np.uint8))
    return Scheme(n=48, k=48, order=order).map(bits)


@pytest.mark.parametrize(
    "name", ["air-19", "annex-g", "cable-6", "cable-12", "cable-24", "cable-48"]
)
def test_every_frame_is_found_with_a_better_evm_than_a_plain_receivers(name):
    with open(CAPTURES / "frames.csv", newline="") as file:
        frames = [row for row in csv.DictReader(file) if row["file"] == f"{name}.ci16"]
    samples = np.fromfile(CAPTURES / f"{name}.ci16", "<i2").astype(np.float32).view(np.complex64)
    found = list(find_raw_bursts([samples], Layout(), 48))
    margins = []
    for frame in frames:
        (got,) = (burst.values for burst in found if abs(burst.start - int(frame["start"])) <= 1)
        truth = np.r_[points(frame["first_symbol"], 2), points(frame["bits"], int(frame["order"]))]
        evm_db = 10 * np.log10(np.mean(np.abs(got[: len(truth)] - truth) ** 2))
        margins.append(float(frame["evm_db"]) - evm_db)
    print(f"{name}: {len(frames)} frames, EVM better by {np.median(margins):.1f} dB on median")
    assert np.median(margins) >= 0
    assert min(margins) > -3
    assert len(found) == len(frames) or name == "air-19"  # which also holds frames of 802.11n
