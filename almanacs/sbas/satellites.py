"""Which GPS satellites a receiver may use for vertical guidance at each epoch, and their clock and orbit terms."""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from almanacs.sbas import messages
from almanacs.sbas.frames import Bools, Ints, Stream
from almanacs.sbas.messages import Table, where
from almanacs.sbas.timeline import NEVER_S, Epochs, Issue, issues, pick
from almanacs.timescales import DAY_S, Floats

GPS_PRNS = 37
# The time-outs for vertical guidance. [DO-229] Table A-25
MASK_TIMEOUT_S = 600
SLOW_TIMEOUT_S = 240
UDREI_TIMEOUT_S = 12
WORST_UDREI = 11
_NOT_MONITORED = 14
_ALARM_IODF = 3
# The factor a and the time-out I_fc, by the index that message type 7 gives. [DO-229] Table A-8
_DEGRADATION_M_S2 = 1e-3 * np.array(
    [0, 0.05, 0.09, 0.12, 0.15, 0.2, 0.3, 0.45, 0.6, 0.9, 1.5, 2.1, 2.7, 3.3, 4.6, 5.8]
)
_FAST_TIMEOUT_S = np.array([120, 120, 102, 90, 90, 78, 66, 54, 42, 30, 30, 18, 18, 18, 12, 12])


class Why(IntEnum):
    """Why a satellite cannot be used: the first test that it fails."""

    USED = 0
    ALARM = 1
    FRAMES_LOST = 2
    NO_MASK_OR_DEGRADATION = 3
    NOT_IN_MASK = 4
    UDREI_TIMED_OUT = 5
    NOT_MONITORED = 6
    DO_NOT_USE = 7
    UDREI_TOO_HIGH = 8
    NO_FAST_CORRECTIONS = 9
    NO_LONG_TERM_CORRECTION = 10
    NO_COVARIANCE = 11


@dataclass
class Satellites:
    """Arrays by epoch and PRN, from PRN 1."""

    why: NDArray[np.int8]
    udrei: NDArray[np.int8]  # the last heard; -1 for none
    udrei_tag_s: Ints
    # The fast, range-rate and long-term terms, added as the broadcast says.
    degradation_m: NDArray[np.float32]
    covariance_row: NDArray[np.int32]  # among the factors of type 28; -1 without one
    covariance_floor: NDArray[np.float32]  # what quantising adds to deltaUDRE

    @classmethod
    def blank(cls, epochs: int, why: Why) -> "Satellites":
        shape = epochs, GPS_PRNS
        return cls(
            np.full(shape, why, np.int8),
            np.full(shape, -1, np.int8),
            np.full(shape, NEVER_S),
            np.zeros(shape, np.float32),
            np.full(shape, -1, np.int32),
            np.zeros(shape, np.float32),
        )


def _why_udrei(udrei: NDArray[np.int8] | Ints) -> NDArray[np.int8]:
    tests = [udrei == 15, udrei == _NOT_MONITORED, udrei > WORST_UDREI]
    return np.select(
        tests, [Why.DO_NOT_USE, Why.NOT_MONITORED, Why.UDREI_TOO_HIGH], Why.USED
    ).astype(np.int8)


