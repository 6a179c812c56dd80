"""No setting is ignored in silence, and a flag wins over the study."""

from pathlib import Path

import numpy as np
import pyproj
import pytest
from pydantic import BaseModel

import gnss
from gnss.analyses.ads_study import AdsStudy
from gnss.analyses.araim_study import AraimStudy
from gnss.analyses.montecarlo.study import MonteCarloStudy
from gnss.analyses.raim import RaimStudy
from gnss.analyses.rnav_study import RnavStudy
from gnss.analyses.traffic import TrafficStudy
from tests.support import SAMPLE, nanu, yuma

PERIOD = {"orbits": "a_2025.alm", "start": "2025-01-10", "duration": "3h", "interval": "20min"}
SITE = {"site": "38,140,0,260", **PERIOD}
SEEN = {
    "orbits": "gps24", "site": "1,2,0,90", "sites": "sites.csv", "runways": "runways.csv", "horizon": "0:30",
    "encoding": "cp932", "mask": 20, "start": "2025-01-10T05:00", "duration": "5h", "interval": "30min",
    "exclude": "G01,G02,G03,G04,G05,G06", "systems": "G,E", "outages": "history.nnu",
    "grid": [0, 0, 10, 10], "step": 5, "approach": 3, "glide_angle": 8, "crossing_height": 90, "series": False,
    "terrain": "hill.asc", "terrain_range": 5, "antenna_height": 99, "title": "T", "author": "A", "reference": "R",
    "path_points": "none.txt",
}  # fmt: skip
SERVICE = SEEN | {
    "compare": ["a_2025.alm", "b_2025.alm"], "pseudolite": "300,100,0", "assume_l5": "all",
    "model": "flat", "requirement": "cat2", "vertical": 2.5,
    "horizontal": 1, "val": 3, "hal": 1, "window": 60, "availability": 0.5, "continuity_risk": 0.5, "udrei": 9,
    "givei": 13, "mtbf": 200, "mttr": 100, "rates_from": "history.nnu", "rates_since": "2025-01-04",
    "rates_until": "2025-01-20", "rates_per_satellite": True, "unscheduled_continuity": True, "longest_outage": "2h",
    "rates": {"G": {"mtbf": 99}}, "ground": {"mtbf": 100, "mttr": 1},
    "models": {"other": {"elevation": [0], "sigma": [3]}},
    "broadcast": "none.ems", "geo": 131, "test_mode": True, "highest_mask": True, "failure_rates": "gps-2025",
    "tolerance": 0.1, "sbas.dfrei": 9, "sbas.airborne": "A", "sbas.degradation_m": 2, "sbas.rss_udre": True,
    "gbas.ground": "A", "gbas.airborne": "A", "gbas.receivers": 2, "gbas.distance_m": 9000, "gbas.height_m": 900,
    "gbas.refractivity_sigma": 99, "gbas.scale_height_m": 100, "gbas.gradient_mm_km": 13, "gbas.speed_m_s": 200,
    "gbas.smoothing_s": 30, "gbas.ephemeris_p": 0.01, "gbas.ephemeris_k": 20, "gbas.b_value_k": 50,
    "threat": 600, "inflate": "p", "ground_continuity_risk": 1e-6, "gbas.lat": 38, "gbas.lon": 140,
    "gbas.ellipsoid_height_m": 0, "gbas.max_distance_km": 2, "gbas.tolerable_error_m": 10, "gbas.opposite_share": 1,
    "gbas.satellites_lacking": 0, "least_limit": True, "by_failures": True,
}  # fmt: skip
FLOWN = {"route": "0,0 9,9", "speed": 100, "altitude": 40_000, "departure_range": "1h"}
RAIM = SEEN | {
    "requirement": "npa", "mode": "fd", "hal": 30, "sigma": 30, "false_alarm": 1e-3, "missed_detection": 1e-6,
    "baro": True, "baro_sigma": 9, "least_outage": "2h", "receiver": "sa-aware", **FLOWN,
}  # fmt: skip
ARAIM = SEEN | FLOWN | {
    "requirement": "rnp0.1", "ura": 9, "ure": 1, "bias": 2, "p_sat": 1e-3, "p_const": 1e-3, "ism": {"G": {"ura": 9}},
    "exposure": "1h", "failures": True, "failure_depth": 3, "failure_rates": "gps-2025", "mtbf": 200, "mttr": 100,
    "least_outage": "2h", "assume_l5": "all",
}  # fmt: skip
AIRCRAFT = {
    "target": 1e-20, "length": 0.05, "span": 0.2, "height": 0.02, "vertical_speed": 9, "column": "value",
    "encoding": "cp932", "along_speed": 20, "lateral_speed": 30, "pz0": 0.2, "height_errors": "heights.csv",
    "height_differences": "heights.csv", "traffic": "few.csv", "routes": "moved.csv",
}  # fmt: skip
TRAFFIC = {
    "traffic": "few.csv",
    "routes": "moved.csv",
    "encoding": "utf-16",
    "proximity": 60,
    "widest_spacing": 20,
}
RNAV = AIRCRAFT | {
    "spacing": 9, "rnav": 2, "core": "1:de:0.1", "deviations": "samples.csv", "fit": "de", "tail_scale": 2,
    "tail_weight": 0, "passing_same": 0.2, "passing_opposite": 0.3, "occupancy_same": 0.4, "occupancy_opposite": 0.5,
    "proximity": 60, "ground_speed": 300, "overlap": 1e-8, "offsets": "0.5:0,0.5:1", "opposite_side": "left",
    "large_deviations": 3, "large_beyond": 3, "flights": 9000, "widest_spacing": 20,
}  # fmt: skip
ADS = AIRCRAFT | {
    "separation": 30, "period": 10, "delay": 9, "mu": 100, "py0": 0.1, "rnp": 4, "navigation_scale": 1, "spread": 100,
    "share": 0.5, "speed_scale": 9, "error_bias": 1, "error_scale": 3, "error_period": 8, "spacings": "samples.csv",
    "speeds": "samples.csv", "position_errors": "samples.csv", "spacings_column": "value", "speeds_column": "value",
    "position_errors_column": "value", "longest_period": True, "longest_delay": True, "least_separation": True,
    "weighted_delays": "icao", "allocate_levels": 3, "compute_closing_speed": True, "position_reports": "reports.csv",
}  # fmt: skip
MC = {
    "model": "m.py:other", "vectorised": True, "seed": 5, "trials": 50, "max_trials": 20, "require": 0.4, "alpha": 0.2,
    "rule": "report", "scatter": ["z", "y"], "parameters": {"a": {"low": 0, "high": 1}},
    "correlations": {"between": ["a", "b"], "value": 0.9}, "criteria": {"y": {"lower": 0}}, "constants": {"c": 1},
    "files": {"f": "sites.csv"}, "alone": 20, "fixed": "a", "draws": 9, "trials_per_draw": 7,
}  # fmt: skip
TRIALS = {
    "model": "m.py", "parameters": {"a": {"three_sigma": 3}, "b": {"three_sigma": 3}}, "criteria": {"y": {"upper": 1}},
}  # fmt: skip
FLAT = {"models": {"flat": {"elevation": [0], "sigma": [2]}}}
STUDIES = {
    "cat1": (gnss.run, gnss.Study, SITE | FLAT | {"model": "gbas-1999"}, SERVICE),
    "lpv200": (
        gnss.run,
        gnss.Study,
        SITE | FLAT | {"requirement": "lpv200", "model": "sbas-l1"},
        SERVICE,
    ),
    "dual": (
        gnss.run,
        gnss.Study,
        SITE | {"requirement": "lpv", "model": "sbas-l1l5", "sbas": {"dfrei": 2}},
        SERVICE,
    ),
    "gast-c": (gnss.run, gnss.Study, SITE | {"requirement": "gast-c", "approach": 1}, SERVICE),
    "grid": (
        gnss.run,
        gnss.Study,
        PERIOD | {"grid": [0, 0, 20, 20], "step": 20, "series": True},
        SERVICE,
    ),
    "history": (gnss.run, gnss.Study, SITE | {"rates_from": "all.nnu"}, SERVICE),
    "raim": (gnss.raim, RaimStudy, SITE, RAIM),
    "araim": (gnss.araim, AraimStudy, SITE, ARAIM),
    "araim failures": (
        gnss.araim,
        AraimStudy,
        SITE | {"failures": True, "failure_depth": 1},
        ARAIM | {"failures": False},
    ),
    "overlap": (gnss.rnav, RnavStudy, {"spacing": 5, "rnav": 1}, RNAV),
    "traffic": (
        gnss.rnav,
        RnavStudy,
        {"spacing": 5, "rnav": 1, "passing_same": 0.1, "overlap": 1e-7},
        RNAV,
    ),
    "sample": (gnss.traffic, TrafficStudy, SAMPLE, TRAFFIC),
    "ads": (gnss.ads, AdsStudy, {}, ADS),
    "ads sample": (
        gnss.ads,
        AdsStudy,
        SAMPLE,
        ADS | {"compute_closing_speed": False, "encoding": "utf-16"},
    ),
    "ads given": (gnss.ads, AdsStudy, {"py0": 0.01, "navigation_scale": 2}, ADS),
    "fixed": (gnss.mc_run, MonteCarloStudy, TRIALS | {"trials": 30}, MC),
    "stopping": (gnss.mc_run, MonteCarloStudy, TRIALS | {"require": 0.01}, MC),
}


