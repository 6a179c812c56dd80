"""The five views, and the settings that each one shows. A setting that is not listed here cannot be sent."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import gnss

Entries = dict[str, list[str]]  # a form's texts, by key; none is empty

# The settings that take several files.
FILE_KEYS = ("compare", *(own.key for own in gnss.settings(gnss.run) if own.takes_files))
TYPED_OR_FILE_KEYS = ("horizon", "route")
PLACES = {  # a view has one kind of place at a time, and each has its keys
    "site": (
        "An airport",
        ("site", "terrain", "terrain_range", "antenna_height", "horizon", "pseudolite", "approach"),
    ),
    "country": ("A country", ("country",)),
    "grid": ("A region", ("grid", "step")),
    "route": ("A route", ("route", "speed", "altitude", "departure_range")),
}
REGIONS = {  # W,S,E,N, and the step in degrees
    "North America": ("-170,12,-50,75", "3"),
    "Europe": ("-30,24,44,74", "2"),
    "Japan and Korea": ("110,20,160,52", "1"),
    "India": ("56,-4,106,38", "1"),
    "China": ("64,4,144,56", "2"),
    "Australia and New Zealand": ("104,-52,186,-4", "2"),
    "The world": ("-180,-80,175,80", "5"),
}

_PERIOD = ("start", "duration", "interval", "systems", "exclude", "outages", "assume_l5")
_LIMITS = ("vertical", "horizontal", "val", "hal", "availability", "continuity_risk", "window")
_FAILURES = ("failure_rates", "mtbf", "mttr", "unscheduled_continuity", "tolerance")
_SURROUNDINGS = ("terrain", "terrain_range", "antenna_height", "horizon")
_APPROACH = ("approach", "glide_angle", "crossing_height")
_REPORT = ("title", "author", "reference")
_UNIFORM = ("udrei", "givei", "sbas.*", "gbas.*", "threat", "inflate", "ground_continuity_risk")
_SERVICE = {
    "Limits": _LIMITS,
    "Failure rates": _FAILURES,
    "Uniform models": _UNIFORM,
    "Report": _REPORT,
}
_REPLAY = {"A recorded broadcast": ("broadcast", "geo", "test_mode")}


@dataclass(frozen=True)
class View:
    name: str
    title: str
    function: str  # of gnss, which is also its command
    places: tuple[str, ...]
    main: tuple[str, ...]  # the keys that always show; the mask has a place of its own
    # The others, under their headings; table.* is all of a table.
    folded: dict[str, tuple[str, ...]]
    example: Entries  # with a place of each kind

    def place_in(self, entries: Entries) -> str:
        """The kind of place that these entries are about."""
        return next((place for place in self.places if place in entries), self.places[0])

    def strays(self, entries: Entries) -> list[str]:
        """The keys that it has no field for, at their kind of place."""
        place = self.place_in(entries)
        return [
            key for key in entries if key not in self.settings or place_of(key) not in ("", place)
        ]

    @cached_property
    def described(self) -> dict[str, Any]:
        """Every setting of its function, by key."""
        function = gnss.run if self.function == "compare" else getattr(gnss, self.function)
        described = {setting.key: setting for setting in gnss.settings(function)}
        if "compare" in described:
            described["compare"] = described["compare"]._replace(
                meaning="Two or more orbit sources. Each is set against the first.",
                choices=described["orbits"].choices,
            )
        return described

    def expanded(self, keys: tuple[str, ...]) -> list[str]:
        """With each table's keys written out."""
        found = []
        for key in keys:
            if key.endswith("*"):
                found += [own for own in self.described if own.startswith(key[:-1])]
            else:
                found.append(key)
        return found

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The study's own description of each key, in the form's order."""
        groups = (self.main, ("mask",), *self.folded.values())
        return {key: self.described[key] for keys in groups for key in self.expanded(keys)}


def place_of(key: str) -> str:
    """The kind of place that a key belongs to; empty if it suits all."""
    return next((place for place, (_, keys) in PLACES.items() if key in keys), "")


def _entries(**texts: str | list[str]) -> Entries:
    return {key: [text] if isinstance(text, str) else text for key, text in texts.items()}


VIEWS = {
    view.name: view
    for view in (
        View(
            "assess",
            "Assess",
            "assess",
            ("site", "country"),
            ("site", "country", "operation", "service", "availability"),
            {
                "Terrain": _SURROUNDINGS,
                "Skies": ("orbits",),
                "GBAS": ("threat",),
                "Report": _REPORT,
            },
            _entries(site="RJSS/27", country="JP", mask="5"),
        ),
        View(
            "airport",
            "Airport",
            "run",
            ("site",),
            ("site", "requirement", "model", "orbits", "highest_mask"),
            {
                "Terrain": _SURROUNDINGS,
                "Pseudolites and approach": ("pseudolite", *_APPROACH),
                "Period and satellites": _PERIOD,
            }
            | _REPLAY
            | _SERVICE,
            _entries(
                site="KORD/10L", requirement="lpv200", orbits="gps24", mask="5", highest_mask="true"
            ),
        ),
        View(
            "map",
            "Map",
            "run",
            ("grid",),
            ("grid", "step", "requirement", "model", "orbits"),
            {"Period and satellites": _PERIOD} | _REPLAY | _SERVICE,
            _entries(
                grid="-170,12,-50,75",
                step="3",
                requirement="lpv200",
                orbits="gps24",
                mask="5",
            ),
        ),
        View(
            "compare",
            "Compare",
            "compare",
            ("site", "grid"),
            ("compare", "site", "grid", "step", "requirement", "model"),
            {
                "Terrain": _SURROUNDINGS,
                "Pseudolites": ("pseudolite",),
                "Period and satellites": (*_PERIOD, "orbits"),
            }
            | _SERVICE,
            _entries(
                compare=["gps24", "galileo24"],
                site="RJSS/27",
                grid="110,20,160,52",
                step="2",
                requirement="cat1",
                model="gbas-1999",
                mask="7.5",
            ),
        ),
        View(
            "raim",
            "RAIM",
            "raim",
            ("site", "route"),
            (
                "site",
                "route",
                "speed",
                "altitude",
                "start",
                "requirement",
                "mode",
                "receiver",
                "orbits",
            ),
            {
                "Period and satellites": (
                    "duration",
                    "interval",
                    "systems",
                    "exclude",
                    "outages",
                    "least_outage",
                    "departure_range",
                ),
                "Terrain": _SURROUNDINGS,
                "Receiver": (
                    "hal",
                    "sigma",
                    "false_alarm",
                    "missed_detection",
                    "baro",
                    "baro_sigma",
                ),
                "Report": _REPORT,
            },
            _entries(
                site="RJTT/34R",
                route="RJTT 40,160 KSFO",
                speed="480",
                altitude="35000",
                start="tomorrow",
                receiver="sa-aware",
                orbits="gps24",
                mask="7.5",
            ),
        ),
    )
}
