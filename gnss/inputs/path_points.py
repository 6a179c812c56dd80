"""Put surveyed thresholds, from a file of path point records, in the place of those of the runway table."""

from dataclasses import replace
from pathlib import Path

from almanacs.satellites import listing
from gnss.errors import InputError, blaming
from gnss.inputs.notes import Notes
from sites.airports import Directory
from sites.errors import SiteError
from sites.path_points import PathPoint, read_path_points
from sites.points import Site
from sites.runways import canonical_runway, split_runway


class Surveyed:
    """The records of one file. A damaged one is refused where it is needed, and reported anyway."""

    def __init__(self, file: str, notes: Notes) -> None:
        self._name = Path(file).name
        self._notes = notes
        with blaming(file, "path_points"):
            self._records = read_path_points(notes.read(file))
        self._faults = {}
        for record in (record for own in self._records.values() for record in own):
            try:
                record.check()
            except SiteError as error:
                self._faults[record.line] = (
                    f"line {record.line}, {record.airport} {record.approach}, is damaged: {error}"
                )
        if self._faults:
            notes.warn(
                f"{self._name}: {len(self._faults):,} records fail their check, and are not used; "
                f"{next(iter(self._faults.values()))}"
            )

    def of_airport(self, ident: str, directory: Directory) -> list[PathPoint]:
        """The FAA names a small airport by its local code."""
        airport = directory.airport(ident)
        codes = (
            ident,
            airport.get("gps_code"),
            airport.get("local_code") if airport.get("iso_country") == "US" else None,
        )
        return next((self._records[code] for code in codes if code in self._records), [])

    def sites(self, spec: str, directory: Directory) -> tuple[list[Site], list[str]]:
        """As `Directory.sites` gives them. After the runway, /Z or /R22LZ chooses among its approaches."""
        code, runway = split_runway(spec)
        runway, _, approach = runway.upper().partition("/")
        runway = canonical_runway(runway)
        ident = directory.ident(code) or code.strip().upper()
        airport = directory.airport(ident)
        records = [own for own in self.of_airport(ident, directory) if runway in ("", own.runway)]
        if approach:
            offered = listing(own.approach for own in records) or "none"
            records = [own for own in records if approach in (own.approach, own.text[27:28])]
            if not records:
                raise InputError(
                    f"{self._name} has no approach {approach} to that runway; it has {offered}"
                )
        surveyed = {}
        for own in dict.fromkeys(record.runway for record in records):
            name = f"{ident}/{own}{'/' + approach if approach else ''}"
            if site := self._threshold(
                name, [record for record in records if record.runway == own], bool(runway)
            ):
                surveyed[name] = replace(site, airport=airport.get("name", ""))
        if surveyed and (runway or not directory.thresholds(ident)):
            return list(surveyed.values()), []
        listed, warnings = directory.sites(spec)
        if others := [site.name for site in listed if site.name not in surveyed]:
            self._notes.warn(
                f"{self._name} has no path point for {listing(others)}, so the runway table is used there"
            )
        kept = [text for text in warnings if not text.startswith(tuple(surveyed))]
        return list(({site.name: site for site in listed} | surveyed).values()), kept

    def _threshold(self, name: str, records: list[PathPoint], is_named: bool) -> Site | None:
        """Of several approaches to one runway, the one with the lowest glide path is the usual one."""
        for record in records:
            if fault := self._faults.get(record.line):
                raise InputError(f"{self._name}: {fault}; get the file again", "path_points")
        sites = [record.site(name) for record in records if record.has_glide_path]
        if not sites:
            lack = f"{self._name} has only an approach without vertical guidance (LP) to {name}"
            if is_named:
                raise InputError(
                    f"{lack}, so it gives no glide path; leave the path points out", "path_points"
                )
            self._notes.warn(f"{lack}, which is not used")
            return None
        paths = sorted({site.path for site in sites if site.path})
        if len({path[:2] for path in paths}) > 1:
            offered = " and ".join(f"{path.approach} at {path.angle_deg:g}°" for path in paths)
            self._notes.warn(
                f"{name} has the paths {offered}; the first is used, and {name}/{paths[-1].approach} is the last"
            )
        chosen = next(site for site in sites if site.path == paths[0])
        self._notes.assume(
            f"{name} is surveyed: approach {paths[0].approach} of {self._name}, whose CRC is right, with a "
            f"glide path of "
            f"{paths[0].angle_deg:g}° that crosses the threshold at {paths[0].crossing_m:.1f} m. Its alert "
            f"limits are not used."
        )
        return chosen
