"""Captures as people make them: other rates and centres, neighbours, echoes, slips and rooms."""

import numpy as np
import pytest
from scipy import signal

from ofdm_im import CodedScheme, Scheme, receive, transmit
from ofdm_im.model.ofdm.rx.receiver import find_bursts
from support import air, refused

pytestmark = pytest.mark.filterwarnings("error")

DATA = np.random.default_rng(0).bytes(1000)
SHAPED = CodedScheme(n=48, order=64, fec="3/4", family="shaped")
QPSK, PLAIN = CodedScheme(n=48, order=4, fec="1/2"), Scheme(n=48, order=16)
BASEBAND, SOUND = np.pad(transmit(DATA, SHAPED), 500), transmit(DATA, SHAPED, sound=True)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def listen(sound):
    return receive(sound, sample_rate=air.RATE)


def faster(samples, up, down=1):
    return signal.resample_poly(samples, up, down, window=("kaiser", 8))


def moved(samples, frequency):
    return samples * np.exp(2j * np.pi * frequency * np.arange(len(samples)))


@pytest.mark.parametrize(
    ("up", "down", "offset"),
    [(12, 5, 0), (256, 125, -0.2), (15, 16, 0), (4, 1, 0.25), (100, 1, 0.3), (10007, 4001, 0.1)],
)
def test_any_rate_and_centre(rng, up, down, offset):
    capture = air.noisy(moved(faster(BASEBAND, up, down), offset), 30, rng) + 0.2 * bool(offset)
    heard = receive(capture, oversample=up / down, offset=offset)
    assert heard.data == DATA
    assert heard.bursts[0].start == pytest.approx(500 * up / down, abs=up / down)
    assert heard.bursts[0].clock_ppm == pytest.approx(0, abs=5)


def test_a_full_band_at_a_rate_that_is_no_multiple():
    sent = transmit(DATA, Scheme(n=58, k=58, order=64), oversample=4)
    assert receive(faster(sent, 3, 5), oversample=2.4).data == DATA


def test_an_offset_may_have_a_unit():
    capture = moved(faster(BASEBAND, 4), -0.25)
    for offset in ("-250kHz", "-0.25 MHz", "-250k", "-1/4"):
        assert receive(capture, offset=offset, sample_rate=1e6).data == DATA
    for offset, phrase in (("1kHz", "--sample-rate"), (250e3, "fraction"), ("up", "cannot read")):
        with refused(phrase):
            receive(capture, offset=offset)


@pytest.mark.parametrize(("factor", "decibels"), [(2, 20), (3, 35), (4, 6), (16, 20)])
def test_a_stronger_neighbour_of_our_own_kind(rng, factor, decibels):
    ours = faster(BASEBAND, factor)
    other = faster(transmit(rng.bytes(2000), burst_bytes=50), factor)[: len(ours)]
    other = signal.fftconvolve(other, signal.firwin(60 * factor + 1, 0.82 / factor), "same")
    other *= ours.std() / other.std() * 10 ** (decibels / 20)
    assert receive(air.noisy(ours, 30, rng) + moved(other, 1 / factor)).data == DATA


def test_the_header_tells_which_channel(rng):
    loud = 9 * rng.standard_normal(len(SOUND))
    crosstalk = air.noisy(SOUND, 10, rng)
    for channels, chosen in (
        ((loud, SOUND), 1),
        ((SOUND, -SOUND), 0),
        ((crosstalk, loud, SOUND), 2),
    ):
        heard = listen(np.column_stack(channels))
        assert (heard.data, heard.bursts[0].numerology.channel) == (DATA, chosen)
    for pairs in ((BASEBAND.real, BASEBAND.imag), (BASEBAND.imag, BASEBAND.real)):
        assert listen(np.column_stack(pairs)).data == DATA


