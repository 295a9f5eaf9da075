"""The coded receiver, with short words. scripts/measure_coded_receiver.py has the long runs."""

from dataclasses import replace

import numpy as np
import pytest

from ofdm_im import CodedScheme, Scheme
from ofdm_im.cores.receiver import ReceiverCore
from ofdm_im.cores.transmitter import TransmitterCore
from ofdm_im.hdl import Receiver
from ofdm_im.hdl.modem.rx.coded_packets import CodedPackets
from ofdm_im.hdl.modem.rx.report import PROBLEMS
from ofdm_im.model.burst import header
from ofdm_im.model.burst.scheme_field import name_scheme
from ofdm_im.model.channel import DelayProfile, Impairments
from ofdm_im.model.ofdm import header_code
from ofdm_im.model.ofdm.fixed_rx import receive_fixed, to_adc, words
from ofdm_im.model.ofdm.layout import Layout
from ofdm_im.model.ofdm.modulator import burst
from ofdm_im.sim.beats import decode
from ofdm_im.sim.python_bench import PythonBench
from ofdm_im.sim.stage import Stage
from ofdm_im.sim.stimulus import Stalls
from ofdm_im.testing import simulate
from support import refused

SHORT = CodedScheme(n=48, order=64, fec="5/6", fec_length=648, family="shaped")
PREAMBLE = [{}, {}, {}, {}, {"begin": 1}, {}, {}, {}]


@pytest.mark.slow
def test_a_file_crosses_from_the_transmitter_through_a_channel():
    """Both bursts fit the buffers, so the samples need not wait."""
    data, parts = bytes(range(70)), []
    sender = TransmitterCore(SHORT, burst_bytes=60)
    bench = PythonBench(sender.create())
    Stage.check(sender, bench, sender.stimulus(data), Stalls.random(), emitted=parts.append)
    signal = decode(sender.gives, np.concatenate(parts), "samples") @ [1, 1j] / 2**15
    echo = DelayProfile([0, 3], [0, -10], fading=False)
    channel = Impairments(profile=echo, cfo=-0.6, clock_ppm=40, delay=9.3, noise=8e-4)

    core, parts = ReceiverCore(SHORT, burst_bytes=60), []
    core.specimen.latency = 800  # how long the check waits, which is ample for these words
    beats, bench = core.flushed(to_adc(channel.apply(signal))), PythonBench(core.create())
    outcome = Stage.check(core, bench, beats, Stalls.random(), emitted=parts.append)
    assert outcome.first_mismatch is None
    assert bytes(decode(core.gives, np.concatenate(parts), "data").tolist()) == data


@pytest.mark.slow
def test_every_likelihood_is_the_models(monkeypatch):
    """The decoder would hide a few wrong ones from a check of the bytes."""
    receiver, wanted, given = Receiver(SHORT, burst_bytes=60), [], []
    signal = burst(receiver.scheme, receiver.layout, bytes(range(40)))
    channel = Impairments(noise=5e-3, cfo=-0.6, delay=9.3)
    samples = np.pad(to_adc(channel.apply(signal, 1) / 2), ((0, receiver.flush + 700), (0, 0)))
    true = words.in_word_order
    monkeypatch.setattr(words, "in_word_order", lambda s, r: wanted.extend(r.flat) or true(s, r))
    receive_fixed(SHORT, receiver.layout, samples)

    async def run(ctx):
        port = receiver._back._likelihoods.o
        ctx.set(receiver.i.valid, 1)
        for i, q in samples.tolist():
            ctx.set(receiver.i.p.samples[0], {"i": i, "q": q})
            _, _, taken, llr = await ctx.tick().sample(port.valid & port.ready, port.p.llr)
            given.extend([llr] * taken)

    simulate(receiver, run)
    assert len(set(wanted)) > 40 and given[: SHORT.fec_length] == wanted


