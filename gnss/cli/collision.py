"""gnss rnav and ads."""

from typing import Any

import gnss
from gnss.cli.flags import ENCODING, OUTPUTS, Flag, Json, StudyFile, with_flags
from gnss.cli.printing import print_result, working

_SHARED = (
    Flag("--target", "RISK", "Target level of safety, in fatal accidents per flight hour. Default 5e-9."),
    Flag("--length", "NM", "Of the aircraft. Default 0.036."),
    Flag("--span", "NM", "Default 0.032."),
    Flag("--height", "NM", "Default 0.010."),
    Flag("--vertical-speed", "KT", "Mean relative speed. Default 1.5."),
    Flag("--column", "NAME", "The heading of the data in a file, if it is not recognised."),
    ENCODING,
)


@with_flags(
    *OUTPUTS,
    Flag("--spacing", "NM,...", "Between the routes. Default 3 to 10."),
    Flag("--rnav", "NM,...", "The distance that holds 95% of flight time. Default 1,0.1725."),
    Flag("--core", "WEIGHT:SHAPE:NM,...", "Typical deviations; a shape is normal or de. Default: Kagoshima's."),
    Flag("--deviations", "FILE", "Fit the core to these cross-track deviations."),
    Flag("--fit", "SHAPE,...", "The parts to fit. Default normal,normal."),
    Flag("--tail-scale", "NM", "Fix lambda instead of finding the worst."),
    Flag("--tail-weight", "P", "Fix alpha too; 0 leaves the core alone."),
    Flag("--passing-same", "PER_H", "Passing frequency in the same direction."),
    Flag("--passing-opposite", "PER_H", "Passing frequency in opposite directions."),
    Flag("--occupancy-same", "E", "Occupancy, instead of the passing frequency."),
    Flag("--occupancy-opposite", "E", "Likewise."),
    Flag("--proximity", "NM", "Sx, half the window in which occupancy is counted. Default 120."),
    Flag("--ground-speed", "KT", "Default 480."),
    Flag("--along-speed", "KT", "Mean relative speed in the same direction. Default 13."),
    Flag("--lateral-speed", "KT", "Mean relative speed. Default 75."),
    Flag("--pz0", "P", "Vertical overlap probability at one level. Default 0.538."),
    Flag("--overlap", "P", "Take this lateral overlap probability instead of computing it."),
    *_SHARED,
)
def rnav(study: StudyFile = None, as_json: Json = False, **settings: Any) -> None:
    """Lateral overlap and collision risk between RNAV routes."""
    with working():
        print_result(gnss.rnav(study, **settings), as_json)


@with_flags(
    *OUTPUTS,
    Flag("--separation", "NM,...", "The separation minimum. Default 50."),
    Flag("--period", "MIN,...", "Between reports. Default 16."),
    Flag("--delay", "MIN,...", "Before a controller can act. Default 4."),
    Flag("--mu", "NM,...", "Scale of the spacings. Default 198, an assumption."),
    Flag("--py0", "P,...", "Lateral overlap probability. Default: the larger of 0.02 and 3 span / (2 RNP)."),
    Flag("--rnp", "NM,...", "Default 10."),
    Flag("--longest-period", "", "Find the longest report period that meets the target."),
    Flag("--longest-delay", "", "Find the longest delay."),
    Flag("--least-separation", "", "Find the least separation."),
    Flag("--navigation-scale", "NM", "Lambda. Default 0.334 RNP."),
    Flag("--spread", "NM", "L, the reach of the spacings beyond the separation. Default 280."),
    Flag("--share", "P", "Of pairs within that reach. Default 0.757."),
    Flag("--speed-scale", "KT", "k, of the relative speed. Default 7.16."),
    Flag("--error-bias", "NM", "m, of the extrapolated position. Default -1.50."),
    Flag("--error-scale", "NM", "Gamma, likewise. Default 1.52."),
    Flag("--error-period", "MIN", "The report period at which those two hold. Default 16."),
    Flag("--spacings", "FILE", "Fit mu and the share to these spacings."),
    Flag("--speeds", "FILE", "Fit k to these relative speeds."),
    Flag("--position-errors", "FILE", "Fit m and gamma to these errors."),
    Flag("--spacings-column", "NAME", "The heading of the spacings."),
    Flag("--speeds-column", "NAME", "The heading of the speeds."),
    Flag("--position-errors-column", "NAME", "The heading of the errors."),
    Flag("--along-speed", "KT", "Mean relative speed. Default 35."),
    Flag("--lateral-speed", "KT", "Default 20."),
    Flag("--pz0", "P", "Vertical overlap probability at one level. Default 0.41."),
    *_SHARED,
)
def ads(study: StudyFile = None, as_json: Json = False, **settings: Any) -> None:
    """Longitudinal collision risk under ADS position reports."""
    with working():
        print_result(gnss.ads(study, **settings), as_json)
