import json
import tarfile
import zipfile

import numpy as np
import pytest
import sigmf

from ofdm_im import InputError
from ofdm_im.files import read_stream, write_stream
from ofdm_im.files.samples import metadata

SAMPLES = np.array([0.5 - 1j, 0.25j, -2, 1.5 + 0.75j], "<c8")
DATA = SAMPLES.tobytes()


def record(folder, data=DATA, captures=None, **fields):
    facts = {f"core:{key}": value for key, value in ({"datatype": "cf32_le"} | fields).items()}
    captures = [{f"core:{key}": value for key, value in c.items()} for c in captures or []]
    (folder / "x.sigmf-meta").write_text(json.dumps({"global": facts, "captures": captures}))
    (folder / "x.sigmf-data").write_bytes(data)
    return folder / "x.sigmf-meta"


def read(path):
    with read_stream(path) as stream:
        samples = np.concatenate(list(stream.pieces()))
    assert stream.samples == len(samples)
    return samples.tolist()


@pytest.mark.parametrize("order", ["_le", "_be", ""])
@pytest.mark.parametrize("name", ["f32", "f64", "i8", "u8", "i16", "u16", "i32", "u32"])
def test_every_complex_datatype(tmp_path, name, order):
    bits = int(name[1:])
    one, zero = (1 if name[0] == "f" else 2 ** (bits - 2)), (name[0] == "u") * 2 ** (bits - 1)
    component = f"{'>' if order == '_be' else '<'}{name[0]}{bits // 8}"
    data = (SAMPLES.view("<f4").astype(float) * one + zero).astype(component).tobytes()
    assert read(record(tmp_path, data, datatype=f"c{name}{order}")) == SAMPLES.tolist()


@pytest.mark.parametrize(
    ("data", "captures", "fields"),
    [
        (b"?" * 16 + DATA, [{"sample_start": 2}], {}),
        (DATA, [{"sample_start": 1000}], {"offset": 1000}),
        (DATA, [{"sample_start": 0}], {"offset": 1000}),
        (DATA, [{"sample_start": 0}, {"sample_start": 3, "frequency": 1e9}], {}),
        (b"abc" + DATA + b"12345", [{"header_bytes": 3}], {"trailing_bytes": 5}),
        (
            b"abc" + DATA[:8] + b"de" + DATA[8:],
            [{"sample_start": 0, "header_bytes": 3}, {"sample_start": 1, "header_bytes": 2}],
            {},
        ),
        (DATA, [{"sample_start": "0", "datetime": 7}], {"sample_rate": "fast", "dataset": None}),
    ],
    ids=range(7),
)
def test_only_the_samples_are_read(tmp_path, data, captures, fields):
    assert read(record(tmp_path, data, captures, **fields)) == SAMPLES.tolist()


@pytest.mark.parametrize(
    ("captures", "fields", "phrase"),
    [
        ([{"sample_start": 5}], {}, "truncated"),
        ([{"sample_start": -1}], {}, "core:sample_start"),
        ([{"header_bytes": 3}], {}, "inside a sample"),
        ([], {"datatype": "cf24"}, "core:datatype is 'cf24'"),
        ([], {"dataset": 7}, "core:dataset"),
        ([], {"metadata_only": True}, "no samples"),
    ],
)
def test_what_we_depend_on_is_checked(tmp_path, captures, fields, phrase):
    with pytest.raises(InputError, match=phrase):
        read(record(tmp_path, DATA, captures, **fields))


def test_an_archive_from_the_sigmf_library(tmp_path):
    (tmp_path / "x.sigmf-data").write_bytes(DATA)
    facts = {"core:datatype": "cf32_le"}
    recording = sigmf.SigMFFile(data_file=tmp_path / "x.sigmf-data", global_info=facts)
    recording.archive(str(tmp_path / "y.sigmf"))
    assert read(tmp_path / "y.sigmf") == SAMPLES.tolist()


@pytest.mark.parametrize("kind", ["gz", "xz", "zip"])
def test_compressed_archives(tmp_path, kind):
    record(tmp_path, b"abc" + DATA, [{"header_bytes": 3}])
    path = tmp_path / f"y.sigmf.{kind}"
    with zipfile.ZipFile(path, "w") if kind == "zip" else tarfile.open(path, f"w:{kind}") as packed:
        for name in "x.sigmf-data", "x.sigmf-meta":
            (packed.write if kind == "zip" else packed.add)(tmp_path / name, f"./x/{name}")
    assert read(path) == SAMPLES.tolist()
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="truncated"):
        read(path)


def test_an_archive_of_two_recordings_is_refused(tmp_path):
    with tarfile.open(tmp_path / "y.sigmf", "w") as packed:
        for name in "ab":
            packed.add(record(tmp_path), f"{name}.sigmf-meta")
    with pytest.raises(InputError, match="2 recordings"):
        read(tmp_path / "y.sigmf")


def test_the_rate_the_frequency_and_our_fields_come_back(tmp_path):
    path = tmp_path / "x.sigmf-meta"
    with write_stream(path, sample_rate=2e6, frequency=433.92e6, fields={"a": 1}) as writer:
        writer.write(SAMPLES)
        writer.fields["burst"] = {"count": 2}
    with read_stream(path) as stream:
        assert (stream.sample_rate, stream.frequency) == (2e6, 433.92e6)
        assert stream.fields == {"a": 1, "burst": {"count": 2}}
    with pytest.raises(InputError, match="ofdm-im receive"):
        metadata.load(path)
