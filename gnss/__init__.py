"""Availability, continuity and collision risk for satellite navigation in aviation.

The names in `__all__` are the public interface. Each is imported on first use, so commands start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from gnss.errors import InputError, StudyWarning
from gnss.version import __version__

if TYPE_CHECKING:
    from gnss.analyses.ads import ads
    from gnss.analyses.araim import araim
    from gnss.analyses.horizon import horizon
    from gnss.analyses.montecarlo.runner import mc_replay, mc_run
    from gnss.analyses.montecarlo.statistics import mc_interval, mc_trials
    from gnss.analyses.outages import outage_rates, outages
    from gnss.analyses.raim import raim
    from gnss.analyses.rnav import overlap_probability, rnav
    from gnss.analyses.traffic import traffic
    from gnss.assessment.engine import assess
    from gnss.downloads import fetch
    from gnss.inputs.descriptions import settings
    from gnss.lookups import find_sites, orbits
    from gnss.page import serve
    from gnss.results import (
        coastline,
        export,
        figures,
        intervals,
        open_result,
        report,
        rows,
        summary,
    )
    from gnss.service.engine import compare, run
    from gnss.service.fitting import sbas_fit
    from gnss.service.offers import find_services, sbas_list
    from gnss.service.recordings import sbas_info
    from gnss.service.study import Study

__all__ = [
    "InputError", "Study", "StudyWarning", "__version__", "ads", "araim", "assess", "coastline", "compare",
    "export", "fetch", "figures",
    "find_services", "find_sites", "horizon", "intervals", "mc_interval", "mc_replay", "mc_run",
    "mc_trials", "open_result", "orbits", "outage_rates", "outages", "overlap_probability", "raim", "report", "rnav",
    "rows", "run", "sbas_fit", "sbas_info", "sbas_list", "serve", "settings", "summary", "traffic",
]  # fmt: skip

_HOMES = {
    "analyses.ads": ("ads",),
    "analyses.araim": ("araim",),
    "analyses.montecarlo.runner": ("mc_replay", "mc_run"),
    "analyses.montecarlo.statistics": ("mc_interval", "mc_trials"),
    "analyses.horizon": ("horizon",),
    "analyses.outages": ("outage_rates", "outages"),
    "analyses.raim": ("raim",),
    "analyses.rnav": ("overlap_probability", "rnav"),
    "analyses.traffic": ("traffic",),
    "assessment.engine": ("assess",),
    "downloads": ("fetch",),
    "lookups": ("find_sites", "orbits"),
    "page": ("serve",),
    "service.offers": ("find_services", "sbas_list"),
    "results": (
        "coastline",
        "export",
        "figures",
        "intervals",
        "open_result",
        "report",
        "rows",
        "summary",
    ),
    "inputs.descriptions": ("settings",),
    "service.engine": ("compare", "run"),
    "service.fitting": ("sbas_fit",),
    "service.recordings": ("sbas_info",),
    "service.study": ("Study",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"gnss.{home}"), name)
        raise AttributeError(f"module 'gnss' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
