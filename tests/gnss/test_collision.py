from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import gnss
from tests.support import reference


def test_rnav_gives_the_papers_tables_and_the_full_values(cli):
    for row, expected in zip(
        cli("rnav", "--json").rows, reference("rnav-overlap.csv"), strict=True
    ):
        assert (row["rnav_nm"], row["spacing_nm"]) == (expected["rnav_nm"], expected["spacing_nm"])
        assert row["overlap_probability_published"] == pytest.approx(
            expected["paper_overlap"], rel=5e-3, abs=0
        )
        assert row["lambda_published_nm"] == pytest.approx(expected["paper_lambda_nm"], abs=0.04)
        found = [row[key] for key in ("overlap_probability", "lambda_nm", "alpha")]
        assert found == pytest.approx(
            [expected[key] for key in ("full_overlap", "full_lambda_nm", "full_alpha")], rel=1e-3
        )


def test_ads_gives_both_reference_columns(cli):
    flags = {
        "--separation": "separation_nm",
        "--period": "period_min",
        "--delay": "delay_min",
        "--mu": "mu_nm",
        "--py0": "py0",
    }
    for expected in reference("ads-risk.csv"):
        (row,) = cli(
            "ads",
            *(word for flag, key in flags.items() for word in (flag, expected[key])),
            "--json",
        ).rows
        assert {key: row[key] for key in expected} == pytest.approx(expected, rel=1e-5, abs=0)
        assert row["meets_target"] == (expected["risk"] <= 5e-9)


def test_the_computed_lateral_case_in_both_forms_of_traffic():
    case = {"overlap": 1e-8, "spacing": 5, "rnav": 1, "length": 0.04, "span": 0.033}
    for traffic in (
        {"occupancy_same": 0.3, "occupancy_opposite": 0.02},
        {"passing_same": 0.3 * 13 / 240, "passing_opposite": 0.08},
    ):
        assert gnss.rnav(**case, **traffic)["risk"].item() == pytest.approx(
            1.21299e-9, rel=1e-5, abs=0
        )


@pytest.mark.slow
def test_the_least_spacing_meets_the_target_or_there_is_none(cli):
    settings = {"rnav": 1, "passing_same": 1e-5}
    least = gnss.rnav(**settings)["least_spacing_nm"].item()
    assert list(gnss.rnav(**settings, spacing=[least - 0.001, least])["meets_target"].values) == [
        False,
        True,
    ]
    assert cli("rnav", "--passing-opposite", "1", "--json").rows[0]["least_spacing_nm"] is None


def test_any_mixture_through_the_function_and_the_study():
    laplace = gnss.overlap_probability([4.0], [(1, "de", 0.5)], span_nm=0.001)[0]
    assert laplace == pytest.approx(2 * 0.001 * (1 + 8) * np.exp(-8) / 2, rel=1e-5)
    assert gnss.rnav(core="1:laplace:0.5", tail_weight=0, spacing=4, rnav=2, span=0.001)[
        "overlap_probability"
    ].item() == pytest.approx(laplace)


@pytest.mark.parametrize(
    ("flag", "answer", "setting", "step"),
    [
        ("longest_period", "longest_period_min", "period", 0.01),
        ("longest_period", "shortest_period_min", "period", -0.01),
        ("longest_delay", "longest_delay_min", "delay", 0.01),
        ("least_separation", "least_separation_nm", "separation", -0.01),
    ],
)
def test_each_open_question_is_answered_at_the_edge_of_the_target(flag, answer, setting, step):
    edge = gnss.ads(py0=0.0048, **{flag: True})[answer].item()
    assert list(gnss.ads(py0=0.0048, **{setting: [edge, edge + step]})["meets_target"].values) == [
        True,
        False,
    ]


def test_no_period_rescues_the_30_nm_case_under_rnp_10(cli):
    rnp_10, rnp_2 = cli(
        "ads", "--separation", "30", "--rnp", "10,2", "--longest-period", "--json"
    ).rows
    assert (rnp_10["longest_period_min"], rnp_10["py0"], rnp_2["py0"]) == (
        None,
        0.02,
        pytest.approx(0.024),
    )
    assert rnp_2["longest_period_min"] > 5


def save(name, heading, values):
    Path(name).write_text(
        f"id;{heading}\n"
        + "".join(f"{at};{value:.5f}\n".replace(".", ",") for at, value in enumerate(values))
    )
    return name


@pytest.mark.slow
def test_fits_from_files_give_the_results_of_their_true_parameters():
    rng, count = np.random.default_rng(1), 30_000
    deviations = save(
        "d.csv",
        "Cross-track (m)",
        1852 * rng.normal(0, np.where(rng.random(count) < 0.117, 0.129, 0.0673)),
    )
    fitted = gnss.rnav(deviations=deviations, rnav=1)
    xr.testing.assert_allclose(
        fitted["overlap_probability"], gnss.rnav(rnav=1)["overlap_probability"], rtol=0.01
    )
    assert fitted["fit_distance"] < 0.01
    assert "tail" in gnss.figures(fitted)
    samples = {
        "spacings": save("s.csv", "spacing_nm", 80 + rng.exponential(198, count)),
        "speeds": save("v.csv", "relative speed (kt)", rng.laplace(0, 7.16, count)),
        "position_errors": save("e.csv", "error_nm", rng.laplace(-1.5, 1.52, count)),
    }
    assert gnss.ads(**samples)["risk"].item() == pytest.approx(
        gnss.ads()["risk"].item(), rel=0.08, abs=0
    )


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("rnav --core 1:normal:-0.1", "scale"),
        ("rnav --core 0.5:normal:0.1", "add up"),
        ("rnav --rnav 0.1", "containment"),
        ("rnav --pz0 1.5", "pz0"),
        ("rnav --spacing -3", "spacing"),
        ("rnav --deviations few.csv", "too few"),
        ("rnav --passing-same 1 --occupancy-same 1", "keep one"),
        ("ads --py0 2", "py0"),
        ("ads --mu -198", "mu"),
        ("ads --period 0", "period"),
        ("ads --speed-scale -1", "speed_scale"),
        ("ads --speeds few.csv", "too few"),
        ("ads --spacings few.csv --mu 100", "keep one"),
    ],
)
def test_bad_input(cli, command, cause):
    Path("few.csv").write_text("value\n0.1\n0.2\n")
    assert cli(*command.split()).refused(cause)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "toml"),
    [
        ("rnav", "spacing = [4, 8]\npassing_same = 0.01"),
        ("ads", "delay = [4, 9]\nlongest_period = true"),
    ],
)
def test_a_toml_study_and_its_stored_result_run_alike(cli, command, toml):
    Path("s.toml").write_text(toml)
    rows = cli(command, "s.toml", "-o", "r.nc", "--json").rows
    assert rows == cli(command, "r.nc", "--json").rows == gnss.rows("r.nc")
    assert "full form" in cli(command, "s.toml").out
    assert cli("run", "r.nc").refused(f"kind {command}")