def steps(scheme, data, symbols=None):
    """What the equaliser gives for a clean burst, with next to no time between its parts."""
    layout, fields = Layout(n=scheme.n), header.Header(scheme=name_scheme(scheme), length=len(data))
    nibbles = [int(digit, 16) for digit in fields.pack().hex()]
    chips = [(2 * bit - 1) * (1 - n // 8 * 2) for n in nibbles for bit in header_code.ROWS[n % 8]]
    body = burst(scheme, layout, data)[880:].reshape(-1, 80)[:symbols, 16:]
    yield from PREAMBLE
    yield from ({"chip": 1, "matched": {"i": chip << 17}} for chip in chips)
    yield from [{}] * 12
    for values in np.fft.fft(body)[:, layout.data_bins] / 64 / layout.scale * 2**17:
        yield from [{}] * 4
        for at, value in enumerate(values, 1):
            matched = {"i": int(value.real), "q": int(value.imag)}
            yield {"subcarrier": 1, "last": at == scheme.n, "matched": matched, "power": 1 << 17}


def back_end(scheme, inputs, count):
    """The problem and the bytes of the first `count` packets, and how many bursts were missed."""
    back, packets, missed = CodedPackets(scheme, Layout(n=scheme.n), 1000, None), [], []

    async def run(ctx):
        data = b""
        ctx.set(back.moving, 1)
        for step in [*inputs, *[{}] * 6000]:
            ctx.set(back.i, step)
            _, _, put, word, end, report = await ctx.tick().sample(
                back.o.put, back.o.word, back.o.end, back.o.report
            )
            data += bytes([word] * put)
            if end:
                packets.append((PROBLEMS[report.problem], data * report.ok))
                data = b""
            if len(packets) == count:
                break
        missed.append(ctx.get(back.missed))

    simulate(back, run)
    return packets, missed[0]


@pytest.mark.slow
def test_bursts_are_reported_in_order_while_the_decoder_is_behind():
    scheme = replace(SHORT, n=53, subblocks=4, k=20, code="exact")
    other = list(steps(replace(scheme, k=19), b""))
    # The right header on a word whose mask has the wrong weight.
    wrong_weight = [*steps(scheme, b"", symbols=0), *other[356:]]
    inputs = [*steps(scheme, b"first"), *wrong_weight, *other[:356], *steps(scheme, b"last")]
    wanted = [(None, b"first"), ("word", b""), ("scheme", b""), (None, b"last")]
    assert back_end(scheme, inputs, 4) == (wanted, 0)


@pytest.mark.slow
def test_a_burst_cut_one_value_short_of_a_word_costs_the_next_nothing():
    scheme = CodedScheme(n=40, order=256, fec="5/6", fec_length=648)
    inputs = [*steps(scheme, bytes(99), symbols=2), *steps(scheme, b"whole")]
    assert back_end(scheme, inputs, 2) == ([("crc", b""), (None, b"whole")], 0)


@pytest.mark.slow
def test_bursts_that_come_too_fast_are_flagged_or_counted():
    scheme = CodedScheme(n=48, order=4, fec="5/6", fec_length=648)
    packets, missed = back_end(scheme, [*steps(scheme, bytes(400), 26), *PREAMBLE * 21], 16)
    assert (packets, missed) == ([("overrun", b""), *[("header", b"")] * 15], 21 - 15)


def test_it_declares_the_clocks_that_its_decoder_needs():
    shaped = replace(SHORT, fec="3/4", fec_length=1944, k=143)
    core = ReceiverCore(shaped)
    assert (core.clocks_per_sample, core.specimen.multipliers) == (4, 27)
    assert core.bits_per_clock == pytest.approx(1298 / 324 * 48 / (80 * 4))
    assert Receiver(shaped, pace=9.5).clocks_per_sample == 5


@pytest.mark.parametrize(
    ("scheme", "flags", "cause"),
    [
        (SHORT, {"raw": 3}, "--fec"),
        (replace(SHORT, fec_length=1944, k=647, code="exact"), {}, "lower -k"),
        (Scheme(n=48), {"pace": 8}, "--fec"),
        (Scheme(n=48, family="iq", order=256), {}, "lower -M"),
    ],
    ids=["raw", "k", "pace", "bytes"],
)
def test_refusals(scheme, flags, cause):
    with refused(cause):
        Receiver(scheme, **flags)
