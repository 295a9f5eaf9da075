"""OFDM with index modulation. The hardware is in `ofdm_im.hdl`."""

from .errors import Error, InputError, ToolError
from .model.burst.report import Burst
from .model.burst.transfer import Transfer
from .model.codec import Codec
from .model.fec.coded_im import CodedIM
from .model.fec.codes import LdpcCode, ldpc_code
from .model.fec.ladder import choose_mcs, ladder
from .model.fec.scheme import CodedScheme, FailedWordWarning
from .model.im.detection import IllegalPatternWarning
from .model.scheme import Scheme
from .modem import Reception, receive, transmit
from .version import __version__ as __version__

__all__ = [
    "Burst",
    "Codec",
    "CodedIM",
    "CodedScheme",
    "Error",
    "FailedWordWarning",
    "IllegalPatternWarning",
    "InputError",
    "LdpcCode",
    "Reception",
    "Scheme",
    "ToolError",
    "Transfer",
    "choose_mcs",
    "ladder",
    "ldpc_code",
    "receive",
    "transmit",
]
