"""The floating-point receiver, against what was sent through a known channel."""

import tracemalloc
from itertools import repeat

import numpy as np
import pytest

from ofdm_im import Scheme
from ofdm_im.model.burst import header
from ofdm_im.model.burst.scheme_field import name_scheme
from ofdm_im.model.channel import Impairments
from ofdm_im.model.ofdm import header_code
from ofdm_im.model.ofdm.fixed_tx import FixedModulator, Packet, frame
from ofdm_im.model.ofdm.layout import Layout
from ofdm_im.model.ofdm.modulator import burst, raw_burst
from ofdm_im.model.ofdm.rx import listener
from ofdm_im.model.ofdm.rx.receiver import find_bursts, find_raw_bursts
from ofdm_im.model.ofdm.transmission import Transmission

pytestmark = pytest.mark.filterwarnings("error")

LAYOUT, QPSK = Layout(), Scheme(n=48, order=4)
DEFAULTS = {"fft": 64, "cp": 16, "oversample": 1}


def noise_for(snr_db, layout=LAYOUT):
    return layout.fft * layout.scale**2 / 10 ** (snr_db / 10)


def sent(count, size=230, scheme=QPSK, layout=LAYOUT):
    rng = np.random.default_rng(size)
    payloads = [rng.bytes(size) for _ in range(count)]
    return payloads, [burst(scheme, layout, data, number=i) for i, data in enumerate(payloads)]


def good(samples, **hints):
    return [each.data for each in find_bursts([samples], **hints) if each.ok]


def through_offsets(bursts, snr_db):
    rng = np.random.default_rng(1)
    for each in bursts:
        offsets = {"cfo": rng.uniform(-0.6, 0.6), "clock_ppm": rng.uniform(-40, 40)}
        air = Impairments(delay=rng.random(), noise=noise_for(snr_db), **offsets)
        yield air.apply(np.pad(each, 30), rng)


def test_loses_little_against_perfect_knowledge():
    """Perfect knowledge loses 14% at 13 dB, and 3% at 13.75."""
    payloads, bursts = sent(200)
    found = [b for b in find_bursts(through_offsets(bursts, 13.75), **DEFAULTS) if b.ok]
    assert len(found) >= 186
    assert all(each.data == payloads[each.header.number] for each in found)


def test_reads_headers_at_3_db():
    _, bursts = sent(200, 8, Scheme(n=48, k=48, order=4))
    found = list(find_bursts(through_offsets(bursts, 3), **DEFAULTS))
    assert len(found) == 200
    assert sum(each.header is not None for each in found) >= 197


@pytest.mark.parametrize(("cfo", "ppm"), [(0.6, 40), (-1.0, -300), (3.3, 1000), (-4.4, 0)])
def test_reports_what_the_channel_did(cfo, ppm):
    payloads, bursts = sent(1, 1500)
    air = Impairments(delay=777, cfo=cfo, clock_ppm=ppm, noise=noise_for(20), dc=1 - 2j)
    (found,) = find_bursts([air.apply(bursts[0])])
    assert (found.ok, found.data, found.start) == (True, payloads[0], 777)
    assert found.cfo == pytest.approx(cfo, abs=2e-3)
    assert found.clock_ppm == pytest.approx(ppm, abs=5)
    assert found.snr_db == pytest.approx(20, abs=0.7)


@pytest.mark.parametrize("gap", [0, 12])
@pytest.mark.parametrize("sign", [1, -1])
def test_levels_30_db_apart_with_offsets_and_dc(gap, sign):
    payloads, bursts = sent(4, 1500)
    levels = [np.pad(each, (0, gap)) * 31.7 ** (i % 2) for i, each in enumerate(bursts)]
    air = Impairments(cfo=0.6 * sign, clock_ppm=40 * sign, noise=noise_for(20), dc=2)
    assert good(air.apply(np.concatenate(levels))) == payloads


def test_follows_a_clock_that_drifts_past_the_prefix():
    payloads, bursts = sent(1, 20_000)
    assert good(Impairments(clock_ppm=-300, noise=noise_for(18)).apply(bursts[0])) == payloads


def test_resamples_where_the_clock_moves_bins_into_each_other():
    layout = Layout(n=768, fft=1024)
    payloads, bursts = sent(1, 3000, Scheme(n=768, k=768, order=256), layout)
    air = Impairments(clock_ppm=100, noise=noise_for(45, layout))
    assert good(air.apply(bursts[0]), fft=1024) == payloads


