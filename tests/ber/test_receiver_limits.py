"""What the receivers bear. With -s these print the figures of docs/modem-results.md."""

from bisect import bisect

import pytest

from ofdm_im import CodedScheme
from ofdm_im.ber import BurstExperiment
from ofdm_im.model.channel import DelayProfile, Impairments

pytestmark = pytest.mark.sweep
SHAPED = CodedScheme(n=48, order=64, fec="3/4", family="shaped")
TARGETS = {
    CodedScheme(n=48, order=4, fec="1/2"): 2.5,
    SHAPED: 14.0,
    CodedScheme(n=48, order=256, fec="5/6", family="shaped"): 20.5,
}
OFFSETS = {"cfo": 0.6, "clock_ppm": 40}


def loss(scheme, detector, snr_db, bursts, size=640, errors=None, **channel):
    effort = {"burst_bytes": size, "errors": errors or bursts, "max_bits": 8 * size * bursts}
    (record,) = BurstExperiment(scheme, Impairments(**channel), detector, **effort).sweep(
        esn0_db=[snr_db]
    )
    assert record["wrong_bursts"] == 0
    return record["burst_loss"]


@pytest.mark.parametrize("scheme", TARGETS, ids=str)
def test_sensitivity(scheme):
    lost = {db: loss(scheme, "fixed", TARGETS[scheme] + db, 500, **OFFSETS) for db in (-0.2, 0)}
    print(f"{scheme}: lost {lost} from {TARGETS[scheme]} dB")
    assert lost[0] <= 0.1


def test_in_fading_the_hardware_is_within_half_a_decibel():
    channel = {"profile": DelayProfile.equal(8), **OFFSETS}
    software = loss(SHAPED, "ml", 19.5, 2500, **channel)
    hardware = [loss(SHAPED, "fixed", 19.5 + db, 2500, **channel) for db in (0, 0.5)]
    print(f"8 paths at 19.5 dB: software {software}; hardware {hardware}, the second at 20 dB")
    assert hardware[1] <= software + 0.012  # two standard errors


def test_there_is_no_floor():
    moving = loss(SHAPED, "fixed", 30, 400, 1500, profile=DelayProfile.equal(4), doppler=0.0005)
    long = loss(SHAPED, "fixed", 30, 600, profile=DelayProfile.equal(13))
    print(f"lost {moving} with Doppler, and {long} in 13 paths")
    assert moving <= 0.1 and long <= 0.02


@pytest.mark.parametrize("detector", ["ml", "fixed"])
@pytest.mark.parametrize("scheme", TARGETS, ids=str)
def test_the_most_doppler_phase_noise_and_imbalance(scheme, detector):
    """The last step of each that loses at most a tenth of 100 bursts."""
    steps = [size * 10.0**power for power in range(-5, 0) for size in (1, 2, 5)]
    trials = {
        "Doppler": (steps[3:11], 16, lambda x: {"profile": DelayProfile.equal(4), "doppler": x}),
        "phase noise": (steps[1:12], 3, lambda x: {"phase_noise": x}),
        "imbalance": ([0.2, 0.5, 1, 1.5, 2, 3, 5], 3, lambda x: {"iq_imbalance": (x, 5 * x)}),
    }
    for name, (values, spare_db, channel) in trials.items():

        def fails(x, spare_db=spare_db, channel=channel):
            snr_db = TARGETS[scheme] + spare_db
            return loss(scheme, detector, snr_db, 100, errors=11, **OFFSETS, **channel(x)) > 0.1

        borne = bisect(values, False, key=fails)
        assert borne > 0
        print(f"{scheme}, {detector}: {name} {values[borne - 1]:g}{'+' * (borne == len(values))}")
