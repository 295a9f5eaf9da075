"""Measured burst loss as text and records."""

from dataclasses import asdict
from math import log10

from . import snr
from .burst import BurstExperiment, BurstPoint
from .report import Record

HEADING = (
    f"{'SNR':>6} {'burst loss':>11}  {'95% interval':^20} {'bursts':>10} {'lost':>8} "
    f"{'no header':>10} {'false CRC':>10}"
)


def line(point: BurstPoint) -> str:
    """A row under HEADING."""
    low, high = point.interval
    return (
        f"{_snr_db(point):>z6.2f} {point.burst_loss:>11.2e}  {low:.2e} to {high:.2e} "
        f"{point.bursts:>10,} {point.lost_bursts:>8,} {point.missed_bursts:>10,} "
        f"{point.wrong_bursts:>10,}"
    )


def record(experiment: BurstExperiment, point: BurstPoint) -> Record:
    """A flat record with all that is needed to measure the point again. New keys go last."""
    (low, high), channel = point.interval, experiment.channel
    delivered_bits = 8 * experiment.burst_bytes * (1 - point.burst_loss)
    return {
        "curve": str(experiment),
        "ebn0_db": point.ebn0_db,
        "esn0_db": point.esn0_db,
        "snr_db": _snr_db(point),
        "burst_loss": point.burst_loss,
        "burst_loss_low": low,
        "burst_loss_high": high,
        "bursts": point.bursts,
        "lost_bursts": point.lost_bursts,
        "missed_bursts": point.missed_bursts,
        "wrong_bursts": point.wrong_bursts,
        "bits_per_subcarrier": point.bits_per_subcarrier,
        "bits_per_sample": delivered_bits / experiment.burst_samples,
        **asdict(experiment.scheme),
        "fft": channel.fft,
        "cp": experiment.cp,
        "burst_bytes": experiment.burst_bytes,
        "delays": channel.profile and channel.profile.delays,
        "powers_db": channel.profile and channel.profile.powers_db,
        "fading": channel.profile is not None and channel.profile.fading,
        "doppler": channel.doppler,
        "cfo": channel.cfo,
        "clock_ppm": channel.clock_ppm,
        "clip_db": channel.clip_db,
        "detector": experiment.detector,
        "width": None if experiment.detector == "ml" else experiment.width,
        "seed": experiment.seed,
        "phase_noise": channel.phase_noise,
        "iq_imbalance_db": channel.iq_imbalance[0],
        "iq_imbalance_degrees": channel.iq_imbalance[1],
    }


def _snr_db(point: BurstPoint) -> float:
    """On an active subcarrier, as `receive` reports it."""
    return round(-10 * log10(snr.noise(point.scheme, point.ebn0_db)), 9) + 0.0