class SatelliteDecoder:
    """The messages that concern satellites, for one stream."""

    def __init__(self, stream: Stream) -> None:
        masks = stream.of_type(1)
        self._issues = issues(masks, masks.field(224, 2), masks.bits(14, 210), MASK_TIMEOUT_S)
        self._fast = messages.FastCorrections(stream)
        covariances, self.factors = messages.covariances(stream)
        self._rates = [self._rates_by_prn(issue, stream.of_type(7)) for issue in self._issues]
        long_term = messages.long_term(stream)
        self._long_term = [self._by_prn(issue, long_term) for issue in self._issues]
        self._covariances = [self._by_prn(issue, covariances) for issue in self._issues]
        # After four frames missed in a row.
        self._resumed_s = stream.tags_s[1:][np.diff(stream.tags_s) > 4]

    def at(
        self, epochs: Epochs, degradation: dict[str, Floats], needs_covariance: Bools
    ) -> Satellites:
        """An older mask serves until a newer one has data for as many satellites."""
        chosen = Satellites.blank(len(epochs.times_s), Why.NO_MASK_OR_DEGRADATION)
        for number, issue in enumerate(self._issues):
            span = issue.span(epochs, MASK_TIMEOUT_S)
            if span.start >= span.stop:
                continue
            newer = self._under(
                number,
                epochs.only(span),
                {name: values[span] for name, values in degradation.items()},
                needs_covariance[span],
            )
            older = Satellites(*(getattr(chosen, part.name)[span] for part in fields(chosen)))
            # A later warning holds under either mask.
            for one, other in (
                (older, newer),
                (newer, older),
            ):
                is_warned = (
                    (other.udrei_tag_s > one.udrei_tag_s)
                    & (other.udrei > WORST_UDREI)
                    & (one.why == Why.USED)
                )
                one.why[is_warned] = _why_udrei(other.udrei[is_warned])
            is_better = (newer.why == Why.USED).sum(1) >= (older.why == Why.USED).sum(1)
            is_better &= (newer.why != Why.NO_MASK_OR_DEGRADATION).any(1)
            for part in fields(chosen):
                getattr(older, part.name)[is_better] = getattr(newer, part.name)[is_better]
        return chosen

    def _under(
        self, number: int, epochs: Epochs, degradation: dict[str, Floats], needs_covariance: Bools
    ) -> Satellites:
        """Under one mask. Its fast corrections must have its IODP.

        A satellite's slower data may be from an earlier mask, within its time-out. That is the rule of [gLAB];
        [MAAST] wants one IODP throughout, which would stop the service at every change of mask.
        """
        issue = self._issues[number]
        found = Satellites.blank(len(epochs.times_s), Why.NOT_IN_MASK)
        members = np.flatnonzero(issue.mask)[: messages.SLOTS]
        rates, long_term, all_covariances = (
            messages.joined(tables[max(number - 1, 0) : number + 1])
            for tables in (self._rates, self._long_term, self._covariances)
        )
        for slot, prn in enumerate(members[members < GPS_PRNS].tolist()):
            own_rates = where(rates, rates["prn"] == prn)
            rate = epochs.latest(own_rates["tag_s"], SLOW_TIMEOUT_S)
            fast = _Fast(
                self._own(issue, self._fast.corrections(slot)),
                self._own(issue, self._fast.integrity(slot)),
                epochs,
            )
            has_fast, fast_m, range_rate_m = fast.terms_m(
                epochs.latest_tag_s(self._resumed_s) - 1,
                pick(own_rates["index"], rate),
                _FAST_TIMEOUT_S[pick(own_rates["highest_index"], rate)],
                pick(own_rates["latency_s"], rate),
                degradation["b_rrc"],
            )
            has_long_term, long_term_m = _long_term_m(
                where(long_term, long_term["prn"] == prn), epochs, degradation
            )
            covariances = where(all_covariances, all_covariances["prn"] == prn)
            covariance = epochs.latest(covariances["tag_s"], SLOW_TIMEOUT_S)
            found.why[:, prn] = np.select(
                [
                    rate < 0,
                    epochs.times_s - fast.udrei_tag_s > UDREI_TIMEOUT_S,
                    fast.udrei > WORST_UDREI,
                    ~has_fast,
                    ~has_long_term,
                    (covariance < 0) & needs_covariance,
                ],
                [
                    Why.NO_MASK_OR_DEGRADATION,
                    Why.UDREI_TIMED_OUT,
                    _why_udrei(fast.udrei),
                    Why.NO_FAST_CORRECTIONS,
                    Why.NO_LONG_TERM_CORRECTION,
                    Why.NO_COVARIANCE,
                ],
                Why.USED,
            )
            # They add up, or add in squares if the RSS_UDRE flag is set. [DO-229] A.4.5.1
            terms_m = np.where(
                found.why[:, prn] == Why.USED, [fast_m, range_rate_m, long_term_m], 0.0
            )
            found.degradation_m[:, prn] = np.where(
                degradation["rss_udre"], np.linalg.norm(terms_m, axis=0), terms_m.sum(0)
            )
            found.udrei[:, prn] = fast.udrei
            found.udrei_tag_s[:, prn] = fast.udrei_tag_s
            found.covariance_row[:, prn] = pick(covariances["row"], covariance, -1)
            found.covariance_floor[:, prn] = degradation["c_covariance"] * 2.0 ** pick(
                covariances["exponent"], covariance
            )
        is_lacking = (
            (epochs.latest(issue.tags_s, MASK_TIMEOUT_S) < 0)
            | (epochs.latest(rates["tag_s"], SLOW_TIMEOUT_S) < 0)
            | np.isnan(degradation["b_rrc"])
        )
        found.why[is_lacking] = Why.NO_MASK_OR_DEGRADATION
        return found

    @staticmethod
    def _own(issue: Issue, table: Table) -> Table:
        return where(table, issue.holds(table["tag_s"], table["iodp"]))

    @classmethod
    def _by_prn(cls, issue: Issue, table: Table) -> Table:
        """The rows sent under a mask, each with the PRN, from 0, that its slot stands for."""
        members = np.flatnonzero(issue.mask)[: messages.SLOTS]
        own = cls._own(issue, table)
        own = where(own, (own["slot"] >= 0) & (own["slot"] < len(members)))
        return own | {"prn": members[own["slot"]]}

    @classmethod
    def _rates_by_prn(cls, issue: Issue, stream: Stream) -> Table:
        return cls._by_prn(
            issue, messages.fast_degradation(stream, min(int(issue.mask.sum()), messages.SLOTS))
        )


