"""`map` and `demap` with --fec."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from ofdm_im import CodedScheme, InputError, Scheme
from ofdm_im.convert import demapping, mapping
from ofdm_im.model.channel.flat import gaussian
from support import assert_refused
from support.cli import run

PAYLOAD = np.random.default_rng(0).bytes(701)
BITS = np.unpackbits(np.frombuffer(PAYLOAD, np.uint8))
FLAGS = "--fec 3/4 --fec-length 648 -M 64 --family shaped --scramble -n 48"
SCHEME = CodedScheme(fec_length=648, order=64, family="shaped", scramble=True, n=48)
RADIO = "--fft 64 --cp 16 --pilots 4"


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """The command, in a folder that holds the payload `in`, with batches of a few words."""
    monkeypatch.chdir(tmp_path)
    for module in mapping, demapping:
        monkeypatch.setattr(module, "BATCH_SAMPLES", 700)
    Path("in").write_bytes(PAYLOAD)
    return lambda words: run(capsys, *words.split())


def demap(cli, words, status=0):
    result = cli(f"demap {words} --json")
    assert result.returncode == status, result.stderr
    remarks = [line for line in result.stderr.splitlines() if line.startswith("ofdm-im:")]
    return json.loads(result.stdout), "".join(remarks)


def change(path, how):
    how(np.fromfile(path, np.complex64)).astype(np.complex64).tofile(path)


def noise(samples, esn0_db):
    return gaussian(np.random.default_rng(1), samples.shape, 10 ** (-esn0_db / 10))


def test_batches_give_what_the_model_gives_at_once(cli):
    cli(f"map in x.npy {FLAGS}")
    cli(f"map in x.ci16 {FLAGS} --width 9")
    assert np.allclose(np.load("x.npy"), SCHEME.map(BITS))
    assert np.array_equal(np.fromfile("x.ci16", "<i2"), SCHEME.map_fixed(BITS, 9).ravel())


@pytest.mark.parametrize(
    "words",
    [
        *(f"x.{ending} {FLAGS}" for ending in ("ci16", "cu8", "npy", "csv")),
        f"x.ci16 {FLAGS} {RADIO}",
        "x.ci8 --fec 5/6 -M 256 --width 6",
        "x.cf32 --fec 1/2 --fec-length 1296 -n 7",
        "x.cf32 --fec 1/2 -M 16 --family shaped --subblocks 6 --code exact",
    ],
)
def test_round_trips(cli, words):
    name, flags = words.split(maxsplit=1)
    cli(f"map in {words}")
    facts, said = demap(cli, f"{name} out {flags} --length {len(PAYLOAD)}")
    assert (Path("out").read_bytes(), facts["failed_words"], said) == (PAYLOAD, 0, "")


@pytest.mark.slow
def test_metadata_names_the_code(cli):
    cli(f"map in x.sigmf-meta {FLAGS} {RADIO} --plot grid.svg")
    assert "I axis outer" in Path("grid.svg").read_text()
    for flags in "", FLAGS:
        assert demap(cli, f"x.sigmf-meta out {flags}")[0]["scheme"] == SCHEME.stored()
        assert Path("out").read_bytes() == PAYLOAD
    assert_refused(cli("demap x.sigmf-meta out --fec-length 1944"), "--fec-length contradicts")
    stored = json.loads(Path("x.sigmf-meta").read_text())["global"]["ofdm_im:scheme"]
    with pytest.raises(InputError, match="upgrade"):  # as a release without codes reads it
        Scheme.from_stored(stored)


@pytest.mark.parametrize(
    ("gain", "flags"),
    [(1, ""), (1.2, ""), (0.003, ""), (-1, ""), (-50, ""), (0.3 + 0.4j, ""), (2j, RADIO)],
)
def test_gain_and_noise_are_found_where_no_point_can_be_told(cli, gain, flags):
    cli(f"map in x.cf32 {FLAGS} {flags}")
    loss = 10 * np.log10((48 * 2 * SCHEME.levels.max() ** 2) * 48 / 64) + 0.4 if flags else 0
    change("x.cf32", lambda x: gain * (x + noise(x, 15.5 + loss)))
    facts, said = demap(cli, f"x.cf32 out {FLAGS} {flags} --length {len(PAYLOAD)}")
    assert Path("out").read_bytes() == PAYLOAD
    found = facts["gain"] * np.exp(1j * np.radians(facts["phase_degrees"]))
    assert found == pytest.approx(gain, rel=0.03)
    assert -10 * np.log10(facts["noise"]) == pytest.approx(15.5, abs=1.2)
    assert ("nominal scale" in said) == (gain != 1)


def test_a_code_that_cannot_show_its_polarity_asks_for_the_gain(cli):
    flags = "--fec 5/6 --fec-length 648 -M qpsk"  # each of its checks covers 22 bits
    cli(f"map in x.cf32 {flags}")
    change("x.cf32", lambda x: -9 * x)
    assert_refused(cli(f"demap x.cf32 out {flags}"), "-9", "--gain")
    demap(cli, f"x.cf32 out {flags} --gain -9")
    assert Path("out").read_bytes().startswith(PAYLOAD)


def test_small_damage_is_mended_and_a_lost_word_is_reported(cli):
    cli(f"map in x.cf32 {FLAGS}")
    each, size = SCHEME.subcarriers_per_word, SCHEME.bits_per_word // 8

    def damage(x):
        x[5], x[each : each + 3], x[9 * each : 10 * each] = 1e6, 0, 0
        return x

    change("x.cf32", damage)
    facts, said = demap(cli, f"x.cf32 out {FLAGS} --length {len(PAYLOAD)} --partial", 1)
    assert (facts["failed_words"], facts["illegal"], facts["first_failed_word"]) == (1, 1, 9)
    assert "1 of 13 words failed" in said
    assert f"at byte {9 * size}" in said
    out = Path("out").read_bytes()
    assert (out[: 9 * size], out[10 * size :]) == (PAYLOAD[: 9 * size], PAYLOAD[10 * size :])


@pytest.mark.parametrize("how", [np.zeros_like, lambda x: noise(x, 0)], ids=["silence", "noise"])
def test_nothing_passes_for_a_word(cli, how):
    flags = "--fec 1/2 --fec-length 648 -M qpsk"
    cli(f"map in x.cf32 {flags}")
    change("x.cf32", how)
    facts, said = demap(cli, f"x.cf32 out {flags}", 1)
    assert facts["failed_words"] == facts["words"] == 18
    assert "check the scheme" in said and not Path("out").exists()


@pytest.mark.parametrize("stuck", [0, 120, 127, 128])
@pytest.mark.parametrize("gain", [1, 0.5])
def test_a_dongle_that_sticks_gives_no_words_and_no_gain(cli, stuck, gain):
    flags = "--fec 1/2 --fec-length 648 -M qpsk --scramble"
    cli(f"map in x.cu8 {flags}")
    parts = (np.fromfile("x.cu8", "u1") - 128.0) * gain + 128
    parts[648 : 3 * 648] = stuck
    parts.astype("u1").tofile("x.cu8")
    facts = demap(cli, f"x.cu8 out {flags}", 1)[0]
    assert (facts["failed_words"], facts["first_failed_word"]) == (2, 1)
    assert facts["gain"] == pytest.approx(gain, rel=0.03)
    np.full(len(parts), stuck, "u1").tofile("x.cu8")
    assert cli(f"demap x.cu8 out {flags}").returncode


@pytest.mark.parametrize("esn0_db", [200, 16])
def test_fill_in_a_long_symbol_is_no_word(cli, esn0_db):
    cli(f"map in x.cf32 {FLAGS} -n 1024")
    change("x.cf32", lambda x: x + noise(x, esn0_db))
    facts, said = demap(cli, f"x.cf32 out {FLAGS} -n 1024")
    assert (facts["words"], said) == (13, "")
    assert Path("out").read_bytes() == PAYLOAD + bytes(1)


def test_a_damaged_last_word_is_not_dropped_as_fill(cli):
    cli(f"map in x.cf32 {FLAGS} -n 1024")
    change("x.cf32", lambda x: x * (np.arange(len(x)) < 12.5 * SCHEME.subcarriers_per_word))
    assert demap(cli, f"x.cf32 out {FLAGS} -n 1024", 1)[0]["first_failed_word"] == 12


def test_refusals(cli):
    cli(f"map in x.cf32 {FLAGS}")
    assert_refused(cli(f"demap x.cf32 out {FLAGS} --detector llr"), "one decoder")
    assert_refused(cli(f"map in y.ci16 {FLAGS} -M 256 --fec 5/6 --width 5"), "width")
    change("x.cf32", lambda x: x[:-48])
    for length in "", "--length 701":
        assert_refused(cli(f"demap x.cf32 out {FLAGS} {length}"), "truncated", "--length 648")
    assert not Path("out").exists()
    demap(cli, f"x.cf32 out {FLAGS} --length 648")
    assert Path("out").read_bytes() == PAYLOAD[:648]


@pytest.mark.slow
def test_memory_does_not_grow_with_the_file(cli, monkeypatch):
    for module in mapping, demapping:
        monkeypatch.setattr(module, "BATCH_SAMPLES", 20_000)
    peaks = []
    for size in 150_000, 450_000:
        Path("in").write_bytes(np.random.default_rng(0).bytes(size))
        tracemalloc.start()
        cli("map in x.cf32 --fec 1/2 -M 16")
        cli("demap x.cf32 out --fec 1/2 -M 16")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert Path("out").read_bytes()[:size] == Path("in").read_bytes()
    assert peaks[1] < peaks[0] + 1_000_000
