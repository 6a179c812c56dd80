"""The commands for collision risk: `gnss rnav` between parallel routes, and `gnss ads` along one route."""

from typing import Any

import gnss
from gnss.cli.flags import Json, StudyFile, settings_of
from gnss.cli.printing import print_result, working


@settings_of("rnav")
def rnav(study: StudyFile = None, as_json: Json = False, **settings: Any) -> None:
    """Lateral overlap and collision risk between RNAV routes."""
    with working():
        print_result(gnss.rnav(study, **settings), as_json)


@settings_of("ads")
def ads(study: StudyFile = None, as_json: Json = False, **settings: Any) -> None:
    """Longitudinal collision risk under ADS position reports."""
    with working():
        print_result(gnss.ads(study, **settings), as_json)
