# amaranth: UnusedElaboratable=no
"""The transmitter: packets of bytes, or subcarrier values, to bursts of time samples."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ..hdl import Transmitter
from ..model.burst.payload import transfer_id
from ..model.burst.scheme_field import name_scheme
from ..model.fec.scheme import AnyScheme, CodedScheme
from ..model.mcs import MAX_SCHEMES
from ..model.ofdm.fixed_fft import Integers
from ..model.ofdm.fixed_tx import SERVES, Packet, frame
from ..model.ofdm.layout import DEFAULT_N
from ..model.ofdm.modulator import burst_length
from ..model.ofdm.transmission import check_burst_count
from ..sim.beats import decode, encode
from ..sim.harness import Bench, Mismatch, Outcome, Trace
from ..sim.stimulus import Stalls, Words
from ..sim.waveform.panel import Panel
from .burst_flags import BURST_BYTES, CLOCKS_PER_SAMPLE, CP, FFT, RAW
from .core import Core
from .flags import ENGINE, WIDTH, Flag
from .payloads import directed_payload, mapped, noise
from .transmitter_files import MAX_SIMULATED_VALUES, burst_output, read_values
from .trial import Report, Trial
from .views.transmitter import view_transmitter

MAX_SIMULATED_BYTES = 1 << 24
_DIRECTED_BYTES = 240  # with the short packets, a self-test's ROM of 256 words
_BURST_SYMBOLS = Flag(
    "--burst-symbols",
    type=int,
    metavar="COUNT",
    help="with --raw, the symbols held before a burst starts (default: 512 values' worth)",
)


class TransmitterCore(Core):
    name = "transmitter"
    flags = (WIDTH, ENGINE, FFT, CP, BURST_BYTES, RAW, _BURST_SYMBOLS, CLOCKS_PER_SAMPLE)
    scheme_defaults = {"n": DEFAULT_N}  # noqa: RUF012
    published = ({"order": 4}, {"order": 64, "fec": "3/4", "family": "shaped"})
    multiplies = takes_list = True
    serves, coded = SERVES, "optional"
    meanings = {  # noqa: RUF012
        "i.data": "a payload byte",
        "i.keep": "read only with `tlast`, where 0 means that the beat holds no byte",
        "i.last": "a packet's last beat",
        "i.transfer_end": "with `tlast`: the packet ends a transfer",
        "i.transfer": "added to the count of transfers, to make the header's identifier",
        "i.numbered": "on the first beat: the host numbers this packet, and gives its identifier",
        "i.number": "on the first beat of such a packet: its first burst's number",
        "i.transfer_crc": "where such a packet ends a transfer: the whole transfer's CRC-32",
        "i.samples": "a subcarrier's value: I, then Q",
        "i.symbol_end": "ignored",
        "i.packet_end": "a burst's last value",
        "o.samples": "a time sample: I, then Q",
        "o.symbol_end": "the last sample of a symbol or of a training",
        "o.packet_end": "a burst's last sample",
    }

    def __init__(self, scheme: AnyScheme | Sequence[CodedScheme], **hardware: Any) -> None:
        raw = hardware.get("raw", False)
        if not isinstance(raw, bool):
            raise InputError("the transmitter's --raw takes no count; it sends all of --input")
        if raw and "burst_bytes" in hardware:
            raise InputError("--raw sends no bytes; use --burst-symbols in place of --burst-bytes")
        if not raw and "burst_symbols" in hardware:
            raise InputError("--burst-symbols is for --raw; use --burst-bytes, or add --raw")
        self.given_flags, self._given = hardware, scheme
        made = self.specimen
        self.scheme, self.mcs = made.scheme, made.schemes if made.listed else ()
        self.model, self.raw, self.is_coded = made.model, raw, made.scheme.coded
        self.width, self.fft, self.cp = made.model.width, made.layout.fft, made.layout.cp
        self.clocks_per_sample = made.clocks_per_sample
        self._indexer = made.mapper if raw or self.is_coded else made.mapper.design
        self.engine = None if raw else self._indexer.engine
        self.burst_bytes = None if raw else made.burst_bytes
        self.burst_symbols = made.burst_symbols if raw else None

    def __str__(self) -> str:
        carried = f"N={self.scheme.n} raw values" if self.raw else self.carried
        pace = f"{self.clocks_per_sample} clocks a sample, " * (self.clocks_per_sample > 1)
        return f"{carried}, FFT {self.fft}, prefix {self.cp}, {pace}{self.name}"

    def create(self) -> Transmitter:
        return Transmitter(self._given, **self.given_flags)

    def compute(self, beats: Words) -> Iterator[Words]:
        if self.raw:
            bursts: Iterable[Integers] = map(self.model.raw_burst, self._raw_packets(beats))
        else:
            named = {name_scheme(each): each for each in self.schemes}
            framed = frame(self.schemes, self._packets(beats), self.specimen.burst_bytes)
            bursts = (self.model.burst(named[head.scheme], head, data) for head, data in framed)
        layout = self.model.layout
        for samples in bursts:
            count = np.arange(1, len(samples) + 1)
            body = count - layout.preamble_length
            ends = (count == layout.short_length) | (body >= 0) & (body % layout.symbol_length == 0)
            yield encode(
                self.gives, samples=samples, symbol_end=ends, packet_end=count == count[-1]
            )

    def check(self, bench: Bench, beats: Words, stalls: Stalls, **options: Any) -> Outcome:
        """A gap inside a burst is a mismatch too, wherever the core promises none.

        The sink is ready at most once in `clocks_per_sample`.
        """
        due = np.arange(self.clocks_per_sample) == 0
        stalls = stalls._replace(accept=np.outer(stalls.accept, due).ravel())
        gaps: list[int] = []
        now, inside = 0, False

        def watch(actual: Trace, expected: Trace) -> None:
            nonlocal now, inside
            more = actual.valid & (decode(self.gives, actual.payload, "packet_end") == 0)
            missing = np.r_[inside, more[:-1]] & ~actual.valid
            gaps.extend(now + np.flatnonzero(missing))
            if "watch" in options:
                options["watch"](actual, expected._replace(valid=expected.valid | missing))
            now, inside = now + len(more), more[-1]

        if self.raw and not stalls.offer.all():
            held = self.specimen.burst_symbols * self.scheme.n
            if any(len(values) > held for values in self._raw_packets(beats)):
                return super().check(bench, beats, stalls, **options)
        outcome = super().check(bench, beats, stalls, **options | {"watch": watch})
        outcome.mismatches += len(gaps)
        if gaps and outcome.first_mismatch is None:
            outcome.first_mismatch = Mismatch(int(gaps[0]), "o.valid", 0, 1)
        return outcome

    def directed(self) -> Words:
        """The mapper's corners, an empty packet and a new transfer; or values that clip.

        A list also has a packet for each scheme, one beyond them, and one that its host numbers.
        """
        if not self.raw:
            corners = noise(_DIRECTED_BYTES) if self.is_coded else directed_payload(self.scheme)
            packets = [
                Packet(corners[:_DIRECTED_BYTES]),
                Packet(b"", True),
                Packet(noise(7), True, 0xBEEF),
            ]
            if count := len(self.mcs):
                packets += (Packet(noise(1), mcs=mcs) for mcs in range(min(count + 1, MAX_SCHEMES)))
                packets.append(Packet(noise(2), True, 7, number=0x15A5A5, transfer_crc=0xC0DEF00D))
            return self.packet_beats(packets)
        n, limit = self.scheme.n, 1 << self.width - 1
        values = np.frombuffer(noise(8 * (2 * n + 1)), "<i4").reshape(-1, 2) >> 32 - self.width
        return self.value_beats([values, np.full((n, 2), [limit - 1, -limit])])

    def stimulus(self, payload: bytes, seed: int = 0) -> Words:
        """One transfer. A list takes turns in a random order, in bursts short enough for all."""
        if self.raw:
            return self.value_beats([mapped(self.scheme, payload, self.width)])
        size, count = self.specimen.burst_bytes, len(self.schemes)
        size = min(size, max(1, len(payload) // count)) if count > 1 else size
        check_burst_count(bursts := -(-len(payload) // size))
        transfer = transfer_id(size, [payload])
        if count == 1 or not payload:
            return self.packet_beats([Packet(payload, True, transfer)])
        rounds = np.tile(np.arange(count), (-(-bursts // count), 1))
        order = np.random.default_rng(seed).permuted(rounds, axis=1).ravel()[:bursts]
        return self.packet_beats(
            Packet(payload[at * size : (at + 1) * size], at == bursts - 1, transfer, mcs=mcs)
            for at, mcs in enumerate(order.tolist())
        )

    def packet_beats(self, packets: Iterable[Packet]) -> Words:
        parts = []
        for packet in packets:
            keep = bool(packet.data) and not packet.empty_end
            octets = np.frombuffer(packet.data if keep else packet.data + b"\xff", np.uint8)
            last = np.arange(len(octets)) == len(octets) - 1
            fields = {"transfer_end": packet.transfer_end, "transfer": packet.transfer}
            if self.mcs:
                fields |= {"mcs": packet.mcs, "transfer_crc": packet.transfer_crc}
                fields |= {"numbered": packet.number is not None, "number": packet.number or 0}
            parts.append(encode(self.takes, data=octets, last=last, keep=keep | ~last, **fields))
        return np.concatenate(parts)

    def value_beats(self, packets: Iterable[Any]) -> Words:
        return np.concatenate(
            [
                encode(self.takes, samples=pairs, packet_end=np.arange(len(pairs))[::-1] == 0)
                for pairs in packets
            ]
        )

    @property
    def clocks_per_symbol(self) -> float:
        return (self.fft + self.cp) * self.clocks_per_sample

    @property
    def table_bits(self) -> int:
        return 0 if self.engine in (None, "lut") else self._indexer.table_bits

    def ways_to_shrink(self, *, out_of_ram: bool) -> list[str]:
        ways = ["a smaller --fft"] * (self.fft > 64)
        ways += [f"fewer --burst-{'symbols' if self.raw else 'bytes'}"] * out_of_ram
        ways += ["--clocks-per-sample 4"] * (self.clocks_per_sample < 4)
        return ways if self.raw else ways + super().ways_to_shrink(out_of_ram=out_of_ram)

    def view(self, panel: Panel) -> None:
        view_transmitter(panel, self.specimen.layout, self.clocks_per_sample)

    def simulate(self, trial: Trial, **flags: Any) -> Report:
        layout = self.model.layout
        if self.raw and trial.input is not None:
            beats = self.value_beats([read_values(trial.input, self.model)])
        else:
            bits = max(1, int(self.bits_per_symbol))
            most = MAX_SIMULATED_VALUES // layout.n * bits // 8 if self.raw else MAX_SIMULATED_BYTES
            beats = self.stimulus(trial.payload(bits, most)[0], trial.seed)
        if self.raw:
            lengths = [layout.preamble_length + len(beats) // layout.n * layout.symbol_length]
        else:
            lengths = self.burst_lengths(beats)
        with burst_output(trial, self.model, None if self.raw else self.scheme) as emitted:
            pace = self.clocks_per_sample
            outcome = trial.run(self, beats, emitted, clocks=sum(lengths) * pace, effort=10)
        facts = {"bursts": len(lengths), "clocks_per_sample": pace}
        return Report(str(self), outcome.beats, outcome, facts, unit="samples")

    def burst_lengths(self, beats: Words) -> list[int]:
        """The most samples that each burst of these packets has."""
        size, layout = self.specimen.burst_bytes, self.model.layout
        return [
            burst_length(self.schemes[packet.mcs], layout, min(size, len(packet.data) - start))
            for packet in self._packets(beats)
            for start in range(0, max(1, len(packet.data)), size)
            if packet.mcs < len(self.schemes)
        ]

    def _packets(self, beats: Words) -> Iterator[Packet]:
        ends = np.flatnonzero(decode(self.takes, beats, "last")) + 1
        for part in np.split(beats, ends)[:-1]:
            first, last = (
                {name: int(decode(self.takes, beat, name)[0]) for name, _ in self.takes}
                for beat in (part[:1], part[-1:])
            )
            data = decode(self.takes, part, "data").astype(np.uint8).tobytes()
            yield Packet(
                data if last["keep"] else data[:-1],
                bool(last["transfer_end"]),
                last["transfer"],
                empty_end=not last["keep"],
                mcs=first.get("mcs", 0),
                number=first["number"] if first.get("numbered") else None,
                transfer_crc=last.get("transfer_crc", 0),
            )

    def _raw_packets(self, beats: Words) -> list[Any]:
        ends = np.flatnonzero(decode(self.takes, beats, "packet_end")) + 1
        return np.split(decode(self.takes, beats, "samples"), ends)[:-1]
