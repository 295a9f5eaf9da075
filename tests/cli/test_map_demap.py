import filecmp
import io
import json
import subprocess
import sys
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pytest
import sigmf

from ofdm_im import Scheme
from ofdm_im.convert import demapping, mapping
from ofdm_im.model.waveform import Waveform
from support import assert_refused, ofdm_im, vectors
from support.cli import run

PAYLOAD = np.random.default_rng(0).bytes(1001)
BITS = np.unpackbits(np.frombuffer(PAYLOAD, np.uint8))
EXTENSIONS = ["ci16", "cf32", "npy", "csv", "sigmf-meta"]
RICH = ["-n", 48, "-M", "64qam", "--subblocks", 4, "--interleaved", "-k", 5, "--scramble"]
RICH_SCHEME = Scheme(n=48, order=64, subblocks=4, interleaved=True, k=5, scramble=True)
RADIO = ["--fft", 64, "--cp", 16, "--pilots", "-21,-7,7,21"]


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """The command, in a folder that holds the payload `in`, with batches of a few symbols."""
    monkeypatch.chdir(tmp_path)
    for module in mapping, demapping:
        monkeypatch.setattr(module, "BATCH_SAMPLES", 600)
    Path("in").write_bytes(PAYLOAD)
    return lambda *words: run(capsys, *words)


def refuses(cli, words, *phrases):
    before = set(Path().iterdir())
    assert_refused(cli(*words), *phrases)
    assert set(Path().iterdir()) == before


def fails(cli, words, *phrases):
    """Status 1, with the old output spared unless --partial says otherwise."""
    Path("out").write_text("old")
    result = cli("demap", words[0], "out", *words[1:], "--json")
    assert (result.returncode, Path("out").read_text()) == (1, "old")
    for phrase in (*phrases, "--partial"):
        assert phrase in result.stderr
    assert cli("demap", words[0], "out", *words[1:], "--partial").returncode == 1
    assert len(Path("out").read_bytes()) > 500
    return json.loads(result.stdout)


def edit_metadata(change):
    document = json.loads(Path("x.sigmf-meta").read_text())
    change(document["global"])
    Path("x.sigmf-meta").write_text(json.dumps(document))


@pytest.mark.parametrize("flags", [[], RICH, RICH + RADIO, ["--width", 6]], ids=range(4))
@pytest.mark.parametrize("extension", EXTENSIONS)
def test_round_trip(cli, extension, flags):
    assert cli("map", "in", f"x.{extension}", *flags).returncode == 0
    result = cli("demap", f"x.{extension}", "out", "--length", len(PAYLOAD), *flags)
    assert Path("out").read_bytes() == PAYLOAD
    assert "ofdm-im:" not in result.stderr
    assert ("unchecked" in result.stderr) == (extension != "sigmf-meta")


@pytest.mark.parametrize("width", [8, 16])
def test_ci16_is_map_fixed(cli, width):
    cli("map", "in", "x.ci16", *RICH, "--width", width)
    assert Path("x.ci16").read_bytes() == RICH_SCHEME.map_fixed(BITS, width).astype("<i2").tobytes()


def test_npy_is_map_and_a_waveform_runs_on_across_batches(cli):
    cli("map", "in", "x.npy", *RICH)
    assert np.array_equal(np.load("x.npy"), RICH_SCHEME.map(BITS).astype(np.complex64))
    assert np.load("x.npy").dtype == np.complex64
    cli("map", "in", "x.npy", *RICH, *RADIO)
    waveform = Waveform(RICH_SCHEME, fft=64, cp=16, pilots=[-21, -7, 7, 21])
    assert np.load("x.npy") == pytest.approx(waveform.modulate(RICH_SCHEME.map(BITS)), abs=1e-6)


def test_annex_g_from_a_text_of_bits(cli):
    rows = vectors("ieee80211a-annex-g.csv")
    Path("in").write_text("\n".join(row["bits"] for row in rows))
    cli("map", "in", "x.cf32", "--payload", "bits", "-n", 48, "-k", 48, "-M", 16)
    expected = [complex(int(row["i"]), int(row["q"])) / np.sqrt(10) for row in rows]
    assert np.fromfile("x.cf32", "<c8") == pytest.approx(expected)


