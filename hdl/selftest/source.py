"""The self-test's input: directed symbols, pseudo-random bytes, then short ragged packets."""

from functools import cached_property
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out

from ...errors import InputError
from ..lib.lfsr import Lfsr
from ..lib.rom import Rom
from ..lib.streams import byte_beat

_LFSR = Lfsr(17, 14)  # gives 16 fresh bits a clock with one LUT a bit
_USUAL_BEATS, _USUAL_SAMPLES, _MOST_SAMPLES = 1 << 11, 1 << 19, 1 << 24


class Script:
    """What `Source` sends, worked out in software.

    Every 16 bits of a beat come from an LFSR into which a ROM's words are XORed. The first pass
    through the ROM steers the LFSRs to the directed symbols; later passes only stir them.
    The last quarter of the run ends a packet every 2**packet_bits beats, with every `keep` in turn.
    """

    def __init__(self, beat_bytes: int, symbol_bits: int, n: int, payload: bytes = b"") -> None:
        """A symbol of `n` samples takes `symbol_bits` of the input. `payload` is played first."""
        self.beat_bytes = size = beat_bytes
        self.steps = min(16, 8 * size)
        self.seeds = [(0x1ACE5 + 0x9E37 * lane) % 0x1FFFF + 1 for lane in range(-(-size // 2))]
        self._directed = [
            int.from_bytes(payload[start : start + size], "little")
            for start in range(0, len(payload), size)
        ]
        self.address_bits = max(1, len(self._directed) - 1).bit_length()
        self.packet_bits = max(2, (symbol_bits // (8 * size)).bit_length())
        self.keep_bits = size.bit_length()
        ragged_bits = self.packet_bits + self.keep_bits
        beat_samples = -(-8 * size * n // symbol_bits)
        usual_bits = min(_USUAL_BEATS, _USUAL_SAMPLES // beat_samples).bit_length() - 1
        self.count_bits = max(usual_bits, self.address_bits + 1, ragged_bits + 2)
        if beat_samples << self.count_bits > _MOST_SAMPLES:
            raise InputError(
                f"a self-test of every keep of {size} input bytes would take over "
                f"{_MOST_SAMPLES:,} samples; build with fewer `input_bytes`"
            )

    @cached_property
    def rom(self) -> list[int]:
        words, states = [], self.seeds
        for wanted in self._directed:
            words.append(self._data(self._step(states, 0)) ^ wanted)
            states = self._step(states, words[-1])
        return words + [0] * ((1 << self.address_bits) - len(words))

    @cached_property
    def whole_packets(self) -> list[bytes]:
        """The beats of each packet, with the bytes that its last `keep` leaves out."""
        packets, packet, states = [], bytearray(), self.seeds
        for count in range(1 << self.count_bits):
            states = self._step(states, self.rom[count % len(self.rom)])
            packet += self._data(states).to_bytes(self.beat_bytes, "little")
            if count >> self.count_bits - 2 == 3 and (count + 1) % (1 << self.packet_bits) == 0:
                packets.append(bytes(packet))
                packet.clear()
        return packets

    @cached_property
    def packets(self) -> list[bytes]:
        return [
            packet[: len(packet) - self.beat_bytes + number % (1 << self.keep_bits)]
            for number, packet in enumerate(self.whole_packets)
        ]

    def _step(self, states: list[int], word: int) -> list[int]:
        return [
            _LFSR.next(state, self.steps) ^ word >> 16 * lane & 0xFFFF
            for lane, state in enumerate(states)
        ]

    def _data(self, states: list[int]) -> int:
        joined = sum((state & 0xFFFF) << 16 * lane for lane, state in enumerate(states))
        return joined & (1 << 8 * self.beat_bytes) - 1


class Source(wiring.Component):
    """Plays a `Script` once after reset, a beat a clock. `ragged` is high in its last quarter."""

    def __init__(self, script: Script) -> None:
        self.script = script
        beats = stream.Signature(byte_beat(script.beat_bytes))
        super().__init__({"o": Out(beats), "ragged": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, script = Module(), self.script
        # An ECP5 block RAM takes most of a fast clock to answer, so a short ROM goes into LUTs.
        in_luts = getattr(platform, "family", None) == "ecp5" and script.address_bits <= 8
        # There, synthesis gives a register with no reset one of its own making, a LUT behind
        # `advance`. A wide source has no time for that, so its registers take the real reset.
        wide = in_luts and script.beat_bytes >= 8
        # Nor for a LUT of its own. It fills when `ready` is high, as an empty core's always is.
        advance = self.o.ready if wide else self.o.ready | ~self.o.valid

        # First stage: count the beats, read the ROM and decide the framing. In a narrow source it
        # takes no reset, which on iCE40 would add a LUT to every clock enable.
        started = Signal(init=wide)
        fetched = Signal(reset_less=not wide)
        count = Signal(script.count_bits + 1, reset_less=not wide)
        last = Signal(reset_less=True)
        kept = Signal(script.keep_bits, reset_less=True)
        ragged = count[-3:-1].all()
        over = Signal()  # apart from the count, so that no carry ends in an enable
        m.d.sync += started.eq(1), self.ragged.eq(ragged), over.eq(over | started & count[-1])
        with m.If(advance):
            m.d.sync += [
                count.eq(Mux(started, count + 1, 0)),
                fetched.eq(started & ~count[-1] & ~over),
                last.eq(ragged & count[: script.packet_bits].all()),
                kept.eq(count[script.packet_bits :]),
            ]

        # In LUTs the address is a late copy of the count, or synthesis would build it on the sum.
        m.submodules.rom = word = Rom(
            script.rom[in_luts:] + script.rom[:in_luts],
            shape=8 * script.beat_bytes,
            clocked=not wide,
            style="logic" if in_luts else None,
        )
        late = Signal(script.address_bits, init=wide * (len(script.rom) - 1), reset_less=not wide)
        stirring = Signal.like(word.data) if wide else word.data
        m.d.comb += word.addr.eq(late if in_luts else count), word.en.eq(advance)
        with m.If(advance):
            m.d.sync += late.eq(Mux(started, count, -1))
            if wide:
                m.d.sync += stirring.eq(word.data)

        # Second stage: the beat itself.
        states = [Signal(_LFSR.length, name="lfsr", reset_less=not wide) for _ in script.seeds]
        keep = Signal(script.beat_bytes, reset_less=True)
        end = Signal(reset_less=True)
        with m.If(advance):
            m.d.sync += [
                self.o.valid.eq(started & fetched),
                end.eq(last),
                keep.eq(Cat(~last | (kept > byte) for byte in range(len(keep)))),
            ]
            for lane, (state, seed) in enumerate(zip(states, script.seeds, strict=True)):
                stir = stirring[16 * lane :][:16]
                m.d.sync += state.eq(_LFSR.logic(state, script.steps) ^ stir)
                with m.If(~fetched):
                    m.d.sync += state.eq(seed)
        m.d.comb += [
            self.o.payload.data.eq(Cat(state[:16] for state in states)),
            self.o.payload.keep.eq(keep),
            self.o.payload.last.eq(end),
        ]
        return m
