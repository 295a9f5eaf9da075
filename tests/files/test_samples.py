import numpy as np
import pytest
import sigmf

from ofdm_im import InputError, Scheme
from ofdm_im.files import read_stream, write_samples, write_stream
from ofdm_im.files.samples import raw

SCHEME = Scheme(n=4, order=16)
BITS = np.random.default_rng(0).integers(0, 2, 70)
SAMPLES, FIXED = SCHEME.map(BITS), SCHEME.map_fixed(BITS)

# Each format through a reader that is not ours.
OUTSIDE = {
    "ci16": lambda path: np.fromfile(path, "<i2").reshape(-1, 2) @ [1, 1j] / 16384,
    "cf32": lambda path: np.fromfile(path, "<c8"),
    "npy": np.load,
    "csv": lambda path: np.loadtxt(path, delimiter=",", skiprows=1)[:, 2:] @ [1, 1j],
    "sigmf-meta": lambda path: sigmf.sigmffile.fromfile(path).read_samples(),
}


def read(path, format, real=True):
    with read_stream(path, format, columns=4, real=real) as opened:
        return np.concatenate(list(opened.batches(3)))


@pytest.mark.parametrize("extension", OUTSIDE)
def test_other_programs_read_what_we_write(tmp_path, extension):
    path = tmp_path / f"x.{extension}"
    with write_samples(path, SCHEME) as writer:
        writer.write(SAMPLES[:3])
        writer.write_fixed(FIXED[:0])
        writer.write_fixed(FIXED[3:])
    assert OUTSIDE[extension](path).ravel() == pytest.approx(SAMPLES.ravel(), abs=2**-14)
    assert read(path, extension.removesuffix("-meta")) == pytest.approx(SAMPLES, abs=2**-14)


@pytest.mark.parametrize("extension", OUTSIDE)
def test_a_failure_leaves_no_file(tmp_path, extension):
    with pytest.raises(InputError, match="shape"):
        with write_samples(tmp_path / f"x.{extension}", SCHEME) as writer:
            writer.write(SAMPLES)
            writer.write(SAMPLES[0, :3])
    assert not list(tmp_path.iterdir())


def test_ci16_refuses_to_wrap_around(tmp_path):
    with pytest.raises(InputError, match=r"below 2\.0"):
        with write_samples(tmp_path / "x.ci16", SCHEME) as writer:
            writer.write(np.full((1, 4), 2.0))


@pytest.mark.parametrize(
    "array",
    [
        SAMPLES,
        SAMPLES.ravel(),
        SAMPLES.astype(">c8"),
        np.asfortranarray(SAMPLES),
        FIXED,
        np.asfortranarray(FIXED.astype(">i2")),
        FIXED / 16384,
    ],
    ids=range(7),
)
def test_npy_in_any_layout(tmp_path, monkeypatch, array):
    monkeypatch.setattr(raw, "PIECE", 16)
    np.save(tmp_path / "x.npy", array)
    assert read(tmp_path / "x.npy", "npy") == pytest.approx(SAMPLES, abs=2**-14)


@pytest.mark.parametrize(
    ("array", "phrase"),
    [
        (np.zeros((2, 8), complex), r"needs \(symbols, 4\)"),
        (np.zeros((4, 6), complex), "transpose"),
        (np.zeros((0, 4), complex), "no samples"),
        (np.array(1j), "shape"),
        (np.array([None] * 4), "object"),
    ],
)
def test_unsuitable_npy_is_refused(tmp_path, array, phrase):
    np.save(tmp_path / "x.npy", array)
    with pytest.raises(InputError, match=phrase):
        read(tmp_path / "x.npy", "npy")


@pytest.mark.parametrize(
    "array",
    [
        SAMPLES.reshape(-1, 1),
        SAMPLES.reshape(1, -1),
        SAMPLES.reshape(1, 7, 4, 1),
        np.asfortranarray(SAMPLES.reshape(7, 1, 4)),
        FIXED.reshape(-1, 2),
        FIXED.ravel(),
        (FIXED + 32768).astype("u2"),
        FIXED.reshape(-1, 2).T.copy(),
        FIXED.transpose(0, 2, 1).copy() / 16384,
        FIXED.transpose(2, 0, 1).copy(),
        FIXED.astype("<i2").view([("re", "<i2"), ("im", "<i2")]),
    ],
    ids=range(11),
)
def test_npy_of_other_shapes(tmp_path, monkeypatch, array):
    monkeypatch.setattr(raw, "PIECE", 5)
    np.save(tmp_path / "x.npy", array)
    assert read(tmp_path / "x.npy", "npy", real=False) == pytest.approx(SAMPLES, abs=2**-14)


def test_real_numbers_are_samples_only_where_the_constellation_is_real(tmp_path):
    np.save(tmp_path / "x.npy", SAMPLES.real)
    assert read(tmp_path / "x.npy", "npy") == pytest.approx(SAMPLES.real)
    with pytest.raises(InputError, match="no axis of I and Q"):
        read(tmp_path / "x.npy", "npy", real=False)


@pytest.mark.parametrize(
    ("endings", "component", "zero", "one"),
    [
        (".cfile .fc32 .32fc .complex _fc.raw", "<f4", 0, 1),
        (".cf64 .fc64", "<f8", 0, 1),
        (".cs16 .sc16 .c16 .CS16", "<i2", 0, 2**14),
        (".cs8 .sc8 .c8 .ci8", "i1", 0, 64),
        (".cu8 .uc8", "u1", 128, 64),
        (".cu16", "<u2", 32768, 2**14),
        (".cs32 .sc32 .c32", "<i4", 0, 2**30),
    ],
)
def test_other_tools_extensions(tmp_path, endings, component, zero, one):
    samples = np.array([0.5 - 1j, -2 + 0.25j, 0, 1.75])
    held = (samples.view(float) * one + zero).astype(component).tobytes()
    for ending in endings.split():
        with write_stream(path := tmp_path / f"x{ending}") as writer:
            writer.write(samples)
        assert path.read_bytes() == held
        with read_stream(path) as stream:
            assert np.array_equal(next(stream.pieces()), samples)


@pytest.mark.parametrize("extension", [*OUTSIDE, "sigmf", "tsv"])
def test_a_flat_stream_comes_back_in_pieces_of_any_size(tmp_path, extension):
    with write_stream(tmp_path / f"x.{extension}") as writer:
        writer.write(SAMPLES.ravel()[:5])
        writer.write_fixed(FIXED.reshape(-1, 2)[5:])
    with read_stream(tmp_path / f"x.{extension}") as stream:
        pieces = [batch.ravel() for batch in stream.batches(9)]
    assert list(map(len, pieces)) == [9, 9, 9, 1]
    assert np.concatenate(pieces) == pytest.approx(SAMPLES.ravel(), abs=2**-14)


def test_a_flat_stream_names_the_sample_that_is_not_finite(tmp_path):
    np.array([0, 1, np.nan], "<c8").tofile(tmp_path / "x.cf32")
    with pytest.raises(InputError, match="sample 2 is NaN"):
        with read_stream(tmp_path / "x.cf32") as stream:
            list(stream.pieces())
