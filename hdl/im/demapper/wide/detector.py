# amaranth: UnusedElaboratable=no
"""Finding the k strongest of a block, many subcarriers a clock."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .....model.fixed_receiver import STRENGTH_BITS
from ....lib.bursts import pulse_later
from ....lib.counting import block_total, ones_before, prefix_clocks, total_clocks
from ....lib.pipeline import register
from ....lib.queues import ram_delay

_GROUP_BITS = 2
_GROUP = 1 << _GROUP_BITS  # neighbours that settle a tie among themselves


class WideDetector(wiring.Component):
    """A binary search for the k-th greatest strength, one bit a stage, from the top.

    A subcarrier is `tied` while its bits equal the threshold's so far. It is `ahead` if it has
    already won, or is tied and has the next bit set. If k or more are ahead, the threshold has that
    bit too and the others drop out; if not, all who are ahead win. Those still tied at the end
    take the places that are left, lowest first.

    A block's beats come on consecutive clocks, and `active` follows each by `latency`.
    """

    def __init__(self, k: int, lanes: int, beats: int) -> None:
        self._k, self._lanes, self._beats = k, lanes, beats
        self._counting = total_clocks(lanes, beats)
        self._scanning = prefix_clocks(lanes, beats, _GROUP)
        self.latency = (STRENGTH_BITS + 1) * (self._counting + 1) + self._scanning + 2
        super().__init__(
            {
                "strengths": In(data.ArrayLayout(STRENGTH_BITS, lanes)),
                "first": In(1),
                "active": Out(lanes),
                "active_first": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, lanes, beats, wait = Module(), self._lanes, self._beats, self._counting
        planes = [Cat(each[bit] for each in self.strengths) for bit in range(STRENGTH_BITS)]
        ahead: Value = planes.pop()
        tied: Value = ~Const(0, lanes)
        first: Value = self.first
        for stage in range(STRENGTH_BITS):
            too_few = block_total(m, ahead, first, beats, -self._k)[-1].replicate(lanes)
            ahead = ram_delay(m, ahead, wait, f"ahead_{stage}")
            if stage:
                tied = ram_delay(m, tied, wait, f"tied_{stage}")
            won, tied = ahead & (too_few | ~tied), tied & (ahead ^ too_few)
            if planes:
                due = stage * (wait + 1) + wait
                won |= tied & ram_delay(m, planes.pop(), due, f"bit_{stage}", quick=True)
            ahead, tied = register(m, won, "ahead"), register(m, tied, "tied")
            first = pulse_later(m, first, wait + 1, beats)
        m.d.comb += [
            self.active.eq(self._settle(m, ahead, tied, first)),
            self.active_first.eq(pulse_later(m, first, wait + self._scanning + 3, beats)),
        ]
        return m

    def _settle(self, m: Module, won: Value, tied: Value, first: Value) -> Value:
        """A tied subcarrier is active if the winners and the tied below it number under k."""
        beats, wait = self._beats, self._counting
        surplus = block_total(m, won, first, beats, -self._k)
        tied, first = ram_delay(m, tied, wait, "still_tied"), pulse_later(m, first, wait, beats)
        width = max(len(surplus), _GROUP_BITS + 1)
        surpluses = ones_before(m, tied, first, beats, _GROUP, surplus, width)
        won = ram_delay(m, won, wait + self._scanning + 2, "won")
        tied = ram_delay(m, tied, self._scanning + 1, "tied_late")

        chosen = []
        for low, before in zip(range(0, self._lanes, _GROUP), surpluses, strict=True):
            # Bit n of `places` is before + n < 0, spelled out so that it takes no carry chain.
            plenty = ~before[_GROUP_BITS:].all()
            few = Cat(before[:_GROUP_BITS] < _GROUP - n for n in range(_GROUP))
            places: Value = register(m, Mux(before[-1], Mux(plenty, -1, few), 0)[:_GROUP], "places")
            for wants in tied[low : low + _GROUP]:
                chosen.append(wants & places[0])
                places = Mux(wants, places[1:], places[:-1])
        return register(m, won | register(m, Cat(chosen), "admitted"), "chosen")
