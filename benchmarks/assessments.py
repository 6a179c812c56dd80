"""Whole assessments, as their user waits for them."""

from measuring import GNSS, Figure, command_cost, command_costs

_MOST_MB = 1000


def assessments():
    command_cost([GNSS, "assess", "RJSS"])  # compiles the kernels
    for words, most_s, rounds in (
        ("LOWI", 5, 3),
        ("RJSS", 5, 3),
        ("KORD", 5, 3),
        ("--country JP", 30, 1),
        ("--country US", 300, 1),
    ):
        (cost,) = command_costs([GNSS, "assess", *words.split()], rounds=rounds)
        yield Figure(
            f"gnss assess {words}",
            f"{cost.seconds:.1f} s, {cost.megabytes:.0f} MB",
            f"{most_s} s, {_MOST_MB} MB",
            cost.seconds < most_s and cost.megabytes < _MOST_MB,
        )


def screening():
    for site, threat in (("KEWR/22L", "united-states"), ("SBGL/10", "brazil")):
        flags = ["--site", site, "--threat", threat, "--orbits", "gps-2025-04", "--mask", 5]
        (cost,) = command_costs([GNSS, "run", *flags])
        yield Figure(f"A screened day at {site}", f"{cost.seconds:.1f} s", "5 s", cost.seconds < 5)
