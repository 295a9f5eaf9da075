"""Deciding a `Proof`. Only a solver's plain answer counts; a time-out proves nothing.

ABC unrolls each induction into a SAT problem, which Yices solves. PDR and the searches for a run
from reset are ABC's own.
"""

from .yosys import SECONDS, abc, satisfiable, write_cnf


def prove(proof):
    """Why `proof` fails: nothing, if every claim holds for ever and every cover is reached."""
    rtlil, outputs = proof.circuit()
    commands, questions = [], []

    def ask(what, judge, setup, answer):
        """`answer` gives the command that writes the file for `judge`."""
        commands.append(f"{setup}; {answer(f'{len(questions)}.txt')}")
        questions.append((what, judge))

    for lemma in proof.lemmas:
        names, depth = list(lemma.broken), lemma.depth
        if depth is None:
            for name in names:
                setup = f"{_load(outputs, 'run', [name])}; dc2"
                ask(name, _pdr_failure, setup, f"pdr -T {SECONDS} -L {{}}".format)
            continue
        base = f"{_unroll(outputs, 'run', names, depth)}; orpos; &get"
        ask(f"the base case of: {'; '.join(names[:8])}", _induction_failure, base, write_cnf)
        commands.append(f"{_unroll(outputs, 'step', names, depth)}; &get; &w step.aig")
        for number, name in enumerate(names):
            step = f"&read step.aig; &cone -O {depth * len(names) + number}"
            ask(name, _induction_failure, step, write_cnf)
    for name in proof.covers:
        search = f"bmc3 -F {proof.horizon} -T {SECONDS} -L {{}}".format
        ask(f"the cover: {name}", _cover_failure, _load(outputs, "cover", [name]), search)

    with abc(rtlil, commands) as folder:
        return [
            f"{what} ({reason})"
            for number, (what, judge) in enumerate(questions)
            if (reason := judge(folder / f"{number}.txt"))
        ]


def refute(proof, seconds=120):
    """A claim, not a hint, that some run from reset breaks, and when. None if none is found."""
    rtlil, outputs = proof.circuit()
    claims = [name for kind, name in outputs if kind == "claim"]
    search = f"bmc3 -F {proof.horizon} -T {seconds}; write_status run.txt"
    with abc(rtlil, [_load(outputs, "claim", claims), search]) as folder:
        status = _status(folder / "run.txt")
    return f"{claims[int(status[3])]} ({_when(status)})" if status[0] == "snl_SAT" else None


def refute_step(proof, claim):
    """`claim`, if its induction step has a counterexample. None if not."""
    rtlil, outputs = proof.circuit()
    (depth,) = (lemma.depth for lemma in proof.lemmas if claim in lemma.broken)
    step = f"{_unroll(outputs, 'step', [claim], depth)}; &get; &cone -O {depth}"
    with abc(rtlil, [step, write_cnf("step.txt")]) as folder:
        found = satisfiable(folder / "step.txt")
    return f"{claim} (its step has a counterexample)" if found else None


def _load(outputs, kind, names):
    """ABC commands that keep these outputs, which are neighbours, and what they depend on."""
    first = outputs.index((kind, names[0]))
    return f"&read circuit.aig; &cone -O {first} -R {len(names)}; &scl; &put"


def _unroll(outputs, kind, names, depth):
    return f"{_load(outputs, kind, names)}; frames -i -F {depth + 1}; strash"


def _induction_failure(problem):
    return {False: None, True: "has a counterexample", None: "out of time"}[satisfiable(problem)]


def _pdr_failure(log):
    status = _status(log)
    if status[0] == "snl_SAT":
        return _when(status)
    return None if status[0] == "snl_UNSAT" else "not settled"


def _cover_failure(log):
    return None if _status(log)[0] == "snl_SAT" else "not reached"


def _status(log):
    """ABC's verdict, frames and engine, then for a run its output and, if it differs, its frame."""
    # ABC leaves no log for an output that is a constant.
    return log.read_text().splitlines()[0].split() if log.exists() else ["none"]


def _when(status):
    return f"false on clock {status[4] if status[4:] else status[1]}"
