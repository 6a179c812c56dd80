"""From a spreadsheet of flights to passings: against the sample's own counts, and aircraft flown step by step."""

import csv
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import gnss
from reliability.collision.passings import Pieces, count_passings
from sites.errors import SiteError
from sites.traffic.columns import parse_level, parse_time_s
from tests.support import SAMPLE, shared

ROUTES = SAMPLE["routes"]
LINES = SAMPLE["traffic"].read_text().splitlines()
COUNTS = [[21, 185], [9, 815]]
WGS84 = pyproj.Geod(ellps="WGS84")


def counted(lines, routes=ROUTES):
    Path("flights.csv").write_text("\n".join(lines))
    return gnss.traffic("flights.csv", routes=routes)


@pytest.mark.parametrize("name", ["flights.csv", "flights-agency.csv"])
def test_the_sample_gives_its_expected_counts(cli, name):
    folder = shared("samples/traffic")
    rows = cli("traffic", folder / name, "--routes", folder / "routes.csv", "--json").rows
    with (folder / "expected.csv").open() as file:
        for row, expected in zip(rows, csv.DictReader(file), strict=True):
            for key, value in expected.items():
                if key in ("neighbours", "direction"):
                    assert row[key] == value
                else:
                    assert row[key] == pytest.approx(
                        float(value), rel=0 if key == "passings" else 2e-3
                    )


def test_a_tie_counts_a_half():
    result = gnss.traffic(shared("samples/traffic/ties.csv"), routes=ROUTES)
    assert_array_equal(result.passings, [[0.5, 1], [0, 1.5]])
    assert result.flight_hours == pytest.approx(14.0833, abs=1e-4)


def test_pairs_in_trail():
    result = gnss.traffic(**SAMPLE)
    assert (result.trail_pairs, result.trail_speed_pairs) == (513, 238)
    assert_allclose(
        [result.trail_least_nm, result.trail_relative_speed_kt], [79.61, 21.47], atol=0.005
    )
    assert result.stretch_passings.sum() == result.passings.sum()


def test_a_workbook_with_typed_cells_and_several_sheets():
    book = openpyxl.Workbook()
    book.active.append(["Return this form by 31 January"])
    for part in (LINES[1:300], LINES[300:]):
        sheet = book.create_sheet()
        sheet.append(["Traffic sample"])
        sheet.append(LINES[0].replace("_", " ").title().split(","))
        for cells in csv.reader(part):
            cells[0] = date.fromisoformat(cells[0])
            cells[5] = datetime.strptime(cells[5], "%H:%M").time()
            cells[6], cells[8], cells[9] = (
                int(cells[6]),
                int(cells[8].replace(":", "")),
                float(cells[9]),
            )
            sheet.append(cells)
    book.save("sample.xlsx")
    result = gnss.traffic("sample.xlsx", routes=ROUTES)
    assert_array_equal(result.passings, COUNTS)
    assert (
        "no flights are read from these sheets, which lack the headings: Sheet" in result.warnings
    )


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("00:04,350", "00:64,350", "a time cannot be read"),
        ("01:16,350", "01:16,", "a level cannot be read"),
        ("EASTB", "WESTB", "a fix is not on its route"),
        ("T2,", "T9,", "its route is not in the table"),
        ("01:16", "00:16", "ground speed outside"),
        ("2025-12-12", "2025-12-32", "its date cannot be read"),
    ],
)
def test_a_row_left_out_is_counted_and_named(old, new, reason):
    result = counted([LINES[0], LINES[1].replace(old, new), *LINES[2:]])
    assert (result.flights, result.rows_left_out, result.left_out_line.item()) == (599, 1, 2)
    assert reason in result.left_out_reason.item()
    assert "line 2 (T0001)" in result.warnings
    assert "One row was left out" in gnss.summary(result).verdict


def test_cells_as_a_spreadsheet_may_save_them():
    text = "\n".join(LINES).replace(",350", ",3.50E+02").replace("EASTB", "east b.")
    result = counted(text.replace("2025-12-12", "46003").splitlines())
    assert_array_equal(result.passings, COUNTS)
    assert (result.rows_left_out, result.sample_days.period) == (0, "2025-12-12 to 2025-12-14")


def test_repeated_rows_and_their_order_change_nothing():
    result = counted([LINES[0], *LINES[:0:-1], *LINES[1:9]])
    assert_array_equal(result.passings, COUNTS)
    assert (result.flights, result.rows_left_out) == (600, 8)


def test_what_is_not_a_sample_is_refused(cli):
    Path("a.csv").write_text("\n".join(line.rpartition(",")[0] for line in LINES))
    assert cli("traffic", "a.csv", "--routes", ROUTES).refused("a.csv", "exit_level")
    assert cli("traffic", SAMPLE["traffic"]).refused("--routes")
    assert cli("traffic", ROUTES, "--routes", SAMPLE["traffic"]).code == 2
    Path("a.xlsx").write_bytes(b"PK\x03\x04 cut short")
    assert cli("traffic", "a.xlsx", "--routes", ROUTES).refused("a.xlsx")


def test_the_order_of_a_routes_fixes_changes_nothing():
    lines = ROUTES.read_text().splitlines()
    Path("routes.csv").write_text("\n".join([*lines[:5], *lines[:4:-1]]))
    assert_array_equal(counted(LINES, "routes.csv").passings, COUNTS)


