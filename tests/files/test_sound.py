"""Sound files as other programs save them."""

import os
import subprocess

import numpy as np
import pytest
import soundfile

from ofdm_im import InputError, Scheme
from ofdm_im.files.samples.capture import open_capture
from ofdm_im.files.samples.sound import write_sound
from ofdm_im.model.ofdm import modulator, sound
from ofdm_im.model.ofdm.layout import Layout
from support import require

BURST = modulator.burst(Scheme(n=48, order=4), Layout(), np.random.default_rng(0).bytes(400))
SOUND = np.concatenate(list(sound.to_sound([BURST])))


def error_db(path):
    """On the subcarriers, with the transform in the middle of the prefix."""
    with open_capture(path) as capture:
        heard = np.concatenate(list(capture.pieces))
        assert capture.place(9600) == capture.rate
    ours, sent = (
        np.fft.fft(x[320 : len(BURST)].reshape(-1, 80)[:, 8:72])[:, Layout().trained_bins]
        for x in (heard, BURST)
    )
    return 10 * np.log10(np.sum(abs(ours - sent) ** 2) / np.sum(abs(sent) ** 2))


@pytest.fixture
def written(tmp_path):
    with write_sound(tmp_path / "a.wav") as writer:
        writer.write(SOUND)
    return tmp_path / "a.wav"


@pytest.mark.parametrize(
    ("options", "effects", "limit"),
    [
        ("", "", -50),
        ("-r 44100 -c 2 -b 24", "", -50),
        ("-r 22050 -b 8", "", -28),
        ("-r 32000 -b 32", "remix 0 1", -50),
        ("-r 96000 -e float -b 64", "remix 1 1i", -50),
        ("-r 192000", "remix 0 0 0 1 0 0 dcshift 0.2", -45),
    ],
)
def test_sox_may_convert_it(written, tmp_path, options, effects, limit):
    require("sox")
    command = ["sox", "-R", written, *options.split(), tmp_path / "b.wav", *effects.split()]
    subprocess.run(command, check=True)
    assert error_db(tmp_path / "b.wav") < limit


def test_loud_hum_does_not_win_the_choice_of_channel(tmp_path):
    hum = 0.9 * np.sin(2 * np.pi * 50 / 48000 * np.arange(len(SOUND)))
    soundfile.write(tmp_path / "a.wav", np.column_stack((hum, SOUND)), 48000)
    assert error_db(tmp_path / "a.wav") < -50


def test_a_recorder_may_pipe_it_with_no_true_length(written):
    data = bytearray(written.read_bytes())
    data[4:8] = data[40:44] = b"\xff\xff\xff\x7f"
    reading, writing = os.pipe()
    os.write(writing, data)
    os.close(writing)
    assert error_db(f"/dev/fd/{reading}") < -50
    os.close(reading)


def test_bad_sound_is_refused_with_its_cause(tmp_path):
    soundfile.write(tmp_path / "slow.wav", SOUND, 8000)
    soundfile.write(tmp_path / "nan.wav", np.r_[SOUND[:7], np.nan], 48000, "FLOAT")
    (tmp_path / "text.wav").write_text("no sound here")
    for name, cause in (("slow", "8,000 samples"), ("nan", "sample 7 is nan"), ("text", "PCM")):
        with pytest.raises(InputError, match=cause):
            error_db(tmp_path / f"{name}.wav")
