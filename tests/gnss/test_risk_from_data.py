"""Collision risks whose inputs come from data: against ENRI's own program, closed forms and simulation."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gnss
from reliability.collision.in_trail import Crossings, allocate_levels, successive_pairs
from tests.support import SAMPLE, reference, shared

LINES = SAMPLE["traffic"].read_text().splitlines()
TAIL = {"rnav": 4, "core": "1:normal:1"}


def verdict(result):
    return gnss.summary(result).badge[2:].lower()


def column(name, heading, values):
    Path(name).write_text(f"{heading}\n" + "\n".join(f"{value:.5f}" for value in values))
    return name


def test_overlaps_equal_enris():
    rows = reference("collision/enri-overlap.csv")
    assert len(rows) == 81
    for row in rows:
        found = gnss.overlap_probability(
            row["spacing_nm"],
            row["mixture"],
            offsets=row["offsets"] or None,
            geometry=row["geometry"] or "same",
        )
        assert found == pytest.approx(row["exact"], rel=1e-6, abs=0)


def test_offsets_reach_the_risk(cli):
    """The overlaps are ENRI's at 5 NM."""
    flags = [
        "--spacing",
        5,
        "--rnav",
        1,
        "--core",
        "0.999:normal:0.51,0.001:de:5",
        "--tail-weight",
        0,
        "--json",
    ]
    flags = ["rnav", *flags, "--rnav", 2, "--passing-opposite", 0.1]
    plain = cli(*flags).rows[0]
    for side, overlap in (([], 1.8780065626e-04), (["--opposite-side", "left"], 3.9408240443e-06)):
        row = cli(*flags, "--offsets", "0.6:0,0.3:1,0.1:2", *side).rows[0]
        assert row["risk"] / plain["risk"] == pytest.approx(overlap / 4.7310707526e-06, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "offsets"), [("ONDEdata.csv", "0,100,200"), ("NDEdata.csv", None)]
)
def test_fits_equal_enris(name, offsets):
    row = next(
        own
        for own in reference("collision/enri-fits.csv")
        if (own["file"], own["rows"]) == (name, 1000)
    )
    file = shared(f"reference/collision/{name}")
    result = gnss.rnav(
        deviations=file, column="1", fit="normal,de", offsets=offsets, rnav=10, spacing=50
    )
    normal, de = (part.split(":") for part in result.core.split(","))
    found = [float(normal[0]), float(normal[2]), float(de[2])]
    assert_allclose(found, [row["normal_weight"], row["sigma"], row["lambda"]], rtol=1e-3)
    assert result.fit_log_likelihood == pytest.approx(row["log_likelihood"], abs=1e-3)
    if offsets:
        weights = [float(own.partition(":")[0]) for own in result.offsets.split(",")]
        assert_allclose(weights, [row["omega_0"], row["omega_100"], row["omega_200"]], rtol=1e-3)


def test_the_ads_papers_core_is_accepted_but_no_wider_one(cli):
    flags = ("rnav", "--rnav", 10, "--spacing", 50, "--json", "--core")
    assert cli(*flags, "1:de:3.34").rows[0]["overlap_probability"] == pytest.approx(
        2.4114123e-08, rel=1e-6
    )
    assert cli(*flags, "1:de:3.4").refused("10 NM")
    assert (
        verdict(gnss.rnav(rnav=10, spacing=60, core="1:de:3.34", passing_same=0.1)) == "cannot tell"
    )


@pytest.mark.parametrize("count", [0, 7])
def test_the_tail_takes_the_upper_limit_of_the_count(count):
    result = gnss.rnav(
        spacing=30,
        large_deviations=count,
        large_beyond=15,
        flights=50_000,
        passing_same=0.1,
        **TAIL,
    )
    share = result.alpha.item() * np.exp(-15 / 30)
    assert stats.binom.cdf(count, 50_000, share) == pytest.approx(0.05)
    alpha = result.alpha.item()
    overlap = gnss.overlap_probability(30, [(1 - alpha, "normal", 1), (alpha, "de", 30)])
    assert result.overlap_probability.item() == pytest.approx(overlap, rel=1e-9)
    assert (
        result.risk_worst_case.item() == gnss.rnav(spacing=30, passing_same=0.1, **TAIL).risk.item()
    )


