# amaranth: UnusedElaboratable=no
"""The demapper: its stages, and the stall that they share."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from amaranth.hdl import EnableInserter, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ....errors import InputError, truth
from ....model.fixed_gains import (
    check_gains_width,
    check_matched_width,
    legal_search,
    matched_width,
)
from ....model.fixed_receiver import SERVES, check_sample_width
from ....model.mcs import is_list
from ....model.scheme import Scheme, check_scheme
from ...lib.streams import sample_beat
from ..scheme_list import SchemeList, Served, schemes_of
from .beats import gains_beat, matched_beat
from .buffers import Deinterleaver
from .detector import Detector
from .framer import Framer
from .list_sequencer import ListSequencer
from .listed_search import ListedSearch
from .matcher import Matcher
from .mode_slicer import ModeSlicer
from .ordered_search import OrderedSearch
from .packer import Packer
from .scorer import Scorer
from .sequencer import AllActive, Sequencer
from .slicer import Slicer
from .strips import Strips
from .wide.pipeline import WidePipeline
from .wide.plan import check_lanes

_SEARCHES = {"ordered": OrderedSearch, "listed": ListedSearch, None: Detector}


def _scorer(scheme: Scheme, width: int) -> Scorer | ModeSlicer:
    if scheme.is_qam_or_silence:
        return Scorer(scheme, width)
    return ModeSlicer(scheme, width, matched=True)


def _middle(scheme: Scheme, detector: Any) -> dict[str, Any]:
    """The stages from one scheme's readings to its chunks."""
    stages: dict[str, Any] = {"deinterleaver": Deinterleaver(scheme)} if scheme.interleaved else {}
    if scheme.k == scheme.positions:
        return stages | {"sequencer": AllActive(scheme)}
    if scheme.is_qam_or_silence:
        return stages | {"detector": detector(scheme), "sequencer": Sequencer(scheme)}
    return stages | {"sequencer": Strips(scheme, detector)}


