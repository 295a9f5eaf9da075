"""The shapes of what passes between the decoder's parts. `model.fec.schedule` has the terms."""

from amaranth.hdl import signed
from amaranth.lib import data

from ...model.fec.codes import COLUMNS
from ...model.fec.fixed_decoder import LLR_WIDTH, largest_belief
from ...model.fec.schedule import LANES
from .scheme_list import Schemes, with_mcs

LLRS = data.ArrayLayout(signed(LLR_WIDTH), LANES)


def llr_beat(schemes: Schemes) -> data.StructLayout:
    return with_mcs({"llr": signed(LLR_WIDTH), "last": 1}, schemes)


def belief_layout(schemes: Schemes) -> data.ArrayLayout:
    """A stripe of beliefs, which never clip."""
    largest = max(largest_belief(scheme.ldpc) for scheme in schemes)
    return data.ArrayLayout(signed(largest.bit_length() + 1), LANES)


def last_parts(schemes: Schemes) -> list[int]:
    """For each scheme, the number of a column's last stripe."""
    return [scheme.ldpc.z // LANES - 1 for scheme in schemes]


def stripe_layout(schemes: Schemes) -> data.StructLayout:
    """A stripe's address within its word."""
    parts = max(last_parts(schemes)) + 1
    return data.StructLayout({"part": range(parts), "column": range(COLUMNS)})


def step_layout(schemes: Schemes) -> data.StructLayout:
    """The fields of the schedule's `Step` that go through the pipeline with its stripe."""
    flags = dict.fromkeys(("opens", "closes", "ends_layer", "light"), 1)
    return data.StructLayout({"stripe": stripe_layout(schemes), "rotation": range(LANES), **flags})
