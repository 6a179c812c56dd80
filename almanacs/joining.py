"""Combine several sources of orbits, such as a GPS almanac and Galileo element sets, into one list of satellites.

A satellite that two sources hold must count once, so twins are found by name, by catalogue number or by position.
"""

from dataclasses import replace

import numpy as np

from almanacs.errors import AlmanacError
from almanacs.satellites import OrbitSet, Satellite, check_count, listing
from almanacs.systems import SYSTEMS, name_order
from almanacs.timescales import Floats

SAME_PLACE_M = 100e3


def join(sources: list[tuple[str, OrbitSet]], times_s: Floats) -> tuple[list[Satellite], list[str]]:
    """The constellation, and warnings. The first source gives a shared satellite's orbit; any may call it unhealthy."""
    joined = list(sources[0][1].satellites)
    warnings: list[str] = []
    probes_s = np.linspace(times_s[0], times_s[-1], 3)
    for source, orbit_set in sources[1:]:
        earlier = list(joined)
        repeated = []
        for satellite in orbit_set.satellites:
            twin = _find_twin(satellite, earlier, probes_s)
            if twin is None:
                joined.append(satellite)
            else:
                joined[twin] = _merged(joined[twin], satellite, times_s)
                repeated.append(joined[twin].name)
        if repeated:
            warnings.append(
                f"{source}: already in an earlier source, so counted once: {listing(repeated)}"
            )
        _refuse_unmatched(source, earlier, joined[len(earlier) :], repeated)
    check_count(len(joined))
    return sorted(joined, key=lambda satellite: name_order(satellite.name)), warnings


def _find_twin(satellite: Satellite, earlier: list[Satellite], probes_s: Floats) -> int | None:
    for key in ("catalog", "name"):
        for index, other in enumerate(earlier):
            if getattr(satellite, key) is not None and getattr(satellite, key) == getattr(
                other, key
            ):
                return index
    candidates = [
        index
        for index, other in enumerate(earlier)
        if other.system == satellite.system and None in (other.catalog, satellite.catalog)
        if not (other.has_prn and satellite.has_prn)
    ]
    if not candidates:
        return None
    here_m = satellite.orbit.positions_m(probes_s)
    gaps_m = [
        np.linalg.norm(earlier[i].orbit.positions_m(probes_s) - here_m, axis=1) for i in candidates
    ]
    worst_m = np.nan_to_num(np.fmax.reduce(gaps_m, axis=1), nan=np.inf)
    return candidates[int(worst_m.argmin())] if worst_m.min() < SAME_PLACE_M else None


def _merged(kept: Satellite, twin: Satellite, times_s: Floats) -> Satellite:
    if twin.has_prn and not kept.has_prn:
        kept = replace(kept, name=twin.name)
    if twin.health is None:
        return kept
    return replace(
        kept, health=kept.healthy_at(times_s) & twin.healthy_at(times_s), health_epochs_s=times_s
    )


def _refuse_unmatched(
    source: str, earlier: list[Satellite], added: list[Satellite], repeated: list[str]
) -> None:
    """Satellites without a PRN, most of which match nothing, may be the same system at another date."""
    for letter in "GERC":
        old, new = (
            [satellite for satellite in group if satellite.system == letter]
            for group in (earlier, added)
        )
        matched = sum(name[0] == letter for name in repeated)
        comparable = all(satellite.has_prn for satellite in old + new) or all(
            satellite.catalog for satellite in old + new
        )
        if not comparable and min(len(old) - matched, len(new)) > matched:
            raise AlmanacError(
                f"{source} and an earlier source both hold {SYSTEMS[letter].name}, but their satellites match "
                "neither by name nor by position, so some could count twice; use one source for each system"
            )
