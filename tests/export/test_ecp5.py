"""The pass that moves registers into RAMs and multipliers, against the design without it.

The blocks run on two sets of models: the one that an export brings, and the tests' own, which
tests/boards also runs under the blocks that Yosys maps.
"""

import random
import re
from functools import partial

import pytest
from amaranth.hdl import Cat, ClockDomain, EnableInserter, Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ofdm_im.export.templates import render
from ofdm_im.export.verilog import to_verilog
from support import readback
from support.export import export, run_testbench, tool

pytestmark = pytest.mark.slow

OWN_MODELS = (
    readback.dp16kd_shell()
    + readback.multiplier_model()
    + (readback.HERE / "primitive_models.v").read_text()
)


def held(m, value, enable=1, **options):
    register = Signal(value.shape(), **{"reset_less": True, **options})
    with m.If(enable):
        m.d.sync += register.eq(value)
    return register


def wire(m, value):
    m.d.comb += (named := Signal(value.shape())).eq(value)
    return named


def plain(m, reader, ports, **options):
    """One bit of this register is not the memory's, and must stay a flip-flop."""
    return held(m, Cat(ports.put, reader.data), **options)


def with_enable(m, reader, ports, port=True, register=True):
    m.d.comb += reader.en.eq(ports.put if port else 1)
    return plain(m, reader, ports, enable=ports.put if register else 1)


def memory(m, ports, bits=36, depth=128, written=True, behind=plain):
    """A RAM or a ROM. A wide ROM's bit 1 is constant, which takes no room in a block."""
    rng, inner = random.Random(bits), Module()
    words = [] if written else [rng.getrandbits(bits) | 2 * (bits > 9) for _ in range(depth)]
    inner.submodules.words = ram = Memory(shape=bits, depth=depth, init=words)
    reader = ram.read_port()
    inner.d.comb += reader.addr.eq(ports.read_at)
    if written:
        writer = ram.write_port()
        inner.d.comb += [writer.addr.eq(ports.write_at), writer.en.eq(ports.put)]
        inner.d.comb += writer.data.eq(ports.word)
    outer = Module()  # the register is in another module, as it is behind a `Rom`
    outer.submodules.inner = inner
    result = behind(outer, reader, ports)
    m.submodules.outer = EnableInserter(ports.go)(outer)
    return result


def product(m, ports, a=18, b=11, sign=True, factors=({}, {}), result={}):  # noqa: B006
    """Each register has these options of `held`, with a port's name as an enable, or is None."""

    def register(value, options):
        if options is None:
            return value
        return held(m, value, **options | {"enable": getattr(ports, options.get("enable", ""), 1)})

    values = (part.as_signed() if sign else part for part in (ports.word[:a], ports.word[-b:]))
    first, second = map(register, values, factors)
    return register(wire(m, first * second)[2:], result)


def stalled(m, ports):
    """As in the receiver, where everything has one enable and some registers a further one."""
    m.submodules.inner = EnableInserter(ports.go)(inner := Module())
    return product(inner, ports, factors=({"enable": "put"}, RESET))


def chain(m, ports):
    first = product(m, ports, 8, 8)
    return held(m, first.as_signed() * held(m, ports.word[20:27]))


def also_read(m, ports):
    factor = held(m, ports.word[:9], ports.go)
    square = wire(m, factor * factor)
    return Cat(factor, square[0], held(m, square))


def after_a_rom(m, ports, **options):
    m.submodules.words = rom = Memory(shape=signed(9), depth=512, init=[*range(-256, 256)][::-1])
    reader = rom.read_port()
    m.d.comb += reader.addr.eq(ports.read_at)
    return held(m, held(m, reader.data, **options) * held(m, ports.word[:8].as_signed()))


def by_constant(m, ports):
    return held(m, held(m, ports.word[:9]) * 4)


