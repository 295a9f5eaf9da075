"""Noise whose variance differs by subcarrier."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, shown
from .arrays import as_array, complex_array


def whitened(n: int, samples: ArrayLike, gains: ArrayLike | None, noise: Any) -> tuple[Any, ...]:
    """Samples, gains and one variance, which give the likelihoods that `noise` does.

    That may be one variance, one for each of a symbol's `n` subcarriers, or one a sample.
    """
    if not (variances := as_array("noise", noise)).ndim:
        return samples, gains, noise
    if variances.dtype.kind not in "iuf" or not np.all((variances > 1e-30) & (variances < 1e30)):
        raise InputError(f"noise must hold positive, finite variances, not {shown(noise)}")
    heard = complex_array("samples", samples)
    channel = complex_array("gains", 1 if gains is None else gains)
    least = float(variances.min()) if variances.size else 1.0
    scale = np.sqrt(least / per_sample("noise", variances, heard.shape, n))
    return heard * scale, per_sample("gains", channel, heard.shape, n) * scale, least


def per_sample(name: str, values: NDArray[Any], shape: tuple[int, ...], n: int) -> NDArray[Any]:
    """One value, one for each of `n` subcarriers, or one a sample, in the samples' `shape`."""
    if values.shape == (n,) and shape[-1:] != (n,):
        return np.resize(values, shape)
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise InputError(
            f"{name} must be one value, {n} values or shaped as the samples {shape}, "
            f"not {values.shape}"
        ) from None
