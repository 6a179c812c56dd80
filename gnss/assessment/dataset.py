"""Lay an assessment's findings out as a result that can be stored. These names are part of the stored format."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from almanacs.systems import name_order
from almanacs.timescales import utc_from_gps
from gnss.assessment.findings import Finding
from gnss.assessment.survey import Findings
from gnss.assessment.trials import Trials
from gnss.datasets import labels, variable
from gnss.service.prediction import PredictedSbas
from outputs.readings.assessment.names import DIAGNOSIS, VERDICTS
from reliability.geometry import look_angles_deg
from sites.receivers import SiteList

_VARIANTS = {
    "": "",
    "_if_worse": " at the worse end of an SBAS's stated error; for GBAS, with P inflated in place of sigma_vig",
    "_if_better": " at the better end of an SBAS's stated error; for GBAS, without screening",
}
_SHOWN_FIRST = ("lpv200", "lpv", "gast-c", "lnav")  # of operations that have the same verdict


def as_dataset(
    findings: Findings, trials: Trials, services: list[PredictedSbas | None]
) -> xr.Dataset:
    """Without attributes."""
    receivers = SiteList([finding.site for finding in next(iter(findings.values()))])
    skies = len(trials.skies)

    def texts(value_of: Callable[[Finding], str], meaning: str) -> xr.Variable:
        values = np.array(
            [[value_of(own) for own in by_site] for by_site in findings.values()], object
        )
        return variable(("operation", "site"), values, meaning, None)

    def by_sky(
        value_of: Callable[[Finding], Any], meaning: str, units: str = "1", absent: Any = np.nan
    ) -> xr.Variable:
        values = [
            [value_of(own) if own.figures else [absent] * skies for own in by_site]
            for by_site in findings.values()
        ]
        return variable(("operation", "sky", "site"), np.swapaxes(values, 1, 2), meaning, units)

    variables = {
        "service": texts(
            lambda own: own.service, "the SBAS, raim or gbas; empty where there is none"
        ),
        "verdict": texts(lambda own: own.verdict, "met, depends, not met or cannot tell"),
        "reason": texts(lambda own: own.reason, "what governs the verdict"),
    }
    for at, (ending, words) in enumerate(_VARIANTS.items()):
        for name, meaning in (
            ("unavailability", "mean unavailability"),
            ("continuity_risk", "worst continuity risk"),
        ):
            variables[name + ending] = by_sky(partial(_of_variant, name, at), meaning + words)
        variables[f"meets_requirement{ending}"] = by_sky(
            partial(_passes, at), f"the sky passes{words}", absent=False
        )
    highest = by_sky(_highest_mask_deg, "highest mask that the sky passes", "degree")
    lost = variables["unavailability"].values
    each = ("operation", "site")
    variables |= {
        "highest_mask": highest,
        "availability_low": variable(each, 1 - lost.max(1), "availability in the worst sky"),
        "availability_high": variable(each, 1 - lost.min(1), "availability in the best sky"),
        "safe_mask": variable(
            each, highest.values.min(1), "highest mask that every sky passes", "degree"
        ),
        "airport": variable(
            "site", np.array([site.airport for site in receivers.sites], object), "airport", None
        ),
        "has_skyline": variable(
            "site", [bool(site.horizon) for site in receivers.sites], "terrain or a horizon is used"
        ),
    }
    variables |= {name: xr.Variable(*column) for name, column in receivers.variables().items()}
    coordinates = {
        name: xr.Variable(*column) for name, column in receivers.coordinates().items()
    } | {
        "operation": labels("operation", findings, "kind of approach"),
        "sky": labels("sky", trials.skies, "GPS constellation"),
        "mask": variable((), trials.mask_deg, "elevation mask", "degree"),
    }
    result = xr.Dataset(variables, coordinates)
    if not trials.keeps_details:
        return result
    told = {key: texts(partial(_told, key), meaning) for key, meaning in DIAGNOSIS.items()}
    return _with_geos(
        _with_day(result.assign(told), findings, trials, receivers), services, receivers
    )


def _of_variant(name: str, variant: int, finding: Finding) -> Any:
    return getattr(finding.figures, name)[variant, :, 0]


def _passes(variant: int, finding: Finding) -> Any:
    return finding.passes[variant][:, 0]


def _highest_mask_deg(finding: Finding) -> Any:
    assert finding.figures
    return np.where(finding.passes.as_modelled, finding.figures.highest_mask_deg, np.nan)[:, 0]


def _told(key: str, finding: Finding) -> str:
    return finding.diagnosis.get(key, "")


def _shown(findings: list[Finding]) -> Finding | None:
    """The finding of a site that is furthest from met, of those that have figures."""
    computed = [own for own in findings if own.figures]
    return min(
        computed,
        key=lambda own: (VERDICTS.index(own.signal), _SHOWN_FIRST.index(own.operation)),
        default=None,
    )


def _with_day(
    result: xr.Dataset, findings: Findings, trials: Trials, receivers: SiteList
) -> xr.Dataset:
    """Add one day of each site, epoch by epoch: that of the worst sky for the operation that is furthest from met."""
    skies = list(trials.skies.values())
    names = sorted({name for sky in skies for name in sky.names}, key=name_order)
    epochs = len(skies[0].times_s)
    series = np.full((len(findings), epochs, receivers.count), np.nan)
    angles_deg = np.full((2, epochs, len(names), receivers.count), np.nan, np.float32)
    critical = np.zeros(angles_deg.shape[1:], np.int8)
    shown_skies = []
    shown_operations = []
    for at in range(receivers.count):
        own = [by_site[at] for by_site in findings.values()]
        shown = _shown(own)
        worst = int(shown.lost.argmax()) if shown else 0
        columns = [names.index(name) for name in skies[worst].names]
        block = receivers.block(slice(at, at + 1))
        seen_deg = look_angles_deg(skies[worst].positions_m, block.positions_m, block.frames)
        angles_deg[..., at][..., columns] = seen_deg[:, :, 0].swapaxes(1, 2)
        for row, finding in enumerate(own):
            if finding.figures:
                series[row, :, at] = finding.figures.series[worst][:, 0].repeat(finding.epoch_step)[
                    :epochs
                ]
        if shown and shown.figures:
            critical[..., at][:, columns] = shown.figures.critical[worst][..., 0].repeat(
                shown.epoch_step, 0
            )[:epochs]
        shown_skies.append(list(trials.skies)[worst])
        shown_operations.append(shown.operation if shown else "")
    by_satellite = ("epoch", "satellite", "site")
    times = np.stack([utc_from_gps(sky.times_s) for sky in skies])
    return result.assign(
        shown_sky=labels("site", shown_skies, "the sky whose day is kept"),
        shown_operation=labels(
            "site", shown_operations, "the operation for which that sky is the worst"
        ),
        unavailability_series=variable(
            ("operation", "epoch", "site"), series, "unavailability in the shown sky"
        ),
        azimuth=variable(by_satellite, angles_deg[0], "azimuth in the shown sky", "degree"),
        elevation=variable(by_satellite, angles_deg[1], "elevation in the shown sky", "degree"),
        critical=variable(
            by_satellite, critical, "loss of this satellite alone ends the shown operation"
        ),
    ).assign_coords(
        satellite=labels("satellite", names, "satellite"),
        utc=xr.Variable(("sky", "epoch"), times, {"long_name": "time, UTC"}),
    )


def _with_geos(
    result: xr.Dataset, services: list[PredictedSbas | None], receivers: SiteList
) -> xr.Dataset:
    """Add where each site sees the GEOs of its own service."""
    seen = [
        sbas.geos_from(site) if sbas else None
        for sbas, site in zip(services, receivers.sites, strict=True)
    ]
    prns = sorted({prn for own in seen if own for prn in own[0]})
    if not prns:
        return result
    angles_deg = np.full((2, len(prns), receivers.count), np.nan)
    for at, own in enumerate(seen):
        if own:
            angles_deg[..., at][:, [prns.index(prn) for prn in own[0]]] = own[1:]
    return result.assign(
        geo_azimuth=variable(
            ("geo", "site"), angles_deg[0], "azimuth of the geostationary satellite", "degree"
        ),
        geo_elevation=variable(
            ("geo", "site"), angles_deg[1], "elevation of the geostationary satellite", "degree"
        ),
    ).assign_coords(
        geo_prn=variable("geo", np.array(prns, "i4"), "PRN of the geostationary satellite")
    )