GO, RESET = {"enable": "go"}, {"reset_less": False}
# What each should become: the widths of its RAM blocks, and which registers each multiplier has.
CASES = {
    "plain": (memory, [36]),
    "one_enable": (partial(memory, behind=with_enable), [36]),
    "register_enabled": (partial(memory, behind=partial(with_enable, port=False)), []),
    "port_enabled": (partial(memory, behind=partial(with_enable, register=False)), []),
    "logic_between": (partial(memory, behind=lambda m, reader, _: held(m, ~reader.data)), []),
    "with_reset": (partial(memory, behind=partial(plain, reset_less=False)), []),
    "starts_high": (partial(memory, behind=partial(plain, init=4)), []),
    "kept": (partial(memory, behind=partial(plain, attrs={"keep": 1})), []),
    "read_early": (partial(memory, behind=lambda m, r, p: plain(m, r, p) ^ r.data[3]), []),
    "half_unread": (partial(memory, bits=40, behind=lambda *a: plain(*a)[:31]), [36]),
    "lut_ram": (partial(memory, depth=32), []),
    "logic_rom": (partial(memory, bits=8, written=False), []),
    "constant_column": (partial(memory, bits=37, depth=256, written=False), [36]),
    "side_by_side": (partial(memory, bits=40, depth=1024), [18, 18, 18]),
    "layers": (partial(memory, bits=1, depth=32768), []),
    **{
        f"{kind}_{bits}": (partial(memory, bits=bits, depth=depth, written=kind == "ram"), [width])
        for bits, depth, width in (
            (1, 4096, 1),
            (2, 2048, 2),
            (4, 1024, 4),
            (9, 512, 9),
            (17, 1024, 18),
        )
        for kind in ("rom", "ram")
    },
    "all_three": (product, ["factors product"]),
    "no_sign": (partial(product, b=18, sign=False), ["factors product"]),
    "product_only": (partial(product, factors=(None, None)), ["product"]),
    "one_factor": (partial(product, factors=(GO, None)), ["product"]),
    "factor_starts_high": (partial(product, factors=({"init": 1, **RESET}, {})), ["product"]),
    "product_enabled": (partial(product, factors=(GO, GO), result=GO), ["factors"]),
    "product_reset": (partial(product, factors=(RESET | GO, {}), result=RESET), ["factors"]),
    "stalled": (stalled, ["factors"]),
    "no_register": (partial(product, factors=(None, None), result=None), []),
    "too_wide": (partial(product, a=19), []),
    "chain": (chain, ["factors product", "product"]),
    "also_read": (also_read, ["factors"]),
    "after_a_rom": (after_a_rom, [9, "product"]),
    "after_a_slow_rom": (partial(after_a_rom, reset_less=False), ["product"]),
    "by_constant": (by_constant, []),
}
_EACH = 48  # bits of the output


class Cases(wiring.Component):
    def __init__(self):
        ports = dict.fromkeys(("clk", "rst", "go", "put"), In(1)) | {"word": In(40)}
        ports |= dict.fromkeys(("read_at", "write_at"), In(15))
        super().__init__(ports | {"out": Out(_EACH * len(CASES))})

    def elaborate(self, platform):
        top = Module()
        top.domains.sync = sync = ClockDomain(local=True)
        top.d.comb += [sync.clk.eq(self.clk), sync.rst.eq(self.rst)]
        for number, (name, (build, _)) in enumerate(CASES.items()):
            top.submodules[name] = m = Module()
            top.d.comb += self.out.word_select(number, _EACH).eq(build(m, self))
        return top


BENCH = f"""
module bench;
  reg clk = 0, rst = 1, go = 1, put = 0;
  reg [39:0] word = 0;
  reg [14:0] read_at = 0, write_at = 1, written [0:15];
  wire [{_EACH * len(CASES) - 1}:0] wanted, given;
  portable a (.out(wanted), .*);
  ecp5 b (.out(given), .*);
  integer clock, at, known = 0;
  initial begin
    for (at = 0; at < 16; at = at + 1) written[at] = 0;
    for (clock = 0; clock < 300; clock = clock + 1) begin
      #1 clk = 1;
      #1 clk = 0;
      if (^wanted !== 1'bx) known = known + 1;
      for (at = 0; at < $bits(wanted); at = at + 1)
        if (wanted[at] !== 1'bx && given[at] !== wanted[at])
          $fatal(1, "case %0d differs", at / {_EACH});
      if (go && put) written[clock % 16] = write_at;
      {{go, put, word}} = {{($random & 3) != 0, ($random & 3) != 0, 40'({{$random, $random}})}};
      rst = ($random & 7) == 0;
      read_at = written[$random & 15];
      write_at = $random;
      if (write_at[4:0] == read_at[4:0]) put = 0;
    end
    if (known > 150) $display("PASS");
  end
endmodule
"""


