"""Leave the GPS satellites that send no L5 out of a dual-frequency study."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

from almanacs.l5 import KNOWN_UNTIL, without_l5
from almanacs.satellites import Satellite, listing
from gnss.inputs.descriptions import setting
from gnss.inputs.notes import Notes
from gnss.inputs.values import Listed
from gnss.sky.study import satellite_name


def _satellite_or_all(text: str) -> str:
    return "all" if text.lower() == "all" else satellite_name(text)


AssumeL5 = Listed[Annotated[str, BeforeValidator(str), AfterValidator(_satellite_or_all)]]
ASSUME_L5 = setting(
    (),
    "sky",
    "all|G05,...",
    "GPS satellites to count in a dual-frequency study although they send no L5, as for a future constellation.",
)


def lacking_l5(
    satellites: list[Satellite], user: str, assumed: tuple[str, ...], notes: Notes
) -> set[str]:
    """The satellites that this dual-frequency model or monitor cannot use. The user is told which they are."""
    older = without_l5(satellites)
    counted = [name for name in older if name in assumed or "all" in assumed]
    if counted:
        notes.assume(
            f"{listing(counted)} send no L5, but are counted on request as if they did.",
            is_weighty=True,
        )
    if idle := [
        name for name in assumed if name not in counted and not (name == "all" and counted)
    ]:
        notes.warn(
            f"assume_l5 has no effect on {listing(idle)}: only real GPS satellites without L5 are left out"
        )
    if lacking := [name for name in older if name not in counted]:
        notes.warn(
            f"{user} needs two frequencies, so it leaves out the {len(lacking)} GPS satellites that send no L5: "
            f"{listing(lacking)}; --assume-l5 all counts them, as for a future constellation"
        )
        notes.assume(
            "Unchecked: that GPS satellites before Block IIF send no usable L5, and that the later ones all do. Which "
            f"PRN belongs to which block is known up to {KNOWN_UNTIL}; a newer satellite may have taken one since."
        )
    return set(lacking)
