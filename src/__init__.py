"""OFDM with index modulation. The hardware is in `ofdm_im.hdl`."""

from .errors import Error, InputError, ToolError
from .model.codec import Codec
from .model.fec.scheme import CodedScheme, FailedWordWarning
from .model.im.detection import IllegalPatternWarning
from .model.scheme import Scheme

__version__ = "0.1.0"
__all__ = [
    "Codec",
    "CodedScheme",
    "Error",
    "FailedWordWarning",
    "IllegalPatternWarning",
    "InputError",
    "Scheme",
    "ToolError",
]
