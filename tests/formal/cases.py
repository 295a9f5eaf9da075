"""Every proof, and the design that it is about."""

from dataclasses import dataclass

from ofdm_im import Scheme
from ofdm_im.cores import CORES
from ofdm_im.hdl import SymbolMapper
from ofdm_im.hdl.im.design import Design

from .mapper import mapper_proof
from .packets import packet_proof
from .prover import prove
from .streams import dependences, hold_proof
from .walk import walk_proof


@dataclass(frozen=True)
class Case:
    """`kind` is "symbols", "packets", "walk" or "ports"."""

    kind: str
    n: int
    engine: str | None = None
    lanes: int = 1
    k: int | None = None
    order: int = 2
    subblocks: int = 1
    scramble: bool = False
    code: str = "exact"
    input_bytes: int | None = None
    core: str = "mapper"
    width: int = 16
    skid: bool = False  # gives a small gearbox the skid buffer of a wide one
    later_k: int | None = None  # makes a list of two schemes, the second with this k in QPSK

    def __str__(self):
        usual = vars(Case(self.kind, 0))
        words = [f"{key}={value}" for key, value in vars(self).items() if value != usual[key]]
        return " ".join([self.kind, *words])

    @property
    def design(self):
        scheme = Scheme(
            n=self.n,
            k=self.k,
            order=self.order,
            subblocks=self.subblocks,
            scramble=self.scramble,
            code=self.code,
        )
        options = {"engine": self.engine, "lanes": self.lanes, "width": self.width}
        return Design(scheme, input_bytes=self.input_bytes, **options)

    def described(self):
        if self.later_k:
            later = Scheme(n=self.n, k=self.later_k, order=4)
            return CORES[self.core]([self.design.scheme, later], width=self.width)
        if self.core == "demapper":
            return CORES[self.core](self.design.scheme, width=self.width, lanes=self.lanes)
        return CORES[self.core](**vars(self.design))

    def make_core(self):
        if self.core == "symbol-mapper":
            options = {"engine": self.engine, "lanes": self.lanes, "width": self.width}
            return SymbolMapper(self.design.scheme, **options)
        core = self.described().create()
        if self.skid:
            core.parts["gearbox"].skid = True
        return core

    def proof(self):
        if self.kind == "walk":
            return walk_proof(self.design.built_as.selector(self.design.scheme, self.lanes))
        if self.kind == "ports":
            return hold_proof(self.make_core())
        return {"symbols": mapper_proof, "packets": packet_proof}[self.kind](self.make_core())

    def dependences(self):
        return dependences(self.make_core()) if self.kind == "ports" else []

    def failures(self):
        """Nothing, if the proof holds."""
        return self.dependences() + prove(self.proof())


QUICK = [
    Case("symbols", 4, "serial"),
    Case("walk", 16, "serial"),
    Case("walk", 12, "ring", 2),
    Case("ports", 4, "ring", 2),
    Case("ports", 4, core="demapper"),
    Case("ports", 4, lanes=2, core="demapper", width=4),
]

FULL = [
    *QUICK,
    Case("symbols", 4, "ring"),
    Case("symbols", 4, "ring", 2),
    Case("symbols", 4, "ring", 4),
    Case("symbols", 4, "serial", order=16, core="symbol-mapper"),
    Case("symbols", 5, "serial", k=3, core="symbol-mapper"),
    Case("symbols", 6, "ring", 2, k=2, order=4, core="symbol-mapper"),
    Case("symbols", 8, "serial"),
    Case("symbols", 8, "ring"),
    Case("symbols", 8, "ring", 2),
    Case("symbols", 4, "table"),
    Case("symbols", 4, "lut"),
    Case("packets", 4, "serial"),
    Case("packets", 4, "ring", 4),
    Case("packets", 4, "ring", 4, skid=True),
    Case("walk", 64, "serial"),
    Case("walk", 12, "ring", 12, k=4),
    Case("walk", 12, "ring", 6, k=7),
    Case("walk", 32, "ring"),
    Case("ports", 64, "serial"),
    Case("ports", 16, "ring"),
    Case("ports", 16, "ring", 16),
    Case("ports", 16, "ring", 16, order=16),
    Case("ports", 64, "ring", 64),
    Case("ports", 16, "ring", 8, input_bytes=8),
    Case("ports", 16, "ring", 4, core="symbol-mapper"),
    Case("ports", 8, subblocks=2, scramble=True),
    Case("ports", 8, "online"),
    Case("ports", 4, later_k=3),
    Case("ports", 4, later_k=3, core="demapper"),
    Case("ports", 8, k=8),
    Case("ports", 16, code="compact"),
    Case("ports", 16, order=16, core="demapper"),
    Case("ports", 8, subblocks=2, scramble=True, core="demapper"),
    Case("ports", 16, code="compact", core="demapper"),
]