@pytest.fixture(scope="module")
def forms():
    portable, ecp5 = (to_verilog(Cases(), name, target=name) for name in ("portable", "ecp5"))
    return portable + BENCH, ecp5


def side_by_side(folder, *texts):
    (folder / "all.v").write_text("".join(texts))
    built = tool("iverilog", "-g2012", "-s", "bench", "-o", "tb", "all.v", cwd=folder)
    assert built.returncode == 0, built.stderr
    return tool("vvp", "tb", cwd=folder).stdout


@pytest.mark.parametrize("case", CASES)
def test_only_a_register_that_a_block_can_hold_is_moved(forms, case):
    modules = re.findall(
        rf"^module ecp5__{case}(?:_outer|_inner)*\(.*?^endmodule", forms[1], re.M | re.S
    )
    assert modules
    widths = [int(width) for width in re.findall(r"\.WIDTH\(32's?d(\d+)\)", "".join(modules))]
    clocks = re.findall(r'FACTOR_CLOCK\("(\w+)"\),\s+.PRODUCT_CLOCK\("(\w+)', "".join(modules))
    multipliers = [
        ("factors " * (a == "CLK0") + "product" * (p == "CLK0")).strip() for a, p in clocks
    ]
    assert widths + sorted(multipliers) == CASES[case][1]


@pytest.mark.parametrize("models", ["the export's", "the tests'"])
def test_every_case_equals_the_portable_form_on_every_clock(forms, models, tmp_path):
    brought = render("primitives.v", {"version": "", "verilog": forms[1]})
    assert side_by_side(tmp_path, *forms, OWN_MODELS if "tests" in models else brought) == "PASS\n"


@pytest.mark.parametrize(
    ("sound", "fault"),
    [
        ('REGMODE_B("OUTREG")', 'REGMODE_B("NOREG")'),
        ("14'hf", "14'h7"),
        (".CEB(read), .OCEB(read)", ".CEB(1'b1), .OCEB(1'b1)"),
        ("INITVAL_01(INIT[320 ", "INITVAL_01(INIT[321 "),
        ('REG_INPUTB_CE("CE2")', 'REG_INPUTB_CE("CE1")'),
        (".RST1(clear_a)", ".RST1(1'b0)"),
        ("REG_OUTPUT_CLK(PRODUCT_CLOCK)", "REG_OUTPUT_CLK(FACTOR_CLOCK)"),
        (".SIGNEDA(SIGNED)", ".SIGNEDA(1'b1)"),
    ],
)
def test_the_comparison_catches_a_planted_fault(forms, sound, fault, tmp_path):
    assert sound in forms[1]
    assert "differs" in side_by_side(tmp_path, forms[0], forms[1].replace(sound, fault), OWN_MODELS)


@pytest.mark.parametrize(
    ("flags", "block"),
    [("-n 40 --engine ring", "DP16KD"), ("-n 40 --core demapper --gains --flat", "MULT18X18D")],
)
def test_a_core_passes_its_testbench_and_the_linter(flags, block, tmp_path):
    verilog = export(tmp_path, "--target", "ecp5", *flags.split())
    text = verilog.read_text()
    assert "DP16KD #(" in text and f"{block} #(" in text and "--target ecp5" in text
    assert max(len(line) for line in text.splitlines()) <= 300
    assert run_testbench(verilog, "core_dp16kd.v", standard="2001").stdout.startswith("PASS")
    lint = tool("verilator", "--lint-only", "-Wall", "core.v", "core_dp16kd.v", cwd=tmp_path)
    assert (lint.returncode, lint.stderr) == (0, "")
