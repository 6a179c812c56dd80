"""Lateral deviations as mixtures of normal and double-exponential parts, and the chance that two overlap."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import sqrt
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx, exprel, ndtr

from reliability.arrays import Floats

Shape = Literal["normal", "de"]
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_NARROW = 0.02  # of the tail beyond it; a narrower window is integrated, since subtracting tails would lose digits


class Part(NamedTuple):
    weight: float
    shape: Shape
    scale_nm: float | Floats  # sigma of a normal, lambda of a double exponential


Mixture = Sequence[Part]


def beyond(mixture: Mixture, x_nm: ArrayLike) -> Floats:
    """The probability of a deviation larger than x, to either side."""
    x = np.asarray(x_nm, float)
    tails = (
        w * (2 * ndtr(-x / scale) if shape == "normal" else np.exp(-x / scale))
        for w, shape, scale in mixture
    )
    return np.asarray(sum(tails))


def _difference(first: Part, second: Part, x: Floats) -> tuple[Floats, Floats]:
    """The density and upper tail, at x >= 0, of the difference of two deviations."""
    if first.shape == second.shape == "normal":
        sigma = np.hypot(first.scale_nm, second.scale_nm)
        return np.exp(-0.5 * (x / sigma) ** 2) / (sigma * sqrt(2 * np.pi)), ndtr(-x / sigma)
    if first.shape == second.shape:
        a = np.maximum(first.scale_nm, second.scale_nm)
        b = np.minimum(first.scale_nm, second.scale_nm)
        rise = x / a * exprel(x / a - x / b)
        fall = np.exp(-x / a) / (2 * (a + b))
        return fall * (1 + rise), fall * (a + b + b * rise)
    sigma, scale = (
        (first.scale_nm, second.scale_nm)
        if first.shape == "normal"
        else (second.scale_nm, first.scale_nm)
    )
    z = x / sigma
    ratio = np.divide(sigma, scale)
    near = _tilted_tail(z, ratio)
    far = _tilted_tail(-z, ratio)
    return (near + far) / (2 * scale), ndtr(-z) + (near - far) / 2


def _tilted_tail(z: Floats, ratio: Floats) -> Floats:
    """exp(ratio^2 / 2 - ratio z) Phi(z - ratio): the terms of [ENRI 2007] eq. (28), without overflow."""
    scaled = 0.5 * np.exp(-0.5 * z * z) * erfcx(np.abs(ratio - z) / sqrt(2))
    return np.asarray(
        np.where(z < ratio, scaled, np.exp(np.minimum(ratio * (ratio / 2 - z), 0.0)) - scaled)
    )


def pair_overlap(first: Part, second: Part, spacing_nm: ArrayLike, span_nm: float) -> Floats:
    """The probability that the two deviations close the spacing to within a wing span."""
    spacing = np.asarray(spacing_nm, float)
    inner, outer = (
        _difference(first, second, np.abs(spacing + side))[1] for side in (-span_nm, span_nm)
    )
    inner = np.where(spacing < span_nm, 1 - inner, inner)
    window = np.asarray(inner - outer)
    if (narrow := window < _NARROW * inner).any():
        points = spacing + span_nm * _NODES.reshape(-1, *[1] * window.ndim)
        integral = span_nm * np.tensordot(
            _WEIGHTS, _difference(first, second, np.abs(points))[0], 1
        )
        return np.where(narrow, integral, window)
    return window


def overlap(one: Mixture, other: Mixture, spacing_nm: ArrayLike, span_nm: float) -> Floats:
    """The chance that two aircraft on routes `spacing_nm` apart are within a wing span."""
    return np.asarray(
        sum(
            a.weight * b.weight * pair_overlap(a, b, spacing_nm, span_nm)
            for a in one
            for b in other
        )
    )


class Offset(NamedTuple):
    """A share of the aircraft flies parallel to its route, this far to the right."""

    weight: float
    right_nm: float


NO_OFFSETS = (Offset(1.0, 0.0),)
# Two aircraft fly the same way, or opposite ways with the other's route on their right or on their left.
Geometry = Literal["same", "opposite-right", "opposite-left"]
GEOMETRIES: tuple[Geometry, ...] = ("same", "opposite-right", "opposite-left")


def to_the_left(mixture: Mixture, offsets: Sequence[Offset], right_nm: Floats) -> Floats:
    """The probability that an aircraft is to the left of these distances from its route."""
    total = np.zeros(np.shape(right_nm))
    for weight, offset_nm in offsets:
        outside = beyond(mixture, np.abs(right_nm - offset_nm)) / 2
        total += weight * np.where(right_nm < offset_nm, outside, 1 - outside)
    return total


def spacing_changes(offsets: Sequence[Offset], geometry: Geometry) -> dict[float, float]:
    """What two aircraft's offsets add to the spacing of their routes, each with its probability."""
    own, others = {"same": (-1, 1), "opposite-right": (-1, -1), "opposite-left": (1, 1)}[geometry]
    changes: dict[float, float] = {}
    for one, other in product(offsets, repeat=2):
        change_nm = own * one.right_nm + others * other.right_nm
        changes[change_nm] = changes.get(change_nm, 0.0) + one.weight * other.weight
    return changes


def offset_overlap(
    one: Mixture,
    other: Mixture,
    spacing_nm: ArrayLike,
    span_nm: float,
    changes: Mapping[float, float],
) -> Floats:
    """The overlap of aircraft that deviate about their offsets, from `spacing_changes`. [Fujita 2013]."""
    shape = np.broadcast_shapes(
        np.shape(spacing_nm), *(np.shape(part.scale_nm) for part in (*one, *other))
    )
    changes_nm = np.reshape(list(changes), (-1, *[1] * len(shape)))
    overlaps = overlap(one, other, np.abs(np.add(spacing_nm, changes_nm)), span_nm)
    return np.asarray(np.tensordot(list(changes.values()), overlaps, 1))
