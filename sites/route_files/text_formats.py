"""Routes in line-by-line text: X-Plane's flight plans (.fms) and gliders' flight logs (.igc)."""

import re
from datetime import UTC, datetime, timedelta

from sites.errors import SiteError
from sites.geodesy import FOOT_M
from sites.route_files.drafts import Draft, longitude_first, refuse_too_many
from sites.route_files.xml_formats import FLOWN_DIRECT
from sites.routes import MAX_POINTS, Fix
from sites.time_columns import past_midnight

# Time; latitude and longitude in degrees and thousandths of minutes; validity; pressure and GNSS heights in metres.
_IGC_FIX = re.compile(
    r"B([01]\d|2[0-3])([0-5]\d)([0-5]\d)(\d\d)([0-5]\d{4})([NS])(\d{3})([0-5]\d{4})([EW])([AV])([-\d]\d{4})([-\d]\d{4})",
    re.ASCII,
)


def read_fms(text: str, draft: Draft) -> list[Fix]:
    """In both versions, a waypoint's last three columns are its height in feet, latitude and longitude."""
    refuse_too_many(r"\n\s*\d", text, MAX_POINTS + 3)
    rows = [line.split() for line in text.splitlines() if line.strip()][2:]
    fixes = []
    for row in (row for row in rows if row[0].isdigit() and len(row) > 1):
        if len(row) not in (5, 6):
            raise SiteError(f"{' '.join(row)[:60]!r} is not a whole waypoint")
        fix = longitude_first([row[-1], row[-2], row[-3]])
        if fix[:2] != (0, 0):  # version 3 pads with empty waypoints
            fixes.append(fix._replace(height_m=fix.height_m * FOOT_M if fix.height_m else None))
    stated = next((row[1] for row in rows if row[0] == "NUMENR" and len(row) > 1), str(len(fixes)))
    if stated != str(len(fixes)):
        raise SiteError(f"it states {stated[:9]} waypoints but holds {len(fixes)}")
    if any(row[0] in ("SID", "STAR", "APP") for row in rows):
        draft.note(FLOWN_DIRECT)
    return fixes


def read_igc(text: str, draft: Draft) -> list[Fix]:
    """Its B records. Their times are UTC, from the date in the header on."""
    refuse_too_many(r"\n *B", text)
    dates = re.findall(r"^\s*H[FOP]DTE(?:DATE)?:? *(\d{6})", text, re.MULTILINE)
    if len(dates) > 1:
        raise SiteError(f"it holds {len(dates)} flights; keep the one to fly")
    try:
        midnight = datetime.strptime("".join(dates), "%d%m%y").replace(tzinfo=UTC)
    except ValueError:
        raise SiteError("its HFDTE record does not give the date as ddmmyy") from None
    fixes = []
    unread = []
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if found := _IGC_FIX.match(line):
            hour, minute, second = map(int, found.group(1, 2, 3))
            lat_deg = (int(found[4]) + int(found[5]) / 60_000) * (1 if found[6] == "N" else -1)
            lon_deg = (int(found[7]) + int(found[8]) / 60_000) * (1 if found[9] == "E" else -1)
            height_m = (found[10] == "A" and int(found[12])) or int(found[11]) or None
            time = midnight + timedelta(hours=hour, minutes=minute, seconds=second)
            fixes.append(Fix(lat_deg, lon_deg, height_m, time))
        elif line.startswith("B"):
            unread.append(str(number))
    if unread:
        draft.note(f"positions that cannot be read are left out: line {', '.join(unread[:20])}")
    times = past_midnight([fix.time for fix in fixes])
    return [fix._replace(time=time) for fix, time in zip(fixes, times, strict=True)]
