"""Deciding a `Proof`. Only a solver's plain answer counts; a time-out proves nothing."""

import re

from .yosys import ask

SECONDS = 1800  # for one claim

_UNSATISFIABLE, _SATISFIABLE = "Result: Unsatisfiable", "Result: Satisfiable"
_ASSERTED = re.compile(r"Output +(\d+) (?:of miter \S+ )?was asserted in frame +(\d+)")


def prove(proof, seconds=SECONDS):
    """Why `proof` fails: nothing, if every claim holds for ever and every cover is reached."""
    rtlil, outputs = proof.circuit()
    questions = []  # what is asked, the commands, and the answer that is wanted
    solve = f"&kissat -T {seconds}"
    for lemma in proof.lemmas:
        names, depth = list(lemma.broken), lemma.depth
        if depth is None:
            for name in names:
                commands = f"{_load(outputs, 'run', [name])}; dc2; pdr -T {seconds}"
                questions.append((name, commands, "Property proved"))
            continue
        base = f"{_unroll(outputs, 'run', names, depth)}; orpos; &get; {solve}"
        questions.append((f"the base case of: {'; '.join(names)}", base, _UNSATISFIABLE))
        unrolled = f"{_unroll(outputs, 'step', names, depth)}; &get; &w step.aig"
        for number, name in enumerate(names):
            start = "&read step.aig" if number else unrolled
            commands = f"{start}; &cone -O {depth * len(names) + number}; {solve}"
            questions.append((name, commands, _UNSATISFIABLE))
    for name in proof.covers:
        commands = f"{_load(outputs, 'cover', [name])}; bmc3 -g -F {proof.horizon} -T {seconds}"
        questions.append((f"the cover: {name}", commands, "was asserted in frame"))

    answers = ask(rtlil, [commands for _, commands, _ in questions])
    return [
        f"{what} ({_reason(answer)})"
        for (what, _, wanted), answer in zip(questions, answers, strict=True)
        if wanted not in answer
    ]


def refute(proof, seconds=120):
    """A claim, not a hint, that some run from reset breaks, and when. None if none is found."""
    rtlil, outputs = proof.circuit()
    claims = [name for kind, name in outputs if kind == "claim"]
    search = f"{_load(outputs, 'claim', claims)}; bmc3 -g -F {proof.horizon} -T {seconds}"
    found = _ASSERTED.search(*ask(rtlil, [search]))
    return found and f"{claims[int(found[1])]} (false on clock {found[2]})"


def refute_step(proof, claim, seconds=SECONDS):
    """`claim`, if its induction step has a counterexample. None if not."""
    rtlil, outputs = proof.circuit()
    (depth,) = (lemma.depth for lemma in proof.lemmas if claim in lemma.broken)
    step = f"{_unroll(outputs, 'step', [claim], depth)}; &get; &cone -O {depth}"
    (answer,) = ask(rtlil, [f"{step}; &kissat -T {seconds}"])
    return f"{claim} (its step has a counterexample)" if _SATISFIABLE in answer else None


def _load(outputs, kind, names):
    """ABC commands that keep these outputs, which are neighbours, and what they depend on."""
    first = outputs.index((kind, names[0]))
    return f"&read circuit.aig; &cone -O {first} -R {len(names)}; &scl; &put"


def _unroll(outputs, kind, names, depth):
    return f"{_load(outputs, kind, names)}; frames -i -F {depth + 1}; strash"


def _reason(answer):
    if found := _ASSERTED.search(answer):
        return f"false on clock {found[2]}"
    return "has a counterexample" if _SATISFIABLE in answer else "not settled"
