"""Bit error rates: Monte Carlo measurement, theory to check it against, tables and plots."""

from ..model.channel import DelayProfile, Impairments
from ..model.channel.flat import Channel
from .burst import BurstExperiment
from .point import BurstPoint, CodedPoint, Point
from .subcarriers import Experiment

CodedExperiment = Experiment

__all__ = [
    "BurstExperiment",
    "BurstPoint",
    "Channel",
    "CodedExperiment",
    "CodedPoint",
    "DelayProfile",
    "Experiment",
    "Impairments",
    "Point",
]
