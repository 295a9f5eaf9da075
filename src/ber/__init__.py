"""Bit error rates: Monte Carlo measurement, theory to check it against, tables and plots."""

from ..model.channel import DelayProfile, Impairments
from ..model.channel.flat import Channel
from .burst import BurstExperiment
from .measurement import SweepInterrupted
from .peaks import Papr, papr
from .plot import save_plot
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
    "Papr",
    "Point",
    "SweepInterrupted",
    "papr",
    "save_plot",
]
