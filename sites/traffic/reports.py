"""ADS position reports, and how far each one fell from where the report before it predicted. [ENRI 2002] 3.2."""

import re
from datetime import UTC
from typing import NamedTuple

import numpy as np

from sites.coordinate_columns import find_position, names_a_position
from sites.errors import SiteError
from sites.geodesy import NAUTICAL_MILE_M, Floats, ellipsoid
from sites.headings import only_column
from sites.samples import unit_factor
from sites.tables import Table, parse_number, read_table, squashed, words
from sites.times import is_day_first, parse_moment
from sites.traffic.columns import CALLSIGN_HEADING
from sites.traffic.flights import SPEEDS_KT

MAX_REPORTS = 200_000
# Reports that are farther apart belong to different flights, or have lost some between them.
INTERVALS_MIN = (1, 60)
_PREDICTED = {"predicted", "pred", "next"}
_HEADINGS = {
    "call sign": CALLSIGN_HEADING,
    "date": "date",
    "time": "(report|date)?time(stamp)?(utc)?|utc",
    "speed": "(ground)?speed(kts?|knots|kmh|ms)?|gs(kts?)?",
    "predicted time": "(predicted|pred|next)(time|eta)(utc)?|eta",
}


class PredictionErrors(NamedTuple):
    error_nm: Floats  # predicted minus reported, along the track
    interval_min: Floats
    findings: list[str]


def _candidates(header: list[str], key: str) -> list[int]:
    return [
        at for at, heading in enumerate(header) if re.fullmatch(_HEADINGS[key], squashed(heading))
    ]


def _is_header(cells: list[str]) -> bool:
    return bool(
        _candidates(cells, "call sign") and _candidates(cells, "time")
    ) and names_a_position(cells)


def _positions(table: Table, predicted: bool) -> Floats:
    """Rows of longitudes and latitudes, either reported or predicted; NaN where a report has none."""
    header = [
        " ".join(word for word in words(heading) if word not in _PREDICTED)
        if bool(_PREDICTED & {*words(heading)}) == predicted
        else ""
        for heading in table.header
    ]
    positions = np.full((2, len(table.rows)), np.nan)
    if names_a_position(header):
        latitude, longitude, _ = find_position(header, [cells for _, cells in table.rows])
        for row, (line, cells) in enumerate(table.rows):
            try:
                if cells[latitude.whole] or not predicted:
                    positions[:, row] = longitude.degrees(cells), latitude.degrees(cells)
                if abs(positions[1, row]) > 90:
                    raise SiteError(f"{positions[1, row]:g} is not a latitude")
            except SiteError as error:
                raise SiteError(f"line {line}: {error}") from None
    return positions


def _times_and_speeds(table: Table, found: dict[str, int]) -> Floats:
    """Rows of the time, the predicted time and the speed in knots; NaN where a report has none."""
    dated = found.get("date", found["time"])
    day_first = is_day_first((cells[dated] for _, cells in table.rows), table.header[dated])
    speed = found.get("speed")
    mark = None if speed is None else table.decimal_mark([speed])
    factor = 1.0 if speed is None else unit_factor(table.header[speed], "kt")[0]

    def seconds(text: str, needs_date: bool) -> float:
        moment = parse_moment(text, day_first)
        if needs_date and not moment.has_date:
            raise SiteError(
                f"the time {text[:40]} has no date; write 2025-04-16T09:30:00Z, or add a column of dates"
            )
        return moment.time.replace(tzinfo=moment.time.tzinfo or UTC).timestamp()

    values = np.full((3, len(table.rows)), np.nan)
    for row, (line, cells) in enumerate(table.rows):
        cell = {key: cells[at] for key, at in found.items()}
        try:
            values[0, row] = seconds(f"{cell.get('date', '')} {cell['time']}", True)
            if cell.get("predicted time"):
                values[1, row] = seconds(cell["predicted time"], False)
            if cell.get("speed"):
                values[2, row] = parse_number(cell["speed"], mark) * factor
        except SiteError as error:
            raise SiteError(f"line {line}: {error}") from None
    return values


def read_prediction_errors(text: str) -> PredictionErrors:
    """A report is carried forward at the speed that reaches its predicted point on time, or else at its own."""
    table = read_table(
        text, _is_header, "a call sign, a time, a latitude and a longitude", MAX_REPORTS
    )
    found = {
        key: only_column(table.header, columns, key)
        for key in _HEADINGS
        if (columns := _candidates(table.header, key))
    }
    if nameless := [line for line, cells in table.rows if not cells[found["call sign"]]]:
        raise SiteError(f"line {nameless[0]}: the report has no call sign")
    time_s, predicted_s, speed_kt = _times_and_speeds(table, found)
    reported = _positions(table, False)
    flight = np.unique(
        [cells[found["call sign"]].upper() for _, cells in table.rows], return_inverse=True
    )[1]
    order = np.lexsort([time_s, flight])
    is_one_flight = np.diff(flight[order]) == 0
    before = order[:-1][is_one_flight]
    after = order[1:][is_one_flight]
    interval_min = (time_s[after] - time_s[before]) / 60
    track_deg, _, flown_m = ellipsoid().inv(*reported[:, before], *reported[:, after])
    aim_deg, _, aim_m = ellipsoid().inv(*reported[:, before], *_positions(table, True)[:, before])
    with np.errstate(all="ignore"):
        aimed_kt = aim_m / NAUTICAL_MILE_M / ((predicted_s - time_s)[before] % 86_400 / 3600)
    has_aim = np.isfinite(aimed_kt)
    speed_kt = np.where(has_aim, aimed_kt, speed_kt[before])
    along_nm = (
        flown_m / NAUTICAL_MILE_M * np.where(has_aim, np.cos(np.radians(track_deg - aim_deg)), 1.0)
    )
    is_successive = (interval_min >= INTERVALS_MIN[0]) & (interval_min <= INTERVALS_MIN[1])
    is_kept = is_successive & (speed_kt >= SPEEDS_KT[0]) & (speed_kt <= SPEEDS_KT[1])
    if not is_kept.any():
        raise SiteError(
            "no report predicts the next one of its flight; each needs a ground speed, or predicted_lat, "
            "predicted_lon and predicted_time"
        )
    left_out = {
        f"are not {INTERVALS_MIN[0]} to {INTERVALS_MIN[1]} minutes apart": ~is_successive,
        "have no possible speed or predicted point": is_successive & ~is_kept,
    }
    findings = [
        f"{pairs.sum():,} of {len(pairs):,} pairs of reports {reason}, and are left out"
        for reason, pairs in left_out.items()
        if pairs.any()
    ]
    return PredictionErrors(
        (speed_kt * interval_min / 60 - along_nm)[is_kept], interval_min[is_kept], findings
    )
