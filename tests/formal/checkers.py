"""The checkers that judge a planted fault. `faults.verdicts` runs this in its copy of the package.

Each returns what it found wrong, or None.
"""

import json
import re
import sys
from dataclasses import replace
from pathlib import Path

from amaranth.sim import Simulator

import ofdm_im.hdl
from ofdm_im.export import export
from ofdm_im.model.im.directed import directed_indices
from ofdm_im.sim.python_bench import PythonBench
from ofdm_im.sim.stimulus import Stalls
from support import demapper
from support.export import run_testbench
from support.hardware import packet_of_indices, random_packet, run_mapper

from .cases import Case
from .prover import refute, refute_step


def proof(case, claim):
    if claim:
        return refute_step(case.proof(), claim)
    return next(iter(case.dependences()), None) or refute(case.proof())


def cycle_model(case, _):
    """Directed and random input: cut short by a reset, then backed up, then starved."""
    core, backed_up, starved = case.make_core(), Stalls.random(0.1, 0.6), Stalls.random(0.9, 0.3)
    bench, scheme = PythonBench(core), case.design.scheme
    if case.core == "demapper":
        run, packets = demapper.run, demapper.hard_packets(core, 20)
    else:
        run = run_mapper
        packets = [packet_of_indices(scheme, directed_indices(scheme)), random_packet(scheme, 40)]
    for stalls, limit in ((backed_up, core.latency + scheme.n), (backed_up, None), (starved, None)):
        if mismatch := run(bench, packets, stalls, limit=limit).first_mismatch:
            return str(mismatch)
    return None


def _as_users_get_it(case):
    """Only a wide input has a skid buffer there."""
    return (replace(case, input_bytes=8) if case.skid else case).described()


def testbench(case, _):
    export(_as_users_get_it(case), Path("core.v"))
    said = run_testbench(Path("core.v").absolute()).stdout
    return None if said.startswith("PASS") else re.search("FAIL.*", said)[0]


def self_test(case, _):
    test, passed = _as_users_get_it(case).self_test(), []
    patience = (
        40 if case.core == "demapper" else 4
    )  # clocks a beat; a demapper needs many samples for each

    async def watch(context):
        await context.tick().repeat(patience * test.checker.beat_count + 1000)
        passed.append(context.get(test.passed))

    simulator = Simulator(test)
    simulator.add_clock(1e-8)
    simulator.add_testbench(watch)
    simulator.run()
    return None if passed[0] else "the signature never matches"


CHECKERS = {
    "proof": proof,
    "cycle model": cycle_model,
    "testbench": testbench,
    "self-test": self_test,
}

if __name__ == "__main__":
    assert Path(ofdm_im.hdl.__file__).resolve().is_relative_to(Path.cwd().resolve())
    job = json.loads(sys.argv[1])
    found = {name: CHECKERS[name](Case(**job["case"]), job["claim"]) for name in job["checkers"]}
    Path("verdicts.json").write_text(json.dumps(found))
