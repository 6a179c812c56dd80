"""The distributions of an ADS risk: each as given, or else fitted to the user's data, or else the paper's."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gnss.analyses import in_trail
from gnss.analyses.ads_study import PAPER, AdsStudy
from gnss.analyses.collision import describe_fit
from gnss.analyses.risk_inputs import Source
from gnss.analyses.traffic_sample import TrafficSample, read_traffic
from gnss.datasets import ordered, variable
from gnss.errors import InputError, blaming
from gnss.inputs.notes import Notes
from reliability.arrays import Floats
from reliability.collision.counts import CONFIDENCE, upper_share
from reliability.collision.fits import (
    FEWEST_SAMPLES,
    UNIFORM_MU_NM,
    fit_double_exponential,
    fit_spacings,
)
from sites.traffic.reports import read_prediction_errors

MAX_SEPARATIONS = 100  # with a sample, which is fitted at each
_BINS = 14
_FEW = 0.01  # of pairs or flights
_NEAR = 1.2  # times a separation


@dataclass
class Distributions:
    """`values` has the keys of PAPER. From a traffic sample, mu and the share are arrays by separation."""

    values: dict[str, Any] = field(default_factory=lambda: dict(PAPER))
    sources: dict[str, Source] = field(default_factory=lambda: dict.fromkeys(PAPER, "assumed"))
    upper_share: Floats | None = None  # the most that the sample leaves possible
    variables: dict[str, xr.Variable] = field(default_factory=dict)  # that describe the sample

    def take(self, source: Source, **values: Any) -> None:
        self.values |= values
        self.sources |= dict.fromkeys(values, source)


def find_distributions(study: AdsStudy, notes: Notes) -> Distributions:
    """A typed value goes before a file of that quantity, and the file before a traffic sample."""
    found = Distributions()
    if study.traffic:
        _from_sample(found, read_traffic(study, notes), study, notes)
    if study.spacings:
        with blaming(study.spacings):
            fit = fit_spacings(study.measurements("spacings", notes), study.spread)
        mu, share, least = fit.parameters.values()
        found.take("measured", mu=mu, share=share)
        what = f"mu {mu:.4g} NM from the least spacing, {least:.4g} NM, which is moved to each separation"
        describe_fit(study.spacings, what, fit, notes)
    if study.speeds:
        with blaming(study.speeds):
            fit = fit_double_exponential(study.measurements("speeds", notes), True)
        found.take("measured", speed_scale=fit.parameters["scale"])
        describe_fit(study.speeds, f"k {fit.parameters['scale']:.4g} kt", fit, notes)
    if file := study.position_errors or study.position_reports:
        with blaming(file):
            errors_nm = (
                study.measurements("position_errors", notes)
                if study.position_errors
                else _predicted(study, notes)
            )
            fit = fit_double_exponential(errors_nm, False)
        bias, scale = fit.parameters.values()
        found.take("measured", error_bias=bias, error_scale=scale)
        describe_fit(file, f"m {bias:.4g} NM and gamma {scale:.4g} NM", fit, notes)
    found.take(
        "given", **{key: getattr(study, key) for key in PAPER if getattr(study, key) is not None}
    )
    if found.sources["mu"] == "assumed":
        notes.assume(
            "mu = 198 NM is an assumption: the paper's text gives no value. 100 NM raises the risk by about 57%."
        )
    return found


def _predicted(study: AdsStudy, notes: Notes) -> Floats:
    """The errors of the position reports, each scaled to `error_period` as in [ENRI 2002] eqs. (24) and (25)."""
    errors = read_prediction_errors(notes.read(str(study.position_reports), study.encoding))
    for finding in errors.findings:
        notes.warn(f"{Path(str(study.position_reports)).name}: {finding}")
    notes.assume(
        "A prediction error is the position that one report predicts less the one that the next reports, along the "
        "track (unchecked: the paper gives neither the sign nor the predictor). Each is scaled from its own "
        "interval to "
        f"{study.error_period:g} min."
    )
    return errors.error_nm * study.error_period / errors.interval_min


def _from_sample(
    found: Distributions, sample: TrafficSample, study: AdsStudy, notes: Notes
) -> None:
    sample.doubt_losses(notes)
    pairs = in_trail.observed_pairs(sample)
    found.variables |= sample.variables() | in_trail.describe_pairs(pairs)
    if study.takes_spacings_from_sample:
        _fit_sample_spacings(found, sample, pairs.spacing_nm, study, notes)
    if study.speeds or study.speed_scale:
        return
    if len(pairs.closing_kt) < FEWEST_SAMPLES or not np.ptp(pairs.closing_kt):
        notes.doubt(
            f"the sample's {len(pairs.closing_kt)} pairs within an hour of each other are too few or too alike to fit "
            f"their relative speed, so the paper's {PAPER['speed_scale']:g} kt is used; give --speed-scale",
            only_flatters=True,
        )
        return
    scale_kt = fit_double_exponential(pairs.closing_kt, True).parameters["scale"]
    found.take("measured", speed_scale=scale_kt)
    notes.assume(
        f"k is {scale_kt:.4g} kt, the mean relative speed of the sample's {len(pairs.closing_kt):,} pairs that are at "
        f"most an hour apart. It errs on the high side: the paper's {PAPER['speed_scale']:g} kt is for pairs that were "
        "assigned one speed, which a sample does not show, and times in whole minutes add about 5 kt on an hour's leg.",
        is_weighty=True,
    )


def _fit_sample_spacings(
    found: Distributions, sample: TrafficSample, observed_nm: Floats, study: AdsStudy, notes: Notes
) -> None:
    """At each separation minimum, from there to `spread` beyond it."""
    separations = ordered(study.separation)
    if len(separations) > MAX_SEPARATIONS:
        raise InputError(
            f"a sample is fitted at no more than {MAX_SEPARATIONS} separations; shorten the list",
            "separation",
        )
    flows = list(in_trail.busiest_flows(sample))
    everyone_nm = in_trail.spacings_over_fixes(flows)
    fits = []
    histograms = []
    for separation_nm in separations:
        spacings_nm = observed_nm
        if study.allocate_levels:
            spacings_nm = everyone_nm = _simulated(
                flows, study.allocate_levels, separation_nm, notes
            )
        elif len(everyone_nm):
            _doubt_another_minimum(everyone_nm, separation_nm, notes)
        edges_nm = separation_nm - 1e-9 + np.linspace(0, study.spread, _BINS + 1)
        counts, fuller = (np.histogram(own, edges_nm)[0] for own in (spacings_nm, everyone_nm))
        upper = max(
            upper_share(counts.sum(), len(spacings_nm)), upper_share(fuller.sum(), len(everyone_nm))
        )
        histograms.append(counts / max(len(spacings_nm), 1))
        if (
            counts.sum() >= FEWEST_SAMPLES
            and np.ptp(spacings_nm[spacings_nm <= edges_nm[-1]]) > 1e-6
        ):
            fit = fit_spacings(spacings_nm, study.spread, separation_nm - 1e-9).parameters
            fits.append((fit["mu"], fit["share"], upper, True))
        else:
            fits.append((PAPER["mu"], upper, upper, False))
        _describe_spacings(
            separation_nm, int(counts.sum()), len(spacings_nm), fits[-1], study, notes
        )
    mu, share, upper_shares, are_fitted = np.array(fits).T
    found.take("measured" if are_fitted.all() else "assumed", mu=mu)
    found.take("measured" if are_fitted.all() else "upper limit", share=share)
    if study.share is None:
        found.upper_share = np.minimum(upper_shares / (1 - sample.rows.lost_share), 1.0)
    middles_nm = (np.arange(_BINS) + 0.5) * study.spread / _BINS
    found.variables |= {
        "beyond_minimum_nm": variable(
            "spacing_bin", middles_nm, "spacing beyond the minimum", "nautical_mile"
        ),
        "observed_spacings": variable(
            ("separation_nm", "spacing_bin"), histograms, "share of pairs in that bin"
        ),
    }


def _describe_spacings(
    separation_nm: float,
    inside: int,
    pairs: int,
    fit: tuple[float, float, float, bool],
    study: AdsStudy,
    notes: Notes,
) -> None:
    mu_nm, share, _, is_fitted = fit
    kind = "simulated" if study.allocate_levels else "observed"
    text = f"{inside:,} of {pairs:,} {kind} spacings lie from {separation_nm:g} to {separation_nm + study.spread:g} NM."
    if not is_fitted:
        text += f" They are too few to fit, so the share is their upper {CONFIDENCE:.0%} confidence limit, {share:.3g}."
    elif mu_nm >= 0.99 * UNIFORM_MU_NM:
        text += " They do not thin out with distance, so they are taken as uniform."
    else:
        text += f" Their fit has mu {mu_nm:.4g} NM."
    notes.assume(text)


def _doubt_another_minimum(spacings_nm: Floats, separation_nm: float, notes: Notes) -> None:
    """Spacings that were flown under another minimum have too few pairs just beyond this one."""
    closer = int((spacings_nm < separation_nm).sum())
    if closer > _FEW * len(spacings_nm):
        fact = f"{closer:,} of its pairs are closer than {separation_nm:g} NM"
    elif spacings_nm.min() > _NEAR * separation_nm:
        fact = f"none of its pairs is closer than {spacings_nm.min():.0f} NM"
    else:
        return
    notes.doubt(
        f"the sample was not flown under a minimum of {separation_nm:g} NM, as {fact}, and that minimum would bring "
        "more pairs near it; simulate it with --allocate-levels",
        only_flatters=True,
    )


def _simulated(
    flows: list[in_trail.Flow], levels: int, separation_nm: float, notes: Notes
) -> Floats:
    """The spacings after the paper's allocation of levels."""
    flows = in_trail.allocated(flows, levels, separation_nm)
    flights = sum(len(flow.level) for flow in flows)
    notes.assume(
        f"Levels are allocated anew to the {flights:,} flights over {', '.join(flow.fix for flow in flows[:12])}"
        f"{' and others' * (len(flows) > 12)}, the busiest fix of each route and direction. Each in turn takes the "
        f"first of {levels} levels whose last flight is at least the minimum ahead. The next fix is not looked at."
    )
    if unplaced := sum(int(np.isnan(flow.level).sum()) for flow in flows):
        text = (
            f"{unplaced:,} of {flights:,} flights fit no level under a minimum of {separation_nm:g} NM, and are left "
            "out although they would have been delayed to just that spacing; allocate more levels"
        )
        if unplaced > _FEW * flights:
            notes.doubt(text, only_flatters=True)
        else:
            notes.warn(text)
    return in_trail.spacings_over_fixes(flows)
