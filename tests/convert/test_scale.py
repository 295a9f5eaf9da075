"""At any scale a recording gives its bytes or an error, and an ordinary one gives its bytes."""

from collections import Counter
from itertools import product

import numpy as np
import pytest

from ofdm_im import InputError, Scheme
from ofdm_im.convert import WrongBytes, demap_file, map_file
from ofdm_im.model.waveform import Waveform
from support.scales import CODED, FAMILIES, Case

ORDINARY = np.random.default_rng(0).bytes(300)
SCALES = [1 / 16, 0.2, 1 / 3, 0.5, 0.7, 0.9, 1.1, 1.5, 2, 3, 5, 7, 16, 40]


def awkward(rng, scheme):
    """A few bytes, or one or two repeated, in any format and at any scale."""

    def pick(*options):
        return options[rng.integers(len(options))]

    one = bytes([pick(0, 0x55, 0xFF, rng.integers(256))])
    payload = pick(rng.bytes(rng.integers(1, 9)), one * pick(1, 2, 11, 400), rng.bytes(2) * 30)
    pilots = None if scheme.family == "spatial" else pick(None, None, None, 0, 2)
    gain = pick(pick(*SCALES), 640 ** rng.random() / 16)
    if scheme.coded or pilots:
        gain *= pick(1, -1, np.exp(2j * np.pi * rng.random()))
    format, margin = pick("cf32", "cf32", "ci16", "ci8", "cu8"), pick(np.inf, np.inf, 20, 8, 5)
    return Case(scheme, payload, gain, format, margin, pilots, told_length=pick(True, False))


@pytest.mark.parametrize("count", [8, pytest.param(600, marks=pytest.mark.sweep)])
def test_awkward_payloads_never_come_back_wrong(tmp_path, count):
    rng, outcomes, wrong = np.random.default_rng(count), Counter(), []
    for scheme in FAMILIES * count + CODED * (count // 4):
        outcome = (case := awkward(rng, scheme)).outcome(tmp_path)
        outcomes[outcome] += 1
        wrong += [case] * (outcome == "wrong")
    print(outcomes, *wrong, sep="\n")
    assert not wrong
    assert outcomes["right"] > outcomes.total() / 2 and outcomes["asked"]


@pytest.mark.parametrize("scheme", FAMILIES + CODED, ids=str)
def test_ordinary_recordings_open_at_any_scale(tmp_path, scheme):
    for gain, format, margin in (1 / 16, "ci16", 8), (0.9, "ci16", np.inf), (40, "cf32", 20):
        assert Case(scheme, ORDINARY, gain, format, margin).outcome(tmp_path) == "right"


@pytest.mark.parametrize("scheme", FAMILIES + CODED[2:5], ids=str)
def test_what_map_writes_opens_at_its_narrowest_width(tmp_path, scheme):
    waveforms = [None] + [Waveform(scheme, fft=128) for _ in range(scheme.family != "spatial")]
    for waveform, payload in product(waveforms, (bytes(30), b"\xff" * 30, b"va")):
        (tmp_path / "in").write_bytes(payload)
        for width in range(2, 17):
            try:
                map_file(
                    tmp_path / "in", tmp_path / "x.cf32", scheme, width=width, waveform=waveform
                )
                break
            except InputError:
                continue
        told = {"waveform": waveform, "length": len(payload)}
        assert demap_file(tmp_path / "x.cf32", tmp_path / "out", scheme, **told).scale.gain == 1
        assert (tmp_path / "out").read_bytes() == payload


@pytest.mark.parametrize(
    ("case", "outcome"),
    [
        (Case(Scheme(family="iq", order=64), bytes(400), 1 / 16, "ci16"), "right"),
        (Case(Scheme(family="iq", order=64, n=8), b"va", 1 / 16, "ci16"), "right"),
        (Case(Scheme(n=8, order=16), bytes(110), 0.01), "asked"),
        (Case(Scheme(n=8, order=16), bytes(110), 1, margin=8), "right"),
        (Case(Scheme(n=8, order=16), bytes(110), 1 / 3, margin=8), "asked"),
        (Case(Scheme(n=8, order=16), bytes(100), 1 / 3), "asked"),  # by its padding
        (Case(Scheme(n=8, order=16), bytes(110), 1 / 3), "twin"),
        (Case(Scheme(k=1, order=16), b"U" * 400, 0.2405, "cu8", 20, told_length=False), "asked"),
        (Case(Scheme(order=64), ORDINARY, 3, "ci16"), "failed"),  # clipped
        (Case(Scheme(order=256), ORDINARY, 1 / 16, "ci8"), "failed"),  # levels merge
        (Case(Scheme(order=64), bytes(400), 0.1867, "ci8", pilots=2, told_length=False), "failed"),
        (Case(Scheme(order=16), ORDINARY * 10, margin=3.5), "failed"),
        *((Case(Scheme(n=16, order=256), bytes(50), g, pilots=2), "right") for g in (-1, 0.6 - 2j)),
    ],
)
def test_cases_at_the_edge(tmp_path, case, outcome):
    assert case.outcome(tmp_path) == outcome


def test_a_stated_gain_does_not_excuse_levels_lost_at_the_rail(tmp_path):
    case = Case(scheme := Scheme(order=256), ORDINARY, format="ci16")
    case.stored(ORDINARY, 2.02).tofile(tmp_path / "x.ci16")
    with pytest.raises(WrongBytes):
        demap_file(tmp_path / "x.ci16", tmp_path / "out", scheme, gain=2.02)


def test_a_smaller_constellation_does_not_pass_for_another_scale(tmp_path):
    Case(Scheme(order=16), ORDINARY).stored(ORDINARY).tofile(tmp_path / "x.cf32")
    with pytest.raises(InputError, match="another `order`"):
        demap_file(tmp_path / "x.cf32", None, Scheme(order=64))


def test_pilots_out_of_step_are_ignored(tmp_path):
    case = Case(Scheme(n=16, order=16), ORDINARY * 3, pilots=2)
    case.stored(case.payload, 0.25)[7:].tofile(tmp_path / "x.cf32")
    seen = demap_file(tmp_path / "x.cf32", None, case.scheme, waveform=case.waveform)
    assert seen.scale == (pytest.approx(0.25), "constellation")


def test_map_refuses_a_width_whose_rounding_loses_bits(tmp_path):
    (tmp_path / "in").write_bytes(ORDINARY)
    waveform = Waveform(scheme := Scheme(n=8), fft=1024)
    with pytest.raises(InputError, match="raise `width`"):
        map_file(tmp_path / "in", tmp_path / "x.ci16", scheme, width=2, waveform=waveform)
    assert not (tmp_path / "x.ci16").exists()
