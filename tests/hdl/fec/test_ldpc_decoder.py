"""The decoder's plan, and its hardware against the model. A script sweeps all the codes."""

import json

import numpy as np
import pytest

from ofdm_im import CodedScheme, Scheme
from ofdm_im.cores.decoder import DecoderCore
from ofdm_im.hdl import Decoder
from ofdm_im.model.fec import fixed_decoder
from ofdm_im.model.fec.codes import LENGTHS, RATES, ldpc_code
from ofdm_im.model.fec.schedule import LANES, WRITE_BACK, schedule_for
from ofdm_im.sim.beats import decode
from ofdm_im.sim.compiled_bench import CompiledBench
from ofdm_im.sim.stimulus import Stalls
from support import refused
from support.cli import run

LENGTH = 1296


@pytest.mark.parametrize("length", LENGTHS)
@pytest.mark.parametrize("rate", RATES)
def test_the_plan_visits_every_check_and_never_reads_a_stale_stripe(length, rate):
    code = ldpc_code(length, rate)
    plan, parts, z = schedule_for(code), code.z // LANES, code.z
    stored, read_at, layers, checks = {}, {}, [], set()
    for clock, step in enumerate(plan.steps * 2):
        if not step.active:
            continue
        assert clock - read_at.get(step.stripe, -99) >= plan.span + WRITE_BACK
        turn = step.first_turn if clock < len(plan.steps) else step.turn
        read_at[step.stripe], (column, part) = clock, divmod(step.stripe, parts)
        lanes = stored.get(step.stripe, column * z + np.arange(part, z, parts))
        stored[step.stripe] = lanes = np.roll(lanes, -turn)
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


def test_the_published_design_keeps_up_with_four_clocks_a_sample():
    decoder = DecoderCore(CodedScheme(order=64, family="shaped", k=143), pace=7.5).specimen
    assert decoder.clocks_per_iteration == 273
    assert decoder.clocks_per_word <= 324 / 48 * 80 * 4


def test_an_uncoded_scheme_is_refused():
    with refused("--fec"):
        Decoder(Scheme(n=8))


@pytest.fixture(scope="module")
def built():
    scheme = CodedScheme(fec="2/3", fec_length=LENGTH, order=16, family="shaped", k=115)
    core = DecoderCore(scheme, iterations=8, pace=6.5)
    return core, CompiledBench(core.create(), optimise="-O0")  # the runs are short


@pytest.mark.slow
def test_it_equals_the_model_after_a_reset_and_under_stalls(built):
    core, bench = built
    beats = core.directed()
    verdicts = core.expected(beats)[:: core.code.data_bits]
    assert decode(core.gives, verdicts, "failed").tolist() == [0, 1, 1, 1, 0]
    assert decode(core.gives, verdicts, "layers")[1:4].tolist() == [64, 64, 52]
    stalls = Stalls.random(0.1, 0.5)
    core.check(bench, beats, stalls, limit=3400)
    assert core.check(bench, beats, stalls).first_mismatch is None


@pytest.mark.slow
def test_failing_words_at_the_declared_rate_never_wait(built):
    core, bench = built
    count, period = 4, core.specimen.clocks_per_word
    beats = core.packet(np.random.default_rng(1).integers(-32, 32, (count, LENGTH)))
    bench.start(beats, Stalls(np.arange(period) < LENGTH, np.ones(1, np.bool_)))
    trace = bench.run((count - 1) * period + LENGTH + core.latency + 1)
    firsts = np.flatnonzero(trace.valid)[:: core.code.data_bits]
    early = LENGTH + core.latency + period * np.arange(count) - firsts
    assert trace.ready.all() and 0 <= early.min() < 100


@pytest.mark.slow
def test_a_message_that_is_one_step_off_is_caught(built, monkeypatch):
    core, bench = built
    wrong = np.array(fixed_decoder.MESSAGES) + (np.arange(32) == 3)
    monkeypatch.setattr(fixed_decoder, "MESSAGES", wrong)
    assert core.check(bench, core.directed()[-2 * LENGTH : -LENGTH], Stalls.random()).mismatches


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
