"""Timing a transmitter, and trying to make it leave a gap."""

import numpy as np
from amaranth.hdl import Elaboratable, Signal

from ofdm_im.model.ofdm.fixed_tx import Packet
from ofdm_im.sim.stimulus import Stalls

ALWAYS = np.ones(1, bool)


def noise(size):
    return np.random.default_rng(size).bytes(size)


def start_of(core, bench, packet, delay=0):
    """Offer one packet `delay` clocks after a reset, and check its burst.

    Gives the clocks from its last beat to the first sample, and the first mismatch or gap.
    """
    beats, traces = core.packet_beats([packet]), []
    offer = np.arange(delay + len(beats) + 20) >= delay
    watch = {"watch": lambda actual, _: traces.append(actual.valid.copy())}
    outcome = core.check(bench, beats, Stalls(offer, ALWAYS), **watch)
    return int(np.concatenate(traces).argmax()) - (delay + len(beats) - 1), outcome.first_mismatch


def starts_of(core, bench, packet):
    """`start_of` at every phase of the sink and of the compact selector's ring."""
    runs = [start_of(core, bench, packet, delay) for delay in range(5 * core.clocks_per_sample)]
    return max(clocks for clocks, _ in runs), next((fault for _, fault in runs if fault), None)


def faults(core, bench, long, short):
    """At full speed, with a slow source, after a reset in mid-burst, and with every queue full."""
    paused = np.arange(5 * core.latency) >= 2 * core.latency
    runs = {
        "full speed": core.check(bench, long, Stalls.random()),
        "slow source": core.check(bench, short, Stalls.random(source=0.9)),
        "cut short": core.check(bench, long, Stalls.random(), limit=core.latency + 3 * core.fft),
        "stalls": core.check(bench, long, Stalls.random(0.3, 0.3)),
        "pauses": core.check(bench, long, Stalls(ALWAYS, paused)),
    }
    return {name: run.first_mismatch for name, run in runs.items() if run.mismatches}


def packet_of(scheme, words, mcs=0):
    """It fills that many words, with both CRCs."""
    return Packet(noise(max(0, words * scheme.bits_per_word // 8 - 8)), True, mcs=mcs)


class Verdict(Elaboratable):
    """A self-test behind the pins of a UART, with its verdict on `tx`."""

    def __init__(self, test):
        self._test, self.rx, self.tx = test, Signal(), test.passed

    def elaborate(self, platform):
        return self._test
