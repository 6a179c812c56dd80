"""The commands under `gnss mc`: confidence limits, the trials that a requirement needs, a run, and one trial again."""

import sys
import traceback
from contextlib import redirect_stdout
from typing import Annotated, Any

import typer

import gnss
from gnss.cli.flags import Json, settings_of
from gnss.cli.printing import print_json, print_result, print_rows, print_text, working
from outputs.rows import plain

Study = Annotated[
    str,
    typer.Argument(metavar="STUDY", help="A TOML study, or a result. It names code, which is run."),
]


@settings_of("mc_interval")
def interval(as_json: Json = False, **settings: Any) -> None:
    """Confidence limits on a failure probability."""
    sides = (
        "Together the limits are two-sided" if settings["two_sided"] else "Each limit is one-sided"
    )
    note = f"{sides} at alpha, for a number of trials fixed in advance. Approx is the corrected normal approximation."
    print_rows("Limits on the failure probability", gnss.mc_interval(**settings), as_json, note)


@settings_of("mc_trials")
def trials(as_json: Json = False, **settings: Any) -> None:
    """The trials needed to show a failure probability."""
    print_rows(
        "Trials needed",
        gnss.mc_trials(**settings),
        as_json,
        "Approx is the corrected normal approximation.",
    )


@settings_of("mc_run")
def run(study: Study, as_json: Json = False, **settings: Any) -> None:
    """Evaluate a model over its uncertain parameters.

    An interrupted run keeps its trials; the same command resumes it.
    """
    # Whatever the model prints is not the result.
    with (
        working() as progress,
        redirect_stdout(sys.stderr),
    ):
        result = gnss.mc_run(study, progress=progress, **settings)
    print_result(result, as_json)


@settings_of("mc_replay", only=["seed"])
def replay(
    study: Study,
    trial: Annotated[int, typer.Argument(metavar="TRIAL", help="Its number, from 0.")],
    as_json: Json = False,
    **settings: Any,
) -> None:
    """Run one trial again, and show its inputs and outputs."""
    try:
        with redirect_stdout(sys.stderr):
            found = gnss.mc_replay(study, trial, **settings)
    except gnss.InputError:
        raise
    except Exception:
        traceback.print_exc()  # the user's own fault is what they came to see
        raise typer.Exit(1) from None
    rows = [
        {
            "role": role,
            "name": name,
            "value": plain(value),
            "outside": role == "output" and name in found["outside"],
        }
        for role in ("input", "output")
        for name, value in found[f"{role}s"].items()
    ]
    if as_json:
        print_json(rows)
    else:
        print_rows(f"Trial {trial}", rows, False)
        print_text(f"It {'failed' if found['failed'] else 'passed'}.")