@pytest.mark.parametrize("flags", [RICH + RADIO, ["-n", 4, "--patterns", "01,12,23,30"]])
def test_sigmf_is_valid_and_needs_no_flags(cli, flags):
    cli("map", "in", "x.v2.sigmf-meta", *flags)
    sigmf.sigmffile.fromfile("x.v2.sigmf-meta").validate()
    for words in (["x.v2.sigmf-meta"], ["x.v2.sigmf-data"], ["x.v2.sigmf-meta", *flags]):
        assert cli("demap", words[0], "out", *words[1:]).returncode == 0
        assert Path("out").read_bytes() == PAYLOAD


def test_metadata_may_write_whole_numbers_with_a_point(cli):
    cli("map", "in", "x.sigmf-meta")
    edit_metadata(lambda fields: fields["ofdm_im:scheme"].update(n=64.0))
    cli("demap", "x.sigmf-meta", "out")
    assert Path("out").read_bytes() == PAYLOAD


def test_another_program_s_sigmf_takes_the_scheme_from_flags(cli):
    Scheme(n=16).map_fixed(BITS).astype(">i2").tofile("x.sigmf-data")
    recording = sigmf.SigMFFile(data_file="x.sigmf-data", global_info={"core:datatype": "ci16_be"})
    recording.tofile("x.sigmf-meta")
    cli("demap", "x.sigmf-meta", "out", "-n", 16, "--length", len(PAYLOAD))
    assert Path("out").read_bytes() == PAYLOAD


@pytest.mark.parametrize(("kind", "text"), [("bits", "1011001"), ("hex", "abc")])
def test_text_payloads_keep_their_exact_length(cli, kind, text):
    Path("in").write_text(text)
    cli("map", "in", "x.sigmf-meta", "--payload", kind)
    cli("demap", "x.sigmf-meta", "out", "--payload", kind)
    assert Path("out").read_text() == text + "\n"


def test_without_a_length_the_padding_comes_too(cli):
    Path("in").write_bytes(b"hello")
    cli("map", "in", "x.ci16")
    assert "--length" in cli("demap", "x.ci16", "out").stderr
    assert Path("out").read_bytes() == b"hello" + bytes(7)


@pytest.mark.parametrize("format", ["cs16", "csv"])
def test_standard_input_of_unknown_length(cli, monkeypatch, format):
    def demap(data):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(data))))
        return cli("demap", "-", "out", "--format", format, "--length", len(PAYLOAD))

    cli("map", "in", "x", "--format", format)
    demap(Path("x").read_bytes())
    assert Path("out").read_bytes() == PAYLOAD
    assert_refused(demap(Path("x").read_bytes()[:-21]), "truncated")


def test_real_pipes():
    format = "npy"
    samples = ofdm_im("map", "-", "-", "--format", format, input=PAYLOAD, text=False).stdout
    words = ["demap", "-", "-", "--format", format, "--length", len(PAYLOAD)]
    assert ofdm_im(*words, input=samples, text=False).stdout == PAYLOAD
    cut = ofdm_im(*words, input=samples[:-21], text=False)
    assert cut.returncode == 2
    assert b"truncated" in cut.stderr


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize("cut", [5, 16, 1024])
def test_a_truncated_file_is_refused(cli, extension, cut):
    cli("map", "in", f"x.{extension}")
    data = Path(f"x.{extension.replace('meta', 'data')}")
    data.write_bytes(data.read_bytes()[:-cut])
    length = [] if extension == "sigmf-meta" else ["--length", len(PAYLOAD)]
    refuses(cli, ["demap", f"x.{extension}", "out", *length], "truncated")


