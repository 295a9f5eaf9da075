"""A list of schemes, of which each packet picks one by its place: its `mcs`."""

from collections.abc import Sequence
from typing import Any, TypeGuard, TypeVar

from ..errors import InputError, instance_of
from .codec import Codec

MCS_BITS = 6  # of the field `mcs` on every core's streams, however short its list
MAX_SCHEMES = 1 << MCS_BITS
_Scheme = TypeVar("_Scheme", bound=Codec)


def is_list(schemes: Any) -> TypeGuard[Sequence[Any]]:
    """Whether a list was given in one scheme's place. A list of one counts."""
    return isinstance(schemes, list | tuple)


def check_list(schemes: Sequence[_Scheme]) -> tuple[_Scheme, ...]:
    """Return the list as a tuple, or refuse it if no core could take it."""
    if not 1 <= len(schemes) <= MAX_SCHEMES:
        raise InputError(f"a list holds from 1 to {MAX_SCHEMES} schemes, not {len(schemes)}")
    for place, scheme in enumerate(schemes):
        instance_of(f"place {place} of the list", scheme, Codec, "Scheme(n=64)")  # type: ignore[type-abstract]
        if scheme.n != schemes[0].n:
            raise InputError(
                f"the schemes of a list share one N, but place 0 has {schemes[0].n} and "
                f"place {place} has {scheme.n}; give them the same `n`"
            )
    return tuple(schemes)
