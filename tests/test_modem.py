"""`ofdm_im.transmit` and `ofdm_im.receive`."""

import json

import numpy as np
import pytest

from ofdm_im import CodedScheme, InputError, Scheme, receive, transmit
from ofdm_im.model.ofdm import modulator
from ofdm_im.model.ofdm.fixed_rx import receive_fixed, to_adc
from ofdm_im.model.ofdm.layout import Layout
from support import refused
from support.cli import run

DATA = np.random.default_rng(0).bytes(700)
SHAPED = CodedScheme(n=48, order=64, fec="3/4", family="shaped")


def test_the_functions_and_the_commands_agree(capsys, tmp_path):
    (tmp_path / "in").write_bytes(DATA)
    flags = "-M 64 --fec 3/4 --family shaped --burst-bytes 300 --gap 9 --oversample 2 --window"
    run(capsys, "transmit", tmp_path / "in", tmp_path / "a.cf32", *flags.split())
    samples = transmit(DATA, SHAPED, burst_bytes=300, gap=9, oversample=2, window=True)
    assert samples.tobytes() == (tmp_path / "a.cf32").read_bytes()
    report = json.loads(
        run(capsys, "receive", tmp_path / "a.cf32", tmp_path / "o", "--json").stdout
    )
    heard = receive(samples)
    assert heard.ok and heard.data == DATA
    for burst, entry in zip(heard.bursts, report["bursts"], strict=True):
        assert {key: getattr(burst, key) for key in entry} == pytest.approx(entry, abs=0.06)


@pytest.mark.parametrize(
    "form",
    [list, to_adc, lambda x: x[:, None], lambda x: iter(np.array_split(x, 7)), lambda x: [x, []]],
)
def test_samples_come_in_any_usual_form(form):
    assert receive(form(transmit(b"hello"))).data == b"hello"


def test_a_lost_burst_is_named_and_is_no_exception():
    heard = receive(transmit(DATA, burst_bytes=300)[2000:])
    assert heard.data is None and "is missing burst 0" in heard.problem
    assert heard.transfers[0].missing == [0]
    assert "found no burst" in receive([]).problem


def test_two_files_under_one_identifier(capsys, tmp_path):
    one, other = (transmit(data, burst_bytes=350, transfer=5) for data in (DATA, DATA[::-1]))
    cut = receive(one).bursts[1].start
    assert receive(np.r_[one[:cut], other[cut:]]).data is None
    assert [each.data for each in receive([one, other]).transfers] == [DATA, DATA[::-1]]
    np.r_[one, other].tofile(tmp_path / "a.cf32")
    assert "5:2 (whole" in run(capsys, "receive", tmp_path / "a.cf32", tmp_path / "o").stderr
    run(capsys, "receive", tmp_path / "a.cf32", tmp_path / "o", "--transfer", "5:2")
    assert (tmp_path / "o").read_bytes() == DATA[::-1]


def test_raw_values_come_back():
    values = 1j ** np.random.default_rng(0).integers(4, size=(5, 48))
    (burst,) = receive(transmit(values, raw=True), raw=5).bursts
    np.testing.assert_allclose(burst.values, values, atol=1e-4)


@pytest.mark.parametrize(
    ("call", "phrase"),
    [
        (lambda: transmit(DATA, Scheme()), "--fft 128, or a smaller -n such as 48"),
        (lambda: modulator.burst(Scheme(), Layout(), DATA), "the same -n"),
        (lambda: receive_fixed(Scheme(), Layout(), np.zeros((9, 2), int)), "the same -n"),
        (lambda: transmit("text"), "encode"),
        (lambda: transmit(DATA, "qpsk"), "must be a Scheme"),
        (lambda: transmit(DATA, gap=10**9, burst_bytes=1), "streams"),
        (lambda: transmit(DATA, transfer=-1), "--transfer"),
        (lambda: receive("air.cf32"), "numpy.fromfile"),
        (lambda: receive(np.zeros(99)), "must be complex"),
        (lambda: receive([np.nan * 1j]), "finite"),
        (lambda: receive([], transfer="a"), "4711:2"),
    ],
)
def test_bad_arguments_are_named(call, phrase):
    with refused(phrase):
        call()


@pytest.mark.sweep
def test_whatever_is_transmitted_is_received():
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(300):
        fft, order = rng.choice([32, 64, 128]), rng.choice([16, 64, 256])
        n, cp = rng.integers(fft // 2, fft - 5), rng.choice([0, 1, 2, 4, 8, 16])
        coded = CodedScheme(n=n, order=order, fec="5/6")
        scheme = rng.choice([Scheme(n=n, order=order), Scheme(n=n, k=n, order=order), coded])
        layout = {"fft": fft, "cp": cp, "oversample": rng.choice([1, 2, 3])}
        shaping = {"window": rng.integers(cp + 1), "width": rng.choice([5, 6, 7, 8, 9, 16])}
        data = rng.bytes(100_000)
        try:
            samples = transmit(data, scheme, **layout, **shaping)
        except InputError:
            outcomes.add("refused")
            continue
        outcomes.add("sent")
        assert receive(samples, **layout).data == data, (scheme, layout, shaping)
    assert len(outcomes) == 2
