"""The detectors that an `Experiment` can name, for each class of scheme."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, one_of, whole_number
from ..model.arrays import Complexes
from ..model.bits import Bits, Masks
from ..model.channel.known import HEADROOM
from ..model.codec import Codec, Detected
from ..model.constellation import check_width
from ..model.fec.fixed_decoder import decode_fixed
from ..model.fec.fixed_soft import fixed_likelihoods
from ..model.fec.scheme import CodedDetection, CodedScheme
from ..model.fixed_gains import check_gains_width, demap_with_gains
from ..model.fixed_receiver import check_sample_width, demap_fixed, quantize
from ..model.im import antennas, detection
from ..model.noise import whitened
from ..model.scheme import Scheme
from . import own


class Reception(NamedTuple):
    """Samples as (symbols, n), with all that the receiver knows. `gains` of None are 1."""

    scheme: Any
    samples: Complexes
    gains: Complexes | None
    noise: Any  # one variance, or one a sample
    width: int

    def whitened(self) -> "Reception":
        """With one variance."""
        samples, gains, noise = whitened(self.scheme.n, self.samples, self.gains, self.noise)
        return Reception(self.scheme, samples, gains, noise, self.width)


class Detector(NamedTuple):
    """`check` refuses a scheme or a width that `detect` cannot take, and returns the width."""

    name: str
    title: str
    detect: Callable[[Reception], Detected]
    check: Callable[[Any, int], int] = lambda _, width: whole_number("the width", width, 2, 32)
    fixed_point: bool = False

    def send(self, scheme: Any, bits: Bits, width: int) -> Complexes:
        """The values that this detector's own transmitter sends."""
        if not self.fixed_point:
            shape = scheme.symbols_for(len(bits)), scheme.n
            return own.checked_values(scheme.map(bits), shape, f"{type(scheme).__name__}.map")
        return (scheme.map_fixed(bits, width) / 2 ** (width - 2)).view(np.complex128)[..., 0]


def find_detector(scheme: Any, name: str | own.DetectorFunction) -> Detector:
    if own.is_function(name):
        return _function(name)
    table = next(_TABLES[kind] for kind in type(scheme).__mro__ if kind in _TABLES)
    found = table[one_of("the detector for this scheme", name, table)]
    if found.fixed_point:
        own.check_inherited(scheme, "a fixed detector", "map", "demap", "detect")
    elif demap := own.overridden_demap(scheme):
        if name != "ml":
            raise InputError(f"the {name} detector would ignore {own.name_of(demap)}")
        return _function(demap)._replace(name=found.name)
    elif own.overrides(scheme, "detect") and name == "ml":
        return found._replace(title=f"{type(scheme).__name__}.detect", detect=_own)
    if found is PLAIN["ml"] and not detection.is_searched(scheme):
        # Legal or not, so this is no true ML.
        return found._replace(title="k most likely" if scheme.modes is None else "best assignment")
    return found


def _function(function: Any) -> Detector:
    def detect(given: Reception) -> Detected:
        gains = np.ones_like(given.samples) if given.gains is None else given.gains
        return function(given.samples, gains, given.noise)

    return Detector(own.name_of(function), own.name_of(function), detect)


def _floating(name: str, title: str) -> Detector:
    def detect(given: Reception) -> Detected:
        return given.scheme.detect(given.samples, given.gains, detector=name, noise=given.noise)

    def check(scheme: Scheme, width: int) -> int:
        detection.check_suits(scheme, name)
        if scheme.antennas and name == "ml":
            antennas.check_search(scheme, "ml", "use `detector='linear'`")
        return check_width(scheme.order, width)

    return Detector(name, title, detect, check)


def _own(given: Reception) -> Detected:
    return given.scheme.detect(given.samples, given.gains, noise=given.noise)


def _fixed(given: Reception) -> Detected:
    equalised = given.samples if given.gains is None else given.samples / given.gains
    return _detection(*demap_fixed(given.scheme, quantize(equalised, given.width), given.width))


def _fixed_gains(given: Reception) -> Detected:
    _, samples, gains, *_ = given.whitened()
    pair = (samples, samples * 0 + 1) if gains is None else (samples / HEADROOM, gains / HEADROOM)
    y, h = (quantize(values, given.width) for values in pair)
    return _detection(*demap_with_gains(given.scheme, y, h, given.width))


def _detection(bits: Bits, illegal: Masks) -> Detected:
    return detection.Detection(bits.ravel(), illegal, np.zeros_like(illegal))


def _fixed_coded(given: Reception) -> Detected:
    """Samples and gains have the steps of the width, and never clip."""
    given = given.whitened()
    scheme, step = given.scheme, 2.0 ** (2 - given.width)
    used = given.samples.size - given.samples.size % scheme.subcarriers_per_word
    gains = np.ones(used) if given.gains is None else given.gains
    y, h = (step * np.rint(each.ravel()[:used] / step) for each in (given.samples, gains))
    found = decode_fixed(scheme.ldpc, fixed_likelihoods(scheme, y, h, noise=given.noise))
    bits, illegal = scheme.extract(found.words)
    return CodedDetection(bits, illegal | ~found.ok, found.layers / len(scheme.ldpc.shifts))


def _check_gains(scheme: Scheme, width: int) -> int:
    return check_sample_width(scheme, check_gains_width(scheme.order, width))


def _check_coded(scheme: CodedScheme, width: int) -> int:
    scheme.check_width(width := check_gains_width(scheme.order, width))
    return width


_FIXED = "{width}-bit fixed point"
_FIXED_CODED = Detector("fixed", _FIXED, _fixed_coded, _check_coded, True)
PLAIN = {
    "ml": _floating("ml", "ML"),
    "llr": _floating("llr", "LLR"),
    "greedy": _floating("greedy", "greedy"),
    "fixed": Detector("fixed", _FIXED, _fixed, check_sample_width, True),
    "fixed-gains": Detector(
        "fixed-gains", f"{_FIXED} with gains", _fixed_gains, _check_gains, True
    ),
    "linear": _floating("linear", "linear MMSE"),
}
_OWN = {"ml": Detector("ml", "floating point", _own)}
_TABLES: dict[type, dict[str, Detector]] = {
    Scheme: PLAIN,
    # The coded hardware always has the gains.
    CodedScheme: _OWN | {"fixed": _FIXED_CODED, "fixed-gains": _FIXED_CODED},
    Codec: _OWN,
}
