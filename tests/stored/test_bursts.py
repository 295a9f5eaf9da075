"""Recordings that release 2b79fb5 wrote, with bursts of version 1. Never regenerate them."""

import json
from pathlib import Path

import pytest

from support.cli import run

FOLDER = Path(__file__).parent / "2b79fb5"
PAYLOAD = (FOLDER / "payload.bin").read_bytes()
NAMES = ["qpsk.ci16", "shaped.ci16", "sound.wav", "patterns.sigmf-meta", "hardware.ci16"]


@pytest.mark.parametrize("name", NAMES)
def test_they_open_whole(capsys, tmp_path, name):
    result = run(capsys, "receive", FOLDER / name, tmp_path / "out", "--json")
    assert (result.returncode, (tmp_path / "out").read_bytes()) == (0, PAYLOAD)
    assert json.loads(result.stdout)["transfers"][0]["checked"] is False


def test_a_coded_file_of_map_opens(capsys, tmp_path):
    assert run(capsys, "demap", FOLDER / "coded.sigmf-meta", tmp_path / "out").returncode == 0
    assert (tmp_path / "out").read_bytes() == PAYLOAD


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "flags"), [("qpsk.ci16", "-M 4"), ("shaped.ci16", "-M 64 --fec 3/4 --family shaped")]
)
def test_the_hardware_receiver_opens_them(capsys, tmp_path, name, flags):
    files = "--input", FOLDER / name, "--output", tmp_path / "out"
    assert run(capsys, "sim", "--core", "receiver", *flags.split(), *files).returncode == 0
    assert (tmp_path / "out").read_bytes() == PAYLOAD