@pytest.mark.parametrize("scheme", [QPSK, SHAPED])
@pytest.mark.parametrize(("delay", "gain"), [(125, 0.8), (139, -0.8), (160, 0.9), (187, 1.25)])
def test_a_strong_echo_beyond_the_prefix(rng, scheme, delay, gain):
    sound = air.echoed(transmit(DATA, scheme, sound=True), delay, gain)
    assert listen(air.noisy(sound, 35, rng)).data == DATA


@pytest.mark.parametrize("scheme", [SHAPED, PLAIN])
@pytest.mark.parametrize("count", [-3, -1, 1, 4])
def test_a_slip_in_the_header_or_the_payload(rng, scheme, count):
    sound, samples = (transmit(DATA, scheme, sound=each) for each in (True, False))
    for place in (530, 2222):
        assert (
            listen(air.noisy(air.slipped(sound, 12_000 + 5 * place, count), 35, rng)).data == DATA
        )
        assert receive(air.noisy(air.slipped(samples, place, count), 35, rng)).data == DATA


def test_several_slips_in_one_burst(rng):
    sound = air.slipped(air.slipped(air.slipped(SOUND, 30_000, -2), 25_000, 1), 19_000, -1)
    heard = listen(air.noisy(sound, 35, rng))
    assert heard.data == DATA
    assert heard.bursts[0].clock_ppm == pytest.approx(0, abs=10)


FAULTS = [
    ("noise", "strengthen", lambda x, rng: air.noisy(x, 5, rng)),
    ("echoes", "`room=True`", lambda x, rng: air.reverberant(x, 0.35, 8, rng)),
    ("echoes", "`room=True`", lambda x, rng: air.echoed(x, 2500, 0.5)),
    ("clipping", "level down", lambda x, rng: x.clip(-0.08, 0.08)),
    ("clipping", "level down", lambda x, rng: faster(faster(x.clip(-0.06, 0.06), 2, 3), 3, 2)),
    ("slip", "buffer", lambda x, rng: air.slipped(x, 22_000, -256)),
    ("slip", "buffer", lambda x, rng: air.slipped(x, 22_000, 480)),
    ("cut", "has finished", lambda x, rng: x[:25_000]),
    ("cut", "gaps", lambda x, rng: np.pad(x[:25_000], (0, 20_000))),
    ("cut", "gaps", lambda x, rng: np.r_[x[:22_000], np.zeros(2000), x[24_000:]]),
    (
        "interference",
        "`burst_bytes`",
        lambda x, rng: x + (abs(np.arange(len(x)) - 22_200) < 300) * rng.standard_normal(len(x)),
    ),
]


@pytest.mark.parametrize(("cause", "cure", "fault"), FAULTS)
def test_a_lost_burst_has_its_cause_and_its_cure(rng, cause, cure, fault):
    heard = listen(air.noisy(fault(SOUND, rng), 40, rng))
    assert heard.bursts[0].cause == cause
    assert cure in heard.problem
    assert ("strengthen" in heard.problem) == (cause == "noise")


def test_the_layout_that_is_advised_for_echoes_cures_them(rng):
    tail = 0.08 * rng.standard_normal(200).view(complex) * np.exp(-np.arange(100) / 60)
    response = np.r_[1, tail]
    assert "`cp=128` `fft=512` `n=384`" in receive(np.convolve(BASEBAND, response)).problem
    longer = CodedScheme(n=384, order=64, fec="3/4", family="shaped")
    assert receive(np.convolve(transmit(DATA, longer, fft=512, cp=128), response)).data == DATA


def arrivals(count, rng, **room):
    files = [rng.bytes(1000) for _ in range(count)]
    sounds = (air.room(transmit(data, room=True, sound=True), rng, **room) for data in files)
    return sum(listen(sound).data == data for sound, data in zip(sounds, files, strict=True))


