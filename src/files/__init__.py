"""Payload files and sample files, read and written in constant memory."""

from .payload import read_payload
from .samples.reader import read_stream
from .samples.writer import StreamWriter, write_samples, write_stream

__all__ = ["StreamWriter", "read_payload", "read_stream", "write_samples", "write_stream"]