def test_a_first_path_that_is_not_the_strongest():
    payloads, bursts = sent(1, 1500, Scheme(n=48, order=64))
    echoes = np.convolve(np.pad(bursts[0], 100), np.r_[0.45, np.zeros(12), 1j])
    (found,) = find_bursts([Impairments(noise=noise_for(38)).apply(echoes)])
    assert (found.ok, found.data, found.start) == (True, payloads[0], 100)


def test_relearns_a_channel_that_changes_shape():
    payloads, (samples,) = sent(1, 1500, Scheme(n=48, order=16))
    echo = np.roll(samples, 4) * 0.4 * np.exp(2j * np.linspace(0, 1, len(samples)))
    assert good(Impairments(noise=noise_for(35)).apply(samples + echo)) == payloads


SPOILERS = {
    "tiny": lambda x, t: (x * 1e-30).astype(np.complex64),
    "huge": lambda x, t: x * 1e14,
    "weak tone": lambda x, t: x + 0.04 * np.exp(0.731j * t),
    "strong tones": lambda x, t: x + 3 * np.exp(0.731j * t) + 0.1 * np.exp(-2.1j * t),
    "leaking carrier": lambda x, t: (x + 0.1) * np.exp(0.01j * t),
    "phase noise": lambda x, t: (
        x * np.exp(0.012j * np.random.default_rng(0).normal(size=len(t)).cumsum())
    ),
    "gain control": lambda x, t: x * np.where(t < 100, 20, 1),
    "clipping": lambda x, t: x.view(float).clip(-0.22, 0.22).view(complex),
    "collision in the short training": lambda x, t: np.where(t < 165, 9 * x[::-1], x),
    "starts late": lambda x, t: x[150:],
    "swapped I and Q": lambda x, t: 1j * x.conj(),
    "digital silence": lambda x, t: np.pad(x, 5000),
    "click": lambda x, t: np.r_[1e12, np.zeros(99), x],
}


@pytest.mark.parametrize("name", SPOILERS)
def test_survives(name):
    payloads, bursts = sent(3, 1500)
    samples = Impairments(noise=noise_for(30)).apply(np.concatenate(bursts))
    assert good(SPOILERS[name](samples, np.arange(len(samples)))) == payloads


@pytest.mark.parametrize("level", [1, 30])
def test_a_cut_burst_does_not_cost_the_next(level):
    cuts = [40, 100, 160, 200, 260, 300, 320, 500, 900, 2000]
    payloads, bursts = sent(len(cuts))
    parts = [np.r_[level * bursts[0][:cut], each] for cut, each in zip(cuts, bursts, strict=True)]
    assert good(Impairments(noise=noise_for(25)).apply(np.concatenate(parts))) == payloads


@pytest.mark.parametrize("length", [0, 1, 200, 400, 1500])
def test_the_captures_end_cuts_a_burst(length):
    found = list(find_bursts([sent(1)[1][0][:length]], **DEFAULTS))
    assert [(each.start, each.problem) for each in found] == [(0, "cut")] * (length > 320)


def test_a_damaged_payload_is_not_good():
    _, (samples,) = sent(1)
    samples[1500:1600] = 0
    assert [each.problem for each in find_bursts([samples])] == ["crc"]


def test_noise_a_tone_and_silence_deliver_nothing():
    noise = np.random.default_rng(0).standard_normal(600_000).view(complex)
    tone = np.exp(0.3j * np.arange(100_000))
    assert not list(
        find_bursts([noise, tone, np.zeros(9999, complex), tone + 0.1 * noise[:100_000]])
    )


def test_stretches_and_pieces_leave_no_seam(monkeypatch):
    payloads, bursts = sent(40, 20)
    samples = np.concatenate([np.pad(each, (0, 7 * i)) for i, each in enumerate(bursts)])
    starts = [each.start for each in find_bursts([samples])]
    monkeypatch.setattr(listener, "STRETCH", 1120)
    found = list(find_bursts(np.array_split(samples, 97), **DEFAULTS))
    assert [(each.start, each.data) for each in found] == list(zip(starts, payloads, strict=True))
    monkeypatch.setattr(listener, "STRETCH", 1 << 14)
    long = burst(QPSK, LAYOUT, bytes(1500))  # which outlasts the overlap of the threads' stretches
    pieces = np.array_split(np.concatenate([samples, long] * 3), 97)
    threaded = [(each.start, each.data) for each in find_bursts(pieces, threads=2)]
    assert threaded == [(each.start, each.data) for each in find_bursts(pieces)]
    assert [data for _, data in threaded] == [*payloads, bytes(1500)] * 3
    raw = [each.start for each in find_raw_bursts(np.array_split(samples, 97), LAYOUT, 30)]
    assert raw == starts