def test_the_room_setting_crosses_a_room_that_the_others_do_not(rng):
    assert arrivals(2, rng) == 2
    assert listen(air.room(transmit(DATA, QPSK, sound=True), rng)).data is None


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("room", "least"),
    [
        ({}, 99),
        ({"snr_db": 6}, 85),
        ({"ppm": -300}, 95),
        ({"seconds": 0.8}, 90),
        ({"seconds": 1.0, "direct_db": -10}, 25),
    ],
    ids=str,
)
def test_the_manuals_rooms(rng, room, least):
    print(room, count := arrivals(100, rng, **room), "of 100")
    assert count >= least


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("scheme", "least"), [(SHAPED, 0.96), (PLAIN, 0.9)], ids=["shaped", "plain"]
)
def test_the_manuals_slips(rng, scheme, least):
    sound, good = transmit(DATA, scheme, sound=True), 0
    for count in rng.choice([-5, -4, -3, -2, -1, 1, 2, 3, 4, 5], 300):
        place = rng.integers(12_000, len(sound) - 12_000)
        good += listen(air.noisy(air.slipped(sound, place, count), 30, rng)).data == DATA
    print(scheme, good, "of 300")
    assert good >= 300 * least


@pytest.mark.parametrize(
    ("sent", "given"),
    [
        ({}, {}),
        ({"cp": 8, "oversample": 3}, {}),
        ({"oversample": 2}, {"oversample": 2}),
        ({"sound": True}, {"rate": air.RATE}),
        ({"sound": True, "room": True}, {"rate": air.RATE}),
    ],
    ids=str,
)
def test_a_live_source_gets_each_burst_once_and_before_the_next_has_come(sent, given):
    samples = transmit(DATA, SHAPED, burst_bytes=300, **sent)
    samples = samples[:, None] if "sound" in sent else samples
    whole, fed = list(find_bursts([samples], **given)), 0

    def live():
        nonlocal fed
        for piece in np.array_split(samples, 61):
            fed += len(piece)
            yield piece
            yield piece[:0]

    for burst, same in zip(find_bursts(live(), **given), whole, strict=True):
        assert (burst.start, burst.data) == (same.start, same.data)
        assert fed <= burst.end + len(samples) // 60 + 100
    assert b"".join(burst.data for burst in whole) == DATA


@pytest.mark.parametrize("count", [12, pytest.param(1500, marks=pytest.mark.sweep)])
def test_no_damage_raises_an_error_or_gives_wrong_bytes(rng, count):
    def place(x):
        return rng.integers(min(len(x), 40), len(x) + 1)

    faults = [
        lambda x: air.noisy(x, rng.uniform(-5, 30), rng) if x.any() else x,
        lambda x: air.echoed(x, int(2 ** rng.uniform(0, 10)), rng.uniform(-1.5, 1.5)),
        lambda x: air.slipped(x, place(x), rng.integers(-20, 20)),
        lambda x: x * (abs(np.arange(len(x)) - place(x)) > 2 ** rng.uniform(0, 10)),
        lambda x: x / np.maximum(1, abs(x) / rng.uniform(0.01, 0.3)),
        lambda x: x + np.roll(x, place(x)) * 2 ** rng.uniform(-4, 4),
        lambda x: x[: place(x)],
        lambda x: x[place(x) // 8 :],
    ]
    for _ in range(count):
        fft = int(rng.choice([16, 32, 64, 64, 64, 128, 512, 1024]))
        n, sound = fft * 5 // 8, rng.random() < 0.3
        scheme = rng.choice([Scheme(n=n, order=4), CodedScheme(n=n, order=16, fec_length=648)])
        layout = {
            "cp": rng.choice([2, fft // 4, fft]),
            "oversample": rng.choice([1, 3 - 2 * sound]),
        }
        data = rng.bytes(rng.choice([0, 9, 300]))
        samples = transmit(data, scheme, fft=fft, burst_bytes=120, sound=sound, **layout)
        samples = samples[11_900:-11_900] if sound else samples
        for fault in rng.choice(faults, 3):
            samples = fault(samples)
        hints = rng.choice([{}, {"fft": fft}, {"fft": fft, **layout}])
        heard = receive(samples, sample_rate=air.RATE, **hints)
        assert heard.data in (None, data)
        assert all(burst.ok or burst.cause or burst.advice for burst in heard.bursts)
