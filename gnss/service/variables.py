"""The variables that a study of availability and continuity stores, each with its dimensions, its meaning and the way
in which it is reduced over time. These names are part of the stored format.
"""

from gnss.sky.survey import LOOK_ANGLES
from gnss.sky.variables import Over, Variable

CASE = ("model", "mask", "vertical_limit", "pseudolites")
_SOLUTION = ("model", "mask", "pseudolites", "time")

VARIABLES = {
    "availability": Variable(CASE, "availability, mean over the period"),
    "unavailability": Variable(CASE, "unavailability, mean over the period"),
    "continuity_risk": Variable(CASE, "continuity risk at the worst epoch", over=Over.MAX),
    "meets_requirement": Variable(
        CASE, "availability and continuity both meet the requirement", dtype="?"
    ),
    "all_in_view_availability": Variable(
        CASE, "share of epochs that pass with no satellite failed"
    ),
    "truncation_bound": Variable(CASE, "most that unvisited failure states add to unavailability"),
    "continuity_bound": Variable(CASE, "most that unvisited failure states add to continuity risk"),
    "least_continuity_risk": Variable(CASE, "", over=Over.MAX),
    "mean_visible": Variable(("mask",), "mean number of satellites in view"),
    "sd_visible": Variable(("mask",), "standard deviation of the number of satellites in view"),
    "squared_visible": Variable(("mask",), ""),
    "mean_pdop": Variable(
        ("mask",), "mean position dilution of precision, over epochs with a solution", over=Over.SUM
    ),
    "solved": Variable(("mask",), "", over=Over.SUM),
    "unavailability_series": Variable((*CASE, "time"), "unavailability"),
    "continuity_risk_series": Variable((*CASE, "time"), "continuity risk"),
    "visible": Variable(("mask", "time"), "satellites in view", dtype="i2"),
    "pdop": Variable(("mask", "time"), "position dilution of precision"),
    "hdop": Variable(("mask", "time"), "horizontal dilution of precision"),
    "vdop": Variable(("mask", "time"), "vertical dilution of precision"),
    "sigma_h": Variable(_SOLUTION, "horizontal standard deviation with all in view", "m"),
    "sigma_v": Variable(_SOLUTION, "vertical standard deviation with all in view", "m"),
    "critical_satellites": Variable(
        (*CASE, "time"), "satellites and pseudolites whose loss alone ends the service", dtype="i2"
    ),
    "critical": Variable(
        (*CASE, "time", "satellite"), "loss of this satellite alone ends the service", dtype="i1"
    ),
    **LOOK_ANGLES,
}
LEVELS = {
    "median_vpl": Variable(
        _SOLUTION[:-1], "median vertical protection level with all in view", "m", over=Over.MEDIAN
    ),
    "vpl": Variable(_SOLUTION, "vertical protection level with all in view", "m"),
    "hpl": Variable(_SOLUTION, "horizontal protection level with all in view", "m"),
    "lpl": Variable(_SOLUTION, "lateral protection level with all in view", "m"),
}
ALERT_LIMITS = {
    "val": Variable(("vertical_limit",), "vertical alert limit at the site", "m", over=Over.MAX),
    "hal": Variable((), "horizontal or lateral alert limit at the site", "m", over=Over.MAX),
}
REAL_SERVICE = {
    "satellites_used": Variable(
        ("model", "mask", "time"), "satellites in view that the model can use", dtype="i2"
    ),
    "satellite_use": Variable(
        ("model", "mask", "time", "satellite"), "whether it is used, or why not", dtype="i1"
    ),
}
ENDS = ("if_worse", "if_better")  # of a profile's stated error
SCREENINGS = ("other_inflation", "unscreened")  # what a screened GBAS is set beside
_VARIANTS = {
    "if_worse": "if the real protection levels are higher by the profile's stated error",
    "if_better": "if the real protection levels are lower by the profile's stated error",
    "other_inflation": "if the station inflates P in place of sigma_vig, or the other way round",
    "unscreened": "if the station does no screening",
}


def _of_variants(endings: tuple[str, ...]) -> dict[str, Variable]:
    return {
        f"{name}_{ending}": VARIABLES[name]._replace(
            long_name=f"{VARIABLES[name].long_name}, {_VARIANTS[ending]}"
        )
        for name in ("availability", "unavailability", "continuity_risk", "meets_requirement")
        for ending in endings
    }


STATED_ERROR = _of_variants(ENDS)
GBAS = {
    f"share_{name}": Variable(
        _SOLUTION[:-1], f"share of epochs at which the {title} level is the VPL, with all in view"
    )
    for name, title in (
        ("h0", "fault-free"),
        ("h1", "faulty receiver's"),
        ("ephemeris", "ephemeris"),
    )
}
SCREENED = _of_variants(SCREENINGS) | {
    "sigma_vig": Variable(
        _SOLUTION, "sigma_vig as broadcast with all in view; NaN if none is enough", "mm km-1"
    ),
    "ephemeris_p": Variable(_SOLUTION, "P as broadcast with all in view; NaN if none is enough"),
    "miev": Variable(
        _SOLUTION, "worst ionospheric vertical error of any usable subset, as broadcast", "m"
    ),
    "miev_before_inflation": Variable(
        _SOLUTION, "worst ionospheric vertical error without inflation", "m"
    ),
}
HIGHEST_MASK = {
    "highest_mask": Variable(
        ("model", "vertical_limit", "pseudolites"),
        "highest mask up to which the requirement is met without a break",
        "degree",
        over=Over.MAX,
    )
}
LEAST_LIMIT = {
    name: Variable(
        _SOLUTION[:-1],
        f"least vertical limit from which every larger one meets {what}",
        "m",
        over=Over.MAX,
    )
    for name, what in (
        ("least_vertical_limit", "the requirement"),
        ("least_limit_for_availability", "the required availability"),
        ("least_limit_for_continuity", "the required continuity"),
    )
}
BY_FAILURES = {
    "availability_by_failures": Variable(
        (*CASE, "failed"), "availability when so many are failed, in view or not"
    ),
    "failures_probability": Variable(
        ("model", "mask", "pseudolites", "failed"), "probability that so many are failed"
    ),
}
