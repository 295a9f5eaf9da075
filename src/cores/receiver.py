# amaranth: UnusedElaboratable=no
"""The receiver: time samples to checked packets, or to equalised symbols."""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..hdl.modem.ends import both_ends
from ..hdl.modem.receiver import Receiver
from ..hdl.modem.rx.report import PROBLEMS
from ..hdl.modem.transmitter import Transmitter
from ..hdl.selftest.converter import Converter
from ..model.arrays import Complexes
from ..model.burst.payload import transfer_id
from ..model.burst.report import Burst
from ..model.mcs import is_list
from ..model.ofdm.fixed_rx import demodulate_fixed, receive_fixed, to_adc
from ..model.ofdm.fixed_rx.arithmetic import ANGLE_WIDTH
from ..model.ofdm.fixed_rx.bursts import SERVES
from ..model.ofdm.layout import DEFAULT_N
from ..model.ofdm.modulator import burst, raw_burst
from ..model.ofdm.transmission import DEFAULT_BURST_BYTES
from ..sim.beats import decode, encode
from ..sim.harness import Bench, Outcome, Trace
from ..sim.stimulus import Stalls, Words, to_int, window
from ..sim.waveform.panel import Panel
from .burst_flags import BURST_BYTES, CLOCKS_PER_SAMPLE, CP, FFT, MULTIPLIERS, RAW
from .core import Core
from .decoder import PACE
from .flags import WIDTH
from .payloads import noise
from .reception import PARTIAL, simulate_reception
from .trial import Report, Trial
from .views.bursts import view_receiver


