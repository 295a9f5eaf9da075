"""Which masks a list of coded schemes needs, so that one selector or ranker can make them all."""

from collections.abc import Sequence

from ...errors import InputError
from ...model.fec.scheme import CodedScheme
from ...model.scheme import Scheme


def mask_blocks(schemes: Sequence[CodedScheme]) -> tuple[list[Scheme], list[int]]:
    """The different `selector_scheme`s, and each scheme's place among them: 0 if it is uniform."""
    for place, scheme in enumerate(schemes):
        if len(schemes) > 1 and scheme.shaped and not is_one_compact_block(scheme):
            raise InputError(
                f"a list of schemes shares the compact code's hardware for one block a word, and "
                f"place {place} is {scheme}; leave out `code` and `subblocks`, or build it alone"
            )
    blocks = list(dict.fromkeys(scheme.selector_scheme for scheme in schemes if scheme.shaped))
    return blocks, [blocks.index(each.selector_scheme) if each.shaped else 0 for each in schemes]


def is_one_compact_block(scheme: CodedScheme) -> bool:
    return scheme.code == "compact" and scheme.subblocks == 1
