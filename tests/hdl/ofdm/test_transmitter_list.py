# amaranth: UnusedElaboratable=no
"""The transmitter for a list of schemes."""

import json
import zlib
from dataclasses import replace

import numpy as np
import pytest

import ofdm_im
from ofdm_im import CodedScheme, Scheme
from ofdm_im.cores.transmitter import TransmitterCore
from ofdm_im.hdl import Transmitter
from ofdm_im.hdl.modem.tx.framer import Framer
from ofdm_im.model.ofdm.fixed_tx import Packet
from ofdm_im.sim.beats import decode
from ofdm_im.sim.compiled_bench import CompiledBench
from ofdm_im.sim.stimulus import Stalls
from ofdm_im.testing import receive, send_packet, simulate
from support import refused, require
from support.cli import run
from support.export import export, run_testbench
from support.transmitter import noise, packet_of, starts_of

LADDER = ofdm_im.ladder()
SHORT = ("--core", "transmitter", "--fec", "5/6", "--fec-length", 648, "-M", 256)
SHORT += ("--mcs", "family=shaped,k=9", "--mcs", "family=shaped,M=64,fec=2/3")


@pytest.fixture(scope="module")
def ladder():
    require("c++")
    core = TransmitterCore(LADDER)
    return core, CompiledBench(core.create(), optimise="-O1")


def heard(core, bench, beats, stalls=None):
    """What the software receiver makes of the samples that the hardware emitted."""
    parts = []
    outcome = core.check(bench, beats, stalls or Stalls.random(), emitted=parts.append)
    assert outcome.first_mismatch is None
    return ofdm_im.receive(decode(core.gives, np.concatenate(parts), "samples") @ [1, 1j] / 2**15)


@pytest.mark.slow
def test_the_whole_ladder_in_random_order_arrives(ladder):
    core, bench = ladder
    data = noise(42 * 200)
    beats = core.stimulus(data, seed=1)
    for limit in range(1000, 30_000, 3001):
        assert core.check(bench, beats, Stalls.random(), limit=limit).mismatches == 0
    found = heard(core, bench, beats, Stalls.random(0.3, 0.1))
    assert found.data == data
    order = [core.mcs.index(burst.scheme) for burst in found.bursts]
    assert order != sorted(order) == list(range(len(LADDER)))


@pytest.mark.slow
@pytest.mark.parametrize("mcs", [1, 16, 25, 40])  # QAM of each size with its longest X
def test_the_latency_is_true_and_tight_and_under_4000_clocks(ladder, mcs):
    core, bench = ladder
    clocks, fault = starts_of(core, bench, packet_of(LADDER[mcs], 2, mcs))
    assert (core.clocks_per_sample, fault) == (2, None)
    assert clocks <= core.specimen.latencies[mcs] <= clocks + 8
    assert core.latency <= 4000


@pytest.mark.slow
def test_a_dropped_burst_is_missed_and_can_be_sent_again_at_another_rate(ladder):
    core, bench = ladder
    pieces = [noise(40), noise(41), noise(42)]
    whole = b"".join(pieces)
    first = [
        Packet(pieces[0], False, 5, mcs=41),
        Packet(b"other", True, 99, mcs=63, number=7),  # it leaves the core's own count alone
        Packet(pieces[1], False, 5, mcs=len(LADDER)),
        Packet(pieces[2], True, 5, mcs=39),
    ]
    assert heard(core, bench, core.packet_beats(first)).data is None
    again = Packet(pieces[1], False, 5, mcs=4, number=1)
    assert heard(core, bench, core.packet_beats([*first, again])).data == whole

    for crc in (zlib.crc32(whole), 0):
        ending = Packet(pieces[2], True, 5, mcs=4, number=2, transfer_crc=crc)
        found = heard(core, bench, core.packet_beats([ending, first[0], again]))
        assert found.data == (whole if crc else None)


def test_a_place_beyond_the_list_is_flagged_once_a_packet():
    framer, pulses = Framer(2, 3), []

    async def source(ctx):
        for mcs in (3, 63, 2):
            await send_packet(ctx, framer.i, b"abc", mcs=mcs, numbered=mcs == 2, number=8)

    async def sink(ctx):
        ctx.set(framer.o.ready, 1)
        return await receive(ctx, framer.fields, 2)

    async def watch(ctx):
        for _ in range(100):
            pulses.append((await ctx.tick().sample(framer.dropped))[-1])

    fields = simulate(framer, sink, source, watch)[0]
    assert [(each.mcs, each.number, each.length) for each in fields] == [(2, 8, 2), (2, 9, 1)]
    assert sum(pulses) == 2


@pytest.mark.slow
def test_sim_and_export_take_a_list(capsys, tmp_path):
    (given := tmp_path / "given").write_bytes(noise(30))
    files = ("--input", given, "--output", tmp_path / "air.sigmf-data", "--backend", "python")
    report = json.loads(run(capsys, "sim", *SHORT, *files, "--json").stdout)
    assert (report["mismatches"], report["bursts"]) == (0, 3)
    assert run(capsys, "receive", tmp_path / "air.sigmf-data", tmp_path / "copy").returncode == 0
    assert (tmp_path / "copy").read_bytes() == given.read_bytes()

    assert run_testbench(export(tmp_path, *SHORT, "--input", given)).stdout.startswith("PASS")
    assert "`dropped`" in (tmp_path / "core_datasheet.md").read_text()


def test_only_a_list_has_the_further_ports():
    one, listed = Transmitter(LADDER[3]), Transmitter(LADDER[3:4])
    assert (one.i.p.shape().size, "dropped" in one.signature.members) == (27, False)
    assert (listed.i.p.shape()["mcs"].width, "dropped" in listed.signature.members) == (6, True)


@pytest.mark.parametrize(
    ("schemes", "options", "phrase"),
    [
        ([], {}, "from 1 to 64"),
        (2 * LADDER, {}, "from 1 to 64"),
        ([LADDER[0], Scheme(n=48)], {}, "give --fec"),
        ([LADDER[0], CodedScheme(n=52)], {}, "one N"),
        ([LADDER[0], replace(LADDER[5], subblocks=3)], {}, "one block"),
        ([LADDER[0], replace(LADDER[5], code="exact")], {}, "compact"),
        (LADDER[:6], {"engine": "serial"}, "engine out"),
        (LADDER[:6], {"clocks_per_sample": 1}, "--clocks-per-sample 2"),
    ],
)
def test_refusals(schemes, options, phrase):
    with refused(phrase):
        Transmitter(schemes, **options)
