"""Test a GBAS by its protection levels, when its station screens the geometry against an ionospheric threat."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import cos, radians, sin, tan

import numpy as np

from reliability.arrays import Bools, Floats, Ints, Service, Sky, Sources
from reliability.criteria import Criterion, GbasLevels
from reliability.errors import ModelError
from reliability.kernel import screening
from reliability.kernel.depths import Tolerance
from reliability.models.base import elevation_deg, obliquity_squared
from reliability.models.gbas import GbasL1, Screening
from reliability.sight import DecisionPoint

TOLERABLE_ERROR_M = 28.78  # vertically, at 200 ft
MOST_RANGE_ERROR_M = 50.0
# What a station can inflate: the step, and the most that it can broadcast.
INFLATIONS = {"sigma-vig": (0.1, 25.5), "p": (5e-6, 1.275e-3)}


def _steps(first: float, inflation: str, stride: int) -> Floats:
    """From the station's own value. A stride skips steps, but never the last."""
    step, last = INFLATIONS[inflation]
    count = max(int((last - first) / step + 1e-6), 0)
    return np.asarray(first + step * np.unique(np.r_[np.arange(0, count, stride), count]))


@dataclass(frozen=True)
class ScreenedGbas(Criterion):
    """It weights the satellites for itself, since their weights depend on what is broadcast."""

    @property
    def _gbas(self) -> GbasL1:
        assert isinstance(self.model, GbasL1)
        return self.model

    @property
    def _screening(self) -> Screening:
        assert self._gbas.screening
        return self._gbas.screening

    def _point(self, place: DecisionPoint) -> screening.Point:
        model = replace(self._gbas, distance_m=place.distance_m, height_m=place.height_m)
        course = radians(place.course_deg)
        slope = tan(radians(place.glide_deg))
        return screening.Point(
            sin(course), cos(course), slope, place.distance_m, model.zenith_m, model.reach_m / 1000
        )

    def _problem(self, sky: Sky) -> screening.Problem:
        if sky.most_in_view > screening.MOST_IN_VIEW or self.sight.clocks.any():
            raise ModelError(
                "ionospheric screening is for GPS alone; leave out the other systems, or the threat"
            )
        model = self._gbas
        settings = self._screening
        approach = self.sight.approach
        aircraft = model.on(approach)
        places = [
            DecisionPoint(
                approach.course_deg, self.glide_deg, aircraft.distance_m, aircraft.height_m
            )
        ]
        places += approach.screened or [
            DecisionPoint(approach.course_deg, self.glide_deg, model.distance_m, model.height_m)
        ]
        sigma_vig = np.array([model.gradient_mm_km])
        ephemeris_p = np.array([model.ephemeris_p])
        if settings.inflation == "p":
            ephemeris_p = _steps(model.ephemeris_p, "p", settings.stride)
        else:
            sigma_vig = _steps(model.gradient_mm_km, "sigma-vig", settings.stride)
        sigma_vig, ephemeris_p = (
            np.array(own, float) for own in np.broadcast_arrays(sigma_vig, ephemeris_p)
        )
        rules = screening.Rules(
            k_ffmd=model.k_ffmd,
            k_md=model.k_md,
            k_b=float(model.b_value_k),
            k_ephemeris=float(model.ephemeris_k),
            val_m=float(settings.val_m),
            tolerable_m=float(settings.tolerable_error_m),
            opposite_share=float(settings.opposite_share),
            most_error_m=MOST_RANGE_ERROR_M,
            most_lacking=settings.most_lacking,
        )
        gradient_mm_km = settings.threat.gradient_mm_km(elevation_deg(sky.up))
        return screening.Problem(
            sky,
            model.noise_m2(sky.up),
            model.b_variance_m2(sky.up),
            obliquity_squared(sky.up),
            gradient_mm_km,
            sigma_vig,
            ephemeris_p,
            np.array([self._point(place) for place in places], float),
            rules,
        )

    def service(self, sky: Sky, weight: Floats, sources: Sources, tolerance: Tolerance) -> Service:
        return screening.sum_states(
            self._problem(sky), sources, *self.limits, tolerance.absolute, tolerance.relative
        )

    def _as_broadcast(self, sky: Sky) -> Iterator[tuple[Ints, Ints, GbasLevels, Sky, Floats]]:
        """For each value that is broadcast: its epochs and entries, and the plain test with its sky and weights."""
        problem = self._problem(sky)
        steps = screening.screen(problem)[0]
        for step in np.unique(steps[steps != screening.NO_BROADCAST]):
            model = replace(
                self._gbas,
                gradient_mm_km=float(problem.sigma_vig_mm_km[step]),
                ephemeris_p=float(problem.ephemeris_p[step]),
            )
            epochs = np.flatnonzero(steps == step)
            part, entries = sky.at(epochs)
            weight = 1 / model.on(self.sight.approach).at_sine(part.up)
            yield (
                epochs,
                entries,
                GbasLevels(self.limits, model, self.sight, self.glide_deg),
                part,
                weight,
            )

    def levels(self, sky: Sky, weight: Floats, sources: Sources) -> dict[str, Floats]:
        problem = self._problem(sky)
        steps, before_m, after_m = screening.screen(problem)
        is_broadcast = steps != screening.NO_BROADCAST
        found = {name: np.full(len(steps), np.nan) for name in ("sigma_h", "sigma_v", "vpl", "lpl")}
        found |= {
            name: np.zeros(len(steps)) for name in ("share_h0", "share_h1", "share_ephemeris")
        }
        for epochs, _, plain, part, own_weight in self._as_broadcast(sky):
            for name, values in plain.levels(part, own_weight, sources).items():
                found[name][epochs] = values
        return found | {
            "sigma_vig": np.where(is_broadcast, problem.sigma_vig_mm_km[steps], np.nan),
            "ephemeris_p": np.where(is_broadcast, problem.ephemeris_p[steps], np.nan),
            "miev": after_m,
            "miev_before_inflation": before_m,
        }

    def critical(self, sky: Sky, weight: Floats, sources: Sources) -> Bools:
        """With the broadcast held."""
        is_critical = np.zeros((len(self.limits.vertical_m), len(sky.up)), bool)
        for _, entries, plain, part, own_weight in self._as_broadcast(sky):
            is_critical[:, entries] = plain.critical(part, own_weight, sources)
        return is_critical

    @property
    def other_inflation(self) -> "ScreenedGbas":
        other = next(name for name in INFLATIONS if name != self._screening.inflation)
        return replace(
            self, model=replace(self._gbas, screening=self._screening._replace(inflation=other))
        )

    @property
    def unscreened(self) -> GbasLevels:
        return GbasLevels(self.limits, self.model, self.sight, self.glide_deg)