class _Fast:
    """One satellite's fast corrections and UDREIs."""

    def __init__(self, corrections: Table, integrity: Table, epochs: Epochs) -> None:
        self._tags_s = corrections["tag_s"]
        self._iodfs = corrections["iodf"]
        self._epochs = epochs
        before = np.searchsorted(self._tags_s, integrity["tag_s"]) - 1
        is_alarm = integrity["iodf"] == _ALARM_IODF
        is_matched = (integrity["iodf"] == pick(self._iodfs, before, -1)) & ~is_alarm
        self._updates_s = np.sort(np.r_[self._tags_s, integrity["tag_s"][is_matched]])
        tags_s = np.r_[self._tags_s, integrity["tag_s"][is_matched | is_alarm]]
        order = np.argsort(tags_s)
        tags_s = tags_s[order]
        udreis = np.r_[corrections["udrei"], integrity["udrei"][is_matched | is_alarm]][order]
        last = epochs.latest(tags_s)
        self.udrei = pick(udreis, last, -1)
        self.udrei_tag_s = pick(tags_s, last, NEVER_S)
        self._erased_s = np.maximum(
            epochs.latest_tag_s(tags_s[udreis >= _NOT_MONITORED]), epochs.forgotten_s
        )

    def terms_m(
        self, dropped_s: Ints, index: Ints, shortest_s: Ints, latency_s: Ints, b_rrc_m: Floats
    ) -> tuple[Bools, Floats, Floats]:
        """Whether it has two good corrections, and their degradation terms eps_fc and eps_rrc.

            eps_fc = a (t - t_u + t_lat)^2 / 2                                 [DO-229] A.4.5.1.1
            eps_rrc = (a I_fc / 4 + B_rrc / dt) (t - t_of), if one was missed  [DO-229] A.4.5.1.2.1
            eps_rrc = (a |dt - I_fc / 2| / 2 + B_rrc / dt) (t - t_of), if either IODF is 3   A.4.5.1.2.2

        dt is the time between the two corrections, and I_fc (`shortest_s`) is the least time-out of the mask.
        """
        epochs = self._epochs
        tags_s = self._tags_s
        rate_m_s2 = _DEGRADATION_M_S2[index]
        oldest = np.searchsorted(tags_s, np.maximum(self._erased_s, dropped_s), "right")
        newer = epochs.latest(tags_s)
        older = np.maximum(newer - 1, -1)
        has_two = older >= oldest
        newer_s = pick(tags_s, newer, NEVER_S)
        is_alarm = (pick(self._iodfs, newer) == _ALARM_IODF) | (
            pick(self._iodfs, older) == _ALARM_IODF
        )
        within_half = np.maximum(np.searchsorted(tags_s, newer_s - shortest_s / 2, "right"), oldest)
        older = np.where(is_alarm & (within_half < newer), within_half, older)
        spacing_s = np.maximum(newer_s - pick(tags_s, older, NEVER_S), 1)
        updated_s = epochs.latest_tag_s(self._updates_s)
        is_timely = (spacing_s <= shortest_s) & (epochs.times_s - newer_s <= 8 * spacing_s)
        is_good = (
            has_two
            # From the correction itself, as in [MAAST]. [gLAB] lets a type 6 renew it, which is less safe.
            & (epochs.times_s - newer_s <= _FAST_TIMEOUT_S[index])
            & (is_timely | (rate_m_s2 == 0))
        )
        is_in_order = (pick(self._iodfs, newer) - pick(self._iodfs, older)) % 3 == 1
        off_half_s = np.abs(spacing_s - shortest_s / 2)
        drift_m_s = np.select(
            [rate_m_s2 == 0, is_alarm & (off_half_s == 0), is_alarm, is_in_order],
            [0.0, 0.0, rate_m_s2 * off_half_s / 2 + b_rrc_m / spacing_s, 0.0],
            rate_m_s2 * shortest_s / 4 + b_rrc_m / spacing_s,
        )
        return (
            is_good,
            rate_m_s2 * (epochs.age_s(updated_s) + latency_s) ** 2 / 2,
            drift_m_s * epochs.age_s(newer_s),
        )


def _long_term_m(
    table: Table, epochs: Epochs, degradation: dict[str, Floats]
) -> tuple[Bools, Floats]:
    """Whether there is a current long-term correction, and its degradation eps_ltc. [DO-229] A.4.5.1.3.

    Without rates (velocity code 0) it is C_ltc_v0 floor(age / I_ltc_v0). With them it is 0 for I_ltc_v1 after t0, and
    C_ltc_lsb + C_ltc_v1 times the time outside that span otherwise.
    """
    last = epochs.latest(table["tag_s"], SLOW_TIMEOUT_S)
    age_s = epochs.age_s(pick(table["tag_s"], last))
    stepped_m = degradation["c_ltc_v0"] * np.floor(age_s / degradation["i_ltc_v0"])
    since_s = (epochs.times_s - pick(table["t0_s"], last) + DAY_S / 2) % DAY_S - DAY_S / 2
    beyond_s = np.maximum(-since_s, since_s - degradation["i_ltc_v1"])
    ramped_m = np.where(
        beyond_s < 0, 0.0, degradation["c_ltc_lsb"] + degradation["c_ltc_v1"] * beyond_s
    )
    return last >= 0, np.where(pick(table["velocity_code"], last) == 1, ramped_m, stepped_m)
