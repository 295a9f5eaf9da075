"""Bit error rates: Monte Carlo measurement, theory to check it against, tables and plots."""

from ..model.channel import Channel
from .measure import Experiment
from .tally import Point

__all__ = ["Channel", "Experiment", "Point"]