@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (np.inf, "infinite")])
def test_samples_that_are_not_finite_are_refused(cli, value, word):
    samples = Scheme().map(BITS).astype("<c8")
    samples[70, 3] = complex(0, value)
    samples.tofile("x.cf32")
    Path("out").write_text("kept")
    refuses(cli, ["demap", "x.cf32", "out"], "sample 3 of symbol 70", word)
    assert Path("out").read_text() == "kept"


@pytest.mark.parametrize(
    "flags",
    [["-n", 32], ["-k", 31], ["-M", 4], ["--scramble"], ["--fft", 128], ["--patterns", "0,1"]],
)
def test_flags_that_contradict_the_metadata_are_refused(cli, flags):
    cli("map", "in", "x.sigmf-meta")
    refuses(cli, ["demap", "x.sigmf-meta", "out", *flags], flags[0], "contradicts the metadata")


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        (lambda fields: fields.update({"ofdm_im:version": 2}), "upgrade"),
        (lambda fields: fields.update({"ofdm_im:payload_bits": 8}), "longer than its metadata"),
        (lambda fields: fields.update({"ofdm_im:payload_bits": "8"}), "payload_bits"),
        (lambda fields: fields.update({"ofdm_im:payload_crc32": -1}), "payload_crc32"),
        (lambda fields: fields.update({"ofdm_im:waveform": {"fft": 128}}), "fft, cp"),
        (lambda fields: fields.update({"core:datatype": "ru8"}), "ru8"),
        (lambda fields: fields.update({"core:num_channels": 2}), "one channel"),
        (lambda fields: fields.pop("core:datatype"), "not valid SigMF"),
        (lambda fields: fields["ofdm_im:scheme"].pop("k"), "no value for k"),
        (lambda fields: fields["ofdm_im:scheme"].update(scramble="no"), "scramble"),
        (lambda fields: fields["ofdm_im:scheme"].update(k=65), "from 1 to 64"),
    ],
)
def test_bad_metadata_is_refused(cli, change, phrase):
    cli("map", "in", "x.sigmf-meta")
    edit_metadata(change)
    refuses(cli, ["demap", "x.sigmf-meta", "out"], phrase)


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ("map nothing x.npy", "cannot read nothing"),
        ("map in x.wav", "cannot tell the sample format"),
        ("map in no/x.sigmf-meta", "folder does not exist"),
        ("map in -", "--format"),
        ("map in - --format sigmf", "two files"),
        ("map in - --format npy --json", "standard output"),
        ("map in x.ci16 --width 20", "16 bits"),
        ("map in x.npy --plot x.bmp", ".png"),
        ("map in x.cu8 --width 12", "8 bits"),
        ("map in x.cf32 --sample-rate 2e6", ".sigmf-meta"),
        ("map in x.sigmf --sample-rate 0", "sample rate"),
        ("map in x.sigmf --frequency high", "2.4M"),
        ("demap x.bin out", "rtl_sdr cu8"),
        ("demap x.f32 out", "real samples"),
        ("demap x.cf32 out --gain 0", "--gain"),
        ("map in x.npy --cp 4", "--fft"),
        ("map in x.npy --fft 64", "--fft 128"),
        ("map in x.ci16 --fft 128 --width 4", "bits or more"),
        ("demap in out --format npy", "not a .npy file"),
        ("demap in out --format csv", "in "),
        ("demap x.sigmf-meta out", "cannot read"),
        ("demap x.cf32 out --detector llr", "--noise"),
        ("demap x.cf32 out --length -1", "--length"),
    ],
)
def test_bad_arguments_are_refused(cli, words, phrase):
    refuses(cli, words.split(), phrase)


@pytest.mark.parametrize(("detector", "counter"), [("greedy", "illegal"), ("ml", "corrected")])
def test_illegal_patterns_are_reported(cli, detector, counter):
    samples = Scheme().map(BITS)
    samples[[40, 80]] = np.arange(64) >= 32
    np.save("x.npy", samples)
    words = ["x.npy", "--detector", detector]
    facts = fails(cli, words, "2 of 88 words", "symbol 40 at byte 460", "illegal pattern")
    assert facts[counter] == 2
    assert facts["first_illegal_symbol"] == (40 if counter == "illegal" else None)