@pytest.mark.slow
def test_memory_does_not_grow(monkeypatch):
    monkeypatch.setattr(listener, "STRETCH", 1 << 16)
    piece = np.pad(sent(1)[1][0], 30_000).astype(np.complex64)

    def peak(count):
        tracemalloc.start()
        assert sum(each.ok for each in find_bursts(map(np.copy, repeat(piece, count)))) == count
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(24) < 1.3 * peak(8)


@pytest.mark.parametrize(
    ("n", "fft", "cp", "oversample", "window"),
    [
        (8, 32, 4, 1, 0),
        (58, 64, 0, 1, 0),
        (48, 64, 16, 1, 16),
        (48, 64, 8, 4, 0),
        (48, 64, 16, 3, 4),
        (20, 96, 37, 1, 0),
        (192, 256, 64, 5, 0),
        (384, 512, 512, 1, 0),
        (800, 1024, 257, 2, 0),
    ],
)
def test_finds_the_layout(n, fft, cp, oversample, window):
    data, layout = bytes(range(250)) * 4, Layout(n=n, fft=fft, cp=cp)
    pieces = Transmission(layout, 0, window, oversample).of_bytes(
        Scheme(n=n, k=n, order=64), [data], 600, 7
    )
    found = list(find_bursts(pieces))
    assert b"".join(each.data for each in found if each.ok) == data
    assert (found[0].start, found[0].numerology[:2]) == (0, (layout.fft, layout.cp))
    assert found[0].numerology.oversample == oversample


def test_an_unusual_size_needs_only_its_own_hint():
    data, scheme = bytes(range(100)), Scheme(n=8, order=4)
    pieces = Transmission(Layout(n=8, fft=16, cp=6), oversample=3).of_bytes(scheme, [data], 100, 7)
    assert [each.data for each in find_bursts(pieces, fft=16)] == [data]


def test_finds_a_rate_that_is_no_whole_multiple():
    payloads, bursts = sent(2)
    samples = Impairments(clock_ppm=-1e5).apply(np.concatenate(bursts))
    samples = Impairments(clock_ppm=-1e5).apply(samples)
    samples = Impairments(clock_ppm=1e6 * (0.8 / 0.81 - 1), noise=noise_for(25)).apply(samples)
    found = list(find_bursts([samples]))
    assert [(b.data, b.numerology.oversample) for b in found] == [(data, 1.25) for data in payloads]


@pytest.mark.parametrize(
    ("fields", "phrase"),
    [({"version": 3}, "version 3"), ({"scheme": name_scheme(QPSK) | 7 << 37}, "does not know")],
)
def test_says_when_a_header_is_from_a_later_release(fields, phrase):
    packed = header.Header(**{"scheme": name_scheme(QPSK), "length": 9, **fields}).pack()
    (found,) = find_bursts([raw_burst(LAYOUT, header_code.encode(LAYOUT, packed)[0])])
    assert found.problem == "scheme"
    assert phrase in found.advice


def test_raw_symbols_stop_at_the_next_preamble_and_at_the_end():
    values = np.random.default_rng(0).standard_normal((3, 9, 96)).view(complex)
    whole, short, cut = (raw_burst(LAYOUT, rows) for rows in values)
    samples = np.concatenate((whole, short[: 320 + 2 * 80], cut[: 320 + 4 * 80 + 40]))
    got = np.array([each.values for each in find_raw_bursts([samples * (2 - 3j)], LAYOUT, 6)])
    values[1, 2:] = values[2, 4:] = 0
    np.testing.assert_allclose(got, values[:, :6], atol=1e-4)
    assert not got[1, 2:].any() and not got[2, 4:].any()


def test_raw_symbols_are_not_spoilt_by_what_follows_them():
    rng = np.random.default_rng(0)
    values = 1j ** rng.integers(4, size=(4, 48))
    stranger = 0.2 * rng.standard_normal(40_000).view(complex)
    air = Impairments(cfo=0.4, noise=noise_for(30))
    (got,) = find_raw_bursts([air.apply(np.r_[raw_burst(LAYOUT, values), stranger])], LAYOUT, 200)
    assert np.mean(np.abs(got.values[:4] - values) ** 2) < 10 ** (-28.5 / 10)


def test_rounding_with_no_frequency_offset_is_not_taken_for_a_huge_dc_offset():
    scheme, model = Scheme(n=48, k=48, order=64), FixedModulator(LAYOUT, 8)
    framed = frame(scheme, [Packet(np.random.default_rng(1).bytes(150_000), True)], 1500)
    samples = np.concatenate([model.burst(scheme, *each) for each in framed]) @ [1, 1j]
    assert [each.ok for each in find_bursts([samples])] == [True] * 100
