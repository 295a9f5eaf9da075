"""The transceiver's inside: a packet out through the DAC, and back through the ADC."""

from ...model.ofdm.layout import Layout
from ...sim.waveform.log import Log
from ...sim.waveform.panel import Panel, Scene
from .bursts import show_reception
from .transmitter import name_parts


def view_transceiver(panel: Panel, layout: Layout, clocks_per_sample: int) -> None:
    radio, taps = panel.core / "transceiver", panel.core.part.taps
    part = name_parts(panel.group("Transmitter"), radio / "transmitter", layout, clocks_per_sample)
    group = panel.group("Converters")
    group.copy("tx_enable", taps.tx_enable, "bit")
    for axis in "iq":
        group.copy(f"DAC {axis.upper()}", taps.dac[axis], "analog")
    group.copy("AGC gain", radio.part.gain)
    show_reception(panel, radio / "receiver", layout, clocks_per_sample)

    def round_trip(log: Log) -> Scene:
        """The first packet, from its bytes going in to its bytes coming out."""
        sent = log.first(part)
        end = log.first(panel.output["last"], bool, sent) + 1
        return Scene(log.first(panel.input["valid"], bool), sent, end)

    panel.scene = round_trip
