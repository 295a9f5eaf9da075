"""Payload files and sample files, read and written in constant memory."""

from .payload import read_payload
from .writer import SampleWriter, write_samples

__all__ = ["SampleWriter", "read_payload", "write_samples"]
