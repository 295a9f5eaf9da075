"""Our modem beside liquid-dsp's ofdmflexframe: the SNR that each needs, and its speed.

It needs the shared library, from Debian's libliquid1. docs/software-speed.md has the method.
"""

import argparse
import ctypes
import ctypes.util
import sys
import time
from ctypes import POINTER, Structure, byref, c_char_p, c_uint, c_ulong, c_void_p

import numpy as np

import ofdm_im
from ofdm_im.model.arrays import Complexes, energy
from ofdm_im.model.channel import Impairments
from ofdm_im.model.ofdm.layout import Layout

LAYOUT, FRAME_BYTES, GAP = Layout(), 640, 400
LOST, STEP_DB = 0.1, 0.5
PILOT, DATA = 1, 2  # liquid's kinds of subcarrier


class Properties(Structure):
    _fields_ = [(name, c_uint) for name in ("check", "fec0", "fec1", "mod_scheme")]


class Counts(Structure):
    _fields_ = [*((name, c_uint) for name in ("found", "headers", "payloads")), ("bytes", c_ulong)]


def load_liquid() -> ctypes.CDLL:
    if (path := ctypes.util.find_library("liquid")) is None:
        sys.exit("liquid-dsp is not installed; on Debian, apt-get install libliquid1")
    library, layout = ctypes.CDLL(path), [c_uint, c_uint, c_uint, c_char_p]
    for name, result, arguments in (
        ("gen_create", c_void_p, [*layout, POINTER(Properties)]),
        ("gen_assemble", None, [c_void_p, c_char_p, c_char_p, c_uint]),
        ("gen_getframelen", c_uint, [c_void_p]),
        ("gen_write", c_uint, [c_void_p, c_void_p, c_uint]),
        ("gen_destroy", None, [c_void_p]),
        ("sync_create", c_void_p, [*layout, c_void_p, c_void_p]),
        ("sync_decode_header_soft", None, [c_void_p, c_uint]),
        ("sync_decode_payload_soft", None, [c_void_p, c_uint]),
        ("sync_execute", None, [c_void_p, c_void_p, c_uint]),
        ("sync_get_framedatastats", Counts, [c_void_p]),
        ("sync_destroy", None, [c_void_p]),
    ):
        function = getattr(library, f"ofdmflexframe{name}")
        function.restype, function.argtypes = result, arguments
    library.liquid_libversion.restype = c_char_p
    return library


class Liquid:
    """On our subcarriers, with a CRC-32, and with soft decisions if there is a code."""

    def __init__(self, library: ctypes.CDLL, modulation: str, code: str) -> None:
        self._library, self._soft = library, code != "none"
        self.name = f"liquid-dsp {library.liquid_libversion().decode()}, `{modulation}`, `{code}`"
        self._properties = Properties(
            library.liquid_getopt_str2crc(b"crc32"),
            library.liquid_getopt_str2fec(code.encode()),
            library.liquid_getopt_str2fec(b"none"),
            library.liquid_getopt_str2mod(modulation.encode()),
        )
        kinds = np.zeros(LAYOUT.fft, np.uint8)
        kinds[LAYOUT.data_bins], kinds[LAYOUT.pilot_bins] = DATA, PILOT
        self._layout = LAYOUT.fft, LAYOUT.cp, 0, kinds.tobytes()

    def transmit(self, data: bytes) -> Complexes:
        library, frames = self._library, []
        sender = library.ofdmflexframegen_create(*self._layout, byref(self._properties))
        for at in range(0, len(data), FRAME_BYTES):
            part = data[at : at + FRAME_BYTES]
            library.ofdmflexframegen_assemble(sender, bytes(8), part, len(part))
            length = library.ofdmflexframegen_getframelen(sender) * LAYOUT.symbol_length
            frame = np.zeros(length + GAP, np.complex64)  # it writes a symbol of tail, then silence
            library.ofdmflexframegen_write(sender, frame.ctypes.data, len(frame))
            frames.append(frame)
        library.ofdmflexframegen_destroy(sender)
        return np.concatenate(frames)

    def receive(self, samples: Complexes) -> int:
        """The count of good frames."""
        library = self._library
        receiver = library.ofdmflexframesync_create(*self._layout, None, None)
        library.ofdmflexframesync_decode_header_soft(receiver, self._soft)
        library.ofdmflexframesync_decode_payload_soft(receiver, self._soft)
        library.ofdmflexframesync_execute(receiver, samples.ctypes.data, len(samples))
        good = library.ofdmflexframesync_get_framedatastats(receiver).payloads
        library.ofdmflexframesync_destroy(receiver)
        return good


class Ours:
    def __init__(self, name: str, **fields: object) -> None:
        self.name, self._scheme = f"ours, {name}", ofdm_im.CodedScheme(n=LAYOUT.n, **fields)

    def transmit(self, data: bytes) -> Complexes:
        samples = ofdm_im.transmit(data, self._scheme, burst_bytes=FRAME_BYTES, gap=GAP)
        return np.pad(samples, (0, GAP))

    def receive(self, samples: Complexes) -> int:
        return sum(each.ok for each in ofdm_im.receive(samples, fft=LAYOUT.fft).bursts)


def threshold(modem: Liquid | Ours, sent: Complexes, frames: int, snr_db: float) -> float:
    """Where the loss crosses LOST, in steps upward from `snr_db`."""
    power = float(energy(sent).sum()) / (len(sent) - frames * GAP)
    before = None
    while True:
        air = Impairments(delay=0.3, cfo=0.05, noise=power / 10 ** (snr_db / 10))
        heard = air.apply(np.pad(sent, GAP), seed=1).astype(np.complex64)
        if (lost := 1 - modem.receive(heard) / frames) <= LOST:
            if before is None:
                return threshold(modem, sent, frames, snr_db - 2)
            return snr_db - STEP_DB * (LOST - lost) / (before - lost)
        before, snr_db = lost, snr_db + STEP_DB


def row(modem: Liquid | Ours, frames: int, first_db: float) -> str:
    data, seconds = np.random.default_rng(0).bytes(frames * FRAME_BYTES), []
    for _ in range(3):
        start = time.process_time()
        sent = modem.transmit(data)
        middle = time.process_time()
        if modem.receive(sent) != frames:
            sys.exit(f"{modem.name} lost a frame without noise")
        seconds.append((middle - start, time.process_time() - middle))
    sending, receiving = len(sent) / np.min(seconds, axis=0) / 1e6
    bits, needed = (
        8 * len(data) / (len(sent) - frames * GAP),
        threshold(modem, sent, frames, first_db),
    )
    return f"| {modem.name} | {bits:.2f} | {needed:.1f} | {sending:.0f} | {receiving:.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=500, help="at each SNR (default 500)")
    frames, library = parser.parse_args().frames, load_liquid()
    print("| modem | payload bits a sample | SNR, dB | transmit, MS/s | receive, MS/s |")
    print("|---|--:|--:|--:|--:|")
    for modem, first_db in (
        (Ours("QPSK 1/2", order=4, fec="1/2"), 0.5),
        (Liquid(library, "qpsk", "g2412"), 7),
        (Liquid(library, "qpsk", "h84"), 7),
        (Liquid(library, "bpsk", "none"), 8),
        (Ours("shaped 64-QAM 3/4", order=64, fec="3/4", family="shaped"), 12.5),
        (Liquid(library, "qam16", "none"), 18),
        (Liquid(library, "qam32", "secded3932"), 19),
        (Liquid(library, "qam64", "h128"), 20),
    ):
        print(row(modem, frames, first_db), flush=True)


if __name__ == "__main__":
    main()
