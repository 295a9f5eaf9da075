"""Measured word errors as text and records."""

from dataclasses import asdict

from .coded import CodedExperiment, CodedPoint
from .report import Record

HEADING = (
    f"{'word errors':>11}  {'95% interval':^20} {'BER':>9} {'words':>11} {'wrong':>8} "
    f"{'undetected':>10} {'iterations':>10}"
)


def line(point: CodedPoint) -> str:
    """A row under HEADING."""
    low, high = point.word_interval
    return (
        f"{point.word_error_rate:>11.2e}  {low:.2e} to {high:.2e} {point.ber:>9.2e} "
        f"{point.words:>11,} {point.word_errors:>8,} {point.undetected_words:>10,} "
        f"{point.mean_iterations:>10.1f}"
    )


def record(experiment: CodedExperiment, point: CodedPoint) -> Record:
    """A flat record with all that is needed to measure the point again. New keys go last."""
    channel = experiment.channel
    return {
        "curve": str(experiment),
        "ebn0_db": point.ebn0_db,
        "esn0_db": point.esn0_db,
        "bits_per_subcarrier": point.bits_per_subcarrier,
        "word_error_rate": point.word_error_rate,
        "word_error_rate_low": point.word_interval[0],
        "word_error_rate_high": point.word_interval[1],
        "words": point.words,
        "word_errors": point.word_errors,
        "undetected_words": point.undetected_words,
        "mean_iterations": point.mean_iterations,
        "ber": point.ber,
        "ber_low": point.ber_interval[0],
        "ber_high": point.ber_interval[1],
        "index_ber": point.index_ber,
        "data_ber": point.data_ber,
        "bits": point.bits,
        "bit_errors": point.bit_errors,
        "index_errors": point.index_errors,
        "data_errors": point.data_errors,
        **asdict(experiment.scheme),
        "channel": channel.kind,
        "taps": channel.taps,
        "estimate_error_db": channel.estimate_error_db,
        "training": channel.training,
        "receive_antennas": experiment.receive_antennas,
        "detector": experiment.detector,
        "width": None if experiment.detector == "ml" else experiment.width,
        "seed": experiment.seed,
    }
