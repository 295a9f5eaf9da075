"""The modem in software: a file to bursts of time samples, and back."""

from .receiving import Reception, receive
from .sending import transmit

__all__ = ["Reception", "receive", "transmit"]
