"""Faults planted in a copy of the hardware: a few in every run, and all of them in a sweep."""

import pytest

from formal.checkers import CHECKERS
from formal.faults import FAULTS, verdicts
from ofdm_im.errors import ToolError
from support import ROOT, require

pytestmark = pytest.mark.slow

QUICK = [
    "wrong ROM word",
    "off-by-one comparison",
    "dropped stall at the output",
    "swapped bit order of X",
    "valid waits for ready",
    "ready follows valid within a clock",
]
# The testbench and the self-test compare beats, not clocks, and the self-test starts from power-on.
MISSED_BY = {
    "valid waits for ready": {"self-test"},
    "a wide output waits for ready": {"self-test"},
    "ready follows valid within a clock": {"testbench", "self-test"},
    "register without its reset": {"self-test"},
}
BY_NAME = {fault.name: fault for fault in FAULTS}


@pytest.mark.parametrize("name", QUICK)
def test_its_proof_and_the_cycle_model_catch_it(name):
    found = verdicts(BY_NAME[name], ["proof", "cycle model"])
    assert found["proof"] and found["cycle model"], found


@pytest.mark.sweep
@pytest.mark.parametrize("name", BY_NAME)
def test_every_checker_catches_it(name):
    require("iverilog")
    missed = {checker for checker, found in verdicts(BY_NAME[name], CHECKERS).items() if not found}
    assert missed == MISSED_BY.get(name, set())


@pytest.mark.sweep
@pytest.mark.parametrize("fault", {f.case: f for f in FAULTS}.values(), ids=lambda f: str(f.case))
def test_no_checker_objects_to_a_copy_with_no_fault(fault):
    # With no fault, a search for a run that breaks a claim only times out; the proofs cover that.
    checkers = [name for name in CHECKERS if name != "proof" or fault.claim]
    assert not any(verdicts(fault, checkers, planted=False).values())


def test_the_cycle_model_passes_a_copy_with_no_fault():
    assert verdicts(FAULTS[0], ["cycle model"], planted=False) == {"cycle model": None}


@pytest.mark.parametrize("name", BY_NAME)
def test_it_can_still_be_planted(name):
    fault = BY_NAME[name]
    source = (ROOT / "hdl" / fault.file).read_text("utf-8")
    compile(fault.applied(source), fault.file, "exec")
    with pytest.raises(ToolError, match="cannot plant"):
        fault.applied(source.replace(fault.old, ""))
