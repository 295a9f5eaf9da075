"""Each family's points, as (modes, labels). These are wire formats; see docs/formats/symbols.md."""

from math import isqrt, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import constellation
from ..arrays import energy

Alphabet = NDArray[Any]  # complex on subcarriers, real on axes


class Recipe(NamedTuple):
    order: int
    psk: bool
    own: constellation.Pairs | None
    modes: int
    share: float  # of the positions, that the mask marks


def on_off(recipe: Recipe) -> Alphabet:
    points = _given(recipe)[0]
    if recipe.own is not None:
        points = points / sqrt(energy(points).mean())
    return np.stack((np.zeros_like(points), points))


def on_off_axes(recipe: Recipe) -> Alphabet:
    levels = _levels(recipe.order)
    return np.stack((np.zeros_like(levels), levels))


def inner_outer(recipe: Recipe) -> Alphabet:
    """The second bit of a Gray label is 0 on the outer levels, and the mask takes its place."""
    halves = _levels(recipe.order).reshape(2, 2, -1).swapaxes(0, 1).reshape(2, -1)[::-1]
    return _scaled(halves, recipe.share) / sqrt(2)


def two_modes(recipe: Recipe) -> Alphabet:
    if recipe.order == 4 and not recipe.psk and recipe.own is None:  # Mao et al. 2017
        inner = np.array([-1 - 1j, -1 + 1j, 1 - 1j, 1 + 1j])
        return _scaled(np.stack((inner, inner * (1 + 1j) * (1 + sqrt(3)) / 2)), recipe.share)
    return _scaled(_variants(recipe), recipe.share)


def many_modes(recipe: Recipe) -> Alphabet:
    points = _variants(recipe)
    return points / sqrt(energy(points).mean())


def _variants(recipe: Recipe) -> Alphabet:
    """PSK is turned, and QAM is moved, by a part of the gap between its points."""
    points, mode = _given(recipe), np.arange(recipe.modes)[:, None]
    if recipe.own is not None:
        return points
    if recipe.psk or recipe.order == 2:
        return points * np.round(np.exp(2j * np.pi * mode / (recipe.modes * recipe.order)), 15)
    gap = 2 / sqrt(2 * (recipe.order - 1) / 3)
    return points + gap * _offsets(recipe.modes)[:, None]


def _offsets(count: int) -> Alphabet:
    """The first cells of the coarsest grid over a unit square that has so many, about their mean.

    Where half of an even grid is enough, it is the half of a chessboard."""
    side = isqrt(count - 1) + 1
    even = 2 * (isqrt((count + 1) // 2 - 1) + 1)  # the least with count <= even² / 2
    chequered = even * even < 2 * side * side
    side = even if chequered else side
    cells = [
        i + 1j * q for i in range(side) for q in range(side) if not chequered or i % 2 == q % 2
    ]
    return (np.array(cells[:count]) - np.mean(cells[:count])) / side


def _given(recipe: Recipe) -> Alphabet:
    if recipe.own is not None:
        return np.array(recipe.own).view(np.complex128).reshape(-1, recipe.order)
    return (constellation.psk_points if recipe.psk else constellation.points)(recipe.order)[None]


def _levels(order: int) -> Alphabet:
    return constellation.points(order).real[:: isqrt(order)]


def _scaled(modes: Alphabet, share: float) -> Alphabet:
    return modes / sqrt(energy(modes).mean(axis=1) @ [1 - share, share])
