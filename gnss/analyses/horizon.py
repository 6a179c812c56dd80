"""The study behind `gnss horizon`: the skyline that an elevation model gives a site, as a table or a picture."""

import csv
from pathlib import Path
from typing import Any

from gnss.datasets import Target
from gnss.errors import InputError, blaming
from gnss.inputs.descriptions import Setting, documented
from gnss.inputs.notes import Rows
from gnss.inputs.settings import load
from gnss.sky.places import form_receivers
from gnss.sky.study import GeometryStudy
from outputs.export import as_text
from outputs.files import check_target, replacing
from sites.terrain import AZIMUTHS_DEG

_KEYS = {
    "site", "sites", "terrain", "terrain_range", "antenna_height", "approach", "glide_angle", "crossing_height",
    "horizon", "runways", "path_points", "encoding",
}  # fmt: skip
_PICTURES = (".png", ".svg", ".pdf")
_OUTPUT = Setting(
    "output", "output", "Save the rows as .csv, or draw them as .png, .svg or .pdf.", "", "FILE"
)


@documented(GeometryStudy, without=tuple(GeometryStudy.model_fields.keys() - _KEYS), output=_OUTPUT)
def horizon(*, output: Target = None, **settings: Any) -> Rows:
    """Rows of azimuth and elevation in degrees, at each whole degree. With several sites, each row names its own."""
    with blaming():
        if foreign := sorted(settings.keys() - _KEYS):
            raise InputError(f"{foreign[0]} is no setting of a horizon", foreign[0])
        asked, notes = load(GeometryStudy, None, settings)
        if not (asked.has_place and asked.terrain):
            raise InputError(
                "a horizon needs --site and --terrain", "terrain" if asked.has_place else "site"
            )
        if output is not None and Path(output).suffix.lower() not in (".csv", *_PICTURES):
            raise InputError(
                f"{output}: a horizon is saved as .csv, or drawn as {', '.join(_PICTURES)}",
                "output",
            )
        if not asked.approach:
            notes.idle(asked, ["glide_angle"], "no approach is given")
        receivers = form_receivers(asked, notes)
        skylines = {
            site.name: site.horizon.elevation_deg(AZIMUTHS_DEG)
            for site in receivers.sites
            if site.horizon
        }
        rows = [
            ({"site": name} if len(skylines) > 1 else {})
            | {"azimuth": azimuth, "elevation": round(elevation, 4)}
            for name, elevations_deg in skylines.items()
            for azimuth, elevation in enumerate(elevations_deg.tolist())
        ]
        if output is not None:
            check_target(Path(output), notes.inputs)
            if Path(output).suffix.lower() == ".csv":
                _write_csv(rows, Path(output))
            else:
                from outputs.maps import skyline_chart
                from outputs.renderers.matplotlib import draw, save

                save([draw(skyline_chart(receivers.name, skylines))], Path(output))
    return Rows(rows, notes)


def _write_csv(rows: list[dict[str, Any]], path: Path) -> None:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([list(rows[0]), *(map(as_text, row.values()) for row in rows)])