@pytest.fixture(autouse=True)
def _files(_apart):
    Path("a_2025.alm").write_text(yuma(week=300))
    Path("b_2025.alm").write_text(yuma(week=300, count=22))
    heights = "\n".join(["9000 " * 5, *["0 " * 5] * 4])
    Path("hill.asc").write_text(
        f"ncols 5\nnrows 5\nxllcorner 139.75\nyllcorner 37.75\ncellsize 0.1\n{heights}\n"
    )
    Path("hill.prj").write_text(pyproj.CRS(4326).to_wkt("WKT1_ESRI"))
    Path("sites.csv").write_text("lat,lon,course\n5,6,70\n")
    Path("runways.csv").write_text(
        "airport_ident,closed,le_ident,he_ident,le_latitude_deg,le_longitude_deg\nX,0,9,27,1,2\n"
    )
    Path("samples.csv").write_text(
        "value\n" + "\n".join(f"{x:.4f}" for x in np.random.default_rng(0).gamma(2, 1, 99))
    )
    Path("heights.csv").write_text("error\n" + "\n".join(map(str, range(-90, 90))))
    Path("few.csv").write_text("".join(SAMPLE["traffic"].read_text().splitlines(True)[:400]))
    Path("moved.csv").write_text(SAMPLE["routes"].read_text().replace("-3.0", "-2.9"))
    Path("reports.csv").write_text(
        "callsign,time,lat,lon,speed\n"
        + "".join(
            f"A,2025-01-01T{n // 6:02d}:{n % 6}0,{1.3 * n - 60:.1f},0,{460 + n % 17}\n"
            for n in range(90)
        )
    )
    for file, every in (("history.nnu", 2), ("all.nnu", 3)):
        outages = [(day, prn) for day in range(1, 29, every) for prn in range(1, 9)]
        kinds = ("FCSTSUMM", "UNUNOREF")
        notices = [
            nanu(
                2025001 + at,
                kinds[at % 3 > 0],
                prn,
                prn,
                f"{day} 0000",
                f"{day} {1 + (prn + day) % 5:02d}00",
            )
            for at, (day, prn) in enumerate([*outages, *((10, prn) for prn in range(9, 20))])
        ]
        Path(file).write_text("".join(notices))
    Path("m.py").write_text(
        "def model(p, rng):\n    return {'y': p['a'] + rng.normal(), 'z': p['b'] + len(p)}\n"
        "def other(p, rng):\n    return {'y': p['b']}\n"
    )


