"""The burst format against its frozen vectors, an independent spelling, and noise."""

import hashlib
import json
from dataclasses import replace

import numpy as np
import pytest

from ofdm_im import InputError, Scheme, receive
from ofdm_im.model.burst import header, payload, scheme_field
from ofdm_im.model.burst.fields import pack_fields, unpack_fields
from ofdm_im.model.burst.scheme_field import UnknownSchemeError, name_scheme, named_scheme
from ofdm_im.model.fec.scheme import scheme_from_stored
from ofdm_im.model.ofdm import header_code, modulator
from ofdm_im.model.ofdm.layout import Layout, pilot_values
from support import ROOT, burst_spec, refused

OLD_VECTORS, VECTORS = (
    json.loads((ROOT / "docs" / "formats" / name).read_text())["bursts"]
    for name in ("burst-vectors.json", "burst-2-vectors.json")
)
HEADER = header.Header(scheme=name_scheme(Scheme(n=48)), length=1500, transfer=4321, number=77)


@pytest.mark.parametrize("vector", VECTORS, ids=lambda v: f"{v['scheme']['n']}-{v['fft']}")
def test_the_model_and_the_manual_give_the_frozen_bursts(vector):
    scheme, data = scheme_from_stored(vector["scheme"]), bytes.fromhex(vector["payload"])
    layout = Layout(n=scheme.n, fft=vector["fft"], cp=vector["cp"])
    place = {key: vector[key] for key in ("transfer", "number", "last")}
    ours = modulator.burst(
        scheme, layout, data, **place, transfer_crc=(crc := vector["transfer_crc"])
    )
    spelled = burst_spec.burst(vector["scheme"], layout.fft, layout.cp, data, *place.values(), crc)
    for samples in (ours, np.array(spelled)):
        assert len(samples) == vector["samples"]
        integers = np.rint(samples.view(float) * 2**15).astype("<i2")
        assert hashlib.sha256(integers.tobytes()).hexdigest() == vector["sha256"]
    assert (
        modulator.burst_length(scheme, layout, len(data), last=place["last"]) == vector["samples"]
    )
    bits = burst_spec.header_bits(vector["scheme"], len(data), *place.values())
    assert np.packbits(bits).tobytes().hex() == vector["header"]


@pytest.mark.parametrize("vector", OLD_VECTORS, ids=lambda v: f"{v['scheme']['n']}-{v['fft']}")
def test_the_frozen_bursts_of_version_1_are_still_read(vector):
    data, place = (
        bytes.fromhex(vector["payload"]),
        [vector[k] for k in ("transfer", "number", "last")],
    )
    sizes = {key: vector[key] for key in ("fft", "cp")}
    samples = burst_spec.burst(vector["scheme"], *sizes.values(), data, *place, version=1)
    pairs = np.rint(np.array(samples).view(float) * 2**15).astype("<i2").reshape(-1, 2)
    assert hashlib.sha256(pairs.tobytes()).hexdigest() == vector["sha256"]
    (burst,) = receive(pairs, scheme_from_stored(vector["scheme"]), **sizes, oversample=1).bursts
    assert [burst.data, burst.transfer, burst.number, burst.last] == [data, *place]


def test_the_spelled_checks_give_their_catalogued_values():
    assert burst_spec.crc32(b"123456789") == 0xCBF43926
    assert burst_spec.crc16(np.unpackbits(np.frombuffer(b"123456789", np.uint8)).tolist()) == 0x29B1


