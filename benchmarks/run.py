"""Measure speed and memory, and print them as a table. Exits 1 if a target is missed."""

import argparse
import sys
import warnings

import airports
import analyses
import assessments
import integrity
import kernel
import page
import service
import traffic

import gnss

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "groups",
        nargs="*",
        help="peers, araim, assessments, screening, commands, runways, grids, scaling, kernel, replay, terrain, ads, "
        "traffic, montecarlo, page; default all",
    )
    parser.add_argument(
        "--peer-python", default=sys.executable, help="a Python with the peers installed"
    )
    arguments = parser.parse_args()
    groups = {
        "peers": lambda: service.peers(arguments.peer_python),
        "araim": lambda: integrity.araim(arguments.peer_python),
    } | {
        group.__name__: group
        for group in (
            assessments.assessments,
            assessments.screening,
            service.commands,
            service.runways,
            service.grids,
            service.scaling,
            kernel.kernel,
            airports.replay,
            airports.terrain,
            traffic.traffic,
            analyses.ads,
            analyses.montecarlo,
            page.page,
        )
    }
    warnings.simplefilter("ignore", gnss.StudyWarning)
    gnss.run(duration="1h")  # compiles the kernels
    print("| Measure | Result | Target |\n|---|---|---|")
    all_met = True
    for name in arguments.groups or groups:
        for figure in groups[name]():
            target = figure.target if figure.is_met else f"{figure.target} (missed)"
            print(f"| {figure.name} | {figure.measured} | {target} |", flush=True)
            all_met &= figure.is_met
    sys.exit(not all_met)
