"""Refuse, before it starts, a study that is too large to wait for or to draw."""

from math import prod
from typing import Any

import gnss

MAX_CELLS = 40_000
MAX_EPOCHS = 20_000
MAX_CASES = 24
MAX_WORK = 50_000_000
_SIZES = ("grid", "step", "duration", "interval", "mask", "vertical", "val", "approach")
_WAY_OUT = "the command has no such limit"


def check_size(settings: dict[str, Any]) -> None:
    """Work is cells times epochs times cases."""
    study = gnss.Study(**{key: settings[key] for key in _SIZES if key in settings})
    sweeps = {
        "mask": len(study.mask),
        "vertical": len(study.vertical or ()),
        "val": len(study.val or ()),
        "approach": len(study.approach or ()),
        "compare": len(settings.get("compare", ())),
        "model": len(settings.get("model", "").split(",")),
    }
    cases = prod(max(count, 1) for count in sweeps.values())
    if cases > MAX_CASES:
        raise gnss.InputError(
            f"{cases:,} cases are more than the page's limit of {MAX_CASES}; {_WAY_OUT}",
            max(sweeps, key=sweeps.__getitem__),
        )
    if "route" in settings:  # its length is known only once it has been read
        return
    epochs = study.epochs
    check_epochs(epochs, "interval" if "interval" in settings else "duration")
    cells = prod(study.cells.shape) if study.cells else 0
    if cells > MAX_CELLS or cells * epochs * cases > MAX_WORK:
        raise gnss.InputError(
            f"{cells:,.0f} cells at {epochs * cases:,} epochs are too many: the page's limits are {MAX_CELLS:,} cells, "
            f"and {MAX_WORK:,} cells times epochs; use a longer step or interval ({_WAY_OUT})",
            "step",
        )


def check_epochs(epochs: int, field: str) -> None:
    """`field` is the one of the form to blame."""
    if epochs > MAX_EPOCHS:
        raise gnss.InputError(
            f"{epochs:,} epochs are more than the page's limit of {MAX_EPOCHS:,}; use a longer interval or a "
            f"shorter duration ({_WAY_OUT})",
            field,
        )