def test_the_header_names_every_scheme_of_a_size():
    for n in (1, 7, 48):
        for subblocks in (g for g in range(1, n + 1) if n % g == 0):
            for k in range(1, n // subblocks + 1):
                scheme = Scheme(n=n, k=k, subblocks=subblocks, interleaved=k % 2, scramble=True)
                assert named_scheme(name_scheme(scheme)) == scheme
    for fields in ({"n": 3960, "subblocks": 3960}, {"n": 4096, "code": "compact", "order": 256}):
        assert named_scheme(name_scheme(Scheme(**fields))) == Scheme(**fields, scramble=True)


def test_listed_patterns_are_recognised_only_by_who_has_them():
    listed = Scheme(n=8, subblocks=2, patterns=[(0, 1), (2, 3)], scramble=True)
    assert named_scheme(name_scheme(listed), listed) == listed
    for known in (None, replace(listed, patterns=[(2, 3), (0, 1)])):
        with refused("--patterns"):
            named_scheme(name_scheme(listed), known)


@pytest.mark.parametrize(
    "change",
    [
        {"family": 5},
        {"fec": 13},
        {"fec": 1},
        {"fec": 12, "family": 1, "blocks": 0},
        {"code": 3},
        {"family": 3},
        {"blocks": 124},
    ],
)
def test_reserved_values_ask_for_a_newer_release(change):
    values = unpack_fields(scheme_field.WIDTHS, HEADER.scheme) | change
    with pytest.raises(UnknownSchemeError, match="upgrade"):
        named_scheme(pack_fields(scheme_field.WIDTHS, values))


def test_any_flipped_bit_fails_its_check():
    packed = int.from_bytes(HEADER.pack())
    assert header.Header.unpack(HEADER.pack()) == HEADER
    assert not any(header.Header.unpack((packed ^ 1 << b).to_bytes(14)) for b in range(112))
    framed, last = payload.framed(b"abc", 99), replace(HEADER, length=3)
    assert payload.unframed(framed + bytes(5), last) == (b"abc", 99, True)
    flipped = ((int.from_bytes(framed) ^ 1 << bit).to_bytes(11) for bit in range(88))
    assert not any(payload.unframed(octets, last).ok for octets in flipped)


def test_a_field_that_does_not_fit_is_refused():
    with pytest.raises(InputError, match="number"):
        replace(HEADER, number=header.MAX_BURSTS).pack()


@pytest.mark.parametrize("fft", [16, 32, 64, 100, 128, 512, 1024, 8192])
def test_the_header_survives_losing_a_third_of_the_band(fft):
    layout = Layout.of_header(fft)
    chips = header_code.encode(layout, HEADER.pack())[0]
    third = chips.shape[1] // 3
    for start in (0, third, 2 * third):
        faded = chips.copy()
        faded[:, start : start + third] = 0
        assert header_code.decode(layout, faded[None]) == [HEADER]


def test_under_one_header_in_a_hundred_is_lost_at_3_db():
    """The channel comes from the long training, smoothed over 5 bins, and the phase from pilots."""
    layout, random = Layout(), np.random.default_rng(3)
    chips, trials = header_code.encode(layout, HEADER.pack())[0], 3000

    def noise(*shape):
        return random.normal(scale=np.sqrt(10**-0.3 / 2), size=(trials, *shape, 2)) @ [1, 1j]

    estimate = np.lib.stride_tricks.sliding_window_view(1 + noise(2, 52).mean(1), 5, 1).mean(2)
    phase = np.angle((1 + noise(7, 4)).sum(2, keepdims=True))
    soft = ((chips + noise(7, 48)) * np.exp(-1j * phase) * estimate[:, None].conj()).real
    assert sum(each != HEADER for each in header_code.decode(layout, soft)) < trials / 100
    assert not any(header_code.decode(layout, noise(7, 48).real[:300]))


@pytest.mark.parametrize("fft", [16, 64, 128, 256, 512, 1024, 1536, 8192])
def test_the_training_has_low_peaks(fft):
    for field in np.split(Layout.of_header(fft).preamble, 2):
        assert np.max(abs(field) ** 2) < 4.5 * np.mean(abs(field) ** 2)


@pytest.mark.parametrize(("fft", "order"), [(32, 2), (64, 2), (128, 2), (128, 256), (512, 4)])
def test_clipping_a_full_band_costs_less_than_45_db(fft, order):
    scheme = Scheme(n=fft - 6, k=fft - 6, order=order)
    data = np.random.default_rng(fft).bytes(10_000)
    parts = modulator.burst(scheme, Layout(n=scheme.n, fft=fft), data).view(float)
    assert np.sum((parts - parts.clip(-1, 1)) ** 2) < 10**-4.5 * np.sum(parts**2)
    assert parts.std() > 0.12


def test_the_pilots_signs_start_as_the_standard_lists_them():
    signs = [1, 1, 1, 1, -1, -1, -1, 1, -1, -1, -1, -1, 1, 1, -1, 1]
    assert np.array_equal(pilot_values(127, 16), np.outer(signs, [1, 1, 1, -1]))
