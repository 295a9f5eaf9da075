"""A user's own detectors, channels and schemes: calling them, and checking what they return."""

from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np

from ..errors import InputError, shown
from ..model.arrays import Complexes, as_array, complex_array
from ..model.codec import Codec
from ..model.fec.scheme import CodedDetection, CodedScheme
from ..model.im.framing import check_bits
from ..model.noise import per_sample
from ..model.scheme import Scheme

DetectorFunction = Callable[[Complexes, Complexes, Any], Any]
"""(samples, gains, noise) to the bits, or to an object with `bits` and `failed`."""

ChannelFunction = Callable[[Complexes, np.random.Generator], Any]
"""(values, rng) to what arrives, before the noise."""


def is_function(thing: object) -> bool:
    return callable(thing) and not isinstance(thing, type)


def name_of(thing: Any) -> str:
    """A function's name, and anything else's own words for itself."""
    if any("__str__" in vars(kind) for kind in type(thing).__mro__[:-1]):
        return str(thing)
    thing = getattr(thing, "func", thing)  # of a functools.partial
    return getattr(thing, "__name__", type(thing).__name__)


def overrides(scheme: Codec, method: str) -> bool:
    """Whether a subclass of a built-in scheme has replaced this method."""
    base = next((kind for kind in (Scheme, CodedScheme) if isinstance(scheme, kind)), None)
    return base is not None and getattr(type(scheme), method) is not getattr(base, method)


def overridden_demap(scheme: Any) -> DetectorFunction | None:
    """A subclass's own `demap` is its detector, unless it has its own `detect` too."""
    if overrides(scheme, "detect") or not overrides(scheme, "demap"):
        return None

    def demap(samples: Complexes, gains: Complexes, noise: Any) -> Any:
        return scheme.demap(samples, gains, noise=noise)

    demap.__name__ = f"{type(scheme).__name__}.demap"
    return demap


def check_inherited(scheme: Codec, needs: str, *methods: str) -> None:
    """Refuse to pass over what a subclass has replaced."""
    for method in methods:
        if overrides(scheme, method):
            raise InputError(f"{needs} would ignore {type(scheme).__name__}'s own {method}")


def check_energy(scheme: Codec) -> None:
    """Eb/N0 would be wrong if a new `map` had another energy than its scheme states."""
    if (
        overrides(scheme, "map")
        and abs(scheme.measured_energy / scheme.subcarrier_energy - 1) > 0.03
    ):
        raise InputError(
            f"{type(scheme).__name__}.map sends an energy of {scheme.measured_energy:.3g} a "
            f"subcarrier, not {scheme.subcarrier_energy:.3g}; give the class its subcarrier_energy"
        )


def checked_values(values: Any, shape: tuple[int, ...], who: str) -> Complexes:
    array = complex_array(f"what {who} returns", values)
    if array.shape != shape:
        raise InputError(f"{who} must return values of shape {shape}, not {array.shape}")
    return array


def checked_detection(found: Any, scheme: Codec, words: int, who: str) -> CodedDetection:
    """A detector's result, cut to the `words` that were sent. Others may fill the last symbol."""
    each, bits = (
        scheme.bits_per_word,
        as_array(f"what {who} returns", getattr(found, "bits", found)),
    )
    most = scheme.symbols_for(words * each) * scheme.n // scheme.subcarriers_per_word
    if not bits.ndim or bits.size not in range(words * each, most * each + 1, each):
        raise InputError(
            f"{who} must return {words * each:,} bits, for {words:,} words of {each}, not "
            + (f"an array of shape {bits.shape}" if bits.ndim else shown(found))
        )
    if each % prod(bits.shape[1:]):
        raise InputError(f"{who} must return bits flat or as ({words}, {each}), not {bits.shape}")
    try:
        bits = check_bits(bits)
    except InputError:
        raise InputError(f"{who} must return bits, each 0 or 1; of LLRs, take llr < 0") from None
    count = bits.size // each
    failed = as_array("failed", getattr(found, "failed", np.zeros(count)))
    if failed.shape != (count,):
        raise InputError(f"{who} must set failed for each of {count} words, not {failed.shape}")
    used = np.ravel(getattr(found, "iterations", ()))
    return CodedDetection(bits[: words * each], failed[:words] != 0, used[:words])


def through(
    channel: ChannelFunction, values: Complexes, rng: np.random.Generator
) -> tuple[Complexes, Complexes | None, Any]:
    """What arrives on each subcarrier, the gains, and the noise's variance over N0."""
    who, result = f"the channel {name_of(channel)}", channel(values.copy(), rng)
    parts = result if isinstance(result, tuple) else (result,)
    if not 1 <= len(parts) <= 3:
        raise InputError(f"{who} must return values, (values, gains) or (values, gains, noise)")
    faded, gains, noise = (*parts, None, None)[:3]
    faded, fit = checked_values(faded, values.shape, who), (values.shape, values.shape[1])
    if gains is not None:
        gains = per_sample(f"the gains of {who}", complex_array("gains", gains), *fit)
    if noise is not None:
        noise = per_sample(f"the noise of {who}", as_array("noise", noise), *fit)
        if noise.dtype.kind not in "iuf" or not np.all((noise > 1e-12) & (noise < 1e12)):
            raise InputError(f"the noise of {who} must be positive, finite multiples of N0")
    return faded, gains, noise