class _Stages(wiring.Component):
    """A framer for `beat`, the stages in `front` that make readings, and the rest of a demapper."""

    def __init__(
        self, scheme: Served, beat: data.StructLayout, front: dict[str, Any], detector: Any
    ) -> None:
        self.listed = listed = scheme if isinstance(scheme, SchemeList) else None
        self.schemes = schemes_of(scheme)
        self.scheme = self.schemes[0]
        stages: dict[str, Any] = {"framer": Framer(scheme, beat), **front}
        if isinstance(scheme, SchemeList):
            stages.update(detector=detector(scheme), sequencer=ListSequencer(scheme))
        else:
            stages |= _middle(scheme, detector)
        chunk_bits = len(stages["sequencer"].o.p.bits)
        self.output_bytes = size = 1 if chunk_bits <= 8 else 2
        stages["packer"] = Packer(chunk_bits, size, scramble=scheme.scramble, listed=listed)
        self._stages = stages
        self.latency = sum(stage.latency for stage in stages.values()) + 1
        super().__init__(
            {
                "i": In(stream.Signature(stages["framer"].i.p.shape())),
                "o": Out(stream.Signature(stages["packer"].o.p.shape())),
                **({"dropped": Out(1)} if listed else {}),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        stages, i, o = self._stages, self.i, self.o

        running = Signal(init=1)
        for name, stage in stages.items():
            m.submodules[name] = EnableInserter(running)(stage)
        for source, sink in pairwise(stages.values()):
            wiring.connect(m, source.o, sink.i)
        entry, beat = stages["framer"].i, stages["packer"].o
        m.d.comb += [entry.valid.eq(i.valid), entry.p.eq(i.p), i.ready.eq(entry.ready & running)]
        if self.listed:
            m.d.comb += self.dropped.eq(stages["framer"].dropped & running)

        # A beat that finds the output taken waits in `spare`, and everything stops until it leaves.
        spare = Signal.like(o.p, reset_less=True)
        with m.If(running):
            m.d.sync += spare.eq(beat.p)
        with m.If(~o.valid | o.ready):
            m.d.sync += [o.valid.eq(beat.valid | ~running), running.eq(1)]
            with m.If(~running):
                m.d.sync += o.p.eq(spare)
            with m.Elif(beat.valid):
                m.d.sync += o.p.eq(beat.p)
        with m.Elif(beat.valid):
            m.d.sync += running.eq(0)
        return m


class Demapper(_Stages):
    """Equalised samples in, `lanes` a clock; payload bytes out. No path crosses it within a clock.

    `i` takes what a `Mapper` of as many lanes gives. A symbol ends after n samples; if `symbol_end`
    or `packet_end` comes sooner, zeros make up the rest. `o` gives all of a packet's bits,
    `output_bytes` a beat and zero-filled to a byte, with `illegal` on each beat that holds a bit of
    a block with an illegal pattern. `ofdm_im.model.fixed_receiver` says what is decided.
    It serves the onoff, dual, iq and shaped families.

    With `gains`, the samples are not equalised: each comes with its subcarrier's gain in
    `i.p.gains[0]`, at the same scale. `ofdm_im.model.fixed_gains` says what is decided then.

    It takes a list of schemes as `Mapper` does, with `mcs` on both streams, and `dropped`.

    `latency` is the clocks from a packet's last sample to its last beat, if the output keeps up.
    A reset of one clock, at any time, discards everything inside.
    """

    def __init__(
        self,
        scheme: Scheme | Sequence[Scheme],
        *,
        width: int = 16,
        gains: bool = False,
        lanes: int = 1,
    ) -> None:
        self.gains = truth("gains", gains)
        if is_list(scheme):
            self._take_list(SchemeList(scheme), width, lanes)
            return
        scheme = check_scheme(scheme, SERVES)
        self.width = width = check_sample_width(scheme, width)
        if self.gains:
            check_gains_width(scheme.order, width)
        self.lanes = lanes = check_lanes(scheme, lanes)
        if lanes > 1:
            if self.gains:
                raise InputError("the demapper with gains has one lane; leave `lanes` out")
            self.wide = wide = WidePipeline(scheme, lanes, width)
            self.scheme, self.schemes, self.listed, self.latency = (
                scheme,
                (scheme,),
                None,
                wide.latency,
            )
            self.output_bytes = wide.plan.output_bytes
            wiring.Component.__init__(self, wiring.Signature(wide.signature.members))
        elif self.gains:
            front = {"matcher": Matcher(width), "scorer": _scorer(scheme, matched_width(width))}
            super().__init__(scheme, gains_beat(width), front, _SEARCHES[legal_search(scheme)])
        else:
            front = {"slicer": (Slicer if scheme.is_qam_or_silence else ModeSlicer)(scheme, width)}
            super().__init__(scheme, sample_beat(1, width), front, Detector)

    def _take_list(self, listed: SchemeList, width: int, lanes: int) -> None:
        if self.gains or lanes != 1:
            raise InputError(
                "a demapper for a list of schemes takes one equalised sample a beat; "
                "leave out `gains` and `lanes`"
            )
        self.width, self.lanes = min(check_sample_width(each, width) for each in listed.schemes), 1
        front = {"slicer": Slicer(listed, self.width)}
        super().__init__(listed, sample_beat(1, self.width), front, Detector)

    def elaborate(self, platform: Any) -> Module:
        if self.lanes == 1:
            return super().elaborate(platform)
        m = Module()
        m.submodules.wide = self.wide
        wiring.connect(m, wiring.flipped(self), self.wide)
        return m


class MatchedDemapper(_Stages):
    """A `Demapper` with gains, less its multipliers, for a receiver that has its own.

    `i` takes conj(h)·y as `matched` and |h|² as `power`, of `width` bits, at any one scale that
    holds over a block. The model is `ofdm_im.model.fixed_gains.demap_matched`.
    """

    def __init__(self, scheme: Scheme, *, width: int = 16) -> None:
        self.width = width = check_matched_width(width)
        front = {"scorer": _scorer(check_scheme(scheme, SERVES), width)}
        super().__init__(scheme, matched_beat(width), front, _SEARCHES[legal_search(scheme)])
