"""The flags that the cores for bursts share."""

from ..hdl.modem.receiver import DEFAULT_MULTIPLIERS
from ..model.ofdm.layout import DEFAULT_FFT
from .flags import Flag

FFT = Flag("--fft", type=int, metavar="SIZE", help=f"the transform's size (default {DEFAULT_FFT})")
CP = Flag("--cp", type=int, metavar="SAMPLES", help="cyclic prefix (default a quarter of --fft)")
BURST_BYTES = Flag(
    "--burst-bytes",
    type=int,
    metavar="BYTES",
    help="the most payload in a burst (default 1500; 4096 in the receiver)",
)
RAW = Flag(
    "--raw",
    type=int,
    nargs="?",
    const=True,
    metavar="COUNT",
    help="plain OFDM: subcarrier values and no header; a receiver gives COUNT symbols a burst",
)
CLOCKS_PER_SAMPLE = Flag(
    "--clocks-per-sample",
    type=int,
    metavar="COUNT",
    help="samples move no faster, which saves multipliers up to 4 (default: the least possible, "
    "and in the transceiver no less than 4)",
)
MULTIPLIERS = Flag(
    "--multipliers",
    type=int,
    metavar="COUNT",
    help=f"build up to six from logic, to use no more than this (default {DEFAULT_MULTIPLIERS})",
)
