"""Lateral overlap between parallel routes, where rare large deviations are either counted or as bad as they can be.

They can be no worse than the RNAV-X containment allows: 95% of flight time within X.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import exp, log, nan
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from reliability.arrays import Floats
from reliability.collision.deviations import (
    NO_OFFSETS,
    Geometry,
    Mixture,
    Offset,
    Part,
    beyond,
    offset_overlap,
    spacing_changes,
)
from reliability.errors import ModelError

OUTSIDE = 0.05
ROUNDING = 0.001  # of flight time; a scale of three digits, as 3.34 NM for RNP 10, can put this much more outside
KAGOSHIMA_CORE = (Part(0.883, "normal", 0.0673), Part(0.117, "normal", 0.129))
LAMBDA_RANGE_NM = (1e-4, 1000.0)
MOST_SPACING_NM = 500.0


class WorstCase(NamedTuple):
    overlap: float
    lambda_nm: float
    alpha: float


class Strays(NamedTuple):
    """The share of flights that deviate farther than a distance which is far outside the core."""

    share: float
    beyond_nm: float

    def tail_weight(self, lambda_nm: float) -> float:
        """The alpha of a tail with this scale that puts so many flights so far out."""
        return exp(min(log(self.share) + self.beyond_nm / lambda_nm, 0.0))


@dataclass(frozen=True)
class Route:
    """Deviations are (1 - alpha) of the core and alpha of a double exponential with scale lambda."""

    core: Mixture
    rnav_nm: float
    span_nm: float
    published: bool = False  # without the typical x atypical term, as in the paper's section 4.3
    lambda_nm: float | None = None  # fixed, not searched
    alpha: float | None = None
    strays: Strays | None = (
        None  # they set alpha, and lambda is then the spacing unless it is fixed
    )
    offsets: Sequence[Offset] = NO_OFFSETS

    def __post_init__(self) -> None:
        if (outside := float(beyond(self.core, self.rnav_nm))) > OUTSIDE + ROUNDING:
            raise ModelError(
                f"the core alone keeps only {1 - outside:.2%} within {self.rnav_nm:g} NM, so it already breaks "
                f"the 95% containment of RNAV {self.rnav_nm:g}; give a larger RNAV value or a narrower core"
            )

    def most_alpha(self, lambda_nm: Floats) -> Floats:
        """[ENRI 2007] eq. (19). Where its denominator is not positive there is no bound."""
        outside = beyond(self.core, self.rnav_nm)
        room = np.maximum(OUTSIDE - outside, 0.0)
        excess = np.exp(-self.rnav_nm / lambda_nm) - outside
        return np.where(excess > room, room / np.maximum(excess, 1e-300), 1.0)

    def _at(
        self, lambda_nm: Floats, spacing_nm: float, geometry: Geometry
    ) -> tuple[Floats, Floats]:
        """The greatest overlap for each lambda, and its alpha. The overlap is a parabola in alpha."""
        changes = spacing_changes(self.offsets, geometry)

        def overlap(one: Mixture, other: Mixture) -> Floats:
            return offset_overlap(one, other, spacing_nm, self.span_nm, changes)

        tail = [Part(1.0, "de", lambda_nm)]
        typical = overlap(self.core, self.core)
        atypical = overlap(tail, tail)
        mixed = 0 * atypical if self.published else overlap(self.core, tail)
        most = self.most_alpha(lambda_nm)
        with np.errstate(all="ignore"):
            vertex = np.nan_to_num((typical - mixed) / (typical - 2 * mixed + atypical))
        alphas = np.array(
            [most, np.clip(vertex, 0, most), 0 * most]
            if self.alpha is None
            else [self.alpha + 0 * most]
        )
        values = (
            (1 - alphas) ** 2 * typical + 2 * alphas * (1 - alphas) * mixed + alphas**2 * atypical
        )
        best = values.argmax(0)[None]
        return np.take_along_axis(values, best, 0)[0], np.take_along_axis(alphas, best, 0)[0]

    def worst_case(self, spacing_nm: float, geometry: Geometry = "same") -> WorstCase:
        """The greatest overlap of any tail that is left open."""
        if self.strays:
            scale_nm = self.lambda_nm or max(spacing_nm, LAMBDA_RANGE_NM[0])
            fixed = replace(
                self, strays=None, lambda_nm=scale_nm, alpha=self.strays.tail_weight(scale_nm)
            )
            return fixed.worst_case(spacing_nm, geometry)

        def case(lambda_nm: float) -> WorstCase:
            value, alpha = self._at(np.array([lambda_nm]), spacing_nm, geometry)
            return WorstCase(float(value[0]), float(lambda_nm), float(alpha[0]))

        if self.lambda_nm is not None:
            return case(self.lambda_nm)
        # Where alpha's bound reaches 1.
        corner_nm = min(self.rnav_nm / -log(OUTSIDE), LAMBDA_RANGE_NM[1])
        grid_nm = np.unique(np.r_[np.geomspace(*LAMBDA_RANGE_NM, 500), corner_nm])
        values = self._at(grid_nm, spacing_nm, geometry)[0]
        padded = np.r_[-1, values, -1]
        peaks = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))
        cases = []
        for peak in peaks[np.argsort(-values[peaks])[:3]]:
            bounds = grid_nm[max(peak - 1, 0)], grid_nm[min(peak + 1, len(grid_nm) - 1)]
            found = minimize_scalar(
                lambda nm: -case(nm).overlap, bounds=bounds, options={"xatol": 1e-7 * bounds[0]}
            )
            cases += [case(grid_nm[peak]), case(found.x)]
        return max(cases)

    def risk(self, spacing_nm: float, per_overlap: Mapping[Geometry, float]) -> float:
        """[ENRI 2007] eq. (1), from the risk that each kind of passing would bring if it always overlapped."""
        return sum(
            factor * self.worst_case(spacing_nm, geometry).overlap
            for geometry, factor in per_overlap.items()
        )

    def least_spacing_nm(self, target: float, per_overlap: Mapping[Geometry, float]) -> float:
        """NaN if no spacing up to the limit is enough. It is never so small that offsets could close it."""

        def excess(spacing_nm: float) -> float:
            return self.risk(spacing_nm, per_overlap) / target - 1

        changes_nm = [
            change for geometry in per_overlap for change in spacing_changes(self.offsets, geometry)
        ]
        closed_nm = max(0.0, -min(changes_nm, default=0.0))
        if closed_nm >= MOST_SPACING_NM or excess(MOST_SPACING_NM) > 0:
            return nan
        if excess(closed_nm) <= 0:
            return closed_nm
        return float(brentq(excess, closed_nm, MOST_SPACING_NM, xtol=1e-6, maxiter=500)) + 2e-6