class ReceiverCore(Core):
    name = "receiver"
    flags = (WIDTH, FFT, CP, BURST_BYTES, RAW, MULTIPLIERS, PACE, CLOCKS_PER_SAMPLE)
    sim_flags = (PARTIAL,)
    scheme_defaults = {"n": DEFAULT_N}  # noqa: RUF012
    published = ({"order": 4}, {"fec": "3/4", "order": 64, "family": "shaped"})
    serves = SERVES
    coded = "optional"
    multiplies = takes_list = True
    meanings = {  # noqa: RUF012
        "i.samples": "a time sample: I, then Q",
        "i.symbol_end": "ignored",
        "i.packet_end": "ignored",
        "o.data": "a payload byte",
        "o.keep": "0 on the one beat of a bad or empty packet",
        "o.samples": "a subcarrier's equalised value: I, then Q",
        "o.last": "a packet's last beat",
        "o.ok": "the header's check and the CRC-32 both hold",
        "o.problem": "0 none, 1 the header's check, 2 another scheme or too long, 3 the CRC, and "
        "under a code 4 a word that failed, 5 samples that came too fast",
        "o.final": "the burst ends its transfer",
        "o.number": "the burst's number in its transfer",
        "o.transfer": "the transfer's identifier",
        "o.length": "the payload's bytes",
        "o.version": "of the burst format",
        "o.transfer_crc": "with `final` and version 2, the CRC-32 of the whole transfer's bytes",
        "o.symbol": "the symbol's number in its burst",
        "o.start": "the burst's first sample, counted from reset",
        "o.frequency": "the burst's offset, signed, in 1/4096 of a subcarrier spacing",
        "o.level": "the mean of abs(I) + abs(Q) in the burst's preamble, on a scale of 16 bits",
        "o.snr": "the burst's SNR on a subcarrier, signed, in quarters of a dB",
        "o.mcs": "the burst's scheme, as a place in the list",
        "carrier": "carrier sense: high from a short training to its burst's end, and in a tone",
        "agc_hold": "the same without tones: the radio's gain must not change while it is high",
        "level": "the mean of abs(I) + abs(Q) over the last `--fft` samples, on a scale of 16 bits",
        "overload": "one of those samples reached 15/16 of full scale",
        "dropped": "counts the bursts that found no room, and so gave no packet",
    }

    def __init__(self, scheme: Any, **hardware: Any) -> None:
        if hardware.get("raw") is True:
            raise InputError(
                "the receiver's --raw needs the symbols to give a burst, as in --raw 10"
            )
        if hardware.get("raw") is not None and "burst_bytes" in hardware:
            raise InputError("--raw receives no bytes; leave --burst-bytes out")
        self._hardware, self._given = hardware, scheme
        made = self.specimen
        self.mcs = made.schemes if is_list(scheme) else ()
        self.scheme, self.layout, self.raw = made.scheme, made.layout, made.raw
        self.width, self.fft, self.cp = made.width, made.layout.fft, made.layout.cp
        self.burst_bytes = None if made.raw else made.burst_bytes
        self.multipliers, self.pace = hardware.get("multipliers"), hardware.get("pace")
        self.is_coded = self.scheme.coded
        self.clocks_per_sample = self.input_pace = made.clocks_per_sample

    def __str__(self) -> str:
        carried = f"{self.raw} raw symbols of N={self.scheme.n}" if self.raw else self.carried
        pace = f"{self.clocks_per_sample} clocks a sample, " * (self.clocks_per_sample > 1)
        return f"{carried}, FFT {self.fft}, prefix {self.cp}, {pace}{self.name}"

    def create(self) -> Receiver:
        return Receiver(self._given, **self._hardware)

    def with_transmitter(self) -> tuple[Transmitter, Receiver]:
        """Two ends that suit each other, and share an ECP5-25F's multipliers if they can."""
        return both_ends(self._given, **self._hardware)

    def model(self, samples: NDArray[Any]) -> list[Burst]:
        if self.raw:
            return demodulate_fixed(self.layout, samples, self.raw, width=self.width)
        limits = {"width": self.width, "max_bytes": self.specimen.burst_bytes, "pace": self.pace}
        return receive_fixed(self.mcs or self.scheme, self.layout, samples, **limits)

    def compute(self, beats: Words) -> Iterator[Words]:
        """The hardware moves only with its input, so `beats` must end as `flushed` ends them."""
        return map(self.beats_of, self.model(decode(self.takes, beats, "samples")))

    def check(self, bench: Bench, beats: Words, stalls: Stalls, **options: Any) -> Outcome:
        """The source offers a sample at most once in `clocks_per_sample`.

        The outcome has `delivered`: the samples that had entered when each packet's last beat left.
        """
        due = np.arange(self.clocks_per_sample) == 0
        paced = stalls._replace(offer=np.outer(stalls.offer, due).ravel())
        ends, now, watching = [], 0, options.pop("watch", None)

        def watch(actual: Trace, expected: Trace) -> None:
            nonlocal now
            leaving = np.flatnonzero(actual.valid & window(paced.accept, now, len(actual.valid)))
            ends.extend(now + leaving[decode(self.gives, actual.payload[leaving], "last") == 1])
            now += len(actual.valid)
            if watching is not None:
                watching(actual, expected)

        outcome = super().check(bench, beats, paced, watch=watch, **options)
        rounds, rest = np.divmod(np.array(ends, np.int64), len(paced.offer))
        offered = rounds * paced.offer.sum() + paced.offer.cumsum()[rest]
        outcome.seen["delivered"] = offered.tolist()
        return outcome

    def flushed(self, samples: NDArray[Any]) -> Words:
        """(count, 2) integers, and enough silence to bring out every burst among them."""
        end = max([len(samples), *(found.end or 0 for found in self.model(samples))])
        padded = np.pad(samples, ((0, end + self.specimen.flush - len(samples)), (0, 0)))
        return encode(self.takes, samples=padded)

    def directed(self) -> Words:
        """A burst that is cut short and a weak whole one, with an echo, DC and both offsets."""
        cut, whole = self._burst(noise(40), last=False), self._burst(noise(23), number=1)
        if not self.raw:
            cut = cut[: -self.layout.symbol_length]
        signal = np.concatenate((np.zeros(5), cut, whole / 4))
        signal[2:] += 0.2j * signal[:-2]
        turns = 0.6 / self.fft * np.arange(len(signal))
        return self.flushed(to_adc(signal * np.exp(2j * np.pi * turns) + 0.02, self.width))

    def self_test_source(self) -> tuple[Any, Words]:
        if self.clocks_per_sample == 1:
            return super().self_test_source()
        beats = self.directed()
        played = [to_int(beat) for beat in beats[: np.flatnonzero(beats.any(axis=1))[-1] + 1]]
        return Converter(self.takes, played, self.clocks_per_sample), beats

    def stimulus(self, payload: bytes) -> Words:
        return self.flushed(to_adc(self.transmitted(payload), self.width))

    def transmitted(self, payload: bytes) -> Complexes:
        """The bursts that carry a payload, as `transmit` sends them."""
        if self.raw:
            size = max(1, int(self.raw * self.bits_per_symbol) // 8)
        else:
            size = min(DEFAULT_BURST_BYTES, self.specimen.burst_bytes)
        pieces = [payload[at : at + size] for at in range(0, len(payload) or 1, size)]
        transfer = transfer_id(size, [payload])
        shared = {"transfer": transfer, "transfer_crc": zlib.crc32(payload)}
        return np.concatenate(
            [
                self._burst(piece, number=n, last=n + 1 == len(pieces), **shared)
                for n, piece in enumerate(pieces)
            ]
        )

    @property
    def clocks_per_symbol(self) -> float:
        return (self.fft + self.cp) * self.clocks_per_sample

    def ways_to_shrink(self, *, out_of_ram: bool) -> list[str]:
        ways = ["an ECP5 of 25F or more", *["a smaller --fft"] * (self.fft > 64)]
        if self.raw:
            return ways
        ways += ["fewer --burst-bytes"] * out_of_ram
        return ways + super().ways_to_shrink(out_of_ram=out_of_ram)

    def view(self, panel: Panel) -> None:
        view_receiver(panel, self.layout, self.clocks_per_sample)

    def simulate(self, trial: Trial, **flags: Any) -> Report:
        return simulate_reception(self, trial, **flags)

    def _burst(self, payload: bytes, **fields: Any) -> Complexes:
        if not self.raw:
            scheme = self.schemes[-fields.get("number", 0) % len(self.schemes)]
            return burst(scheme, self.layout, payload[: self.specimen.burst_bytes], **fields)
        bits = np.unpackbits(np.frombuffer(payload, np.uint8))
        return raw_burst(self.layout, self.scheme.map(bits))

    def beats_of(self, found: Burst) -> Words:
        frequency = round((found.cfo or 0) * 2**ANGLE_WIDTH)
        report: dict[str, Any] = {"start": found.start % 2**32, "frequency": frequency}
        report["level"] = found.level
        if found.values is not None:
            symbol, place = np.divmod(np.arange(found.values.size // 2), self.scheme.n)
            values, last = found.values.reshape(-1, 2), place == self.scheme.n - 1
            return encode(self.gives, samples=values, last=last, symbol=symbol, **report)
        if (header := found.header) is not None:
            report |= {name: getattr(header, name) for name in ("number", "transfer", "length")}
            report |= {"final": header.last, "version": header.version}
            report["transfer_crc"] = found.transfer_crc or 0
        if self.mcs:
            report["mcs"] = found.mcs or 0
        report["snr"] = round(4 * (found.snr_db or 0))
        report |= {"ok": found.ok, "problem": PROBLEMS.index(found.problem)}
        octets = np.frombuffer(found.data or b"\0", np.uint8)
        last = np.arange(len(octets))[::-1] == 0
        return encode(self.gives, data=octets, keep=bool(found.data), last=last, **report)