@pytest.mark.parametrize("flags", [["-M", 4], ["-k", 16], ["-k", 33], ["--family", "dual"]])
def test_the_wrong_scheme_fails(cli, flags):
    cli("map", "in", "x.ci16", *flags)
    fails(cli, ["x.ci16"], "check the scheme", "--gain")


DAMAGE = {
    "halved": lambda x: x / 2,
    "a third": lambda x: x / 3,
    "louder": lambda x: x * 1.6,
    "turned": lambda x: x * np.exp(0.5j),
    "blank": lambda x: 0 * x,
    "an offset alone": lambda x: 0 * x - 0.01,
    "noise": lambda x: x + np.random.default_rng(1).normal(0, 0.2, x.shape),
    "an impulse": lambda x: x + 5 * (np.arange(x.shape[1]) == 7),
}


@pytest.mark.parametrize("gain", [1, 0.1])
@pytest.mark.parametrize("place", [slice(35, 36), slice(35, None)], ids=["one", "the rest"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_anywhere_fails_and_is_placed(cli, damage, place, gain):
    samples = Scheme(order=16).map(BITS)
    samples[place] = DAMAGE[damage](samples[place])
    np.save("x.npy", gain * samples)
    fails(cli, ["x.npy", "-M", 16], "in symbol 35 at byte 822")
    assert Path("out").read_bytes()[:822] == PAYLOAD[:822]


def test_wrong_bytes_do_not_enter_a_pipe(cli):
    np.save("x.npy", Scheme().map(BITS) * (np.arange(88) != 87)[:, None])
    result = ofdm_im("demap", "x.npy", "-", text=False)
    assert (result.returncode, result.stdout) == (1, b"")


@pytest.mark.parametrize("flags", [[], ["--length", 1000], ["--length", 1001]])
def test_the_check_catches_a_legal_symbol_in_the_wrong_place(cli, flags):
    cli("map", "in", "x.sigmf-meta")
    stored = json.loads(Path("x.sigmf-meta").read_text())["global"]
    assert stored["ofdm_im:payload_crc32"] == zlib.crc32(PAYLOAD)
    assert "CRC-32 holds" in cli("demap", "x.sigmf-meta", "out", *flags).stderr
    samples = np.fromfile("x.sigmf-data", "<c8").reshape(-1, 64)
    samples[3] = samples[4]
    samples.tofile("x.sigmf-data")
    assert not fails(cli, ["x.sigmf-meta", *flags], "CRC-32")["checked"]


def test_a_check_that_holds_vouches_for_samples_that_fit_badly(cli):
    cli("map", "in", "x.sigmf-meta")
    samples = np.fromfile("x.sigmf-data", "<c8")
    samples[3000:] /= 2
    samples.tofile("x.sigmf-data")
    assert cli("demap", "x.sigmf-meta", "out").returncode == 0
    assert Path("out").read_bytes() == PAYLOAD


def test_without_a_check_the_padding_shows_an_inverted_recording(cli):
    cli("map", "in", "x.sigmf-meta")
    edit_metadata(lambda fields: fields.pop("ofdm_im:payload_crc32"))
    said = cli("demap", "x.sigmf-meta", "out").stderr
    assert "unchecked" in said and "real and positive" in said
    (-np.fromfile("x.sigmf-data", "<c8")).tofile("x.sigmf-data")
    fails(cli, ["x.sigmf-meta"], "symbol 87")


@pytest.mark.parametrize(
    "flags",
    [["-M", 4, "--width", 3], ["-M", 16, "--width", 4], ["-k", 1, "--fft", 128, "--width", 3]],
)
def test_the_rounding_of_a_narrow_width_is_not_noise(cli, flags):
    cli("map", "in", "x.sigmf-meta", *flags)
    assert "ofdm-im:" not in cli("demap", "x.sigmf-meta", "out").stderr
    assert Path("out").read_bytes() == PAYLOAD


def test_another_scale_is_found_and_told_unless_it_is_given(cli):
    (RICH_SCHEME.map(BITS) * 0.02).astype("<c8").tofile("x.cfile")
    words = ["demap", "x.cfile", "out", *RICH, "--length", len(PAYLOAD), "--json"]
    result = cli(*words)
    assert Path("out").read_bytes() == PAYLOAD
    assert "0.02 times the nominal scale" in result.stderr
    assert json.loads(result.stdout)["gain"] == pytest.approx(0.02)
    assert not cli(*words, "--gain", "1/50").stderr
    assert Path("out").read_bytes() == PAYLOAD
    assert cli(*words, "--gain", 1).returncode == 1


def test_a_gain_may_invert(cli):
    np.save("x.npy", -Scheme().map(BITS))
    cli("demap", "x.npy", "out", "--gain", -1, "--length", len(PAYLOAD))
    assert Path("out").read_bytes() == PAYLOAD


@pytest.mark.parametrize("name", ["x.sigmf-meta", "x.sigmf"])
def test_the_rate_and_the_frequency_reach_other_programs(cli, name):
    cli("map", "in", name, "--sample-rate", "20M", "--frequency", "2.412 GHz")
    recording = sigmf.sigmffile.fromfile(name)
    recording.validate()
    assert recording.get_global_field("core:sample_rate") == 20e6
    assert recording.get_captures()[0]["core:frequency"] == 2.412e9
    cli("demap", name, "out")
    assert Path("out").read_bytes() == PAYLOAD


def test_a_dataset_and_a_file_of_patterns_are_inputs_too(cli):
    cli("map", "in", "x.sigmf-meta")
    Path("x.sigmf-data").rename("x.dat")
    edit_metadata(lambda fields: fields.update({"core:dataset": "x.dat"}))
    refuses(cli, ["demap", "x.sigmf-meta", "./x.dat"], "x.dat")
    assert cli("demap", "x.sigmf-meta", "out").returncode == 0
    Path("t.csv").write_text("0,1\n2,3\n")
    refuses(cli, ["map", "in", "t.csv", "-n", 4, "--patterns", "t.csv"], "t.csv")
    assert Path("t.csv").read_text() == "0,1\n2,3\n"


def test_the_plot_shows_the_active_subcarriers(cli, monkeypatch):
    from matplotlib.figure import Figure

    drawn, save = [], Figure.savefig
    monkeypatch.setattr(
        Figure, "savefig", lambda self, *a, **kw: (drawn.append(self), save(self, *a, **kw))
    )
    cli("map", "in", "x.npy", "--plot", "x.png")
    assert Path("x.png").read_bytes().startswith(b"\x89PNG")
    cells = drawn[0].axes[0].images[0].get_array()
    assert np.array_equal(cells.max() == cells.T, np.load("x.npy")[:64] != 0)


def test_memory_does_not_grow_with_the_file(cli, monkeypatch):
    for module in mapping, demapping:
        monkeypatch.setattr(module, "BATCH_SAMPLES", 1 << 16)

    def peak(size):
        Path("in").write_bytes(bytes(size))
        tracemalloc.start()
        cli("map", "in", "x.ci16", "-M", 256)
        cli("demap", "x.ci16", "out", "-M", 256, "--length", size)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert Path("out").read_bytes() == bytes(size)
        return used

    assert peak(3_000_000) < peak(500_000) + 1_000_000


@pytest.mark.sweep
def test_100_megabytes_cross_in_under_300_of_memory(tmp_path):
    resource = pytest.importorskip("resource")
    sent, samples, back = (tmp_path / name for name in ("sent", "x.ci16", "back"))
    with sent.open("wb") as file:
        file.writelines(np.random.default_rng(seed).bytes(10**6) for seed in range(100))
    for words in ["map", sent, samples], ["demap", samples, back, "--length", 10**8]:
        subprocess.run([sys.executable, "-m", "ofdm_im", *map(str, words)], check=True)
    samples.unlink()
    assert resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss < 300_000
    assert filecmp.cmp(sent, back, shallow=False)
