"""What an assessment finds for one operation at one site: its verdict, and the sentence that gives the reason."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gnss.assessment.gbas import Station
from gnss.assessment.trials import Figures, Trials
from gnss.inputs.notes import Notes
from gnss.service.prediction import PredictedSbas
from outputs.readings.service.margins import minutes_a_day
from reliability.arrays import Floats
from reliability.evidence import PROFILE_SUPPORTS_BELOW, SKIES_SUPPORT
from reliability.requirements import REQUIREMENTS
from reliability.verdicts import CANNOT_TELL, DEPENDS, MET, NOT_MET, Passes, verdicts
from sites.points import Site
from sites.receivers import SiteList

FIRST_PASS_STEP = 5  # epochs
SBAS_OPERATIONS = ("lpv", "lpv200")


@dataclass
class Finding:
    site: Site
    operation: str
    trials: Trials
    sbas: PredictedSbas | None = None
    station: Station | None = None
    figures: Figures | None = None  # of this site alone; None where no SBAS covers it
    verdict: str = ""
    reason: str = ""
    # For one that is not met: cause, when, leans_on and remedy.
    diagnosis: dict[str, str] = field(default_factory=dict)

    @property
    def service(self) -> str:
        return {"lnav": "raim", "gast-c": "gbas"}.get(
            self.operation, self.sbas.name if self.sbas else ""
        )

    @cached_property
    def passes(self) -> Passes:
        assert self.figures
        return self.trials.passes(self.operation, self.figures)

    @property
    def signal(self) -> str:
        """The verdict on the signal alone, with every input taken as it is."""
        return str(verdicts(self.passes)[0]) if self.figures else NOT_MET

    @property
    def lost(self) -> Floats:
        """The unavailability as modelled, by sky."""
        return (
            self.figures.unavailability[0, :, 0]
            if self.figures
            else np.full(len(self.trials.skies), np.nan)
        )

    @property
    def epoch_step(self) -> int:
        """Its values by time are at one epoch in so many."""
        assert self.figures
        epochs = len(next(iter(self.trials.skies.values())).times_s)
        return 1 if len(self.figures.series[0]) == epochs else FIRST_PASS_STEP

    @property
    def undeclared(self) -> str:
        """Why the operation may not be flown with this SBAS here, as a clause; or nothing."""
        if self.sbas is None:
            return ""
        declared = self.sbas.declared
        if declared is None:
            return f"we do not know what the provider of {self.sbas.system or self.sbas.name} has declared"
        if declared.holds_at(self.operation, SiteList([self.site])).item():
            return ""
        return declared.lack(self.sbas.system, self.operation)

    def decide(self, notes: Notes) -> None:
        """Set the verdict and its reason. The notes hold the doubts about the inputs."""
        if self.figures is None:
            self.verdict = NOT_MET
            self.reason = "No SBAS that we have a profile of covers this place."
        elif doubt := self._doubt(notes):
            self.verdict = CANNOT_TELL
            self.reason = f"An input that decides it is in doubt: {doubt.partition('; ')[0]}."
        elif beyond := self._beyond_evidence():
            self.verdict = CANNOT_TELL
            self.reason = beyond
        elif (
            self.station
            and self.station.is_stand_in
            and self.signal == DEPENDS
            and self.passes.if_better.all()
        ):
            self.verdict = CANNOT_TELL
            self.reason = (
                f"We know of no ionospheric threat model for this place: {self._screened_passes()}."
            )
        elif self.signal == MET and self.undeclared:
            self.verdict = DEPENDS
            self.reason = f"The signal is good enough in every sky, but {self.undeclared}."
        else:
            self.verdict = self.signal
            also = (
                f"; besides, {self.undeclared}"
                if self.undeclared and self.signal == DEPENDS
                else ""
            )
            self.reason = f"{self._signal_in_words()}{also}."

    def _doubt(self, notes: Notes) -> str:
        doubts = notes.doubts + (notes.doubts_of_a_pass if self.signal != NOT_MET else [])
        if self.sbas and self.sbas.profile.recording.disturbed:
            return f"{self.sbas.name} was fitted to disturbed hours alone"
        own = f"terrain at {self.site.name}: "
        return next(
            (text for text in doubts if text.startswith(own) or not text.startswith("terrain at ")),
            "",
        )

    def _beyond_evidence(self) -> str:
        """What misses even the most that the evidence supports is not met, whatever more is asked."""
        assert self.figures
        asked = self.trials.availability
        most = PROFILE_SUPPORTS_BELOW if self.sbas else SKIES_SUPPORT
        is_beyond = asked >= most if self.sbas else asked > most
        if (
            not is_beyond
            or verdicts(self.trials.passes(self.operation, self.figures, most))[0] == NOT_MET
        ):
            return ""
        if self.sbas:
            return (
                f"An availability of {asked:.12g} is beyond what a profile of a typical day can show, since it has no "
                f"storms or ground outages; it supports less than {most}."
            )
        return f"An availability of {asked:.12g} is beyond what a few days of sky can show; they support up to {most}."

    def _screened_passes(self) -> str:
        assert self.figures
        limit = REQUIREMENTS[self.operation].continuity_risk
        by_sigma, by_p, unscreened = (
            own.sum() for own in self.figures.passes(self.trials.availability, limit)
        )
        return (
            f"against {self.station}, {by_sigma} of {len(self.lost)} skies pass if the station inflates sigma_vig, and "
            f"{by_p} if it inflates P; {unscreened} would pass with no threat"
        )

    def _signal_in_words(self) -> str:
        if self.station and self.signal == DEPENDS:
            subject = "the ionosphere" if self.passes.if_better.all() else "the constellation"
            return f"It depends on {subject}: {self._screened_passes()}"
        skies = len(self.lost)
        passing, if_worse, if_better = (int(own.sum()) for own in self.passes)
        allowed = minutes_a_day(1 - self.trials.availability)
        worst = minutes_a_day(float(self.lost.max())).replace("<", "less than ")
        every = "The sky passes" if skies == 1 else "Every sky passes"
        higher = lower = ""
        if self.sbas:
            most, least = self.sbas.level_factors
            higher = f"if the real protection levels are {most - 1:.0%} higher"
            lower = f"if the real protection levels are {1 - least:.0%} lower"
        if self.signal == MET:
            robust = f", and {if_worse} of {skies} still pass {higher}" if higher else ""
            screened = (
                f", against {self.station} and by either way of inflating" if self.station else ""
            )
            return f"{every}{screened}: the worst loses {worst} min a day, where {allowed} are allowed{robust}"
        if passing == skies:
            return f"It depends on the profile's error: {every.lower()}, but {if_worse} of {skies} pass {higher}"
        fails_on_continuity = self.lost.max() <= 1 - self.trials.availability
        loss = f"the worst loses {worst} min a day, where {allowed} are allowed"
        if fails_on_continuity:
            loss = "the risk of losing it during an approach is too high at some moments"
        if passing:
            return f"It depends on the constellation: {passing} of {skies} skies pass, and {loss}"
        if self.signal == DEPENDS:
            return f"It depends on the profile's error: no sky passes, but {if_better} of {skies} would {lower}"
        if self.lost.min() > 1 - 1e-9:
            return "There is no service at any time, in any sky"
        return f"No sky passes, and {loss}"


def of_site(figures: Figures, at: int) -> Figures:
    """The figures of one of the sites, which keep their last axis."""
    own = slice(at, at + 1)
    return Figures(
        figures.unavailability[..., own],
        figures.continuity_risk[..., own],
        figures.highest_mask_deg[..., own],
        [series[..., own] for series in figures.series],
        [critical[..., own] for critical in figures.critical],
    )
