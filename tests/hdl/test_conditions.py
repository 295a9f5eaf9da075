"""A helper that is called under `with m.If` gives its registers that enable too, unseen."""

import ast
from pathlib import Path

HELPERS = {"register", "delay", "ram_delay", "variable_delay", "plain_fifo"}
CONDITIONS = {"If", "Elif", "Else", "Case", "Default", "State"}


def called(node):
    return isinstance(node, ast.Call) and getattr(node.func, "attr", getattr(node.func, "id", ""))


def hidden_enables(text):
    return [
        node.lineno
        for block in ast.walk(ast.parse(text))
        if isinstance(block, ast.With) and called(block.items[0].context_expr) in CONDITIONS
        for statement in block.body
        for node in ast.walk(statement)
        if called(node) in HELPERS
    ]


def test_no_pipeline_is_built_under_a_condition():
    files = list((Path(__file__).parents[2] / "hdl").rglob("*.py"))
    assert len(files) > 100
    assert {str(file): at for file in files if (at := hidden_enables(file.read_text()))} == {}


def test_one_is_found():
    assert hidden_enables("with m.If(delay(m, a, 1)):\n m.d.sync += b.eq(delay(m, c, 2))") == [2]
