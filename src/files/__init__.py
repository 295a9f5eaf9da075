"""Payload files and sample files, read and written in constant memory."""

from .payload import read_payload
from .samples.stream_reader import StreamReader, read_stream
from .samples.stream_writer import StreamWriter, write_stream
from .samples.writer import SampleWriter, write_samples

__all__ = [
    "SampleWriter",
    "StreamReader",
    "StreamWriter",
    "read_payload",
    "read_stream",
    "write_samples",
    "write_stream",
]
