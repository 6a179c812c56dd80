"""Reading and counting large traffic samples."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measuring import GNSS, Figure, command_cost

ROUTES = Path(__file__).resolve().parents[1] / "examples/traffic/routes.csv"
LENGTH_NM = 835.9


def write_sample(path: Path, flights: int, a_day: int) -> None:
    """Made-up flights over the whole of the example's two routes, in both directions and at twelve levels."""
    rng = np.random.default_rng(0)
    enters = np.datetime64("2020-01-01T00:00") + np.sort(
        rng.integers(flights * 1440 // a_day, size=flights)
    )
    leaves = enters + (60 * LENGTH_NM / rng.uniform(430, 520, flights)).astype(int)
    levels = 290 + 10 * rng.integers(12, size=flights)
    columns = (
        enters.astype(str),
        leaves.astype(str),
        rng.integers(4, size=flights),
        levels,
        rng.random(flights) < 0.05,
    )
    ways = ("T1,WESTA,WESTD", "T1,WESTD,WESTA", "T2,EASTA,EASTD", "T2,EASTD,EASTA")
    with path.open("w") as file:
        file.write(
            "date,callsign,route,entry_fix,exit_fix,entry_time,exit_time,entry_level,exit_level\n"
        )
        for number, (enter, leave, way, level, climbs) in enumerate(
            zip(*(own.tolist() for own in columns), strict=True)
        ):
            file.write(
                f"{enter[:10]},F{number},{ways[way]},{enter[11:]},{leave[11:]},{level},{level + 20 * climbs}\n"
            )


def traffic() -> Iterator[Figure]:
    costs = {}
    with tempfile.TemporaryDirectory() as folder:
        command_cost(
            (GNSS, "traffic", ROUTES.with_name("flights.csv"), "--routes", ROUTES)
        )  # compiles
        for flights, a_day in ((100, 500), (250_000, 500), (1_000_000, 500), (1_000_000, 32_000)):
            write_sample(sample := Path(folder) / "flights.csv", flights, a_day)
            costs[flights, a_day] = command_cost(
                (GNSS, "traffic", sample, "--routes", ROUTES, "-o", "result.nc")
            )
    start_up, quarter, million, crowded = costs.values()
    for name, cost in (("at 500 a day", million), ("in one month on two routes", crowded)):
        measured = f"{cost.seconds:.1f} s; {cost.megabytes:.0f} MB"
        yield Figure(
            f"A million flights, {name}",
            measured,
            "60 s; 2 GB",
            cost.seconds < 60 and cost.megabytes < 2000,
        )
    ratio = (million.seconds - start_up.seconds) / (quarter.seconds - start_up.seconds)
    yield Figure(
        "Four times the flights, without start-up",
        f"{ratio:.1f} times the time",
        "5 times",
        ratio <= 5,
    )