def test_a_sample_gives_the_risk_of_its_figures_typed():
    result = gnss.rnav(**SAMPLE, **TAIL)
    typed = {
        "passing_same": 42 / 999.7,
        "passing_opposite": 370 / 999.7,
        "along_speed": 24.26,
        "ground_speed": 474.6,
    }
    assert result.risk.item() == pytest.approx(
        gnss.rnav(spacing=49.71, **typed, **TAIL).risk.item(), rel=1e-3
    )
    sources = dict(zip(result.input_name.values, result.input_source.values, strict=True))
    assert sources["passing frequency, same direction (per hour)"] == "measured"
    assert sources["vertical overlap probability, Pz(0)"] == "assumed"
    halved = result.risk_if_halved[list(sources).index("vertical overlap probability, Pz(0)")]
    assert halved == pytest.approx(gnss.rnav(pz0=0.269, **SAMPLE, **TAIL).risk.item())


def test_no_passings_seen_is_not_no_risk():
    Path("two.csv").write_text("\n".join(LINES[:3]))
    result = gnss.rnav(traffic="two.csv", routes=SAMPLE["routes"], **TAIL)
    assert result.passings[0].sum() == 0
    limits = result.input_value[result.input_source == "upper limit"]
    assert_allclose(limits, [2 * 2.9957 / (183 / 60)] * 2, rtol=2e-3)


def test_a_pass_that_the_sample_cannot_carry_is_in_doubt():
    settled = TAIL | {"overlap": None, "tail_scale": 5, "tail_weight": 1e-3}
    risk = gnss.rnav(**SAMPLE, **settled).risk.item()
    assert [verdict(gnss.rnav(target=risk * k, **SAMPLE, **settled)) for k in (0.9, 1.05, 2)] == [
        "not met", "cannot tell", "met",
    ]  # fmt: skip
    Path("lost.csv").write_text(
        "\n".join(line.replace(",3", ",?") for line in LINES[:60]) + "\n" + "\n".join(LINES[60:])
    )
    lost = gnss.rnav(traffic="lost.csv", routes=SAMPLE["routes"], target=risk * 9, **settled)
    assert verdict(lost) == "cannot tell"
    assert "were left out of the sample" in gnss.summary(lost).verdict


@pytest.mark.parametrize(
    ("period", "delay", "speed", "risk"),
    [(16, 4, 18.04, 1.245e-8), (16, 9, 29.91, 1.558e-8), (27, 4, 43.19, 3.806e-8)],
)
def test_the_computed_closing_speed(cli, period, delay, speed, risk):
    row = cli(
        "ads", "--period", period, "--delay", delay, "--compute-closing-speed", "--json"
    ).rows[0]
    assert_allclose([row["closing_speed_kt"], row["risk"]], [speed, risk], rtol=1e-3)


@pytest.mark.parametrize(
    ("separation", "rnp", "period", "risk"),
    [(50, 10, 27, 5.401e-8), (50, 4, 32, 3.941e-8), (30, 4, 14, 2.342e-8)],
)
def test_the_minima_in_use_fail_and_the_user_is_told(separation, rnp, period, risk):
    result = gnss.ads(separation=separation, rnp=rnp, period=period, weighted_delays="icao")
    assert result.risk.item() == pytest.approx(risk, rel=5e-4)
    assert "also fails 3 separation minima that are in daily use" in gnss.summary(result).verdict
    assert f"{risk:.2g} for {separation} NM with RNP {rnp}" in result.assumptions


def value_of(result, name):
    (at,) = np.flatnonzero([name in own for own in result.input_name.values])
    assert result.input_source[at] == "measured"
    return result.input_value[at].item()


@pytest.mark.parametrize(
    ("key", "heights"),
    [
        ("height_errors", stats.norm(scale=79.74)),
        ("height_errors", stats.laplace(scale=67.60)),
        ("height_differences", stats.norm(scale=79.74 * 2**0.5)),
    ],
)
def test_pz0_from_heights(key, heights):
    file = column("h.csv", "error (ft)", heights.ppf(np.arange(0.5, 4000) / 4000))
    result = gnss.ads(pz0=None, **{key: file})
    assert value_of(result, "Pz(0)") == pytest.approx(0.41, abs=1e-3)
    assert result.risk.item() == pytest.approx(gnss.ads().risk.item(), rel=3e-3)


