"""Files that release 18749cd wrote still open, and today's are the same. Never regenerate them.

Each sample file came from `map payload.bin NAME` with the flags below. The same release's bench
results are in tests/released.
"""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

from ofdm_im import Scheme
from ofdm_im.files.samples import metadata
from ofdm_im.hdl.host.link.identity import Identity
from ofdm_im.model.im import parameters
from ofdm_im.model.link_frames import HEADER_BYTES, VERSION, Command, Deframer, Status, frame
from support.cli import run

FOLDER = Path(__file__).parent / "18749cd"
PAYLOAD = (FOLDER / "payload.bin").read_bytes()
QAM = "-n 8 -M 16qam"
FLAGS = {
    "qam.ci16": QAM,
    "qam.cf32": QAM,
    "qam.npy": QAM,
    "qam.csv": QAM,
    "qam.sigmf-meta": QAM,
    "narrow.ci16": f"{QAM} --width 5",
    "waveform.sigmf-meta": "-n 24 -M 64qam --subblocks 2 --interleaved --scramble "
    "--fft 32 --cp 4 --pilots -7,7",
    "patterns.sigmf-meta": "-n 8 --subblocks 2 -M qpsk --patterns 01,12,23,03",
    "compact.sigmf-meta": "-n 128 --code compact",
}


@pytest.mark.parametrize("name", FLAGS)
def test_samples_still_give_their_payload(capsys, tmp_path, name):
    flags = [] if "sigmf" in name else [*FLAGS[name].split(), "--length", len(PAYLOAD)]
    result = run(capsys, "demap", FOLDER / name, tmp_path / "out", *flags)
    assert (tmp_path / "out").read_bytes() == PAYLOAD
    assert "ofdm-im:" not in result.stderr


@pytest.mark.parametrize("name", FLAGS)
def test_the_same_samples_are_written_today(capsys, tmp_path, name):
    run(capsys, "map", FOLDER / "payload.bin", tmp_path / name, *FLAGS[name].split())
    old, new = FOLDER / name, tmp_path / name
    if "sigmf" in name:
        old_fields, new_fields = (json.loads(path.read_text())["global"] for path in (old, new))
        ours = [key for key in old_fields if key.startswith("ofdm_im:")]
        assert [new_fields.get(key) for key in ours] == [old_fields.get(key) for key in ours]
        old, new = (np.fromfile(path.with_suffix(".sigmf-data"), "<c8") for path in (old, new))
        assert new == pytest.approx(old, abs=1e-6)
    elif name.endswith(".csv"):
        assert new.read_text() == old.read_text()
    else:
        assert new.read_bytes() == old.read_bytes()


def test_a_recording_survives_a_new_field_of_the_scheme(monkeypatch):
    monkeypatch.setattr(parameters, "FIELDS", (*parameters.FIELDS, "invented"))
    assert metadata.load(FOLDER / "qam.sigmf-meta").scheme == Scheme(n=8, order=16)


def test_link_frames_and_the_identity_are_understood():
    wire = (FOLDER / "identify.frames").read_bytes()
    request, answer = Deframer().feed(wire)
    tag = b"\x7e\x7d\x01\x02"
    assert request == bytes([VERSION, Command.IDENTIFY]) + tag
    assert answer[:HEADER_BYTES] == bytes([VERSION, Status.OK]) + tag
    assert frame(request) + frame(answer) == wire
    identity = Identity.decode(answer[HEADER_BYTES:])
    patterns = [(0, 1), (2, 3)]
    scheme = Scheme(n=8, subblocks=2, patterns=patterns, order=16, scramble=True)
    assert (identity.design.scheme, identity.design.lanes, identity.design.width) == (scheme, 4, 12)
    assert (identity.board, identity.clock_hz, identity.max_payload) == ("hx8k", 12_000_000, 501)


def test_the_csv_of_ber_keeps_its_columns_in_place(capsys):
    result = run(capsys, *["ber", "-n", "4", "--ebn0", "0,4", "--max-bits", "4000", "--csv", "-"])
    old = list(csv.reader(io.StringIO((FOLDER / "ber.csv").read_text())))
    new = [row[: len(old[0])] for row in csv.reader(io.StringIO(result.stdout))]
    assert new == old