def keys_of(kind):
    keys = set()
    for key, field in kind.model_fields.items():
        is_table = isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel)
        keys |= {f"{key}.{inner}" for inner in field.annotation.model_fields} if is_table else {key}
    return keys


def told(result):
    """All but the prose and the stored study, which repeat the settings."""
    prose = ("history", "study", "settings", "inputs", "assumptions", "warnings")
    return result.drop_attrs(deep=False).assign_attrs(
        {k: v for k, v in result.attrs.items() if k not in prose}
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_every_setting_changes_the_result_or_is_warned_of(name):
    run, kind, study, changes = STUDIES[name]
    assert changes.keys() == keys_of(kind)
    before, silent, refused = run(study), [], []
    for key, value in changes.items():
        table, _, inner = key.partition(".")
        try:
            after = run(study, **{table: {inner: value} if inner else value})
        except gnss.InputError:
            refused.append(key)
            continue
        warnings = set(after.attrs["warnings"].splitlines()) - set(
            before.attrs["warnings"].splitlines()
        )
        if told(after).identical(told(before)) and not warnings:
            silent.append(key)
    assert silent == []
    assert len(refused) <= len(changes) / 4, refused


OWN = {"at": "38,140,0,260", "horizon": "0:30", "pseudolite": "100,0,0"}


@pytest.mark.parametrize(
    ("study", "flags", "plain"),
    [
        ({"site": OWN}, {"horizon": "0:10"}, {"site": OWN | {"horizon": "0:10"}}),
        ({"site": [OWN]}, {"pseudolite": "0,300,0"}, {"site": OWN | {"pseudolite": "0,300,0"}}),
        ({"site": OWN, "pseudolite": "1,2,3", "approach": 1}, {"grid": "0,0,1,1", "step": 1}, None),
        ({"rates_from": "all.nnu", "rates_per_satellite": True}, {"mtbf": 500}, None),
        ({"mtbf": 500, "mttr": 5}, {"rates_from": "all.nnu"}, None),
        ({"sbas": {"dfrei": 9}}, {"udrei": 2, "requirement": "lpv", "model": "sbas-l1l5"}, None),
    ],
)
def test_a_flag_wins_over_its_rivals(study, flags, plain):
    result = gnss.run(PERIOD | study, **flags)
    assert gnss.rows(result) == gnss.rows(gnss.run(**PERIOD, **(plain or flags)))
    assert "overrides the study's" in result.attrs["warnings"]


def test_flags_win_in_the_collision_studies():
    assert gnss.rows(gnss.ads({"spacings": "samples.csv"}, mu=90)) == gnss.rows(gnss.ads(mu=90))
    one = {"spacing": 5, "rnav": 1, "passing_same": 0.1}
    assert gnss.rows(gnss.rnav({"occupancy_same": 0.3}, **one)) == gnss.rows(gnss.rnav(**one))


def test_a_horizon_that_a_list_outranks_is_warned_of():
    Path("own.csv").write_text("name,lat,lon,horizon\nHill,5,6,0:3\n")
    assert (
        "their own: Hill" in gnss.run(sites="own.csv", horizon="0:20", **PERIOD).attrs["warnings"]
    )
