"""The decoder's schedule, and its hardware against the model. A sweep tries all the codes."""

import json
from dataclasses import replace

import numpy as np
import pytest

from ofdm_im import CodedScheme, Scheme, ladder
from ofdm_im.cores.decoder import DecoderCore
from ofdm_im.hdl import Decoder
from ofdm_im.model.fec import fixed_decoder
from ofdm_im.model.fec.codes import LENGTHS, RATES, ldpc_code
from ofdm_im.model.fec.pace import pace_for
from ofdm_im.model.fec.schedule import LANES, WRITE_BACK, schedule_for
from ofdm_im.sim.beats import decode, encode
from ofdm_im.sim.compiled_bench import CompiledBench
from ofdm_im.sim.stimulus import Stalls
from support import refused
from support.cli import run
from support.decoder import clocks_to_spare, mixed_packets
from support.export import export, run_testbench, tool

LENGTH = 1296


@pytest.mark.parametrize("length", LENGTHS)
@pytest.mark.parametrize("rate", RATES)
def test_the_schedule_visits_every_check_and_never_reads_a_stale_stripe(length, rate):
    code = ldpc_code(length, rate)
    plan, parts, z = schedule_for(code), code.z // LANES, code.z
    stored, read_at, layers, checks = {}, {}, [], set()
    for clock, step in enumerate(plan.steps * 2):
        if not step.active:
            continue
        column, part = stripe = step.column, step.part
        assert clock - read_at.get(stripe, -99) >= plan.span + WRITE_BACK
        turn = step.first_turn if clock < len(plan.steps) else step.turn
        read_at[stripe] = clock
        lanes = stored.get(stripe, column * z + np.arange(part, z, parts))
        stored[stripe] = lanes = np.roll(lanes, -turn)
        if step.opens:
            window = []
        window.append(lanes.tolist())
        if step.closes:
            checks |= {frozenset(bits) for bits in zip(*window, strict=True)}
        if step.ends_layer:
            layers, checks = [*layers, checks], set()
    assert layers == 2 * [
        {frozenset(c * z + (i + s) % z for c, s in enumerate(row) if s >= 0) for i in range(z)}
        for row in code.shifts.tolist()
    ]


@pytest.mark.parametrize("length", LENGTHS)
def test_the_ladders_settings_keep_up_with_five_clocks_a_sample(length):
    schemes = [replace(each, fec_length=length, k=None) for each in ladder()]
    timings = Decoder(schemes, pace=[pace_for(each) for each in schemes]).timings
    for scheme, timing in zip(schemes, timings, strict=True):
        assert timing.clocks_per_word <= scheme.subcarriers_per_word / 48 * 80 * 5


def test_the_published_design_keeps_up_with_four():
    scheme = CodedScheme(order=64, family="shaped")
    decoder = Decoder(scheme, pace=pace_for(scheme))
    assert (decoder.clocks_per_iteration, decoder.slots) == (273, 4)
    assert decoder.clocks_per_word <= 324 / 48 * 80 * 4


def test_only_a_choice_of_schemes_brings_mcs():
    one, other = CodedScheme(), CodedScheme(fec="1/2")
    for schemes, more in ((one, []), ([one], []), ([one, other], ["mcs"])):
        decoder = Decoder(schemes)
        assert list(decoder.i.p.shape().members) == ["llr", "last", *more]
        assert list(decoder.o.p.shape().members) == ["bit", "last", "failed", "layers", *more]
    assert Decoder([one, other], pace=[7, 9]).timings[1] == Decoder(other, pace=9).timings[0]


def test_refusals():
    with refused("--fec"):
        Decoder([CodedScheme(n=8), Scheme(n=8)])
    with refused("not 65"):
        Decoder([CodedScheme()] * 65)
    with refused("each of the 2 schemes"):
        Decoder([CodedScheme()] * 2, pace=[8])


@pytest.fixture(scope="module")
def built():
    schemes = [
        CodedScheme(fec="2/3", fec_length=LENGTH, order=16, family="shaped", k=115),
        CodedScheme(fec="1/2", fec_length=648, order=4),
        CodedScheme(fec="5/6", order=256, family="shaped"),
    ]
    core = DecoderCore(schemes, iterations=8, pace=[6.5, 3, 7])
    return core, CompiledBench(core.create(), optimise="-O0")  # the runs are short


@pytest.mark.slow
def test_it_equals_the_model_after_a_reset_and_under_stalls(built):
    core, bench = built
    beats = core.directed()
    verdicts = core.expected(beats)[:: core.code.data_bits][:5]
    assert decode(core.gives, verdicts, "failed").tolist() == [0, 1, 1, 1, 0]
    assert decode(core.gives, verdicts, "layers")[1:4].tolist() == [64, 64, 52]
    stalls = Stalls.random(0.1, 0.5)
    core.check(bench, beats, stalls, limit=3400)
    assert core.check(bench, beats, stalls).first_mismatch is None


@pytest.mark.slow
def test_packets_of_different_schemes_follow_at_once(built):
    core, bench = built
    beats = mixed_packets(core, np.random.default_rng(2), [2, 1, 1, 0, 1, 2], 2)
    beats = np.vstack((encode(core.takes, llr=np.ones(700, int), mcs=4), beats))  # beyond the list
    assert set(decode(core.gives, core.expected(beats), "mcs").tolist()) == {0, 1, 2}
    assert core.check(bench, beats, Stalls.random()).first_mismatch is None


@pytest.mark.slow
@pytest.mark.parametrize("mcs", [0, 1])
def test_failing_words_at_the_declared_rate_never_wait(built, mcs):
    assert 0 <= clocks_to_spare(*built, mcs, 4).min() < 40


@pytest.mark.slow
def test_a_message_that_is_one_step_off_is_caught(built, monkeypatch):
    core, bench = built
    wrong = np.array(fixed_decoder.MESSAGES) + (np.arange(25) == 3)
    monkeypatch.setattr(fixed_decoder, "MESSAGES", wrong)
    hopeless = core.packet(np.random.default_rng(1).integers(-32, 32, (1, LENGTH)))
    assert core.check(bench, hopeless, Stalls.random()).mismatches


@pytest.mark.slow
@pytest.mark.parametrize(
    "more", ["--mcs fec=5/6,M=16,family=shaped", pytest.param("", marks=pytest.mark.sweep)]
)
def test_an_export_passes_its_testbench_which_allows_no_x(more, tmp_path):
    (payload := tmp_path / "payload").write_bytes(bytes(range(80)))
    flags = f"--core decoder --fec 1/2 --fec-length 648 --iterations 2 {more}".split()
    verilog = export(tmp_path, *flags, "--input", payload)
    assert run_testbench(verilog).stdout.startswith("PASS")
    assert tool("verilator", "--lint-only", verilog.name, cwd=tmp_path).stderr == ""


@pytest.mark.slow
def test_sim_returns_a_file_through_noise_and_shows_why_it_stopped(tmp_path, capsys):
    sent, received, vcd = tmp_path / "in", tmp_path / "out", tmp_path / "run.vcd"
    sent.write_bytes(payload := bytes(range(40)))
    design = ("--core", "decoder", "--fec", "1/2", "--fec-length", 648, "--iterations", 4)
    files = ("--input", sent, "--output", received, "--vcd", vcd, "--json")
    report = json.loads(run(capsys, "sim", *design, "--ebn0", 6, *files).stdout)
    assert (report["mismatches"], report["failed_words"]) == (0, 0)
    assert report["mean_iterations"] > 1 and received.read_bytes().startswith(payload)
    assert "quiet_layers" in vcd.read_text()
