"""The rules of a stream, for any core with an input stream `i` and an output stream `o`.

`i` has no rule for a core to keep: its `valid` and payload are the source's, and `ready` is free.
"""

from amaranth.back import rtlil
from amaranth.hdl import CombinationalCycle, Module, Mux, Signal

from ofdm_im.errors import ToolError

from .proof import Proof
from .yosys import abc, satisfiable, write_cnf

# Every register is a `$dff` by now, and a RAM is written on the clock.
_NO_PATH = "select -assert-none i:* %co*:-$dff:-$memwr_v2 o:* %i\n"


def moved(port):
    return port.valid & port.ready


def stream_rules(proof, lemma, port, name="o"):
    """Once the core raises `valid`, it holds it and the payload until `ready`."""
    waited, payload = proof.past(port.valid & ~port.ready), port.payload.as_value()
    lemma.claim(f"{name}: valid holds until ready", port.valid, when=waited)
    same = payload == proof.past(payload)
    lemma.claim(f"{name}: data holds while valid waits", same, when=waited)
    proof.cover(f"{name}: a beat waits, then moves", waited & moved(port))


def hold_proof(core):
    proof = Proof(core, horizon=1000)
    # A wide queue's copy of `valid` takes a clock to agree with it.
    stream_rules(proof, proof.lemma(2), core.o)
    return proof


def dependences(core):
    """Which of two rules `core` breaks, one clock after any state at all, reachable or not.

    No input reaches an output without a register. And while `o.valid` is low, no register's next
    value depends on `o.ready`, so `valid` cannot be waiting for it.
    """
    m = Module()
    m.submodules.core = core
    busy_ready, idle_ready = Signal(), Signal()
    m.d.comb += core.o.ready.eq(Mux(core.o.valid, busy_ready, idle_ready))
    inputs = [core.i.valid, core.i.payload.as_value(), busy_ready, idle_ready]
    outputs = [core.i.ready, core.o.valid, core.o.payload.as_value()]
    second = "read circuit.aig; frames -F 2; logic; cof idle_ready_01"
    tied = f"{second} {{0}}; strash; write tied_{{0}}.aig".format
    try:
        circuit = rtlil.convert(m, ports=inputs + outputs, emit_src=False)
        compare = f"miter -c -n tied_0.aig tied_1.aig; &get; {write_cnf('differ.cnf')}"
        with abc(circuit, [tied(0), tied(1), compare], checks=_NO_PATH) as folder:
            differs = satisfiable(folder / "differ.cnf")
    except CombinationalCycle:
        return ["o.ready reaches o.valid without a register"]
    except ToolError as error:
        if "selection is not empty" not in str(error):
            raise
        return ["an input reaches an output without a register"]
    if differs is None:
        raise ToolError("Yices ran out of time on the effect of o.ready")
    return ["o.ready has an effect while o.valid is low"] if differs else []