@pytest.mark.parametrize("by_point", [False, True])
def test_prediction_errors_from_position_reports(by_point):
    """Each aircraft falls short of its prediction by a known error, in proportion to the interval."""
    wgs84, rng = pyproj.Geod(ellps="WGS84"), np.random.default_rng(0)
    errors = iter(rng.permutation(stats.laplace(-1.5, 1.52).ppf(np.arange(0.5, 1000) / 1000)))
    lines = []
    for flight in range(100):
        time, lon, lat = datetime(2025, 1, 1, 22, flight % 60), 172.0, 40.0
        for report in range(11):
            minutes = int(rng.choice([8, 16, 27]))
            x, y, _ = wgs84.fwd(lon, lat, 70, 8 * minutes * 1852)
            due = time + timedelta(minutes=minutes)
            lines.append(
                f"F{flight},{time.isoformat()},{lat},{lon},"
                + (f"{y},{x},{due:%H:%M}" if by_point else "480")
            )
            short_nm = next(errors) * minutes / 16 if report < 10 else 0
            (lon, lat, _), time = wgs84.fwd(lon, lat, 70, (8 * minutes - short_nm) * 1852), due
    heading = "callsign,time,lat,lon," + (
        "predicted_lat,predicted_lon,predicted_time" if by_point else "speed"
    )
    Path("reports.csv").write_text("\n".join([heading, *rng.permutation(lines)]))
    result = gnss.ads(position_reports="reports.csv")
    assert_allclose(
        [value_of(result, ", m (NM)"), value_of(result, "gamma")], [-1.5, 1.52], rtol=2e-3
    )


def test_ads_takes_its_spacings_and_speeds_from_the_sample():
    result = gnss.ads(**SAMPLE)
    mu = result.mu_nm.item()
    assert 50 + mu - 280 / np.expm1(280 / mu) == pytest.approx(184.91, abs=0.005)
    typed = gnss.ads(mu=mu, share=181 / 513, speed_scale=21.47, compute_closing_speed=True)
    assert result.risk.item() == pytest.approx(typed.risk.item(), rel=2e-3)
    assert (
        verdict(gnss.ads(target=1e-3, **SAMPLE)) == "cannot tell"
    )  # it was flown at 10 minutes, not 50 NM
    assert verdict(gnss.ads(target=1e-3, allocate_levels=5, **SAMPLE)) == "met"


def test_allocating_poisson_arrivals_gives_the_minimum_plus_an_exponential():
    times_s = np.cumsum(np.random.default_rng(1).exponential(40 / 480 * 3600, 40_000))
    crossings = Crossings(times_s, np.full(len(times_s), 480.0))
    level = allocate_levels(crossings, 1, 50)
    spacings = successive_pairs(crossings, [level]).spacing_nm
    assert stats.kstest(spacings, stats.expon(50, 40).cdf).pvalue > 0.01
    assert np.isnan(level).mean() == pytest.approx(1.25 / 2.25, abs=0.01)  # Erlang's loss formula
    assert np.isnan(allocate_levels(crossings, 3, 50)).mean() == pytest.approx(0.09697, abs=0.005)


@pytest.mark.parametrize("is_reversed", [False, True])
def test_a_sample_shows_on_which_side_opposite_traffic_passes(is_reversed):
    """Northbound on the western route has the southbound on its right, whichever way the table lists the fixes."""
    rows = [line.split(",") for line in LINES[1:]]
    kept = [",".join(row) for row in rows if (row[3] == "T1") == (row[4] < row[7])]
    Path("one_way.csv").write_text("\n".join([LINES[0], *kept]))
    lines = SAMPLE["routes"].read_text().splitlines()
    Path("routes.csv").write_text("\n".join([lines[0], *lines[1:][:: -1 if is_reversed else 1]]))
    study = TAIL | {
        "offsets": "1:2",
        "tail_scale": 5,
        "tail_weight": 1e-3,
        "spacing": 49,
        "ground_speed": 480,
        "along_speed": 13,
    }
    result = gnss.rnav(traffic="one_way.csv", routes="routes.csv", **study)
    typed = {
        "passing_same": 2 * 2.9957 / result.flight_hours.item(),
        "passing_opposite": result.passing_frequency[0, 1].item(),
    }
    right, left = (
        gnss.rnav(opposite_side=side, **typed, **study).risk.item() for side in ("right", "left")
    )
    assert result.risk.item() == pytest.approx(right, rel=1e-3)
    assert right > 2 * left