def lay_routes(start, courses, right_nm):
    """Parallel routes of 300 NM legs, whose fixes lie on the bisectors of the first one's bends."""
    lines, (lat, lon) = {name: [] for name in range(len(right_nm))}, start
    for fix, (before, after) in enumerate(
        zip([courses[0], *courses], [*courses, courses[-1]], strict=True)
    ):
        for name, right in enumerate(right_nm):
            x, y, _ = WGS84.fwd(lon, lat, (before + after) / 2 + 90, right * 1852)
            lines[name].append(f"R{name},R{name}F{fix},{y:.6f},{x:.6f}")
        lon, lat, _ = WGS84.fwd(lon, lat, after, 300 * 1852)
    Path("routes.csv").write_text(
        "\n".join(["route,fix,lat,lon", *(row for own in lines.values() for row in own)])
    )


@pytest.mark.parametrize(
    ("start", "courses"),
    [((0, 20), (0, 0, 0)), ((35, 172), (80, 95, 70)), ((-20, -175), (250, 270, 290))],
)
def test_three_routes_equal_flights_flown_step_by_step(start, courses):
    """Over bends and the date line. The outer routes are not neighbours."""
    lay_routes(start, courses, (0, 30, -30))
    rng, count = np.random.default_rng(3), 90
    route, way = rng.integers(3, size=count), rng.choice([-1, 1], count)
    level = rng.choice([340, 350], count)
    enters = rng.permutation(500)[:count] * 40 + 1
    leaves = enters + rng.integers(6000, 8000, count)
    lines = ["callsign,route,entry_fix,entry_time,entry_level,exit_fix,exit_time,exit_level"]
    for n in range(count):
        ends = [
            f"R{route[n]}F{fix},{datetime(2025, 1, 1) + timedelta(seconds=int(time)):%Y-%m-%d %H:%M:%S},{level[n]}"
            for fix, time in zip((0, 3)[:: way[n]], (enters[n], leaves[n]), strict=True)
        ]
        lines.append(f"F{n},R{route[n]},{','.join(ends)}")
    flown = (np.arange(0, 28_000, 1.0)[None] - enters[:, None]) / (leaves - enters)[:, None]
    flown[(flown < 0) | (flown > 1)] = np.nan
    place = np.where(way[:, None] > 0, flown, 1 - flown)
    expected = np.zeros((2, 2))
    for one, other in zip(*np.triu_indices(count, 1), strict=True):
        is_lateral = level[one] == level[other] and (route[one] == 0) != (route[other] == 0)
        if is_lateral or (route[one] == route[other] and level[one] != level[other]):
            order = np.sign(place[one] - place[other])
            expected[int(not is_lateral), int(way[one] != way[other])] += (
                np.nansum(abs(np.diff(order))) / 2
            )
    result = counted(lines, "routes.csv")
    assert expected.min() > 0
    assert_array_equal(result.passings, expected)
    assert list(result.corridor_routes) == ["R0 and R1", "R0 and R2"]
    assert_allclose(result.corridor_least_nm, 30, atol=0.6)


def test_routes_that_cross_are_left_out_with_a_warning():
    Path("routes.csv").write_text(ROUTES.read_text() + "X1,XA,0,-33\nX1,XB,0,-26\n")
    result = counted(LINES, "routes.csv")
    assert_array_equal(result.passings, COUNTS)
    assert "T1 and X1, T2 and X1" in result.warnings


PIECE = st.tuples(
    st.integers(0, 60), st.integers(20, 60), st.permutations(range(4)), st.sampled_from([340, 350])
)


@given(st.lists(PIECE, min_size=1, max_size=9), st.lists(PIECE, min_size=1, max_size=9))
def test_passings_equal_the_rule_applied_to_every_pair(one, other):
    """Whole minutes, so that there are ties."""

    def pieces(rows):
        return Pieces(
            *np.array(
                [[60 * t, 60 * (t + d), 128 * x[0], 128 * x[1], z] for t, d, x, z in rows], float
            ).T
        )

    def sixths_over(row, x):
        return 6 * row[0] + 6 * row[1] * (x - row[2][0]) // (row[2][1] - row[2][0])

    expected = [0, 0]
    for a in one:
        for b in other:
            low, high = max(min(a[2][:2]), min(b[2][:2])), min(max(a[2][:2]), max(b[2][:2]))
            if a[3] == b[3] and low < high:
                first, last = (np.sign(sixths_over(a, x) - sixths_over(b, x)) for x in (low, high))
                expected[(a[2][0] < a[2][1]) != (b[2][0] < b[2][1])] += abs(first - last) / 2
    tally = count_passings(pieces(one), pieces(other), (0,), 120, np.linspace(0, 384, 5))
    assert list(tally.passings.sum(1)) == expected


@given(
    st.integers(0, 23),
    st.integers(0, 59),
    st.sampled_from(["{}:{:02}", "{:02}{:02}", "{}{:02}", "{}h{:02}"]),
)
def test_a_time_in_any_form(hour, minute, form):
    assert parse_time_s(form.format(hour, minute), True, False) == 3600 * hour + 60 * minute


@given(st.text("0123456789:.,FLftmhz -/", max_size=12))
def test_any_cell_is_read_in_range_or_refused(text):
    for parse, most in (
        (lambda: parse_level(text, "level"), 701),
        (lambda: parse_time_s(text, True, False), np.inf),
    ):
        try:
            value = parse()
        except SiteError:
            continue
        assert abs(value) <= most
