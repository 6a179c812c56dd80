"""The tail of a sum of double-exponential variables, integrated under an exponential weight.

Partial fractions, as in equations (11) and (17) of the ADS paper, divide by the differences of the scales.
The same residue sum is the divided difference of h(r) exp(-r u) over the rates r. Leibniz's rule expands it
into terms that are all positive, so nothing cancels, however close the scales are.
"""

from math import factorial

import numpy as np

from reliability.arrays import Floats

_SERIES_TERMS = 19


def _exp_differences(nodes: Floats) -> list[Floats]:
    """Magnitudes of the divided differences of exp(-x) over nodes[k:], for each k. The nodes must rise."""
    level = list(np.exp(-nodes))
    endings = [np.exp(-nodes[-1])]
    for order in range(1, len(nodes)):
        for first in range(len(nodes) - order):
            spread = nodes[first + order] - nodes[first]
            level[first] = (level[first] - level[first + 1]) / np.maximum(spread, 1.0)
            if (close := spread < 1.0).any():
                level[first][close] = _series(nodes[first : first + order + 1, close])
        endings.insert(0, level[len(nodes) - order - 1].copy())
    return endings


def _series(nodes: Floats) -> Floats:
    """The same for close nodes, by the Taylor series about the last, whose terms are positive."""
    gaps = nodes[-1] - nodes[:-1]
    symmetric = np.ones_like(gaps)
    total = np.full(nodes.shape[1], 1 / factorial(len(gaps)))
    for degree in range(1, _SERIES_TERMS):
        symmetric *= gaps
        for row in range(1, len(gaps)):
            symmetric[row] += symmetric[row - 1]
        total += symmetric[-1] / factorial(len(gaps) + degree)
    return np.asarray(np.exp(-nodes[-1]) * total)


def _coefficients(rates: Floats, poles: list[Floats]) -> Floats:
    """Magnitudes of the divided differences of h(r) = prod(rates^2) / prod(r + pole) over rates[:k + 1]."""
    terms = np.zeros_like(rates)
    terms[0] = np.prod(rates * rates, axis=0)
    for pole in poles:
        for k in range(len(rates)):
            terms[k] = (terms[k] + (terms[k - 1] if k else 0.0)) / (rates[k] + pole)
    return terms


def _expansion(rates: Floats, coefficients: Floats, u: Floats) -> Floats:
    differences = _exp_differences(rates * u)
    return np.asarray(
        sum(coefficients[k] * u ** (len(rates) - 1 - k) * differences[k] for k in range(len(rates)))
    )


def weighted_tail(scales: Floats, u: Floats, mu: Floats) -> Floats:
    """The integral over s from 0 to infinity of exp(-s / mu) P(sum > u + s). Each row of scales is a variable."""
    rates = np.sort(1 / scales, axis=0)
    result = _expansion(rates, _coefficients(rates, [0 * u, 1 / mu, *rates]), np.maximum(u, 0.0))
    if (below := u < 0).any():
        depth = -u[below]
        mu = mu[below]
        rates = rates[:, below]
        mirrored = 0 * depth  # the convolution of the weight with the tail adds 1 / mu to the nodes
        for k, coefficient in enumerate(_coefficients(rates, [0 * depth, *rates])):
            nodes = np.sort(np.vstack([rates[k:], 1 / mu]), axis=0) * depth
            mirrored += coefficient * depth ** (len(nodes) - 1) * _exp_differences(nodes)[0]
        result[below] = -mu * np.expm1(-depth / mu) - mirrored + np.exp(-depth / mu) * result[below]
    return result
